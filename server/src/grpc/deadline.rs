//! A call's own deadline, `grpc-timeout`. When it passes, the call's work is dropped as if its client had left, and the
//! call ends with `DEADLINE_EXCEEDED`. An answer that is ready is still sent, as it may be the receipt of a write.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName, Response};
use hyper::body::{Bytes, Frame};
use moid_proto::{Kind, Refusal, notice};
use tokio::time::{Instant, Sleep, sleep_until, timeout_at};
use tonic::body::Body;
use tonic::{Code, Status};

use super::status::with_code;
use crate::listener::Preferences;

const TIMEOUT: HeaderName = HeaderName::from_static("grpc-timeout");

pub(crate) struct Deadline {
    allowed: Duration,
    due: Instant,
    preferences: Preferences,
}

/// The messages of an answer, until the deadline.
struct Bounded {
    /// Gone once it is cut off.
    body: Option<Body>,
    deadline: Deadline,
    timer: Pin<Box<Sleep>>,
    may_write: bool,
    has_sent: bool,
}

impl Deadline {
    /// A header that cannot be read sets none.
    pub(crate) fn of(headers: &HeaderMap) -> Option<Self> {
        let allowed = parse(headers.get(TIMEOUT)?.to_str().ok()?)?;
        Some(Self { allowed, due: Instant::now().checked_add(allowed)?, preferences: Preferences::of(headers) })
    }

    pub(crate) async fn keep(self, may_write: bool, call: impl Future<Output = Response<Body>>) -> Response<Body> {
        if self.has_passed() {
            return self.status(false).into_http();
        }
        match timeout_at(self.due, call).await {
            Ok(response) if hyper::body::Body::is_end_stream(response.body()) => response,
            Ok(response) => response.map(|body| {
                let timer = Box::pin(sleep_until(self.due));
                Body::new(Bounded { body: Some(body), deadline: self, timer, may_write, has_sent: false })
            }),
            Err(_) => self.status(may_write).into_http(),
        }
    }

    fn has_passed(&self) -> bool {
        self.due <= Instant::now()
    }

    fn status(&self, may_have_written: bool) -> Status {
        let passed = notice!(CALL_DEADLINE_PASSED, milliseconds = self.allowed.as_millis() as u64);
        let refusal = if may_have_written { Refusal::in_doubt(passed) } else { Kind::Unavailable.because(passed) };
        with_code(Code::DeadlineExceeded, &refusal, self.preferences.audience())
    }
}

impl hyper::body::Body for Bounded {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = self.get_mut();
        let Some(body) = &mut this.body else { return Poll::Ready(None) };
        // A stream of reads that never has to wait must end too.
        let is_late = this.has_sent && !this.may_write && this.deadline.has_passed();
        match Pin::new(body).poll_frame(task) {
            Poll::Ready(Some(Ok(frame))) if is_late && frame.is_data() => {}
            Poll::Ready(frame) => {
                this.has_sent = true;
                return Poll::Ready(frame);
            }
            Poll::Pending => ready!(this.timer.as_mut().poll(task)),
        }
        this.body = None;
        let mut trailers = this.deadline.status(this.may_write).into_http::<()>().into_parts().0.headers;
        trailers.remove(CONTENT_TYPE);
        Poll::Ready(Some(Ok(Frame::trailers(trailers))))
    }
}

/// Up to eight digits and a unit, as gRPC's "PROTOCOL-HTTP2" has it.
fn parse(text: &str) -> Option<Duration> {
    let (digits, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let count: u64 = digits.parse().ok().filter(|_| digits.len() <= 8)?;
    Some(match unit {
        "H" => Duration::from_secs(count * 3_600),
        "M" => Duration::from_secs(count * 60),
        "S" => Duration::from_secs(count),
        "m" => Duration::from_millis(count),
        "u" => Duration::from_micros(count),
        "n" => Duration::from_nanos(count),
        _ => return None,
    })
}
