//! Every message and enumeration that the released library exports, with the type of each field.

use moid_client::v1::*;

macro_rules! messages {
    ($($message:ident { $($field:ident: $type:ty),* })*) => {$(
        let $message { $($field,)* .. } = <$message>::default();
        $(let _: $type = $field;)*
    )*};
}

macro_rules! enumerations {
    ($($enumeration:ident { $($variant:ident = $number:literal),* })*) => {$($(
        assert_eq!($enumeration::try_from($number), Ok($enumeration::$variant));
    )*)*};
}

pub(crate) fn check() {
    // So small a request is written without `..`.
    assert_eq!(WatchRequest { prefix: String::new(), after: None }, WatchRequest::default());
    messages! {
        AddNamingRuleRequest { text: String }
        AddProfileRequest { text: String }
        Applicant {
            name_zh: String, name_en: String, address_zh: String, address_en: String, contact_name: String,
            contact_email: String, contact_phone: String, purpose: String, naming_rules: String, foreign: bool
        }
        ApplyForServiceRequest {
            products: Vec<String>, user: String, purpose: String, first_day: String, last_day: String, kind: String,
            rights: String, request_key: String
        }
        ApplyRequest { root: String, fingerprint: String, applicant: Option<Applicant> }
        ApproveLoanRequest { number: u64 }
        ApproveServiceRequest { application: u64, files: Vec<FileDigest> }
        AuditReport {
            node: String, epoch: u32, entries: u64, signatures: u64, time_ms: i64, hash: String, fingerprint: String
        }
        Change { position: u64, record: Option<Record>, retracts: Vec<u64> }
        Count { value: String, count: u64 }
        CreateTokenRequest {
            organisation: String, write: Vec<String>, administrator: bool, expires_ms: i64, label: String,
            certificate: Vec<u8>
        }
        CreateTokenResponse { token: Option<Token>, secret: String }
        DecideRequest {
            code: String, decision: i32, fingerprint: String, reason: String, expires_ms: i64, foreign: bool
        }
        DeliverServiceRequest { moid: String, files: Vec<FileDigest> }
        Description {
            profile: String, level: i32, urls: Vec<String>, metadata: Vec<Element>, overrides: Vec<Override>,
            source: Option<Source>, relations: Vec<Relation>
        }
        Element { name: String, values: Vec<Value> }
        EncodeTagRequest { moid: String, fields: Option<Tag> }
        Facets { nodes: Vec<Count>, classes: Vec<Count>, profiles: Vec<Count>, owners: Vec<Count>, years: Vec<Count> }
        FederationStatus { status: String, problem: String, position: u64, mirrors: Vec<MirrorStatus>, epoch: u32 }
        FileDigest { name: String, size: u64, sha256: Vec<u8> }
        Finding { sighting: i32, holding: Option<Holding>, tag: Option<Tag>, source: String, note: String }
        FollowRequest { prefix: String, stop: bool }
        Grant { arc: String, organisation: String, grantor: String }
        GrantRequest { arc: String, organisation: String }
        Holding {
            moid: String, title: String, storeroom: String, location: String, carrier: String, code: String,
            in_house: Option<bool>, loan: Option<Loan>
        }
        LendRequest { moid: String, borrower: String, purpose: String, until: String, approve: bool }
        Link { source: String, kind: i32, target: String, user: String }
        ListLoansRequest { moid: String, open: bool }
        ListRequest { prefix: String, page_size: u32, page_token: String, with_source: bool }
        ListResponse { records: Vec<Record>, next_page_token: String }
        ListRulesResponse { profiles: Vec<RuleText>, naming_rules: Vec<RuleText> }
        ListServicesRequest {
            status: i32, product: String, user: String, application: u64, page_size: u32, before: u64
        }
        ListServicesResponse { services: Vec<Service>, next_before: u64 }
        Loan {
            number: u64, moid: String, state: i32, applicant: String, borrower: String, purpose: String, until: String,
            applied_ms: i64, decided_ms: i64, returned_ms: i64, decided_by: String, reason: String, overdue: bool
        }
        MirrorStatus {
            node: String, prefixes: Vec<String>, full: bool, state: String, position: u64, lag: u64, as_of_ms: i64,
            problem: String
        }
        Node {
            code: String, number: u32, fingerprint: String, public_url: String, dns_root: String, peer: String,
            anchor: Vec<u8>
        }
        NodeAddress { peer: String, public_url: String, dns_address: String }
        NodeEntry {
            code: String, number: u32, status: String, fingerprint: String, address: Option<NodeAddress>,
            applicant: Option<Applicant>, expires_ms: i64, reason: String, fully_trusted: bool, root: bool, epoch: u32
        }
        Organisation { code: String, name: String, foreign: bool }
        Override { element: String, disclosure: i32 }
        Place { storeroom: String, shelf: String }
        PublishRequest { moid: String, if_version: u32 }
        Receipt { moid: String, version: u32, outcome: i32, warnings: Vec<String> }
        Record {
            moid: String, oid: String, state: i32, version: u32, level: i32, owner: String, profile: String,
            urls: Vec<String>, metadata: Vec<Element>, dc: Vec<Element>, relations: Vec<Relation>,
            service: Option<Service>, relationship: i32, redacted: Vec<String>, stub: bool, created_ms: i64,
            updated_ms: i64, reason: String, successor: String, overrides: Vec<Override>, source: Option<Source>,
            actor: String, partial: bool, as_of_ms: i64
        }
        RecoverNodeResponse { source: String, as_of_ms: i64, recovered: u64, unreachable: Vec<String> }
        RegisterRequest {
            name: Option<register_request::Name>, description: Option<Description>, reserve: bool, request_key: String,
            import_key: String, update_existing: bool, dry_run: bool
        }
        RejectLoanRequest { number: u64, reason: String }
        RejectServiceRequest { application: u64, reason: String }
        Relation { kind: i32, target: String }
        RenewServiceRequest { moid: String, last_day: String }
        ResolveRequest { moid: String, version: u32, with_source: bool }
        ReturnLoanRequest { moid: String }
        RevokeServiceRequest { moid: String, reason: String }
        RevokeTokenRequest { id: String }
        RuleText { name: String, version: u32, text: String }
        SearchRequest {
            query: String, node: String, class: String, profile: String, owner: String, from: String, until: String,
            page_size: u32, page_token: String, offset: u32
        }
        SearchResponse {
            records: Vec<Record>, next_page_token: String, total: u64, facets: Option<Facets>, incomplete: bool
        }
        Service {
            status: i32, provider: String, first_day: String, last_day: String, products: Vec<String>, user: String,
            purpose: String, kind: String, rights: String, files: Vec<FileDigest>, applicant: String, application: u64,
            moid: String, reason: String
        }
        ServiceReceipt { application: u64, moid: String, status: i32, warnings: Vec<String> }
        SetTrustRequest { code: String, full: bool }
        Source { media_type: String, content: String, level: i32 }
        StartEpochRequest { reason: String, retire: Vec<String>, without: Vec<String> }
        StartEpochResponse { epoch: u32, last_good: u64, retired: Vec<String> }
        Tag {
            version: u32, storeroom: String, carrier: String, location: String, code: String, level: String,
            retention: String, data: Vec<u8>, used_bytes: u32, capacity_bytes: u32, warnings: Vec<String>
        }
        TagRead { data: String, factory_id: String, shelf: String, source: String }
        Token {
            id: String, organisation: String, write: Vec<String>, administrator: bool, expires_ms: i64, label: String,
            revoked: bool, certificate: bool
        }
        TraceRequest { moid: String, depth: u32 }
        TraceResponse { records: Vec<TracedRecord>, links: Vec<Link>, truncated: bool, unreachable: Vec<String> }
        TracedRecord { moid: String, title: String, state: i32, owner: String, service: Option<Service> }
        TransferRequest { moid: String, if_version: u32, organisation: String }
        UpdateRequest {
            moid: String, if_version: u32, set: Vec<Element>, replace_metadata: bool, urls: Option<Urls>, level: i32,
            overrides: Vec<Override>, profile: String, relations: Vec<Relation>, source: Option<Source>
        }
        Urls { urls: Vec<String> }
        Value { text: String, language: String, elements: Vec<Element> }
        Verdict { pass: bool, finding: Option<Finding> }
        WatchRequest { prefix: String, after: Option<u64> }
        WithdrawRequest { moid: String, if_version: u32, reason: String, successor: String }
    }
    enumerations! {
        Decision { Unspecified = 0, Approve = 1, Reject = 2, Renew = 3, Suspend = 4, Revoke = 5, AllowEpoch = 6 }
        Disclosure { Unspecified = 0, Open = 1, Party = 2, Owner = 3 }
        Level { Unspecified = 0, Public = 1, Domestic = 2, Internal = 3, Secret = 4, Confidential = 5, TopSecret = 6 }
        LoanState { Unspecified = 0, Applied = 1, Lent = 2, Rejected = 3, Returned = 4 }
        Outcome { Unspecified = 0, Created = 1, Updated = 2, Unchanged = 3, Skipped = 4 }
        RelationKind { Unspecified = 0, DerivedFrom = 1, PartOf = 2, VersionOf = 3, Replaces = 4, Delivers = 5 }
        Relationship { Unspecified = 0, Public = 1, Member = 2, Party = 3, Owner = 4 }
        ServiceStatus {
            Unspecified = 0, Waiting = 1, Rejected = 2, Upcoming = 3, InForce = 4, Expired = 5, Revoked = 6
        }
        Sighting { Unspecified = 0, Found = 1, Missing = 2, Misplaced = 3, OnLoan = 4, Unknown = 5, Unreadable = 6 }
        State { Unspecified = 0, Reserved = 1, Active = 2, Withdrawn = 3 }
    }
}
