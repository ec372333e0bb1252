//! The calls for people's accounts. They are for the `moid` program, and no part of what this crate promises.

use moid_proto::limits;
use moid_proto::v1::people_client::PeopleClient;
use moid_proto::v1::*;
use tonic::Response;

use crate::calls::{call, read};
use crate::{Client, Error};

#[doc(hidden)]
impl Client {
    pub async fn add_account(&self, request: AddAccountRequest) -> Result<Invitation, Error> {
        call!(self, PeopleClient.add_account, request)
    }

    pub async fn accounts(&self) -> Result<Vec<Account>, Error> {
        Ok(read!(self, PeopleClient.list_accounts, ListAccountsRequest {})?.accounts)
    }

    pub async fn set_roles(&self, request: SetRolesRequest) -> Result<Account, Error> {
        call!(self, PeopleClient.set_roles, request)
    }

    pub async fn set_disabled(&self, request: SetDisabledRequest) -> Result<Account, Error> {
        call!(self, PeopleClient.set_disabled, request)
    }

    pub async fn reset_account(&self, request: ResetAccountRequest) -> Result<Invitation, Error> {
        call!(self, PeopleClient.reset_account, request)
    }
}
