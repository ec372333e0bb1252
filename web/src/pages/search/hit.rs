//! A hit as the page shows it: its title and a few excerpts, with the words that matched.

use moid_proto::v1::{Excerpt, ExcerptPiece, Match, Record};

use crate::html::Visit;

/// Characters of a description that has none of the words.
const OPENING: usize = 160;

pub(super) struct Hit {
    pub(super) record: Record,
    pub(super) title: Vec<ExcerptPiece>,
    /// Each with the name of its element, except a description.
    pub(super) excerpts: Vec<(Option<String>, Vec<ExcerptPiece>)>,
}

impl Hit {
    pub(super) fn of(visit: &Visit, record: Record, matches: &[Match]) -> Self {
        let mut found =
            matches.iter().find(|it| it.moid == record.moid).map(|it| it.excerpts.clone()).unwrap_or_default();
        let plain = |text: String| vec![ExcerptPiece { text, matched: false }];
        let title = visit.title(&record);
        let is_title = |it: &Excerpt| it.pieces.iter().map(|piece| piece.text.as_str()).collect::<String>() == title;
        let title =
            found.iter().position(is_title).map_or_else(|| plain(title.to_owned()), |it| found.remove(it).pieces);

        let opening = visit.text_of(&record, "description").map(|text| match text.char_indices().nth(OPENING) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text.to_owned(),
        });
        let opening = opening.filter(|_| found.iter().all(|it| it.element != "description"));
        let label = |element: &str| {
            let profiles = [&record.profile, "dc"].into_iter().filter_map(|name| visit.profile(name));
            let mut names =
                profiles.filter_map(|it| it.element(element).map(|it| visit.t(it.zh(), it.en()).to_owned()));
            names.next().unwrap_or_else(|| element.to_owned())
        };
        let found = found.into_iter().map(|it| ((it.element != "description").then(|| label(&it.element)), it.pieces));
        let excerpts = opening.map(|text| (None, plain(text))).into_iter().chain(found).collect();
        Self { record, title, excerpts }
    }
}
