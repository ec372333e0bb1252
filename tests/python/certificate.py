"""Decodes a certificate with our ASN.1 modules, prints it as JSON, and writes its parts for OpenSSL to check."""

import json
import sys
from pathlib import Path

import asn1tools

certificate_file, anchor_file, folder = (Path(argument) for argument in sys.argv[1:])
certificates = asn1tools.compile_files("proto/asn1/certificate.asn1", "der")
delegations = asn1tools.compile_files("proto/asn1/delegation.asn1", "der")

signed = certificates.decode("SignedCertificate", certificate_file.read_bytes())
assert certificates.encode("SignedCertificate", signed) == certificate_file.read_bytes()
node = delegations.decode("SignedDelegation", signed["certificate"]["delegation"])
root = delegations.decode("SignedDelegation", anchor_file.read_bytes())
assert signed["signatureAlgorithm"] == node["signatureAlgorithm"] == "1.3.101.112"

parts = {
    "certificate.signed": certificates.encode("Certificate", signed["certificate"]),
    "certificate.signature": signed["signature"],
    "certificate.key": node["delegation"]["keys"][-1],
    "delegation.signed": delegations.encode("Delegation", node["delegation"]),
    "delegation.signature": node["signature"],
    "delegation.key": root["delegation"]["keys"][-1],
}
for name, content in parts.items():
    (folder / name).write_bytes(content)
print(json.dumps(signed["certificate"], default=lambda octets: octets.hex()))
