//! Short ways to make metadata.

use crate::v1::{Element, Value};

impl Element {
    /// An element with the given values.
    pub fn new(name: impl Into<String>, values: Vec<Value>) -> Self {
        Self { name: name.into(), values }
    }

    /// An element with one text value.
    pub fn text(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self::new(name, vec![Value::text(text)])
    }
}

impl Value {
    /// Text with no language.
    pub fn text(text: impl Into<String>) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    /// A value made of further elements.
    pub fn nested(elements: Vec<Element>) -> Self {
        Self { elements, ..Self::default() }
    }
}
