//! `/robots.txt` (RFC 9309) and `/sitemap.xml` (sitemaps.org 0.9). Everyone gets the same.

use axum::Router;
use axum::extract::{RawQuery, State};
use axum::response::IntoResponse;
use axum::routing::get;
use http::header::CONTENT_TYPE;
use jiff::Timestamp;
use moid_proto::{Kind, Moid, notice};
use moid_resolver::Sitemap;
use quick_xml::escape::escape;

use crate::api::Answer;
use crate::context::Context;

/// What needs an account, has no end of addresses, or repeats a record's page at some cost.
const NOT_FOR_CRAWLERS: [&str; 11] = [
    "/console",
    "/api/",
    "/ogc/collections/records/items",
    "/search",
    "/find",
    "/language/",
    "/versions/",
    "/provenance/",
    "/certificate/",
    "/proof/",
    "/*format=xlsx",
];

pub(crate) fn routes() -> Router<Context> {
    Router::new().route("/robots.txt", get(robots)).route("/sitemap.xml", get(sitemap))
}

async fn robots(State(context): State<Context>) -> String {
    let rules = NOT_FOR_CRAWLERS.map(|path| format!("Disallow: {}{path}\n", context.base())).concat();
    format!("User-agent: *\n{rules}\nSitemap: {}/sitemap.xml\n", context.public_url)
}

/// The index, or with `?page=` one of its pages. A sitemap may list only what lies under its own folder, so the pages
/// have no folder of their own.
async fn sitemap(State(context): State<Context>, RawQuery(query): RawQuery) -> Answer {
    let (sitemap, site) = (Sitemap::new(&context.resolver), escape(&context.public_url));
    let asked = query.iter().flat_map(|query| query.split('&')).find_map(|pair| pair.strip_prefix("page="));
    let (root, entries): (_, String) = match asked {
        None => {
            let entry = |page| format!("<sitemap><loc>{site}/sitemap.xml?page={page}</loc></sitemap>\n");
            ("sitemapindex", (1..=sitemap.pages()).map(entry).collect())
        }
        Some(text) => {
            let wrong = |_| Kind::Malformed.because(notice!(PARAMETER_NOT_A_NUMBER, name = "page", limit = u32::MAX));
            let entry = |(moid, written_ms): (String, i64)| {
                let (path, time) =
                    (moid.parse::<Moid>().ok()?.to_path(), Timestamp::from_millisecond(written_ms).ok()?);
                Some(format!("<url><loc>{site}/{}?info</loc><lastmod>{time}</lastmod></url>\n", escape(path)))
            };
            let records = sitemap.page(text.parse::<u32>().map_err(wrong)? as usize).await?;
            ("urlset", records.into_iter().filter_map(entry).collect())
        }
    };
    let document = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <{root} xmlns=\"http://www.sitemaps.org/schemas/sitemap/0.9\">\n{entries}</{root}>\n"
    );
    Ok(([(CONTENT_TYPE, "application/xml; charset=utf-8")], document).into_response())
}
