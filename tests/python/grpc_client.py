"""Registers and resolves with stubs made from the .proto files, and prints the MOID."""

import importlib
import sys
import tempfile
from pathlib import Path

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_tools import protoc

# What this test reads of google.rpc, which grpcio does not ship.
ERRORS = """
syntax = "proto3";
message Detail { string type_url = 1; bytes value = 2; }
message Status { string message = 2; repeated Detail details = 3; }
message ErrorInfo { string reason = 1; string domain = 2; map<string, string> metadata = 3; }
"""

address, token = sys.argv[1:]
with tempfile.TemporaryDirectory() as stubs:
    files = [str(path) for path in Path("proto/moid/v1").glob("*.proto")]
    assert protoc.main(["protoc", "-Iproto", f"--python_out={stubs}", f"--grpc_python_out={stubs}", *files]) == 0
    Path(stubs, "errors.proto").write_text(ERRORS)
    assert protoc.main(["protoc", f"-I{stubs}", f"--python_out={stubs}", f"{stubs}/errors.proto"]) == 0
    sys.path.insert(0, stubs)
    errors = importlib.import_module("errors_pb2")
    record, registrar, registrar_grpc, resolver, resolver_grpc = (
        importlib.import_module(f"moid.v1.{name}")
        for name in ["record_pb2", "registrar_pb2", "registrar_pb2_grpc", "resolver_pb2", "resolver_pb2_grpc"]
    )

channel = grpc.insecure_channel(address, options=[("grpc.enable_http_proxy", 0)])
owner = [("authorization", f"Bearer {token}")]
metadata = [
    record.Element(name="title", values=[record.Value(text="气温")]),
    record.Element(name="shelf", values=[record.Value(text="7")]),
]
request = registrar.RegisterRequest(under="1.2.156.416.CMA.D3", description=record.Description(metadata=metadata))
moid = registrar_grpc.RegistrarStub(channel).Register(request, metadata=owner).moid

reader = resolver_grpc.ResolverStub(channel)
assert list(reader.Resolve(resolver.ResolveRequest(moid=moid), metadata=owner).metadata) == metadata
public = reader.Resolve(resolver.ResolveRequest(moid=moid.lower()))
assert (public.moid, list(public.metadata), list(public.redacted)) == (moid, metadata[:1], ["shelf"])
found, missed = reader.ResolveBatch(resolver.ResolveBatchRequest(moids=[moid, f"{moid}.X"])).resolutions
assert (found.record, missed.miss.nearest) == (public, moid)
try:
    reader.Resolve(resolver.ResolveRequest(moid=f"{moid}.X"), metadata=[("accept-language", "zh")])
    raise AssertionError("a name that was never registered resolved")
except grpc.RpcError as error:
    assert (error.code(), dict(error.trailing_metadata())["moid-nearest"]) == (grpc.StatusCode.NOT_FOUND, moid)
    details = errors.Status.FromString(dict(error.trailing_metadata())["grpc-status-details-bin"])
    assert details.details[0].type_url == "type.googleapis.com/google.rpc.ErrorInfo"
    info = errors.ErrorInfo.FromString(details.details[0].value)
    assert (info.domain, info.reason) == ("moid", "NOT_FOUND")
    assert dict(info.metadata) == {"name": f"{moid}.X", "nearest": moid}
    assert error.details().startswith("未找到") and details.message == error.details()

health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service="moid.v1.Resolver"))
assert health.status == health_pb2.HealthCheckResponse.SERVING
assert {"moid.v1.Resolver", "moid.v1.Registrar"} <= set(ProtoReflectionDescriptorDatabase(channel).get_services())
print(moid)
