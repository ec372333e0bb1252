"""What the client takes and gives. Fields are named, never positional, so that later releases can add some."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Literal, TypeAlias

from ._errors import Notice


@dataclass(frozen=True)
class Text:
    """Text with a language, which is a BCP 47 tag."""

    text: str
    language: str

    def __str__(self) -> str:
        return self.text


Value: TypeAlias = str | Text | Mapping[str, "Value | Sequence[Value]"]
"""One value of an element: text, text with a language, or nested elements."""


@dataclass(frozen=True, kw_only=True)
class File:
    """A file's name without its folder, its size in bytes, and its SHA-256 in hex."""

    name: str
    size: int
    sha256: str

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> "File":
        """Reads and hashes a file."""
        with open(path, "rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            return cls(name=Path(path).name, size=file.tell(), sha256=sha256)


@dataclass(frozen=True, kw_only=True)
class Registration:
    """A record to register. Give either `moid`, or `under` to have a segment minted below that prefix."""

    moid: str | None = None
    under: str | None = None
    metadata: Mapping[str, Value | Sequence[Value]]
    urls: Sequence[str] = ()
    profile: str = "dc"
    level: Literal["public", "domestic", "internal", "secret", "confidential", "top-secret"] | None = None
    """Without one, a new record is public."""
    overrides: Mapping[str, Literal["open", "party", "owner"]] = field(default_factory=dict)
    """Who may read an element, by its dotted path, where that differs from the profile."""
    relations: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """MOIDs by kind: `derived_from`, `part_of`, `version_of` or `replaces`."""
    files: Sequence[File] = ()
    passthrough: bool | None = None
    reserve: bool = False
    """Keep it as a draft that only its owner sees."""
    request_key: str = ""
    """Sending the same key and content again gives the first result."""
    update_existing: bool = False
    """With `moid`: update the record if it exists, in place of a conflict."""


@dataclass(frozen=True, kw_only=True)
class Receipt:
    """A registration is durable and visible."""

    moid: str
    version: int
    outcome: str
    """`created`, `updated`, `unchanged` or `skipped`."""
    awaits_review: bool
    warnings: Sequence[Notice]


@dataclass(frozen=True, kw_only=True)
class Record:
    """One version of a record, as far as the caller may see it."""

    moid: str
    oid: str
    state: str
    """`reserved`, `active` or `withdrawn`."""
    version: int
    level: str
    owner: str
    profile: str
    urls: Sequence[str]
    metadata: Mapping[str, Sequence[Value]]
    dc: Mapping[str, Sequence[Value]]
    """The Dublin Core crosswalk, for profiles other than `dc`."""
    relations: Mapping[str, Sequence[str]]
    files: Sequence[File]
    passthrough: bool
    redacted: Sequence[str]
    """The dotted paths of the elements that were dropped or masked."""
    stub: bool
    """The caller may know only the identifier, state, level and owner."""
    created: datetime | None
    updated: datetime | None
    reason: str
    """Why it was withdrawn."""
    successor: str
    partial: bool
    """The owner's node is down, and this is a mirror's copy of the public view at the time `as_of`."""
    as_of: datetime | None


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One file that was handed over under a service."""

    service: str
    product: str = ""
    """May be left out if the service has only one."""
    time: datetime
    """With a time zone. It tells two downloads of one file apart, to the millisecond."""
    file: File
    number: int = 0
    """The node sets this and the next two."""
    gateway: str = ""
    user: str = ""


@dataclass(frozen=True, kw_only=True)
class Found:
    """The answer to an exact look-up."""

    records: Sequence[Record]
    deliveries: Sequence[Delivery]
    """For a digest: those under the services that the caller provides."""
    truncated: bool
    """More records or deliveries match than one answer holds."""
    unreachable: Sequence[str]
    """The nodes that did not answer, so that matches may be missing."""
    incomplete: Sequence[str]
    """The nodes whose index is catching up, so that matches may be missing."""


@dataclass(frozen=True, kw_only=True)
class Decision:
    """Whether a service allows a download. It is true only if it does."""

    allowed: bool
    reason: Notice | None
    status: str
    """The service's, such as `in-force` or `revoked`. Empty if the code is no service's."""
    last_day: date | None

    def __bool__(self) -> bool:
        return self.allowed


@dataclass(frozen=True, kw_only=True)
class Change:
    """One step of a watch."""

    position: int
    epoch: int
    """Keep it with the position. After a restore, a new epoch uses positions again."""
    record: Record | None
    retracts: Sequence[int]
    """The positions of earlier changes to a record that is now hidden. Delete what they gave."""


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The records under a prefix, and where to watch them from."""

    records: Mapping[int, Record]
    """By the position that a change's `retracts` would name."""
    position: int
    epoch: int
