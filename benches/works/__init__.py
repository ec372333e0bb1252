"""The works, by the names that --only takes, in the order in which they run.

A work is a function that takes the `Bench` and yields results. Its docstring is its line in --help.
"""

from collections.abc import Callable, Iterator

from rig.bench import Bench
from rig.figures import Result
from works import (
    deliveries,
    erasing,
    federation,
    finding,
    growth,
    keeping,
    links,
    lists,
    overload,
    proofs,
    reads,
    searches,
    service_import,
    starts,
    usage,
    writes,
)

Work = Callable[[Bench], Iterator[Result]]

# The import comes first, because the others use the store that it leaves.
SIDE_BY_SIDE: dict[str, Work] = {
    "import": writes.imports,
    "bulk": writes.bulk,
    "service-import": service_import.service_import,
    "start": starts.start,
    "dns": reads.dns,
    "grpc": reads.grpc,
    "http": reads.http,
    "usage": usage.usage,
    "search": searches.search,
    "reach": searches.reach,
    "find": finding.find,
    "proofs": proofs.proofs,
    "lists": lists.lists,
    "register": writes.register,
    "check": deliveries.check,
    "deliveries": deliveries.deliveries,
    "federation": federation.federation,
    "catch-up": federation.catch_up,
    "shared": keeping.shared,
    "backup": keeping.backup,
    "erase": erasing.erase,
}
GROWTH: dict[str, Work] = {
    "busy": growth.busy,
    "overload": overload.overload,
    "absent": growth.absent,
    "links": links.links,
    "scale": growth.scale,
    "large-start": growth.large_start,
}
