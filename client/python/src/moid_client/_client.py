"""The calls of the package: one method for each thing that a program can ask of a node."""

import logging
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, Self, TypeVar

from . import _messages
from ._connection import Connection, status_name
from ._errors import Error, is_transient, made_retryable, of_result, own
from ._schema import message
from ._types import Change, Decision, Delivery, Found, Listing, Receipt, Record, Registration

_T = TypeVar("_T")
# Within the limits of every call and release, and few enough for a busy node to answer before the deadline.
_BATCH_ITEMS = 1_000
_BATCH_BYTES = 3 << 20
_LIST_RESTARTS = 3
_RESUME_WAIT_SECONDS = 1.0
_log = logging.getLogger("moid_client")


class Client:
    """A connection to one node. It connects at the first call and after a failure, and threads may share it."""

    def __init__(
        self,
        server: str = "http://127.0.0.1:4160",
        *,
        token: str | None = None,
        ca: str | os.PathLike[str] | None = None,
        language: str = "en",
        timeout: float | None = 60.0,
    ) -> None:
        """Without a `token`, calls are anonymous. With one, `server` must be https, or else on loopback.

        `ca` is a PEM file of the certificates to trust in place of the system's. `language` is `zh` or `en`, for the
        texts of errors and warnings. `timeout` is the seconds that each request may take; a watch has none.
        """
        self._connection = Connection(server, token, ca, language, timeout)

    def close(self) -> None:
        """Closes the connection, and ends its watches."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def resolve(self, moid: str, *, version: int | None = None) -> Record:
        """A record, by any spelling of its identifier. A withdrawn one is an answer, not an error."""
        request = message("ResolveRequest")(moid=moid, version=version)
        return _messages.read_record(self._connection.call_with_retries("Resolver/Resolve", request))

    def resolve_many(self, moids: Iterable[str]) -> list[Record | Error]:
        """A record or an error for each identifier, in order. It raises if a whole request fails."""
        if isinstance(moids, str):
            raise TypeError("resolve_many takes many identifiers; for one, use resolve")
        batches = _batches(moids, lambda moid: len(str.encode(moid)))
        return [result for batch in batches for result in self._resolve_batch(batch)]

    def _resolve_batch(self, moids: Sequence[str]) -> list[Record | Error]:
        request = message("ResolveBatchRequest")(moids=moids)
        try:
            answer = self._connection.call_with_retries("Resolver/ResolveBatch", request)
        except Error as error:
            if error.code != "ANSWERS_TOO_LARGE" or len(moids) == 1:
                raise
            half = len(moids) // 2
            return self._resolve_batch(moids[:half]) + self._resolve_batch(moids[half:])
        return [
            _messages.read_record(result.record) if result.HasField("record") else _refusal(result.miss, True)
            for result in answer.resolutions
        ]

    def register(self, registration: Registration) -> Receipt:
        """Registers one record. It is sent once, whatever happens."""
        request = _messages.write_registration(registration)
        try:
            return _messages.read_receipt(self._connection.call("Registrar/Register", request))
        except Error as error:
            raise _of_registration(error, request) from None

    def register_many(self, registrations: Iterable[Registration]) -> list[Receipt | Error]:
        """A receipt or an error for each record, in order. Each is sent at most once.

        It raises no `Error`, so that a failure part of the way through loses no receipt.
        """
        requests = [_messages.write_registration(registration) for registration in registrations]
        return _write_all(requests, self._register_batch, _of_registration)

    def _register_batch(self, requests: Sequence[Any]) -> list[Receipt | Error]:
        # A stream of one request and one answer is a plain call on the wire.
        answer = self._connection.call("Registrar/RegisterBulk", message("RegisterBulkRequest")(records=requests))
        return [
            _messages.read_receipt(result.receipt)
            if result.HasField("receipt")
            else _refusal(result.refusal, bool(request.request_key))
            for request, result in zip(requests, answer.results, strict=True)
        ]

    def find(self, *, identifier: str | None = None, url: str | None = None, sha256: str | None = None) -> Found:
        """The records of any node that have exactly this identifier, URL or file. Give one of the three."""
        if [identifier, url, sha256].count(None) != 2:
            raise ValueError("find needs exactly one of identifier, url and sha256")
        digest = None if sha256 is None else _messages.write_digest(sha256)
        request = message("FindRequest")(identifier=identifier, url=url, sha256=digest)
        return _messages.read_found(self._connection.call_with_retries("Resolver/Find", request))

    def check(self, service: str, product: str, *, user: str | None) -> Decision:
        """Whether `user`, as NODE/CODE, may get a product now under a service. `None` is anyone who has the code."""
        request = message("CheckServiceRequest")(moid=service, product=product, user=user)
        return _messages.read_decision(self._connection.call_with_retries("Deliveries/Check", request))

    def deliver(self, deliveries: Iterable[Delivery]) -> list[int | Error]:
        """Records deliveries, and gives a number or an error for each, in order. It raises no `Error`.

        A delivery that is sent again gets the number that it has.
        """
        requests = [_messages.write_delivery(delivery) for delivery in deliveries]
        return _write_all(requests, self._deliver_batch, lambda error, _: error)

    def _deliver_batch(self, deliveries: Sequence[Any]) -> list[int | Error]:
        request = message("RecordDeliveriesRequest")(deliveries=deliveries)
        results = self._connection.call_with_retries("Deliveries/Record", request).results
        return [_refusal(result.refusal, True) if result.HasField("refusal") else result.number for result in results]

    def list_records(self, prefix: str) -> Listing:
        """All the records at and under a prefix. A watch from the listing's position misses no change to them."""
        records: dict[int, Record] = {}
        token, restarts = "", 0
        while True:
            request = message("ListRequest")(prefix=prefix, page_size=_BATCH_ITEMS, page_token=token)
            try:
                page = self._connection.call_with_retries("Resolver/List", request)
            except Error as error:
                # The record that the token names has been hidden since.
                if error.code != "LIST_PAGE_OUTDATED" or restarts == _LIST_RESTARTS:
                    raise
                records, token, restarts = {}, "", restarts + 1
                continue
            if not page.HasField("position"):
                raise Error(own("NODE_LACKS_CALL", self._connection.language), "UNIMPLEMENTED")
            records.update(zip(page.positions, map(_messages.read_record, page.records), strict=True))
            token = page.next_page_token
            if not token:
                return Listing(records=records, position=page.position, epoch=page.epoch)

    def watch(
        self, prefix: str, *, after: int | None = None, epoch: int | None = None
    ) -> Generator[Change, None, None]:
        """The changes under a prefix: from now on, or after a position, where 0 gives all that there have been.

        The first has only the position that the watch starts after. Once this has returned, the watch resumes by itself
        after a retryable failure, with no change lost or repeated, until it or the client is closed. It raises
        `WATCH_OF_OTHER_EPOCH` once the log is in another epoch than `epoch`, or than the one that the watch began in.
        """
        changes = self._changes(prefix, after, epoch)
        start = next(changes, None)

        def started() -> Generator[Change, None, None]:
            with closing(changes):
                if start is not None:
                    yield start
                yield from changes

        return started()

    def _changes(self, prefix: str, after: int | None, epoch: int | None) -> Generator[Change, None, None]:
        has_started = is_down = False
        while True:
            try:
                request = message("WatchRequest")(prefix=prefix, after=after, epoch=epoch)
                with closing(self._connection.stream("Resolver/Watch", request)) as changes:
                    for place, change in enumerate(changes):
                        after, epoch, is_down = change.position, change.epoch, False
                        # Each stream opens with its starting position, which is news only the first time.
                        if place > 0 or not has_started:
                            has_started = True
                            yield _messages.read_change(change)
            except (Error, ValueError) as error:
                # gRPC raises ValueError for a call on a closed channel.
                if has_started and self._connection.closed.is_set():
                    return
                if not (has_started and isinstance(error, Error) and error.retryable):
                    raise
                if not is_down:
                    _log.warning("the watch of %s will resume after position %s: %s", prefix, after, error)
                is_down = True
            if self._connection.closed.wait(_RESUME_WAIT_SECONDS):
                return


