//! Resolving many identifiers in one call, within a bound on the answer's size.

use futures_util::{StreamExt, stream};
use moid_ledger::Caller;
use moid_proto::{Identifier, Kind, Refusal, limits};

use crate::disclosure::{Discloser, Lookup, View};
use crate::resolver::Resolver;

/// Identifiers of one batch that other nodes are asked for at the same time.
const FORWARDS_AHEAD: usize = 32;

/// Resolves batches.
pub struct Batch<'a> {
    resolver: &'a Resolver,
}

impl<'a> Batch<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// One result for each identifier, in order.
    pub async fn resolve(&self, caller: &Caller, names: &[String]) -> Result<Vec<Result<View, Refusal>>, Refusal> {
        if names.len() > limits::BATCH {
            let message = format!("the batch has {} identifiers; the limit is {}", names.len(), limits::BATCH);
            return Err(Kind::TooLarge.because(message));
        }
        let mut elsewhere = Vec::new();
        let lookup = |(place, name): (usize, &String)| {
            let identifier = name.parse()?;
            if self.resolver.router().owner_of(caller, &identifier).is_some() {
                elsewhere.push(place);
            }
            self.resolver.discloser().lookup(caller, &identifier, false)
        };
        let lookups: Vec<_> = names.iter().enumerate().map(lookup).collect();
        let mut views = if lookups.iter().any(|lookup| matches!(lookup, Ok(Lookup::Uncached(_)))) {
            self.resolver.blocking(caller, |discloser, caller| finish_batch(discloser, caller, lookups)).await
        } else {
            finish_batch(self.resolver.discloser(), caller, lookups)
        }?;

        elsewhere.extend(
            (0..views.len()).filter(|place| views[*place].as_ref().is_ok_and(|view| !view.has_all_references())),
        );
        let mut bytes = if elsewhere.is_empty() { 0 } else { views.iter().map(answer_bytes).sum() };
        let resolve = |place: usize| async move {
            (place, async { self.resolver.resolve(caller, names[place].parse::<Identifier>()?.into()).await }.await)
        };
        let mut answers = stream::iter(elsewhere).map(resolve).buffer_unordered(FORWARDS_AHEAD);
        while let Some((place, view)) = answers.next().await {
            bytes = within_limit(bytes + answer_bytes(&view))?;
            views[place] = view;
        }
        Ok(views)
    }
}

fn finish_batch(
    discloser: &Discloser,
    caller: &Caller,
    lookups: Vec<Result<Lookup, Refusal>>,
) -> Result<Vec<Result<View, Refusal>>, Refusal> {
    let (mut views, mut bytes) = (Vec::with_capacity(lookups.len()), 0);
    for lookup in lookups {
        let view = lookup.and_then(|lookup| discloser.finish(caller, lookup, false));
        bytes = within_limit(bytes + answer_bytes(&view))?;
        views.push(view);
    }
    Ok(views)
}

fn answer_bytes(view: &Result<View, Refusal>) -> usize {
    16 + view
        .as_ref()
        .map_or_else(|miss| 2 * prost::Message::encoded_len(&miss.notice) + 1_000, |view| view.as_bytes().len())
}

fn within_limit(bytes: usize) -> Result<usize, Refusal> {
    let too_large = || Kind::TooLarge.because("the answers pass 64 MiB; ask for fewer records, or use the stream");
    Some(bytes).filter(|bytes| *bytes <= limits::ANSWER_BYTES).ok_or_else(too_large)
}
