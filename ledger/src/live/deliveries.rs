//! Reading deliveries from the log: by number, by service, by file and by period. All of it blocks, and nothing here
//! has been redacted for any caller.
//!
//! The files in a service's own record, which an approval or an earlier release put there, are read as deliveries too.

use std::thread;
use std::time::{Duration, Instant};

use moid_proto::log::closed_part::Fact;
use moid_proto::log::{self, Delivery};
use moid_proto::v1::FileDigest;
use moid_proto::{Day, Kind, Period, Refusal, limits, notice};
use prost::Message;

use super::delivery_index::DeliveryKey;
use super::ledger::Ledger;
use crate::log::{Entry, Version};
use crate::state::DeliveryNumber;
use crate::store::StoreError;

/// Keys that go into the index at a time, while others wait for it.
const FED_AT_ONCE: usize = 2_048;
/// While another thread feeds the index, or it has no room for more.
const FEEDER_PAUSE: Duration = Duration::from_millis(1);

/// A delivery, whole. [`crate::State::served_by_number`] has its service.
#[derive(Clone, Debug)]
pub struct Delivered {
    pub number: DeliveryNumber,
    pub application: u64,
    /// Empty if none was named.
    pub product: String,
    pub time_ms: i64,
    pub recorded_ms: i64,
    /// `NODE/CODE`.
    pub gateway: String,
    pub file: FileDigest,
    /// As the gateway gave it.
    given_ms: i64,
    /// `None` for a file of the service's record.
    previous: Option<DeliveryNumber>,
}

/// The deliveries of one log.
#[derive(Clone, Copy)]
pub struct Deliveries<'a> {
    ledger: &'a Ledger,
}

/// Some of one service's deliveries, as they are listed. It is empty if it starts at no delivery.
pub struct Walk<'a> {
    deliveries: Deliveries<'a>,
    next: DeliveryNumber,
    /// The last that was read, which often has the next delivery too.
    entry: Option<Entry>,
}

/// The index, which has every delivery up to the entry `end`. If it has since been lost, it refuses.
pub struct Indexed<'a> {
    ledger: &'a Ledger,
    end: u64,
}

impl Delivered {
    pub fn key(&self) -> DeliveryKey {
        DeliveryKey::new(self.application, &self.gateway, &self.product, self.given_ms, &self.file)
    }
}

impl<'a> Deliveries<'a> {
    pub fn of(ledger: &'a Ledger) -> Self {
        Self { ledger }
    }

    /// The delivery with a number that may have come from outside.
    pub fn get(self, number: DeliveryNumber) -> Result<Option<Delivered>, Refusal> {
        self.walk(number).next().transpose()
    }

