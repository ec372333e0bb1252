//! The search page. Its address holds the whole search, so it can be kept and shared.

mod hit;
mod reach;

use askama::Template;
use axum::response::Response;
use http::{StatusCode, Uri};
use moid_proto::v1::{Count, SearchRequest};
use moid_proto::{Class, Kind, Prefix, Refusal, notice};
use moid_resolver::{Found, Misses};

use self::hit::Hit;
use super::{number, parameter};
use crate::api::ignored::unknown_parameters;
use crate::html::Visit;
use crate::problem;

const KEYS: [&str; 10] = ["q", "prefix", "node", "class", "profile", "owner", "from", "until", "bbox", "datetime"];
const PAGE: u32 = 20;
/// The resolver passes over at most 10,000 hits.
const PAGES: u32 = 500;
/// Values of one facet.
const CHOICES: usize = 12;

#[derive(Template)]
#[template(path = "pages/search.html")]
struct Page<'a> {
    visit: &'a Visit,
    /// The value of each of [`KEYS`].
    asked: [String; 10],
    /// Counts from one.
    page: u32,
    found: Result<Found, Refusal>,
    hits: Vec<Hit>,
    /// Nothing was found, and the query looks like an identifier with a slip.
    is_mistyped: bool,
    /// The parameters that are none of ours.
    ignored: Vec<String>,
}

struct Facet {
    name: &'static str,
    choices: Vec<Choice>,
}

struct Choice {
    label: String,
    count: u64,
    is_chosen: bool,
    link: String,
}

pub(super) async fn show(visit: Visit, uri: Uri) -> Response {
    let asked = KEYS.map(|key| reach::joined(&uri, key).unwrap_or_else(|| parameter(&uri, key)));
    let ignored = unknown_parameters(&uri, |name| KEYS.contains(&name) || name == "page" || reach::is_field(name));
    let page = match number(&uri, "page") {
        Ok(page) => page.clamp(1, PAGES),
        Err(refusal) => return visit.refuse(refusal),
    };
    let [query, prefix, node, class, profile, owner, from, until, bbox, datetime] = asked.clone();
    let (page_size, offset, page_token) = (PAGE, (page - 1) * PAGE, String::new());
    let request = SearchRequest {
        query,
        node,
        class,
        profile,
        owner,
        from,
        until,
        prefix,
        bbox,
        datetime,
        page_size,
        offset,
        page_token,
    };
    let found = visit.context.resolver.search().find(&visit.caller, request).await;
    let status = match &found {
        Ok(_) => StatusCode::OK,
        Err(refusal) if matches!(refusal.kind, Kind::Busy | Kind::Unavailable) => return visit.refuse(refusal.clone()),
        // The form comes back with what was typed.
        Err(refusal) => problem::status(refusal),
    };
    let hits = found.iter().flat_map(|found| found.views.iter().map(|it| Hit::of(&visit, it.record(), &found.matches)));
    let hits: Vec<Hit> = hits.collect();
    let is_mistyped =
        hits.is_empty() && Misses::new(&visit.context.resolver).advise(&visit.caller, &asked[0]).await.is_mistyped();
    visit.render(status, &Page { visit: &visit, asked, page, found, hits, is_mistyped, ignored })
}

