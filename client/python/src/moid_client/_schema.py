"""The protobuf messages, from the schema that the build compiled.

They have a descriptor pool of their own, so a program may also load stubs made from any release's .proto files.
"""

from importlib.resources import files
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory


def _load() -> Any:
    pool = descriptor_pool.DescriptorPool()
    schema = files("moid_client").joinpath("_schema.binpb").read_bytes()
    for file in descriptor_pb2.FileDescriptorSet.FromString(schema).file:
        pool.Add(file)
    return pool


_POOL = _load()


def message(name: str) -> Any:
    """The class of a message of `moid.v1`."""
    return message_factory.GetMessageClass(_POOL.FindMessageTypeByName(f"moid.v1.{name}"))


def answer_to(method: str) -> Any:
    """The class of the answer to a method, such as `Resolver/Find`."""
    service, name = method.split("/")
    return message(_POOL.FindServiceByName(f"moid.v1.{service}").methods_by_name[name].output_type.name)


class Words:
    """An enum's values as the JSON API spells them: `LEVEL_TOP_SECRET` is `top-secret`."""

    def __init__(self, enum: str, joiner: str = "-") -> None:
        values = _POOL.FindEnumTypeByName(f"moid.v1.{enum}").values
        prefix = values[0].name.removesuffix("UNSPECIFIED")
        self._enum = enum
        self._words: dict[int, str] = {
            value.number: value.name.removeprefix(prefix).lower().replace("_", joiner) for value in values[1:]
        }

    def word(self, number: int) -> str:
        """Empty for no value, and the digits for one of a later release."""
        return self._words.get(number, str(number) if number else "")

    def number(self, word: str) -> int:
        for number, known in self._words.items():
            if known == word:
                return number
        raise ValueError(f"{word!r} is no {self._enum}; use one of {', '.join(self._words.values())}")
