use crate::notice::codes;
use tonic::Status;
use tonic_types::StatusExt;

use super::*;
use crate::{Audience, Face, Language};

const CHINESE: Audience = Audience { language: Language::Zh, face: Face::Api };

#[test]
fn a_status_carries_the_code_and_its_arguments() {
    let status = Refusal::not_found(&"A.B", Some("A".into())).to_status(CHINESE);
    assert_eq!((status.code(), status.message()), (Code::NotFound, "未找到 A.B；最近的上级是 A"));
    let info = status.get_details_error_info().unwrap();
    assert_eq!((&*info.reason, &*info.metadata["name"], &*info.metadata["nearest"]), ("NOT_FOUND", "A.B", "A"));

    let received = Refusal::from_status(&status);
    assert_eq!((received.kind, received.nearest()), (Kind::NotFound, Some("A")));
    assert_eq!(received.to_string(), "A.B was not found; the nearest ancestor is A");
}

#[test]
fn a_thousand_faults_fit_in_the_trailers() {
    for (length, audience) in [(1, CHINESE), (50, CHINESE), (5_000, CHINESE), (5_000, Audience::default())] {
        let faults = (0..1_000).map(|_| notice!(NOT_FOUND, name = "长 a".repeat(length)));
        let status = Refusal::invalid(faults).to_status(audience);
        let mut trailers = Default::default();
        status.add_header(&mut trailers).unwrap();
        let size: usize = trailers.iter().map(|(name, value)| name.as_str().len() + value.len() + 32).sum();
        assert!(size < 8_000, "{size}");
        let received = Refusal::from_status(&status);
        assert_eq!((received.kind, &*received.notice.code), (Kind::Invalid, "INVALID_RECORD"));
        assert_eq!(audience.text(&received.notice), status.message());
        assert!(length > 50 || status.message().contains("另有 9"), "{}", status.message());
    }
}

#[test]
fn a_released_nodes_refusal_keeps_its_kind_and_its_words() {
    let mut status = Status::not_found("A.B was not found; the nearest ancestor is A");
    status.metadata_mut().insert(crate::v1::NEAREST_TRAILER, "A".parse().unwrap());
    let received = Refusal::from_status(&status);
    assert_eq!((received.kind, received.nearest()), (Kind::NotFound, Some("A")));
    assert_eq!((&*received.notice.code, &*received.to_string()), ("UNCODED", status.message()));
    assert_eq!(Refusal::from_status(&Status::permission_denied("no")).kind, Kind::Denied);
}

#[test]
fn only_a_write_that_was_surely_not_stored_is_invited_again() {
    let hint = |refusal: Refusal| {
        let (invites, status) = (refusal.invites_retry(), Status::from(refusal));
        (invites, status.metadata().get("grpc-retry-pushback-ms").map(|it| it.to_str().unwrap().parse().unwrap()))
    };
    let full = || Kind::Unavailable.because(notice!(NOT_STORED, message = notice!(DISK_FULL)));
    assert_eq!(hint(full()), (true, Some(1_000)));
    assert_eq!(hint(Refusal::in_doubt(notice!(STORE_FAILED))), (false, Some(-1)));
    assert_eq!(hint(full().midway()), (false, Some(-1)));
    assert!(full().to_string().contains("was not stored") && !full().midway().to_string().contains("was not stored"));
    assert_eq!(hint(Refusal::not_found(&"A", None)), (false, None));
}

#[test]
fn a_notice_that_is_nested_too_deep_keeps_only_its_code_and_its_text() {
    let nested = |levels| (0..levels).fold(notice!(DISK_FULL), |cause, _| notice!(WRITE_IN_DOUBT, cause));
    let received = |levels| Refusal::from_status(&Kind::Unavailable.because(nested(levels)).into()).notice;
    assert_eq!(received(3).arguments, nested(3).arguments);
    let deep = received(12);
    assert!(codes::WRITE_IN_DOUBT.is(&deep) && deep.arguments.is_empty() && CHINESE.text(&deep) == deep.text);
}
