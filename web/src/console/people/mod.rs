//! People: the accounts as a security administrator keeps them, and each person's own.

mod accounts;
mod invitation;
mod own;
mod person;
mod roles;
pub(super) mod second_factor;

use axum::Router;
use axum::routing::{get, post};

use crate::context::Context;

pub(super) fn routes() -> Router<Context> {
    Router::new()
        .route("/console/people", get(accounts::show).post(accounts::invite))
        .route("/console/people/{id}", get(person::show).post(person::change))
        .route("/console/account", get(own::show).post(own::change))
        .route("/console/invitation", get(invitation::show).post(invitation::accept))
        .route("/console/second-factor", post(second_factor::confirm))
}
