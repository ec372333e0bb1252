//! Reviews in JSON.

use moid_proto::v1::{Override, Review};
use serde_json::{Value as Json, json};

use super::provenance::filled;

/// A record that waits for a review or was sent back, without the fields that are empty.
pub fn review(review: &Review) -> Json {
    let rule =
        |it: &Override| (it.element.clone(), json!(Some(it.disclosure().word()).filter(|word| !word.is_empty())));
    let disclosure = (!review.overrides.is_empty()).then(|| Json::Object(review.overrides.iter().map(rule).collect()));
    filled(json!({
        "moid": review.moid, "version": review.version, "title": review.title, "owner": review.owner,
        "level": review.level().word(), "published_level": review.published_level().word(), "disclosure": disclosure,
        "time": super::time(review.time_ms), "by": review.by, "reason": review.reason, "may_decide": review.may_decide,
    }))
}
