"""Searches the catalogue with OWSLib. The node has WMO's test records and two of its own.

ogc_records.py SITE NUMBER_OF_RECORDS
"""

import sys

from owslib.ogcapi.records import Records


def search(site, count):
    catalogue = Records(f"{site}/ogc")
    assert catalogue.records() == ["records"] and catalogue.collection("records")["itemType"] == "record"
    assert any(name.endswith("/conf/record-core") for name in catalogue.conformance()["conformsTo"])
    assert "/collections/records/items" in catalogue.api()["paths"]

    def features(**parameters):
        return catalogue.collection_items("records", **parameters)["features"]

    def titles(**parameters):
        return [feature["properties"]["title"] for feature in features(**parameters)]

    assert titles(q="安徽气温") == ["安徽省地面气温"]
    assert titles(q="气温", bbox=[179, -15, -179, -14]) == ["斐济气温"]
    assert titles(q="气温", datetime_="1970-01-01T00:00:00Z/1971-01-01T00:00:00Z") == ["安徽省地面气温"]
    [daily] = features(q="daily climate", bbox=[132, 34, 133, 35])
    assert daily["id"].startswith("urn:wmo:md:") and daily["geometry"]["type"] == "Point"
    paged = [feature for offset in range(0, count, 2) for feature in features(limit=2, offset=offset)]
    assert len({feature["id"] for feature in paged}) == count == catalogue.collection_items("records")["numberMatched"]
    for feature in paged:
        assert catalogue.collection_item("records", feature["id"]) == feature


if __name__ == "__main__":
    search(sys.argv[1], int(sys.argv[2]))
    print("done")
