//! A client for moid nodes. [`Client`] speaks gRPC; [`ors`] resolves over DNS.
//!
//! ```no_run
//! # async fn example() -> Result<(), moid_client::Error> {
//! let client = moid_client::Client::builder("http://127.0.0.1:4160").connect().await?;
//! let record = client.resolve("1.2.156.416.CMA.D3.SURF.DAY").await?;
//! println!("{:?}", record.urls);
//! # Ok(()) }
//! ```
//!
//! An [`Error`] has a [kind](Error::kind) and a stable [code](Error::code) for programs. Its text is for people, and
//! is in the language that [`Builder::language`] asked for.
//!
//! Messages gain fields from release to release, so build them with `..Default::default()`, and give a `match` on
//! one of their enumerations a `_` arm.

mod archive;
mod batches;
mod calls;
pub mod certificate;
mod connection;
mod deliveries;
mod erasures;
mod error;
mod links;
pub mod ors;
mod people;
pub mod proof;
mod reports;
mod retry;
mod reviews;
mod safekeeping;
mod services;
mod transport;
mod watching;

pub use connection::{Builder, Client};
pub use error::{Error, ErrorKind};
pub use moid_proto::{Day, Identifier, Moid, Oid, ParseError, Period, Prefix};

/// The messages of the API.
pub mod v1 {
    pub use moid_proto::v1::{
        AddNamingRuleRequest, AddProfileRequest, Applicant, ApplyRequest, Change, CreateTokenRequest,
        CreateTokenResponse, DecideRequest, Decision, Description, Disclosure, Element, FederationStatus,
        FollowRequest, Grant, GrantRequest, Level, ListRequest, ListResponse, ListRulesResponse, MirrorStatus, Node,
        NodeAddress, NodeEntry, Organisation, Outcome, Override, PublishRequest, Receipt, Record, RegisterRequest,
        Relationship, ResolveRequest, RevertRequest, RevokeTokenRequest, RuleText, SetTrustRequest, Source, State,
        Token, TransferRequest, UpdateRequest, Urls, Value, WithdrawRequest, register_request,
    };
    pub use moid_proto::v1::{
        ApplyForServiceRequest, ApproveLoanRequest, ApproveServiceRequest, DeliverServiceRequest, EncodeTagRequest,
        FileDigest, Finding, Holding, LendRequest, Link, ListLoansRequest, ListServicesRequest, ListServicesResponse,
        Loan, LoanState, Place, RejectLoanRequest, RejectServiceRequest, Relation, RelationKind, RenewServiceRequest,
        ReturnLoanRequest, RevokeServiceRequest, Service, ServiceReceipt, ServiceStatus, Sighting, Tag, TagRead,
        TraceRequest, TraceResponse, TracedRecord, Verdict,
    };
    pub use moid_proto::v1::{Argument, Notice};
    pub use moid_proto::v1::{AuditReport, RecoverNodeResponse, StartEpochRequest, StartEpochResponse};
    pub use moid_proto::v1::{
        Breakdown, Figures, MissingNode, Report, ReportRequest, ReportRow, UsageRequest, UsageResponse, UsageRow,
    };
    pub use moid_proto::v1::{
        CheckServiceRequest, CheckServiceResponse, Delivery, ListDeliveriesRequest, ListDeliveriesResponse,
    };
    pub use moid_proto::v1::{Count, Excerpt, ExcerptPiece, Facets, Match, SearchRequest, SearchResponse};
    pub use moid_proto::v1::{FindRequest, FindResponse, find_request};
    pub use moid_proto::v1::{
        MergeOrganisationsRequest, OrganisationHoldings, OrganisationPlan, RetireOrganisationRequest,
    };
    pub use moid_proto::v1::{ServiceAction, ServiceEvent, ShortenServiceRequest};

    pub use crate::watching::WatchRequest;
}
