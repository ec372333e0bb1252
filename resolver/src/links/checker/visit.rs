//! One visit of a link: `HEAD`, then `GET` if that is refused, through its redirects. Each request has its turn at its
//! own host, and passes the rule for addresses anew.

use std::time::{Duration, UNIX_EPOCH};

use http::header::{LOCATION, RETRY_AFTER};
use http::response::Parts;
use http::{Method, StatusCode};
use moid_metadata::is_target_url;
use url::Url;

use super::hosts::{Hosts, Turn, host_of};
use super::request::{Client, Reply};
use crate::links::outcome::{Cause, REDIRECTS, Route};

const LONGEST_WAIT: Duration = Duration::from_secs(86_400);
/// A host that says "too many requests", but not for how long, is left alone for this many pauses.
const PAUSES_WHEN_BUSY: u32 = 60;

pub(super) struct Visitor {
    pub(super) client: Client,
    pub(super) hosts: Hosts,
    /// Between two requests to one host.
    pub(super) pause: Duration,
    /// The longest that a visit waits for a host's turn, or for the end of its `Retry-After`.
    pub(super) patience: Duration,
}

#[derive(Debug)]
pub(super) struct Visit {
    pub(super) cause: Cause,
    /// The route of each host that answered, the link's own first.
    pub(super) answers: Vec<Route>,
    /// The last host that was asked, and its route. None if every request was put off.
    pub(super) last: Option<(String, Route)>,
    /// Where the permanent redirects that it began with lead.
    pub(super) moved_to: Option<Url>,
    is_redirected: bool,
}

impl Visitor {
    /// `turn` is at the link's host.
    pub(super) async fn visit(&self, link: &str, turn: Turn) -> Visit {
        let mut visit =
            Visit { cause: Cause::UnusableUrl, answers: Vec::new(), last: None, moved_to: None, is_redirected: false };
        let Ok(url) = Url::parse(link) else { return visit };
        visit.cause = self.follow(url.clone(), Method::HEAD, turn, &mut visit).await;
        // Some servers send a `HEAD` to their error page.
        if visit.is_redirected && visit.cause.is_failure() {
            visit.moved_to = None;
            visit.cause = match self.hosts.turn(host_of(&url), self.patience).await {
                Some(turn) => self.follow(url, Method::GET, turn, &mut visit).await,
                None => Cause::Busy,
            };
        }
        visit
    }

    /// Whether the link's own host gives any answer. `None` if it is not to be asked now.
    pub(super) async fn is_answering(&self, url: &Url) -> Option<bool> {
        let mut turn = self.hosts.turn(host_of(url), self.patience).await?;
        let Reply { head, .. } = self.ask(Method::HEAD, url, &mut turn).await?;
        Some(head.is_ok())
    }

    async fn follow(&self, mut url: Url, method: Method, mut turn: Turn, visit: &mut Visit) -> Cause {
        let mut is_permanent = true;
        for _ in 0..=REDIRECTS {
            if host_of(&url) != turn.host {
                drop(turn);
                let Some(next) = self.hosts.turn(host_of(&url), self.patience).await else { return Cause::Busy };
                turn = next;
            }
            let Some(Reply { head, route }) = self.ask(method.clone(), &url, &mut turn).await else {
                return Cause::Busy;
            };
            visit.last = Some((turn.host.clone(), route));
            let head = match head {
                Ok(head) => head,
                Err(cause) => return cause,
            };
            visit.answers.push(route);
            match head.status.as_u16() {
                _ if self.wanted_wait(&head).is_some() => return Cause::Busy,
                200..=299 if visit.moved_to.is_some() => return Cause::Moved,
                status @ (301..=303 | 307 | 308) => {
                    let Some(next) = location(&url, &head) else { return Cause::RedirectNotFollowed };
                    is_permanent &= matches!(status, 301 | 308);
                    if is_permanent {
                        visit.moved_to = Some(next.clone());
                    }
                    (url, visit.is_redirected) = (next, true);
                }
                status => return Cause::Answered(status),
            }
        }
        Cause::TooManyRedirects
    }

    /// Servers refuse `HEAD` with all kinds of status, or by hanging up, so only `GET` is believed about a failure.
    async fn ask(&self, method: Method, url: &Url, turn: &mut Turn) -> Option<Reply> {
        let reply = self.request(method.clone(), url, turn).await?;
        let is_refused = match &reply.head {
            _ if method == Method::GET => false,
            Ok(head) => head.status.as_u16() >= 400 && self.wanted_wait(head).is_none(),
            Err(cause) => *cause == Cause::NoAnswer,
        };
        if is_refused { self.request(Method::GET, url, turn).await } else { Some(reply) }
    }

    async fn request(&self, method: Method, url: &Url, turn: &mut Turn) -> Option<Reply> {
        if !turn.is_ready_within(self.patience).await {
            return None;
        }
        let reply = self.client.send(method, url).await;
        let wanted = reply.head.as_ref().ok().and_then(|head| self.wanted_wait(head));
        turn.leave_alone_for(wanted.unwrap_or_default().min(LONGEST_WAIT).max(self.pause));
        Some(reply)
    }

    /// How long a busy server wants to be left alone.
    fn wanted_wait(&self, head: &Parts) -> Option<Duration> {
        let said = head.headers.get(RETRY_AFTER).and_then(|value| value.to_str().ok());
        let said = said.and_then(|text| retry_after(text, moid_ledger::system_time_ms()));
        match head.status {
            StatusCode::TOO_MANY_REQUESTS => Some(said.unwrap_or(self.pause * PAUSES_WHEN_BUSY)),
            StatusCode::SERVICE_UNAVAILABLE => said,
            _ => None,
        }
    }
}

/// Seconds or a date (RFC 9110, 10.2.3).
fn retry_after(text: &str, now_ms: i64) -> Option<Duration> {
    if let Ok(seconds) = text.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let until = httpdate::parse_http_date(text).ok()?.duration_since(UNIX_EPOCH).ok()?;
    Some(until.saturating_sub(Duration::from_millis(now_ms.try_into().ok()?)))
}

/// Where a redirect leads, if that can be visited and could be registered.
fn location(from: &Url, head: &Parts) -> Option<Url> {
    let mut url = from.join(str::from_utf8(head.headers.get(LOCATION)?.as_bytes()).ok()?).ok()?;
    if url.fragment().is_none() {
        url.set_fragment(from.fragment());
    }
    (matches!(url.scheme(), "http" | "https") && is_target_url(url.as_str())).then_some(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_given_in_seconds_or_as_a_date() {
        let waits = ["120", "Thu, 01 Jan 1970 00:01:40 GMT", "Thu, 01 Jan 1970 00:00:01 GMT", "-1", "soon"];
        let waits = waits.map(|text| retry_after(text, 40_000).map(|wait| wait.as_secs()));
        assert_eq!(waits, [Some(120), Some(60), Some(0), None, None]);
    }
}
