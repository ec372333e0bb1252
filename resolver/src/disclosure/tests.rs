//! The disclosure table, from a caller and a level to what a view holds.

use std::sync::Arc;

use moid_ledger::{Caller, Credential, Options};
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{
    CreateTokenRequest, Description, Disclosure, Element, GrantRequest, Level, Organisation, Override, Record,
    RegisterRequest, Relation, RelationKind, Relationship, State, UpdateRequest, Value, WithdrawRequest,
};
use moid_proto::{Identifier, Kind, Refusal};
use moid_registrar::Registrar;

use super::Discloser;
use super::history::History;
use crate::query::Query;

const URL: &str = "https://example.org/data";
const PHONE: &str = "13800001234";
const ADDRESS: &str = "46 South Street";
const CLOSED_RIGHTS: &str = "for the owner's eyes";

/// A node, with a caller of each entitlement towards the records under `D3.ALL`.
struct Node {
    registrar: Registrar,
    discloser: Arc<Discloser>,
    owner: Caller,
    party: Caller,
    member: Caller,
    foreigner: Caller,
    _folder: tempfile::TempDir,
}

fn moid(own: &str) -> String {
    format!("1.2.156.416.CMA.D3.{own}")
}

/// A record with an open element, a masked one, one for parties and one for its owner.
fn description(level: Level) -> Description {
    let parts = vec![Element::text("phone", PHONE), Element::text("address", ADDRESS)];
    let contact = Element { name: "contact".into(), values: vec![Value { elements: parts, ..Value::default() }] };
    Description {
        level: level.into(),
        urls: vec![URL.into()],
        metadata: vec![Element::text("title", "Rain"), contact, Element::text("rights", CLOSED_RIGHTS)],
        overrides: vec![Override { element: "rights".into(), disclosure: Disclosure::Owner.into() }],
        ..Description::default()
    }
}

/// Whether the text is anywhere in the record.
fn holds(record: &Record, text: &str) -> bool {
    String::from_utf8_lossy(&prost::Message::encode_to_vec(record)).contains(text)
}

