//! Client library for moid nodes, over gRPC and DNS.
