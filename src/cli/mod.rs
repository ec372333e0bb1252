//! The command line: its commands, their help, and mistakes in their use.

mod help;
mod usage;

use clap::parser::ValueSource;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::commands::{
    archive, batch, callers, certificate, check, erase, files, find, gateway, import, links, manual, node,
    organisations, read, repair, reports, review, rules, safekeeping, search, service, tag, trace, user, watch, write,
};
use crate::commands::{monitor, proof};
use crate::failure::Result;
use crate::session::Session;
use crate::{language, serve};

/// A registry and resolver for MOIDs, the identifiers of meteorological digital objects (QX/T 617).
///
/// Exit status: 0 done; 1 refused, not found, or some records failed; 2 wrong usage; 3 the server is unavailable.
#[derive(Parser)]
#[command(name = "moid", version, propagate_version = true, arg = language::argument())]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    session: Session,
}

#[derive(Subcommand)]
enum Command {
    /// Run a node
    Serve(Box<serve::Arguments>),
    /// Validate identifiers and explain each segment, offline
    Check(check::Check),
    /// Register one object, and print its MOID
    Register(write::Register),
    /// Change a record
    Update(write::Update),
    /// Make a reserved record active
    Publish(write::Publish),
    /// Replace a record by a tombstone
    Withdraw(write::Withdraw),
    /// Hand a record to another organisation
    Transfer(write::Transfer),
    /// Take a record back to an earlier version
    Revert(write::Revert),
    /// Print records
    Resolve(read::Resolve),
    /// Print the versions of a record, newest first
    History(read::History),
    /// Print every record under a prefix that you may list
    List(read::List),
    /// Print the records that have some words, best first
    Search(search::Search),
    /// Print the records of any node that have exactly this identifier, URL or file
    Find(find::Find),
    /// Print the changes under a prefix as they come
    Watch(watch::Watch),
    /// Register or update the records in files
    Import(import::Import),
    /// Make one change to all your records under a prefix, or to those that a search finds
    Bulk(Box<batch::Bulk>),
    /// List and undo imports and bulk changes
    #[command(subcommand)]
    Batch(batch::Batches),
    /// Reviews: a second person approves a record before it is published
    #[command(subcommand)]
    Review(review::Review),
    /// Find records whose URLs no longer work
    #[command(subcommand)]
    Links(links::Links),
    /// Report every fault of files, offline
    Validate(files::Validate),
    /// Write the records of files in another format, offline
    Convert(files::Convert),
    /// Write the records under a prefix to files
    Export(files::Export),
    /// Write an empty Excel sheet for a profile
    Template(files::Template),
    /// The RFID tags of archives
    #[command(subcommand)]
    Tag(tag::Tags),
    /// Find, count, lend and guard archives by their tags
    #[command(subcommand)]
    Archive(archive::Archive),
    /// Data services: applications, approval and certificates
    #[command(subcommand)]
    Service(service::Service),
    /// Download gateways, which hand out products under services
    #[command(subcommand)]
    Gateway(gateway::Gateway),
    /// Write the proof of what a version of a record said, for a third party
    Prove(proof::Prove),
    /// Check a proof, a service's certificate or a delivery's receipt, and files against it
    Verify(certificate::Verify),
    /// Print the signed checkpoint of a node's log
    Checkpoint(proof::Checkpoint),
    /// Watch a node's log, and fail if its history is rewritten
    Monitor(monitor::Monitor),
    /// Print a record's sources, what was derived from it, and the services that delivered them
    Trace(trace::Trace),
    /// Print how often your records were resolved
    Usage(reports::Usage),
    /// Report the registrations, services, deliveries and resolutions of a period
    Report(reports::Report),
    /// Metadata profiles
    #[command(subcommand)]
    Profile(rules::Profiles),
    /// Rules that compose MOIDs from attributes
    #[command(subcommand)]
    Naming(rules::Naming),
    /// The node's organisations
    #[command(subcommand)]
    Org(organisations::Org),
    /// The accounts of the people who use the console
    #[command(subcommand)]
    User(user::User),
    /// Tokens, by which callers prove who they are
    #[command(subcommand)]
    Token(callers::Token),
    /// Make an organisation a party to a record, or to the records under an arc
    Grant(callers::Grant),
    /// End a grant
    Revoke(callers::Grant),
    /// List the grants that you made
    Grants,
    /// Remove a person's details from every version of everything, for good
    Erase(erase::Erase),
    /// The node, and its federation
    #[command(subcommand)]
    Node(node::Node),
    /// Mirror another node's arc or sub-arc
    Follow(node::Follow),
    /// Copy a running node's log and keys to a file
    Backup(safekeeping::Backup),
    /// Rebuild a node from a backup, on either store
    Restore(safekeeping::Restore),
    /// Say which entries of a stopped node's log are bad, and mend them from a backup or a follower
    Repair(repair::Repair),
    /// Verify a log's chain and every signature
    Audit(safekeeping::Audit),
    /// The server's configuration file
    #[command(subcommand)]
    Config(serve::config::Config),
    /// Print completions for a shell
    Completions(manual::Completions),
    /// Write the manual pages
    Man(manual::Man),
}

