//! Editing. What the form changed of the version that it was made from is merged into the record as it now is, and
//! only the difference is sent. So what the form does not show stays: the source document, and any element or relation
//! that names a record which even the owner may not see.

use axum::response::Response;
use moid_metadata::merge::{Side, in_order, lowering, merge_edits};
use moid_metadata::{Profile, override_changes};
use moid_proto::v1::{Description, Element, Level, Outcome, Record, Relation, RelationKind, UpdateRequest, Urls};
use moid_proto::{Kind, Refusal};

use super::problems::Problems;
use super::{Obstacle, answer, description};
use crate::console::form::{Form, wrong_field};
use crate::console::records::{changeable, earlier, written};
use crate::console::staff::{Posted, Staff};

/// How often an edit is merged anew because yet another was saved meanwhile.
const ATTEMPTS: usize = 3;

pub(in crate::console) async fn filled(staff: Staff) -> Response {
    match changeable(&staff).await {
        Ok(record) => {
            let form = form_of(&description::of_record(&record), &record);
            answer(&staff, &form, Some(&record), Obstacle::None).await
        }
        Err(refusal) => staff.refuse(refusal),
    }
}

pub(in crate::console) async fn send(Posted(staff, mut form): Posted) -> Response {
    let mut attempts = 0;
    loop {
        let record = match changeable(&staff).await {
            Ok(record) => record,
            Err(refusal) => return staff.refuse(refusal),
        };
        attempts += 1;
        let saved = if form.has("add") { Err(Obstacle::None) } else { save(&staff, &mut form, &record).await };
        match saved {
            Ok(response) => return response,
            Err(Obstacle::Refused(refusal)) if refusal.kind == Kind::Stale && attempts < ATTEMPTS => {}
            Err(obstacle) => return answer(&staff, &form, Some(&record), obstacle).await,
        }
    }
}

fn form_of(description: &Description, record: &Record) -> Form {
    let mut form = description::fields(description);
    form.set("version", &record.version.to_string());
    form
}

/// Once a colleague's edit has been merged, `form` holds both, so that a fault stands beside the right value.
async fn save(staff: &Staff, form: &mut Form, record: &Record) -> Result<Response, Obstacle> {
    let profile = staff.profile(&record.profile).ok_or_else(|| Obstacle::Refused(wrong_field("profile")))?;
    let base = earlier(staff, record, form.version().map_err(Obstacle::Refused)?).await.map_err(Obstacle::Refused)?;
    let (was, now) = (description::of_record(&base), description::of_record(record));
    let locked = [&base.redacted[..], &record.redacted].concat();
    let (mut mine, unread) = description::read(form, was.clone(), &locked).map_err(Obstacle::Refused)?;
    if !unread.is_empty() {
        let others = profile.check(&mut mine).errors;
        return Err(Obstacle::Problems(Problems::new(staff, Refusal::invalid(unread), None, others)));
    }

    // A choice holds only against the version whose values were shown.
    let was_shown = form.get("compared") == record.version.to_string();
    let choose = |key: &str| match form.get(&format!("keep.{key}")) {
        "mine" if was_shown => Some(Side::Mine),
        "theirs" if was_shown => Some(Side::Theirs),
        _ => None,
    };
    let (merged, conflicts) = merge_edits(&profile, [&was, &mine, &now], &choose);
    if !conflicts.is_empty() {
        return Err(Obstacle::Conflicts(merge_edits(&profile, [&was, &mine, &now], &|_| None).1));
    }
    let (is_merged, may_lower) = (base.version != record.version, form.has("allow_lower"));
    if is_merged {
        *form = form_of(&merged, record);
    }
    // What was typed into a closed record must not become public because a colleague has opened it meanwhile.
    let lowered = [&now, &mine].into_iter().find_map(|before| lowering((&profile, before), (&profile, &merged)));
    if let Some(lowered) = lowered.filter(|_| !may_lower) {
        let faults = profile.check(&mut merged.clone()).errors;
        return Err(match faults.is_empty() {
            true => Obstacle::Lowers(Kind::WrongState.because(lowered)),
            false => Obstacle::Problems(Problems::new(staff, Refusal::invalid(faults), None, Vec::new())),
        });
    }

    let request = UpdateRequest { moid: record.moid.clone(), if_version: record.version, ..difference(&now, &merged) };
    let updated = staff.registrar().records.update(staff.caller.clone(), request).await;
    let receipt = updated.map_err(|refusal| explain(staff, &profile, merged, refusal))?;
    let what = match receipt.outcome() {
        Outcome::Unchanged => staff.t("没有需要保存的改动：", "There was nothing to save: "),
        _ if is_merged => {
            staff.t("已保存，并与他人在此期间的修改合并：", "Saved, and merged with what others saved meanwhile: ")
        }
        _ => staff.t("已保存修改：", "Saved: "),
    };
    Ok(written(staff, &receipt, what).await)
}

/// The registrar stops at a wrong relation or parent. The form then gets the faults of the rest as well.
fn explain(staff: &Staff, profile: &Profile, mut merged: Description, refusal: Refusal) -> Obstacle {
    let is_early = matches!(refusal.kind, Kind::Invalid | Kind::Malformed) && Problems::came_early(&refusal);
    let others = if is_early { profile.check(&mut merged).errors } else { Vec::new() };
    if others.is_empty() && !Problems::can_explain(&refusal) {
        return Obstacle::Refused(refusal);
    }
    Obstacle::Problems(Problems::new(staff, refusal, None, others))
}

/// The request that makes `new` of `old`.
fn difference(old: &Description, new: &Description) -> UpdateRequest {
    let (before, after) = (in_order(&old.metadata), in_order(&new.metadata));
    let cleared = before.iter().filter(|it| after.iter().all(|kept| kept.name != it.name));
    let changed = after.iter().filter(|it| !before.contains(it)).cloned();

    let kinds = RelationKind::OF_RECORDS.into_iter();
    let kinds = kinds.filter(|kind| description::targets(old, *kind) != description::targets(new, *kind));
    let of_kind = |kind| description::targets(new, kind).into_iter().chain([""]).map(move |it| Relation::new(kind, it));

    let replace_files = new.files != old.files;
    UpdateRequest {
        set: changed.chain(cleared.map(|it| Element::new(&it.name, Vec::new()))).collect(),
        overrides: override_changes(&old.overrides, &new.overrides),
        relations: kinds.flat_map(of_kind).collect(),
        urls: (new.urls != old.urls).then(|| Urls { urls: new.urls.clone() }),
        passthrough: new.passthrough.filter(|_| new.passthrough != old.passthrough),
        replace_files,
        files: if replace_files { new.files.clone() } else { Vec::new() },
        level: if new.level == old.level { Level::Unspecified.into() } else { new.level },
        ..UpdateRequest::default()
    }
}
