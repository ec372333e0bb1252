//! One method for each call of the API.

use futures_util::{Stream, StreamExt, TryStreamExt};
use moid_proto::v1::administration_client::AdministrationClient;
use moid_proto::v1::federation_client::FederationClient;
use moid_proto::v1::registrar_client::RegistrarClient;
use moid_proto::v1::resolver_client::ResolverClient;
use moid_proto::v1::*;
use moid_proto::{Audience, later_filters, limits, notice};
use tonic::{Response, Status, Streaming};

use crate::{Client, Error, ErrorKind};

/// Calls a method of a service, and gives the answer's message.
macro_rules! call {
    ($client:expr, $service:ident.$method:ident, $message:expr) => {{
        let mut stub =
            $service::new($client.channel.clone()).max_decoding_message_size(limits::ANSWER_BYTES + (1 << 20));
        let answer = stub.$method($client.request($message)).await;
        answer.map(Response::into_inner).map_err(|status| Error::from_status(&status, $client.audience))
    }};
}
pub(crate) use call;

/// Calls a method that changes nothing, and again if the failure says that this may help.
macro_rules! read {
    ($client:expr, $service:ident.$method:ident, $message:expr) => {
        $crate::retry::read(|| async { call!($client, $service.$method, $message.clone()) }).await
    };
}
pub(crate) use read;

/// Reading. A record, a batch or a page is asked for up to three times, if the node invites that or the connection broke.
impl Client {
    /// The current version of a record, by any spelling of its identifier.
    pub async fn resolve(&self, moid: &str) -> Result<Record, Error> {
        self.resolve_with(ResolveRequest { moid: moid.to_owned(), ..Default::default() }).await
    }

    /// An earlier version, or a record with its source document.
    pub async fn resolve_with(&self, request: ResolveRequest) -> Result<Record, Error> {
        read!(self, ResolverClient.resolve, request)
    }

    /// One result for each of up to 10,000 identifiers, in order.
    pub async fn resolve_batch(&self, moids: Vec<String>) -> Result<Vec<Result<Record, Error>>, Error> {
        let request = ResolveBatchRequest { moids };
        let response = read!(self, ResolverClient.resolve_batch, request)?;
        Ok(response.resolutions.into_iter().map(resolved).collect())
    }

    /// One result for each request, in order and as they come. The outer error ends the stream.
    pub async fn resolve_stream<S: Stream<Item = ResolveRequest> + Send + 'static>(
        &self,
        requests: S,
    ) -> Result<impl Stream<Item = Result<Result<Record, Error>, Error>> + Unpin + use<S>, Error> {
        Ok(messages(self.audience, call!(self, ResolverClient.resolve_stream, requests)?).map_ok(resolved))
    }

    /// One page of the records under a prefix.
    pub async fn list(&self, request: ListRequest) -> Result<ListResponse, Error> {
        read!(self, ResolverClient.list, request)
    }

    /// One page of the records that match. It fails if the node is too old for one of the filters.
    pub async fn search(&self, request: SearchRequest) -> Result<SearchResponse, Error> {
        let asked: Vec<&str> = later_filters(&request).collect();
        let page: Result<SearchResponse, Error> = read!(self, ResolverClient.search, request);
        let page = page?;
        match asked.into_iter().find(|name| page.applied.iter().all(|applied| applied != name)) {
            Some(name) => {
                Err(ErrorKind::Invalid.because(notice!(SEARCH_FILTER_UNSUPPORTED, name)).told_to(self.audience))
            }
            None => Ok(page),
        }
    }

    /// The records of any node that have exactly this identifier, URL or file.
    pub async fn find(&self, request: FindRequest) -> Result<FindResponse, Error> {
        read!(self, ResolverClient.find, request)
    }

    /// Has the node build its search index again. For administrators.
    pub async fn rebuild_search(&self) -> Result<(), Error> {
        call!(self, ResolverClient.rebuild_search, RebuildSearchRequest {}).map(drop)
    }

    /// The versions that the caller may read, newest first.
    pub async fn history(&self, moid: &str) -> Result<Vec<Record>, Error> {
        messages(
            self.audience,
            call!(self, ResolverClient.history, HistoryRequest { moid: moid.to_owned(), newest: 0 })?,
        )
        .try_collect()
        .await
    }
}