impl Node {
    async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (registrar, ledger) =
            Registrar::open(&Options { data: folder.path().into(), ..Options::default() }).unwrap();
        let discloser = Arc::new(Discloser::new(ledger, 1 << 20));
        let sign_in = |token: &str| discloser.authenticate(&Credential::of_token(token)).unwrap();
        let owner = sign_in(&std::fs::read_to_string(folder.path().join("admin.token")).unwrap());
        let add = async |code: &str, foreign| {
            let organisation = Organisation { code: code.into(), name: code.into(), foreign, ..Default::default() };
            registrar.accounts.add_organisation(owner.clone(), organisation).await.unwrap();
            let request = CreateTokenRequest { organisation: code.into(), ..CreateTokenRequest::default() };
            sign_in(&registrar.accounts.create_token(owner.clone(), request).await.unwrap().secret)
        };
        let (party, member, foreigner) = (add("NCC", false).await, add("NMC", false).await, add("DWD", true).await);
        let node = Self { registrar, discloser, owner, party, member, foreigner, _folder: folder };
        node.grant("ALL").await;
        node
    }

    async fn grant(&self, own: &str) {
        let request = GrantRequest { arc: moid(own), organisation: "NCC".into(), grantor: None };
        self.registrar.accounts.add_grant(self.owner.clone(), request).await.unwrap();
    }

    async fn register(&self, own: &str, description: Description, reserve: bool) {
        let (name, description) = (Some(Name::Moid(moid(own))), Some(description));
        let request = RegisterRequest { name, description, reserve, ..RegisterRequest::default() };
        self.registrar.records.register(self.owner.clone(), request).await.unwrap();
    }

    async fn set_level(&self, own: &str, level: Level) {
        let request = UpdateRequest { moid: moid(own), level: level.into(), ..UpdateRequest::default() };
        self.registrar.records.update(self.owner.clone(), request).await.unwrap();
    }

    /// Reads twice, so that what the cache gives is checked too.
    async fn resolve(&self, caller: &Caller, own: &str) -> Result<Record, Refusal> {
        let identifier: Identifier = moid(own).parse().unwrap();
        let first = self.discloser.resolve(caller, &identifier, false).await?.record();
        assert_eq!(self.discloser.resolve(caller, &identifier, false).await?.record(), first);
        assert_eq!(self.discloser.target(caller, &identifier)?.map(|(url, _)| url).as_ref(), first.urls.first());
        Ok(first)
    }

    /// Names the visibility that the caller's answer has, after checking all that it must and must not hold.
    async fn visibility(&self, caller: &Caller, own: &str) -> &'static str {
        let record = match self.resolve(caller, own).await {
            Ok(record) => record,
            Err(refusal) => {
                assert_eq!(refusal.kind, Kind::NotFound);
                return "nothing";
            }
        };
        if record.stub {
            let Record { moid, oid, state, level, owner, relationship, .. } = record.clone();
            assert_eq!(
                record,
                Record { moid, oid, state, level, owner, relationship, stub: true, ..Record::default() }
            );
            return "stub";
        }
        assert_eq!((record.title(), &record.urls[..]), (Some("Rain"), &[URL.to_owned()][..]));
        assert_eq!((&record.source, record.actor.as_str()), (&None, ""));
        let mut redacted: Vec<&str> = record.redacted.iter().map(String::as_str).collect();
        redacted.sort_unstable();
        match ([PHONE, ADDRESS, CLOSED_RIGHTS].map(|text| holds(&record, text)), &redacted[..]) {
            ([false, false, false], ["contact.address", "contact.phone", "rights"]) => {
                assert!(holds(&record, "138****1234") && record.overrides.is_empty(), "{record:?}");
                "redacted"
            }
            ([true, true, false], ["rights"]) if record.overrides.is_empty() => "party",
            ([true, true, true], []) if record.relationship() == Relationship::Owner => "all",
            _ => panic!("no visibility gives {record:?}"),
        }
    }

    /// From the owner down, so that a wider view is in the cache when a narrower one is asked for.
    async fn row(&self, own: &str) -> Vec<&'static str> {
        let mut row = Vec::new();
        for caller in [&self.owner, &self.party, &self.member, &self.foreigner, &Caller::ANONYMOUS] {
            row.push(self.visibility(caller, own).await);
        }
        row
    }
}

#[tokio::test]
async fn each_level_gives_each_caller_the_view_of_the_table() {
    let node = Node::new().await;
    let hidden = ["all", "nothing", "nothing", "nothing", "nothing"];
    for (level, row) in [
        (Level::Public, ["all", "party", "redacted", "redacted", "redacted"]),
        (Level::Domestic, ["all", "party", "redacted", "stub", "stub"]),
        (Level::Internal, ["all", "party", "stub", "stub", "stub"]),
        (Level::Secret, hidden),
        (Level::Confidential, hidden),
        (Level::TopSecret, hidden),
    ] {
        let own = format!("ALL.L{}", level as i32);
        node.register(&own, description(level), false).await;
        assert_eq!(node.row(&own).await, row, "{level}");
    }
}

#[tokio::test]
async fn a_grant_by_name_opens_a_secret_record_and_no_draft() {
    let node = Node::new().await;
    node.register("SECRET", description(Level::Secret), false).await;
    node.register("DRAFT", description(Level::Public), true).await;
    node.grant("SECRET").await;
    node.grant("DRAFT").await;
    assert_eq!(node.row("SECRET").await, ["all", "party", "nothing", "nothing", "nothing"]);
    assert_eq!(node.row("DRAFT").await, ["all", "nothing", "nothing", "nothing", "nothing"]);
}

