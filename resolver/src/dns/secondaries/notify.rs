//! NOTIFY (RFC 1996): tells a secondary of each zone's new serial, and goes on until it answers.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use metrics::counter;
use tokio::net::UdpSocket;
use tokio::time::{sleep, timeout};

use super::Key;
use super::tsig::Tsig;
use crate::dns::records::{CLASS_IN, SOA};
use crate::dns::zone::Zone;

/// The opcode NOTIFY, and the flag AA.
const FLAGS: u16 = 0x2400;
const TIMEOUT: Duration = Duration::from_secs(2);
/// The rest between two rounds, which makes one transfer of a burst of writes. It doubles while there is no answer.
const REST: Duration = Duration::from_millis(500);
const LONGEST_REST: Duration = Duration::from_secs(16);

/// Runs until it is dropped. The first round tells of every zone, as a change may have come just before the last stop.
pub(in crate::dns) async fn serve(zone: Arc<Zone>, own: IpAddr, secondary: SocketAddr) {
    let Some(key) = &zone.key else { return };
    let mut commits = zone.resolver.discloser().commits();
    let (mut told, mut codes, mut rest) = ([None; 3], [0; 3], REST);
    loop {
        let mut silence = None;
        for (apex, name) in zone.apexes() {
            let serial = Some(zone.serial(&zone.resolver.public_tree(), apex));
            if told[apex as usize] == serial {
                continue;
            }
            let answer = tell(key, &name, own, secondary).await;
            let outcome = answer.as_ref().map_or("unanswered", |code| if *code == 0 { "taken" } else { "refused" });
            counter!("moid_zone_notifications_total", "outcome" => outcome).increment(1);
            match answer {
                // A secondary need not take every zone, so a refusal is worth a word only when it is news.
                Ok(code) => {
                    told[apex as usize] = serial;
                    if std::mem::replace(&mut codes[apex as usize], code) != code && code != 0 {
                        tracing::warn!(%secondary, ?apex, code, "a secondary refuses NOTIFY; has it this zone, and the key?");
                    }
                }
                Err(error) => silence = Some(error),
            }
        }
        if let Some(error) = silence.as_ref().filter(|_| rest == REST) {
            tracing::warn!(%secondary, %error, "a secondary does not answer NOTIFY; trying on");
        }
        rest = if silence.is_some() { LONGEST_REST.min(rest * 2) } else { REST };
        sleep(rest).await;
        if silence.is_none() && commits.changed().await.is_err() {
            return;
        }
    }
}

/// Gives the code of the answer. Its signature is not checked: a forged one could do no more than a lost packet.
async fn tell(key: &Key, zone: &[u8], own: IpAddr, secondary: SocketAddr) -> io::Result<u8> {
    // A secondary knows its primary by address, so send from the one that we listen on.
    let own = match secondary {
        _ if own.is_ipv4() == secondary.is_ipv4() => own,
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = UdpSocket::bind((own, 0)).await?;
    socket.connect(secondary).await?;
    let header = [rand::random(), FLAGS, 1, 0, 0, 0].map(u16::to_be_bytes);
    let mut message = [header.as_flattened(), zone, &SOA.to_be_bytes(), &CLASS_IN.to_be_bytes()].concat();
    Tsig::new(key).sign(&mut message);
    socket.send(&message).await?;
    let mut answer = [0; 512];
    let answered = async {
        while socket.recv(&mut answer).await? < 4 || answer[..2] != header[0] || answer[2] & 0x80 == 0 {}
        Ok(answer[3] & 15)
    };
    timeout(TIMEOUT, answered).await?
}
