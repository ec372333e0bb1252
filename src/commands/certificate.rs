//! Writing certificates, receipts, proofs and anchors to files, and `moid verify`.

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use moid_client::certificate::{self, Anchor, Certificate, DeliveryReceipt, Party};
use moid_client::proof::Content;
use moid_client::v1::{FileDigest, ServiceStatus};
use moid_client::{Client, Day};
use moid_ledger::system_time_ms;
use moid_proto::notice::codes;
use moid_proto::signing::hex;
use moid_proto::{Notice, notice};
use serde_json::{Value, json};

use super::proof;
use crate::failure::{self, Failure, Framed, Result};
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
    /// A proof, a certificate or a receipt, in DER or PEM
    certificate: PathBuf,
    /// The root's anchor, from `moid node anchor`
    #[arg(long, value_name = "ANCHOR")]
    trust: PathBuf,
    /// A file that must be one of those listed, under any name. Repeat it for more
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

    pub(super) fn receipt(&self, der: &[u8]) -> Result<()> {
        self.write(der, &certificate::receipt_to_pem(der))
    }

    pub(super) fn proof(&self, der: &[u8]) -> Result<()> {
        self.write(der, &moid_client::proof::to_pem(der))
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
        let signed = read_bytes(&self.certificate)?;
        let not_valid = |message| notice!(VERIFY_NOT_VALID, file = self.certificate, message);
        let proved = match anchor.verify_proof(&signed) {
            Err(error) if codes::CERTIFICATE_UNREADABLE.is(error.notice()) => None,
            proved => Some(proved.framed(not_valid)?),
        };
        let verified = match proved.as_ref().map(|proved| (proved, &proved.content)) {
            Some((proved, Content::Record(record))) => return proof::show_record(session, proved, record, &self.file),
            Some((_, Content::Service(certificate))) => Ok(Certificate::clone(certificate)),
            None => anchor.verify(&signed),
        };
        let certificate = match verified {
            Err(error) if codes::CERTIFICATE_UNREADABLE.is(error.notice()) => {
                return self.receipt(session, &anchor.verify_receipt(&signed).framed(not_valid)?);
            }
            verified => verified.framed(not_valid)?,
        };
        let mut shown = claims(&certificate);
        if let Some(proved) = &proved {
            shown["proof"] = proof::summary(proved);
            proof::note_witness(proved);
        }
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

    /// A receipt is for what has happened, so it stays good when its service ends, and no node is asked.
    fn receipt(&self, session: &Session, receipt: &DeliveryReceipt) -> Result<()> {
        let DeliveryReceipt { service, number, provider, user, gateway, product, file, .. } = receipt;
        let given = self.file.iter().zip(digests(&self.file)?);
        let others = given.filter(|(_, given)| given.sha256 != file.sha256);
        let faults: Vec<Notice> = others.map(|(file, _)| notice!(VERIFY_FILE_NOT_IN_RECEIPT, file)).collect();
        let shown = json!({
            "moid": service.as_str(), "delivery": number, "time": output::time(receipt.delivered_ms),
            "recorded": output::time(receipt.recorded_ms), "issued": output::time(receipt.issued_ms),
            "provider": party(provider), "user": (!user.code.is_empty()).then(|| party(user)), "gateway": party(gateway),
            "product": Some(product).filter(|it| !it.is_empty()), "name": file.name, "size": file.size,
            "sha256": hex(&file.sha256), "files_matched": self.file.len() - faults.len(), "valid": faults.is_empty(),
        });
        session.outline(Subject::Delivery, service.as_str(), &shown)?;
        faults.iter().for_each(output::error);
        failure::unless_any(faults.len() as u64)
    }
}

/// The status at the service's node, with what has changed there since the certificate was signed.
async fn ask(client: &Client, certificate: &Certificate, shown: &mut Value) -> Result<ServiceStatus> {
    let cannot = |message| notice!(VERIFY_CANNOT_ASK, message);
    let record = client.resolve(certificate.service.as_str()).await.framed(cannot)?;
    if record.partial {
        let (node, time) = (certificate.service.node(), super::old_mirrors::time(record.as_of_ms));
        return Err(Failure::unavailable(cannot(notice!(VERIFY_ONLY_MIRROR_ANSWERS, node, time))));
    }
    let service = record.service.ok_or_else(|| cannot(notice!(NOT_A_SERVICE, moid = certificate.service)))?;
    if service.last_day != certificate.period.last.to_string() {
        let is_shorter = service.last_day < certificate.period.last.to_string();
        shown[if is_shorter { "shortened_until" } else { "renewed_until" }] = service.last_day.as_str().into();
    }
    if !record.reason.is_empty() {
        shown["reason"] = record.reason.into();
    }
    Ok(service.status())
}

fn claims(certificate: &Certificate) -> Value {
    let Certificate { service, provider, user, products, complete, kind, rights, period, files, .. } = certificate;
    let files = files.iter().map(|it| json!({"name": it.name, "size": it.size, "sha256": hex(&it.sha256)}));
    json!({
        "moid": service.as_str(), "issued": output::time(certificate.issued_ms), "provider": party(provider),
        "user": party(user), "products": products, "products_withheld": (!complete).then_some(true),
        "kind": Some(kind).filter(|it| !it.is_empty()), "rights": Some(rights).filter(|it| !it.is_empty()),
        "from": period.first.to_string(), "until": period.last.to_string(), "files": files.collect::<Value>(),
    })
}

fn party(party: &Party) -> Value {
    json!({"code": party.code, "name": Some(&party.name).filter(|it| !it.is_empty())})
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
