//! Scenarios that drive the real binary. Those in `outside` need other programs or data, and run with `--ignored`.

mod api;
mod archives;
mod callers;
mod classes;
mod commands;
mod console;
mod copies;
mod disclosure;
mod dns;
mod durability;
mod federation;
mod files;
mod formats;
mod harness;
mod import;
mod life_cycle;
mod limits;
mod outside;
mod pages;
mod pitfalls;
mod profiles;
mod safekeeping;
mod search;
mod services;
mod serving;
mod watching;
