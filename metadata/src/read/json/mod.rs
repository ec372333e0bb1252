//! JSON and JSON Lines. Each object is a record in our own form, a document of a known standard, or else flat:
//! its keys are then read like the headings of a table.

mod graph;
mod values;

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use moid_proto::limits::RECORD_BYTES;
use moid_proto::v1::{Columns, Element, State};
use moid_proto::{Notice, notice};

use super::draft::Draft;
use super::setting::position;
use super::standards::{datacite, schema_org, unread, wcmp2};
use super::text::Text;
use crate::heading::Target;

use super::{Entry, Place, Setting, Source};
use crate::Profile;
use crate::json::{self, Tree};
pub(crate) use values::FEATURE_COLLECTION;
use values::Values;

/// How many objects are read ahead to learn their keys, unless they are large.
const SAMPLE: usize = 100;
const SAMPLE_BYTES: usize = 4 << 20;
/// Keys whose values are shown as samples. Each is looked for among all of an object's.
const SAMPLED_KEYS: usize = 200;
/// No record has room for more elements than this.
const KEYS: usize = RECORD_BYTES / 8;
/// Keys under which interfaces return a list of records.
const LISTS: [&str; 6] = ["features", "data", "records", "items", "results", "@graph"];

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Record,
    Flat,
    Wcmp2,
    DataCite,
    SchemaOrg,
    /// A format that is known by this name, and not read.
    Unread(&'static str),
}

/// An object's place, and its tree and text.
type Object = (Place, Result<(Tree, String), Notice>);

struct Objects {
    values: Values,
    last_place: Place,
    ahead: VecDeque<Object>,
    setting: Setting,
    /// The profile of flat objects, and the meanings of their keys.
    profile: Arc<Profile>,
    targets: HashMap<String, Target>,
    /// A dataset or other work of schema.org has been met.
    has_works: bool,
    columns: Arc<Columns>,
}

pub(super) fn open(text: Text, setting: &Setting) -> Result<Source, Notice> {
    let mut objects = Objects {
        values: Values::new(text),
        last_place: Place::default(),
        ahead: VecDeque::new(),
        setting: setting.clone(),
        profile: setting.profile("")?,
        targets: HashMap::new(),
        has_works: false,
        columns: Arc::default(),
    };
    let size = |ahead: &VecDeque<Object>| ahead.iter().flat_map(|(_, o)| o).map(|(_, text)| text.len()).sum::<usize>();
    while objects.ahead.len() < SAMPLE && size(&objects.ahead) < SAMPLE_BYTES && objects.read_value() {}
    objects.drop_accessories();
    let trees: Vec<_> = objects.ahead.iter().flat_map(|(_, object)| object).map(|(tree, _)| tree).collect();
    if let Some(first @ Form::Unread(format)) = trees.first().map(|tree| form(tree))
        && trees.iter().all(|tree| form(tree) == first)
    {
        return Err(unread::refusal(format));
    }
    let (flat, nested) = (keys(&trees, Form::Flat), keys(&trees, Form::Record));
    if !flat.is_empty() || !nested.is_empty() {
        setting.check_named(&[flat.as_slice(), &nested].concat())?;
    }
    let (profile, _) = setting.fit(&flat);
    if !flat.is_empty() {
        objects.setting = setting.guessing(&flat, &profile).settled(&flat, &profile)?;
    } else if !nested.is_empty() {
        objects.setting = setting.without_memory().settled(&nested, &profile)?;
    }
    let setting = &objects.setting;
    let mut columns = setting.columns(&flat, &profile);
    for column in columns.iter_mut().take(SAMPLED_KEYS) {
        for tree in trees.iter().take(30) {
            column.add_sample(tree.get(&column.heading).text());
        }
    }
    setting.note_columns(&columns, &profile);
    objects.targets = flat.iter().map(|key| ((*key).to_owned(), setting.target(key, &profile))).collect();
    objects.columns = objects.setting.coverage(objects.targets.values(), true);
    objects.profile = profile;
    let format = match trees.first().map(|tree| form(tree)) {
        Some(Form::Wcmp2) => "WCMP2",
        Some(Form::DataCite) => "DataCite JSON",
        Some(Form::SchemaOrg) => "schema.org JSON-LD",
        _ if objects.values.lines && objects.ahead.len() > 1 => "JSON Lines",
        _ => "JSON",
    };
    Ok(Source { format: format.to_owned(), envelope: None, columns, header_row: None, entries: Box::new(objects) })
}

