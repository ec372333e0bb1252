//! The `People` service.

use moid_ledger::RestrictedLedger;
use moid_proto::v1;
use moid_registrar::{Invited, People};
use tonic::Request;

use super::call::{Reply, answer};

pub(crate) struct PeopleService {
    pub(crate) ledger: RestrictedLedger,
    pub(crate) people: People,
    pub(crate) public_url: String,
}

#[tonic::async_trait]
impl v1::people_server::People for PeopleService {
    async fn add_account(&self, request: Request<v1::AddAccountRequest>) -> Reply<v1::Invitation> {
        answer(&self.ledger, request, async |caller, it| Ok(self.invitation(self.people.add(caller, it).await?))).await
    }

    async fn list_accounts(&self, request: Request<v1::ListAccountsRequest>) -> Reply<v1::ListAccountsResponse> {
        let list = async |caller, _| Ok(v1::ListAccountsResponse { accounts: self.people.list(&caller)? });
        answer(&self.ledger, request, list).await
    }

    async fn set_roles(&self, request: Request<v1::SetRolesRequest>) -> Reply<v1::Account> {
        answer(&self.ledger, request, |caller, request| self.people.set_roles(caller, request)).await
    }

    async fn set_disabled(&self, request: Request<v1::SetDisabledRequest>) -> Reply<v1::Account> {
        answer(&self.ledger, request, |caller, request| self.people.set_disabled(caller, request)).await
    }

    async fn reset_account(&self, request: Request<v1::ResetAccountRequest>) -> Reply<v1::Invitation> {
        answer(&self.ledger, request, async |caller, it| Ok(self.invitation(self.people.reset(caller, it).await?)))
            .await
    }
}

impl PeopleService {
    fn invitation(&self, invited: Invited) -> v1::Invitation {
        v1::Invitation { link: invited.link(&self.public_url), account: Some(invited.account) }
    }
}
