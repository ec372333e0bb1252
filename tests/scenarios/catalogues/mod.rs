//! What other catalogues, crawlers and those who cite get. `outside::schemas` holds it to the published schemas.

mod citations;
mod crawlers;
mod downloads;
mod types;
mod wcmp2;

use serde_json::Value;

use crate::harness::{Ran, moid, run};

/// `moid convert` on a text.
fn convert(text: &str, format: &str) -> Ran {
    run(moid().args(["convert", "-", "--to", format]), text)
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}"))
}
