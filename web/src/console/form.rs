//! What a browser sent, in a form or a query, and the controls that show it again.

use std::str::FromStr;

use askama::Template;
use axum::body::{Body, to_bytes};
use moid_proto::{Kind, Refusal, notice};

const FIELDS: usize = 20_000;
/// What the fields that the console itself checks are called in Chinese.
const LABELS: &[(&str, &str)] = &[
    ("csrf", "防伪标记"),
    ("disclosure", "可见范围"),
    ("do", "操作"),
    ("element", "元素"),
    ("file", "文件"),
    ("format", "格式"),
    ("from", "起始位置"),
    ("last_day", "有效期至"),
    ("kind", "类型"),
    ("level", "级别"),
    ("on_conflict", "双方都有改动时"),
    ("outcome", "结果"),
    ("page", "页码"),
    ("passthrough", "后缀透传"),
    ("profile", "元数据方案"),
    ("rights", "权限"),
    ("scope", "范围"),
    ("state", "状态"),
    ("status", "状态"),
    ("to", "要还原到的版本"),
    ("under", "前缀"),
    ("version", "版本"),
];

/// Values and their names, for a list to choose from.
pub(super) type Choices = Vec<(String, String)>;

#[derive(Clone, Default)]
pub(super) struct Form(pub(super) Vec<(String, String)>);

/// A labelled control. Write it in a template as `{{ form.input("name", label).required()|safe }}`.
#[derive(Template, Default)]
#[template(path = "console/input.html")]
pub(super) struct Input {
    name: String,
    label: String,
    value: String,
    hint: String,
    /// A type of `input`, or `textarea` or `select`.
    kind: &'static str,
    is_required: bool,
    has_focus: bool,
    /// Its `autocomplete`, if it has one.
    completion: &'static str,
    choices: Choices,
    errors: Vec<String>,
    /// The start of its ID, where another form of the page has a field of the same name.
    form_name: String,
}

impl Form {
    pub(super) fn of(pairs: &[(&str, &str)]) -> Self {
        Self(pairs.iter().map(|(name, value)| ((*name).to_owned(), (*value).to_owned())).collect())
    }

    pub(super) fn parse(bytes: &[u8]) -> Self {
        // Browsers send every line break as CR LF.
        let pairs = form_urlencoded::parse(bytes).map(|(name, value)| (name.into(), value.replace("\r\n", "\n")));
        Self(pairs.take(FIELDS + 1).collect())
    }

    pub(super) async fn read(body: Body, most_bytes: usize) -> Result<Self, Refusal> {
        let form = to_bytes(body, most_bytes).await.ok().map(|bytes| Self::parse(&bytes));
        form.filter(|form| form.0.len() <= FIELDS)
            .ok_or_else(|| Kind::TooLarge.because(notice!(FORM_TOO_LARGE, bytes = most_bytes, fields = FIELDS)))
    }

    /// A field's value, trimmed; empty if it is absent.
    pub(super) fn get(&self, name: &str) -> &str {
        self.0.iter().find(|(key, _)| key == name).map_or("", |(_, value)| value.trim())
    }

    pub(super) fn text(&self, name: &str) -> String {
        self.get(name).to_owned()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        !self.get(name).is_empty()
    }

    /// Whether any of the fields of this name has the value.
    pub(super) fn holds(&self, name: &str, value: &str) -> bool {
        self.0.iter().any(|(key, given)| key == name && given == value)
    }

    /// The lines of a field that are not blank.
    pub(super) fn lines(&self, name: &str) -> Vec<String> {
        self.get(name).lines().map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned).collect()
    }

    /// A number or a word of the API; the default if the field is empty.
    pub(super) fn parsed<T: FromStr + Default>(&self, name: &str) -> Result<T, Refusal> {
        match self.get(name) {
            "" => Ok(T::default()),
            text => text.parse().map_err(|_| wrong_field(name)),
        }
    }

    /// The version of a record that the form was made from. Zero would make the change unconditional.
    pub(super) fn version(&self) -> Result<u32, Refusal> {
        match self.parsed("version")? {
            0 => Err(wrong_field("version")),
            version => Ok(version),
        }
    }

    pub(super) fn set(&mut self, name: &str, value: &str) {
        self.0.retain(|(key, _)| key != name);
        self.0.push((name.to_owned(), value.to_owned()));
    }

    pub(super) fn input(&self, name: &str, label: &str) -> Input {
        Input::new(name, label, self.get(name))
    }
}

/// For a field that holds what no page of ours would send.
pub(super) fn wrong_field(name: &str) -> Refusal {
    let chinese = LABELS.iter().find(|(field, _)| *field == name).map_or("", |(_, chinese)| chinese);
    Kind::Malformed.because(notice!(FORM_WRONG_FIELD, field = notice::words(name, chinese, "")))
}

impl Input {
    pub(super) fn new(name: &str, label: &str, value: &str) -> Self {
        Self { name: name.into(), label: label.into(), value: value.into(), kind: "text", ..Self::default() }
    }

    /// It is required, and never shows a value.
    pub(super) fn password(name: &str, label: &str) -> Self {
        Self::new(name, label, "").kind("password").required()
    }

    pub(super) fn completing(self, completion: &'static str) -> Self {
        Self { completion, ..self }
    }

    pub(super) fn kind(self, kind: &'static str) -> Self {
        Self { kind, ..self }
    }

    pub(super) fn hint(self, hint: &str) -> Self {
        Self { hint: hint.to_owned(), ..self }
    }

    pub(super) fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub(super) fn within(self, form_name: &str) -> Self {
        Self { form_name: format!("{form_name}-"), ..self }
    }

    pub(super) fn focused(self) -> Self {
        Self { has_focus: true, ..self }
    }

    pub(super) fn errors(self, errors: Vec<String>) -> Self {
        Self { errors, ..self }
    }

    /// Offers these, and takes any other text too.
    pub(super) fn suggest(self, choices: Choices) -> Self {
        Self { choices, ..self }
    }

    /// Takes one of these. A present value that is not among them is added, or the browser would replace it.
    pub(super) fn select(self, mut choices: Choices) -> Self {
        if !self.value.is_empty() && choices.iter().all(|(value, _)| *value != self.value) {
            choices.push((self.value.clone(), self.value.clone()));
        }
        Self { kind: "select", choices, ..self }
    }

    fn holds(&self, value: &str) -> bool {
        self.value == value
    }

    fn is(&self, kind: &str) -> bool {
        self.kind == kind
    }

    fn id(&self) -> String {
        format!("{}{}", self.form_name, Self::id_of(&self.name))
    }

    /// A name may hold spaces, which an ID may not.
    pub(super) fn id_of(name: &str) -> String {
        format!("f-{}", form_urlencoded::byte_serialize(name.as_bytes()).collect::<String>())
    }
}
