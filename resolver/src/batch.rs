//! Resolving many identifiers in one call, within a bound on the answer's size.

use futures_util::{StreamExt, stream};
use moid_ledger::Caller;
use moid_proto::notice::{Face, Language};
use moid_proto::{Audience, Identifier, Kind, Refusal, limits, notice};
use prost::Message;

use crate::disclosure::{Discloser, Lookup, View};
use crate::resolver::Resolver;

/// Identifiers of one batch that other nodes are asked for at the same time.
const FORWARDS_AHEAD: usize = 32;

/// The tags and lengths around one answer.
const FRAMING_BYTES: usize = 32;

type Answer = Result<View, Refusal>;

/// Resolves batches.
pub struct Batch<'a> {
    resolver: &'a Resolver,
}

impl<'a> Batch<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// One result for each identifier, in order.
    pub async fn resolve(&self, caller: &Caller, names: &[String]) -> Result<Vec<Answer>, Refusal> {
        if names.len() > limits::BATCH {
            let too_many = notice!(RESOLVE_BATCH_TOO_LARGE, count = names.len(), limit = limits::BATCH);
            return Err(Kind::TooLarge.because(too_many));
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
        let (mut views, mut bytes) = if lookups.iter().any(|lookup| matches!(lookup, Ok(Lookup::Uncached(_)))) {
            self.resolver.blocking(caller, |discloser, caller| finish_batch(discloser, caller, lookups)).await
        } else {
            finish_batch(self.resolver.discloser(), caller, lookups)
        }?;

        elsewhere.extend(
            (0..views.len()).filter(|place| views[*place].as_ref().is_ok_and(|view| !view.has_all_references())),
        );

        let resolve = |place: usize| async move {
            (place, async { self.resolver.resolve(caller, names[place].parse::<Identifier>()?.into()).await }.await)
        };
        let mut answers = stream::iter(elsewhere).map(resolve).buffer_unordered(FORWARDS_AHEAD);
        while let Some((place, view)) = answers.next().await {
            bytes = within_limit(bytes - answer_bytes(&views[place]) + answer_bytes(&view))?;
            views[place] = view;
        }
        Ok(views)
    }
}

/// The answers from this node's own log, and their size.
fn finish_batch(
    discloser: &Discloser,
    caller: &Caller,
    lookups: Vec<Result<Lookup, Refusal>>,
) -> Result<(Vec<Answer>, usize), Refusal> {
    let (mut views, mut bytes) = (Vec::with_capacity(lookups.len()), 0);
    for lookup in lookups {
        let view = lookup.and_then(|lookup| discloser.finish(caller, lookup, false));
        bytes = within_limit(bytes + answer_bytes(&view))?;
        views.push(view);
    }
    Ok((views, bytes))
}

/// No less than the answer takes in a gRPC message. A miss has its text twice, in a language that is chosen later.
fn answer_bytes(answer: &Answer) -> usize {
    let miss = match answer {
        Ok(view) => return FRAMING_BYTES + view.as_bytes().len(),
        Err(miss) => miss,
    };
    let text_bytes = |language| Audience { language, face: Face::Command }.text(&miss.notice).len();
    let text = text_bytes(Language::Zh).max(text_bytes(Language::En));
    FRAMING_BYTES + miss.notice.encoded_len() + 2 * text + miss.nearest().map_or(0, str::len)
}

fn within_limit(bytes: usize) -> Result<usize, Refusal> {
    if bytes > limits::ANSWER_BYTES {
        return Err(Kind::TooLarge.because(notice!(ANSWERS_TOO_LARGE)));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use moid_proto::encoded::resolution::Outcome;
    use moid_proto::encoded::{Resolution, ResolveBatchResponse};

    use super::*;

    #[test]
    fn a_full_batch_of_the_longest_misses_fits_and_takes_no_more_than_was_counted() {
        let name = format!("1.2.156.416.CMA.D3{}", format!(".{}", "A".repeat(45)).repeat(4));
        let malformed = |text: String| Refusal::from(text.parse::<Identifier>().unwrap_err());
        for miss in [
            Refusal::not_found(&name, Some(name.clone())),
            Kind::NotFound.because(notice!(NOT_FOUND_ON_UNKNOWN_NODE, name, node = "CMA")),
            malformed("\u{10FFFF}".repeat(64)),
            malformed(format!("{name}.档案")),
            malformed(format!("{name}..")),
            malformed("A".repeat(100_000)),
        ] {
            let counted = answer_bytes(&Err(miss.clone()));
            assert!(within_limit(limits::BATCH * counted).is_ok(), "{miss}: {counted}");
            for language in [Language::Zh, Language::En] {
                for face in Face::ALL {
                    let outcome = Some(Outcome::Miss(miss.to_miss(Audience { language, face })));
                    let sent = ResolveBatchResponse { resolutions: vec![Resolution { outcome }] }.encoded_len();
                    assert!(sent <= counted, "{miss}: {sent} > {counted}");
                }
            }
        }
    }
}
