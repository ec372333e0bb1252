//! The organisations that providers have authorised to hand out their products.

use std::collections::BTreeMap;

use moid_proto::Prefix;
use moid_proto::log::Gateway;

/// By the gateway's organisation: each arc, and its provider, which is empty for all.
#[derive(Default)]
pub struct Gateways(BTreeMap<String, Vec<(Prefix, String)>>);

impl Gateways {
    pub(in crate::state) fn put(&mut self, gateway: &Gateway) {
        let Ok(arc) = gateway.arc.parse() else { return };
        let (arcs, this) = (self.0.entry(gateway.organisation.clone()).or_default(), (arc, gateway.provider.clone()));
        arcs.retain(|other| *other != this);
        if !gateway.ended {
            arcs.push(this);
        }
    }

    /// Puts `into` in the place of `old`, as a gateway and as a provider. Without `into`, those authorisations end.
    pub(in crate::state) fn hand_over(&mut self, old: &str, into: Option<&str>) {
        for gateway in self.all().filter(|it| it.organisation == old || it.provider == old).collect::<Vec<_>>() {
            self.put(&Gateway { ended: true, ..gateway.clone() });
            if let Some(into) = into {
                let moved = |code: String| if code == old { into.to_owned() } else { code };
                self.put(&Gateway {
                    organisation: moved(gateway.organisation),
                    provider: moved(gateway.provider),
                    ..gateway
                });
            }
        }
    }

    /// The organisations that this provider has made its gateways.
    pub(in crate::state) fn of_provider<'a>(&'a self, provider: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter(move |(_, arcs)| arcs.iter().any(|(_, by)| by == provider)).map(|(code, _)| code.as_str())
    }

    /// Whether `organisation` is a gateway for any product of the provider.
    pub fn serves(&self, organisation: &str, provider: &str) -> bool {
        self.arcs(organisation, provider).next().is_some()
    }

    pub fn serves_product(&self, organisation: &str, provider: &str, product: &Prefix) -> bool {
        self.arcs(organisation, provider).any(|arc| arc.covers(product))
    }

    pub fn all(&self) -> impl Iterator<Item = Gateway> {
        self.0.iter().flat_map(|(organisation, arcs)| {
            arcs.iter().map(|(arc, provider)| Gateway {
                arc: arc.to_string(),
                organisation: organisation.clone(),
                provider: provider.clone(),
                ended: false,
            })
        })
    }

    fn arcs(&self, organisation: &str, provider: &str) -> impl Iterator<Item = &Prefix> {
        let arcs = self.0.get(organisation).into_iter().flatten();
        arcs.filter(move |(_, by)| by.is_empty() || by == provider).map(|(arc, _)| arc)
    }
}
