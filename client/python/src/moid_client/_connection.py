"""Reaching a node and calling it. A token leaves this machine only inside TLS."""

import ipaddress
import os
import re
import ssl
import threading
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import grpc

from ._errors import Error, made_retryable, of_call, own
from ._schema import answer_to

_OPTIONS = [
    # The node's limit of 64 MiB, and room for what surrounds the records.
    ("grpc.max_receive_message_length", 65 << 20),
    # A proxy named in the environment would be sent the token that is meant for loopback.
    ("grpc.enable_http_proxy", 0),
    # No retry policy from DNS may repeat a write.
    ("grpc.service_config_disable_resolution", 1),
    # A node that answers no ping is taken to be gone, so that a watch does not wait for ever.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    # While gRPC waits to connect again, calls fail at once, and by default it waits up to two minutes.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1_000),
    ("grpc.use_local_subchannel_pool", 1),
]
_STATUSES = {status.value[0]: status.name for status in grpc.StatusCode}
_RETRIES = 2
_RETRY_WAIT_SECONDS = 1.0
_PATIENCE_SECONDS = 5.0


def status_name(number: int) -> str:
    return _STATUSES.get(number, "UNKNOWN")


class Connection:
    def __init__(
        self, server: str, token: str | None, ca: str | os.PathLike[str] | None, language: str, timeout: float | None
    ) -> None:
        self.language = "zh" if re.split("[-_.]", language.lower())[0] == "zh" else "en"
        self._timeout = timeout
        self._metadata = [("accept-language", self.language)]
        if token is not None:
            if not re.fullmatch("[!-~]+", token.strip()):
                raise Error(own("CLIENT_TOKEN_MALFORMED", self.language), "UNAUTHENTICATED")
            self._metadata.append(("authorization", f"Bearer {token.strip()}"))
        self._channel = self._open(server, token is not None, ca)
        self.closed = threading.Event()

    def _open(self, server: str, has_token: bool, ca: str | os.PathLike[str] | None) -> grpc.Channel:
        def refused(code: str) -> Error:
            return Error(own(code, self.language, server=server), "INVALID_ARGUMENT")

        try:
            secure, host, port = _parse(server)
        except ValueError:
            raise refused("SERVER_URL_INVALID") from None
        if secure:
            try:
                credentials = grpc.ssl_channel_credentials(_authorities(ca))
            except OSError as error:
                raise refused("CLIENT_TLS_UNUSABLE") from error
            return grpc.secure_channel(_target(host, port), credentials, _OPTIONS)
        if ca is not None:
            raise refused("CLIENT_TLS_UNUSABLE")
        # No resolver gets a say in where this name leads.
        host = "127.0.0.1" if host == "localhost" else host
        if has_token and not _is_loopback(host):
            raise refused("CLIENT_TOKEN_UNPROTECTED")
        return grpc.insecure_channel(_target(host, port), _OPTIONS)

    def close(self) -> None:
        self.closed.set()
        self._channel.close()

    def call(self, method: str, request: Any) -> Any:
        """Calls once."""
        stub: Any = self._channel.unary_unary(f"/moid.v1.{method}")
        try:
            answer = stub(request.SerializeToString(), metadata=self._metadata, timeout=self._timeout)
        except grpc.RpcError as failure:
            raise self._error(failure) from None
        return answer_to(method).FromString(answer)

    def call_with_retries(self, method: str, request: Any) -> Any:
        """For a request that is safe to repeat."""
        began, retries = time.monotonic(), 0
        while True:
            try:
                return self.call(method, request)
            except Error as failure:
                error = made_retryable(failure)
            too_late = time.monotonic() - began + _RETRY_WAIT_SECONDS > _PATIENCE_SECONDS
            if not error.retryable or error.status == "DEADLINE_EXCEEDED" or retries == _RETRIES or too_late:
                raise error
            if self.closed.wait(_RETRY_WAIT_SECONDS):
                raise error
            retries += 1

    def stream(self, method: str, request: Any) -> Generator[Any, None, None]:
        """The answers to a read, with no deadline."""
        stub: Any = self._channel.unary_stream(f"/moid.v1.{method}")
        answers = stub(request.SerializeToString(), metadata=self._metadata)
        try:
            yield from map(answer_to(method).FromString, answers)
        except grpc.RpcError as failure:
            raise made_retryable(self._error(failure)) from None
        finally:
            answers.cancel()

    def _error(self, failure: Any) -> Error:
        trailers = dict(failure.trailing_metadata() or ())
        return of_call(failure.code().name, failure.details() or "", trailers, self.language)


def _parse(server: str) -> tuple[bool, str, int]:
    url = urlsplit(server if "://" in server else f"http://{server}")
    host = (url.hostname or "").encode("idna").decode()
    has_extras = url.username is not None or url.path not in ("", "/") or url.query or url.fragment
    if url.scheme not in ("http", "https") or has_extras or not re.fullmatch(r"[\w.:-]+", host) or url.port == 0:
        raise ValueError(server)
    secure = url.scheme == "https"
    return secure, host, url.port or (443 if secure else 80)


def _target(host: str, port: int) -> str:
    """With its scheme, as gRPC would take a host called `unix` for one."""
    return f"dns:///[{host}]:{port}" if ":" in host else f"dns:///{host}:{port}"


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _authorities(ca: str | os.PathLike[str] | None) -> bytes | None:
    """The certificates to trust: those of `ca`, else the system's, else gRPC's own."""
    if ca is None:
        system = ssl.create_default_context().get_ca_certs(binary_form=True)
        return "".join(map(ssl.DER_cert_to_PEM_cert, system)).encode() or None
    # gRPC would tell of an unusable file only as a failed connection, and trust its own list in place of an empty one.
    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(ca)
    return Path(ca).read_bytes()
