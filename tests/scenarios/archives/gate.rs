//! The gate: only an approved loan passes, whatever goes wrong.

use std::io::{BufRead, BufReader, Lines, Write};
use std::net::TcpListener;
use std::process::{ChildStdout, Command, Stdio};
use std::sync::Arc;

use futures_util::{TryStreamExt, stream};
use moid_client::v1::TagRead;
use nix::sys::signal::Signal;

use super::{Archive, CHIP, D1, OTHER_CHIP, column};
use crate::harness::{NOBODY, Node, Process, moid, run};

/// A gate that is running, and waits for reads.
struct Gate(Process, Lines<BufReader<ChildStdout>>);

impl Gate {
    fn start(mut command: Command) -> Self {
        let mut process = Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
        let verdicts = BufReader::new(process.0.stdout.take().unwrap()).lines();
        Self(process, verdicts)
    }

    fn read(&mut self, tag: &str) -> String {
        write!(self.0.0.stdin.as_mut().unwrap(), "{tag}\r").unwrap();
        self.1.next().unwrap().unwrap()
    }
}

#[test]
fn everything_but_an_approved_loan_raises_an_alarm() {
    let archive = Archive::open();
    let node = &archive.node;
    let (lent, applied, kept) = (archive.file(1, &[]), archive.file(2, &[]), archive.file(3, &[]));
    let (marked_out, bound) = (archive.file(4, &["B22=否"]), archive.file(5, &[&format!("tagId={CHIP}")]));
    archive.lend(&lent);
    archive.lend(&bound);
    archive.keeper(&["archive", "lend", &applied.moid, "--borrower", "预报员"]);
    let neighbour = node.member("NMC");
    let foreign = archive.file_of(&neighbour, &format!("{D1}.N6"), 6, &[]);
    node.run(&neighbour, &["grant", &foreign.moid, "--org", "HB-ARC"]).ok();
    let loan = archive.keeper(&["archive", "lend", &foreign.moid, "--borrower", "预报员"]);
    node.run(&neighbour, &["archive", "approve", &loan]).ok();
    let copy = archive.keeper(&["tag", "encode", &lent.moid, "--code", "31511/T-A01_4205_19980101-19990101_0001F"]);

    let cases = [
        (lent.tag.clone(), ""),
        (format!("{CHIP},{}", bound.tag), ""),
        (applied.tag, "no approved loan"),
        (kept.tag.clone(), "no approved loan"),
        (marked_out.tag, "no approved loan"),
        (foreign.tag, "another organisation"),
        (format!("{OTHER_CHIP},{}", bound.tag), "bound to another chip"),
        (format!("{CHIP},{}", lent.tag), "its chip is bound to"),
        (copy[..2 * 58].to_owned(), "its end may be missing"),
        (copy, "no record has this tag"),
        ("00".repeat(80), "blank"),
        ("NO READ".to_owned(), "expected a hex digit"),
    ];
    let reads: String = cases.iter().map(|(read, _)| format!("{read}\n{read}\n")).collect();
    let ran = run(&mut node.command(&archive.keeper, &["archive", "gate", "--json", "--repeat-after", "600"]), &reads);
    assert_eq!((ran.status, ran.lines().len()), (1, cases.len()), "{ran:?}");
    for (line, (_, reason)) in ran.lines().iter().zip(&cases) {
        assert_eq!(line["verdict"], if reason.is_empty() { "pass" } else { "alarm" }, "{line}");
        assert!(line["note"].as_str().unwrap_or_default().contains(reason), "{reason}: {line}");
    }

    let gate = |token: &str| run(&mut node.command(token, &["archive", "gate", "--json"]), &lent.tag);
    assert_eq!(column(&gate(&archive.keeper).json(), "verdict"), ["pass"]);
    assert_eq!(column(&gate(NOBODY).lines(), "verdict"), ["alarm"; 2], "once at the start, and once for the tag");
    archive.keeper(&["archive", "return", &lent.tag]);
    assert_eq!(column(&gate(&archive.keeper).lines(), "verdict"), ["alarm"]);
    let unplugged = node.run(&archive.keeper, &["archive", "gate", node.path("no-reader").to_str().unwrap()]);
    assert!(unplugged.status == 1 && unplugged.out.starts_with("ALARM"), "{unplugged:?}");
}

