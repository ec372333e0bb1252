//! One record's XML as a tree. Names are local names, compared in any case.

#[derive(Debug, Default)]
pub(in crate::read) struct Node {
    pub(in crate::read) name: String,
    pub(in crate::read) namespace: String,
    /// Qualified names and values, without namespace declarations.
    pub(in crate::read) attributes: Vec<(String, String)>,
    /// The `xml:lang` in force, or empty.
    pub(in crate::read) language: String,
    pub(in crate::read) children: Vec<Node>,
    pub(super) text: String,
    /// The content of a `<?moid ...?>` instruction directly inside.
    pub(super) instruction: Option<String>,
}

impl Node {
    pub(in crate::read) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(in crate::read) fn text(&self) -> &str {
        self.text.trim()
    }

    /// The value of the attribute with this local name, or empty.
    pub(in crate::read) fn attribute(&self, name: &str) -> &str {
        let named = |key: &str| key.rsplit(':').next().is_some_and(|local| local.eq_ignore_ascii_case(name));
        self.attributes.iter().find(|(key, _)| named(key)).map_or("", |(_, value)| value.trim())
    }

    pub(in crate::read) fn child(&self, name: &str) -> Option<&Node> {
        self.children.iter().find(|child| child.is(name))
    }

    /// The text of the first child of that name, or empty.
    pub(in crate::read) fn text_of(&self, name: &str) -> &str {
        self.child(name).map_or("", Node::text)
    }

    /// The nodes at a path such as `citation/*/title`.
    pub(in crate::read) fn select(&self, path: &str) -> Vec<&Node> {
        path.split('/').fold(vec![self], |nodes, step| {
            nodes.iter().flat_map(|node| &node.children).filter(|child| step == "*" || child.is(step)).collect()
        })
    }

    /// The outermost nodes of that name at any depth, in document order.
    pub(in crate::read) fn find(&self, name: &str) -> Vec<&Node> {
        self.children.iter().flat_map(|child| if child.is(name) { vec![child] } else { child.find(name) }).collect()
    }

    pub(in crate::read) fn is_dublin_core(&self) -> bool {
        // A prefix that was never declared stands in for its namespace.
        ["purl.org/dc/elements", "purl.org/dc/terms"].iter().any(|known| self.namespace.contains(known))
            || ["dc", "dct", "dcterms"].contains(&self.namespace.as_str())
    }
}
