//! `moid serve`: starts a node, with the demo's records if they are asked for, and waits for a signal.

pub(crate) mod config;
mod demo;
mod demo_archive;
mod demo_service;

use std::path::PathBuf;

use moid_proto::notice;
use moid_registrar::INVITATION_HOURS;
use moid_server::{Node, Runtimes, Settings};

use crate::failure::Result;
use crate::language;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Add a few made-up records, and print commands to try on them
    #[arg(long)]
    demo: bool,
    /// A TOML file of settings, whose keys are the flags' names
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Write a new administrator's token to DIR/admin.token, if the last one is lost
    #[arg(long)]
    new_admin_token: bool,
    #[command(flatten)]
    settings: Settings,
}

pub(crate) fn run(arguments: Arguments) -> Result<()> {
    let runtimes = Runtimes::start()?;
    runtimes.block_on(serve(arguments, &runtimes))?;
    runtimes.stop();
    Ok(())
}

async fn serve(Arguments { demo, config, new_admin_token, settings }: Arguments, runtimes: &Runtimes) -> Result<()> {
    let settings = settings.over(config.as_deref())?;
    if demo {
        moid_server::check(&settings)?;
        demo::claim(settings.data())?;
    }
    let node = Node::open(&settings, new_admin_token).await?;
    let tour =
        if demo { Some(demo::seed(node.registrar(), node.code(), &settings, &node.listening()).await?) } else { None };
    if !demo && demo::is_in(settings.data()) {
        tracing::warn!("the data folder holds the demo's made-up records; use another --data for real ones");
    }
    let first_link = node.first_administrator_link()?;
    let running = node.serve(runtimes).await?;
    if let Some(tour) = tour {
        crate::output::line(tour)?;
    }
    // Not to the log output, which is often collected where more people can read it. As comments, since a tour
    // can be given to a shell.
    if let Some(link) = first_link {
        let advice = language::text(&notice!(FIRST_ADMINISTRATOR_LINK, hours = INVITATION_HOURS));
        crate::output::line(format!("# {advice}\n#   {link}\n"))?;
    }
    running.wait_for_signal().await?;
    Ok(())
}