impl Page<'_> {
    fn value(&self, key: &str) -> &str {
        KEYS.iter().position(|known| *known == key).map_or("", |place| &self.asked[place])
    }

    /// What a form must carry along, beside its own fields.
    fn carried(&self, own: &str) -> Vec<(&'static str, &str)> {
        let pairs = KEYS.into_iter().map(|key| (key, self.value(key)));
        pairs.filter(|(key, value)| !value.is_empty() && own.split(' ').all(|own| own != *key)).collect()
    }

    /// The link to this search, with some parameters changed.
    fn with(&self, changes: &[(&str, &str)]) -> String {
        let kept = self.carried("").into_iter().filter(|(key, _)| changes.iter().all(|(changed, _)| changed != key));
        self.visit.url_with("/search", &kept.chain(changes.iter().copied()).collect::<Vec<_>>())
    }

    fn to_page(&self, page: u32) -> String {
        self.with(&[("page", &page.to_string())])
    }

    fn to_advice(&self) -> String {
        self.visit.url_with("/", &[("q", self.value("q"))])
    }

    fn to_selection(&self) -> String {
        self.visit.url_with("/console/selection", &self.carried(""))
    }

    fn pages(&self, found: &Found) -> u32 {
        found.total.div_ceil(PAGE.into()).min(PAGES.into()) as u32
    }

    /// Each filter that is set, and the link that drops it.
    fn filters(&self) -> Vec<(String, String)> {
        self.carried("q").into_iter().map(|(key, value)| (self.label(key, value), self.with(&[(key, "")]))).collect()
    }

    fn facets(&self, found: &Found) -> Vec<Facet> {
        let (visit, facets) = (self.visit, &found.facets);
        let facet = |(key, name, counts): (&str, &'static str, &Vec<Count>)| {
            let choice = |Count { value, count }: &Count| {
                let (first, last) = (format!("{value}-01-01"), format!("{value}-12-31"));
                let mut sets =
                    if key == "year" { vec![("from", &*first), ("until", &*last)] } else { vec![(key, &**value)] };
                let is_chosen = sets.iter().all(|(key, value)| self.value(key).eq_ignore_ascii_case(value));
                sets.iter_mut().filter(|_| is_chosen).for_each(|set| set.1 = "");
                Choice { label: self.label(key, value), count: *count, is_chosen, link: self.with(&sets) }
            };
            (!counts.is_empty()).then(|| Facet { name, choices: counts.iter().take(CHOICES).map(choice).collect() })
        };
        let all = [
            ("node", visit.t("节点", "Node"), &facets.nodes),
            ("class", visit.t("类别", "Class"), &facets.classes),
            ("profile", visit.t("元数据方案", "Profile"), &facets.profiles),
            ("owner", visit.t("所有者", "Owner"), &facets.owners),
            ("year", visit.t("注册年份", "Year of registration"), &facets.years),
        ];
        all.into_iter().filter_map(facet).collect()
    }

    /// A filter's value in words.
    fn label(&self, key: &str, value: &str) -> String {
        let visit = self.visit;
        let words = match key {
            "node" => Some(visit.node_name(value)),
            "class" => Class::from_code(value.as_bytes()).map(|class| format!("{class} {}", visit.class(class))),
            "profile" => visit.profile(value).map(|profile| visit.t(profile.zh(), profile.en()).to_owned()),
            "owner" => {
                Prefix::of_node(visit.context.resolver.node()).ok().map(|own| visit.organisation(value, own.as_str()))
            }
            "from" => Some(visit.t(format!("{value} 起"), format!("from {value}"))),
            "until" => Some(visit.t(format!("{value} 止"), format!("until {value}"))),
            "prefix" => Some(visit.t(format!("{value} 之下"), format!("under {value}"))),
            "bbox" => Some(visit.t(format!("区域 {value}"), format!("area {value}"))),
            "datetime" => {
                let period = value.replace("..", visit.t("不限", "any")).replace('/', visit.t(" 至 ", " to "));
                Some(visit.t(format!("资料时段 {period}"), format!("period {period}")))
            }
            _ => None,
        };
        words.unwrap_or_else(|| value.to_owned())
    }

    fn reach(&self) -> Vec<reach::Input<'_>> {
        reach::inputs(self.visit, self.value("bbox"), self.value("datetime"))
    }

    fn has_reach(&self) -> bool {
        ["bbox", "datetime"].iter().any(|key| !self.value(key).is_empty())
    }

    fn ignored(&self) -> Option<String> {
        (!self.ignored.is_empty())
            .then(|| self.visit.say(&notice!(PARAMETERS_IGNORED, names = notice::list(&self.ignored))))
    }
}
