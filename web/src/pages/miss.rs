//! The page for an identifier that leads nowhere: what is wrong with it, what may have been meant, and the way up.

use askama::Template;
use axum::response::Response;
use http::StatusCode;
use moid_proto::notice::codes;
use moid_proto::v1::Record;
use moid_proto::{Identifier, Kind, Notice, ParseError, Prefix, Refusal};
use moid_resolver::{Advice, Misses, Slip, Suggestion, View};

use super::head::arc_name;
use crate::html::Visit;

#[derive(Template)]
#[template(path = "pages/miss.html")]
struct Miss<'a> {
    visit: &'a Visit,
    text: String,
    fault: Option<Fault>,
    /// Why it was not found, where there is more to say than that.
    cause: Option<Notice>,
    is_mistyped: bool,
    /// The text names an arc with records under it, which is `nearest`.
    is_arc: bool,
    slips: Vec<Slip>,
    suggestions: Vec<Way>,
    nearest: Option<Way>,
}

/// The text, cut around the wrong character.
struct Fault {
    before: String,
    wrong: char,
    after: String,
    cause: Notice,
}

/// An arc to go on to.
struct Way {
    arc: String,
    name: String,
    /// Its record's page, or else its children's.
    link: String,
    record: Option<Record>,
}

/// The page for a refusal of a request about `text`.
pub(crate) async fn explain(visit: &Visit, text: &str, refusal: Refusal) -> Response {
    let notice = &refusal.notice;
    let name = match (text.parse::<Identifier>(), text.parse::<Prefix>()) {
        (Ok(identifier), _) => identifier.to_string(),
        (Err(error), _) if refusal.kind == Kind::Malformed && is_about_the_name(notice) => {
            return malformed(visit, &error).await;
        }
        (Err(_), Ok(prefix)) => prefix.to_string(),
        (Err(_), Err(_)) => return visit.refuse(refusal),
    };
    // What is missing may also be something of the record, such as a version.
    let is_plain = codes::NOT_FOUND.is(notice) && notice.argument("name") == Some(name.as_str());
    let others = [&codes::NOT_FOUND_ON_UNKNOWN_NODE, &codes::NODE_NOT_IN_FEDERATION, &codes::NOTHING_UNDER_PREFIX];
    if refusal.kind != Kind::NotFound || !(is_plain || others.iter().any(|code| code.is(notice))) {
        return visit.refuse(refusal);
    }
    let mut page = Miss::of(visit, name).await;
    page.cause = (!is_plain).then(|| notice.clone());
    // The record's own node may know more than its mirror here, and it follows the all-integer form too.
    if let Some(above) = refusal.nearest().filter(|it| page.nearest.as_ref().is_none_or(|way| way.arc.len() < it.len()))
    {
        page.nearest =
            Some(Way { arc: above.to_owned(), name: String::new(), link: visit.record_url(above), record: None });
    }
    visit.render(StatusCode::NOT_FOUND, &page)
}

fn is_about_the_name(notice: &Notice) -> bool {
    !codes::SUFFIX_REFUSED.is(notice) && !codes::PARAMETER_NOT_A_NUMBER.is(notice)
}

pub(super) async fn malformed(visit: &Visit, error: &ParseError) -> Response {
    let (mut page, mut characters) = (Miss::of(visit, error.text().to_owned()).await, error.text().chars());
    // The page marks the place, which the frame would say in words.
    let cause = Notice { frames: Vec::new(), ..error.clone().into() };
    page.slips.retain(|slip| *slip != Slip::Root || !codes::MOID_WRONG_ROOT.is(&cause));
    page.fault = Some(Fault {
        before: characters.by_ref().take(error.offset()).collect(),
        wrong: characters.next().unwrap_or('…'),
        after: characters.collect(),
        cause,
    });
    visit.render(StatusCode::BAD_REQUEST, &page)
}

impl<'a> Miss<'a> {
    async fn of(visit: &'a Visit, text: String) -> Self {
        let advice = Misses::new(&visit.context.resolver).advise(&visit.caller, &text).await;
        let is_mistyped = advice.is_mistyped();
        let Advice { slips, suggestions, nearest, is_arc } = advice;
        let way = |suggestion| Way::to(visit, suggestion);
        let (suggestions, nearest) = (suggestions.into_iter().map(way).collect(), nearest.map(way));
        Self { visit, text, fault: None, cause: None, is_mistyped, is_arc, slips, suggestions, nearest }
    }

    fn heading(&self) -> &'static str {
        match (self.is_arc, self.is_mistyped, &self.fault) {
            (true, ..) => self.visit.t("这是前缀，不是一条记录", "This is an arc, not a record"),
            (_, true, _) => self.visit.t("可能输错了", "Probably mistyped"),
            (_, _, Some(_)) => self.visit.t("标识符有误", "Not a valid identifier"),
            _ => self.visit.t("未找到", "Not found"),
        }
    }

    fn sign(&self, slip: &Slip) -> &'static str {
        let (chinese, english) = match slip {
            Slip::StrayCharacters => ("其中混有空格、标点或其他文字。", "It has stray spaces, punctuation or words."),
            Slip::Root => ("开头应为 1.2.156.416。", "It should start with 1.2.156.416."),
            Slip::Node => {
                ("没有这个节点，但有一个节点的代码与它很像。", "There is no such node, but one has nearly that code.")
            }
            Slip::LookAlike => (
                "随机生成的段不含字母 O、I、L，它们应是数字 0 或 1。",
                "A minted segment never has the letters O, I or L: they stand for the digits 0 and 1.",
            ),
            Slip::CheckCharacter => (
                "随机生成的段与它的校验位不符，可能有字符写错或前后颠倒。",
                "A minted segment does not fit its check character, so a character is wrong or two are swapped.",
            ),
        };
        self.visit.t(chinese, english)
    }

    /// A suggestion, cut around the part in which it differs from the text.
    fn around_difference<'s>(&self, arc: &'s str) -> (&'s str, &'s str, &'s str) {
        let is_same = |(a, b): &(char, char)| a == b;
        let bytes = |(character, _): (char, char)| character.len_utf8();
        let start: usize = arc.chars().zip(self.text.chars()).take_while(is_same).map(bytes).sum();
        let ends = arc[start..].chars().rev().zip(self.text[start..].chars().rev());
        let end = arc.len() - ends.take_while(is_same).map(bytes).sum::<usize>();
        // Where both ends differ, a mark would show nothing.
        if start == 0 && end == arc.len() { (arc, "", "") } else { (&arc[..start], &arc[start..end], &arc[end..]) }
    }
}

impl Way {
    fn to(visit: &Visit, Suggestion { name: arc, view }: Suggestion) -> Self {
        let record = view.as_ref().map(View::record);
        let link = if record.is_some() { visit.record_url(&arc) } else { visit.url_of("browse", &arc) };
        Self { name: arc_name(visit, &arc, record.as_ref()), arc, link, record }
    }
}
