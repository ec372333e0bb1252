//! The texts of the catalogue: `{name}` stands for an argument, `{name:?}` for one in quotes, and `{{` for a brace.

pub(crate) enum Piece<'a> {
    Words(&'a str),
    Place { name: &'a str, quoted: bool },
}

pub(crate) fn pieces(mut text: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?;
        let (piece, rest) = if text.starts_with("{{") || text.starts_with("}}") {
            (Piece::Words(&text[..1]), &text[2..])
        } else if let Some((place, rest)) = text.strip_prefix('{').and_then(|rest| rest.split_once('}')) {
            let name = place.strip_suffix(":?").unwrap_or(place);
            (Piece::Place { name, quoted: name != place }, rest)
        } else {
            let start = first.len_utf8();
            let (words, rest) = text.split_at(text[start..].find(['{', '}']).map_or(text.len(), |end| start + end));
            (Piece::Words(words), rest)
        };
        text = rest;
        Some(piece)
    })
}
