//! Runs the example gateway of `docs/gateways.md` on 127.0.0.1:4170.
//!
//!     MOID_TOKEN=... cargo run --example gateway -- FOLDER KEY=NODE/CODE...

mod gateway;

use std::env;
use std::error::Error;

use moid_client::Client;

const ADDRESS: &str = "127.0.0.1:4170";
const USAGE: &str = "give the folder of the products, and then KEY=NODE/CODE for each customer";

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = env::args().skip(1);
    let files = arguments.next().ok_or(USAGE)?.into();
    let customer = |pair: String| pair.split_once('=').map(|(key, user)| (key.to_owned(), user.to_owned()));
    let customers = arguments.map(customer).collect::<Option<_>>().ok_or(USAGE)?;
    let server = env::var("MOID_SERVER").unwrap_or_else(|_| "http://127.0.0.1:4160".into());
    let token = env::var("MOID_TOKEN").map_err(|_| "set MOID_TOKEN to a token of the gateway's organisation")?;
    let client = Client::builder(&server).token(&token).connect().await?;

    let listener = tokio::net::TcpListener::bind(ADDRESS).await?;
    eprintln!("serving on http://{ADDRESS}");
    Ok(gateway::Gateway { client, files, customers }.serve(listener).await?)
}