#[test]
fn a_lost_node_is_an_alarm_and_the_gate_outlives_it() {
    let mut archive = Archive::open();
    let file = archive.file(1, &[]);
    archive.lend(&file);
    let mut gate = Gate::start(archive.node.command(&archive.keeper, &["archive", "gate", "--repeat-after", "0"]));
    assert!(gate.read(&file.tag).starts_with("pass"));

    archive.node.signal(Signal::SIGKILL);
    let verdict = gate.read(&file.tag);
    assert!(verdict.starts_with("ALARM") && verdict.contains("nothing can be checked"), "{verdict}");
    let address = archive.node.grpc.to_string();
    archive.node = Node::launch(moid(), Arc::clone(&archive.node.folder), &["--grpc", &address]).unwrap();
    assert!(gate.read(&file.tag).starts_with("pass"));

    archive.node.admin(&["token", "revoke", archive.keeper.split('_').nth(1).unwrap()]);
    let verdict = gate.read(&file.tag);
    assert!(verdict.starts_with("ALARM") && verdict.contains("revoked"), "{verdict}");
    drop(gate.0.0.stdin.take());
    assert_eq!(gate.0.0.wait().unwrap().code(), Some(3));
}

#[test]
fn a_node_that_never_answers_is_an_alarm() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let server = silent.local_addr().unwrap().to_string();
    let ran = run(moid().args(["archive", "gate", "--server", &server]), "3231\n3232\n");
    assert!(ran.status == 3 && ran.out.matches("ALARM").count() == 3 && ran.out.contains("did not answer"), "{ran:?}");
}

#[tokio::test]
async fn one_stream_gives_a_verdict_for_each_read() {
    let archive = Archive::open();
    let (lent, kept) = (archive.file(1, &[]), archive.file(2, &[]));
    archive.lend(&lent);
    let reads = [&*kept.tag, &lent.tag, "", &lent.tag].map(|data| TagRead { data: data.into(), ..Default::default() });
    let verdicts = archive.node.client(&archive.keeper).await.gate(stream::iter(reads)).await.unwrap();
    let passes: Vec<bool> = verdicts.map_ok(|verdict| verdict.pass).try_collect().await.unwrap();
    assert_eq!(passes, [false, true, false, true]);
}

#[test]
fn a_look_alike_of_another_organisation_neither_hides_an_archive_nor_opens_its_gate() {
    let archive = Archive::open();
    let (node, kept) = (&archive.node, archive.file(1, &[]));
    let neighbour = node.member("NMC");
    let twin = archive.file_of(&neighbour, &format!("{D1}.N1"), 1, &[]).moid;
    node.run(&neighbour, &["grant", &twin, "--org", "HB-ARC"]).ok();
    assert_eq!(node.run(&archive.keeper, &["archive", "locate", &kept.tag, "--json"]).json()[0]["moid"], kept.moid);

    node.run(&neighbour, &["tag", "bind", &twin, CHIP]).ok();
    node.run(&neighbour, &["archive", "lend", &twin, "--borrower", "预报员", "--approve"]).ok();
    let transfer = ["transfer", &twin, "--org", "HB-ARC"];
    node.run(&neighbour, &transfer).refused("is out on loan");
    let read = format!("{CHIP},{}", kept.tag);
    let verdicts = run(&mut node.command(&archive.keeper, &["archive", "gate", "--json"]), &read).lines();
    assert_eq!(column(&verdicts, "verdict"), ["alarm"]);
    node.admin(&transfer);
}
