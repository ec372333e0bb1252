//! Shapes: small patterns for codes that no list holds. Matching never backtracks, whatever a profile says.

pub(crate) const LEGEND: &str = " (# is a digit, @ a letter, ? either, + more of the same, * anything)";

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
    use super::fits;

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
        }
        assert!(fits("*", &"x".repeat(127)) && !fits("*", &"x".repeat(128)));
    }
}