impl Cli {
    /// Parses the program's arguments, or exits.
    pub(crate) fn read() -> Self {
        let matches = in_language(Self::command()).try_get_matches().unwrap_or_else(|error| usage::exit(&error));
        let mut cli = Self::from_arg_matches(&matches).unwrap_or_else(|error| usage::exit(&error));
        cli.session.was_given_a_server = matches.value_source("server") == Some(ValueSource::CommandLine);
        cli
    }

    pub(crate) fn run(self) -> Result<()> {
        let Self { command, session } = self;
        match command {
            Command::Serve(arguments) => serve::run(*arguments),
            command => {
                tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(command.run(&session))
            }
        }
    }
}

fn in_language(program: clap::Command) -> clap::Command {
    if language::is_chinese() { help::Translations::load().apply(program) } else { program }
}

impl Command {
    async fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Serve(_) => unreachable!("a node makes its own runtime"),
            Self::Check(command) => command.run(session).await,
            Self::Register(command) => command.run(session).await,
            Self::Update(command) => command.run(session).await,
            Self::Publish(command) => command.run(session).await,
            Self::Withdraw(command) => command.run(session).await,
            Self::Transfer(command) => command.run(session).await,
            Self::Resolve(command) => command.run(session).await,
            Self::History(command) => command.run(session).await,
            Self::List(command) => command.run(session).await,
            Self::Search(command) => command.run(session).await,
            Self::Find(command) => command.run(session).await,
            Self::Import(command) => command.run(session).await,
            Self::Bulk(command) => command.run(session).await,
            Self::Batch(command) => command.run(session).await,
            Self::Review(command) => command.run(session).await,
            Self::Links(command) => command.run(session).await,
            Self::Revert(command) => command.run(session).await,
            Self::Validate(command) => command.run(session),
            Self::Convert(command) => command.run(),
            Self::Export(command) => command.run(session).await,
            Self::Template(command) => command.run(session).await,
            Self::Tag(command) => command.run(session).await,
            Self::Archive(command) => command.run(session).await,
            Self::Service(command) => command.run(session).await,
            Self::Gateway(command) => command.run(session).await,
            Self::Verify(command) => command.run(session).await,
            Self::Prove(command) => command.run(session).await,
            Self::Checkpoint(command) => command.run(session).await,
            Self::Monitor(command) => command.run(session).await,
            Self::Trace(command) => command.run(session).await,
            Self::Usage(command) => command.run(session).await,
            Self::Report(command) => command.run(session).await,
            Self::Profile(command) => command.run(session).await,
            Self::Naming(command) => command.run(session).await,
            Self::Org(command) => command.run(session).await,
            Self::User(command) => command.run(session).await,
            Self::Token(command) => command.run(session).await,
            Self::Grant(command) => command.add(session).await,
            Self::Revoke(command) => command.revoke(session).await,
            Self::Grants => callers::grants(session).await,
            Self::Erase(command) => command.run(session).await,
            Self::Follow(command) => command.run(session).await,
            Self::Watch(command) => command.run(session).await,
            Self::Node(command) => command.run(session).await,
            Self::Backup(command) => command.run(session).await,
            Self::Restore(command) => command.run(session),
            Self::Repair(command) => command.run(session).await,
            Self::Audit(command) => command.run(session).await,
            Self::Config(command) => command.run(),
            Self::Completions(command) => command.run(in_language(Cli::command())),
            Self::Man(command) => command.run(in_language(Cli::command().disable_help_subcommand(true))),
        }
    }
}
