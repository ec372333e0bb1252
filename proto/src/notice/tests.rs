use std::collections::BTreeSet;

use super::template::{Piece, pieces};
use super::*;
use crate::notice;
use crate::v1::Level;

const CHINESE: Audience = Audience { language: Language::Zh, face: Face::Browser };

fn places(text: &str) -> BTreeSet<&str> {
    pieces(text).filter_map(|piece| if let Piece::Place { name, .. } = piece { Some(name) } else { None }).collect()
}

fn words_of(text: &str) -> String {
    pieces(text).map(|piece| if let Piece::Words(words) = piece { words } else { "_" }).collect()
}

fn is_chinese(character: char) -> bool {
    ('\u{4E00}'..='\u{9FFF}').contains(&character)
}

#[test]
fn every_code_has_both_texts_and_they_take_the_same_arguments() {
    for entry in Entry::all() {
        let code = entry.code;
        // The form of a reason in google.rpc.ErrorInfo.
        assert!((3..=63).contains(&code.len()), "{code}");
        assert!(code.bytes().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_')), "{code}");
        assert_eq!(Entry::find(code).map(|found| found.code), Some(code));
        for texts in Face::ALL.into_iter().filter_map(|face| entry.advice(face)).chain([entry.texts]) {
            assert!(!texts.en.is_empty() && !texts.zh.is_empty(), "{code} lacks a text");
            assert_eq!(places(texts.en), places(texts.zh), "{code}");
            let has_prose = words_of(texts.en).contains(|letter: char| letter.is_ascii_lowercase());
            assert!(!has_prose || texts.zh.contains(is_chinese), "{code} is not translated");
        }
    }
}

#[test]
fn a_flag_or_a_command_is_advice_for_the_command_line() {
    // What only the command line ever says is free to name them.
    let is_operators = |area: &str| area.starts_with("command") || area.starts_with("operat");
    for entry in Entry::all().iter().filter(|entry| !is_operators(entry.area)) {
        for texts in entry.advice(Face::Browser).into_iter().chain([entry.texts]) {
            for text in [texts.en, texts.zh] {
                assert!(!text.contains("--") && !text.contains("`moid "), "{}: {text}", entry.code);
            }
        }
    }
}

#[test]
fn a_frame_keeps_the_code_of_what_it_frames() {
    let notice = notice!(NEAREST_ANCESTOR, nearest = "A", message = notice!(NOT_FOUND, name = "A.B"));
    assert!(codes::NOT_FOUND.is(&notice));
    assert_eq!((notice.argument("name"), notice.argument("nearest")), (Some("A.B"), Some("A")));
    assert_eq!(notice.to_string(), "A.B was not found; the nearest ancestor is A");
    assert_eq!(CHINESE.text(&notice), "未找到 A.B；最近的上级是 A");
}

#[test]
fn input_stays_input() {
    let notice = Notice::from(format!("{{choices}}\n{}", "长".repeat(100)).parse::<Level>().unwrap_err());
    let start = format!("{{choices}}\\n{}", "长".repeat(50));
    assert!(notice.to_string().starts_with(&format!("\"{start}\"... is not a level; use one of: public, domestic")));
    assert!(CHINESE.text(&notice).starts_with(&format!("“{start}……”不是有效的级别")), "{}", CHINESE.text(&notice));
}

#[test]
fn a_notice_of_a_later_release_keeps_its_own_text() {
    let unknown = Notice { code: "FROM_THE_FUTURE".into(), text: "as it was sent".into(), ..Notice::default() };
    assert_eq!(CHINESE.text(&unknown), "as it was sent");
    assert_eq!(CHINESE.text(&Notice { code: "NOT_FOUND".into(), ..unknown }), "as it was sent");
}

#[test]
fn the_language_is_the_one_with_the_greatest_weight() {
    assert_eq!(Language::preferred("fr, en;q=0.5, zh-Hans-CN;q=0.8"), Some(Language::Zh));
    assert_eq!(Language::preferred("EN-gb, zh"), Some(Language::En));
    assert_eq!(Language::preferred("zh;q=0, fr"), None);
    assert_eq!(Language::from_tag("zh_CN.UTF-8"), Some(Language::Zh));
}
