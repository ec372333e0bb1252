//! The parameters of a URL, against a server with TLS. `psql` is the referee where moid promises to do as libpq does.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use super::Cluster;
use super::cluster::PASSWORD;
use crate::harness::{D3, Node, Ran, eventually, moid, run};
use crate::outside::certificates::Authority;

/// A server that holds a log.
struct Server {
    cluster: Cluster,
    authority: Authority,
    home: tempfile::TempDir,
}

impl Server {
    fn start() -> Self {
        let server =
            Self { cluster: Cluster::start(), authority: Authority::new(), home: tempfile::tempdir().unwrap() };
        Node::on(&server.cluster.url()).stop();
        server
    }

    /// Restarts with this certificate, and this one rule of `pg_hba.conf`.
    fn configure(&mut self, name: &str, connection: &str, method: &str) {
        let read = |file: &str| fs::read_to_string(self.authority.path(file)).unwrap();
        let settings = "ssl = on\nssl_ca_file = 'ca.crt'".to_owned();
        self.cluster.stop();
        for (file, content) in [
            ("server.crt", read(&format!("{name}.crt"))),
            ("server.key", read(&format!("{name}.key"))),
            ("ca.crt", read("ca.crt")),
            ("pg_hba.conf", format!("{connection} all all 127.0.0.1/32 {method}")),
            ("postgresql.auto.conf", settings),
        ] {
            self.cluster.file(&format!("data/{file}"), &content);
        }
        self.cluster.start_again();
    }

    /// `@` in the parameters stands for the authority's folder.
    fn url(&self, parameters: &str) -> String {
        format!("{}?{}", self.cluster.url(), parameters.replace('@', &self.authority.path("")))
    }

    fn run(&self, command: &mut Command, variables: &[(&str, &str)]) -> Ran {
        command.env("HOME", self.home.path()).env_remove("PGPASSWORD").env_remove("PGPASSFILE");
        run(command.envs(variables.iter().copied()), "")
    }

    /// Audits the log, and checks that libpq would have got as far.
    #[track_caller]
    fn audit(&self, url: &str, variables: &[(&str, &str)]) -> Ran {
        let ours = self.run(moid().args(["audit", url]), variables);
        let theirs = self.run(Command::new("psql").args(["-Xw", "-d", url, "-c", "SELECT"]), variables);
        assert_eq!(ours.status == 0, theirs.status == 0, "{url}: {ours:?} {theirs:?}");
        ours
    }

    #[track_caller]
    fn accepts(&self, parameters: &str) {
        self.audit(&self.url(parameters), &[]).ok();
    }

    #[track_caller]
    fn refuses(&self, parameters: &str, words: &str) {
        assert_says(&self.audit(&self.url(parameters), &[]), words);
    }

    /// For what libpq may take.
    #[track_caller]
    fn moid_refuses(&self, parameters: &str, words: &str) {
        assert_says(&self.run(moid().args(["audit", &self.url(parameters)]), &[]), words);
    }
}

#[track_caller]
fn assert_says(ran: &Ran, words: &str) {
    assert!(ran.status != 0 && ran.err.contains(words) && !ran.err.contains("horse"), "expected {words:?}: {ran:?}");
}