    /// That delivery, and those of its service that come after it in a list.
    pub fn walk(self, from: DeliveryNumber) -> Walk<'a> {
        Walk { deliveries: self, next: from, entry: None }
    }

    /// The files that a service's record and its certificate show: those `in_record`, and then those of its other
    /// deliveries. Each is there once, and the oldest give way.
    pub fn latest_files(self, application: u64, in_record: Vec<FileDigest>) -> Result<Vec<FileDigest>, Refusal> {
        let last = self.ledger.state().deliveries().of(application).last;
        let apart = self.walk(last).take_while(|it| !it.as_ref().is_ok_and(|it| it.previous.is_none()));
        let files = apart.map(|delivery| Ok(delivery?.file)).chain(in_record.into_iter().rev().map(Ok));
        let mut files = files.take(limits::FILES).collect::<Result<Vec<_>, Refusal>>()?;
        files.reverse();
        let mut met = foldhash::HashSet::default();
        files.retain(|file| met.insert(file.clone()));
        Ok(files)
    }

    /// Visits the deliveries that took place in a period, in the order of their recording.
    pub fn between(self, period: Period, mut visit: impl FnMut(&Delivered)) -> Result<(), Refusal> {
        // A delivery is recorded after it took place, so the entries before the period have none of its.
        let end = self.ledger.state().position();
        let (mut after, mut later) = (0, end + 1);
        while after + 1 < later {
            let middle = after.midpoint(later);
            let is_before = Day::at(self.ledger.time_ms(middle)? + limits::CLOCK_SKEW_MS) < period.first;
            (after, later) = if is_before { (middle, later) } else { (after, middle) };
        }
        while let Some(entry) = self.next_entry(after).filter(|entry| *entry <= end) {
            let deliveries = self.in_entry(&self.ledger.entry(entry)?, |_| true)?;
            let within = |it: &&Delivered| (period.first..=period.last).contains(&Day::at(it.time_ms));
            deliveries.iter().filter(within).for_each(&mut visit);
            after = entry;
        }
        Ok(())
    }

    /// Brings the index up to the present end of the log. It gives up after `patience`, as building the index takes
    /// long. A log without deliveries needs no index.
    pub fn indexed(self, patience: Duration) -> Result<Indexed<'a>, Refusal> {
        let (end, deadline) = (self.ledger.state().deliveries().last_entry(), Instant::now() + patience);
        while !self.ledger.delivery_index.has(end) {
            if Instant::now() > deadline {
                return Err(index_behind());
            } else if !self.feed_index().map_err(index_failed)? {
                thread::sleep(FEEDER_PAUSE);
            }
        }
        Ok(Indexed { ledger: self.ledger, end })
    }

    /// Gives the index some of what it lacks, and says whether it took any.
    pub(super) fn feed_index(self) -> Result<bool, StoreError> {
        let end = self.ledger.state().deliveries().last_entry();
        if self.ledger.delivery_index.has(end) {
            return Ok(false);
        }
        self.ledger.delivery_index.feed(self.ledger.files(), |fed| {
            let (mut last, mut keys) = (fed, Vec::new());
            while let Some(entry) = self.next_entry(last).filter(|_| keys.len() < FED_AT_ONCE) {
                keys.extend(
                    self.in_entry(&self.ledger.entry(entry)?, |_| true)?.iter().map(|it| (it.key(), it.number)),
                );
                last = entry;
            }
            Ok((last, keys))
        })
    }

    /// The number of the delivery after this one in its service's list, or zero.
    fn after_in_list(self, delivery: &Delivered) -> Result<DeliveryNumber, Refusal> {
        match delivery.previous {
            Some(DeliveryNumber(0)) => {
                return Ok(self.ledger.state().deliveries().of(delivery.application).last_in_record);
            }
            Some(previous) => return Ok(previous),
            None => {}
        }
        let Some(place) = delivery.number.place().checked_sub(1) else { return Ok(DeliveryNumber::default()) };
        let mut entry = delivery.number.entry();
        loop {
            let earlier = self.ledger.version(entry)?.previous;
            if self.files_in_record(earlier)? <= place {
                return Ok(DeliveryNumber::new(entry, place));
            }
            entry = earlier;
        }
    }

    fn next_entry(self, after: u64) -> Option<u64> {
        self.ledger.state().deliveries().next_entry(after)
    }

    /// Those of the deliveries that an entry added whose places are `wanted`.
    fn in_entry(self, entry: &Entry, wanted: impl Fn(usize) -> bool) -> Result<Vec<Delivered>, StoreError> {
        let number = entry.header.number;
        let Some(Fact::Deliveries(log::Deliveries { applications, deliveries })) = entry.closed_fact() else {
            return self.in_version(entry.clone(), wanted);
        };
        let gateway = entry.closed.as_ref().map_or("", |closed| &closed.actor);
        let places = applications.iter().zip(deliveries).enumerate().filter(|(place, _)| wanted(*place));
        let read = places.map(|(place, (application, bytes))| {
            let delivery = Delivery::decode(&bytes[..]).map_err(|_| no_delivery(number))?;
            Ok(Delivered {
                number: DeliveryNumber::new(number, place),
                application: *application,
                product: delivery.product,
                time_ms: if delivery.time_ms == 0 { entry.header.time_ms } else { delivery.time_ms },
                recorded_ms: entry.header.time_ms,
                gateway: gateway.to_owned(),
                file: delivery.file.unwrap_or_default(),
                given_ms: delivery.time_ms,
                previous: Some(DeliveryNumber(delivery.previous)),
            })
        });
        read.collect()
    }

    fn in_version(self, entry: Entry, wanted: impl Fn(usize) -> bool) -> Result<Vec<Delivered>, StoreError> {
        let (number, version) = (entry.header.number, Version::from_entry(entry)?);
        let service = *version.service.ok_or_else(|| no_delivery(number))?;
        let product = match &service.terms.unwrap_or_default().products[..] {
            [only] => only.clone(),
            _ => String::new(),
        };
        let added = service.files.into_iter().enumerate().skip(self.files_in_record(version.previous)?);
        let read = added.filter(|(place, _)| wanted(*place)).map(|(place, file)| Delivered {
            number: DeliveryNumber::new(number, place),
            application: service.application,
            product: product.clone(),
            time_ms: version.updated_ms,
            recorded_ms: version.updated_ms,
            gateway: version.actor.clone(),
            file,
            given_ms: 0,
            previous: None,
        });
        Ok(read.collect())
    }

    /// How many files the version in this entry has; none for the entry zero.
    fn files_in_record(self, entry: u64) -> Result<usize, StoreError> {
        if entry == 0 {
            return Ok(0);
        }
        Ok(Version::from_entry(self.ledger.entry(entry)?)?.service.map_or(0, |service| service.files.len()))
    }
}

