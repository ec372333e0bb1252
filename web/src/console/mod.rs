//! The console for node staff. It decides nothing: each form becomes a request to the registrar or the resolver, in
//! the name of whoever is signed in, and their refusal is shown with the input kept.
//!
//! A handler takes a [`Staff`](staff::Staff) to read and a [`Posted`](staff::Posted) to write, and neither exists for
//! a stranger or for a form of another site. A form is posted to the address of its own page.

mod application;
mod audit;
mod bulk;
mod confirmation;
mod csrf;
mod editor;
mod erasures;
mod find;
mod form;
mod frame;
mod gateways;
mod grants;
mod home;
mod inventory;
mod kept;
mod life_cycle;
mod lines;
mod links;
mod list;
mod loans;
mod nodes;
mod once;
mod organisation_changes;
mod organisations;
mod people;
mod question;
mod record_list;
mod records;
mod reports;
mod revert;
mod review_rules;
mod reviews;
mod sections;
mod seen;
mod service_list;
mod services;
mod sign_in;
mod staff;
mod success;
mod tokens;
mod uploads;

use axum::Router;
use axum::middleware::from_fn;
use axum::routing::{get, post};

use crate::context::Context;

pub(crate) fn routes() -> Router<Context> {
    Router::new()
        .route("/console", get(home::show))
        .route("/console/records", get(record_list::show))
        .route("/console/find", get(find::show))
        .route("/console/sign-in", get(sign_in::show).post(sign_in::enter))
        .route("/console/sign-out", post(sign_in::leave))
        .route("/console/register", get(editor::register::blank).post(editor::register::send))
        .route("/console/edit/{*moid}", get(editor::update::filled).post(editor::update::send))
        .route("/console/records/{*moid}", get(records::show).post(life_cycle::send))
        .route("/console/revert/{*moid}", get(revert::show).post(revert::confirm))
        .route("/console/loans", get(loans::list::show))
        .route("/console/loans/{number}", get(loans::show).post(loans::decide))
        .route("/console/borrow/{*moid}", get(loans::blank).post(loans::apply))
        .route("/console/inventory", get(inventory::blank).post(inventory::take).layer(inventory::body_limit()))
        .route("/console/links", get(links::show).post(links::check))
        .route("/console/services", get(service_list::show))
        .route("/console/services/new", get(application::blank).post(application::apply))
        .route("/console/services/{number}", get(services::show).post(services::decide))
        .route("/console/reviews", get(reviews::show).post(reviews::decide))
        .route("/console/review-rules", get(review_rules::show).post(review_rules::change))
        .route("/console/gateways", get(gateways::gateways).post(gateways::change))
        .route("/console/deliveries", get(gateways::deliveries))
        .route("/console/receipt", get(gateways::receipt))
        .route("/console/organisations", get(organisations::show).post(organisation_changes::change))
        .route("/console/tokens", get(tokens::show).post(tokens::change))
        .route("/console/grants", get(grants::show).post(grants::change))
        .route("/console/erasures", get(erasures::show).post(erasures::send))
        .route("/console/reports", get(reports::show))
        .route("/console/audit", get(audit::changes::show))
        .route("/console/security", get(audit::events::show))
        .route("/console/nodes", get(nodes::show).post(nodes::decide))
        .merge(bulk::routes())
        .merge(people::routes())
        .merge(uploads::routes())
        .layer(from_fn(once::settle))
}