fn form(tree: &Tree) -> Form {
    let is_tombstone = tree.has("moid") && tree.get("state").text() == State::Withdrawn.word();
    if is_tombstone || matches!(tree.get("metadata"), Tree::Object(_)) || tree.has("stub") || tree.has("redacted") {
        Form::Record
    } else if let Some(format) = unread::of_json(tree) {
        Form::Unread(format)
    } else if wcmp2::recognises(tree) {
        Form::Wcmp2
    } else if schema_org::recognises(tree) {
        Form::SchemaOrg
    } else if datacite::recognises_json(tree) || datacite::recognises_json(tree.get("attributes")) {
        Form::DataCite
    } else {
        Form::Flat
    }
}

/// The names that a mapping and an ID column can use in the objects of one form, each once.
fn keys<'a>(trees: &[&'a Tree], wanted: Form) -> Vec<&'a str> {
    let mut met = std::collections::HashSet::new();
    let trees = trees.iter().filter(|tree| form(tree) == wanted);
    let members = trees.flat_map(|tree| if wanted == Form::Record { tree.get("metadata") } else { tree }.members());
    members.map(|(key, _)| key.as_str()).filter(|key| met.insert(*key)).collect()
}

/// The key under which an object holds a list of records, if it is no record itself.
fn list_key(tree: &Tree) -> Option<&'static str> {
    let holds_objects = |key: &&str| match tree.get(key) {
        Tree::List(items) => items.iter().all(|item| matches!(item, Tree::Object(_))),
        single => single.has("attributes"),
    };
    let is_record =
        || form(tree) != Form::Flat || ["title", "moid", "名称", "题名", "标题"].iter().any(|key| tree.has(key));
    LISTS.into_iter().find(holds_objects).filter(|key| tree.has("type") && *key == "features" || !is_record())
}

impl Objects {
    /// Queues the objects of the next value, and says whether there was one.
    fn read_value(&mut self) -> bool {
        let Some((line, text)) = self.values.next() else { return false };
        let parsed = text.and_then(|text| match Tree::parse_from(&text, line)? {
            tree if tree.members().len() > KEYS => {
                Err(notice!(RECORD_TOO_LARGE, size = text.len(), limit = RECORD_BYTES))
            }
            tree => Ok((tree, text)),
        });
        let document = parsed.as_ref().ok().map(|(tree, _)| tree);
        if let Some(works) = document.and_then(|document| graph::works(document, &self.setting)) {
            match works {
                Ok(works) => works.into_iter().for_each(|work| self.queue(line, work)),
                Err(fault) => self.ahead.push_back((self.last_place.advance(line), Err(fault))),
            }
            return true;
        }
        match parsed.as_ref().ok().and_then(|(tree, _)| Some((tree, list_key(tree)?))) {
            None => self.ahead.push_back((self.last_place.advance(line), parsed)),
            Some((tree, key)) => {
                let note = || notice!(RECORDS_UNDER_KEY, key);
                self.setting.notes.once("list", note);
                for item in tree.get(key).items() {
                    let mut item = item.clone();
                    if let (Tree::Object(members), "@graph") = (&mut item, key) {
                        members.retain(|(key, _)| key != "@context");
                        members.push(("@context".to_owned(), tree.get("@context").clone()));
                    }
                    self.queue(line, item);
                }
            }
        }
        true
    }

    fn queue(&mut self, line: u64, item: Tree) {
        let text = item.to_string();
        self.ahead.push_back((self.last_place.advance(line), Ok((item, text))));
    }

    /// A page lists its site and its people beside its works. In a file of nothing else, they are the records.
    fn drop_accessories(&mut self) {
        let mut trees = self.ahead.iter().flat_map(|(_, object)| object).map(|(tree, _)| tree);
        self.has_works =
            self.has_works || trees.any(|tree| form(tree) == Form::SchemaOrg && !graph::is_accessory(tree));
        if self.has_works {
            self.ahead.retain(|(_, object)| match object {
                Ok((tree, _)) if form(tree) == Form::SchemaOrg && graph::is_accessory(tree) => {
                    graph::note_skipped(tree, &self.setting);
                    false
                }
                _ => true,
            });
        }
    }

