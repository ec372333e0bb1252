//! The two ways to answer a call. Both authenticate it, and word whatever it is told in the language that it asked for.

use futures_util::stream::BoxStream;
use futures_util::{Stream, StreamExt};
use moid_ledger::{Caller, Credential, RestrictedLedger};
use moid_proto::Refusal;
use tonic::{Request, Response, Status};

use super::render::{Reader, Render};
use super::status::CallError;

pub(super) type Reply<T> = Result<Response<T>, Status>;
pub(super) type Messages<T> = BoxStream<'static, Result<T, Status>>;

pub(super) async fn answer<R, T: Render, F: Future<Output = Result<T, Refusal>>>(
    ledger: &RestrictedLedger,
    request: Request<R>,
    work: impl FnOnce(Caller, R) -> F,
) -> Reply<T::Message> {
    let caller = ledger.authenticate(&Credential::of_grpc(&request));
    let (metadata, _, request) = request.into_parts();
    let reader = Reader::new(metadata);
    let refuse = |refusal: Refusal| refusal.to_status(reader.audience());
    let caller = caller.map_err(refuse)?;
    let answer =
        work(caller.clone(), request).await.inspect_err(|it| ledger.note_refusal(&caller, it)).map_err(refuse)?;
    Ok(Response::new(answer.render(&reader)))
}

/// `open` gets a credential that holds for now. A stream checks it again as it goes, so that a revocation ends it.
pub(super) async fn answer_with_stream<R, T, E, S, F>(
    ledger: &RestrictedLedger,
    request: Request<R>,
    open: impl FnOnce(Credential, R) -> F,
) -> Reply<Messages<T::Message>>
where
    T: Render,
    E: Into<CallError>,
    S: Stream<Item = Result<T, E>> + Send + 'static,
    F: Future<Output = Result<S, CallError>>,
{
    let credential = Credential::of_grpc(&request);
    let (metadata, _, request) = request.into_parts();
    let reader = Reader::new(metadata);
    let caller = ledger.authenticate(&credential).map_err(|refusal| refusal.to_status(reader.audience()))?;
    let ledger = ledger.clone();
    let refuse = move |error: CallError, reader: &Reader| {
        if let CallError::Refused(refusal) = &error {
            ledger.note_refusal(&caller, refusal);
        }
        error.into_status(reader.audience())
    };
    let answers = open(credential, request).await.map_err(|error| refuse(error, &reader))?;
    let messages = answers.map(move |answer| match answer {
        Ok(answer) => Ok(answer.render(&reader)),
        Err(error) => Err(refuse(error.into(), &reader)),
    });
    Ok(Response::new(messages.boxed()))
}
