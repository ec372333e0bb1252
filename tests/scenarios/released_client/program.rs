//! Every function and method of the released library.

use std::net::SocketAddr;
use std::path::Path;

use futures_util::{TryStreamExt, stream};
use moid_client::certificate::{self, Anchor, Certificate, Party};
use moid_client::ors::{Lookup, Services};
use moid_client::v1::register_request::Name;
use moid_client::v1::*;
use moid_client::{Builder, Client, Day, Error, ErrorKind, Identifier, Moid, Oid, ParseError, Period, Prefix};

const D3: &str = "1.2.156.416.CMA.D3";
const DAY: &str = "1.2.156.416.CMA.D3.DAY";
const NONE: &str = "1.2.156.416.CMA.D3.DAY.NONE";

/// A request with these fields set.
macro_rules! with {
    ($type:ident $(, $field:ident: $value:expr)*) => {{
        let mut request = $type::default();
        $(request.$field = $value.into();)*
        request
    }};
}

pub(crate) fn offline() {
    let (moid, arc): (Moid, Prefix) = (DAY.parse().unwrap(), Prefix::of_node("cma").unwrap());
    assert!(arc.covers(&moid) && arc.class().is_none() && arc.join("D3.DAY") == Ok(moid.clone()));
    assert_eq!((moid.as_str(), moid.node(), moid.to_path()), (DAY, "CMA", DAY.to_owned()));
    assert_eq!((moid.below_root().count(), moid.own_segments().collect()), (3, vec!["DAY"]));
    let (fault, warnings): (Option<&'static str>, Vec<String>) = (moid.registration_fault(), moid.warnings());
    assert!(fault.is_none() && warnings.is_empty() && Prefix::from(moid.clone()).to_string() == DAY);
    let class = moid.class();
    assert!(class.number() == 3 && !class.is_service() && !class.names().0.is_empty() && class.to_string() == "D3");

    let oid = Oid::under_root([1, 3, 7]);
    assert_eq!((oid.below_root(), oid.to_der()[0], Oid::own_number("7")), (&[1, 3, 7][..], 6, Some(7)));
    assert_eq!(Identifier::Numeric(oid.clone()).oid(), Some(oid));
    let (named, no_warnings) = (Identifier::Named(moid), Vec::<String>::new());
    let last = named.explain().pop().unwrap();
    assert!(last.segment == "DAY" && !last.kind.is_empty() && last.zh != last.en && named.warnings() == no_warnings);
    let wrong: ParseError = "1.2.156.416.CMA.D9.A".parse::<Identifier>().unwrap_err();
    let (english, chinese): (String, String) = (wrong.cause(), wrong.cause_zh());
    assert!(wrong.text()[wrong.offset()..].starts_with("D9") && english != chinese);
    assert_eq!(Error::from(wrong).kind(), ErrorKind::Invalid);

    let day: Day = "2030-06-30".parse().unwrap();
    assert!(day.month() > 0 && Day(day.0).to_string() == "2030-06-30");
    assert_eq!(Period { first: day, last: day }.status(Day::at(0)), ServiceStatus::Upcoming);
    let elements = [Element::text("a", "b"), Element::new("c", vec![Value::text("d"), Value::nested(Vec::new())])];
    assert_eq!(Element::first_text(&elements, "c"), Some("d"));
    assert_eq!(Relation::new(RelationKind::OF_RECORDS[0], DAY).link_from(NONE).kind().word(), "derived_from");
    assert_eq!("top-secret".parse(), Ok(Level::TopSecret));
    let words = [State::Active.word(), Relationship::Party.word(), Disclosure::Open.word(), Outcome::Created.word()];
    assert_eq!(
        (words, ServiceStatus::InForce.to_string().as_str()),
        (["active", "party", "open", "created"], "in-force")
    );
}

pub(crate) async fn online(
    server: &str,
    dns: SocketAddr,
    token: &str,
    file: &Path,
) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let builder: Builder = Client::builder(server).token(token).cleartext(false).authority(Vec::new());
    assert_eq!(refusal(builder.clone().certificate(b"", b"").connect().await), ErrorKind::Invalid);
    assert_eq!(refusal(Client::builder(server).connect().await?.tokens().await), ErrorKind::Unauthenticated);
    // Programs hand these futures to other threads.
    let client = tokio::spawn(builder.connect()).await??;
    records(&client).await?;
    over_dns(&client, dns, token).await?;
    callers(&client).await?;
    services(&client, file).await?;
    archives(&client).await?;
    Ok(federation(&client).await?)
}