    fn draft(&mut self, tree: Tree, text: String) -> Result<Draft, Notice> {
        let (mut draft, media_type) = match form(&tree) {
            Form::Record => return self.record(tree),
            Form::Flat => return self.flat(tree),
            Form::Unread(format) => return Err(unread::refusal(format)),
            Form::Wcmp2 => (wcmp2::read(&tree)?, "application/geo+json"),
            Form::SchemaOrg => (schema_org::read(&tree)?, "application/ld+json"),
            Form::DataCite => {
                let resource = if tree.has("attributes") { tree.get("attributes") } else { &tree };
                (datacite::read_json(resource), "application/vnd.datacite.datacite+json")
            }
        };
        self.setting.crosswalked(&mut draft);
        draft.keep_source(media_type, text);
        Ok(draft)
    }

    fn record(&self, tree: Tree) -> Result<Draft, Notice> {
        let submission = json::from_tree(tree)?;
        let profile = self.setting.profile(&submission.description.profile)?;
        if submission.has_files && submission.description.files.is_empty() {
            self.setting.notes.once("empty files", || notice!(EMPTY_FILES_REMOVE_NONE));
        }
        let columns = Some(self.setting.coverage_of(&submission, &profile));
        let mut draft = Draft { columns, ..Draft::submitted(submission)? };
        if draft.deleted {
            return Ok(draft);
        }
        draft.id = self.id(&draft.description.metadata);
        self.check_id(&draft)?;
        let mapped = |element: &mut Element| self.setting.mapped(&element.name).is_some();
        for element in draft.description.metadata.extract_if(.., mapped).collect::<Vec<_>>() {
            draft.reset_indexes();
            put(&mut draft, &self.setting.target(&element.name, &profile), element)?;
            draft.close_gaps();
        }
        Ok(draft)
    }

    fn flat(&mut self, tree: Tree) -> Result<Draft, Notice> {
        let Tree::Object(members) = tree else { return Err(notice!(JSON_RECORD_NOT_AN_OBJECT)) };
        let elements = json::read_elements(members, None, 1)?;
        let mut draft = Draft { id: self.id(&elements), ..Draft::default() };
        self.profile.name().clone_into(&mut draft.description.profile);
        draft.columns = Some(Arc::clone(&self.columns));
        for element in elements {
            if let Some(target) = self.targets.get(&element.name) {
                put(&mut draft, target, element)?;
                continue;
            }
            let target = self.setting.target(&element.name, &self.profile);
            self.setting.note_columns(&self.setting.columns(&[&element.name], &self.profile), &self.profile);
            if self.targets.len() < 10_000 {
                self.targets.insert(element.name.clone(), target.clone());
            }
            put(&mut draft, &target, element)?;
        }
        draft.close_gaps();
        if draft.description.metadata.is_empty() && draft.description.urls.is_empty() && draft.moid.is_none() {
            return Err(notice!(OBJECT_EMPTY));
        }
        self.check_id(&draft)?;
        Ok(draft)
    }

    fn id(&self, elements: &[Element]) -> Option<String> {
        let key = self.setting.options.id_column.as_ref()?;
        let found = position(elements.iter().map(|element| element.name.as_str()), key);
        let id = found.and_then(|index| elements[index].values.first()).map(|value| value.text.trim().to_owned());
        id.filter(|id| !id.is_empty())
    }

    fn check_id(&self, draft: &Draft) -> Result<(), Notice> {
        match (&self.setting.options.id_column, &draft.id, &draft.moid) {
            (Some(key), None, None) if !self.setting.id_may_be_empty => Err(notice!(ID_KEY_EMPTY, key)),
            _ => Ok(()),
        }
    }
}

fn put(draft: &mut Draft, target: &Target, Element { name, values }: Element) -> Result<(), Notice> {
    for value in values {
        match target {
            Target::Element(slot) => draft.place(slot, value),
            Target::Field(..) if !value.elements.is_empty() => return Err(notice!(JSON_EXPECTED_TEXT, key = name)),
            Target::Field(..) if value.text.trim().is_empty() => {}
            Target::Field(field, _) => draft
                .set_column(*field, &name, value.text.trim())
                .map_err(|message| notice!(AT_KEY, key = name, message))?,
        }
    }
    Ok(())
}

impl Iterator for Objects {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        while self.ahead.is_empty() && self.read_value() {
            self.drop_accessories();
        }
        let (place, object) = self.ahead.pop_front()?;
        Some((place, object.and_then(|(tree, text)| self.draft(tree, text))))
    }
}
