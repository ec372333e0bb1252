//! The write side of a moid node: decisions, the log, its store and its index.
