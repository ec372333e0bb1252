//! Writing certificates and anchors to files, and `moid verify`.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use moid_client::certificate::{self, Anchor, Certificate, Party};
use moid_client::v1::{FileDigest, ServiceStatus};
use moid_client::{Client, Day};
use moid_ledger::system_time_ms;
use moid_proto::signing::hex;
use moid_proto::{Notice, notice};
use serde_json::{Value, json};

use crate::failure::{self, Framed, Result};
use crate::output::{self, Subject};
use crate::session::{Session, read_bytes};

#[derive(clap::Args)]
pub(crate) struct Out {
    /// The file to write [default: standard output; in PEM if that is a terminal]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write PEM in place of DER
    #[arg(long)]
    pem: bool,
}

#[derive(clap::Args)]
pub(crate) struct Verify {
    /// In DER or PEM
    certificate: PathBuf,
    /// The root's anchor, from `moid node anchor`
    #[arg(long, value_name = "ANCHOR")]
    trust: PathBuf,
    /// A file that must be one of those delivered, under any name. Repeat it for more
    #[arg(long, num_args = 1..)]
    file: Vec<PathBuf>,
    /// Also ask the node whether the service was revoked or renewed. Giving --server does the same
    #[arg(long)]
    online: bool,
}

impl Out {
    pub(super) fn certificate(&self, der: &[u8]) -> Result<()> {
        self.write(der, &certificate::to_pem(der))
    }

    pub(super) fn anchor(&self, der: &[u8]) -> Result<()> {
        let anchor = Anchor::read(der).framed(|message| notice!(ANCHOR_OF_NODE, message))?;
        self.write(der, &anchor.to_pem())?;
        output::note(&notice!(ANCHOR_WRITTEN, root = anchor.root(), fingerprint = anchor.fingerprint()));
        Ok(())
    }

    fn write(&self, der: &[u8], pem: &str) -> Result<()> {
        let bytes = if self.pem || (self.out.is_none() && io::stdout().is_terminal()) { pem.as_bytes() } else { der };
        match &self.out {
            Some(path) => fs::write(path, bytes).writing(path),
            None => Ok(io::stdout().write_all(bytes).and_then(|()| io::stdout().flush())?),
        }
    }
}

impl Verify {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let anchor = Anchor::read(&read_bytes(&self.trust)?).at(&self.trust)?;
        let verified = anchor.verify(&read_bytes(&self.certificate)?);
        let certificate = verified.framed(|message| notice!(VERIFY_NOT_VALID, file = self.certificate, message))?;
        let mut shown = claims(&certificate);
        let mut faults = Vec::new();
        for (path, given) in self.file.iter().zip(digests(&self.file)?) {
            if certificate.files.iter().all(|delivered| delivered.sha256 != given.sha256) {
                faults.push(mismatch(&certificate, path, &given));
            }
        }
        shown["files_matched"] = (self.file.len() - faults.len()).into();

        let is_online = self.online || session.was_given_a_server;
        let status = if is_online {
            ask(&session.connect().await?, &certificate, &mut shown).await?
        } else {
            output::note(&notice!(VERIFY_OFFLINE));
            certificate.period.status(Day::at(system_time_ms()))
        };
        if status != ServiceStatus::InForce {
            faults.push(notice!(VERIFY_NOT_IN_FORCE, status));
        }
        shown["status"] = status.word().into();
        shown["revocation"] = if is_online { "checked" } else { "not checked" }.into();
        shown["valid"] = faults.is_empty().into();
        session.outline(Subject::Service, certificate.service.as_str(), &shown)?;
        faults.iter().for_each(output::error);
        failure::unless_any(faults.len() as u64)
    }
}

/// The status at the service's node, with what has changed there since the certificate was signed.
async fn ask(client: &Client, certificate: &Certificate, shown: &mut Value) -> Result<ServiceStatus> {
    let cannot = |message| notice!(VERIFY_CANNOT_ASK, message);
    let record = client.resolve(certificate.service.as_str()).await.framed(cannot)?;
    let service = record.service.ok_or_else(|| cannot(notice!(NOT_A_SERVICE, moid = certificate.service)))?;
    if service.last_day != certificate.period.last.to_string() {
        shown["renewed_until"] = service.last_day.as_str().into();
    }
    if !record.reason.is_empty() {
        shown["reason"] = record.reason.into();
    }
    Ok(service.status())
}

fn claims(certificate: &Certificate) -> Value {
    let Certificate { service, provider, user, products, complete, kind, rights, period, files, .. } = certificate;
    let party = |party: &Party| json!({"code": party.code, "name": Some(&party.name).filter(|it| !it.is_empty())});
    let files = files.iter().map(|it| json!({"name": it.name, "size": it.size, "sha256": hex(&it.sha256)}));
    json!({
        "moid": service.as_str(), "issued": output::time(certificate.issued_ms), "provider": party(provider),
        "user": party(user), "products": products, "products_withheld": (!complete).then_some(true),
        "kind": Some(kind).filter(|it| !it.is_empty()), "rights": Some(rights).filter(|it| !it.is_empty()),
        "from": period.first.to_string(), "until": period.last.to_string(), "files": files.collect::<Value>(),
    })
}

fn mismatch(certificate: &Certificate, file: &Path, given: &FileDigest) -> Notice {
    match &certificate.files[..] {
        [] => notice!(VERIFY_NO_FILES_LISTED, file),
        files if files.iter().any(|it| it.name == given.name) => notice!(VERIFY_FILE_DIFFERS, file),
        _ => notice!(VERIFY_FILE_NOT_DELIVERED, file),
    }
}

pub(super) fn digests(paths: &[PathBuf]) -> Result<Vec<FileDigest>> {
    let digest = |path: &PathBuf| certificate::digest(path).reading(path);
    paths.iter().map(digest).collect()
}
