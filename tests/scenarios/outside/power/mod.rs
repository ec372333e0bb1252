//! Power cuts at seeded moments. Every image must open unaided, with all that was acknowledged. A node goes on from one
//! image to the next, so that what a cut has left is cut again. `MOID_TEST_CUTS` sets the number of cuts in each test.

mod deliveries;
mod disk;

use std::process::{Command, Stdio};
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::sys::signal::Signal;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use self::disk::Disk;
use super::released;
use crate::durability::titled;
use crate::federation::{AH, lasting_port};
use crate::harness::{D3, NOBODY, Node, Process, copy_folder, eventually, moid, run, scratch};

/// Cuts before a test starts again with an empty disk.
const LIFE: usize = 4;

/// A node on a disk, and what it has acknowledged: each MOID with its title.
struct Site {
    node: Node,
    disk: Disk,
    program: fn() -> Command,
    arguments: Vec<String>,
    acknowledged: Vec<(String, String)>,
}

fn cuts() -> usize {
    std::env::var("MOID_TEST_CUTS").map_or(8, |cuts| cuts.parse().unwrap())
}

/// Cuts the power so many times, and gives what went wrong first.
fn repeat(cuts: usize, new: impl Fn() -> Site, scene: impl Fn(&mut Site, &mut StdRng) -> Disk) -> Result<(), String> {
    let (mut random, mut site) = (StdRng::seed_from_u64(11), None);
    for cut in 0..cuts {
        let mut running = site.take().filter(|_| cut % LIFE != 0).unwrap_or_else(&new);
        let image = scene(&mut running, &mut random);
        site = Some(running.go_on_from(image).map_err(|fault| format!("cut {cut}: {fault}"))?);
    }
    Ok(())
}

impl Site {
    /// With an import that has finished.
    fn new(program: fn() -> Command, arguments: &[&str]) -> Self {
        let disk = Disk::new();
        let node = Node::launch(program(), Arc::clone(&disk.folder), arguments).unwrap();
        let acknowledged = import(&node, D3, 300, 8_000);
        Self { node, disk, program, arguments: arguments.iter().map(|it| it.to_string()).collect(), acknowledged }
    }

    fn cut_power(&self) -> Disk {
        self.disk.cut_power(self.node.pid())
    }

    fn go_on_from(self, disk: Disk) -> Result<Self, String> {
        let Self { node, disk: old, program, arguments, acknowledged } = self;
        drop((node, old));
        let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
        let node = Node::launch(program(), Arc::clone(&disk.folder), &words)?;
        check(&node, &acknowledged)?;
        Ok(Self { node, disk, program, arguments, acknowledged })
    }
}

fn check(node: &Node, acknowledged: &[(String, String)]) -> Result<(), String> {
    let moids: Vec<&str> = acknowledged.iter().map(|(moid, _)| moid.as_str()).collect();
    let resolved = run(&mut node.command(NOBODY, &["resolve", "-", "--json"]), &moids.join("\n"));
    let titles = resolved.lines().into_iter().map(|record| record["metadata"]["title"][0].as_str().map(str::to_owned));
    let mut pairs = acknowledged.iter().zip(titles.chain(std::iter::repeat(None)));
    if let Some(((moid, title), found)) = pairs.find(|((_, title), found)| found.as_ref() != Some(title)) {
        return Err(format!("{moid}, {title:.50}, is lost: found {found:?}; {:.500}", resolved.err));
    }
    let audit = node.run(&node.admin, &["audit"]);
    if audit.status == 0 { Ok(()) } else { Err(audit.err) }
}

/// Gives what was acknowledged, whether or not the import came to its end.
fn import(node: &Node, under: &str, rows: usize, bytes: usize) -> Vec<(String, String)> {
    // The word keeps the two numbers from being masked as a telephone's.
    let (batch, text) = (rand::random::<u32>(), "气温".repeat(bytes / 6));
    let lines: String = (0..rows).map(|row| format!("{batch} row {row},{text}\n")).collect();
    let file = node.file("rows.csv", format!("title,description\n{lines}"));
    let outcomes = node.run(&node.admin, &["import", &file, "--under", under, "--json"]).lines();
    let created = outcomes.iter().zip(0..).filter(|(outcome, _)| outcome["outcome"] == "created");
    created.map(|(outcome, row)| (outcome["moid"].as_str().unwrap().to_owned(), format!("{batch} row {row}"))).collect()
}

fn await_entries(node: &Node, more: u64) {
    let enough = node.metric("moid_log_position") + more as f64;
    eventually("entries are written", || node.metric("moid_log_position") >= enough);
}

fn during_an_import(site: &mut Site, random: &mut StdRng) -> Disk {
    let (rows, bytes) = if random.random_ratio(1, 4) { (8_000, 60) } else { (2_500, 8_000) };
    let (image, imported) = thread::scope(|scope| {
        let importing = scope.spawn(|| import(&site.node, D3, rows, bytes));
        await_entries(&site.node, 1);
        sleep(Duration::from_millis(random.random_range(0..600)));
        (site.cut_power(), importing.join().unwrap())
    });
    site.acknowledged.extend(imported);
    image
}

#[test]
#[ignore = "needs e2fsprogs, and root for a loop device"]
fn an_import_loses_nothing() {
    repeat(cuts(), || Site::new(moid, &[]), during_an_import).unwrap();
}

