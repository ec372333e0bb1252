//! What the faces call. Answers in memory are given at once; whatever reads the store runs off the async workers.

use std::ops::ControlFlow;
use std::sync::Arc;

use moid_metadata::Profile;
use moid_proto::{Identifier, limits};
use moid_registrar::{Caller, Credential, Kind, Ledger, Refusal};

use crate::disclosure::{Discloser, Lookup, Position, PublicTree};
use crate::{Child, Outcomes, Page, View};

const DEFAULT_PAGE: usize = 100;
/// Versions in one stretch of a history.
const HISTORY_STRETCH: usize = 64;

/// A node's read side. Clones share it.
#[derive(Clone)]
pub struct Resolver(Arc<Shared>);

struct Shared {
    discloser: Discloser,
    grpc_outcomes: Outcomes,
}

/// Which record, and what of it.
#[derive(Clone, Debug)]
pub struct Query {
    pub identifier: Identifier,
    /// Zero for the current version.
    pub version: u32,
    pub with_source: bool,
}

impl From<Identifier> for Query {
    fn from(identifier: Identifier) -> Self {
        Self { identifier, version: 0, with_source: false }
    }
}

impl Resolver {
    pub fn new(ledger: Arc<Ledger>, cache_bytes: usize) -> Self {
        Self(Arc::new(Shared { discloser: Discloser::new(ledger, cache_bytes), grpc_outcomes: Outcomes::of("grpc") }))
    }

    /// The caller that a credential proves.
    pub fn authenticate(&self, credential: &Credential) -> Result<Caller, Refusal> {
        self.0.discloser.authenticate(credential)
    }

    pub async fn resolve(&self, caller: &Caller, query: Query) -> Result<View, Refusal> {
        if query.version != 0 {
            return self.blocking(caller, move |discloser, caller| earlier_version(discloser, caller, &query)).await;
        }
        match self.0.discloser.lookup(caller, &query.identifier, query.with_source)? {
            Lookup::Ready(view) => Ok(view),
            Lookup::Cold(ticket) => {
                self.blocking(caller, move |it, caller| it.load(caller, ticket, query.with_source)).await
            }
        }
    }

    /// One result for each identifier, in order.
    pub async fn resolve_many(&self, caller: &Caller, names: &[String]) -> Result<Vec<Result<View, Refusal>>, Refusal> {
        if names.len() > limits::BATCH {
            let message = format!("the batch has {} identifiers; the limit is {}", names.len(), limits::BATCH);
            return Err(Kind::TooLarge.because(message));
        }
        let lookups: Vec<_> = names.iter().map(|name| self.0.discloser.lookup(caller, &name.parse()?, false)).collect();
        if lookups.iter().any(|lookup| matches!(lookup, Ok(Lookup::Cold(_)))) {
            self.blocking(caller, |discloser, caller| finish_batch(discloser, caller, lookups)).await
        } else {
            finish_batch(&self.0.discloser, caller, lookups)
        }
    }

    /// The URL that a redirect leads to, or `None` where the caller is to get the record's page.
    pub fn target(&self, caller: &Caller, identifier: &Identifier) -> Result<Option<String>, Refusal> {
        self.0.discloser.target(caller, identifier)
    }

    /// A page of the records at and under `prefix`. A size of zero is the default.
    pub async fn list(
        &self,
        caller: &Caller,
        prefix: &str,
        token: &str,
        size: u32,
        with_source: bool,
    ) -> Result<Page, Refusal> {
        let from = Position::parse(prefix, token)?;
        let size = if size == 0 { DEFAULT_PAGE } else { limits::PAGE.min(size as usize) };
        self.blocking(caller, move |discloser, caller| discloser.list(caller, &from, size, with_source)).await
    }

    /// A stretch of the versions up to `newest`, newest first, and the `newest` of the next stretch, if there may be one.
    pub async fn history(
        &self,
        caller: &Caller,
        of: Identifier,
        newest: u32,
    ) -> Result<(Vec<View>, Option<u32>), Refusal> {
        self.blocking(caller, move |discloser, caller| {
            let (mut views, mut next) = (Vec::new(), None);
            discloser.history(caller, &of, newest, false, |number, view| {
                if views.len() == HISTORY_STRETCH {
                    next = Some(number);
                    return ControlFlow::Break(());
                }
                views.push(view);
                ControlFlow::Continue(())
            })?;
            Ok((views, next))
        })
        .await
    }

    /// The first `most` children of a record.
    pub async fn children(&self, caller: &Caller, of: Identifier, most: usize) -> Result<Vec<Child>, Refusal> {
        self.blocking(caller, move |discloser, caller| discloser.children(caller, &of, most)).await
    }

    /// The identifier behind a short path (`-/...`) from a DNS answer.
    pub async fn expand(&self, caller: &Caller, short_path: String) -> Result<Identifier, Refusal> {
        self.blocking(caller, move |discloser, caller| discloser.expand(caller, &short_path)).await
    }

    /// The latest version of each of the node's profiles.
    pub fn profiles(&self) -> Vec<Arc<Profile>> {
        self.0.discloser.profiles()
    }

    /// The name of a view's owner.
    pub fn organisation_name(&self, code: &str) -> Option<String> {
        self.0.discloser.organisation_name(code)
    }

    pub(crate) fn public_tree(&self) -> PublicTree<'_> {
        self.0.discloser.public_tree()
    }

    pub(crate) fn grpc_outcomes(&self) -> &Outcomes {
        &self.0.grpc_outcomes
    }

    async fn blocking<T: Send + 'static>(
        &self,
        caller: &Caller,
        work: impl FnOnce(&Discloser, &Caller) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (shared, caller) = (Arc::clone(&self.0), caller.clone());
        let done = tokio::task::spawn_blocking(move || work(&shared.discloser, &caller)).await;
        done.unwrap_or_else(|_| Err(Kind::Unavailable.because("the node could not read its store")))
    }
}

fn earlier_version(discloser: &Discloser, caller: &Caller, query: &Query) -> Result<View, Refusal> {
    let Query { identifier, version, with_source } = query;
    let mut found = None;
    discloser.history(caller, identifier, *version, *with_source, |number, view| {
        found = (number == *version).then_some(view);
        ControlFlow::Break(())
    })?;
    found.ok_or_else(|| Refusal::not_found(&format!("version {version} of {identifier}"), None))
}

fn finish_batch(
    discloser: &Discloser,
    caller: &Caller,
    lookups: Vec<Result<Lookup, Refusal>>,
) -> Result<Vec<Result<View, Refusal>>, Refusal> {
    let (mut views, mut bytes) = (Vec::with_capacity(lookups.len()), 0);
    for lookup in lookups {
        let view = lookup.and_then(|lookup| match lookup {
            Lookup::Ready(view) => Ok(view),
            Lookup::Cold(ticket) => discloser.load(caller, ticket, false),
        });
        bytes += 16 + view.as_ref().map_or_else(|miss| 2 * miss.message.len(), |view| view.as_bytes().len());
        if bytes > limits::ANSWER_BYTES {
            return Err(Kind::TooLarge.because("the answers pass 64 MiB; ask for fewer records, or use the stream"));
        }
        views.push(view);
    }
    Ok(views)
}