def _refusal(refusal: Any, repeatable: bool) -> Error:
    return of_result(refusal, status_name(refusal.code), repeatable)


def _of_registration(error: Error, request: Any) -> Error:
    return made_retryable(error) if request.request_key else error


def _batches(items: Iterable[_T], size_of: Callable[[_T], int]) -> Iterator[list[_T]]:
    """An item that is too large for a batch goes alone, so that it alone is refused."""
    batch: list[_T] = []
    used = 0
    for item in items:
        size = size_of(item)
        if batch and (len(batch) == _BATCH_ITEMS or used + size > _BATCH_BYTES):
            yield batch
            batch, used = [], 0
        batch.append(item)
        used += size
    if batch:
        yield batch


def _write_all(
    requests: Sequence[Any],
    send: Callable[[Sequence[Any]], list[_T | Error]],
    failure_of: Callable[[Error, Any], Error],
) -> list[_T | Error]:
    """A result for every request. Once the node is unavailable, the rest are not sent, and so are safe to retry."""
    results: list[_T | Error] = []
    for batch in _batches(requests, lambda request: request.ByteSize()):
        try:
            results += send(batch)
        except Error as error:
            results += [failure_of(error, request) for request in batch]
            if is_transient(error):
                return results + [made_retryable(error)] * (len(requests) - len(results))
    return results
