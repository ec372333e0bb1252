//! A running node takes up a new certificate.

use std::fs;
use std::sync::Arc;

use nix::sys::signal::Signal;
use rcgen::{CertificateParams, KeyPair, date_time_ymd};

use crate::harness::{NOBODY, Node, eventually, moid, scratch};

#[test]
fn a_new_certificate_is_taken_up_and_a_bad_one_leaves_the_old() {
    let folder = scratch();
    let path = |name: &str| folder.path().join(name).display().to_string();
    for (name, year) in [("first", 2100), ("second", 2200), ("expired", 2001)] {
        let (mut fields, key) = (CertificateParams::new(["127.0.0.1".into()]).unwrap(), KeyPair::generate().unwrap());
        fields.not_after = date_time_ymd(year, 1, 1);
        fs::write(path(&format!("{name}.crt")), fields.self_signed(&key).unwrap().pem()).unwrap();
        fs::write(path(&format!("{name}.key")), key.serialize_pem()).unwrap();
    }
    let install = |name: &str, ends: &[&str]| {
        for end in ends {
            fs::copy(path(&format!("{name}.{end}")), path(end)).unwrap();
        }
    };
    install("first", &["crt", "key"]);
    let flags = ["--tls-cert", &path("crt"), "--tls-key", &path("key"), "--metrics", "127.0.0.1:0"];
    let node = Node::launch(moid(), Arc::clone(&folder), &flags).unwrap();
    let server = format!("https://{}", node.grpc);
    let shows = |name: &str| {
        node.run(NOBODY, &["node", "show", "--server", &server, "--ca", &path(&format!("{name}.crt"))]).status == 0
    };
    let expiry = || node.scrape("/metrics").metric("moid_tls_expiry_timestamp_seconds");
    let await_log = |words: &str| eventually(words, || node.log().contains(words));
    assert!(shows("first") && !shows("second") && expiry() == 4_102_444_800.0);

    install("second", &["crt"]);
    await_log("cannot use");
    install("expired", &["crt", "key"]);
    await_log("expired at 2001-01-01T00:00:00Z; the certificate in use is kept");
    assert!(shows("first") && expiry() == 4_102_444_800.0);

    install("second", &["crt", "key"]);
    await_log("the certificate is reloaded");
    assert!(shows("second") && !shows("first") && expiry() == 7_258_118_400.0);
    node.send(Signal::SIGHUP);
    eventually("a hangup reads the files again", || node.log().matches("the certificate is reloaded").count() == 2);
}
