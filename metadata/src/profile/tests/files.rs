//! Profiles that a node writes: mistakes in them, extensions, and their crosswalks.

use serde_json::json;

use moid_proto::Notice;

use super::*;
use crate::trial::{elements, toy};

fn extended(base: &str, text: &str) -> Result<Profile, Notice> {
    Profile::parse_extending(&format!("format = 1\nname = 'ours'\nextends = '{base}'\n{text}"), Profile::built_in)
}

#[test]
fn a_mistake_in_a_profile_is_refused_with_its_place() {
    let classes = "[lists.l]\ncodes = [{ code = '1', level = 'secret' }]";
    let group = "[groups.g]\nelements = [{ id = 'b', zh = '乙', en = 'B', definition = 'x'";
    for (rows, rest, words) in [
        (&["a: disclosur = 'owner'"][..], "", "line 3: unknown field `disclosur`"),
        (&["a: disclosure = 'closed'"], "", "element \"a\""),
        (&["a", "b: aliases = ['A']"], "", "also belongs to a"),
        (&["a.b"], "", "its parent is not defined"),
        (&["a: obligation = 'C'"], "", "obligation C goes with"),
        (&["a: obligation = 'C', when = [{ element = 'b' }]"], "", "no element beside it"),
        (&["a: obligation = 'C', when = [{ is = ['1'] }]"], "", "needs an element"),
        (&["a: list = 'l'", "b: obligation = 'C', when = [{ element = 'a', is = ['2'] }]"], classes, "not a code of a"),
        (&["a: list = 'l', otherwise = 'keep'"], classes, "security class must be refused"),
        (&["a: list = 'l'"], "[lists.l]\ncodes = [{ code = '1' }, { code = '01' }]", "twice"),
        (&["a: list = 'none'"], "", "no list named"),
        (&["a: min = 1"], "", "are for numbers"),
        (&["a: inherit = 'b'"], "", "from no parent"),
        (&["a: group = 'g'"], &format!("{group}, group = 'g' }}]"), "does a group hold itself"),
        (&["a: group = 'g'"], &format!("{group} }}]\nmoves = [{{ from = 'c', to = 'd' }}]"), "a move goes"),
        (&["a"], "[dublin_core]\nname = ['a']", "is not one of"),
        (&["a: type = 'moid'"], "[dublin_core]\nrelation = ['a']", "a MOID cannot be used"),
        (&["a"], "[xml]\nroot = 'r'\nfile_name = '{b}.xml'", "xml.file_name"),
    ] {
        let refusal = toy(rows, rest).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    assert!(Profile::parse("format = 2\nnew = 1").unwrap_err().to_string().contains("reads format 1"));
    assert!(extended("none", "").unwrap_err().to_string().contains("no profile \"none\""));
}

#[test]
fn an_extension_changes_what_it_names_and_then_stands_alone() {
    let text = "elements = [{ id = 'B6', obligation = 'O' }, { id = 'B7', disclosure = 'owner' },
                  { id = 'mould', zh = '霉变', en = 'Mould', definition = 'Damage', obligation = 'M' }]
                [lists.archive]\ncodes = [{ code = '35', zh = '示例' }, { code = '10', aliases = ['冀'] }]";
    let ours = Profile::parse(extended("archive-file", text).unwrap().text()).unwrap();
    let element = |id| ours.element(id).unwrap();
    assert_eq!((ours.name(), ours.elements().len()), ("ours", 35));
    assert_eq!((element("B6").obligation(), element("B6").condition()), (Obligation::Optional, None));
    assert_eq!((element("B7").zh(), element("B7").disclosure()), ("形成单位", Disclosure::Owner));
    let archives = element("B1").codes().unwrap();
    assert_eq!(["示例", "冀", "河北"].map(|name| archives.find(name).unwrap().code()), ["35", "10", "10"]);
    assert_eq!(ours.dublin_core(&elements(json!({"B7": "MARK"}))), []);
}

#[test]
fn every_built_in_profile_survives_an_empty_extension() {
    for base in profiles() {
        assert_eq!(extended(base.name(), "").unwrap().example(1).metadata, base.example(1).metadata);
    }
}

#[test]
fn a_template_with_a_closed_or_missing_part_gives_nothing() {
    let crosswalk = "[dublin_core]\ncoverage = [': {a}/{b}', ': {a}+{c}', 'g: in {d}', 'a']";
    let profile = toy(&["a", "b", "c: disclosure = 'party'", "g: repeat = true", "g.d"], crosswalk).unwrap();
    let carried = |metadata| crate::json::elements(&profile.dublin_core(&elements(metadata)));
    let full = json!({"a": "1", "b": "2", "c": "3", "g": [{"d": "x"}, {"d": "y"}, {"d": "x"}]});
    assert_eq!(carried(full), json!({"coverage": ["1/2", "in x", "in y", "1"]}));
    assert_eq!(carried(json!({"b": "2"})), json!({}));
}