fn set_mode(file: &str, mode: u32) {
    fs::set_permissions(file, Permissions::from_mode(mode)).unwrap();
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn each_sslmode_checks_what_it_should() {
    let (mut server, stranger) = (Server::start(), Authority::new());
    let untrusted = format!("sslrootcert={}", stranger.path("ca.crt"));
    server.accepts("sslmode=allow");
    server.accepts("sslmode=prefer");
    server.refuses("sslmode=verify-ca&sslrootcert=@ca.crt", "does not support TLS");
    for attributes in ["any", "read-write", "primary"] {
        server.accepts(&format!("target_session_attrs={attributes}"));
    }
    server.refuses("target_session_attrs=standby", "needs the primary");

    server.authority.issue("db", "DNS:db.example.org");
    server.configure("db", "hostssl", "scram-sha-256");
    server.refuses("sslmode=disable", "pg_hba.conf");
    for parameters in ["sslmode=allow", "sslmode=prefer", "sslmode=verify-ca&sslrootcert=@ca.crt"] {
        server.accepts(parameters);
    }
    server.refuses(&format!("sslmode=verify-ca&{untrusted}"), "as sslrootcert");
    server.refuses(&format!("sslmode=prefer&{untrusted}"), "as sslrootcert");
    server.refuses("sslmode=verify-full&sslrootcert=@ca.crt", "subjectAltName=IP:127.0.0.1");
    server.moid_refuses("sslmode=require", "as sslrootcert");

    let listed = "sslmode=verify-ca&sslrootcert=@ca.crt&sslcrl=@ca.crl";
    server.authority.revoke(&[]);
    server.accepts(listed);
    server.authority.revoke(&["db"]);
    server.refuses(listed, "is revoked");

    server.configure("db", "hostnossl", "scram-sha-256");
    server.accepts("sslmode=prefer");
    server.accepts(&format!("sslmode=prefer&{untrusted}"));
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn a_server_certificate_that_only_openssl_takes_is_explained() {
    let mut server = Server::start();
    server.authority.issue_version_1("old");
    for (name, advice) in [("old", "-extfile with the line subjectAltName=IP:127.0.0.1"), ("ca", "CA:FALSE")] {
        server.configure(name, "hostssl", "scram-sha-256");
        server.moid_refuses("sslmode=verify-full&sslrootcert=@ca.crt", advice);
        server.moid_refuses("sslmode=verify-ca&sslrootcert=@ca.crt", advice);
        server.accepts("sslmode=prefer");
    }
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn a_client_certificate_stands_in_for_the_password() {
    let mut server = Server::start();
    server.authority.issue("db", "IP:127.0.0.1");
    server.configure("db", "hostssl", "cert");
    let verified = "sslmode=verify-full&sslrootcert=@ca.crt";
    let certified = format!("{verified}&sslcert=@moid.crt&sslkey=@moid.key");
    server.refuses(verified, "requires a valid client certificate");
    server.authority.issue("moid", "DNS:moid");
    server.accepts(&certified);
    server.authority.issue_version_1("moid");
    server.accepts(&certified);
    server.refuses(&certified.replace("moid.key", "db.key"), "not the key of");
    set_mode(&server.authority.path("moid.key"), 0o644);
    server.refuses(&certified, "chmod 600");
}

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn the_password_comes_from_a_private_file() {
    let server = Server::start();
    let (url, port) = (server.cluster.url().replace(&format!(":{PASSWORD}"), ""), server.cluster.port);
    let write = |name: &str, password: &str| {
        let file = server.home.path().join(name).display().to_string();
        fs::write(&file, format!("# a comment\n*:1:*:*:wrong-horse\n127.0.0.1:{port}:*:moid:{password}\n")).unwrap();
        set_mode(&file, 0o600);
        file
    };
    let (right, wrong) = (write("right", &PASSWORD.replace('-', r"\-")), write("wrong", "wrong-horse"));
    let named = format!("{url}?passfile={right}");
    assert_says(&server.audit(&url, &[]), "password missing");
    write(".pgpass", PASSWORD);
    server.audit(&url, &[]).ok();
    assert_says(&server.audit(&url, &[("PGPASSFILE", &wrong)]), "authentication failed");
    server.audit(&named, &[("PGPASSFILE", &wrong)]).ok();
    server.audit(&url, &[("PGPASSFILE", &wrong), ("PGPASSWORD", PASSWORD)]).ok();
    set_mode(&right, 0o640);
    assert_says(&server.audit(&named, &[]), "chmod 600");

    // A running process takes up a new password.
    set_mode(&right, 0o600);
    server.cluster.sql("DROP TABLE moid_log, moid_store");
    let node = Node::on(&named);
    write("right", "a\\:b");
    let disconnect = "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE application_name = 'moid'";
    server.cluster.sql(&format!("ALTER ROLE moid PASSWORD 'a:b'; COMMIT; {disconnect}"));
    eventually("it writes again", || node.run(&node.admin, &["register", "--under", D3]).status == 0);
}
