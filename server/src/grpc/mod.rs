//! The gRPC services. They only translate: every rule is in the registrar or the resolver.

mod administration;
mod archive;
mod federation;
mod registration;
mod resolution;
mod services;

use moid_ledger::{Caller, Credential};
use moid_proto::Refusal;
use moid_registrar::Registrar;
use tonic::{Request, Response, Status};

pub(crate) use self::administration::{Address, AdministrationService};
pub(crate) use self::archive::ArchiveService;
pub(crate) use self::federation::FederationService;
pub(crate) use self::registration::RegistrarService;
pub(crate) use self::resolution::ResolverService;
pub(crate) use self::services::ServicesService;

type Reply<T> = Result<Response<T>, Status>;

fn caller<T>(registrar: &Registrar, request: &Request<T>) -> Result<Caller, Refusal> {
    registrar.authenticate(&Credential::of_grpc(request))
}

/// Authenticates a request, and answers it with one of the registrar's methods.
async fn serve<'a, R, T, F: Future<Output = Result<T, Refusal>>>(
    registrar: &'a Registrar,
    request: Request<R>,
    method: impl FnOnce(&'a Registrar, Caller, R) -> F,
) -> Reply<T> {
    let caller = caller(registrar, &request)?;
    Ok(Response::new(method(registrar, caller, request.into_inner()).await?))
}
