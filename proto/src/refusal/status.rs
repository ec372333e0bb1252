//! A refusal as gRPC carries it: as the status of a call, or as one result among many.

use prost::Message;
use prost_types::Any;
use tonic::{Code, Status};
use tonic_types::pb::{ErrorInfo, Status as Details};

use super::{Kind, Refusal};
use crate::notice::{Argument, codes};
use crate::v1::{self, NEAREST_TRAILER};
use crate::{Audience, Notice, notice};

const DOMAIN: &str = "moid";
const ERROR_INFO_TYPE: &str = "type.googleapis.com/google.rpc.ErrorInfo";
const NOTICE_TYPE: &str = "type.googleapis.com/moid.v1.Notice";
const PUSHBACK_TRAILER: &str = "grpc-retry-pushback-ms";

/// Clients cap a call's trailers at 8 KiB. The message travels percent-encoded, and again in the details, in base64.
const TRAILER_BYTES: usize = 7_400;
/// What the two copies of the message may take of that.
const MESSAGE_BYTES: usize = 5_400;
/// Bytes of one argument in `ErrorInfo`: the longest identifier fits.
const VALUE_BYTES: usize = 220;
const RESULT_FAULTS: usize = 200;
/// A text may tell an argument twice, so deep nesting could make a small notice very long in words.
const NOTICE_DEPTH: usize = 8;

impl Refusal {
    pub fn to_status(&self, audience: Audience) -> Status {
        let message = shortened(audience.text(&self.notice));
        let valued = self.notice.all_arguments().filter(|argument| argument.notices.is_empty());
        let cut = |value: &str| value[..value.floor_char_boundary(VALUE_BYTES)].to_owned();
        let mut info = ErrorInfo { reason: self.notice.code.clone(), domain: DOMAIN.into(), ..ErrorInfo::default() };
        for argument in valued {
            info.metadata.entry(argument.name.clone()).or_insert_with(|| cut(&argument.value));
        }
        let packed = |type_url: &str, value| Any { type_url: type_url.to_owned(), value };
        let mut details = Details {
            code: self.kind.code() as i32,
            message: message.clone(),
            details: vec![packed(ERROR_INFO_TYPE, info.encode_to_vec())],
        };
        let room = TRAILER_BYTES.saturating_sub(message.chars().map(escaped_length).sum()) * 3 / 4;
        if details.encoded_len() + self.notice.encoded_len() + NOTICE_TYPE.len() < room {
            details.details.push(packed(NOTICE_TYPE, self.notice.encode_to_vec()));
        }
        let mut status = Status::with_details(self.kind.code(), message, details.encode_to_vec().into());
        // A negative wait forbids the retry that a client's own policy would make.
        if self.in_doubt {
            status.metadata_mut().insert(PUSHBACK_TRAILER, (-1).into());
        } else if self.invites_retry() {
            status.metadata_mut().insert(PUSHBACK_TRAILER, 1_000.into());
        }
        if let Some(nearest) = self.nearest().and_then(|nearest| nearest.parse().ok()) {
            status.metadata_mut().insert(NEAREST_TRAILER, nearest);
        }
        status
    }

    /// What a node refused with. Its notice has the node's own words as its `text`.
    pub fn from_status(status: &Status) -> Self {
        let trailer = |name| status.metadata().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
        let details = Details::decode(status.details()).unwrap_or_default().details;
        let packed = |type_url| details.iter().find(|any| any.type_url == type_url).map(|any| &any.value[..]);
        let whole = packed(NOTICE_TYPE).and_then(|bytes| Notice::decode(bytes).ok());
        let notice = whole.or_else(|| {
            let info = ErrorInfo::decode(packed(ERROR_INFO_TYPE)?).ok().filter(|info| info.domain == DOMAIN)?;
            let argument = |(name, value)| Argument { name, value, ..Argument::default() };
            let arguments = info.metadata.into_iter().map(argument).collect();
            Some(Notice { code: info.reason, arguments, ..Notice::default() })
        });
        let refusal = Self::received(status.code(), notice, status.message(), trailer(NEAREST_TRAILER));
        Self { in_doubt: trailer(PUSHBACK_TRAILER) == "-1", ..refusal }
    }

    pub fn to_miss(&self, audience: Audience) -> v1::Miss {
        let mut notice = self.notice.clone();
        let (message, nearest) = (audience.render(&mut notice), self.nearest().unwrap_or_default().to_owned());
        v1::Miss { code: self.kind.code() as i32, message, nearest, notice: Some(notice) }
    }

    /// As one result of a bulk registration. That has room for more faults than a status.
    pub fn to_result(&self, audience: Audience) -> v1::Refusal {
        let faults = &self.faults()[..self.faults().len().min(RESULT_FAULTS)];
        let mut notice = if faults.is_empty() { self.notice.clone() } else { notice!(INVALID_RECORD, faults) };
        notice.text = if faults.is_empty() { audience.text(&notice) } else { audience.joined(faults) };
        v1::Refusal { code: self.kind.code() as i32, message: notice.text.clone(), notice: Some(notice) }
    }

    /// A node of the first release sends a message and no notice.
    fn received(code: Code, notice: Option<Notice>, message: &str, nearest: &str) -> Self {
        let mut notice = notice.unwrap_or_else(|| {
            let mut uncoded = notice!(UNCODED, text = message);
            if !nearest.is_empty() {
                uncoded.arguments.push(Argument {
                    name: "nearest".into(),
                    value: nearest.into(),
                    ..Argument::default()
                });
            }
            uncoded
        });
        notice.text = message.to_owned();
        if depth(&notice) > NOTICE_DEPTH {
            notice.frames.clear();
            notice.arguments.retain(|argument| argument_depth(argument) == 0);
        }
        let kind = if codes::INVALID_RECORD.is(&notice) { Kind::Invalid } else { Kind::of_code(code) };
        Self { kind, in_doubt: codes::WRITE_IN_DOUBT.is(&notice), notice }
    }
}

impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        refusal.to_status(Audience::default())
    }
}

impl From<v1::Miss> for Refusal {
    fn from(miss: v1::Miss) -> Self {
        Self::received(Code::from(miss.code), miss.notice, &miss.message, &miss.nearest)
    }
}

impl From<v1::Refusal> for Refusal {
    fn from(refusal: v1::Refusal) -> Self {
        Self::received(Code::from(refusal.code), refusal.notice, &refusal.message, "")
    }
}

fn shortened(mut message: String) -> String {
    let mut used = 0;
    let too_long = message.char_indices().find(|(_, character)| {
        used += 3 * escaped_length(*character) + 4 * character.len_utf8();
        used > 3 * MESSAGE_BYTES
    });
    if let Some((end, _)) = too_long {
        message.replace_range(end.., "...");
    }
    message
}

/// The most bytes that a character takes in `grpc-message`.
fn escaped_length(character: char) -> usize {
    if character.is_ascii_alphanumeric() || "-_.,:;()/".contains(character) { 1 } else { 3 * character.len_utf8() }
}

fn depth(notice: &Notice) -> usize {
    let below = notice.arguments.iter().map(argument_depth).chain(notice.frames.iter().map(depth));
    1 + below.max().unwrap_or(0)
}

fn argument_depth(argument: &Argument) -> usize {
    argument.notices.iter().map(depth).chain(argument.items.iter().map(argument_depth)).max().unwrap_or(0)
}

impl From<Refusal> for v1::DeliveryResult {
    fn from(refusal: Refusal) -> Self {
        Self { refusal: Some(refusal.to_result(Audience::default())), ..Self::default() }
    }
}
