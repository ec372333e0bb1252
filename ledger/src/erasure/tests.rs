use moid_metadata::Profile;
use moid_metadata::erasure::{ERASED, Spellings};
use moid_metadata::merge::Cells;
use moid_proto::log::{self, Erasure, Given, NodeIdentity, open_part};
use moid_proto::signing::SigningKey;
use moid_proto::v1::{Description, Element, Level, Source, Value};
use prost::Message;

use super::*;
use crate::log::{Chain, Entry, Facts, Head, Keys, Part, Version};
use crate::store::StoreError;

const PHONE: &str = "13912345678";

struct Log {
    key: SigningKey,
    head: Head,
    entries: Vec<Entry>,
}

impl Log {
    /// Its second entry is a version with this description, as if a sheet had given it.
    fn with(description: &Description) -> Self {
        let key = SigningKey::from_pkcs8(&SigningKey::generate().unwrap()).unwrap();
        let identity = NodeIdentity { number: 1, public_key: key.public().0.clone().into() };
        let mut log = Self { key, head: Head::empty("CMA"), entries: Vec::new() };
        log.commit(Facts::open(open_part::Fact::Node(identity)));
        let moid = "1.2.156.416.CMA.D3.7".parse().unwrap();
        let mut version = Version::first(vec![7], moid, "CMA/CMA".into(), description.clone(), 1);
        version.given = vec![Given { listed: true, cells: Cells::of(description).prints(), ..Given::default() }];
        version.import_digest = vec![7; 16].into();
        log.commit(version.into_facts(2, Keys::default(), &Profile::built_in("dc").unwrap(), |_| true));
        log
    }

    fn commit(&mut self, facts: Facts) -> Entry {
        let mut entry = self.head.seal(facts, None, 1);
        entry.stored.checkpoint = self.head.sign(&self.key);
        self.entries.push(entry.clone());
        entry
    }

    /// Logs an erasure of the second entry, and carries it out.
    fn erase(&mut self, erasable: Erasable) -> Entry {
        let mut eraser = Eraser::new(erasable, None);
        eraser.learn_from(&self.entries[1]);
        let examined = eraser.examine(self.entries[1].clone()).unwrap().unwrap();
        let erasure = self.commit(Examined::facts(&[examined], Erasure::default()));
        let mut stored = self.entries[1].stored.clone();
        for (part, how) in erasure.replacements() {
            assert!(only_erases(part, part.of(&stored).0, &how.splices));
            assert!(part.replace(&mut stored, erasure.header.number, how).unwrap());
            assert!(!part.replace(&mut stored, erasure.header.number, how).unwrap());
        }
        self.entries[1] = Entry::of(2, stored).unwrap();
        erasure
    }

    fn version(&self) -> Version {
        Version::from_entry(self.entries[1].clone()).unwrap()
    }

    fn audit(&self) -> Result<(), StoreError> {
        Chain::new().follow(Entry::encode_all(&self.entries).into_iter().map(Ok), |_, _| Ok(()))
    }
}

fn value(text: &str) -> Erasable {
    Erasable::Values(vec![Spellings::of(text).unwrap()])
}

fn described(padding: usize, phone: &str, name: &str) -> Description {
    let text = |name, text: &str| Element::new(name, vec![Value::text(text)]);
    let contact = Value { elements: vec![text("name", name), text("phone", phone)], ..Value::default() };
    let about = format!("{}，电话{phone}或{phone}，找{name}。", "x".repeat(padding));
    Description {
        profile: "dc".into(),
        level: Level::Public.into(),
        urls: vec!["https://data.example/a".into()],
        metadata: vec![text("title", "气温"), text("description", &about), Element::new("contact", vec![contact])],
        source: Some(Source { content: format!("<a><p>{phone}</p><n>{name}</n></a>"), ..Source::default() }),
        ..Description::default()
    }
}

fn holds(entry: &log::Entry, text: &str) -> bool {
    entry.encode_to_vec().windows(text.len()).any(|window| window == text.as_bytes())
}

#[test]
fn a_value_goes_and_all_else_stays_wherever_a_length_takes_another_byte() {
    for padding in (0..140).chain(16_250..16_400) {
        let mut given = described(padding, "139-1234-5678", "张三");
        given.urls.insert(0, format!("https://data.example/call?to={PHONE}"));
        let mut log = Log::with(&given);
        let erasure = log.erase(value(PHONE));
        assert_eq!(log.version().description, described(padding, ERASED, "张三"));
        for (entry, text) in [(&log.entries[1], "5678"), (&erasure, "5678"), (&erasure, "xxxx"), (&erasure, "张三")] {
            assert!(!holds(&entry.stored, text), "{text} at {padding}");
        }
        log.audit().unwrap();
    }
}

