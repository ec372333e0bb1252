//! The commands for organisations.

use moid_proto::v1::{MergeOrganisationsRequest, Organisation, OrganisationPlan, RetireOrganisationRequest};
use serde_json::{Value, json};

use crate::failure::Result;
use crate::language;
use crate::output::{self, Subject};
use crate::session::Session;

#[derive(clap::Subcommand)]
pub(crate) enum Org {
    /// Add an organisation, or rename one
    Add {
        /// Its code by QX/T 617, annex C, such as NMIC or AH-MIC
        code: String,
        /// Its name
        #[arg(long)]
        name: String,
        /// It is from abroad, so it sees domestic records as the public does
        #[arg(long)]
        foreign: bool,
    },
    /// List the organisations
    List {
        /// List those that were merged or retired instead
        #[arg(long)]
        former: bool,
    },
    /// Give all that an organisation has to another, for good
    Merge {
        /// The organisation that ends
        code: String,
        /// The organisation that takes its place
        #[arg(long, value_name = "CODE")]
        into: String,
        /// Only say what would happen
        #[arg(long)]
        dry_run: bool,
        /// Merge even if the grants, gateways or services of one then cover records of the other
        #[arg(long)]
        allow_wider: bool,
    },
    /// End an organisation and its tokens, for good
    Retire {
        /// The organisation that ends
        code: String,
        /// Only say what would happen
        #[arg(long)]
        dry_run: bool,
    },
}

impl Org {
    pub(crate) async fn run(self, session: &Session) -> Result<()> {
        let client = session.connect().await?;
        match self {
            Self::Add { code, name, foreign } => {
                let organisation = Organisation { code, name, foreign, ..Organisation::default() };
                session.made("code", &shown(client.add_organisation(organisation).await?))
            }
            Self::List { former: false } => {
                let rows = client.organisations().await?.into_iter().map(shown);
                session.table(Subject::Organisation, &["code", "foreign", "name"], rows)
            }
            Self::List { former: true } => {
                let rows = client.former_organisations().await?.into_iter().map(shown);
                session.table(Subject::Organisation, &["code", "retired", "merged_into", "name"], rows)
            }
            Self::Merge { code, into, dry_run, allow_wider } => {
                let request = MergeOrganisationsRequest { organisation: code, into, dry_run, allow_wider };
                tell(session, client.merge_organisations(request).await?)
            }
            Self::Retire { code, dry_run } => {
                let request = RetireOrganisationRequest { organisation: code, dry_run };
                tell(session, client.retire_organisation(request).await?)
            }
        }
    }
}

fn shown(it: Organisation) -> Value {
    let mut shown = json!({"code": it.code, "name": it.name, "foreign": it.foreign});
    if it.retired || !it.merged_into.is_empty() {
        shown["retired"] = it.retired.into();
        shown["merged_into"] = Some(it.merged_into).filter(|into| !into.is_empty()).into();
    }
    shown
}

fn tell(session: &Session, plan: OrganisationPlan) -> Result<()> {
    plan.openings.iter().chain(&plan.notices).for_each(output::warning);
    if !session.json {
        return Ok(plan.effects.iter().try_for_each(|effect| output::line(language::text(effect)))?);
    }
    let (mut shown, held) = (shown(plan.organisation.unwrap_or_default()), plan.holdings.unwrap_or_default());
    shown["holdings"] = json!({
        "records": held.records, "services_provided": held.services_provided, "services_used": held.services_used,
        "grants_given": held.grants_given, "grants_held": held.grants_held, "gateways_given": held.gateways_given,
        "gateways_held": held.gateways_held, "loans": held.loans, "tokens": held.tokens,
    });
    Ok(output::json(&shown)?)
}
