"""Compiles the .proto files into the package's schema. An sdist carries the result, so it needs no checkout."""

import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

FILES = ["moid/v1/resolver.proto", "moid/v1/registrar.proto", "moid/v1/deliveries.proto", "status.proto"]


class SchemaHook(BuildHookInterface):
    def dependencies(self) -> list[str]:
        return [] if self.is_sdist() else ["grpcio-tools"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if self.is_sdist():
            return
        options = ["-I../../proto", "-I.", "--include_imports", "--descriptor_set_out=src/moid_client/_schema.binpb"]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *options, *FILES], cwd=self.root, check=True)

    def is_sdist(self) -> bool:
        return Path(self.root, "PKG-INFO").exists()
