//! Organisation codes (QX/T 617, annex C). They are always stored and compared as `NODE/CODE`.

use std::fmt;

use crate::{Notice, Prefix, notice};

/// An organisation of a node, such as `CMA-AH/AH-MIC`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct OrganisationCode(String);

/// Text that is no organisation code.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", Notice::from(self.clone()))]
pub struct OrganisationError(String);

impl From<OrganisationError> for Notice {
    fn from(OrganisationError(text): OrganisationError) -> Self {
        notice!(NOT_AN_ORGANISATION_CODE, text)
    }
}

impl OrganisationCode {
    /// Reads `NODE/CODE`, or `CODE` as an organisation of the node `home`.
    pub fn parse(text: &str, home: &str) -> Result<Self, OrganisationError> {
        let fail = || OrganisationError(text.chars().take(40).collect());
        let (node, code) = text.trim().split_once('/').unwrap_or((home, text.trim()));
        let node = Prefix::of_node(node).map_err(|_| fail())?;
        let shaped = (3..=13).contains(&code.len())
            && code.split('-').all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric()));
        if shaped { Ok(Self(format!("{}/{}", node.node(), code.to_ascii_uppercase()))) } else { Err(fail()) }
    }

    /// `NODE/CODE`.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether the organisation belongs to this node.
    pub fn is_of(&self, node: &str) -> bool {
        Self::shorten(&self.0, node).len() < self.0.len()
    }

    /// A stored `NODE/CODE` as people at `node` write it: without the node's code, if that is their own.
    pub fn shorten<'a>(stored: &'a str, node: &str) -> &'a str {
        stored.strip_prefix(node).and_then(|rest| rest.strip_prefix('/')).unwrap_or(stored)
    }
}

notice::as_displayed!(OrganisationCode);

impl fmt::Display for OrganisationCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_carry_their_node() {
        let parse = |text| OrganisationCode::parse(text, "CMA").map(|code| code.to_string());
        assert_eq!(parse(" nmic ").unwrap(), "CMA/NMIC");
        assert_eq!(parse("cma-ah/110108-999999").unwrap(), "CMA-AH/110108-999999");
        for wrong in ["", "AB", "A B C", "-AB", "CMA/A/B", "1/NMIC", "国家气象中心"] {
            assert!(parse(wrong).is_err(), "{wrong}");
        }
        assert_eq!(OrganisationCode::shorten("CMA-AH/NMIC", "CMA"), "CMA-AH/NMIC");
        assert_eq!(OrganisationCode::shorten("CMA/NMIC", "CMA"), "NMIC");
    }
}
