//! Registers a dataset, then resolves it as its owner and as a stranger. With a node running:
//!
//!     MOID_TOKEN=$(cat moid-data/admin.token) cargo run -p moid-client --example register_and_resolve

use std::env;
use std::error::Error;

use moid_client::Client;
use moid_client::v1::register_request::Name;
use moid_client::v1::{Description, Element, RegisterRequest, Value};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let server = env::var("MOID_SERVER").unwrap_or_else(|_| "http://127.0.0.1:4160".to_owned());
    let token = env::var("MOID_TOKEN").map_err(|_| "set MOID_TOKEN to a token that may write")?;
    let owner = Client::builder(&server).token(&token).connect().await?;
    let stranger = Client::builder(&server).connect().await?;

    let contact = Value::nested(vec![Element::text("phone", "13800000000")]);
    let description = Description {
        urls: vec!["https://data.example.org/surf/hour".to_owned()],
        metadata: vec![Element::text("title", "地面气温小时值"), Element::new("contact", vec![contact])],
        ..Default::default()
    };
    let request = RegisterRequest {
        name: Some(Name::Under(format!("1.2.156.416.{}.D3.SURF", owner.node().await?.code))),
        description: Some(description),
        // Running this again gives the same MOID.
        request_key: "hourly-temperature".to_owned(),
        ..Default::default()
    };
    let receipt = owner.register(request).await?;

    for client in [owner, stranger] {
        let record = client.resolve(&receipt.moid).await?;
        println!("{} as {}: redacted {:?}", record.moid, record.relationship(), record.redacted);
    }
    Ok(())
}
