//! The JSON API for proofs and checkpoints, and the checkpoint as the tools of transparency logs fetch it.

use axum::extract::State;
use axum::response::IntoResponse;
use http::Method;
use http::header::CONTENT_TYPE;
use moid_metadata::json;
use moid_proto::Kind;
use moid_proto::proof::base64;
use moid_proto::v1::GetConsistencyRequest;
use moid_resolver::Proofs;
use serde_json::{Value, json};

use super::operation::Operation;
use super::request::{Authenticated, MoidPath, Parameters, name};
use super::services::der;
use super::{Answer, respond};
use crate::context::Context;

pub(super) fn operations() -> Vec<Operation> {
    let file = |what: &str| json!({"description": what, "content": {"application/octet-stream": {}}});
    vec![
        Operation::new(Method::GET, "/records/{moid}/proof", prove, "prove", "The proof of a version's public content")
            .taking(&["moid", "version"])
            .answering(200, file("A Proof in DER"))
            .failing(&[403, 404, 409]),
        Operation::new(
            Method::GET,
            "/records/{moid}/certificate/proof",
            prove_service,
            "proveService",
            "A service's certificate with the proof that it was logged, for its parties",
        )
        .taking(&["moid"])
        .answering(200, file("A SignedCertificate and then a Proof, in DER"))
        .failing(&[403, 404, 409, 422]),
        Operation::new(Method::GET, "/checkpoint", checkpoint, "checkpoint", "The signed head of a log's Merkle tree")
            .taking(&["log"])
            .giving(200, "Checkpoint")
            .failing(&[404, 409]),
        Operation::new(Method::GET, "/consistency", consistency, "consistency", "The proof that a log only grew")
            .taking(&["log", "from_size", "to_size"])
            .giving(200, "Consistency")
            .failing(&[404, 409, 422]),
    ]
}

/// `GET /checkpoint`.
pub(crate) async fn note(State(context): State<Context>, Authenticated(caller): Authenticated) -> Answer {
    let signed = Proofs::new(&context.resolver).checkpoint(&caller, "").await?;
    Ok(([(CONTENT_TYPE, "text/plain; charset=utf-8")], signed.note).into_response())
}

async fn prove(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    moid: MoidPath,
    asked: Parameters,
) -> Answer {
    let (identifier, version) = (name(moid)?.parse()?, asked.number("version")?);
    Ok(der(Proofs::new(&context.resolver).of_record(&caller, identifier, version).await?))
}

async fn prove_service(State(context): State<Context>, Authenticated(caller): Authenticated, moid: MoidPath) -> Answer {
    Ok(der(Proofs::new(&context.resolver).of_service(&caller, name(moid)?.parse()?).await?))
}

async fn checkpoint(State(context): State<Context>, Authenticated(caller): Authenticated, asked: Parameters) -> Answer {
    let signed = Proofs::new(&context.resolver).checkpoint(&caller, &asked.text("node")?).await?;
    Ok(respond(&json::checkpoint(&signed).map_err(|notice| Kind::Unavailable.because(notice))?))
}

async fn consistency(
    State(context): State<Context>,
    Authenticated(caller): Authenticated,
    asked: Parameters,
) -> Answer {
    let (from, to) = (asked.up_to("from", u64::MAX)?, asked.up_to("to", u64::MAX)?);
    let request = GetConsistencyRequest { node: asked.text("node")?, from, to };
    let proof = Proofs::new(&context.resolver).consistency(&caller, request).await?;
    let hashes: Value = proof.hashes.iter().map(|hash| base64(hash)).collect();
    Ok(respond(&json!({"from": from, "to": to, "hashes": hashes})))
}
