//! Data services, their certificates, typed relations and tracing.

mod approval;
mod certificates;
mod coverage;
mod deliveries;
mod gateways;
mod import;
mod naming;
mod periods;
mod relations;
mod story;
mod timeline;

use moid_client::Day;
use serde_json::Value;

pub(crate) use self::deliveries::hourly;
use crate::harness::{D3, Node, Ran};

pub(crate) const PHONE: &str = "13800000000";
pub(crate) const PURPOSE: &str = "航班运行保障";

/// A node where NMIC owns an internal product, which the airport wants.
pub(crate) struct Office {
    pub(crate) node: Node,
    pub(crate) owner: String,
    pub(crate) user: String,
    pub(crate) stranger: String,
    pub(crate) product: String,
}

impl Office {
    pub(crate) fn open() -> Self {
        Self::at(Node::start())
    }

    pub(crate) fn at(node: Node) -> Self {
        let [owner, user, stranger] = ["NMIC", "AIRPORT", "NCC"].map(|code| node.member(code));
        let mut office = Self { node, owner, user, stranger, product: String::new() };
        let phone = format!("contact.phone={PHONE}");
        office.product = office.register("FCST", &["--level", "internal", "--title", "机场预报", "--set", &phone]);
        office
    }

    /// Registers `D3.<own>` as NMIC.
    pub(crate) fn register(&self, own: &str, more: &[&str]) -> String {
        self.node.run(&self.owner, &[&["register", "--moid", &format!("{D3}.{own}")], more].concat()).ok()
    }

    pub(crate) fn service(&self, token: &str, arguments: &[&str]) -> Ran {
        self.node.run(token, &[&["service"], arguments].concat())
    }

    /// The airport applies for itself, for a period in days from today.
    pub(crate) fn apply(&self, products: &[&str], period: [i64; 2]) -> Ran {
        apply(&self.node, &self.user, "AIRPORT", products, period)
    }

    /// A service of the product that NMIC has approved.
    pub(crate) fn approved(&self, period: [i64; 2]) -> String {
        self.service(&self.owner, &["approve", &self.apply(&[&self.product], period).ok()]).ok()
    }

    /// Adds the organisation GATE as NMIC's gateway, and gives its token.
    pub(crate) fn gateway(&self) -> String {
        let token = self.node.member("GATE");
        self.node.run(&self.owner, &["gateway", "add", "GATE"]).ok();
        token
    }

    /// The answer to the gateway's question: `yes`, or the reason's code.
    pub(crate) fn check(&self, token: &str, service: &str, product: &str) -> String {
        let ran = self.service(token, &["check", service, "--product", product, "--json"]);
        let answer = ran.lines().remove(0);
        assert_eq!(
            (ran.status == 0, answer.get("code").is_none()),
            (answer["allowed"] == true, ran.status != 1),
            "{ran:?}"
        );
        answer["code"].as_str().unwrap_or("yes").to_owned()
    }

    pub(crate) fn deliveries(&self, token: &str, service: &str) -> Vec<Value> {
        self.service(token, &["deliveries", service, "--json"]).json()
    }

    pub(crate) fn relationship(&self, token: &str, moid: &str) -> String {
        self.node.resolve(token, moid)["relationship"].as_str().unwrap().to_owned()
    }

    /// Writes the anchor and, as the airport, a service's certificate. Gives the certificate's path first.
    pub(crate) fn papers(&self, service: &str) -> [String; 2] {
        let [certificate, anchor] = ["certificate.der", "anchor.der"].map(|name| self.node.file(name, ""));
        self.service(&self.user, &["certificate", service, "--out", &certificate]).ok();
        self.node.run("", &["node", "anchor", "--out", &anchor]).ok();
        [certificate, anchor]
    }
}

pub(crate) fn apply(node: &Node, token: &str, user: &str, products: &[&str], period: [i64; 2]) -> Ran {
    let [from, until] = period.map(day);
    let terms = ["service", "apply", "--user", user, "--purpose", PURPOSE, "--from", &from, "--until", &until];
    node.run(token, &[&terms[..], &["--rights", "不得转让", "--product"], products].concat())
}

/// So many days from today, in Beijing.
pub(crate) fn day(from_today: i64) -> String {
    Day::at(moid_ledger::system_time_ms() + from_today * 24 * 60 * 60 * 1_000).to_string()
}
