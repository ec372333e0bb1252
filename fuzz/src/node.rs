//! A node with the demo's records, as the source of a real log and a real zone.

use std::sync::{Arc, LazyLock};

use moid_ledger::{Credential, Ledger, Options};
use moid_metadata::json;
use moid_proto::v1::register_request::Name;
use moid_proto::v1::{Organisation, RegisterRequest, WithdrawRequest};
use moid_registrar::Registrar;
use tokio::runtime::{Builder, Runtime};

pub(crate) static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_current_thread().enable_all().build().unwrap());

/// The demo's records, each with its whole MOID, as lines of JSON.
pub(crate) fn samples() -> String {
    include_str!("../../src/serve/demo.jsonl").replace("\"moid\": \"", "\"moid\": \"1.2.156.416.CMA.")
}

/// Its folder is gone, but its open files can still be read.
pub(crate) fn demo() -> Arc<Ledger> {
    let folder = tempfile::tempdir().unwrap();
    let (registrar, ledger) = Registrar::open(&Options { data: folder.path().into(), ..Options::default() }).unwrap();
    let token = std::fs::read_to_string(folder.path().join("admin.token")).unwrap();
    let admin = registrar.authenticate(&Credential::of_token(&token)).unwrap();
    let long = format!(r#"{{"moid": "1.2.156.416.CMA.D3.7", "url": "https://example.org/{}"}}"#, "x".repeat(220));
    RUNTIME.block_on(async {
        for line in samples().lines().chain([&*long]) {
            let json::Submission { moid, description, .. } = json::submission(line.as_bytes()).unwrap();
            let (name, description) = (moid.map(Name::Moid), Some(description));
            registrar
                .records
                .register(admin.clone(), RegisterRequest { name, description, ..Default::default() })
                .await
                .unwrap();
        }
        let (moid, reason) = ("1.2.156.416.CMA.D3.SURF.MON".into(), "Replaced".into());
        registrar
            .records
            .withdraw(admin.clone(), WithdrawRequest { moid, reason, ..Default::default() })
            .await
            .unwrap();
        let organisation = Organisation { code: "EXAMPLE".into(), name: "Example".into(), ..Default::default() };
        registrar.accounts.add_organisation(admin, organisation).await.unwrap();
    });
    ledger
}
