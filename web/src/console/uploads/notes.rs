//! What the reader says about a file. A few notes of each code are kept, so that no flood of one kind hides a
//! security mark.

use moid_proto::notice::{Entry, codes};
use moid_proto::{Notice, notice};

const OF_A_CODE: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Topic {
    Marks,
    LeftOut,
    Other,
}

/// For each code its first notes, and how many more there were.
#[derive(Default)]
pub(super) struct Notes(Vec<(Vec<Notice>, usize)>);

impl Notes {
    pub(super) fn add(&mut self, notes: Vec<Notice>) {
        for note in notes {
            match self.0.iter_mut().find(|(kept, _)| kept[0].code == note.code) {
                Some((kept, _)) if kept.len() < OF_A_CODE => kept.push(note),
                Some((_, more)) => *more += 1,
                None => self.0.push((vec![note], 0)),
            }
        }
    }

    pub(super) fn has(&self, code: &Entry) -> bool {
        self.0.iter().any(|(kept, _)| code.is(&kept[0]))
    }

    pub(super) fn on(&self, topic: Topic) -> Vec<Notice> {
        let groups = self.0.iter().filter(|(kept, _)| Topic::of(&kept[0]) == topic);
        let rest = |count: usize| (count > 0).then(|| notice!(AND_MORE, count));
        groups.flat_map(|(kept, more)| kept.iter().cloned().chain(rest(*more))).collect()
    }
}

impl Topic {
    fn of(note: &Notice) -> Self {
        let marks = [codes::MARK_SETS_LEVEL, codes::LEVEL_ABOVE_HEADINGS, codes::COLUMN_SETS_LEVEL];
        let left_out = [
            codes::ROW_LEFT_OUT,
            codes::ROW_LEFT_OUT_EARLIER,
            codes::ROW_ABOVE_HEADINGS,
            codes::ROW_REPEATS_HEADINGS,
            codes::ROW_IS_TOTAL,
            codes::ROW_IS_REMARK,
            codes::ROW_IS_MARK,
            codes::SERVICE_COLUMNS_LEFT_OUT,
            codes::SHEET_HIDDEN,
            codes::SHEET_HAS_OTHER_HEADINGS,
        ];
        if marks.iter().any(|code| code.is(note)) {
            Self::Marks
        } else if left_out.iter().any(|code| code.is(note)) {
            Self::LeftOut
        } else {
            Self::Other
        }
    }
}
