"""The one exception, and how a node's refusals and gRPC's failures become it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from google.protobuf.message import DecodeError

from ._schema import message

# The package's own errors. Their codes and arguments are those of the catalogue in proto/notices.
_TEXTS = {
    "SERVER_URL_INVALID": (
        "cannot use the server {server}: it is no URL such as https://moid.example.org:4160",
        "无法使用服务器地址 {server}：请写成 https://moid.example.org:4160 的形式",
    ),
    "CLIENT_TLS_UNUSABLE": (
        "cannot use the server {server}: ca must be a readable file of certificates in PEM, and needs https",
        "无法连接服务器 {server}：ca 须为可读取的 PEM 格式证书文件，且须通过 https 连接",
    ),
    "CLIENT_TOKEN_UNPROTECTED": (
        "the token would travel to {server} in clear text; use https",
        "令牌将以明文发往 {server}；请改用 https",
    ),
    "CLIENT_TOKEN_MALFORMED": ("that is not a token", "所给的内容不是令牌"),
    "NODE_CONNECTION_FAILED": ("the connection to the node failed: {cause}", "与节点的连接出错：{cause}"),
    "NODE_LACKS_CALL": (
        "the server does not know this call: it is a node of an earlier release, or not a node's gRPC port",
        "服务器不支持此调用：节点的版本较早，或者该地址不是节点的 gRPC 地址",
    ),
    "SYSTEM_TIMED_OUT": ("no answer came in time", "等待超时"),
    "SYSTEM_ERROR": ("{detail}", "系统报告错误：{detail}"),
}
_TRANSIENT = {"UNAVAILABLE", "RESOURCE_EXHAUSTED"}


@dataclass(frozen=True, kw_only=True)
class Notice:
    """A warning, a reason, a cause or one fault of a record. One inside another's arguments may have no text."""

    code: str
    arguments: Mapping[str, Any]
    text: str

    def __str__(self) -> str:
        return self.text


class Error(Exception):
    """A refusal, or a failure to get an answer. Its text is for people, and may be reworded."""

    code: str
    """Stable, such as `NOT_FOUND`."""
    arguments: Mapping[str, Any]
    """Each is a string, or a list of strings or of `Notice`s."""
    status: str
    """The name of the gRPC status, by which to treat a code that the program does not know."""
    retryable: bool
    """The same request may succeed later, and sending it again cannot do anything twice."""

    def __init__(self, notice: Notice, status: str, retryable: bool = False) -> None:
        super().__init__(notice, status, retryable)
        self.code, self.arguments, self.status, self.retryable = notice.code, notice.arguments, status, retryable

    def __str__(self) -> str:
        return f"{self.args[0]} [{self.code}]"


def is_transient(error: Error) -> bool:
    return error.status in _TRANSIENT or error.code == "NODE_CONNECTION_FAILED"


def made_retryable(error: Error) -> Error:
    """The same failure, for a request that was not sent or that is safe to repeat."""
    return Error(error.args[0], error.status, is_transient(error))


def own(code: str, language: str, **arguments: str | Notice) -> Notice:
    text = _TEXTS[code][language == "zh"].format(**arguments)
    listed = {name: [value] if isinstance(value, Notice) else value for name, value in arguments.items()}
    return Notice(code=code, arguments=listed, text=text)


def uncoded(text: str) -> Notice:
    """A node of the first release sends only texts."""
    return Notice(code="UNCODED", arguments={"text": text}, text=text)


def read_notice(notice: Any, text: str = "") -> Notice:
    arguments: dict[str, Any] = {}
    # A frame adds such arguments as the element that a fault is in.
    for part in [notice, *notice.frames]:
        for argument in part.arguments:
            arguments.setdefault(argument.name, _read_argument(argument))
    return Notice(code=notice.code, arguments=arguments, text=text or notice.text)


def _read_argument(argument: Any) -> Any:
    notices = [read_notice(notice) for notice in argument.notices]
    return notices or [_read_argument(item) for item in argument.items] or argument.value


def of_result(refusal: Any, status: str, repeatable: bool) -> Error:
    """One refusal in the answer to a batch."""
    coded = refusal.HasField("notice")
    notice = read_notice(refusal.notice, refusal.message) if coded else uncoded(refusal.message)
    changed_nothing = coded and notice.code != "WRITE_IN_DOUBT"
    return Error(notice, status, status in _TRANSIENT and (repeatable or changed_nothing))


def of_call(status: str, text: str, trailers: Mapping[str, Any], language: str) -> Error:
    """A failed call. It is retryable only if the node says that it changed nothing."""
    pushback = trailers.get("grpc-retry-pushback-ms")
    notice = _read_details(trailers.get("grpc-status-details-bin", b""), text)
    if notice is None:
        notice = _without_details(status, text, language) if pushback is None else uncoded(text)
    return Error(notice, status, str(pushback).isdigit())


def _read_details(encoded: bytes, text: str) -> Notice | None:
    try:
        details = message("RpcStatus").FromString(encoded).details
        packed = {detail.type_url.rpartition("/")[2]: detail.value for detail in details}
        if "moid.v1.Notice" in packed:
            return read_notice(message("Notice").FromString(packed["moid.v1.Notice"]), text)
        # The whole notice is left out where the trailers have no room for it.
        info = message("RpcErrorInfo").FromString(packed.get("google.rpc.ErrorInfo", b""))
    except DecodeError:
        return None
    return Notice(code=info.reason, arguments=dict(info.metadata), text=text) if info.domain == "moid" else None


def _without_details(status: str, text: str, language: str) -> Notice:
    if status == "UNIMPLEMENTED":
        return own("NODE_LACKS_CALL", language)
    if status == "DEADLINE_EXCEEDED":
        return own("NODE_CONNECTION_FAILED", language, cause=own("SYSTEM_TIMED_OUT", language))
    if status in {"UNAVAILABLE", "CANCELLED", "INTERNAL", "UNKNOWN"}:
        return own("NODE_CONNECTION_FAILED", language, cause=own("SYSTEM_ERROR", language, detail=text))
    return uncoded(text)
