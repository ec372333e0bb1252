//! With one process's link to the database cut, and nothing closed.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::{Cluster, assert_one_log};
use crate::harness::{D3, NOBODY, Node, eventually};

/// How many bytes of a statement of this length get through.
type Cut = fn(usize) -> usize;

/// A proxy on loopback that can stop forwarding within a statement.
struct Proxy {
    port: u16,
    link: Arc<Link>,
}

#[derive(Default)]
struct Link {
    next_insert: Mutex<Option<Cut>>,
    is_cut: AtomicBool,
    is_closed: AtomicBool,
    /// They stay open for as long as the proxy lives.
    abandoned: Mutex<Vec<TcpStream>>,
}

impl Proxy {
    fn to(server: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { port: listener.local_addr().unwrap().port(), link: Arc::default() };
        let link = Arc::clone(&proxy.link);
        thread::spawn(move || {
            for client in listener.incoming().map(Result::unwrap).take_while(|_| !link.is_closed.load(SeqCst)) {
                let server = TcpStream::connect(("127.0.0.1", server)).unwrap();
                for (from, to) in [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)] {
                    let link = Arc::clone(&link);
                    thread::spawn(move || link.forward(from, to));
                }
            }
        });
        proxy
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.link.is_closed.store(true, SeqCst);
        TcpStream::connect(("127.0.0.1", self.port)).ok();
    }
}

impl Link {
    fn forward(&self, mut from: TcpStream, mut to: TcpStream) {
        let mut buffer = vec![0; 1 << 16];
        while let Ok(length @ 1..) = from.read(&mut buffer) {
            let is_insert = String::from_utf8_lossy(&buffer[..length]).contains("INSERT INTO moid_log");
            if let Some(cut) = self.next_insert.lock().unwrap().take_if(|_| is_insert) {
                self.is_cut.store(true, SeqCst);
                to.write_all(&buffer[..cut(length)]).unwrap();
            }
            if self.is_cut.load(SeqCst) || to.write_all(&buffer[..length]).is_err() {
                break;
            }
        }
        self.abandoned.lock().unwrap().extend([from, to]);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_link_that_is_cut_within_an_insert_holds_up_no_other_process() {
    let cluster = Cluster::start();
    let url = cluster.plain_database();
    let (sound, proxy) = (Node::on(&url), Proxy::to(cluster.port));
    let cut_off = sound.another(&url.replace(&format!(":{}/", cluster.port), &format!(":{}/", proxy.port)));

    // Within the values, and then after the row is inserted but before the five bytes that commit it.
    let cuts: [(&str, Cut); 2] = [("HALF", |length| length / 2), ("ALMOST", |length| length - 5)];
    for (name, cut) in cuts {
        let lost = format!("{D3}.{name}");
        *proxy.link.next_insert.lock().unwrap() = Some(cut);
        thread::scope(|scope| {
            let title = "t".repeat(400);
            let (cut_off, lost) = (&cut_off, &lost);
            let write =
                scope.spawn(move || cut_off.run(&cut_off.admin, &["register", "--moid", lost, "--title", &title]));
            eventually("the link is cut", || proxy.link.is_cut.load(SeqCst));
            let started = Instant::now();
            sound.register(&format!("AFTER{name}"), &[]);
            println!("{name}: the other process wrote after {:?}", started.elapsed());
            assert!(started.elapsed() < Duration::from_secs(10));
            assert_eq!(write.join().unwrap().status, 3);
        });
        sound.run(NOBODY, &["resolve", &lost]).refused("not found");
        proxy.link.is_cut.store(false, SeqCst);
        eventually("it writes again", || cut_off.run(&cut_off.admin, &["register", "--moid", &lost]).status == 0);
    }
    assert_eq!(sound.log().matches("had lost its client").count(), 2);
    assert_one_log(&[sound, cut_off]);
}
