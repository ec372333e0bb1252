use moid_proto::v1::Level;

use super::*;

fn refusal(text: &str) -> String {
    submission(text.as_bytes()).unwrap_err().to_string()
}

#[test]
fn a_record_comes_back_as_it_was_written() {
    let written = json!({
        "moid": "1.2.156.416.CMA.D3.A", "state": "reserved", "level": "internal", "profile": "dc",
        "urls": ["https://example.org/a%20b"],
        "metadata": {"title": ["气温", {"@value": "Temperature", "@language": "en"}], "contact": [{"phone": ["1"]}]},
        "relations": {"derived_from": ["1.2.156.416.CMA.D3.B", "1.2.156.416.CMA.D3.C"], "replaces": ["1.2.156.416.CMA.D3.D"]},
        "disclosure": {"title": "owner"}, "redacted": [], "source": {"media_type": "text/plain", "content": " x "},
    });
    let read = submission(written.to_string().as_bytes()).unwrap();
    assert!(read.reserve && read.has_urls && read.has_metadata && !read.redacted);
    let Description { profile, level, urls, metadata, overrides, source, relations, .. } = read.description;
    let (moid, state) = (read.moid.unwrap(), State::Reserved.into());
    let again =
        Record { moid, state, profile, level, urls, metadata, overrides, source, relations, ..Record::default() };
    assert_eq!(record(&again), written);
}

#[test]
fn a_stub_has_no_metadata_and_counts_as_redacted() {
    let stub = Record { moid: "M".into(), level: Level::Internal.into(), stub: true, ..Record::default() };
    assert_eq!(record(&stub), json!({"moid": "M", "level": "internal", "stub": true}));
    assert!(submission(record(&stub).to_string().as_bytes()).unwrap().redacted);
}

#[test]
fn times_are_utc_and_ignored_on_input() {
    let written = record(&Record { created_ms: 1_626_393_600_000, version: 2, ..Record::default() });
    assert_eq!(written["created"], "2021-07-16T00:00:00Z");
    assert_eq!(submission(written.to_string().as_bytes()).unwrap().description, Description::default());
}

#[test]
fn loose_shapes_are_read_and_numbers_keep_their_digits() {
    let text = r#"{"url": "https://example.org/1", "metadata":
        {"a\"7": 1.10, "b": [true, "\\", -2E+3, 123456789012345678901234567890], "c": null, "d": {"e": "5"}}}"#;
    let read = submission(text.as_bytes()).unwrap().description;
    assert_eq!(read.urls, ["https://example.org/1"]);
    assert_eq!(
        elements(&read.metadata),
        json!({"a\"7": ["1.10"], "b": ["true", "\\", "-2E+3", "123456789012345678901234567890"], "c": [], "d": [{"e": ["5"]}]})
    );
}

#[test]
fn faults_name_their_place() {
    assert!(refusal(r#"{"levle": "secret"}"#).contains("\"levle\""));
    assert!(refusal(r#"{"level": "hidden"}"#).starts_with("level: \"hidden\""));
    assert!(refusal(r#"{"level": "secret", "level": "public"}"#).contains("twice"));
    assert!(refusal(r#"{"metadata": {"a": {"b": [[1]]}}}"#).starts_with("metadata.a.b: "));
    assert!(refusal("{\n\"moid\": }").contains("line 2"));
}

#[test]
fn nesting_is_limited() {
    let nested = |depth| format!("{{\"metadata\":{}1{}}}", "{\"a\":[".repeat(depth), "]}".repeat(depth));
    assert!(submission(nested(NESTING).as_bytes()).is_ok());
    assert!(refusal(&nested(NESTING + 1)).contains("32 elements deep"));
    assert!(refusal(&nested(100_000)).contains("recursion limit"));
}
