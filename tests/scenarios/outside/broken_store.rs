//! A node whose files take no more writes, though its disk has room.

use std::fs;
use std::process::Command;

use crate::harness::{D3, NOBODY, Node, run, scratch};

#[test]
#[ignore = "needs prlimit"]
fn a_process_is_unready_from_a_failed_write_until_its_restart() {
    let folder = scratch();
    let mut program = Command::new("sh");
    program.args(["-c", r#"trap '' XFSZ; echo $$ > pid; exec "$0" "$@""#, env!("CARGO_BIN_EXE_moid")]);
    program.current_dir(folder.path());
    let mut node = Node::launch(program, folder, &[]).unwrap();
    let (record, pid) = (node.register("BEFORE", &[]), fs::read_to_string(node.path("pid")).unwrap());
    let limit_files = |size| run(Command::new("prlimit").args(["--pid", pid.trim(), size]), "").ok();

    limit_files("--fsize=0:");
    assert_eq!(node.run(&node.admin, &["register", "--under", D3]).status, 3);
    limit_files("--fsize=unlimited:");
    node.eventually_unready("until it is restarted");
    node.resolve(NOBODY, &record);

    node.signal(nix::sys::signal::Signal::SIGKILL);
    node.start_again();
    node.eventually_ready();
    node.register("AFTER", &[]);
}
