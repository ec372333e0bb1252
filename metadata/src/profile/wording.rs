//! A profile's conditions, ranges and shapes in words, in Chinese and English.
//!
//! The words are made from what a profile says, so every profile has them, however old. The built-in profiles get
//! better ones from `tables/`. Those are not keys of the files, which nodes log and mirror: an earlier release
//! refuses a key that it does not know.

use moid_proto::notice::{Argument, list, words};

use super::file::{Row, Test};
use super::{Definition, Siblings};
use crate::phrase::{either, quoted, texts};
use crate::shape;

const CONDITIONS: &str = include_str!("../../tables/conditions.tsv");
const SHAPES: &str = include_str!("../../tables/shapes.tsv");

/// When an element is required. The value is the English that follows "required".
pub(super) fn condition(row: &Row, siblings: &Siblings) -> Option<Argument> {
    let [zh, en] = match (&row.condition, tests(row, siblings)) {
        _ if row.choice.is_some() => choice(row, siblings),
        (None, None) => return None,
        (None, Some([zh, en])) => [format!("{zh}时必填"), en],
        (Some(said), None) => match look_up(CONDITIONS, said) {
            Some([case]) => [format!("{case}必填"), said.clone()],
            None => [format!("条件必填：{said}"), said.clone()],
        },
        (Some(said), Some([zh, en])) => {
            let zh = match look_up(CONDITIONS, said) {
                Some([case]) => format!("{case}必填，即{zh}时"),
                None if said.is_ascii() => format!("{zh}时必填"),
                None => format!("{zh}时必填（{said}）"),
            };
            [zh, format!("{said}, that is {en}")]
        }
    };
    Some(words(&en, zh, format!("required {en}")))
}

/// What a value must be. The value is the English.
pub(super) fn range(row: &Row) -> Option<Argument> {
    if !row.shapes.is_empty() {
        return Some(shapes(&row.shapes));
    }
    let bounds = [("大于", "above", row.above), ("不小于", "at least", row.min), ("不大于", "at most", row.max)];
    let bounds = bounds.into_iter().filter_map(|(zh, en, bound)| Some((zh, en, bound?)));
    let bounds = bounds.map(|(zh, en, bound)| [format!("{zh} {bound}"), format!("{en} {bound}")]);
    let [zh, en] = joined(bounds, [" 且", " and "])?;
    Some(words(en, zh, ""))
}

fn shapes(shapes: &[String]) -> Argument {
    let ([zh, en], examples) = match look_up(SHAPES, &shapes.join(" ")) {
        Some([zh, en, examples]) => ([zh.to_owned(), en.to_owned()], list(examples.split(' '))),
        None => {
            let described = joined(shapes.iter().map(|it| shape::describe(it)), ["；或", "; or "]);
            (described.unwrap_or_default(), list(shapes.iter().map(|it| shape::example(it))))
        }
    };
    let [examples_zh, examples_en] = texts(&examples);
    words(format!("{en}, such as {examples_en}"), format!("{zh}，如 {examples_zh}"), "")
}

fn choice(row: &Row, siblings: &Siblings) -> [String; 2] {
    let options = || siblings.all.iter().filter(|option| option.row.choice == row.choice);
    let [zh, _] = texts(&list(options().map(name)));
    let [_, en] = texts(&either(options().filter(|option| option.id() != row.id).map(name)));
    [format!("{zh}至少须填写一项"), format!("unless {en} is given")]
}

/// The tests of `when` and `unless`. Chinese has no short "unless", so there those are negated.
fn tests(row: &Row, siblings: &Siblings) -> Option<[String; 2]> {
    let when = joined(row.when.iter().map(|it| test(it, siblings, false)), ["，且", " and "]);
    let unless = joined(row.unless.iter().map(|it| test(it, siblings, true)), ["，且", " or "]);
    let parts = [("when", when), ("unless", unless)].into_iter();
    joined(parts.filter_map(|(start, part)| part.map(|[zh, en]| [zh, format!("{start} {en}")])), ["，且", ", "])
}

fn test(test: &Test, siblings: &Siblings, is_unless: bool) -> [String; 2] {
    let elements: Vec<&Definition> = test.elements.iter().filter_map(|id| siblings.by_id(id)).collect();
    let value = |text: &String| {
        let code = elements.iter().find_map(|element| element.codes()?.codes().iter().find(|it| it.code() == text));
        match code.filter(|code| code.zh() != text) {
            Some(code) => words(text, format!("“{}”", code.label().zh), format!("{text:?} ({})", code.en())),
            None => quoted(text),
        }
    };
    let verbs = [
        (&test.is, ["为", "不为"], "", "is"),
        (&test.starts_with, ["以", "不以"], "开头", "starts with"),
        (&test.contains, ["含有", "不含"], "", "contains"),
    ];
    let asked = verbs.into_iter().filter(|(values, ..)| !values.is_empty()).map(|(values, before, after, verb)| {
        let [zh, en] = texts(&either(values.iter().map(value)));
        [format!("{}{zh}{after}", before[usize::from(is_unless)]), format!("{verb} {en}")]
    });
    let [asked_zh, asked_en] = joined(asked, [if is_unless { "且" } else { "或" }, ", or "])
        .unwrap_or_else(|| [if is_unless { "未填写" } else { "已填写" }.to_owned(), "is given".to_owned()]);
    let names = || elements.iter().copied().map(name);
    let [mut zh, en] = texts(&either(names()));
    if is_unless && elements.len() > 1 {
        let [all, _] = texts(&list(names()));
        zh = all + "均";
    }
    [zh + &asked_zh, format!("{en} {asked_en}")]
}

fn name(element: &Definition) -> Argument {
    words(element.id(), format!("“{}”", element.zh()), format!("{} ({})", element.en(), element.id()))
}

/// Joins phrases in Chinese and English, each with its own joint. `None` if there are none.
fn joined(phrases: impl Iterator<Item = [String; 2]>, [zh_joint, en_joint]: [&str; 2]) -> Option<[String; 2]> {
    phrases.reduce(|[zh, en], [next_zh, next_en]| [zh + zh_joint + &next_zh, en + en_joint + &next_en])
}

/// The other cells of the row whose first cell is `key`. A table's first line is its heading.
fn look_up<const N: usize>(table: &'static str, key: &str) -> Option<[&'static str; N]> {
    let cells = table.lines().skip(1).find_map(|line| line.strip_prefix(key)?.strip_prefix('\t'))?;
    cells.split('\t').collect::<Vec<_>>().try_into().ok()
}