async fn records(client: &Client) -> Result<(), Error> {
    let description = with!(Description, metadata: [Element::text("title", "气温")]);
    let request = with!(RegisterRequest, name: Name::Moid(DAY.into()), description: description, reserve: true);
    assert_eq!(client.register(request.clone()).await?.outcome(), Outcome::Created);
    client.publish(with!(PublishRequest, moid: DAY)).await?;
    assert_eq!(refusal(client.update(with!(UpdateRequest, moid: DAY, if_version: 1_u32)).await), ErrorKind::Stale);
    let batch = vec![request, with!(RegisterRequest, name: Name::Under(D3.into()))];
    let [taken, minted] = client.register_bulk(stream::iter([batch])).await?.try_concat().await?.try_into().unwrap();
    assert_eq!(refusal(taken), ErrorKind::Conflict);
    client.withdraw(with!(WithdrawRequest, moid: minted?.moid, reason: "重复")).await?;

    let record: Record = client.resolve(DAY).await?;
    assert!(record.title() == Some("气温") && !record.dublin_core().is_empty() && record.level() == Level::Public);
    assert_eq!(client.resolve_with(with!(ResolveRequest, moid: DAY, version: 1_u32)).await?.state(), State::Reserved);
    let missing = client.resolve_batch(vec![NONE.to_owned()]).await?.remove(0).unwrap_err();
    assert_eq!((missing.kind(), missing.nearest()), (ErrorKind::NotFound, Some(DAY)));
    assert_eq!(missing.clone().to_string(), format!("{NONE} was not found; the nearest ancestor is {DAY}"));
    let mut answers = client.resolve_stream(stream::iter([with!(ResolveRequest, moid: DAY)])).await?;
    assert_eq!(answers.try_next().await?.unwrap()?, record);
    assert_eq!(
        (client.history(DAY).await?.len(), client.list(with!(ListRequest, prefix: D3)).await?.records.len()),
        (2, 2)
    );
    assert!(client.watch(with!(WatchRequest, prefix: D3)).await?.try_next().await?.unwrap().position > 0);
    assert!(client.search(with!(SearchRequest, query: "降水")).await?.records.is_empty());
    client.rebuild_search().await
}

async fn over_dns(client: &Client, dns: SocketAddr, token: &str) -> Result<(), Error> {
    let (node, name): (Node, Identifier) = (client.node().await?, DAY.parse()?);
    let lookup = Lookup::new(dns).root(&node.dns_root).authority(Vec::new()).home(&node.public_url, token, false)?;
    let services = lookup.services(&name).await?;
    let Services { coid, uinf, rinf, cinf, .. } = services.clone();
    assert!(coid.is_some() && uinf.is_some() && rinf.is_some() && cinf.is_none());
    assert!(lookup.record(&name, &services).await?.contains("气温"));
    assert_eq!(refusal(lookup.secure(true).services(&name).await), ErrorKind::Insecure);
    Ok(())
}

async fn callers(client: &Client) -> Result<(), Error> {
    client.add_organisation(with!(Organisation, code: "NMIC", name: "信息中心")).await?;
    assert!(client.organisations().await?.iter().any(|it| it.code == "NMIC"));
    let token = client.create_token(with!(CreateTokenRequest, organisation: "NMIC")).await?.token.unwrap();
    assert!(client.revoke_token(with!(RevokeTokenRequest, id: token.id)).await?.revoked);
    let grant = with!(GrantRequest, arc: DAY, organisation: "NMIC");
    assert_eq!([client.add_grant(grant.clone()).await?], client.grants().await?[..]);
    client.revoke_grant(grant).await?;
    assert_eq!(refusal(client.add_profile(with!(AddProfileRequest, text: "?")).await), ErrorKind::Invalid);
    assert_eq!(refusal(client.add_naming_rule(with!(AddNamingRuleRequest, text: "?")).await), ErrorKind::Invalid);
    assert!(client.rules().await?.profiles.iter().any(|it| it.name == "dc"));
    Ok(())
}

