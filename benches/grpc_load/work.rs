//! What each kind of call sends, and what makes its answer right.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Lines};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use bytes::{BufMut, Bytes};
use moid_metadata::read::{self, Content};
use moid_proto::signing::hash;
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{
    CheckServiceRequest, CheckServiceResponse, Delivery, FileDigest, Outcome, Receipt, RecordDeliveriesRequest,
    RecordDeliveriesResponse, RegisterRequest, ResolveBatchRequest, ResolveRequest,
};
use prost::Message;

use crate::{Options, PREFIX_BYTES, etcd};

/// The start of 2026.
const FIRST_DELIVERY_MS: i64 = 1_767_225_600_000;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Kind {
    /// Resolve keys that are drawn evenly
    Resolve,
    /// The same, in batches
    ResolveBatch,
    /// Ask for each key once, and expect NOT_FOUND
    ResolveAbsent,
    /// Mint identifiers for one description
    Register,
    /// Ask for a service, product and user that are drawn evenly, and expect a yes
    Check,
    /// Record new deliveries: the same file under each service in turn, and then the next
    Deliver,
    /// Get keys that are drawn evenly, as serializable reads
    EtcdGet,
    /// Put each key once, in transactions
    EtcdPut,
}

pub(crate) struct Work {
    kind: Kind,
    keys: Vec<&'static str>,
    batch: usize,
    deliveries: Range<usize>,
    registration: Bytes,
    values: RefCell<Option<Lines<BufReader<File>>>>,
    receipts: RefCell<String>,
}

pub(crate) struct Call {
    pub(crate) body: Bytes,
    pub(crate) keys: Vec<&'static str>,
}

/// As much of `moid.v1.Record` as shows that it is the right one, and was redacted. Decoding all of it would cost the
/// load more than it costs the server.
#[derive(Message)]
struct Record {
    #[prost(bytes = "bytes", tag = "1")]
    moid: Bytes,
    #[prost(bytes = "bytes", repeated, tag = "12")]
    redacted: Vec<Bytes>,
}

#[derive(Message)]
struct Resolution {
    #[prost(message, optional, tag = "1")]
    record: Option<Record>,
}

#[derive(Message)]
struct ResolveBatchResponse {
    #[prost(message, repeated, tag = "1")]
    resolutions: Vec<Resolution>,
}

impl Kind {
    pub(crate) fn method(self) -> &'static str {
        match self {
            Self::Resolve | Self::ResolveAbsent => "moid.v1.Resolver/Resolve",
            Self::ResolveBatch => "moid.v1.Resolver/ResolveBatch",
            Self::Register => "moid.v1.Registrar/Register",
            Self::Check => "moid.v1.Deliveries/Check",
            Self::Deliver => "moid.v1.Deliveries/Record",
            Self::EtcdGet => "etcdserverpb.KV/Range",
            Self::EtcdPut => "etcdserverpb.KV/Txn",
        }
    }
}

