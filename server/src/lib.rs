//! A running moid node: its listeners, TLS, the gRPC services, and its dealings with other nodes.
//!
//! This crate is a part of the `moid` program, not a library to build on. Applications use `moid-client`.

mod check;
mod federation;
mod grpc;
mod handlers;
mod listener;
mod node;
mod runtimes;
mod settings;
mod store;
mod telemetry;
mod tls;
mod zone;

pub use check::check;
pub use federation::{CustodyOutcome, CustodyRequest, fetch_mirror, take_over};
pub use node::{Listening, Node, Running};
pub use runtimes::Runtimes;
pub use settings::{Settings, reachable};
pub use store::keep_files_private;
