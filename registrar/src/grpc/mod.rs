//! The gRPC services that write and administer. They only translate: every rule is in `decide`.

mod administration;
mod registration;

use tonic::{Request, Response, Status};

pub use self::administration::{Address, Administration};
use crate::{Caller, Credential, Refusal, Registrar};

type Reply<T> = Result<Response<T>, Status>;

impl Registrar {
    fn caller<T>(&self, request: &Request<T>) -> Result<Caller, Refusal> {
        self.authenticate(&Credential::of_grpc(request))
    }

    /// Authenticates a request, and answers it with one of the registrar's methods.
    pub async fn serve<'a, R, T, F: Future<Output = Result<T, Refusal>>>(
        &'a self,
        request: Request<R>,
        method: impl FnOnce(&'a Self, Caller, R) -> F,
    ) -> Reply<T> {
        let caller = self.caller(&request)?;
        Ok(Response::new(method(self, caller, request.into_inner()).await?))
    }
}
