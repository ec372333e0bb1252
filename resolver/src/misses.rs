//! The ways on from an identifier that leads nowhere. They depend only on its text and on what the caller may see, so
//! a hidden record gets the same advice as a name that was never registered.

use moid_ledger::Caller;
use moid_proto::{Identifier, Prefix};

use crate::disclosure::similar::{Nearby, Similar, Suggestion};
use crate::resolver::Resolver;
use crate::typing::{self, Reading, Slip};

/// What can be said of a text that names no record.
#[derive(Default)]
pub struct Advice {
    pub slips: Vec<Slip>,
    pub suggestions: Vec<Suggestion>,
    /// The nearest arc at or under which the caller may list something, or else the node's.
    pub nearest: Option<Suggestion>,
    /// The text names that very arc.
    pub is_arc: bool,
}

/// Advises on misses.
pub struct Misses<'a> {
    resolver: &'a Resolver,
}

impl Advice {
    pub fn is_mistyped(&self) -> bool {
        !self.slips.is_empty() || !self.suggestions.is_empty()
    }
}

impl<'a> Misses<'a> {
    pub fn new(resolver: &'a Resolver) -> Self {
        Self { resolver }
    }

    /// Advice is a courtesy, so whatever fails is left out of it.
    pub async fn advise(&self, caller: &Caller, pasted: &str) -> Advice {
        let text = pasted.parse::<Identifier>().map_or_else(|error| error.text().to_owned(), |it| it.to_string());
        let mut nodes: Vec<String> = self.resolver.nodes().iter().map(|it| it.node.clone()).collect();
        nodes.retain(|node| node != self.resolver.node());
        nodes.push(self.resolver.node().to_owned());
        let mut first = None;
        for reading in typing::readings(&text, &nodes) {
            let advice = self.follow(caller, &text, reading).await;
            if advice.is_arc || !advice.suggestions.is_empty() {
                return advice;
            }
            first.get_or_insert(advice);
        }
        first.unwrap_or_default()
    }

    async fn follow(&self, caller: &Caller, text: &str, mut reading: Reading) -> Advice {
        let Nearby { arc: mut nearest, depth, similar: mut suggestions } = self.nearby(caller, &reading).await;
        reading.check_minted(depth);
        let (name, is_reached) = (reading.name(), nearest.is_some() && depth == reading.segments.len());
        if is_reached && name == text {
            return Advice { nearest, is_arc: true, ..Advice::default() };
        }
        if is_reached {
            suggestions.extend(nearest.take());
            if reading.segments.pop().is_some() {
                nearest = self.nearby(caller, &reading).await.arc;
            }
        } else if let Some(identifier) = name.parse::<Identifier>().ok().filter(|_| name != text) {
            // This is the caller's own text, respelt. So it may name what is in no list, as a service is.
            if let Ok(view) = self.resolver.resolve(caller, identifier.into()).await {
                suggestions = vec![Suggestion { name, view: Some(view) }];
            }
        }
        Advice { slips: reading.slips, suggestions, nearest, is_arc: false }
    }

    async fn nearby(&self, caller: &Caller, reading: &Reading) -> Nearby {
        match self.resolver.tree_of(caller, &reading.node) {
            Ok(Some((discloser, caller))) => {
                let segments = reading.segments.clone();
                discloser
                    .blocking(&caller, move |it, caller| Similar::new(it, caller).to(&segments))
                    .await
                    .unwrap_or_default()
            }
            Ok(None) => {
                let arc =
                    Prefix::of_node(&reading.node).ok().map(|arc| Suggestion { name: arc.to_string(), view: None });
                Nearby { arc, ..Nearby::default() }
            }
            Err(_) => Nearby::default(),
        }
    }
}
