//! Names, with a resolver of the tests' own. Every address is that of a listener which the test has bound.

use std::net::{IpAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use parking_lot::Mutex;

use super::hosts::Hosts;
use super::outage::{Network, Witnesses};
use super::request::{Client, Lookup};
use super::visit::{Visit, Visitor};
use crate::disclosure::targets::Target;
use crate::links::outcome::{Cause, Outcome, Route};

const ADMITTED: [u8; 4] = [127, 0, 0, 1];
const REFUSED: [u8; 4] = [127, 0, 0, 2];
const OK: &str = "200 OK";

/// A server at the admitted address, and a listener on the same port of the refused one.
struct Servers {
    port: u16,
    refused: TcpListener,
}

impl Servers {
    /// The admitted one gives these answers in turn.
    fn answering(answers: &'static [&str]) -> Self {
        let bind = || {
            let admitted = TcpListener::bind((IpAddr::from(ADMITTED), 0))?;
            let port = admitted.local_addr()?.port();
            io::Result::Ok((admitted, port, TcpListener::bind((IpAddr::from(REFUSED), port))?))
        };
        let (admitted, port, refused) = (0..10).find_map(|_| bind().ok()).unwrap();
        refused.set_nonblocking(true).unwrap();
        thread::spawn(move || {
            for (answer, stream) in answers.iter().zip(admitted.incoming()) {
                let mut stream = stream.unwrap();
                io::BufRead::lines(io::BufReader::new(&stream)).find(|line| line.as_ref().unwrap().is_empty());
                io::Write::write_all(&mut stream, format!("HTTP/1.1 {answer}\r\n\r\n").as_bytes()).unwrap();
            }
        });
        Self { port, refused }
    }

    async fn visit(&self, visitor: &Visitor, host: &str) -> Visit {
        let turn = visitor.hosts.try_turn(host).unwrap();
        let visit = visitor.visit(&format!("http://{host}:{}/", self.port), turn).await;
        assert_eq!(self.refused.accept().unwrap_err().kind(), io::ErrorKind::WouldBlock, "{host}");
        visit
    }
}

/// Its resolver gives these answers in turn, and then none. Also gives those that are left.
fn visitor(answers: &[&[[u8; 4]]]) -> (Visitor, Arc<Mutex<Vec<Vec<IpAddr>>>>) {
    let answers = answers.iter().rev().map(|answer| answer.iter().copied().map(IpAddr::from).collect());
    let left = Arc::new(Mutex::new(answers.collect::<Vec<Vec<IpAddr>>>()));
    let answers = Arc::clone(&left);
    let lookup: Lookup = Box::new(move |_| Box::pin(std::future::ready(answers.lock().pop().unwrap_or_default())));
    let patience = Duration::from_secs(60);
    let client = Client::new(lookup, vec!["127.0.0.1/32".parse().unwrap()], "test".into(), patience).unwrap();
    (Visitor { client, hosts: Hosts::default(), pause: Duration::ZERO, patience }, left)
}

#[tokio::test]
async fn a_request_goes_to_the_address_that_was_checked_whatever_the_name_says_next() {
    let (servers, (visitor, left)) = (Servers::answering(&[OK, OK]), visitor(&[&[REFUSED, ADMITTED], &[REFUSED]]));
    assert_eq!(servers.visit(&visitor, "a.test").await.cause, Cause::Answered(200));
    assert_eq!(left.lock().len(), 1);
    assert_eq!(servers.visit(&visitor, "a.test").await.cause, Cause::AddressNotAllowed);
    assert_eq!(servers.visit(&visitor, "a.test").await.cause, Cause::Unresolved);
}

#[tokio::test]
async fn a_name_that_changes_within_a_visit_is_checked_again() {
    for first in [&["405 No"], &["302 Found\r\nLocation: /next"]] {
        let (servers, (visitor, left)) = (Servers::answering(first), visitor(&[&[ADMITTED], &[REFUSED]]));
        assert_eq!(servers.visit(&visitor, "a.test").await.cause, Cause::AddressNotAllowed);
        assert!(left.lock().is_empty());
    }
}

#[tokio::test]
async fn only_a_witness_that_needs_the_same_parts_of_the_network_vouches_for_them() {
    let (servers, (visitor, _)) = (Servers::answering(&[OK, OK]), visitor(&[&[], &[ADMITTED]]));
    let (named, numeric) = (Route { is_inner: true, needs_dns: true }, Route { is_inner: true, needs_dns: false });
    let url = format!("http://witness.test:{}/", servers.port);
    let witness = Target { arc: moid_ledger::ArcId::NODE, url, owner: String::new(), exemption: None };
    let (network, mut witnesses, mut outcome) =
        (Network::new(Duration::ZERO), Witnesses::default(), Outcome::default());
    outcome.answered = Some((1, named));
    witnesses.consider(&witness, &outcome);
    network.set_witnesses(witnesses);
    let works = |route, silent| network.works(route, silent, &visitor, |_| Some(witness.clone()));

    assert_eq!(works(Route::default(), "a.test").await, None, "an inner host says nothing of the uplink");
    assert_eq!(works(named, "witness.test").await, None);
    assert_eq!(network.works(named, "a.test", &visitor, |_| None).await, None, "it has been withdrawn");
    assert_eq!(works(named, "a.test").await, Some(false), "DNS is down");
    assert_eq!(works(named, "a.test").await, Some(true));
    assert!(named.proves(numeric) && !numeric.proves(named));
}