/// Writing. A receipt means that the change is durable and visible.
impl Client {
    pub async fn register(&self, request: RegisterRequest) -> Result<Receipt, Error> {
        if let Some(excess) = request.description.as_ref().and_then(limits::exceeded_by) {
            return Err(ErrorKind::Invalid.because(excess).told_to(self.audience));
        }
        call!(self, RegistrarClient.register, request)
    }

    /// Registers batches of up to 10,000 records and 16 MiB. Each batch gets one result for each of its records.
    pub async fn register_bulk<S: Stream<Item = Vec<RegisterRequest>> + Send + 'static>(
        &self,
        batches: S,
    ) -> Result<impl Stream<Item = Result<Vec<Result<Receipt, Error>>, Error>> + Unpin + use<S>, Error> {
        let answers =
            call!(self, RegistrarClient.register_bulk, batches.map(|records| RegisterBulkRequest { records }))?;
        Ok(messages(self.audience, answers).map_ok(|answer| answer.results.into_iter().map(registered).collect()))
    }

    pub async fn update(&self, request: UpdateRequest) -> Result<Receipt, Error> {
        call!(self, RegistrarClient.update, request)
    }

    /// Writes a new version that says what an earlier one said.
    pub async fn revert(&self, request: RevertRequest) -> Result<Receipt, Error> {
        call!(self, RegistrarClient.revert, request)
    }

    pub async fn publish(&self, request: PublishRequest) -> Result<Receipt, Error> {
        call!(self, RegistrarClient.publish, request)
    }

    pub async fn withdraw(&self, request: WithdrawRequest) -> Result<Receipt, Error> {
        call!(self, RegistrarClient.withdraw, request)
    }

    pub async fn transfer(&self, request: TransferRequest) -> Result<Receipt, Error> {
        call!(self, RegistrarClient.transfer, request)
    }
}

/// Administering.
impl Client {
    pub async fn node(&self) -> Result<Node, Error> {
        call!(self, AdministrationClient.get_node, GetNodeRequest {})
    }

    pub async fn add_organisation(&self, organisation: Organisation) -> Result<Organisation, Error> {
        call!(self, AdministrationClient.add_organisation, organisation)
    }

    pub async fn organisations(&self) -> Result<Vec<Organisation>, Error> {
        Ok(call!(self, AdministrationClient.list_organisations, ListOrganisationsRequest::default())?.organisations)
    }

    /// The codes and names of the organisations whose records the caller may read. It needs no token.
    pub async fn owners(&self) -> Result<Vec<Organisation>, Error> {
        let request = ListOrganisationsRequest { former: false, owners: true };
        Ok(call!(self, AdministrationClient.list_organisations, request)?.organisations)
    }

    /// Those that were merged or retired.
    pub async fn former_organisations(&self) -> Result<Vec<Organisation>, Error> {
        let request = ListOrganisationsRequest { former: true, owners: false };
        let mut listed = call!(self, AdministrationClient.list_organisations, request)?.organisations;
        // A node of an earlier release has none, and answers with the others.
        listed.retain(|it| it.retired || !it.merged_into.is_empty());
        Ok(listed)
    }

    pub async fn merge_organisations(&self, request: MergeOrganisationsRequest) -> Result<OrganisationPlan, Error> {
        call!(self, AdministrationClient.merge_organisations, request)
    }

    pub async fn retire_organisation(&self, request: RetireOrganisationRequest) -> Result<OrganisationPlan, Error> {
        call!(self, AdministrationClient.retire_organisation, request)
    }

    pub async fn create_token(&self, request: CreateTokenRequest) -> Result<CreateTokenResponse, Error> {
        call!(self, AdministrationClient.create_token, request)
    }

