//! What the log holds of applications for services, and the signing of their certificates.

use moid_proto::certificate::Certificate;
use moid_proto::log::ServiceTerms;
use moid_proto::log::closed_part::Fact;

use crate::store::StoreError;
use crate::{Kind, Ledger, Refusal};

impl Ledger {
    /// The terms that the application with this number asked for. This reads the store, so it blocks.
    pub fn service_application(&self, number: u64) -> Result<ServiceTerms, Refusal> {
        match self.closed_fact(number)? {
            Some(Fact::ServiceApplication(application)) => Ok(application.terms.unwrap_or_default()),
            _ => Err(StoreError::in_entry(number, "is no application for a service").into()),
        }
    }

    /// The reason in the rejection that this entry holds. This reads the store, so it blocks.
    pub fn service_rejection(&self, number: u64) -> Result<String, Refusal> {
        match self.closed_fact(number)? {
            Some(Fact::ServiceRejection(rejection)) => Ok(rejection.reason),
            _ => Err(StoreError::in_entry(number, "is no rejection of a service").into()),
        }
    }

    /// Signs with the key that the node's delegation names today.
    pub fn certify(&self, certificate: Certificate) -> Result<Vec<u8>, Refusal> {
        let delegation = self.state().delegation().filter(|it| it.is_in_force(certificate.issued_ms)).cloned();
        let delegation =
            delegation.ok_or_else(|| Kind::WrongState.because("this node's delegation is not in force"))?;
        let key = delegation.key().and_then(|public| self.keyring.get()?.signing_key(public));
        let key = key.ok_or_else(|| Kind::Unavailable.because("this node lacks the key that its delegation names"))?;
        Ok(certificate.sign(&key, &delegation))
    }
}
