//! Transfers against a random history, with writes between any two of their messages.

use std::cell::RefCell;
use std::collections::BTreeSet;

use futures_util::future::join_all;
use hickory_proto::op::{Message, Query};
use hickory_proto::rr::rdata::SOA;
use hickory_proto::rr::{Name, RData, Record, RecordType};
use moid_ledger::{Caller, Credential, Options};
use moid_proto::v1::{self, Description, Level, register_request};
use moid_registrar::Registrar;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::Transfers;
use super::transfer::Transfer;
use super::tsig::Tsig;
use crate::dns::Settings;
use crate::dns::reply::Room;
use crate::dns::zone::Zone;
use crate::resolver::Resolver;

const LEVELS: [Level; 5] = [Level::Public, Level::Public, Level::Internal, Level::Secret, Level::Secret];

/// What a secondary holds: a serial, and the NAPTR records in text.
#[derive(Clone, Debug, Default, PartialEq)]
struct Copy(Option<u32>, BTreeSet<String>);

struct Primary {
    zone: Zone,
    registrar: Registrar,
    caller: Caller,
    random: RefCell<StdRng>,
    runtime: tokio::runtime::Runtime,
    _folder: tempfile::TempDir,
}

/// A tree of three levels, so that records come and go above and under each other. Some need short links.
fn moids() -> Vec<String> {
    let long = "#".repeat(60);
    let paths = (0..12).flat_map(|top| {
        ["", ".A", ".A.7", ".B.C", &format!(".{long}.{}", &long[..20])].map(|it| format!("T{top}{it}"))
    });
    paths.map(|path| format!("1.2.156.416.CMA.D3.{path}")).collect()
}

