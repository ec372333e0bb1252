//! What programs of others need: CORS, a cache that stays right, conditional requests, and gRPC's sizes and deadlines.

mod caches;
mod conditions;
mod cors;
mod grpc;
