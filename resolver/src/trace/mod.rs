//! Tracing: a walk along the links of records, up to their sources and down to what was made from them. It never
//! turns round, so it meets no siblings. Every record in it was resolved for the caller, whichever node named it.

mod links;
mod walk;

use std::time::Instant;

use moid_ledger::Caller;
use moid_proto::v1::{LinksRequest, LinksResponse, TraceRequest, TraceResponse};
use moid_proto::{Identifier, Kind, Refusal, notice};

use self::links::Links;
use self::walk::Walk;
use crate::resolver::Resolver;

const DEFAULT_DEPTH: u32 = 8;
const DEPTH: u32 = 32;

/// Answers traces.
pub struct Tracer<'a> {
    resolver: &'a Resolver,
}

impl<'a> Tracer<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    pub async fn trace(&self, caller: &Caller, request: TraceRequest) -> Result<TraceResponse, Refusal> {
        let depth = match request.depth {
            0 => DEFAULT_DEPTH,
            depth @ 1..=DEPTH => depth,
            _ => return Err(Kind::Malformed.because(notice!(TRACE_TOO_DEEP, limit = DEPTH))),
        };
        if caller.is_forwarded() {
            return Err(Kind::Denied.because(notice!(TRACE_FORWARDED)));
        }
        let started = Instant::now();
        let first = self.resolver.resolve(caller, request.moid.parse::<Identifier>()?.into()).await?.record();
        Walk::new(self.resolver, caller, started).run(first, depth).await
    }

    /// The links into and out of a record that this node holds, for another node's trace.
    pub async fn links(&self, caller: &Caller, request: LinksRequest) -> Result<LinksResponse, Refusal> {
        Links::new(self.resolver).here(caller, request).await
    }
}
