//! A web server on loopback for the checker to visit. No node with a checker is ever given any other URL.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::thread;

use tokio_rustls::rustls::{ServerConfig, ServerConnection, StreamOwned};

type Answers = dyn Fn(&str, &str) -> String + Send + Sync;

pub(crate) struct Site {
    pub(crate) address: SocketAddr,
    state: Arc<State>,
}

#[derive(Default)]
struct State {
    heads: Mutex<Vec<String>>,
    connections: AtomicUsize,
    unanswered: AtomicUsize,
    most_unanswered: AtomicUsize,
    is_down: AtomicBool,
}

impl Site {
    /// At 127.0.0.`host`. A path's first segment is its status, and a redirect leads to the rest or to its query.
    pub(crate) fn at(host: u8) -> Self {
        Self::answering(host, |_, path| by_path(path))
    }

    /// `answer` gives the status and the headers for a method and a path. An answer to `GET` has a body without end.
    pub(crate) fn answering(host: u8, answer: impl Fn(&str, &str) -> String + Send + Sync + 'static) -> Self {
        Self::start(host, Arc::new(answer), None)
    }

    pub(crate) fn secure(host: u8, config: ServerConfig) -> Self {
        Self::start(host, Arc::new(|_, path| by_path(path)), Some(Arc::new(config)))
    }

    pub(crate) fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    /// While it is down, it hangs up on every request.
    pub(crate) fn set_down(&self, is_down: bool) {
        self.state.is_down.store(is_down, SeqCst);
    }

    pub(crate) fn heads(&self) -> Vec<String> {
        self.state.heads.lock().unwrap().clone()
    }

    /// Each one's method and path.
    pub(crate) fn requests(&self) -> Vec<String> {
        self.heads().iter().map(|head| head.split(" HTTP/").next().unwrap().to_owned()).collect()
    }

    pub(crate) fn connections(&self) -> usize {
        self.state.connections.load(SeqCst)
    }

    pub(crate) fn most_at_once(&self) -> usize {
        self.state.most_unanswered.load(SeqCst)
    }

    fn start(host: u8, answers: Arc<Answers>, tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind(SocketAddr::from(([127, 0, 0, host], 0))).unwrap();
        let site = Self { address: listener.local_addr().unwrap(), state: Arc::default() };
        let state = Arc::clone(&site.state);
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                state.connections.fetch_add(1, SeqCst);
                let (state, answers, tls) = (Arc::clone(&state), Arc::clone(&answers), tls.clone());
                thread::spawn(move || match tls {
                    Some(tls) => state.serve(StreamOwned::new(ServerConnection::new(tls).unwrap(), stream), &*answers),
                    None => state.serve(stream, &*answers),
                });
            }
        });
        site
    }
}

impl State {
    fn serve(&self, mut stream: impl Read + Write, answers: &Answers) {
        let lines = BufReader::new(&mut stream).lines().map_while(Result::ok);
        let head = lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");
        let [method, path, ..] = head.split(' ').collect::<Vec<_>>()[..] else { return };
        self.heads.lock().unwrap().push(head.clone());
        self.most_unanswered.fetch_max(self.unanswered.fetch_add(1, SeqCst) + 1, SeqCst);
        let answer = answers(method, path);
        self.unanswered.fetch_sub(1, SeqCst);
        if !self.is_down.load(SeqCst) && write!(stream, "HTTP/1.1 {answer}\r\n\r\n").is_ok() {
            while method == "GET" && stream.write_all(&[b'x'; 4_096]).is_ok() {}
        }
    }
}

pub(crate) fn by_path(path: &str) -> String {
    let (status, rest) = path[1..].split_at(3);
    format!("{status} Whatever\r\nLocation: {}", rest.strip_prefix('?').unwrap_or(rest))
}
