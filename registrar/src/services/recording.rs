//! The way of deliveries to their services' nodes: this node's go to the writer, and the others are handed on.

use std::collections::BTreeMap;
use std::time::Duration;

use futures_util::future::join_all;
use moid_ledger::{Caller, Deliveries, Visibility, blocking};
use moid_proto::v1::{
    DeliverServiceRequest, Delivery, DeliveryResult, RecordDeliveriesRequest, RecordDeliveriesResponse, ServiceReceipt,
    ServiceStatus,
};
use moid_proto::{Kind, Moid, Refusal, notice};

use super::changes;
use super::deliveries::{self, Days, Recorded};
use crate::writer::Queue;

/// How long a request waits for an index that is being built. It is less than another node waits for the request.
const PATIENCE: Duration = Duration::from_secs(2);

/// Records deliveries. `forward` takes those of one other node there, for the caller.
pub struct Recording<'a, F> {
    pub(super) queue: &'a Queue,
    pub(super) caller: &'a Caller,
    pub(super) forward: F,
}

impl<F, A> Recording<'_, F>
where
    F: Fn(String, RecordDeliveriesRequest) -> A,
    A: Future<Output = Result<RecordDeliveriesResponse, Refusal>>,
{
    pub async fn record(&self, request: RecordDeliveriesRequest) -> Result<RecordDeliveriesResponse, Refusal> {
        self.record_on(Days::OfPeriod, request).await
    }

    async fn record_on(
        &self,
        days: Days,
        request: RecordDeliveriesRequest,
    ) -> Result<RecordDeliveriesResponse, Refusal> {
        self.caller.authenticated()?;
        let RecordDeliveriesRequest { deliveries, all_or_none } = request;
        let (count, here) = (deliveries.len(), self.queue.ledger().state().node().to_owned());
        deliveries::check_count(count)?;
        let mut by_node: BTreeMap<String, (Vec<usize>, Vec<Delivery>)> = BTreeMap::new();
        for (place, delivery) in deliveries.into_iter().enumerate() {
            let node = delivery.moid.parse().map_or_else(|_| here.clone(), |moid: Moid| moid.node().to_owned());
            let (places, deliveries) = by_node.entry(node).or_default();
            places.push(place);
            deliveries.push(delivery);
        }
        let is_one_node = by_node.len() == 1;
        if all_or_none && by_node.len() > 1 {
            return Err(Kind::Invalid.because(notice!(DELIVERIES_OF_SEVERAL_NODES)));
        }
        let asked = by_node.into_iter().map(|(node, (places, deliveries))| {
            let (request, is_here) = (RecordDeliveriesRequest { deliveries, all_or_none }, node == here);
            async move {
                let answer =
                    if is_here { self.record_here(days, request).await } else { (self.forward)(node, request).await };
                (places, is_here, answer)
            }
        });
        let mut results = vec![DeliveryResult::default(); count];
        for (places, is_here, answer) in join_all(asked).await {
            match answer {
                Ok(answer) => places.into_iter().zip(answer.results).for_each(|(place, it)| results[place] = it),
                Err(refusal) if all_or_none || is_one_node && is_here => return Err(refusal),
                Err(refusal) => places.into_iter().for_each(|place| results[place] = refusal.clone().into()),
            }
        }
        Ok(RecordDeliveriesResponse { results })
    }

    /// Records files as deliveries of one service, all or none.
    pub async fn deliver(&self, request: DeliverServiceRequest) -> Result<ServiceReceipt, Refusal> {
        let DeliverServiceRequest { moid, files, product, time_ms, only_in_period } = request;
        let is_strict = only_in_period || time_ms != 0 || !product.is_empty();
        let days = if is_strict { Days::OfPeriod } else { Days::AnyForProvider };
        if files.is_empty() {
            return self.queue.decide(self.caller.clone(), moid, changes::deliver_nothing).await;
        }
        let service: Moid = moid.parse()?;
        let delivery = Delivery { moid, product, time_ms, ..Delivery::default() };
        let deliveries = files.into_iter().map(|file| Delivery { file: Some(file), ..delivery.clone() }).collect();
        let results = self.record_on(days, RecordDeliveriesRequest { deliveries, all_or_none: true }).await?.results;
        let state = self.queue.ledger().state();
        let provided = state.find(&service).filter(|arc| state.visibility(self.caller, *arc) == Visibility::All);
        let receipt = ServiceReceipt {
            application: provided.and_then(|arc| state.served(arc)).map_or(0, |it| it.application),
            moid: service.to_string(),
            status: results.first().map_or(0, |first| first.status),
            deliveries: results.iter().map(|result| result.number).collect(),
            ..ServiceReceipt::default()
        };
        let status = receipt.status();
        let is_untimely = !is_strict && matches!(status, ServiceStatus::Upcoming | ServiceStatus::Expired);
        Ok(changes::warned(
            receipt,
            is_untimely.then(|| notice!(DELIVERED_OUTSIDE_PERIOD, status)).into_iter().collect(),
        ))
    }

    async fn record_here(
        &self,
        days: Days,
        request: RecordDeliveriesRequest,
    ) -> Result<RecordDeliveriesResponse, Refusal> {
        let ledger = self.queue.ledger().clone();
        blocking(move || Deliveries::of(&ledger).indexed(PATIENCE).map(drop)).await?;
        let results = self.queue.decide(self.caller.clone(), (request, days), deliveries::record).await?;
        Ok(RecordDeliveriesResponse { results: results.into_iter().map(result).collect() })
    }
}

fn result(decided: Result<Recorded, Refusal>) -> DeliveryResult {
    match decided {
        Ok(Recorded { number, outcome, status }) => {
            DeliveryResult { number, outcome: outcome.into(), status: status.into(), refusal: None }
        }
        Err(refusal) => refusal.into(),
    }
}
