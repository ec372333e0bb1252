//! People, in a real browser.

use std::net::{TcpListener, TcpStream};
use std::process::Command;

use super::python;
use crate::console::people::first_link;
use crate::harness::{Node, Process, eventually, moid, run, scratch};
use crate::serving::self_signed;

#[test]
#[ignore = "needs chromium, chromedriver, zbarimg and oathtool"]
fn in_a_browser_a_person_is_invited_and_signs_in_with_the_codes_of_oathtool() {
    let node = Node::with(&["--require-second-factor"]);
    run(python("people.py").args(["second-factor", &format!("http://{}", node.http), &first_link(&node)]), "").ok();
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_a_session_works_over_tls() {
    let folder = scratch();
    let (certificate, key) = self_signed(&folder, "node");
    let node = Node::launch(moid(), folder, &["--tls-cert", &certificate, "--tls-key", &key]).unwrap();
    run(python("people.py").args(["session", &format!("https://{}", node.http), &first_link(&node)]), "").ok();
}

#[test]
#[ignore = "needs chromium, chromedriver and nginx"]
fn in_a_browser_a_session_works_behind_a_proxy_that_adds_a_path() {
    let front = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let site = format!("https://{front}/moid");
    let node = Node::with(&["--behind-tls-proxy", "--public-url", &site]);
    let (certificate, key) = self_signed(&node.folder, "proxy");
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|it| format!("{it}_temp_path {it};"));
    let settings = format!(
        "daemon off; master_process off; pid nginx.pid; events {{}}
        http {{ access_log off; {}
            server {{ listen {front} ssl; ssl_certificate {certificate}; ssl_certificate_key {key};
                location /moid/ {{ proxy_pass http://{}/; proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for; }}
        }} }}",
        temporary.join(" "),
        node.http
    );
    let mut nginx = Command::new("nginx");
    nginx.args(["-e", "stderr", "-c", &node.file("nginx.conf", settings), "-p"]).arg(node.folder.path());
    let _proxy = Process(nginx.spawn().unwrap());
    eventually("the proxy listens", || TcpStream::connect(front).is_ok());
    run(python("people.py").args(["session", &site, &first_link(&node)]), "").ok();
}

#[test]
#[ignore = "needs chromium and chromedriver"]
fn in_a_browser_each_role_may_do_what_the_table_says_and_no_more() {
    let node = Node::start();
    let mut story = python("roles.py");
    story.env("MOID_SERVER", format!("http://{}", node.grpc)).env("MOID_TOKEN", &node.admin);
    run(story.args([&format!("http://{}", node.http), env!("CARGO_BIN_EXE_moid")]), "").ok();
}