#[test]
#[ignore = "needs e2fsprogs, root for a loop device, and .ci/released"]
fn the_same_cuts_destroy_a_log_in_sled() {
    let fault = repeat(200, || Site::new(released, &[]), during_an_import).unwrap_err();
    assert!(fault.contains("damaged") || fault.contains("lost"), "{fault}");
    println!("{fault}");
}

#[test]
#[ignore = "needs e2fsprogs, and root for a loop device"]
fn single_writes_lose_nothing() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let scene = |site: &mut Site, random: &mut StdRng| {
        let client = runtime.block_on(site.node.client(&site.node.admin));
        let writers = [(); 8].map(|()| {
            let client = client.clone();
            runtime.spawn(async move {
                let mut acknowledged = Vec::new();
                loop {
                    let title = format!("{}{}", rand::random::<u32>(), "温".repeat(acknowledged.len() % 7 / 6 * 3_000));
                    let Ok(receipt) = client.register(titled(&title)).await else { return acknowledged };
                    acknowledged.push((receipt.moid, title));
                }
            })
        });
        await_entries(&site.node, random.random_range(20..600));
        let image = site.cut_power();
        site.acknowledged.extend(writers.into_iter().flat_map(|writer| runtime.block_on(writer).unwrap()));
        image
    };
    repeat(cuts(), || Site::new(moid, &[]), scene).unwrap();
}

#[test]
#[ignore = "needs e2fsprogs, and root for a loop device"]
fn a_snapshot_loses_nothing() {
    let scene = |site: &mut Site, random: &mut StdRng| {
        site.acknowledged.extend(import(&site.node, D3, 1_000, 60));
        let snapshot = || fs::metadata(site.disk.data().join("log/snapshot")).and_then(|it| it.modified()).ok();
        let (before, asked) = (snapshot(), Instant::now());
        site.node.send(Signal::SIGTERM);
        while !site.disk.data().join("log/snapshot.new").exists() && snapshot() == before {
            assert!(asked.elapsed() < Duration::from_secs(60), "no snapshot is taken: {}", site.node.log());
        }
        sleep(Duration::from_micros(1 << random.random_range(5..15)));
        site.cut_power()
    };
    repeat(cuts(), || Site::new(moid, &[]), scene).unwrap();
}

#[test]
#[ignore = "needs e2fsprogs, root for a loop device, and .ci/released"]
fn a_conversion_loses_nothing() {
    let mut old = Node::launch(released(), scratch(), &[]).unwrap();
    let acknowledged = import(&old, D3, 1_200, 8_000);
    old.stop();
    let prepared = || {
        let disk = Disk::new();
        copy_folder(&old.path("data"), &disk.data());
        disk.sync();
        disk
    };
    let (disk, began) = (prepared(), Instant::now());
    drop(Node::launch(moid(), Arc::clone(&disk.folder), &[]).unwrap());
    let (whole, mut random) = (began.elapsed(), StdRng::seed_from_u64(11));
    for cut in 0..cuts() {
        let (disk, mut command) = (prepared(), moid());
        command.arg("serve").arg("--data").arg(disk.data()).stderr(Stdio::null());
        command.args(["--grpc", "--http", "--dns", "--peer"].map(|face| format!("{face}=127.0.0.1:0")));
        let converting = Process(command.spawn().unwrap());
        sleep(whole.mul_f64(random.random_range(0.0..1.2)));
        let image = disk.cut_power(converting.pid());
        // Until the position says otherwise, the old store is whole.
        if fs::read(image.data().join("log/position")).unwrap().starts_with(b"moid-log 1") && cut % 2 == 0 {
            run(released().arg("audit").arg(image.data()), "").ok();
        }
        let checked = Node::launch(moid(), Arc::clone(&image.folder), &[]).and_then(|it| check(&it, &acknowledged));
        checked.unwrap_or_else(|fault| panic!("cut {cut}: {fault}"));
        assert!(!image.data().join("log/sled").exists() && !image.data().join("log/sled.reading").exists());
    }
}

#[test]
#[ignore = "needs e2fsprogs, and root for a loop device"]
fn a_mirror_that_catches_up_loses_nothing() {
    let mut random = StdRng::seed_from_u64(11);
    for _ in 0..cuts().div_ceil(LIFE) {
        let mut root = Site::new(moid, &["--root", "--peer", &format!("127.0.0.1:{}", lasting_port())]);
        let province = root.node.province("CMA-AH");
        for _ in 0..LIFE {
            root.node.send(Signal::SIGSTOP);
            let mirrored = import(&province, AH, 1_000, 8_000);
            root.node.send(Signal::SIGCONT);
            sleep(Duration::from_millis(random.random_range(0..400)));
            let reported = root.node.mirror_of(&province)["position"].as_u64().unwrap();
            let image = root.cut_power();

            province.send(Signal::SIGSTOP);
            root = root.go_on_from(image).unwrap();
            let position = || root.node.mirror_of(&province)["position"].as_u64().unwrap_or(0);
            eventually("the mirror opens with all that it had reported", || position() >= reported);
            province.send(Signal::SIGCONT);
            root.node.await_mirror_of(&province);
            check(&root.node, &mirrored).unwrap();
        }
    }
}
