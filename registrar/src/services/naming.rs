//! The record of a new service: its description, and its code, by the node's naming rule for its class or else under
//! the month of approval.

use moid_ledger::{Caller, Visibility};
use moid_metadata::{Profile, redact};
use moid_proto::log::ServiceTerms;
use moid_proto::v1::{Description, Disclosure, Element, Level, Override};
use moid_proto::{Day, Kind, Moid, OrganisationCode, Prefix, Refusal, notice};

use crate::records::{self, DEFAULT_PROFILE, cited_profile, latest_profile, mint};
use crate::writer::Writer;

pub(crate) fn service_description() -> Description {
    Description {
        profile: DEFAULT_PROFILE.to_owned(),
        level: Level::Public.into(),
        metadata: vec![Element::text("title", "气象数据服务"), Element::text("type", "Service")],
        ..Description::default()
    }
}

/// A free code in the service class of the first product.
pub(super) fn new_code(writer: &mut Writer, terms: &ServiceTerms, provider: &str) -> Result<Moid, Refusal> {
    let product: Moid = terms.products.first().map_or("", String::as_str).parse()?;
    let (class, today) = (format!("{}-S", product.class()), writer.ledger.clock().today());
    let state = writer.ledger.state();
    let node = Prefix::of_node(state.node())?;
    let rule = state.directory().naming_rules().get(&class).map(|(_, rule)| rule.clone());
    drop(state);
    let Some(rule) = rule else { return mint(writer, &node.join(&format!("{class}.{}", today.month()))?.into()) };
    let rule = rule.ok_or_else(|| Kind::Unavailable.because(notice!(NAMING_RULE_TOO_NEW)))?;
    let mut attributes = attributes(terms, provider, node.node(), today);
    add_product(writer, &product, &mut attributes)?;
    let moid = node.join(&format!("{class}.{}", rule.compose(&*latest_profile(writer, &attributes)?, &attributes)?))?;
    records::check_free(writer, &Caller::ANONYMOUS, &moid, false).map_err(|refusal| match refusal.kind {
        Kind::Exists => Kind::Exists.because(notice!(SERVICE_CODE_TAKEN, class)),
        _ => refusal,
    })?;
    Ok(moid)
}

/// What a rule can name. A closed element gives a random segment, so all is closed that a holder of the code cannot read.
fn attributes(terms: &ServiceTerms, provider: &str, node: &str, today: Day) -> Description {
    let short = |code| OrganisationCode::shorten(code, node).to_owned();
    let open = [
        ("date", today.to_string()),
        ("from", Day(terms.first_day).to_string()),
        ("until", Day(terms.last_day).to_string()),
        ("provider", short(provider)),
        ("publisher", short(provider)),
    ];
    let closed = [
        ("user", short(&terms.user)),
        ("contributor", short(&terms.user)),
        ("applicant", short(&terms.applicant)),
        ("purpose", terms.purpose.clone()),
        ("kind", terms.kind.clone()),
        ("rights", terms.rights.clone()),
    ];
    let mut description = service_description();
    open.into_iter().for_each(|(name, text)| add(&mut description, Element::text(name, text), true));
    let closed = closed.into_iter().filter(|(_, text)| !text.is_empty());
    closed.for_each(|(name, text)| add(&mut description, Element::text(name, text), false));
    description
}

/// Adds the other Dublin Core elements from a product of this node, each as open as it is there.
fn add_product(writer: &mut Writer, product: &Moid, attributes: &mut Description) -> Result<(), Refusal> {
    let Some(found) = records::find(writer, &Caller::ANONYMOUS, product)? else { return Ok(()) };
    let version = writer.version(found.entry)?;
    let profiles = [cited_profile(writer, &version)?, latest_profile(writer, &version.description)?];
    let Description { metadata, overrides, .. } = version.description;
    let rules = profiles.each_ref().map(|profile| (&**profile, overrides.as_slice()));
    let is_public = found.visibility >= Visibility::Redacted;
    let open = if is_public { redact(&metadata, &rules, Disclosure::Open).elements } else { Vec::new() };
    let open = dublin_core(&profiles[0], open);
    for element in dublin_core(&profiles[0], metadata) {
        if attributes.metadata.iter().all(|own| own.name != element.name) {
            let is_open = open.contains(&element);
            add(attributes, element, is_open);
        }
    }
    Ok(())
}

fn dublin_core(profile: &Profile, metadata: Vec<Element>) -> Vec<Element> {
    if profile.name() == DEFAULT_PROFILE { metadata } else { profile.dublin_core(&metadata) }
}

fn add(description: &mut Description, element: Element, is_open: bool) {
    let disclosure = if is_open { Disclosure::Open } else { Disclosure::Owner };
    description.overrides.push(Override { element: element.name.clone(), disclosure: disclosure.into() });
    description.metadata.push(element);
}
