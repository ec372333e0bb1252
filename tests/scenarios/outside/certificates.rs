//! Certificates as `openssl` makes them, and what a node says of its own.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::harness::{NOBODY, Node, eventually, moid, run, scratch};

const NEW_KEY: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";

/// An authority, whose files are `ca.crt` and `ca.key`.
pub(super) struct Authority(TempDir);

impl Authority {
    pub(super) fn new() -> Self {
        let authority = Self(tempfile::tempdir().unwrap());
        let settings = "[ca]\ndefault_ca=own\n[own]\ndatabase=index\nserial=serial\ncrlnumber=lists\nnew_certs_dir=.\n\
                        certificate=ca.crt\nprivate_key=ca.key\ndefault_md=sha256\ndefault_crl_days=2\n";
        for (file, content) in [("ca.conf", settings), ("index", ""), ("lists", "01")] {
            fs::write(authority.path(file), content).unwrap();
        }
        let names = "-subj /CN=authority -addext subjectAltName=IP:127.0.0.1";
        authority.openssl(&format!("req -x509 {NEW_KEY} {names} -keyout ca.key -out ca.crt"));
        authority
    }

    /// Makes `NAME.crt` and `NAME.key`.
    pub(super) fn issue(&self, name: &str, alternative_name: &str) {
        fs::write(self.path("extensions"), format!("subjectAltName={alternative_name}")).unwrap();
        self.openssl(&format!("req -new {NEW_KEY} -subj /CN={name} -keyout {name}.key -out request"));
        self.openssl(&format!("x509 -req -in request -CA ca.crt -CAkey ca.key -extfile extensions -out {name}.crt"));
    }

    /// The same without extensions, as in PostgreSQL's manual.
    pub(super) fn issue_version_1(&self, name: &str) {
        self.openssl(&format!("req -new {NEW_KEY} -subj /CN={name} -keyout {name}.key -out request"));
        // From OpenSSL 3.2 on, only this command makes one.
        let old = if self.openssl("req -help").contains("-x509v1") { "req -x509v1" } else { "x509 -req" };
        self.openssl(&format!("{old} -in request -CA ca.crt -CAkey ca.key -out {name}.crt"));
        assert!(self.openssl(&format!("x509 -in {name}.crt -text")).contains("Version: 1 "));
    }

    /// Revokes these certificates, and writes `ca.crl`.
    pub(super) fn revoke(&self, names: &[&str]) {
        for name in names {
            self.openssl(&format!("ca -config ca.conf -revoke {name}.crt"));
        }
        self.openssl("ca -config ca.conf -gencrl -out ca.crl");
    }

    pub(super) fn path(&self, file: &str) -> String {
        self.0.path().join(file).display().to_string()
    }

    fn openssl(&self, arguments: &str) -> String {
        let ran = run(Command::new("openssl").current_dir(self.0.path()).args(arguments.split(' ')), "");
        ran.err.clone() + &ran.ok()
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_node_says_what_to_do_about_a_certificate_that_clients_refuse() {
    let authority = Authority::new();
    authority.issue_version_1("old");
    authority.issue("sound", "DNS:moid.example.org");
    let start = |name: &str, url: &str| {
        let [chain, key] = ["crt", "key"].map(|end| authority.path(&format!("{name}.{end}")));
        Node::launch(moid(), scratch(), &["--tls-cert", &chain, "--tls-key", &key, "--public-url", url])
    };
    let refusal = start("old", "https://moid.example.org").err().unwrap();
    assert!(refusal.contains("version 1") && refusal.contains("-extfile"), "{refusal}");
    assert!(start("ca", "https://127.0.0.1").unwrap().log().contains("basicConstraints=CA:FALSE"));
    assert!(start("sound", "https://other.example.org").unwrap().log().contains("DNS:other.example.org"));

    let node = start("sound", "https://moid.example.org/path").unwrap();
    assert!(!node.log().contains("the certificate in"), "{}", node.log());
    let settings = format!("tls-cert = '{}'\ntls-key = '{}'", authority.path("ca.crt"), authority.path("ca.key"));
    let checked = node.run(NOBODY, &["config", "check", &node.file("moid.toml", settings)]);
    assert!(checked.status == 0 && checked.err.contains("CA:TRUE"), "{checked:?}");
    for end in ["crt", "key"] {
        fs::copy(authority.path(&format!("ca.{end}")), authority.path(&format!("sound.{end}"))).unwrap();
    }
    eventually("a renewal is looked at too", || node.log().contains("CA:TRUE"));
}