#[test]
fn nothing_is_left_that_would_confirm_a_guess() {
    let given = described(0, PHONE, "张三");
    let mut log = Log::with(&given);
    let before = log.entries[1].clone();
    log.erase(value(PHONE));
    let after = &log.entries[1];
    assert_ne!(after.open.as_ref().unwrap().salt, before.open.unwrap().salt);
    assert_ne!(after.closed.as_ref().unwrap().salt, before.closed.unwrap().salt);
    assert_eq!(log.version().import_digest, vec![0; 16]);
    let (old, cells) = (Cells::of(&given).prints(), &log.version().given[0].cells);
    let untouched = Cells::of(&log.version().description).prints();
    assert_eq!(cells.len(), old.len());
    assert!(cells.iter().all(|cell| old.contains(cell) == untouched.contains(cell)) && *cells != old);
}

#[test]
fn an_element_goes_from_the_source_document_too_and_a_second_erasure_builds_on_the_first() {
    let mut log = Log::with(&described(0, PHONE, "张三"));
    log.erase(Erasable::Element("contact.name".into()));
    let (left, without_name) = (log.version().description, described(0, PHONE, ERASED));
    assert_eq!((&left.metadata[2], &left.source), (&without_name.metadata[2], &without_name.source));
    assert!(left.metadata[1].values[0].text.contains("张三"));
    log.erase(value("张三"));
    log.erase(value(PHONE));
    assert_eq!(log.version().description, described(0, ERASED, ERASED));
    log.audit().unwrap();
}

#[test]
fn a_replaced_part_passes_only_under_the_entry_that_names_its_hash() {
    let erased = || {
        let mut log = Log::with(&described(0, PHONE, "张三"));
        log.erase(value(PHONE));
        log
    };
    let changes: [fn(&mut Log); 5] = [
        |log| drop(log.entries.pop()),
        |log| log.entries[1].stored.closed_erased_by = 0,
        |log| log.entries[1].stored.closed_erased_by = 1,
        |log| log.entries[1].stored.closed_erased_by = 4,
        |log| log.entries[1].stored.closed = Log::with(&described(0, ERASED, "李四")).entries[1].stored.closed.clone(),
    ];
    for change in changes {
        let mut log = erased();
        change(&mut log);
        assert!(log.audit().unwrap_err().to_string().contains("entry 2 does not match"));
    }
}

#[test]
fn a_log_that_has_lost_an_erasure_can_vouch_in_its_place() {
    let mut log = Log::with(&described(0, PHONE, "张三"));
    let head = log.head.clone();
    log.commit(Facts::open(open_part::Fact::Hides(0)));
    log.erase(value(PHONE));
    log.entries.truncate(2);
    log.head = head;
    let mut chain = Chain::new().in_pieces();
    chain.follow(Entry::encode_all(&log.entries).into_iter().map(Ok), |_, _| Ok(())).unwrap();
    let vouching = log.commit(chain.awaited.vouching().unwrap());
    log.audit().unwrap();
    for (part, how) in vouching.replacements() {
        assert!(part.replace(&mut log.entries[1].stored, 3, how).unwrap());
    }
    assert_eq!(Part::Closed.of(&log.entries[1].stored).1, 3);
    log.audit().unwrap();
}

#[test]
fn a_replacement_that_writes_or_cuts_a_name_is_no_erasure() {
    let log = Log::with(&described(0, PHONE, "张三"));
    let open = &log.entries[1].stored.open;
    let splice = |text: &str, inserted: &'static str| {
        let offset = open.windows(text.len()).position(|window| window == text.as_bytes()).unwrap() as u32;
        [log::Splice { offset, removed: text.len() as u32, inserted: inserted.into() }]
    };
    // Each is as long as what it replaces, so no length changes.
    assert!(only_erases(Part::Open, open, &splice("****5678或", ERASED)));
    for (text, inserted) in [("气温", "降水"), ("416.CMA.D3.", ERASED), ("data.exampl", ERASED)] {
        assert!(!only_erases(Part::Open, open, &splice(text, inserted)), "{text}");
    }
}
