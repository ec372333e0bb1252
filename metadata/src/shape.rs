//! Shapes: small patterns for codes that no list holds. Matching never backtracks, whatever a profile says.

pub(crate) fn fits(shape: &str, text: &str) -> bool {
    let text = text.as_bytes();
    if text.len() >= u128::BITS as usize {
        return false;
    }
    // Bit n is set if the shape so far can match the first n bytes.
    let mut reached: u128 = 1;
    let mut marks = shape.bytes().peekable();
    while let Some(mark) = marks.next() {
        let repeats = mark == b'*' || marks.next_if_eq(&b'+').is_some();
        let mut next = if mark == b'*' { reached } else { 0 };
        for (position, byte) in text.iter().enumerate() {
            let from = if repeats { reached | next } else { reached };
            if from >> position & 1 == 1 && allows(mark, *byte) {
                next |= 1 << (position + 1);
            }
        }
        reached = next;
    }
    reached >> text.len() & 1 == 1
}

/// A shape in Chinese and in English, such as "1 letter, then 4 digits".
pub(crate) fn describe(shape: &str) -> [String; 2] {
    let (mut zh, mut en) = (Vec::new(), Vec::new());
    let is_literal = |mark: char| !"#@?*".contains(mark);
    let same_run = |one: &(char, bool), next: &(char, bool)| {
        if is_literal(one.0) { is_literal(next.0) && !one.1 && !next.1 } else { one.0 == next.0 }
    };
    for run in marks(shape).chunk_by(same_run) {
        let (count, repeats) = (run.len(), run.iter().any(|(_, repeats)| *repeats));
        let (least_zh, least_en) = if repeats { ("至少 ", "at least ") } else { ("", "") };
        let counted = |unit: &str, one: &str, many: &str| {
            (format!("{least_zh}{count} {unit}"), format!("{least_en}{count} {}", if count == 1 { one } else { many }))
        };
        let literal = run.iter().map(|(mark, _)| mark.to_ascii_uppercase()).collect::<String>();
        let (run_zh, run_en) = match run[0].0 {
            '#' => counted("位数字", "digit", "digits"),
            '@' => counted("个字母", "letter", "letters"),
            '?' => counted("个字母或数字", "letter or digit", "letters or digits"),
            '*' => ("任意字符（可省略）".to_owned(), "any characters or none".to_owned()),
            _ if repeats => (format!("至少 1 个“{literal}”"), format!("at least 1 {literal:?}")),
            _ => (format!("“{literal}”"), format!("{literal:?}")),
        };
        zh.push(run_zh);
        en.push(run_en);
    }
    let follow = |start: String, next: String| {
        let space = if next.starts_with(|first: char| first.is_ascii_digit()) { " " } else { "" };
        format!("{start}，后接{space}{next}")
    };
    [zh.into_iter().reduce(follow).unwrap_or_default(), en.join(", then ")]
}

/// A text that fits a shape.
pub(crate) fn example(shape: &str) -> String {
    let mut digits = ('1'..='9').cycle();
    let fill = |(mark, _)| match mark {
        '#' => digits.next().unwrap_or('0'),
        '@' | '?' | '*' => 'A',
        literal => char::to_ascii_uppercase(&literal),
    };
    marks(shape).into_iter().map(fill).collect()
}

/// Each mark, and whether a `+` repeats it.
fn marks(shape: &str) -> Vec<(char, bool)> {
    let (mut marks, mut characters) = (Vec::new(), shape.chars().peekable());
    while let Some(mark) = characters.next() {
        marks.push((mark, mark != '*' && characters.next_if_eq(&'+').is_some()));
    }
    marks
}

fn allows(mark: u8, byte: u8) -> bool {
    match mark {
        b'#' => byte.is_ascii_digit(),
        b'@' => byte.is_ascii_alphabetic(),
        b'?' => byte.is_ascii_alphanumeric(),
        b'*' => true,
        literal => literal.eq_ignore_ascii_case(&byte),
    }
}

#[cfg(test)]
mod tests {
    use super::{example, fits};

    #[test]
    fn a_shape_matches_the_whole_text() {
        for (shape, good, bad) in [
            ("#####", "54738", "5473"),
            ("#+F#", "0001F2", "F2"),
            ("@##_#+", "F04_12", "F04_"),
            ("K##-?+-?+", "K01-A-02", "K01-A-02-"),
            ("#*", "3", "A3"),
            ("*_#", "a_b_1", "a_b_"),
        ] {
            assert!(fits(shape, good) && !fits(shape, bad), "{shape}");
            assert!(fits(shape, &example(shape)), "{shape}");
        }
        assert!(fits("*", &"x".repeat(127)) && !fits("*", &"x".repeat(128)));
    }
}
