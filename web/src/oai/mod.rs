//! OAI-PMH 2.0. Everyone gets the same: the public's view of the records of level `public`.

mod request;
mod uri;

use axum::Form;
use axum::extract::State;
use axum::extract::rejection::FormRejection;
use axum::response::IntoResponse;
use http::HeaderMap;
use http::header::CONTENT_TYPE;
use jiff::Timestamp;
use moid_metadata::write::{self, Format};
use moid_proto::v1::{Record, State as RecordState};
use moid_proto::{Class, Kind, Moid, Notice, Refusal, notice};
use moid_resolver::{Counts, Harvested, Harvester};
use quick_xml::escape::escape;

use self::request::{List, Verb, bad_argument, echoed};
use crate::api::{Answer, Authenticated};
use crate::context::Context;
use crate::html::Visit;
use crate::problem;

/// An item's identifier is this and its percent-encoded MOID, so it is the same on every node that gives the item.
const SCHEME: &str = "moid:";
/// Each with its schema and its namespace.
const FORMATS: [(Format, &str, &str); 2] = [
    (Format::OaiDc, "http://www.openarchives.org/OAI/2.0/oai_dc.xsd", "http://www.openarchives.org/OAI/2.0/oai_dc/"),
    (Format::DataCite, "https://schema.datacite.org/meta/kernel-4/metadata.xsd", "http://datacite.org/schema/kernel-4"),
];
const OPENING: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
  xsi:schemaLocation="http://www.openarchives.org/OAI/2.0/ http://www.openarchives.org/OAI/2.0/OAI-PMH.xsd">
"#;

