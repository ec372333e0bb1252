//! The commands for tokens and grants.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::{self, TimeZone};
use moid_proto::v1::{self, CreateTokenRequest, GrantRequest, RevokeTokenRequest};
use moid_proto::{Notice, notice};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use serde_json::{Value, json};

use crate::failure::Result;
use crate::output::{self, Subject};
use crate::session::{Session, read_bytes};

#[derive(clap::Subcommand)]
pub(crate) enum Token {
    /// Make a token, and print its secret this once
    Create {
        /// The organisation that it acts for
        #[arg(long, value_name = "CODE")]
        org: String,
        /// A prefix that it may write under. Repeat it for more; with none it only reads
        #[arg(long, value_name = "PREFIX")]
        write: Vec<String>,
        /// Let it administer the node, and own every record
        #[arg(long)]
        admin: bool,
        /// Its last day (Beijing time), or an RFC 3339 instant [default: in 365 days]
        #[arg(long, value_name = "DATE", value_parser = expiry)]
        expires: Option<i64>,
        /// A note on who has it
        #[arg(long)]
        label: Option<String>,
        /// Let the holder of this client certificate, in PEM, be the caller. Prints an ID, as there is no secret
        #[arg(long, value_name = "FILE")]
        certificate: Option<PathBuf>,
    },
    /// List tokens by ID
    List,
    /// End a token at once
    Revoke {
        /// As `token list` shows it; also the part of the secret between its underscores
        id: String,
    },
}

#[derive(clap::Args)]
pub(crate) struct Grant {
    /// A MOID, or an arc above the records
    #[arg(value_name = "MOID")]
    arc: String,
    /// The organisation: CODE, or NODE/CODE for one of another node
    #[arg(long, value_name = "CODE")]
    org: String,
    /// Mean only the grant that covers the records of this organisation
    #[arg(long, value_name = "CODE")]
    grantor: Option<String>,
    /// Mean only the grant that covers all records, whoever owns them
    #[arg(long, conflicts_with = "grantor")]
    node_wide: bool,
}

impl Token {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        match self {
            Self::Create { org, write, admin, expires, label, certificate } => {
                let (expires_ms, label) = (expires.unwrap_or(0), label.unwrap_or_default());
                let certificate = certificate.as_deref().map(certificate_in).transpose()?.unwrap_or_default();
                let request = CreateTokenRequest {
                    organisation: org,
                    write,
                    administrator: admin,
                    expires_ms,
                    label,
                    certificate,
                };
                let made = client.create_token(request).await?;
                let mut shown = token(made.token.unwrap_or_default());
                if made.secret.is_empty() {
                    return session.made("id", &shown);
                }
                shown["secret"] = made.secret.into();
                session.made("secret", &shown)
            }
            Self::List => {
                let keys = ["id", "org", "admin", "certificate", "revoked", "expires", "write", "label"];
                session.table(Subject::Token, &keys, client.tokens().await?.into_iter().map(token))
            }
            Self::Revoke { id } => session.made("id", &token(client.revoke_token(RevokeTokenRequest { id }).await?)),
        }
    }
}

impl Grant {
    pub(crate) async fn add(self, session: &Session) -> Result<()> {
        changed(session, session.connect().await?.add_grant(self.into()).await?)
    }

    pub(crate) async fn revoke(self, session: &Session) -> Result<()> {
        changed(session, session.connect().await?.revoke_grant(self.into()).await?)
    }
}

impl From<Grant> for GrantRequest {
    fn from(Grant { arc, org, grantor, node_wide }: Grant) -> Self {
        Self { arc, organisation: org, grantor: grantor.or(node_wide.then(String::new)) }
    }
}

pub(crate) async fn grants(session: &Session) -> Result<()> {
    session.table(
        Subject::Grant,
        &["arc", "org", "grantor"],
        session.connect().await?.grants().await?.into_iter().map(grant),
    )
}

fn changed(session: &Session, answer: v1::Grant) -> Result<()> {
    output::warnings(&answer.notices, &answer.warnings);
    session.made("arc", &grant(answer))
}

/// The first certificate of a PEM file, in DER.
fn certificate_in(file: &Path) -> Result<Vec<u8>> {
    match CertificateDer::from_pem_slice(&read_bytes(file)?) {
        Ok(der) => Ok(der.to_vec()),
        Err(_) => Err(notice!(FILE_WITHOUT_CERTIFICATE, file).into()),
    }
}

fn token(token: v1::Token) -> Value {
    json!({
        "id": token.id, "org": token.organisation, "admin": token.administrator, "write": token.write,
        "expires": output::time(token.expires_ms), "revoked": token.revoked, "label": token.label,
        "certificate": token.certificate,
    })
}

fn grant(grant: v1::Grant) -> Value {
    json!({"arc": grant.arc, "org": grant.organisation, "grantor": Some(grant.grantor).filter(|by| !by.is_empty())})
}

pub(super) fn expiry(text: &str) -> Result<i64, Notice> {
    let end_of_day =
        || text.parse::<Date>()?.tomorrow()?.to_zoned_datetime(TimeZone::fixed(tz::offset(8))).map(|it| it.timestamp());
    let instant = text.parse::<Timestamp>().or_else(|_| end_of_day());
    instant.map(Timestamp::as_millisecond).map_err(|_| notice!(USAGE_NOT_A_DATE))
}
