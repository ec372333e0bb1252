//! Forms: labels down a column, with each value beside its label. A form is read as a table turned on its side.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{Cell, Cells, asides, hints, results};
use crate::check::marks;
use crate::read::Setting;
use crate::spelling::key;

/// What the first row of a form may call its columns of labels, and those that hold no values.
const LABEL_CAPTIONS: &str =
    "项目 项 字段 字段名 字段名称 元素 元素名称 元数据项 数据项 属性 栏目 field element item key property";
const HINT_CAPTIONS: &str =
    "说明 备注 填写说明 填表说明 填写要求 示例 样例 要求 是否必填 必填 约束 note notes hint example";

#[derive(Debug, Clone, Default)]
pub(super) struct Form {
    pub(super) label_column: usize,
    /// For each heading, the row and column of its label.
    pub(super) labels: Vec<(u64, usize)>,
    /// Most forms have one record. Others have one in each column.
    pub(super) records: Vec<Record>,
    /// The columns that only say how to fill it in.
    pub(super) hint_columns: BTreeSet<usize>,
    /// The last row that was looked at.
    pub(super) end: u64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Record {
    /// One for each heading.
    pub(super) cells: Vec<Cell>,
    /// The row and column of each.
    pub(super) places: Vec<(u64, usize)>,
}

fn listed(list: &str, text: &str) -> bool {
    let text = key(text);
    list.split(' ').any(|entry| entry == text)
}

fn filled(cells: &[Cell], from: usize) -> impl Iterator<Item = (usize, &Cell)> {
    cells.iter().enumerate().skip(from).filter(|(_, cell)| !cell.text.is_empty())
}

impl Form {
    /// A form and its labels, if more of them are known down a column than the `across` of the best row.
    pub(super) fn find(sample: &[Cells], across: usize, setting: &Setting) -> Option<(Self, Vec<String>)> {
        let rows: Vec<_> = sample.iter().filter_map(|row| Some((row.number, row.cells.as_deref().ok()?))).collect();
        let (label_column, known) = (0..3)
            .rev()
            .filter_map(|column| Some((column, known_down(&rows, column, setting)?)))
            .max_by_key(|(_, known)| *known)?;
        if known <= across {
            return None;
        }
        let label = |cells: &[Cell]| cells.get(label_column).map(|cell| cell.text.clone()).unwrap_or_default();
        // Under a row of headings, `A1` and `A2` number the records, though a profile has elements of those names.
        let known_labels = rows.iter().take(30).map(|(_, cells)| label(cells)).filter(|label| setting.knows(label));
        let numbered: HashSet<_> = known_labels.filter(|label| label.ends_with(|c: char| c.is_ascii_digit())).collect();
        if across > 1 && known.saturating_sub(numbered.len()) <= across {
            return None;
        }
        let first_known = rows.iter().position(|(_, cells)| setting.knows(&label(cells)))?;
        let captions = rows[..first_known].iter().rposition(|(_, cells)| listed(LABEL_CAPTIONS, &label(cells)));
        let hints = captions.into_iter().flat_map(|index| filled(rows[index].1, label_column + 2));
        let mut hint_columns = columns_of_hints(&rows[first_known..], label_column);
        hint_columns.extend(hints.filter(|(_, cell)| listed(HINT_CAPTIONS, &cell.text)).map(|(column, _)| column));

        let mut fields: Vec<Field> = Vec::new();
        for (number, cells) in &rows[captions.map_or(0, |index| index + 1)..] {
            let mut rest = filled(cells, label_column).filter(|(column, _)| !hint_columns.contains(column)).peekable();
            let is_alone = filled(cells, 0).count() == 1;
            let own = label(cells);
            let is_label = setting.knows(&own) || results::is_heading(&own);
            if own.is_empty() {
                // Another value under a label that is merged down.
                let Some(above) =
                    fields.last().filter(|above| above.place.0 + 1 == *number && !asides::is_remark(cells))
                else {
                    continue;
                };
                let is_beside =
                    |(column, _): &(usize, &Cell)| above.values.first().is_some_and(|first| first.0 == *column);
                if !rest.peek().is_some_and(is_beside) {
                    continue;
                }
                fields.push(Field { label: above.label.clone(), place: (*number, label_column), values: Vec::new() });
            } else if !is_label && (is_alone || asides::is_remark(cells)) {
                continue;
            }
            // A row may go on with further labels, each with its value.
            let count = filled(cells, label_column).count();
            for (column, cell) in rest {
                let follows_value =
                    fields.last().is_some_and(|field| !field.values.is_empty() || column > field.place.1 + 1);
                let is_next_label =
                    follows_value && (setting.knows(&cell.text) || cell.text.ends_with([':', '：']) && count > 2);
                match fields.last_mut() {
                    Some(field) if column != label_column && !is_next_label => field.values.push((column, cell)),
                    _ => fields.push(Field { label: cell.text.clone(), place: (*number, column), values: Vec::new() }),
                }
            }
        }
        let records = records(&mut fields, label_column);
        let labels = fields.iter().map(|field| field.place).collect();
        let form = Self { label_column, labels, records, hint_columns, end: 0 };
        Some((form, fields.into_iter().map(|field| field.label).collect()))
    }