impl Work {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let (keys, registration) = match &options.under {
            Some(under) => (Vec::new(), registration(&options.file, under)?),
            None => (read(&options.file)?.leak().lines().collect(), Bytes::new()),
        };
        ensure!(options.work == Kind::Register || !keys.is_empty(), "{} holds no keys", options.file.display());
        let open = |file: &Path| File::open(file).with_context(|| format!("cannot read {}", file.display()));
        let values = options.values.as_deref().map(open).transpose()?.map(|file| BufReader::new(file).lines());
        let (kind, batch) = (options.work, options.batch.get());
        let deliveries = options.first..options.first + options.count;
        Ok(Self { kind, keys, batch, deliveries, registration, values: values.into(), receipts: RefCell::default() })
    }

    /// The call with this number, unless the keys have run out. Calls must be asked for in order.
    pub(crate) fn call(&self, number: usize) -> Result<Option<Call>> {
        let deliveries = self.deliveries.clone().skip(number * self.batch).take(self.batch);
        let keys = match self.kind {
            Kind::Register => Vec::new(),
            Kind::Deliver if deliveries.len() == 0 => return Ok(None),
            Kind::Deliver => deliveries.clone().map(|delivery| self.keys[delivery % self.keys.len()]).collect(),
            Kind::ResolveAbsent | Kind::EtcdPut => match self.keys.chunks(self.batch).nth(number) {
                Some(keys) => keys.to_vec(),
                None => return Ok(None),
            },
            _ => (0..self.batch).map(|_| self.keys[rand::random_range(0..self.keys.len())]).collect(),
        };
        let body = match self.kind {
            Kind::Resolve | Kind::ResolveAbsent => {
                framed(&ResolveRequest { moid: keys[0].into(), ..Default::default() })
            }
            Kind::ResolveBatch => framed(&ResolveBatchRequest { moids: keys.iter().map(|&key| key.into()).collect() }),
            Kind::Register => self.registration.clone(),
            Kind::Check => {
                let [moid, product, user] = terms(keys[0])?;
                framed(&CheckServiceRequest { moid, product, user: Some(user) })
            }
            Kind::Deliver => {
                let deliveries = keys.iter().zip(deliveries).map(|(key, it)| delivery(key, it / self.keys.len()));
                framed(&RecordDeliveriesRequest { deliveries: deliveries.collect::<Result<_>>()?, all_or_none: false })
            }
            Kind::EtcdGet => framed(&etcd::RangeRequest { key: keys[0].into(), serializable: true }),
            Kind::EtcdPut => {
                framed(&etcd::TxnRequest { success: keys.iter().map(|key| self.put(key)).collect::<Result<_>>()? })
            }
        };
        Ok(Some(Call { body, keys }))
    }

    fn put(&self, key: &str) -> Result<etcd::RequestOp> {
        let value =
            self.values.borrow_mut().as_mut().and_then(Iterator::next).context("there are more keys than values")??;
        Ok(etcd::RequestOp { put: Some(etcd::PutRequest { key: key.into(), value }) })
    }

    pub(crate) fn expected_status(&self) -> &'static str {
        if self.kind == Kind::ResolveAbsent { "5" } else { "0" }
    }

    /// Gives the number of records that a right answer counts for.
    pub(crate) fn check(&self, keys: &[&str], message: Bytes) -> Result<usize> {
        let is_right = match self.kind {
            Kind::Resolve => Record::decode(message)?.answers(keys[0]),
            Kind::ResolveBatch => {
                let resolutions = ResolveBatchResponse::decode(message)?.resolutions;
                let records = resolutions.iter().flat_map(|resolution| &resolution.record);
                records.zip(keys).filter(|(record, key)| record.answers(key)).count() == keys.len()
            }
            Kind::ResolveAbsent => message.is_empty(),
            Kind::Register => {
                let receipt = Receipt::decode(message)?;
                self.receipts.borrow_mut().extend([&receipt.moid, "\n"]);
                receipt.outcome() == Outcome::Created
            }
            Kind::Check => CheckServiceResponse::decode(message)?.allowed,
            Kind::Deliver => {
                let results = RecordDeliveriesResponse::decode(message)?.results;
                results.iter().filter(|result| result.outcome() == Outcome::Created).count() == keys.len()
            }
            // A value is a record in JSON, whose first member is its key.
            Kind::EtcdGet => etcd::RangeResponse::decode(message)?.kvs.first().is_some_and(|found| {
                found.value.strip_prefix(br#"{"moid":""#).is_some_and(|rest| rest.starts_with(keys[0].as_bytes()))
            }),
            Kind::EtcdPut => etcd::TxnResponse::decode(message)?.succeeded,
        };
        ensure!(is_right, "a wrong answer from {} for {keys:?}", self.kind.method());
        Ok(keys.len().max(1))
    }

    pub(crate) fn receipts(&self) -> String {
        self.receipts.take()
    }
}

impl Record {
    fn answers(&self, key: &str) -> bool {
        self.moid == key && !self.redacted.is_empty()
    }
}

pub(crate) fn read(file: &Path) -> Result<String> {
    fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))
}

/// A key of `check` and `deliver` is a service, its product and its user.
fn terms(key: &str) -> Result<[String; 3]> {
    let terms: Vec<String> = key.split(' ').map(str::to_owned).collect();
    terms.try_into().ok().with_context(|| format!("{key} is not a service, a product and a user"))
}

/// Each product has its own file for each hour.
fn delivery(key: &str, hour: usize) -> Result<Delivery> {
    let ([moid, product, _], name) = (terms(key)?, format!("Z_SURF_C_BABJ_{hour:014}_O_AWS_FTM_PQC.txt"));
    let file = FileDigest { size: 1 << 20, sha256: hash(format!("{product}{name}").as_bytes()).into(), name };
    Ok(Delivery { moid, product, time_ms: FIRST_DELIVERY_MS + hour as i64, file: Some(file), ..Delivery::default() })
}

fn registration(file: &Path, under: &str) -> Result<Bytes> {
    let first = read::open(file, &read::Options::default())?.next();
    let Some(Content::Record(item)) = first.map(|row| row.content) else { bail!("{} holds no record", file.display()) };
    let name = Some(Name::Under(under.into()));
    Ok(framed(&RegisterRequest { name, description: Some(item.description), ..Default::default() }))
}

fn framed(message: &impl Message) -> Bytes {
    let length = message.encoded_len();
    let mut frame = Vec::with_capacity(PREFIX_BYTES + length);
    frame.put_u8(0);
    frame.put_u32(length as u32);
    message.encode(&mut frame).expect("a vector grows as needed");
    frame.into()
}
