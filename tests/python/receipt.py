"""Decodes a delivery's receipt with our ASN.1 modules, and prints it as JSON."""

import json
import sys
from pathlib import Path

import asn1tools

receipts = asn1tools.compile_files(["proto/asn1/certificate.asn1", "proto/asn1/receipt.asn1"], "der")
der = Path(sys.argv[1]).read_bytes()
signed = receipts.decode("SignedReceipt", der)
assert receipts.encode("SignedReceipt", signed) == der
print(json.dumps(signed["receipt"], default=lambda octets: octets.hex()))