enum OaiError {
    /// An error of the protocol, with its code. It is answered with 200.
    Protocol(&'static str, Notice),
    Node(Refusal),
}

pub(crate) async fn answer(
    State(context): State<Context>,
    _: Authenticated,
    headers: HeaderMap,
    form: Result<Form<Vec<(String, String)>>, FormRejection>,
) -> Answer {
    // Taken first, so that a harvest from this time on misses nothing that is written while this one is answered.
    let date = leaf("responseDate", &datestamp(Harvester::new(&context.resolver).time_ms()));
    let (mut arguments, content) = match form {
        Ok(Form(arguments)) => {
            let content = async { serve(&context, Verb::parse(&arguments)?).await }.await;
            (arguments, content)
        }
        Err(_) => (Vec::new(), Err(bad_argument(notice!(OAI_NOT_A_FORM)))),
    };
    let (content, language) = match content {
        Ok(content) => (content, None),
        Err(OaiError::Node(refusal)) => return Err(refusal.into()),
        Err(OaiError::Protocol(code, cause)) => {
            arguments.retain(|_| !matches!(code, "badVerb" | "badArgument"));
            let audience = problem::audience(&headers);
            let error = format!("<error code=\"{code}\">{}</error>\n", escape(audience.text(&cause)));
            (error, Some(problem::language_headers(audience)))
        }
    };
    let attributes: String =
        arguments.iter().map(|(name, value)| format!(" {name}=\"{}\"", escape(echoed(name, value)))).collect();
    let request = format!("<request{attributes}>{}/oai</request>\n", escape(&context.public_url));
    let document = [OPENING, &date, &request, &content, "</OAI-PMH>\n"].concat();
    Ok(([(CONTENT_TYPE, "text/xml; charset=utf-8")], language, document).into_response())
}

async fn serve(context: &Context, verb: Verb) -> Result<String, OaiError> {
    let item = async |moid| Harvester::new(&context.resolver).record(moid).await?.ok_or_else(OaiError::no_such_item);
    Ok(match verb {
        Verb::Identify => group("Identify", &identify(context).await?),
        Verb::ListMetadataFormats(of) => {
            if let Some(moid) = of
                && item(moid.clone()).await?.view.record().state() == RecordState::Withdrawn
            {
                return Err(OaiError::Protocol("noMetadataFormats", notice!(TOMBSTONE, moid)));
            }
            group("ListMetadataFormats", &formats())
        }
        Verb::ListSets => group("ListSets", &sets(context)),
        Verb::GetRecord(moid, format) => {
            group("GetRecord", &items(context, vec![item(moid).await?], Some(format)).await?)
        }
        Verb::ListIdentifiers(list) => group("ListIdentifiers", &page(context, &list, None).await?),
        Verb::ListRecords(list) => group("ListRecords", &page(context, &list, Some(list.format)).await?),
    })
}

async fn identify(context: &Context) -> Result<String, Refusal> {
    let node = context.resolver.node();
    let fields = [
        ("repositoryName", format!("{} (MOID node {node})", public(context).node_name(node))),
        ("baseURL", format!("{}/oai", context.public_url)),
        ("protocolVersion", "2.0".to_owned()),
        ("adminEmail", context.contact_email.clone()),
        ("earliestDatestamp", datestamp(Harvester::new(&context.resolver).earliest_ms().await?)),
        // A withdrawal is told for ever, but a record whose level is raised must leave without a trace.
        ("deletedRecord", "transient".to_owned()),
        ("granularity", "YYYY-MM-DDThh:mm:ssZ".to_owned()),
    ];
    Ok(fields.map(|(name, text)| leaf(name, &text)).concat())
}

fn formats() -> String {
    let format = |(format, schema, namespace): (Format, &str, &str)| {
        let fields = [("metadataPrefix", format.name()), ("schema", schema), ("metadataNamespace", namespace)];
        group("metadataFormat", &fields.map(|(name, text)| leaf(name, text)).concat())
    };
    FORMATS.map(format).concat()
}

fn sets(context: &Context) -> String {
    let classes = || (1..).map_while(Class::from_number);
    let (visit, mut sets) = (public(context), Vec::new());
    let named = |class: Class| format!("{} ({})", class.names().0, class.names().1);
    sets.extend(classes().map(|class| (class.to_string(), named(class))));
    for node in Counts::of(&context.resolver).nodes.into_iter().map(|counts| counts.node) {
        let name = visit.node_name(&node);
        sets.push((node.clone(), name.clone()));
        sets.extend(classes().map(|class| (format!("{node}:{class}"), format!("{name}: {}", named(class)))));
    }
    sets.iter().map(|(spec, name)| group("set", &(leaf("setSpec", spec) + &leaf("setName", name)))).collect()
}

async fn page(context: &Context, list: &List, format: Option<Format>) -> Result<String, OaiError> {
    let (found, next) = match Harvester::new(&context.resolver).page(list.selection.clone(), &list.place).await {
        Err(refusal) if refusal.kind == Kind::Malformed => return Err(OaiError::bad_token()),
        Ok((found, _)) if found.is_empty() => return Err(OaiError::no_records()),
        page => page?,
    };
    let token = match (next.as_str(), list.place.as_str()) {
        ("", "") => String::new(),
        ("", _) => leaf("resumptionToken", ""),
        (next, _) => leaf("resumptionToken", &list.token(next)),
    };
    Ok(items(context, found, format).await? + &token)
}

/// Records, or without a format their headers. A page can be large, so it is written off the async workers.
async fn items(context: &Context, found: Vec<Harvested>, format: Option<Format>) -> Result<String, Refusal> {
    let setting = public(context).writing(Format::DataCite);
    let write = move || {
        found.iter().map(|it| item(&it.view.record(), it.datestamp_ms, format, &setting)).collect::<Option<String>>()
    };
    let written = tokio::task::spawn_blocking(write).await.ok().flatten();
    written.ok_or_else(|| Kind::Unavailable.because(notice!(FORMAT_FAILED, format = "XML")))
}

fn item(record: &Record, datestamp_ms: i64, format: Option<Format>, setting: &write::Context) -> Option<String> {
    let (moid, is_deleted) = (record.moid.parse::<Moid>().ok()?, record.state() == RecordState::Withdrawn);
    let (node, class) = (moid.node(), moid.class());
    let header = format!(
        "<header{}>\n{}{}{}</header>\n",
        if is_deleted { " status=\"deleted\"" } else { "" },
        leaf("identifier", &format!("{SCHEME}{}", moid.to_path())),
        leaf("datestamp", &datestamp(datestamp_ms)),
        [node.to_owned(), format!("{node}:{class}"), class.to_string()].map(|set| leaf("setSpec", &set)).concat(),
    );
    Some(match format {
        None => header,
        Some(_) if is_deleted => group("record", &header),
        Some(format) => {
            let document = String::from_utf8(write::one(record, format, setting).ok()?).ok()?;
            let (_declaration, element) = document.split_once('\n')?;
            group("record", &(header + &group("metadata", element)))
        }
    })
}

/// Whoever asks, names are those that the public knows, in Chinese.
fn public(context: &Context) -> Visit {
    Visit::of_headers(context, &HeaderMap::new())
}

fn datestamp(ms: i64) -> String {
    Timestamp::from_millisecond(ms).unwrap_or_default().strftime("%FT%TZ").to_string()
}

fn leaf(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>\n", escape(text))
}

fn group(name: &str, content: &str) -> String {
    format!("<{name}>\n{content}</{name}>\n")
}

impl OaiError {
    fn bad_token() -> Self {
        Self::Protocol("badResumptionToken", notice!(OAI_WRONG_RESUMPTION_TOKEN))
    }

    fn no_records() -> Self {
        Self::Protocol("noRecordsMatch", notice!(OAI_NO_RECORDS))
    }

    fn no_such_item() -> Self {
        Self::Protocol("idDoesNotExist", notice!(OAI_NO_SUCH_ITEM))
    }
}

impl From<Refusal> for OaiError {
    fn from(refusal: Refusal) -> Self {
        Self::Node(refusal)
    }
}
