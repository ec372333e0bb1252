//! Two texts, with the words marked in which they differ. Chinese has no spaces, so each of its characters is a word.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use askama::Template;
use similar::algorithms::{Capture, myers};

/// After this, a page's long texts are marked as changed from their first difference to their last.
const PATIENCE: Duration = Duration::from_millis(500);
/// So few words are compared in full however late it is, until the squares of their numbers add up to this.
const FEW_WORDS: usize = 400;
const SHORT_WORK: usize = 2_000_000;
/// The characters that are kept on each side of a change.
const CONTEXT: usize = 60;

/// Compares the texts of one page, which share its time.
pub(crate) struct Comparer {
    deadline: Instant,
    short_work: AtomicUsize,
}

/// One side of a comparison. Write it in a template as `{{ marked|safe }}`.
#[derive(Template)]
#[template(path = "parts/marked.html")]
pub(crate) struct Marked {
    parts: Vec<Part>,
}

enum Part {
    Same(String),
    Changed(String),
    /// The middle of a long passage that did not change.
    Skipped,
}

/// The words that both texts have, by their places in the old and the new.
type Passage = [Range<usize>; 2];

impl Comparer {
    pub(crate) fn new() -> Self {
        Self { deadline: Instant::now() + PATIENCE, short_work: AtomicUsize::new(0) }
    }

    /// Texts that have little in common are left unmarked, as all of them changed.
    pub(crate) fn mark(&self, old: &str, new: &str) -> (Marked, Marked) {
        let (old_words, new_words) = (words(old), words(new));
        let shared = self.shared(&old_words, &new_words);
        let shared_bytes: usize = shared.iter().flat_map(|[it, _]| &old_words[it.clone()]).map(|it| it.len()).sum();
        if old == new || shared_bytes * 3 < old.len().min(new.len()).max(1) {
            return (Marked::plain(old.to_owned()), Marked::plain(new.to_owned()));
        }
        let side = |words: &[&str], side: usize| Marked::of(words, shared.iter().map(|it| it[side].clone()));
        (side(&old_words, 0), side(&new_words, 1))
    }

    fn shared(&self, old: &[&str], new: &[&str]) -> Vec<Passage> {
        let words = old.len() + new.len();
        let is_short = words <= FEW_WORDS && self.short_work.fetch_add(words * words, Ordering::Relaxed) < SHORT_WORK;
        let (mut steps, deadline) = (Capture::new(), (!is_short).then_some(self.deadline));
        let Ok(()) = myers::diff_deadline(&mut steps, old, 0..old.len(), new, 0..new.len(), deadline);
        let mut shared: Vec<Passage> = Vec::new();
        for step in steps.ops().iter().filter(|step| step.tag() == similar::DiffTag::Equal) {
            let (in_old, in_new) = (step.old_range(), step.new_range());
            match shared.last_mut() {
                Some([a, b]) if (a.end, b.end) == (in_old.start, in_new.start) => {
                    (a.end, b.end) = (in_old.end, in_new.end)
                }
                _ => shared.push([in_old, in_new]),
            }
        }
        // A lone space or character between two changes is chance, and would only break the mark up.
        shared.retain(|[a, b]| {
            let is_at_an_end = (a.start, b.start) == (0, 0) || (a.end, b.end) == (old.len(), new.len());
            is_at_an_end || a.len() > 1 || old[a.clone()].iter().any(|word| word.chars().nth(1).is_some())
        });
        shared
    }
}

impl Marked {
    pub(crate) fn plain(text: String) -> Self {
        Self { parts: vec![Part::Same(text)] }
    }

    fn of(words: &[&str], shared: impl Iterator<Item = Range<usize>>) -> Self {
        let (mut parts, mut done) = (Vec::new(), 0);
        for passage in shared.chain(std::iter::once(words.len()..words.len())) {
            if done < passage.start {
                parts.push(Part::Changed(words[done..passage.start].concat()));
            }
            done = passage.end;
            let same = &words[passage];
            let (head, tail) = (within_context(same.iter()), within_context(same.iter().rev()));
            if same.len() > 2 * (head + tail) {
                let (head, tail) = (same[..head].concat(), same[same.len() - tail..].concat());
                parts.extend([Part::Same(head), Part::Skipped, Part::Same(tail)]);
            } else {
                parts.push(Part::Same(same.concat()));
            }
        }
        Self { parts }
    }
}

/// How many of the words it takes to give context.
fn within_context<'w>(words: impl Iterator<Item = &'w &'w str>) -> usize {
    let mut characters = 0;
    let is_needed = |word: &&&str| {
        let before = characters;
        characters += word.chars().count();
        before < CONTEXT
    };
    words.take_while(is_needed).count()
}

/// Runs of letters and digits in the scripts that have spaces, and every other character by itself.
fn words(text: &str) -> Vec<&str> {
    let is_in_word = |character: char| character.is_alphanumeric() && character < '\u{2E80}';
    let (mut words, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = rest.find(|it| !is_in_word(it)).unwrap_or(rest.len()).max(first.len_utf8());
        words.push(&rest[..length]);
        rest = &rest[length..];
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked(old: &str, new: &str) -> [String; 2] {
        let (old, new) = Comparer::new().mark(old, new);
        [old.to_string(), new.to_string()]
    }

    #[test]
    fn whole_words_are_marked_and_chinese_characters() {
        assert_eq!(marked("mean air <b>", "means air <b>")[1], "<mark>means</mark> air &#60;b&#62;");
        assert_eq!(marked("逐日平均气温", "逐日最高气温"), ["逐日<mark>平均</mark>气温", "逐日<mark>最高</mark>气温"]);
        assert_eq!(marked("rain", "气温"), ["rain", "气温"]);
    }

    #[test]
    fn a_late_comparison_still_keeps_both_ends() {
        let text = |middle: &str| format!("{0}{middle}{0}", "雨".repeat(300));
        let (_, new) =
            Comparer { deadline: Instant::now(), ..Comparer::new() }.mark(&text("甲同同乙"), &text("丙同同丁"));
        assert!(new.to_string().contains("雨<mark>丙同同丁</mark>雨"), "{new}");
    }
}
