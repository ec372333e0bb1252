"""Validates what moid writes against the published schemas, and prints totals.

Usage: schemas.py SCHEMAS (FILE.oai_dc | FILE.datacite | FILE.wcmp2 | URL of OAI-PMH)...
"""

import json
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import urlopen

import jsonschema_rs
from lxml import etree

OAI = "{http://www.openarchives.org/OAI/2.0/}"
WCMP2 = "http://wis.wmo.int/spec/wcmp/2/conf/core"
NAMESPACES = {
    "http://www.openarchives.org/OAI/2.0/": "oai-pmh/OAI-PMH.xsd",
    "http://www.openarchives.org/OAI/2.0/oai_dc/": "oai-pmh/oai_dc.xsd",
    "http://datacite.org/schema/kernel-4": "datacite-kernel-4/metadata.xsd",
}
# What the schema may say of a feature that owns to lacking something.
EXCUSES = {
    "WCMP2_LACKS_ID": '"id" is a required property',
    "WCMP2_LACKS_TITLE": '"title" is a required property',
    "WCMP2_LACKS_DESCRIPTION": '"description" is a required property',
    "WCMP2_LACKS_CONTACT": '"contacts" is a required property',
    "WCMP2_LACKS_LINK": "[] has less than 1 item",
}
ODD = ["", "%", "%zz", "a#b#c", "[", "1:a", ":", "//a:b", "http://a:/", "http://a@b@c", "a b", "气温", '"<&', "\x03"]
ODD += ["0000-01-01", "2016-12-31T23:59:60Z", "2020-01-01T24:00:00Z", "2020-02-30", "9999-12-31", "a::b", "other"]
ODD += ["oai:example.org:1", "http://example.org/a?b#c", "1.2.156.416.CMA.D3.A/B#C%&", "moid:1.2.156.416.CMA.D3.OLD"]


class Local(etree.Resolver):
    """Finds what a schema imports by URL among the others."""

    def __init__(self, folder):
        self.files = {file.name: file for file in folder.rglob("*.xsd")}

    def resolve(self, url, _public_id, context):
        if url.endswith("/xml.xsd") or url.startswith("http"):
            return self.resolve_filename(str(self.files[url.rsplit("/", 1)[1]]), context)
        return None


class Validator:
    def __init__(self, folder):
        parser = etree.XMLParser(no_network=True)
        parser.resolvers.add(Local(folder))
        imports = "".join(
            f'<import namespace="{namespace}" schemaLocation="{folder / file}"/>'
            for namespace, file in NAMESPACES.items()
        )
        everything = f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'
        self.xml = etree.XMLSchema(etree.fromstring(everything, parser))
        schema = json.loads((folder / "wcmp2/wcmp2-bundled.json").read_text())
        self.json = jsonschema_rs.Draft202012Validator(without_dangling_reference(schema), validate_formats=True)
        self.totals, self.errors = Counter(), Counter()

    def check_xml(self, element):
        assert self.xml.validate(element), f"{self.xml.error_log}\n{etree.tostring(element, encoding='unicode')[:3000]}"

    def check_records(self, file):
        root = etree.parse(file).getroot()
        for record in root if root.tag == "records" else [root]:
            self.check_xml(record)
            self.totals[file.suffix[1:]] += 1

    def check_features(self, file):
        document = json.loads(file.read_text())
        for feature in document.get("features", [document]):
            lacks = feature["properties"].get("moid:lacks", [])
            assert (WCMP2 in feature["conformsTo"]) == (not lacks), feature
            excused = {EXCUSES.get(code) for code in lacks}
            faults = self.json.iter_errors(feature | {"conformsTo": [WCMP2]})
            faults = [fault.message for fault in faults if fault.message not in excused]
            assert not faults, (faults, feature)
            self.totals.update(features=1, wcmp2=int(not lacks))

    def ask(self, url, **arguments):
        with urlopen(f"{url}?{urlencode(arguments)}") as answer:
            root = etree.fromstring(answer.read())
        self.check_xml(root)
        self.errors.update(error.get("code") for error in root.iter(f"{OAI}error"))
        return root

    def check_harvest(self, url):
        for verb in ["Identify", "ListSets", "ListMetadataFormats"]:
            self.ask(url, verb=verb)
        for prefix in ["oai_dc", "datacite"]:
            for verb in ["ListRecords", "ListIdentifiers"]:
                arguments = {"metadataPrefix": prefix}
                while all(arguments.values()):
                    page = self.ask(url, verb=verb, **arguments)
                    self.totals["harvested"] += len(page.findall(f".//{OAI}metadata"))
                    arguments = {"resumptionToken": page.findtext(f".//{OAI}resumptionToken")}
        for odd in ODD:
            self.ask(url, verb=odd)
            self.ask(url, verb="ListMetadataFormats", identifier=odd)
            for verb in ["ListSets", "ListRecords"]:
                self.ask(url, verb=verb, resumptionToken=odd)
            for prefix in ["datacite", "other", odd]:
                self.ask(url, verb="GetRecord", metadataPrefix=prefix, identifier=odd)
                for name in ["from", "until", "set"]:
                    self.ask(url, verb="ListIdentifiers", metadataPrefix=prefix, **{name: odd})


def without_dangling_reference(schema):
    """WMO's bundle has one reference to nothing, for a link's samples, which we do not write."""
    formats = schema["definitions"]["Link"]["properties"]["distribution"]["properties"]["availableFormats"]
    del formats["items"]["properties"]["samples"]
    return schema


def main(folder, *targets):
    validator = Validator(Path(folder).resolve())
    for target in targets:
        if target.startswith("http://"):
            validator.check_harvest(target)
        elif target.endswith(".wcmp2"):
            validator.check_features(Path(target))
        else:
            validator.check_records(Path(target))
    print(json.dumps(dict(validator.totals, errors=validator.errors)))


if __name__ == "__main__":
    main(*sys.argv[1:])