async fn services(client: &Client, file: &Path) -> Result<(), Error> {
    let terms = with!(ApplyForServiceRequest,
        products: [DAY.to_owned()], user: "NMIC", purpose: "研究", first_day: "2090-01-01", last_day: "2090-01-02");
    let application = client.apply_for_service(terms.clone()).await?.application;
    client.reject_service(with!(RejectServiceRequest, application: application, reason: "不全")).await?;
    let application = client.apply_for_service(terms).await?.application;
    let moid = &client.approve_service(with!(ApproveServiceRequest, application: application)).await?.moid;
    let digest: FileDigest = certificate::digest(file).unwrap();
    client.deliver_service(with!(DeliverServiceRequest, moid: moid, files: [digest.clone()])).await?;
    client.renew_service(with!(RenewServiceRequest, moid: moid, last_day: "2090-01-03")).await?;

    let anchor = Anchor::read(Anchor::read(&client.node().await?.anchor)?.to_pem().as_bytes())?;
    assert_eq!((anchor.root(), anchor.fingerprint()), ("CMA", client.node().await?.fingerprint));
    let Certificate { service, version, issued_ms, provider, user, products, complete, kind, rights, period, files } =
        anchor.verify(certificate::to_pem(&client.certificate(moid).await?).as_bytes())?;
    let (Party { code, name }, _): (Party, Party) = (user, provider);
    assert!(service.as_str() == moid && version > 1 && issued_ms > 0 && code.ends_with("NMIC") && name == "信息中心");
    assert!(products == [DAY] && complete && kind == rights && period.first < period.last && files == [digest]);

    assert_eq!(client.trace(with!(TraceRequest, moid: DAY)).await?.links.len(), 1);
    assert_eq!(client.services(ListServicesRequest::default()).await?.services.len(), 2);
    let revoked = client.revoke_service(with!(RevokeServiceRequest, moid: moid, reason: "违约")).await?;
    assert_eq!(revoked.status(), ServiceStatus::Revoked);
    assert_eq!(
        client.transfer(with!(TransferRequest, moid: DAY, organisation: "NMIC")).await?.outcome(),
        Outcome::Updated
    );
    Ok(())
}

async fn archives(client: &Client) -> Result<(), Error> {
    let fields =
        with!(Tag, storeroom: "19_K01", carrier: "F04_1", location: "A-01-B-02-03", level: "0", retention: "001");
    assert!(!client.encode_tag(with!(EncodeTagRequest, fields: fields)).await?.data.is_empty());
    let (read, place) = (with!(TagRead, data: "FF"), with!(Place, storeroom: "19_K01"));
    assert_eq!(client.identify(std::slice::from_ref(&read)).await?[0].sighting(), Sighting::Unreadable);
    assert!(client.shelf(place.clone()).await?.is_empty());
    assert!(!client.inventory(place, vec![read.clone()]).await?.try_next().await?.unwrap().note.is_empty());
    assert!(!client.gate(stream::iter([read])).await?.try_next().await?.unwrap().pass);
    let refusals = [
        refusal(client.locate(NONE).await),
        refusal(client.lend(with!(LendRequest, moid: NONE, borrower: "甲")).await),
        refusal(client.approve_loan(with!(ApproveLoanRequest, number: 9_u64)).await),
        refusal(client.reject_loan(with!(RejectLoanRequest, number: 9_u64, reason: "无")).await),
        refusal(client.return_loan(with!(ReturnLoanRequest, moid: NONE)).await),
    ];
    assert_eq!(refusals, [ErrorKind::NotFound; 5]);
    assert!(client.loans(ListLoansRequest::default()).await?.is_empty());
    Ok(())
}

async fn federation(client: &Client) -> Result<(), Error> {
    assert_eq!((client.nodes().await?.len(), &*client.federation_status().await?.status), (1, "root"));
    assert_eq!(client.change_key().await?, client.audit().await?.fingerprint);
    assert!(!client.backup().await?.try_concat().await?.is_empty());
    let refusals = [
        refusal(client.apply_to_root(ApplyRequest::default()).await),
        refusal(client.decide_node(with!(DecideRequest, code: "CMA-AH", decision: Decision::Approve)).await),
        refusal(client.set_trust(with!(SetTrustRequest, code: "CMA-AH")).await),
        refusal(client.follow(with!(FollowRequest, prefix: D3)).await),
        refusal(client.recover().await),
    ];
    assert!(!refusals.iter().any(|kind| matches!(kind, ErrorKind::Unavailable | ErrorKind::Denied)), "{refusals:?}");
    assert_eq!(client.start_epoch(with!(StartEpochRequest, reason: "演练")).await?.epoch, 2);
    Ok(())
}

#[track_caller]
fn refusal<T: std::fmt::Debug>(result: Result<T, Error>) -> ErrorKind {
    result.unwrap_err().kind()
}
