//! Work on many records: selecting them, exporting or changing a selection, and listing and undoing batches.
//!
//! A change or an undo is first only planned. What is then confirmed is that plan, on the records that it covered.

mod batches;
mod change;
mod export;
mod review;
mod run;
mod select;
mod selection;
mod store;

use axum::routing::get;
use axum::{Extension, Router};

use self::export::Exports;
use self::store::RunStore;
use crate::context::Context;

pub(super) fn routes() -> Router<Context> {
    Router::new()
        .route("/console/selection", get(select::show).post(select::act))
        .route("/console/runs/{id}", get(review::show).post(review::decide))
        .route("/console/runs/{id}/failures", get(review::failures))
        .route("/console/batches", get(batches::list))
        .route("/console/batches/{id}", get(batches::show).post(batches::plan_undo))
        .layer(Extension(RunStore::new()))
        .layer(Extension(Exports::new()))
}
