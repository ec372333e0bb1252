"""Turns the public types into protobuf messages, and messages into them."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

from ._errors import read_notice, uncoded
from ._schema import Words, message
from ._types import Change, Decision, Delivery, File, Found, Receipt, Record, Registration, Text, Value

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_DISCLOSURE = Words("Disclosure")
_LEVEL = Words("Level")
_OUTCOME = Words("Outcome")
_RELATION = Words("RelationKind", joiner="_")
_SERVICE_STATUS = Words("ServiceStatus")
_STATE = Words("State")


def write_registration(registration: Registration) -> Any:
    if (registration.moid is None) == (registration.under is None):
        raise ValueError("a registration needs exactly one of moid and under")
    description = message("Description")(
        profile=registration.profile,
        level=0 if registration.level is None else _LEVEL.number(registration.level),
        urls=_listed(registration.urls),
        metadata=_write_elements(registration.metadata),
        overrides=[
            {"element": element, "disclosure": _DISCLOSURE.number(readers)}
            for element, readers in registration.overrides.items()
        ],
        relations=[
            {"kind": _RELATION.number(kind), "target": target}
            for kind, targets in registration.relations.items()
            for target in _listed(targets)
        ],
        files=[_write_file(file) for file in registration.files],
        passthrough=registration.passthrough,
    )
    return message("RegisterRequest")(
        moid=registration.moid,
        under=registration.under,
        description=description,
        reserve=registration.reserve,
        request_key=registration.request_key,
        update_existing=registration.update_existing,
    )


def _listed(values: Any) -> Sequence[Any]:
    """A string is one value, and never a list of its characters."""
    return values if isinstance(values, Sequence) and not isinstance(values, str | bytes) else [values]


def _write_elements(elements: Mapping[str, Value | Sequence[Value]]) -> list[dict[str, Any]]:
    return [
        {"name": name, "values": [_write_value(name, value) for value in _listed(values)]}
        for name, values in elements.items()
    ]


def _write_value(name: str, value: object) -> dict[str, Any]:
    if isinstance(value, str):
        return {"text": value}
    if isinstance(value, Text):
        return {"text": value.text, "language": value.language}
    if isinstance(value, Mapping):
        return {"elements": _write_elements(value)}
    raise TypeError(f"a value of {name} has the type {type(value).__name__}; give a str, a Text or a mapping")


def write_digest(sha256: str) -> bytes:
    try:
        digest = bytes.fromhex(sha256)
    except ValueError:
        digest = b""
    if len(digest) != 32:
        raise ValueError(f"{sha256!r} is no SHA-256; give 64 hexadecimal digits")
    return digest


def _write_file(file: File) -> dict[str, Any]:
    return {"name": file.name, "size": file.size, "sha256": write_digest(file.sha256)}


def write_delivery(delivery: Delivery) -> Any:
    if delivery.time.utcoffset() is None:
        raise ValueError("a delivery's time needs a time zone, as in datetime.now(UTC)")
    return message("Delivery")(
        moid=delivery.service,
        product=delivery.product,
        time_ms=(delivery.time - _EPOCH) // _MILLISECOND,
        file=_write_file(delivery.file),
    )


def read_record(record: Any) -> Record:
    relations: dict[str, list[str]] = {}
    for relation in record.relations:
        relations.setdefault(_RELATION.word(relation.kind), []).append(relation.target)
    return Record(
        moid=record.moid,
        oid=record.oid,
        state=_STATE.word(record.state),
        version=record.version,
        level=_LEVEL.word(record.level),
        owner=record.owner,
        profile=record.profile,
        urls=list(record.urls),
        metadata=_read_elements(record.metadata),
        dc=_read_elements(record.dc),
        relations=relations,
        files=[_read_file(file) for file in record.files],
        passthrough=record.passthrough,
        redacted=list(record.redacted),
        stub=record.stub,
        created=_read_time(record.created_ms),
        updated=_read_time(record.updated_ms),
        reason=record.reason,
        successor=record.successor,
        partial=record.partial,
        as_of=_read_time(record.as_of_ms),
    )


def _read_elements(elements: Any) -> dict[str, list[Value]]:
    read: dict[str, list[Value]] = {}
    for element in elements:
        read.setdefault(element.name, []).extend(_read_value(value) for value in element.values)
    return read


def _read_value(value: Any) -> Value:
    if value.elements:
        return _read_elements(value.elements)
    return Text(value.text, value.language) if value.language else str(value.text)


def _read_file(file: Any) -> File:
    return File(name=file.name, size=file.size, sha256=file.sha256.hex())


def _read_time(milliseconds: int) -> datetime | None:
    return _EPOCH + milliseconds * _MILLISECOND if milliseconds else None


def read_receipt(receipt: Any) -> Receipt:
    # A very large batch has notices for only some of its warnings, and a node of the first release for none.
    notices = {notice.text: read_notice(notice) for notice in receipt.notices}
    return Receipt(
        moid=receipt.moid,
        version=receipt.version,
        outcome=_OUTCOME.word(receipt.outcome),
        awaits_review=receipt.awaits_review,
        warnings=[notices.get(text) or uncoded(text) for text in receipt.warnings],
    )


def read_found(found: Any) -> Found:
    return Found(
        records=[read_record(record) for record in found.records],
        deliveries=[_read_delivery(delivery) for delivery in found.deliveries],
        truncated=found.truncated or found.more_deliveries,
        unreachable=list(found.unreachable),
        incomplete=list(found.incomplete),
    )


def _read_delivery(delivery: Any) -> Delivery:
    return Delivery(
        service=delivery.moid,
        product=delivery.product,
        time=_EPOCH + delivery.time_ms * _MILLISECOND,
        file=_read_file(delivery.file),
        number=delivery.number,
        gateway=delivery.gateway,
        user=delivery.user,
    )


def read_decision(answer: Any) -> Decision:
    return Decision(
        allowed=answer.allowed,
        reason=read_notice(answer.reason) if answer.HasField("reason") else None,
        status=_SERVICE_STATUS.word(answer.status),
        last_day=date.fromisoformat(answer.last_day) if answer.last_day else None,
    )


def read_change(change: Any) -> Change:
    record = read_record(change.record) if change.HasField("record") else None
    return Change(position=change.position, epoch=change.epoch, record=record, retracts=list(change.retracts))
