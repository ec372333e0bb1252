//! The rows of a list. A cell is made of typed parts and holds no markup, so that a user's text stays text on the page
//! and in the export.

use crate::console::staff::Staff;

/// One cell for each column.
pub(in crate::console) struct Row {
    /// The ID of its element on the page; empty for none.
    pub(super) id: String,
    pub(super) cells: Vec<Cell>,
}

/// Parts side by side. Those with no text are left out.
#[derive(Default)]
pub(in crate::console) struct Cell {
    pub(super) parts: Vec<Part>,
    /// Its class on the page.
    pub(super) class: &'static str,
}

pub(super) enum Part {
    Text(String),
    /// The text, and where it leads.
    Link(String, String),
    Button(String, String),
    /// The text, and `good`, `warn`, `bad` or nothing.
    Badge(String, &'static str),
    /// On a line of its own, in small print.
    Note(String),
    /// An identifier on a line of its own.
    Code(String),
    /// A box to tick: its name for screen readers, and the value that it gives the field `pick` of the form `picks`.
    Pick(String, String),
}

impl Staff {
    /// The name of an organisation, without its code. Empty if it has no other name, or the visitor may not know it.
    pub(in crate::console) fn unit_name(&self, code: &str) -> String {
        self.organisation_name(code, &self.node_arc()).unwrap_or_default()
    }
}

impl Row {
    pub(in crate::console) fn new(cells: impl Into<Vec<Cell>>) -> Self {
        Self { id: String::new(), cells: cells.into() }
    }

    pub(in crate::console) fn with_id(self, id: String) -> Self {
        Self { id, ..self }
    }
}

impl Cell {
    pub(in crate::console) fn of(text: impl Into<String>) -> Self {
        Self::default().text(text)
    }

    /// An organisation's name, with its code below it.
    pub(in crate::console) fn organisation(staff: &Staff, code: &str) -> Self {
        match staff.unit_name(code) {
            name if name.is_empty() => Self::of(code),
            name => Self::of(name).code(code),
        }
    }

    /// The cell that names its row. On a phone it has a line of its own, and no label.
    pub(in crate::console) fn lead() -> Self {
        Self { class: "lead-cell", ..Self::default() }
    }

    /// Keeps it on one line, as for a date.
    pub(in crate::console) fn unbroken(self) -> Self {
        Self { class: "nowrap", ..self }
    }

    pub(in crate::console) fn text(self, text: impl Into<String>) -> Self {
        self.with(Part::Text(text.into()))
    }

    pub(in crate::console) fn link(self, text: impl Into<String>, link: String) -> Self {
        self.with(Part::Link(text.into(), link))
    }

    /// A link that looks like a button.
    pub(in crate::console) fn button(self, text: impl Into<String>, link: String) -> Self {
        self.with(Part::Button(text.into(), link))
    }

    pub(in crate::console) fn badge(self, text: impl Into<String>, tone: &'static str) -> Self {
        self.with(Part::Badge(text.into(), tone))
    }

    pub(in crate::console) fn note(self, text: impl Into<String>) -> Self {
        self.with(Part::Note(text.into()))
    }

    pub(in crate::console) fn code(self, text: impl Into<String>) -> Self {
        self.with(Part::Code(text.into()))
    }

    pub(in crate::console) fn pick(self, name: impl Into<String>, value: String) -> Self {
        self.with(Part::Pick(name.into(), value))
    }

    /// As an export has it.
    pub(super) fn plain(&self) -> String {
        self.parts.iter().filter(|part| !matches!(part, Part::Pick(..))).map(Part::text).collect::<Vec<_>>().join(" ")
    }

    fn with(mut self, part: Part) -> Self {
        if !part.text().is_empty() {
            self.parts.push(part);
        }
        self
    }
}

impl Part {
    fn text(&self) -> &str {
        let (Self::Text(text)
        | Self::Link(text, _)
        | Self::Button(text, _)
        | Self::Badge(text, _)
        | Self::Pick(text, _)
        | Self::Note(text)
        | Self::Code(text)) = self;
        text
    }
}
