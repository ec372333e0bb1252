//! What a caller sees of deliveries: in a list, and in a receipt. All of it reads the store, so it blocks.

use std::time::Duration;

use moid_ledger::{Caller, Delivered, Deliveries, DeliveryKey, DeliveryNumber, Served, State, Visibility};
use moid_proto::certificate::{DeliveryReceipt, Party};
use moid_proto::signing::{from_hex, hex};
use moid_proto::v1::{Delivery, ListDeliveriesResponse};
use moid_proto::{Identifier, Kind, Refusal, notice};

use super::Discloser;
use super::check::find;
use super::services::party;

/// Deliveries looked at for one page. A gateway may be shown few of them.
const READS: usize = 10_000;
/// Keys read from the index at a time.
const STRIDE: usize = 256;
/// How long a request waits for an index that is being built.
const PATIENCE: Duration = Duration::from_secs(2);

/// What a caller is to a service's deliveries.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Provider,
    User,
    /// It sees its own, and not the user.
    Gateway,
}

/// The deliveries of a node.
pub(crate) struct DeliveryLists<'a> {
    discloser: &'a Discloser,
    deliveries: Deliveries<'a>,
    caller: &'a Caller,
}

impl<'a> DeliveryLists<'a> {
    pub(crate) fn new(discloser: &'a Discloser, caller: &'a Caller) -> Self {
        Self { discloser, deliveries: Deliveries::of(&discloser.ledger), caller }
    }

    /// A page of a service's deliveries, newest first. Its token is the number of the next.
    pub(crate) fn of_service(
        &self,
        code: &Identifier,
        token: &str,
        size: usize,
    ) -> Result<ListDeliveriesResponse, Refusal> {
        let (application, role) = self.open(code)?;
        let mut walk = self.deliveries.walk(match token {
            "" => self.discloser.ledger.state().deliveries().of(application).first_listed(),
            token => DeliveryNumber(token.parse().map_err(|_| wrong_token())?),
        });
        let mut page = ListDeliveriesResponse::default();
        for _ in 0..READS {
            if walk.position().0 == 0 || page.deliveries.len() == size {
                break;
            }
            let delivery = walk.next().transpose()?.filter(|it| it.application == application);
            page.deliveries.extend(self.shown(delivery.ok_or_else(wrong_token)?, role));
        }
        if walk.position().0 != 0 {
            page.next_page_token = walk.position().0.to_string();
        }
        Ok(page)
    }

    /// A page of a file's deliveries: those of one service, or else of all that the caller provides. Its token is the
    /// last key that it covers. Others' services never end a page, or a token would show that they delivered the file.
    pub(crate) fn of_file(
        &self,
        sha256: &[u8],
        code: Option<&Identifier>,
        token: &str,
        size: usize,
    ) -> Result<ListDeliveriesResponse, Refusal> {
        let only = code.map(|code| self.open(code)).transpose()?;
        let first = DeliveryKey::first(sha256, only.map_or(0, |(application, _)| application));
        let mut after = match token {
            "" => first,
            token => from_hex(token).map(DeliveryKey).filter(|key| key.is_of(sha256)).ok_or_else(wrong_token)?,
        };
        let mut page = ListDeliveriesResponse::default();
        if only.is_none() && !self.may_provide() {
            return Ok(page);
        }
        let (index, mut covered, mut reads) = (self.deliveries.indexed(PATIENCE)?, after, 0);
        loop {
            let keys = index.keys_after(&after, STRIDE)?;
            if keys.is_empty() {
                return Ok(page);
            }
            for (key, number) in keys {
                after = key;
                let role = match only {
                    Some((application, role)) if key.application() == application => role,
                    Some(_) => return Ok(page),
                    None if self.provides(key.application()) => Role::Provider,
                    None => {
                        after = DeliveryKey::first(sha256, key.application() + 1);
                        continue;
                    }
                };
                if page.deliveries.len() == size || reads == READS {
                    return Ok(ListDeliveriesResponse { next_page_token: hex(&covered.0), ..page });
                }
                let delivery = self.deliveries.get(number)?.filter(|it| it.file.sha256 == sha256);
                page.deliveries.extend(delivery.and_then(|it| self.shown(it, role)));
                (covered, reads) = (key, reads + 1);
            }
        }
    }

