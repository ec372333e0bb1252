//! Whether a creator is a person or an organisation. Dublin Core does not say, so the name has to.

use crate::translation::has_chinese;

const WORDS: &str = include_str!("../../tables/organisation-words.txt");

/// Whether the text has the form of a person's name, or of several, and no word of an organisation's.
pub(super) fn is_person(name: &str) -> bool {
    let listed = || WORDS.lines().skip(1).flat_map(str::split_whitespace);
    // An affiliation in brackets follows a person too.
    let name = name.split(['(', '（']).next().unwrap_or_default().trim();
    if name.contains(|c: char| c.is_numeric()) {
        return false;
    } else if has_chinese(name) {
        let is_name = |part: &str| {
            let length = part.chars().count();
            (length <= 3 || part.contains('·')) && !listed().any(|word| part.ends_with(word))
        };
        return name.split(['、', '，', ',', '；', ';', ' ']).all(is_name);
    }
    let words: Vec<&str> = name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let is_acronym = |word: &str| word.chars().count() > 2 && word.chars().all(char::is_uppercase);
    let is_listed = |word: String| listed().any(|it| it == word);
    // In "WANG Fang" and "WANG, Fang" the capitals are a family name.
    let skipped = usize::from(words.len() == 2);
    words.len() > 1
        && !words.iter().any(|word| is_listed(word.to_lowercase()))
        && !words.iter().skip(skipped).any(|word| is_acronym(word))
}
