//! `moid user`: the accounts of the people who use the console.

use moid_proto::v1::{self, Role};
use moid_proto::{Notice, notice};
use serde_json::{Value, json};

use crate::failure::Result;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Subcommand)]
pub(crate) enum User {
    /// Add a person, and print a link by which they set their password
    Add {
        /// The name to sign in with, which the audit trail shows
        name: String,
        /// The organisation that the person works for
        #[arg(long, value_name = "CODE")]
        org: String,
        #[command(flatten)]
        rights: Rights,
    },
    /// List the accounts, newest first
    List,
    /// Replace a person's roles and prefixes
    Set {
        /// The account's name
        name: String,
        #[command(flatten)]
        rights: Rights,
    },
    /// Clear a person's password and second factor, and print a new link
    Reset {
        /// The account's name
        name: String,
    },
    /// End a person's sessions, and keep them from signing in
    Disable {
        /// The account's name
        name: String,
    },
    /// Let a disabled person sign in again
    Enable {
        /// The account's name
        name: String,
    },
}

#[derive(clap::Args)]
pub(crate) struct Rights {
    /// reader, registrant, approver, system-administrator, security-administrator or auditor. Repeat it for more
    #[arg(long, value_name = "ROLE", required = true, num_args = 1.., value_delimiter = ',', value_parser = role)]
    role: Vec<Role>,
    /// A prefix under which the person registers or approves. Repeat it for more
    #[arg(long, value_name = "PREFIX")]
    write: Vec<String>,
}

impl User {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        let changed = match self {
            Self::Add { name, org, rights } => {
                let request =
                    v1::AddAccountRequest { name, organisation: org, roles: rights.roles(), prefixes: rights.write };
                return invited(session, client.add_account(request).await?);
            }
            Self::Reset { name } => {
                return invited(session, client.reset_account(v1::ResetAccountRequest { name }).await?);
            }
            Self::List => {
                let keys = ["name", "org", "status", "second_factor", "roles", "write"];
                return session.table(Subject::User, &keys, client.accounts().await?.iter().map(shown));
            }
            Self::Set { name, rights } => {
                client.set_roles(v1::SetRolesRequest { name, roles: rights.roles(), prefixes: rights.write }).await
            }
            Self::Disable { name } => client.set_disabled(v1::SetDisabledRequest { name, disabled: true }).await,
            Self::Enable { name } => client.set_disabled(v1::SetDisabledRequest { name, disabled: false }).await,
        };
        session.made("name", &shown(&changed?))
    }
}

impl Rights {
    fn roles(&self) -> Vec<i32> {
        self.role.iter().map(|role| i32::from(*role)).collect()
    }
}

fn invited(session: &Session, invitation: v1::Invitation) -> Result<()> {
    let account = invitation.account.unwrap_or_default();
    let mut shown = shown(&account);
    shown["link"] = invitation.link.into();
    if !session.json {
        let until = shown["invited_until"].as_str().unwrap_or_default();
        output::note(&notice!(INVITATION_NOTE, name = account.name, until));
    }
    session.made("link", &shown)
}

fn shown(account: &v1::Account) -> Value {
    let status = match (account.disabled, account.has_password) {
        (true, _) => "disabled",
        (false, true) => "active",
        (false, false) => "invited",
    };
    json!({
        "name": account.name, "id": account.id, "org": account.organisation, "status": status,
        "roles": account.roles().map(Role::word).collect::<Vec<_>>(), "write": account.prefixes,
        "second_factor": account.has_second_factor, "invited_until": output::time(account.invited_until_ms),
    })
}

fn role(word: &str) -> Result<Role, Notice> {
    word.parse().map_err(Notice::from)
}
