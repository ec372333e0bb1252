//! DNS over TCP (RFC 7766), with a cap on connections and on the time that each may sit idle.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::reply::Room;
use super::zone::Zone;

const CONNECTIONS: usize = 512;
const IDLE: Duration = Duration::from_secs(5);

pub(super) async fn serve(listener: TcpListener, zone: Arc<Zone>) {
    let mut connections = JoinSet::new();
    loop {
        let accepted = listener.accept().await;
        while connections.try_join_next().is_some() {}
        match accepted {
            Ok((stream, _)) if connections.len() < CONNECTIONS => {
                drop(connections.spawn(converse(stream, Arc::clone(&zone))))
            }
            Ok(_) => {}
            Err(error) => {
                tracing::warn!(%error, "cannot accept a DNS connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

async fn converse(stream: TcpStream, zone: Arc<Zone>) -> io::Result<()> {
    stream.set_nodelay(true)?;
    let mut stream = BufReader::new(stream);
    let (mut query, mut answer) = (Vec::new(), Vec::new());
    loop {
        let exchange = async {
            query.resize(stream.read_u16().await?.into(), 0);
            stream.read_exact(&mut query).await?;
            zone.answer(&query, Room::Stream, &mut answer);
            if answer.is_empty() {
                return Err(io::ErrorKind::InvalidData.into());
            }
            stream.write_all(&[&(answer.len() as u16).to_be_bytes(), &answer[..]].concat()).await
        };
        timeout(IDLE, exchange).await??;
    }
}
