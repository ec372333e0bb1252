//! Nodes are killed and links cut at seeded moments, while records are written.

use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{io, thread};

use nix::sys::signal::Signal;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{lasting_port, root};
use crate::harness::{NOBODY, Node, eventually};

/// A relay in front of a peer port.
struct Link {
    address: SocketAddr,
    open: Arc<Mutex<Vec<TcpStream>>>,
}

impl Link {
    fn to(port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let link = Self { address: listener.local_addr().unwrap(), open: Arc::default() };
        let open = Arc::downgrade(&link.open);
        thread::spawn(move || {
            for (near, open) in listener.incoming().map_while(|near| near.ok().zip(open.upgrade())) {
                let Ok(far) = TcpStream::connect(("127.0.0.1", port)) else { continue };
                for (from, to) in [(&near, &far), (&far, &near)] {
                    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    thread::spawn(move || (io::copy(&mut from, &mut to).ok(), to.shutdown(Shutdown::Both).ok()));
                }
                open.lock().unwrap().extend([near, far]);
            }
        });
        link
    }

    fn cut(&self) {
        self.open.lock().unwrap().drain(..).for_each(|stream| drop(stream.shutdown(Shutdown::Both)));
    }
}

/// Registers, edits, hides, reveals and withdraws a few dozen records, whether or not the node is up.
fn write(server: &str, token: &str, code: &str, seed: u64, stop: &AtomicBool) {
    let mut random = StdRng::seed_from_u64(seed);
    while !stop.load(Relaxed) {
        let moid = format!("1.2.156.416.{code}.D3.R{}", random.random_range(0..25));
        let title = format!("title {}", random.random::<u32>());
        let level = ["public", "public", "internal", "secret"][random.random_range(0..4)];
        let arguments = match random.random_range(0..10) {
            0..4 => vec!["register", "--moid", &moid, "--title", &title, "--set", "contact.phone=13800001234"],
            4..6 => vec!["update", &moid, "--title", &title],
            6..9 => vec!["update", &moid, "--level", level],
            _ => vec!["withdraw", &moid, "--reason", &title],
        };
        crate::harness::moid().env("MOID_TOKEN", token).args(["--server", server]).args(arguments).output().unwrap();
    }
}

#[test]
fn every_mirror_ends_equal_to_its_source() {
    let mut random = StdRng::seed_from_u64(617);
    let (mut nodes, mut links) = (vec![root()], Vec::new());
    for code in ["CMA-AH", "CMA-BJ"] {
        let (port, grpc) = (lasting_port(), format!("127.0.0.1:{}", lasting_port()));
        let link = Link::to(port);
        let (peer, public) = (format!("127.0.0.1:{port}"), link.address.to_string());
        let node = Node::with(&["--node", code, "--grpc", &grpc, "--peer", &peer, "--public-peer", &public]);
        nodes[0].admit(&node);
        nodes.push(node);
        links.push(link);
    }
    nodes[1].admin(&["node", "trust", "CMA-BJ", "full"]);
    nodes[1].admin(&["follow", "1.2.156.416.CMA-BJ"]);
    nodes[2].admin(&["follow", "1.2.156.416.CMA-AH"]);

    let stop = Arc::new(AtomicBool::new(false));
    let writers = [1, 2].map(|place| {
        let (node, stop) = (&nodes[place], Arc::clone(&stop));
        let (server, token, code) = (node.grpc.to_string(), node.admin.clone(), node.code.clone());
        thread::spawn(move || write(&server, &token, &code, place as u64, &stop))
    });
    for _ in 0..16 {
        thread::sleep(Duration::from_millis(random.random_range(50..400)));
        match random.random_range(0..5) {
            victim @ 0..3 => {
                nodes[victim].signal(Signal::SIGKILL);
                nodes[victim].start_again();
            }
            link => links[link - 3].cut(),
        }
    }
    stop.store(true, Relaxed);
    writers.into_iter().for_each(|writer| writer.join().unwrap());

    for (source, followers) in [(1, [0, 2]), (2, [0, 1])] {
        let list = ["list", &format!("1.2.156.416.{}", nodes[source].code), "--json"];
        let records = nodes[source].run(NOBODY, &list).json();
        assert!(records.len() >= 3, "too little was written: {records:?}");
        followers.iter().for_each(|follower| nodes[*follower].await_mirror_of(&nodes[source]));
        // With the source down, only the mirrors can answer.
        nodes[source].stop();
        for follower in followers.map(|place| &nodes[place]) {
            eventually("the follower has noticed", || follower.mirror_of(&nodes[source])["state"] == "down");
            let mut mirrored = follower.run(NOBODY, &list).json();
            mirrored
                .iter_mut()
                .for_each(|it| it.as_object_mut().unwrap().retain(|key, _| key != "partial" && key != "as_of"));
            assert!(
                mirrored.len() == records.len() && records.iter().all(|it| mirrored.contains(it)),
                "{mirrored:?}\n{records:?}"
            );
        }
        nodes[source].start_again();
    }
}
