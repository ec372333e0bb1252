"""Reads a landing page's Link header, and then each of its linksets, with the `signposting` package.

Usage: signposts.py URL. Prints a line of JSON for each, having fetched every description that it names.
"""

import json
import sys
import warnings
from urllib.request import urlopen

import signposting


def show(posts):
    for description in posts.describedBy:
        with urlopen(description.target) as answer:
            assert answer.headers.get_content_type() == description.type, description
    summary = {
        "cite-as": posts.citeAs.target,
        "license": posts.license.target,
        "items": sorted([item.target, item.type] for item in posts.items),
        "types": sorted(kind.target for kind in posts.types),
        "descriptions": len(posts.describedBy),
    }
    print(json.dumps(summary))


def main(page):
    # The package only warns of a link that it cannot use.
    warnings.simplefilter("error", UserWarning)
    header = signposting.find_signposting_http(page)
    show(header)
    for linkset in header.linksets:
        show(signposting.find_signposting_linkset(linkset.target, linkset.type).for_context(page))


if __name__ == "__main__":
    main(sys.argv[1])
