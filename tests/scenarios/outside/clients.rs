//! Clients that share no code with ours.

use std::process::Command;

use super::python;
use crate::harness::{NOBODY, Node, moid, run};
use crate::serving::tour;

#[test]
#[ignore = "needs Python's grpcio"]
fn pythons_grpcio_speaks_to_a_node() {
    let node = Node::start();
    let printed = run(python("grpc_client.py").args([node.grpc.to_string(), node.admin.clone()]), "").ok();
    assert_eq!(node.resolve(NOBODY, &printed)["metadata"]["title"][0], "气温");
}

#[test]
#[ignore = "needs Python, a package index and openssl"]
fn the_python_package_works_from_the_checkout_and_from_a_wheel() {
    assert!(python("package/install.py").arg(env!("CARGO_BIN_EXE_moid")).status().unwrap().success());
}

#[test]
#[ignore = "needs openssl"]
fn openssl_reads_our_oids() {
    let node = Node::start();
    let oid = node.resolve(NOBODY, &node.register("SURF.2024.DAY", &[]))["oid"].as_str().unwrap().to_owned();
    let checked = run(moid().args(["check", &oid, "--json"]), "").json().remove(0);
    let hex = checked["der"].as_str().unwrap();
    let der: Vec<u8> =
        (0..hex.len()).step_by(2).map(|place| u8::from_str_radix(&hex[place..place + 2], 16).unwrap()).collect();
    let parsed =
        run(Command::new("openssl").args(["asn1parse", "-inform", "DER", "-in", &node.file("oid.der", der)]), "").ok();
    assert!(parsed.contains("OBJECT") && parsed.ends_with(&format!(":{oid}")), "{parsed}");
}

#[test]
#[ignore = "needs curl and dig"]
fn every_command_of_the_demo_works() {
    let node = Node::with(&["--demo"]);
    let shown = run(Command::new("bash").args(["-e", "-c", &tour(&node)]).env_remove("MOID_TOKEN"), "").ok();
    assert_eq!((shown.matches("138****0000").count(), shown.matches("13800000000").count()), (3, 3), "{shown}");
    assert!(shown.contains("\"ORS+UINF\"") && shown.contains("location: https://data.example.org/surf/day"));
}
