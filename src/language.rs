//! The language in which this run speaks to people. JSON, exit statuses and logs do not depend on it.

use std::env;
use std::sync::LazyLock;

use moid_proto::notice::{ToArgument, codes};
use moid_proto::{Audience, Face, Language, Notice, notice};

/// Decided before the arguments are parsed, as help and usage errors need it too.
static LANGUAGE: LazyLock<Language> =
    LazyLock::new(|| of_flag().or_else(|| Language::from_tag(&variable("MOID_LANG")?)).unwrap_or_else(of_locale));

/// `--lang`, for the parser to accept, check and describe.
pub(crate) fn argument() -> clap::Arg {
    clap::Arg::new("lang")
        .long("lang")
        .global(true)
        .value_name("LANG")
        .value_parser(["zh", "en"])
        .help("The language of messages, tables and help [default: MOID_LANG, or else that of the locale]")
}

pub(crate) fn current() -> Language {
    *LANGUAGE
}

pub(crate) fn is_chinese() -> bool {
    current() == Language::Zh
}

/// One of two labels. Whatever is a sentence belongs in the catalogue of notices.
pub(crate) fn pick<T>(zh: T, en: T) -> T {
    current().pick(zh, en)
}

/// A notice for people.
pub(crate) fn text(notice: &Notice) -> String {
    text_in(current(), notice)
}

/// A notice for JSON.
pub(crate) fn english(notice: &Notice) -> String {
    text_in(Language::En, notice)
}

pub(crate) fn text_in(language: Language, notice: &Notice) -> String {
    let audience = Audience { language, face: Face::Command };
    let mut notice = notice.clone();
    // Elsewhere a long series of faults is cut short. A terminal has room for all that the node sent.
    if codes::INVALID_RECORD.is(&notice)
        && let Some(faults) = notice.arguments.first_mut()
    {
        faults.value = audience.joined(&std::mem::take(&mut faults.notices));
    }
    audience.text(&notice)
}

/// A value that has a name in each language, such as a level.
pub(crate) fn name(value: impl ToArgument) -> String {
    Audience { language: current(), face: Face::Command }.argument(&value.to_argument())
}

/// What a node said. One of the first release sends only the plain text.
pub(crate) fn received(notice: Option<&Notice>, plain: &str) -> Notice {
    notice.cloned().unwrap_or_else(|| notice!(UNCODED, text = plain))
}

/// [`received`], for a list of warnings.
pub(crate) fn all_received(notices: &[Notice], plain: &[String]) -> Vec<Notice> {
    plain.iter().enumerate().map(|(place, text)| received(notices.get(place), text)).collect()
}

fn of_flag() -> Option<Language> {
    let arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    let mut arguments = arguments.take_while(|argument| argument != "--");
    let mut language = None;
    while let Some(argument) = arguments.next() {
        if argument == "--lang" {
            language = arguments.next();
        } else if let Some(value) = argument.strip_prefix("--lang=") {
            language = Some(value.to_owned());
        }
    }
    Language::from_tag(&language?)
}

/// As POSIX has it, the first of these that is set decides, even if it names neither language.
fn of_locale() -> Language {
    let locale = ["LC_ALL", "LC_MESSAGES", "LANG"].into_iter().find_map(variable);
    locale.and_then(|locale| Language::from_tag(&locale)).unwrap_or_default()
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}