    /// The signed receipt for a delivery that the caller could list.
    pub(crate) fn receipt(&self, code: &Identifier, number: u64) -> Result<Vec<u8>, Refusal> {
        let (application, role) = self.open(code)?;
        let delivery = self.deliveries.get(DeliveryNumber(number))?.filter(|it| it.application == application);
        let missing = || Kind::NotFound.because(notice!(DELIVERY_NOT_FOUND, number, moid = code));
        let delivery = delivery.and_then(|it| self.shown(it, role)).ok_or_else(missing)?;
        let state = self.discloser.ledger.state();
        let receipt = DeliveryReceipt {
            service: delivery.moid.parse()?,
            number,
            issued_ms: state.now_ms(),
            delivered_ms: delivery.time_ms,
            recorded_ms: delivery.recorded_ms,
            provider: party(&state, state.served_by_number(application).ok_or_else(missing)?.provider.to_owned()),
            user: if delivery.user.is_empty() { Party::default() } else { party(&state, delivery.user) },
            gateway: party(&state, delivery.gateway),
            product: delivery.product,
            file: delivery.file.unwrap_or_default(),
        };
        drop(state);
        self.discloser.ledger.certify(receipt.issued_ms, |key, delegation| receipt.sign(key, delegation))
    }

    /// The application of a service whose deliveries the caller may list.
    fn open(&self, code: &Identifier) -> Result<(u64, Role), Refusal> {
        let state = self.discloser.ledger.state();
        let service = find(&state, self.caller, code)?;
        let role = role(&state, self.caller, &service);
        let role = role.ok_or_else(|| Kind::Denied.because(notice!(DELIVERIES_FOR_PARTIES_ONLY, moid = code)))?;
        Ok((service.application, role))
    }

    /// Anyone else is answered without a search, whose time would show how often a file was delivered.
    fn may_provide(&self) -> bool {
        let state = self.discloser.ledger.state();
        self.caller
            .as_member()
            .is_some_and(|it| it.administers(state.node()) || state.services().has_provided(&it.organisation))
    }

    fn provides(&self, application: u64) -> bool {
        let state = self.discloser.ledger.state();
        state.served_by_number(application).is_some_and(|it| role(&state, self.caller, &it) == Some(Role::Provider))
    }

    /// A product is named to whoever recorded the delivery, and to others if they may know of it.
    fn shown(&self, delivery: Delivered, role: Role) -> Option<Delivery> {
        let Delivered { number, application, mut product, time_ms, recorded_ms, gateway, file, .. } = delivery;
        let is_own = self.caller.belongs_to(&gateway);
        if role == Role::Gateway && !is_own {
            return None;
        }
        let state = self.discloser.ledger.state();
        let service = state.served_by_number(application)?;
        let may_name = is_own
            || product.parse().is_ok_and(|product: moid_proto::Moid| {
                let is_elsewhere = product.node() != state.node();
                is_elsewhere && role == Role::Provider
                    || state.known_product(self.caller, &product, service.with_parts).is_some()
            });
        if !may_name {
            product.clear();
        }
        let user = if role == Role::Gateway { "" } else { service.user }.to_owned();
        let moid = state.index().name(service.record);
        Some(Delivery { moid, product, time_ms, file: Some(file), number: number.0, gateway, user, recorded_ms })
    }
}

fn role(state: &State, caller: &Caller, service: &Served<'_>) -> Option<Role> {
    match state.visibility(caller, service.record) {
        Visibility::All => Some(Role::Provider),
        Visibility::Party => Some(Role::User),
        _ => state.gateways().serves(caller.organisation()?, service.provider).then_some(Role::Gateway),
    }
}

fn wrong_token() -> Refusal {
    Kind::Malformed.because(notice!(DELIVERIES_PAGE_TOKEN_WRONG))
}