impl Walk<'_> {
    /// The number of the delivery that would come next, or zero.
    pub fn position(&self) -> DeliveryNumber {
        self.next
    }

    fn step(&mut self) -> Result<Option<Delivered>, Refusal> {
        let (number, ledger) = (std::mem::take(&mut self.next), self.deliveries.ledger);
        if !ledger.state().deliveries().are_in(number.entry()) {
            return Ok(None);
        }
        let held = self.entry.take().filter(|entry| entry.header.number == number.entry());
        let entry = self.entry.insert(held.map_or_else(|| ledger.entry(number.entry()), Ok)?);
        let delivery = self.deliveries.in_entry(entry, |place| place == number.place())?.pop();
        if let Some(delivery) = &delivery {
            self.next = self.deliveries.after_in_list(delivery)?;
        }
        Ok(delivery)
    }
}

impl Iterator for Walk<'_> {
    type Item = Result<Delivered, Refusal>;

    fn next(&mut self) -> Option<Self::Item> {
        self.step().transpose()
    }
}

impl Indexed<'_> {
    /// The delivery that has this key.
    pub fn with_key(&self, key: &DeliveryKey) -> Result<Option<DeliveryNumber>, Refusal> {
        self.ledger.delivery_index.get(self.end, key).map_err(index_failed)
    }

    /// Up to `most` of the deliveries whose keys come after `after`, and may be of its file. They ascend by service.
    pub fn keys_after(&self, after: &DeliveryKey, most: usize) -> Result<Vec<(DeliveryKey, DeliveryNumber)>, Refusal> {
        self.ledger.delivery_index.after(self.end, after, most).map_err(index_failed)
    }
}

fn no_delivery(entry: u64) -> StoreError {
    StoreError::Damaged(notice!(ENTRY_NOT_A_DELIVERY, entry))
}

/// Nothing has been stored when the index fails, so the request may be sent again.
fn index_failed(error: StoreError) -> Refusal {
    if matches!(error, StoreError::Full) {
        return error.into();
    }
    tracing::error!(%error, "the index of deliveries cannot be used");
    index_behind()
}

fn index_behind() -> Refusal {
    Kind::Unavailable.because(notice!(TRY_AGAIN, message = notice!(DELIVERY_INDEX_BEHIND)))
}