    pub async fn tokens(&self) -> Result<Vec<Token>, Error> {
        Ok(call!(self, AdministrationClient.list_tokens, ListTokensRequest {})?.tokens)
    }

    pub async fn revoke_token(&self, request: RevokeTokenRequest) -> Result<Token, Error> {
        call!(self, AdministrationClient.revoke_token, request)
    }

    pub async fn add_grant(&self, request: GrantRequest) -> Result<Grant, Error> {
        call!(self, AdministrationClient.add_grant, request)
    }

    pub async fn revoke_grant(&self, request: GrantRequest) -> Result<Grant, Error> {
        call!(self, AdministrationClient.revoke_grant, request)
    }

    pub async fn grants(&self) -> Result<Vec<Grant>, Error> {
        Ok(call!(self, AdministrationClient.list_grants, ListGrantsRequest {})?.grants)
    }

    pub async fn add_profile(&self, request: AddProfileRequest) -> Result<RuleText, Error> {
        call!(self, AdministrationClient.add_profile, request)
    }

    pub async fn add_naming_rule(&self, request: AddNamingRuleRequest) -> Result<RuleText, Error> {
        call!(self, AdministrationClient.add_naming_rule, request)
    }

    /// The latest version of every profile and naming rule.
    pub async fn rules(&self) -> Result<ListRulesResponse, Error> {
        call!(self, AdministrationClient.list_rules, ListRulesRequest {})
    }
}

/// Managing a node's place in its federation.
impl Client {
    /// The delegated nodes; for the root's administrators, the applications too.
    pub async fn nodes(&self) -> Result<Vec<NodeEntry>, Error> {
        Ok(call!(self, FederationClient.list_nodes, ListNodesRequest {})?.nodes)
    }

    pub async fn apply_to_root(&self, request: ApplyRequest) -> Result<NodeEntry, Error> {
        call!(self, FederationClient.apply, request)
    }

    pub async fn decide_node(&self, request: DecideRequest) -> Result<NodeEntry, Error> {
        call!(self, FederationClient.decide, request)
    }

    /// Gives the new key's fingerprint.
    pub async fn change_key(&self) -> Result<String, Error> {
        Ok(call!(self, FederationClient.change_key, ChangeKeyRequest::default())?.fingerprint)
    }

    /// The same at a root whose key has leaked. Its new anchor verifies nothing that the earlier keys signed.
    pub async fn change_leaked_key(&self) -> Result<String, Error> {
        Ok(call!(self, FederationClient.change_key, ChangeKeyRequest { leaked: true })?.fingerprint)
    }

    pub async fn set_trust(&self, request: SetTrustRequest) -> Result<NodeEntry, Error> {
        call!(self, FederationClient.set_trust, request)
    }

    /// Gives the prefix in its canonical form.
    pub async fn follow(&self, request: FollowRequest) -> Result<String, Error> {
        Ok(call!(self, FederationClient.follow, request)?.prefix)
    }

    pub async fn federation_status(&self) -> Result<FederationStatus, Error> {
        call!(self, FederationClient.get_status, GetStatusRequest {})
    }
}

pub(crate) fn messages<T>(audience: Audience, stream: Streaming<T>) -> impl Stream<Item = Result<T, Error>> + Unpin {
    stream.map_err(move |status: Status| Error::from_status(&status, audience))
}

fn resolved(resolution: Resolution) -> Result<Record, Error> {
    match resolution.outcome.unwrap_or(resolution::Outcome::Miss(Miss::default())) {
        resolution::Outcome::Record(record) => Ok(record),
        resolution::Outcome::Miss(miss) => Err(Error::refused(miss.code.into(), miss)),
    }
}

fn registered(result: BulkResult) -> Result<Receipt, Error> {
    match result.result.unwrap_or(bulk_result::Result::Refusal(Refusal::default())) {
        bulk_result::Result::Receipt(receipt) => Ok(receipt),
        bulk_result::Result::Refusal(refusal) => Err(Error::refused(refusal.code.into(), refusal)),
    }
}
