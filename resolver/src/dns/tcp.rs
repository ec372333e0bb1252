//! DNS over TCP (RFC 7766). Each exchange has a deadline. Where there is no room for a new connection, the one that
//! has waited longest at the greediest address gives way, so holding connections open keeps nobody else out.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use metrics::counter;
use parking_lot::Mutex;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, mpsc};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};

use super::reply::Room;
use super::secondaries::transfer::Transfer;
use super::secondaries::tsig::counted;
use super::udp::QUERY_BYTES;
use super::zone::Zone;

const CONNECTIONS: usize = 512;
const CONNECTIONS_OF_ADDRESS: usize = 32;
/// For a whole query to arrive and its answer to leave, counted from the last answer.
const EXCHANGE: Duration = Duration::from_secs(5);
/// Each takes one of the threads that read the store.
const TRANSFERS: usize = 4;
/// For a transfer's turn to come, and for each of its messages to leave.
const TRANSFER_STEP: Duration = Duration::from_secs(30);

/// Since when a connection has been waiting for its client. During a transfer it is not, and never gives way.
type Waiting = Arc<Mutex<Option<Instant>>>;

struct Connection {
    address: IpAddr,
    waiting: Waiting,
    task: AbortHandle,
}

pub(super) async fn serve(listener: TcpListener, zone: Arc<Zone>, limit_loopback: bool) {
    let (mut tasks, mut connections) = (JoinSet::new(), Vec::<Connection>::new());
    let turns = Arc::new(Semaphore::new(TRANSFERS));
    let limited = counter!("moid_limited_total", "face" => "dns", "limit" => "connections");
    loop {
        let (stream, address) = match listener.accept().await {
            Ok((stream, sender)) => (stream, holder(sender.ip())),
            Err(error) => {
                tracing::warn!(%error, "cannot accept a DNS connection");
                sleep(Duration::from_millis(100)).await;
                continue;
            }
        };
        while tasks.try_join_next().is_some() {}
        connections.retain(|it| !it.task.is_finished());
        let is_greedy = (limit_loopback || !address.is_loopback())
            && connections.iter().filter(|it| it.address == address).count() >= CONNECTIONS_OF_ADDRESS;
        if is_greedy || connections.len() >= CONNECTIONS {
            limited.increment(1);
            let held: Vec<_> = connections.iter().map(|it| (it.address, *it.waiting.lock())).collect();
            let Some(place) = giving_way(&held, is_greedy.then_some(address)) else { continue };
            connections.swap_remove(place).task.abort();
        }
        let waiting = Arc::new(Mutex::new(Some(Instant::now())));
        let task = tasks.spawn(converse(stream, Arc::clone(&zone), Arc::clone(&waiting), Arc::clone(&turns)));
        connections.push(Connection { address, waiting, task });
    }
}

/// An IPv6 host has a whole /64 to choose from.
fn holder(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) if !address.is_loopback() => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

/// The place of the connection to close: one of `among`, or of any address.
fn giving_way(held: &[(IpAddr, Option<Instant>)], among: Option<IpAddr>) -> Option<usize> {
    let mut counts = HashMap::<IpAddr, usize>::new();
    held.iter().for_each(|(address, _)| *counts.entry(*address).or_default() += 1);
    let rank = |(place, (address, waiting)): (usize, &(IpAddr, Option<Instant>))| {
        let since = waiting.filter(|_| among.is_none_or(|among| among == *address))?;
        Some((std::cmp::Reverse(counts[address]), since, place))
    };
    held.iter().enumerate().filter_map(rank).min().map(|(_, _, place)| place)
}

async fn converse(stream: TcpStream, zone: Arc<Zone>, waiting: Waiting, turns: Arc<Semaphore>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut stream = BufReader::new(stream);
    let (mut query, mut answer) = (Vec::new(), Vec::new());
    loop {
        let exchange = async {
            let length = Some(stream.read_u16().await?.into()).filter(|length| *length <= QUERY_BYTES);
            query.resize(length.ok_or(io::ErrorKind::InvalidData)?, 0);
            stream.read_exact(&mut query).await?;
            if let Some(transfer) = Transfer::asked(&zone, &query) {
                return Ok(Some(transfer));
            }
            zone.answer(&query, Room::Stream, &mut answer);
            if answer.is_empty() {
                return Err(io::ErrorKind::InvalidData.into());
            }
            stream.write_all(&counted(&answer)).await.map(|()| None)
        };
        if let Some(transfer) = timeout(EXCHANGE, exchange).await?? {
            *waiting.lock() = None;
            send(stream.get_mut(), transfer, Arc::clone(&zone), &turns).await?;
        }
        *waiting.lock() = Some(Instant::now());
    }
}

async fn send(stream: &mut TcpStream, transfer: Transfer, zone: Arc<Zone>, turns: &Semaphore) -> io::Result<()> {
    let Ok(_turn) = timeout(TRANSFER_STEP, turns.acquire()).await else {
        return timeout(EXCHANGE, stream.write_all(&counted(&transfer.refuse()))).await?;
    };
    let (sender, mut messages) = mpsc::channel(4);
    let is_whole = tokio::task::spawn_blocking(move || transfer.run(&zone, &|it| sender.blocking_send(it).is_ok()));
    while let Some(message) = messages.recv().await {
        timeout(TRANSFER_STEP, stream.write_all(&counted(&message))).await??;
    }
    is_whole.await?.then_some(()).ok_or(io::ErrorKind::Interrupted.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_greediest_address_gives_up_its_longest_wait_but_never_a_transfer() {
        let start = Instant::now();
        let [modest, greedy, twin] = ["192.0.2.1", "2001:db8::1", "2001:db8::2"].map(|it| holder(it.parse().unwrap()));
        let since = |seconds| Some(start + Duration::from_secs(seconds));
        let held = [(modest, since(0)), (greedy, None), (greedy, since(2)), (twin, since(1))];
        assert_eq!(giving_way(&held, None), Some(3));
        assert_eq!(giving_way(&held, Some(modest)), Some(0));
        assert_eq!(giving_way(&held[..2], Some(greedy)), None);
    }
}
