//! Gateways, their question and deliveries in JSON, for the API and the command line alike.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{TimeZone, offset};
use moid_proto::signing::{from_hex, hex};
use moid_proto::v1::{CheckServiceResponse, Delivery, DeliveryResult, FileDigest, Gateway};
use moid_proto::{Kind, Notice, Refusal, notice};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::provenance::filled;
use super::time;

/// A file as a client describes it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileInput {
    name: String,
    size: serde_json::Number,
    sha256: String,
}

/// A delivery as a gateway sends it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DeliveryInput {
    moid: String,
    #[serde(default)]
    product: String,
    #[serde(default)]
    time: String,
    name: String,
    size: serde_json::Number,
    sha256: String,
}

impl FileInput {
    pub fn read(self) -> Result<FileDigest, Notice> {
        let size = super::as_whole(&self.size).ok_or_else(|| notice!(BODY_WRONG_FILE_SIZE))?;
        Ok(FileDigest { name: self.name, size, sha256: digest(&self.sha256)? })
    }
}

impl DeliveryInput {
    pub fn read(self) -> Result<Delivery, Notice> {
        let Self { moid, product, time, name, size, sha256 } = self;
        let file = Some(FileInput { name, size, sha256 }.read()?);
        Ok(Delivery { moid, product, time_ms: delivery_time(&time)?, file, ..Delivery::default() })
    }
}

/// A SHA-256 from its hexadecimal digits.
pub fn digest(text: &str) -> Result<Vec<u8>, Notice> {
    from_hex(text).map(Vec::from).ok_or_else(|| notice!(BODY_WRONG_FILE_DIGEST))
}

/// Milliseconds since 1970, or zero for no text. A time without a zone is Beijing's.
pub fn delivery_time(text: &str) -> Result<i64, Notice> {
    let text = text.trim();
    if text.is_empty() {
        return Ok(0);
    }
    let in_beijing = |_| TimeZone::fixed(offset(8)).to_timestamp(text.parse::<DateTime>()?);
    let time = text.parse::<Timestamp>().or_else(in_beijing).map(Timestamp::as_millisecond);
    time.ok()
        .filter(|time| *time > 0)
        .ok_or_else(|| notice!(NOT_A_TIME, text = text.chars().take(60).collect::<String>()))
}

pub fn delivery(delivery: &Delivery) -> Json {
    let file = delivery.file.clone().unwrap_or_default();
    let mut shown = filled(json!({
        "delivery": delivery.number, "moid": delivery.moid, "product": delivery.product, "time": time(delivery.time_ms),
        "user": delivery.user, "gateway": delivery.gateway, "recorded": time(delivery.recorded_ms), "name": file.name,
    }));
    (shown["size"], shown["sha256"]) = (file.size.into(), hex(&file.sha256).into());
    shown
}

/// Without the words of a refusal, which each face has its own way to give.
pub fn delivery_result(result: &DeliveryResult) -> Json {
    match result.refusal.clone().map(Refusal::from) {
        None => json!({"outcome": result.outcome().word(), "delivery": result.number}),
        Some(refusal) => json!({"outcome": "failed", "retry": matches!(refusal.kind, Kind::Unavailable | Kind::Busy)}),
    }
}

/// The same for the reason.
pub fn check(answer: &CheckServiceResponse) -> Json {
    filled(json!({"allowed": answer.allowed, "status": answer.status().word(), "until": answer.last_day}))
}

pub fn gateway(gateway: &Gateway) -> Json {
    filled(json!({"organisation": gateway.organisation, "prefix": gateway.arc, "provider": gateway.provider}))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_has_its_own_zone_or_else_beijings() {
        let midnight = delivery_time("2030-06-29T16:00:00Z").unwrap();
        for text in ["2030-06-30T00:00:00+08:00", "2030-06-30 00:00", " 2030-06-30T00:00:00 ", "2030-06-30"] {
            assert_eq!(delivery_time(text), Ok(midnight), "{text}");
        }
        assert_eq!(delivery_time("2030-06-29T16:00:00.25Z"), Ok(midnight + 250));
        for wrong in ["yesterday", "1909008000", "2030-06-31T00:00:00Z", "1970-01-01T00:00:00Z", "08:00"] {
            assert_eq!(delivery_time(wrong).unwrap_err().code, "NOT_A_TIME", "{wrong}");
        }
    }
}