    pub(super) fn has_row(&self, number: u64) -> bool {
        self.labels.iter().any(|(row, _)| *row == number)
    }
}

struct Field<'a> {
    label: String,
    place: (u64, usize),
    values: Vec<(usize, &'a Cell)>,
}

/// The columns in which at least half of the texts are hints. One with a security mark is read all the same.
fn columns_of_hints(rows: &[(u64, &[Cell])], label_column: usize) -> BTreeSet<usize> {
    let mut columns: BTreeMap<usize, Vec<&str>> = BTreeMap::new();
    for (column, cell) in rows.iter().flat_map(|(_, cells)| filled(cells, label_column + 1)) {
        columns.entry(column).or_default().push(&cell.text);
    }
    // A form that is half filled in may still have its hints where the values go.
    if columns.len() < 2 {
        return BTreeSet::new();
    }
    columns.retain(|_, texts| {
        let count = texts.iter().filter(|text| hints::is_hint(text)).count();
        let is_marked = texts.iter().any(|text| !hints::is_hint(text) && marks::has_plain_mark(text));
        count > 1 && count * 2 >= texts.len() && !is_marked
    });
    columns.into_keys().collect()
}

/// How many different labels of a column are known, if it can be a column of labels.
fn known_down(rows: &[(u64, &[Cell])], column: usize, setting: &Setting) -> Option<usize> {
    let pairs = rows.iter().filter_map(|(_, cells)| {
        let label = cells.get(column).filter(|cell| !cell.text.is_empty() && !results::is_heading(&cell.text))?;
        Some((&label.text, filled(cells, column + 1).next()?.1))
    });
    let pairs: Vec<_> = pairs.take(30).collect();
    let known: Vec<_> = pairs.iter().filter(|(label, _)| setting.knows(label)).collect();
    // Two known names side by side are a row of headings.
    if setting.knows(&known.first()?.1.text) {
        return None;
    }
    let different = known.iter().map(|(label, _)| key(label)).collect::<HashSet<_>>().len();
    let is_enough = if different > 2 {
        known.len() * 3 >= pairs.len()
    } else {
        different == 2 && pairs.len() <= 3 && known.iter().all(|(_, value)| !setting.knows(&value.text))
    };
    is_enough.then_some(different)
}

/// Where most labels have several values, each column is a record.
fn records(fields: &mut Vec<Field>, label_column: usize) -> Vec<Record> {
    let mut columns: Vec<_> = fields.iter().flat_map(|field| field.values.iter().map(|(column, _)| *column)).collect();
    columns.sort_unstable();
    columns.dedup();
    let has_one_label_a_row = fields.iter().all(|field| field.place.1 == label_column);
    let has_several = fields.iter().filter(|field| field.values.len() > 1).count() * 2
        > fields.iter().filter(|field| !field.values.is_empty()).count();
    if has_one_label_a_row && has_several {
        let record = |column: &usize| Record {
            cells: fields
                .iter()
                .map(|field| {
                    field
                        .values
                        .iter()
                        .find(|(at, _)| at == column)
                        .map(|(_, cell)| (*cell).clone())
                        .unwrap_or_default()
                })
                .collect(),
            places: fields.iter().map(|field| (field.place.0, *column)).collect(),
        };
        return columns.iter().map(record).collect();
    }
    // In "名称, 甲, 库房, 乙" the third cell is a label too, though none that the profile knows.
    let mut index = 0;
    while let Some(field) = fields.get_mut(index) {
        if field.values.len() > 2 {
            let mut values = field.values.split_off(1);
            let (column, label) = values.remove(0);
            let next = Field { label: label.text.clone(), place: (field.place.0, column), values };
            fields.insert(index + 1, next);
        }
        index += 1;
    }
    let mut record = Record::default();
    for Field { place, values, .. } in fields.iter() {
        let (column, cell) =
            values.first().map_or((place.1 + 1, Cell::default()), |(column, cell)| (*column, (*cell).clone()));
        record.cells.push(cell);
        record.places.push((place.0, column));
    }
    // A last label without a value, or a remark beside a value: it stays, closed, under the name of its place.
    let strays: Vec<_> = fields.iter().filter_map(|field| Some((field.place.0, *field.values.get(1)?))).collect();
    for (number, (column, cell)) in strays {
        fields.push(Field { label: String::new(), place: (number, column), values: Vec::new() });
        record.cells.push(cell.clone());
        record.places.push((number, column));
    }
    vec![record]
}
