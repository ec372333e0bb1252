//! The gRPC services. They only translate: every rule is in the registrar or the resolver.
//!
//! Every method answers through `call`, which words refusals and notices for the caller.

mod administration;
mod archive;
mod batches;
mod call;
mod deadline;
mod deliveries;
mod erasures;
mod federation;
mod link_checker;
mod people;
mod proofs;
mod registration;
mod render;
mod reports;
mod resolution;
mod reviews;
mod services;
mod status;

pub(crate) use self::administration::{Address, AdministrationService};
pub(crate) use self::archive::ArchiveService;
pub(crate) use self::batches::BatchesService;
pub(crate) use self::deadline::Deadline;
pub(crate) use self::deliveries::DeliveriesService;
pub(crate) use self::erasures::ErasuresService;
pub(crate) use self::federation::FederationService;
pub(crate) use self::link_checker::LinkCheckerService;
pub(crate) use self::people::PeopleService;
pub(crate) use self::proofs::ProofsService;
pub(crate) use self::registration::RegistrarService;
pub(crate) use self::reports::ReportsService;
pub(crate) use self::resolution::ResolverService;
pub(crate) use self::reviews::ReviewsService;
pub(crate) use self::services::ServicesService;
pub(crate) use self::status::{give_code, lacks_code};