impl Primary {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (registrar, ledger) =
            Registrar::open(&Options { data: folder.path().into(), ..Options::default() }).unwrap();
        let token = Credential::of_token(&std::fs::read_to_string(folder.path().join("admin.token")).unwrap());
        let public_url = format!("http://{}.example.org", "x".repeat(60));
        let settings = Settings { root: "org".into(), public_url, address: None, rate: 0, limit_loopback: false };
        let key = format!("hmac-sha512:k:{}", "A".repeat(32)).parse().unwrap();
        let transfers = Transfers { key, notify: Vec::new(), edition_file: folder.path().join("edition") };
        Self {
            zone: Zone::new(Resolver::new(ledger, 0), &settings).unwrap().with_transfers(transfers).unwrap(),
            caller: registrar.authenticate(&token).unwrap(),
            registrar,
            random: StdRng::seed_from_u64(1995).into(),
            runtime: tokio::runtime::Builder::new_current_thread().build().unwrap(),
            _folder: folder,
        }
    }

    /// Tries this many random writes. Those that a record's state does not allow are refused.
    fn churn(&self, writes: usize) {
        let (moids, random) = (moids(), &mut *self.random.borrow_mut());
        let write = |_| {
            let (moid, level) = (moids.choose(random).unwrap().clone(), *LEVELS.choose(random).unwrap() as i32);
            let (urls, action) =
                (vec![format!("https://example.org/{}", random.random_range(0..3))], random.random_range(0..40));
            let (registrar, caller) = (&self.registrar, self.caller.clone());
            async move {
                match action {
                    0 => {
                        registrar
                            .records
                            .withdraw(caller, v1::WithdrawRequest { moid, reason: "old".into(), ..Default::default() })
                            .await
                    }
                    1..4 => registrar.records.publish(caller, v1::PublishRequest { moid, if_version: 0 }).await,
                    4..20 => {
                        let description = Some(Description { level, urls, ..Default::default() });
                        let name = Some(register_request::Name::Moid(moid));
                        registrar
                            .records
                            .register(
                                caller,
                                v1::RegisterRequest { name, description, reserve: action < 7, ..Default::default() },
                            )
                            .await
                    }
                    _ => {
                        let urls = Some(v1::Urls { urls });
                        registrar
                            .records
                            .update(caller, v1::UpdateRequest { moid, level, urls, ..Default::default() })
                            .await
                    }
                }
            }
        };
        self.runtime.block_on(join_all((0..writes).map(write)));
    }

    /// Brings a copy up to date, and counts the messages. An IXFR may remove only what is there, and add what is not.
    fn refresh(&self, copy: &mut Copy, writes_between: usize) -> usize {
        let apex = Name::from_ascii("cma.416.156.2.1.org.").unwrap();
        let mut query = Message::query();
        query.add_query(Query::query(apex.clone(), copy.0.map_or(RecordType::AXFR, |_| RecordType::IXFR)));
        let soa = |serial| RData::SOA(SOA::new(apex.clone(), apex.clone(), serial, 0, 0, 0, 0));
        query.add_authorities(copy.0.map(|serial| Record::from_rdata(apex.clone(), 0, soa(serial))));
        let (mut packet, messages) = (query.to_vec().unwrap(), RefCell::new(Vec::new()));
        Tsig::new(self.zone.key.as_ref().unwrap()).sign(&mut packet);
        assert!(Transfer::asked(&self.zone, &packet).unwrap().run(&self.zone, &|message| {
            messages.borrow_mut().push(Message::from_vec(&message).unwrap());
            self.churn(writes_between);
            true
        }));
        let (messages, mut soas, is_whole) = (messages.into_inner(), 0, copy.0.is_none());
        for record in messages.iter().flat_map(|message| &message.answers) {
            match &record.data {
                RData::SOA(soa) => (copy.0, soas) = (Some(soa.serial), soas + 1),
                RData::NAPTR(_) if soas == 2 => assert!(copy.1.remove(&record.to_string()), "{record}"),
                RData::NAPTR(_) => assert!((is_whole || soas == 3) && copy.1.insert(record.to_string()), "{record}"),
                _ => assert!(is_whole),
            }
        }
        messages.len()
    }

    /// What queries for every name give now.
    fn answers(&self) -> BTreeSet<String> {
        let ask = |labels: &[String]| {
            let (mut query, mut out) = (Message::query(), Vec::new());
            query.add_query(Query::query(
                Name::from_labels(labels.iter().map(String::as_bytes)).unwrap(),
                RecordType::NAPTR,
            ));
            self.zone.answer(&query.to_vec().unwrap(), Room::Stream, &mut out);
            Message::from_vec(&out).unwrap().answers
        };
        let names = moids().into_iter().map(|moid| moid_proto::ors::labels(&moid.parse().unwrap(), "org"));
        names.flat_map(|labels| [ask(&labels), ask(&labels[1..])].concat()).map(|record| record.to_string()).collect()
    }
}

#[test]
fn a_transfer_gives_the_answers_of_its_serial_whatever_is_written_meanwhile() {
    let (primary, mut follower, mut laggard) = (Primary::new(), Copy::default(), Copy::default());
    primary.refresh(&mut follower, 0);
    primary.refresh(&mut laggard, 0);
    primary.churn(250);
    let mut most_messages = (0, 0);
    for round in 0..8 {
        let (answers, mut fresh) = (primary.answers(), Copy::default());
        most_messages.0 = most_messages.0.max(primary.refresh(&mut fresh, 30));
        assert_eq!(fresh.1, answers, "AXFR in round {round}");

        let answers = primary.answers();
        most_messages.1 = most_messages.1.max(primary.refresh(&mut follower, 30));
        assert_eq!(follower.1, answers, "IXFR in round {round}");
    }
    assert!(most_messages.0 > 1 && most_messages.1 > 1, "nothing was written during a transfer: {most_messages:?}");
    primary.refresh(&mut follower, 0);
    primary.refresh(&mut laggard, 0);
    assert_eq!((&follower, &follower.1), (&laggard, &primary.answers()));
}
