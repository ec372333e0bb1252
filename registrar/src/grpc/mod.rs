//! The gRPC services that write and administer. They only translate: every rule is in `decide`.

mod administration;
mod registration;

use tonic::metadata::MetadataMap;
use tonic::{Request, Response, Status};

pub use self::administration::{Address, Administration};
use crate::{Caller, Refusal, Registrar};

/// The value of a request's `authorization` metadata.
pub fn authorization(metadata: &MetadataMap) -> Option<&[u8]> {
    metadata.get("authorization").map(|value| value.as_encoded_bytes())
}

type Reply<T> = Result<Response<T>, Status>;

impl Registrar {
    fn caller<T>(&self, request: &Request<T>) -> Result<Caller, Refusal> {
        self.authenticate(authorization(request.metadata()))
    }

    /// Authenticates a request, and answers it with one of the registrar's methods.
    async fn serve<'a, R, T, F: Future<Output = Result<T, Refusal>>>(
        &'a self,
        request: Request<R>,
        method: impl FnOnce(&'a Self, Caller, R) -> F,
    ) -> Reply<T> {
        let caller = self.caller(&request)?;
        Ok(Response::new(method(self, caller, request.into_inner()).await?))
    }
}
