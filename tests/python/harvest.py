"""Harvests a node with Sickle, by every verb, and prints what it got as JSON.

Usage: harvest.py OAI_URL
"""

import json
import sys
from contextlib import suppress
from urllib.parse import unquote

from sickle import Sickle
from sickle.oaiexceptions import NoRecordsMatch


def main(url):
    by_get, by_post = Sickle(url, timeout=60), Sickle(url, http_method="POST", timeout=60)
    assert by_get.Identify().baseURL == url
    titles, text = {}, ""
    for prefix in [each.metadataPrefix for each in by_get.ListMetadataFormats()]:
        found = titles[prefix] = {}
        for record in by_post.ListRecords(metadataPrefix=prefix):
            moid = unquote(record.header.identifier.removeprefix("moid:"))
            assert moid not in found, moid
            found[moid] = None if record.deleted else record.metadata["title"][0]
            text += record.raw
        alone = by_get.GetRecord(identifier=record.header.identifier, metadataPrefix=prefix)
        assert alone.metadata == record.metadata
    sets = {}
    for each in by_get.ListSets():
        with suppress(NoRecordsMatch):
            sets[each.setSpec] = len(list(by_get.ListIdentifiers(metadataPrefix="oai_dc", set=each.setSpec)))
    print(json.dumps({"titles": titles, "sets": sets, "text": text}))


main(*sys.argv[1:])
