//! The bodies of a request and of its answer, which tell their request's account what they hold and whether they move.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};

use http::header::CONTENT_TYPE;
use hyper::body::{Body, Bytes, Frame, Incoming, SizeHint};
use moid_proto::limits::REQUEST_BYTES;
use tonic::Status;
use tower::BoxError;

use super::accounting::{RequestAccount, Stage};
use super::limits::{BASE_BYTES, BUFFER_BYTES};
use super::preferences::Preferences;

/// Less than this at a time is a trickle, which does not keep a connection from having to make way.
const PROGRESS_BYTES: usize = 1 << 10;
/// Before each gRPC message stand a flag and its length.
const PREFIX_BYTES: usize = 5;

type Polled<E> = Poll<Option<Result<Frame<Bytes>, E>>>;

pub(crate) struct RequestBody {
    body: Incoming,
    /// An empty body needs none.
    account: Option<Arc<RequestAccount>>,
    /// gRPC keeps one message at a time, where HTTP keeps the whole.
    messages: Option<Messages>,
    counted: usize,
}

/// Follows the messages in a stream of bytes.
#[derive(Default)]
struct Messages {
    /// Bytes of this message so far, with its prefix.
    seen: usize,
    length: u32,
}

pub(super) struct ResponseBody<B> {
    /// Gone once the answer is cut off.
    body: Option<B>,
    /// What is left of a frame. It goes out in pieces, so that a slow reader can be told from none.
    rest: Bytes,
    account: Option<Arc<RequestAccount>>,
    counted: usize,
    /// Whether trailers can still refuse it.
    is_grpc: bool,
    /// For wording such trailers.
    pub(super) preferences: Preferences,
}

/// Keeps bytes on their request's account until the last of them is written.
struct Counted {
    bytes: Bytes,
    _account: Arc<RequestAccount>,
}

impl RequestBody {
    pub(super) fn new(body: Incoming, account: Option<Arc<RequestAccount>>, is_grpc: bool) -> Self {
        Self { body, account, messages: is_grpc.then(Messages::default), counted: 0 }
    }
}

impl Body for RequestBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled<BoxError> {
        let Self { body, account, messages, counted } = self.get_mut();
        let Some(account) = account else { return Poll::Ready(None) };
        let polled = Pin::new(body).poll_frame(task);
        account.awaits_body.store(polled.is_pending(), Relaxed);
        let frame = ready!(polled).transpose()?;
        if let Some(data) = frame.as_ref().and_then(Frame::data_ref) {
            if data.len() >= PROGRESS_BYTES {
                account.connection.note_progress();
            }
            let received = account.received.fetch_add(data.len(), Relaxed) + data.len();
            let kept = messages.as_mut().map_or(received, |messages| messages.longest(data));
            // Only an upload is longer, and that goes to a file.
            if let Err(excess) = account.grow(counted, kept.min(REQUEST_BYTES), true) {
                let refusal = account.cut.get_or_init(|| account.connection.limiter.refuse(excess));
                return Poll::Ready(Some(Err(Status::from(refusal.clone()).into())));
            }
        }
        Poll::Ready(frame.map(Ok))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Messages {
    /// The most that has arrived of any message that `data` is a part of.
    fn longest(&mut self, mut data: &[u8]) -> usize {
        let mut longest = 0;
        while let Some(first) = data.first() {
            let step = if self.seen < PREFIX_BYTES {
                // The flag is shifted out again.
                self.length = self.length << 8 | u32::from(*first);
                1
            } else {
                data.len().min(self.length as usize - (self.seen - PREFIX_BYTES))
            };
            (data, self.seen) = (&data[step..], self.seen + step);
            longest = longest.max(self.seen);
            if self.seen.checked_sub(PREFIX_BYTES) == Some(self.length as usize) {
                self.seen = 0;
            }
        }
        longest
    }
}

impl<B> ResponseBody<B> {
    /// `counted` bytes of it are on the account already.
    pub(super) fn new(body: B, account: Option<Arc<RequestAccount>>, counted: usize, is_grpc: bool) -> Self {
        Self { body: Some(body), rest: Bytes::new(), account, counted, is_grpc, preferences: Preferences::default() }
    }
}

impl<B: Body<Data = Bytes> + Unpin> Body for ResponseBody<B> {
    type Data = Bytes;
    type Error = B::Error;

    fn poll_frame(self: Pin<&mut Self>, task: &mut Context<'_>) -> Polled<B::Error> {
        let this = self.get_mut();
        let (Some(body), Some(account)) = (&mut this.body, &this.account) else { return Poll::Ready(None) };
        if this.rest.is_empty() {
            let polled = Pin::new(body).poll_frame(task);
            if polled.is_ready() {
                account.connection.note_progress();
            }
            account.enter(if polled.is_ready() { Stage::Unread } else { Stage::Streaming });
            let bytes = match ready!(polled).transpose()?.map(Frame::into_data) {
                Some(Ok(bytes)) => bytes,
                Some(Err(trailers)) => return Poll::Ready(Some(Ok(trailers))),
                None => return Poll::Ready(None),
            };
            if let Err(excess) = account.grow(&mut this.counted, bytes.len(), this.is_grpc && account.lane.only_reads())
            {
                this.body = None;
                let status = account.connection.limiter.refuse(excess).to_status(this.preferences.audience());
                let mut trailers = status.into_http::<()>().into_parts().0.headers;
                trailers.remove(CONTENT_TYPE);
                return Poll::Ready(Some(Ok(Frame::trailers(trailers))));
            }
            let is_small = bytes.len() <= BASE_BYTES / 2;
            this.rest =
                if is_small { bytes } else { Bytes::from_owner(Counted { bytes, _account: Arc::clone(account) }) };
        } else {
            account.connection.note_progress();
        }
        Poll::Ready(Some(Ok(Frame::data(this.rest.split_to(this.rest.len().min(BUFFER_BYTES))))))
    }

    fn is_end_stream(&self) -> bool {
        self.rest.is_empty() && self.body.as_ref().is_none_or(B::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        let exact = self.body.as_ref().and_then(|body| body.size_hint().exact());
        exact.map(|bytes| SizeHint::with_exact(bytes + self.rest.len() as u64)).unwrap_or_default()
    }
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_holds_only_its_longest_message_however_it_is_cut() {
        let message = |length: u32| [&[1][..], &length.to_be_bytes(), &vec![0xff; length as usize]].concat();
        let stream = [3, 0, 300, 0, 0, 299, 7].map(message).concat();
        for size in 1..=stream.len() {
            let mut messages = Messages::default();
            assert_eq!(stream.chunks(size).map(|piece| messages.longest(piece)).max(), Some(305), "{size}");
            assert_eq!(messages.seen, 0);
        }
    }
}
