//! Where the boxes and arrows of a provenance drawing go. Each record has a row of its own, below every record that
//! leads to it, and is indented past all lines that reach or pass that row. So no arrow can run behind a box, and the
//! drawing needs no more width than a phone has.
//!
//! Lengths are sixteenths of an em, and `pages.css` gives the boxes the same.

pub(super) const BOX: i32 = 64;
pub(super) const ROW: i32 = BOX + 18;
pub(super) const INDENT: i32 = 28;
/// A deeper box would be too narrow on a phone.
pub(super) const DEEPEST: i32 = 5;
/// A line leaves a box this far from its left edge.
const INSET: i32 = 12;
const CORNER: i32 = 6;

/// The record that is nearer to the first, and the one that it leads to.
pub(super) type Edge = (usize, usize);

pub(super) struct Layout {
    /// Each record with its indent, from the top.
    pub(super) rows: Vec<(usize, i32)>,
    /// In the order of painting. An edge that closes a circle has none.
    pub(super) lines: Vec<Line>,
}

/// It runs down from the near box, and then right to the far one, unless that is straight below.
pub(super) struct Line {
    pub(super) edge: Edge,
    start: (i32, i32),
    end: (i32, i32),
}

impl Layout {
    /// Of record 0 and those of `count` that the edges lead to.
    pub(super) fn of(count: usize, edges: &[Edge]) -> Self {
        let mut order = Vec::new();
        visit(0, edges, &mut vec![false; count], &mut order);
        order.reverse();
        let row_of = |record: usize| order.iter().position(|it| *it == record);
        let spans = edges.iter().filter_map(|(near, far)| Some((row_of(*near)?, row_of(*far)?)));
        let spans: Vec<(usize, usize)> = spans.filter(|(near, far)| near < far).collect();
        let (mut indents, mut lines) = (Vec::<i32>::new(), Vec::new());
        for row in 0..order.len() {
            let top = row as i32 * ROW;
            let line = |near: usize, indent: i32, end| {
                let start = (indent * INDENT + INSET, near as i32 * ROW + BOX);
                Line { edge: (order[near], order[row]), start, end }
            };
            let mut entering: Vec<usize> = spans.iter().filter(|span| span.1 == row).map(|span| span.0).collect();
            if let [near] = entering[..]
                && near + 1 == row
                && spans.iter().filter(|span| span.0 == near).count() == 1
            {
                // A chain goes straight down, and takes no width.
                lines.push(line(near, indents[near], (indents[near] * INDENT + INSET, top)));
                indents.push(indents[near]);
                continue;
            }
            let beside = spans.iter().filter(|(near, far)| *near < row && row <= *far);
            let indent = beside.map(|(near, _)| indents[*near] + 1).max().unwrap_or(0);
            // An outer line enters lower, so that it passes under the end of an inner one.
            entering.sort_by_key(|near| -indents[*near]);
            for (near, place) in entering.iter().zip(1..) {
                let height = BOX * place / (entering.len() as i32 + 1);
                lines.push(line(*near, indents[*near], (indent * INDENT, top + height)));
            }
            indents.push(indent);
        }
        // The gap around a line's level part is painted over the lines that it crosses, which end lower.
        lines.reverse();
        Self { rows: order.into_iter().zip(indents).collect(), lines }
    }

    pub(super) fn depth(&self) -> i32 {
        self.rows.iter().map(|(_, indent)| *indent).max().unwrap_or(0)
    }
}

/// Adds a record after all that it leads to.
fn visit(record: usize, edges: &[Edge], seen: &mut [bool], order: &mut Vec<usize>) {
    if !std::mem::replace(&mut seen[record], true) {
        for (_, far) in edges.iter().rev().filter(|(near, _)| *near == record) {
            visit(*far, edges, seen, order);
        }
        order.push(record);
    }
}

impl Line {
    pub(super) fn path(&self) -> String {
        let ((x, y), (right, bottom)) = (self.start, self.end);
        if x == right {
            return format!("M{x} {y}V{bottom}");
        }
        format!("M{x} {y}V{}q0 {CORNER} {CORNER} {CORNER}H{right}", bottom - CORNER)
    }

    /// The stretch that crosses other lines. It is cleared first, so that a crossing does not read as a junction.
    pub(super) fn gap(&self) -> Option<String> {
        let ((x, _), (right, bottom)) = (self.start, self.end);
        (right - x > INDENT).then(|| format!("M{} {bottom}H{}", x + 2 * CORNER, right - 2 * CORNER))
    }

    /// The arrow's head, at the near box or at the far one.
    pub(super) fn tip(&self, is_at_near: bool) -> String {
        let ((x, y), (right, bottom)) = (self.start, self.end);
        match (is_at_near, x == right) {
            (true, _) => format!("M{x} {y}l5 9h-10z"),
            (false, true) => format!("M{x} {bottom}l5 -9h-10z"),
            (false, false) => format!("M{right} {bottom}l-9 5v-10z"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_line_touches_a_box_that_it_passes_in_any_graph_of_four_records() {
        let pairs: Vec<Edge> = (0..16).map(|it| (it / 4, it % 4)).filter(|(near, far)| near != far).collect();
        for chosen in 0..1 << pairs.len() {
            let edges: Vec<Edge> = (0..pairs.len()).filter(|it| chosen >> it & 1 == 1).map(|it| pairs[it]).collect();
            let layout = Layout::of(4, &edges);
            assert_eq!(layout.rows[0], (0, 0));
            for line in &layout.lines {
                let passed =
                    layout.rows.iter().zip(0..).filter(|(_, row)| (line.start.1..line.end.1).contains(&(row * ROW)));
                assert!(passed.into_iter().all(|((_, indent), _)| line.start.0 < indent * INDENT), "{edges:?}");
            }
        }
    }
}
