//! The core requirements of WCMP2 that a record can fail (WMO-No. 1060, volume II), and their vocabularies.
//! A null geometry and a null time are allowed.

use moid_proto::notice::{list, words};
use moid_proto::{Notice, notice};
use serde_json::Value as Json;

use crate::spelling::key;

pub(super) const DISCIPLINES: &str = "https://codes.wmo.int/wis/topic-hierarchy/earth-system-discipline";
/// Each identifier with its Chinese name.
const DISCIPLINE_NAMES: [(&str, &str); 7] = [
    ("weather", "天气"),
    ("climate", "气候"),
    ("hydrology", "水文"),
    ("atmospheric-composition", "大气成分"),
    ("cryosphere", "冰冻圈"),
    ("ocean", "海洋"),
    ("space-weather", "空间天气"),
];
const DATA_POLICIES: [(&str, &str); 2] = [("core", "核心数据"), ("recommended", "推荐数据")];

pub(super) fn unmet(feature: &Json) -> Vec<Notice> {
    let properties = &feature["properties"];
    let has = |key: &str| !properties[key].is_null();
    let has_link = |relation: &str| feature["links"].as_array().into_iter().flatten().any(|it| it["rel"] == relation);
    let kind = properties["type"].as_str().unwrap_or_default();
    let own_id = &properties["externalIds"][0];
    let is_untitled = !has("title") || own_id["scheme"] == "MOID" && own_id["value"] == properties["title"];
    let choices = list(DISCIPLINE_NAMES.map(|(id, zh)| words(id, zh, "")));
    let requirements = [
        (!has("moid:level") && !has("moid:state") && !has("moid:stub"), notice!(WCMP2_NOT_PUBLIC)),
        (feature["id"].as_str().is_some_and(is_wmo_id), notice!(WCMP2_LACKS_ID)),
        (["dataset", "service", "process"].contains(&kind), notice!(WCMP2_LACKS_TYPE)),
        (!is_untitled, notice!(WCMP2_LACKS_TITLE)),
        (has("description"), notice!(WCMP2_LACKS_DESCRIPTION)),
        (has("themes"), notice!(WCMP2_LACKS_DISCIPLINE, choices)),
        (has("contacts"), notice!(WCMP2_LACKS_CONTACT)),
        (kind != "dataset" || has("wmo:dataPolicy"), notice!(WCMP2_LACKS_DATA_POLICY)),
        (properties["wmo:dataPolicy"] != "recommended" || has_link("license"), notice!(WCMP2_LACKS_LICENCE)),
        (has_link("data"), notice!(WCMP2_LACKS_LINK)),
    ];
    requirements.into_iter().filter(|(is_met, _)| !is_met).map(|(_, lack)| lack).collect()
}

/// `urn:wmo:md:{centre_id}:{local_identifier}`, with no spaces or accented letters.
pub(super) fn is_wmo_id(text: &str) -> bool {
    let parts = text.strip_prefix("urn:wmo:md:").and_then(|rest| rest.split_once(':'));
    parts.is_some_and(|(centre, local)| {
        is_centre_id(centre) && !local.is_empty() && local.bytes().all(|byte| byte.is_ascii_graphic())
    })
}

/// Whether the text has the form of a centre's identifier in WIS2. Only WMO's register says whether it is one.
pub fn is_centre_id(text: &str) -> bool {
    let is_part =
        |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit());
    text.contains('-') && text.split('-').all(is_part)
}

/// The Earth system discipline that a keyword is.
pub(super) fn discipline(keyword: &str) -> Option<&'static str> {
    among(&DISCIPLINE_NAMES, keyword)
}

/// The data policy that a value of the rights is.
pub(super) fn data_policy(rights: &str) -> Option<&'static str> {
    among(&DATA_POLICIES, rights)
}

fn among(vocabulary: &[(&'static str, &str)], text: &str) -> Option<&'static str> {
    let text = key(text);
    vocabulary.iter().find(|(id, zh)| key(id) == text || *zh == text).map(|(id, _)| *id)
}