#[tokio::test]
async fn a_hidden_record_gets_the_notice_of_an_absent_one() {
    let node = Node::new().await;
    node.register("TOP", description(Level::Public), false).await;
    let misses = async || {
        let mut notices = Vec::new();
        for caller in [&node.member, &Caller::ANONYMOUS] {
            for own in ["TOP.X", "TOP.X.Y"] {
                notices.push(node.resolve(caller, own).await.unwrap_err().notice);
                let query = Query { version: 1, ..moid(own).parse::<Identifier>().unwrap().into() };
                notices.push(History::new(&node.discloser).version(caller, &query).unwrap_err().notice);
            }
        }
        notices
    };
    let absent = misses().await;
    assert_eq!(absent[0].argument("nearest"), Some(moid("TOP").as_str()));
    node.register("TOP.X", description(Level::Secret), false).await;
    assert_eq!(misses().await, absent);
}

#[tokio::test]
async fn a_reference_is_shown_only_while_its_target_may_be_listed() {
    let node = Node::new().await;
    node.register("SOURCE", description(Level::Internal), false).await;
    let (here, elsewhere) = (moid("SOURCE"), "1.2.156.416.CMA-AH.D3.A".to_owned());
    let relation = |target: &String| Relation { kind: RelationKind::DerivedFrom.into(), target: target.clone() };
    let relations = vec![relation(&here), relation(&elsewhere)];
    node.register("ALL.MADE", Description { relations, ..description(Level::Public) }, false).await;
    let named = async |caller: &Caller| {
        let record = node.resolve(caller, "ALL.MADE").await.unwrap();
        let named = [holds(&record, &here), holds(&record, &elsewhere)];
        assert_eq!(record.redacted.contains(&"relations".to_owned()), named != [true, true]);
        named
    };
    let informed = Caller::ANONYMOUS.knowing(vec![elsewhere.parse().unwrap()]);
    assert_eq!(named(&node.owner).await, [true, true]);
    assert_eq!(named(&informed).await, [true, true]);
    assert_eq!(named(&Caller::ANONYMOUS).await, [true, false]);

    node.set_level("SOURCE", Level::Secret).await;
    assert_eq!(named(&node.owner).await, [true, true]);
    assert_eq!(named(&informed).await, [false, true]);
    assert_eq!(named(&node.party).await, [false, false]);
}

#[tokio::test]
async fn a_tombstone_has_no_url_and_masks_its_reason() {
    let node = Node::new().await;
    node.register("ALL.OLD", description(Level::Public), false).await;
    node.register("NEW", description(Level::Secret), false).await;
    let (reason, successor) = (format!("call {PHONE}"), moid("NEW"));
    let request = WithdrawRequest { moid: moid("ALL.OLD"), reason, successor: successor.clone(), ..Default::default() };
    node.registrar.records.withdraw(node.owner.clone(), request).await.unwrap();
    for (caller, expected) in
        [(&node.owner, [true, true]), (&node.party, [true, false]), (&node.member, [false, false])]
    {
        let record = node.resolve(caller, "ALL.OLD").await.unwrap();
        assert!(record.state() == State::Withdrawn && record.reason.starts_with("call ") && !holds(&record, URL));
        assert_eq!([record.reason.contains(PHONE), holds(&record, &successor)], expected);
    }
}

#[tokio::test]
async fn an_earlier_version_is_under_the_stricter_of_its_own_level_and_today_s() {
    let node = Node::new().await;
    for (own, first, today, is_shown) in [
        ("SAME", Level::Domestic, Level::Public, true),
        ("RAISED", Level::Public, Level::Internal, false),
        ("LOWERED", Level::Internal, Level::Public, false),
    ] {
        node.register(own, description(first), false).await;
        node.set_level(own, today).await;
        let query = Query { version: 1, ..moid(own).parse::<Identifier>().unwrap().into() };
        let history = History::new(&node.discloser);
        let seen = history.version(&node.member, &query).map(|view| holds(&view.record(), PHONE));
        assert_eq!(
            seen.map_err(|refusal| refusal.kind),
            if is_shown { Ok(false) } else { Err(Kind::NotFound) },
            "{own}"
        );
        assert!(holds(&history.version(&node.owner, &query).unwrap().record(), PHONE));
    }
}
