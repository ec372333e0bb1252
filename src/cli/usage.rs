//! The parser's errors as notices, made from their kinds and parts.

use std::error::Error;
use std::net::AddrParseError;
use std::num::{IntErrorKind, ParseIntError};

use clap::error::{ContextKind, ContextValue, ErrorKind};
use moid_proto::notice::list;
use moid_proto::{DayError, Notice, ParseError, UnknownWord, notice};

use crate::{language, output};

/// Prints the error, or the help or version that was asked for, and ends the program.
pub(super) fn exit(error: &clap::Error) -> ! {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.exit();
    }
    output::error(&explained(error));
    // The parser gives these further tips only as English sentences.
    if let Some(ContextValue::StyledStrs(tips)) = error.get(ContextKind::Suggested)
        && !language::is_chinese()
    {
        tips.iter().for_each(|tip| output::aside(format_args!("\n  tip: {tip}")));
    }
    if let Some((_heading, usage)) =
        error.get(ContextKind::Usage).map(ToString::to_string).unwrap_or_default().split_once(' ')
    {
        output::aside(format_args!("\n{}: {usage}", language::pick("用法", "Usage")));
    }
    output::aside(language::pick("\n详细说明见 --help。", "\nFor more information, try '--help'."));
    std::process::exit(error.exit_code())
}

fn explained(error: &clap::Error) -> Notice {
    let parts = |kind| match error.get(kind) {
        Some(ContextValue::String(part)) => vec![part.clone()],
        Some(ContextValue::Strings(parts)) => parts.clone(),
        _ => Vec::new(),
    };
    let (argument, value) = (list(parts(ContextKind::InvalidArg)), parts(ContextKind::InvalidValue).concat());
    let (command, others) = (list(parts(ContextKind::InvalidSubcommand)), list(parts(ContextKind::PriorArg)));
    let notice = match error.kind() {
        ErrorKind::InvalidSubcommand => notice!(USAGE_UNKNOWN_COMMAND, command),
        ErrorKind::UnknownArgument => notice!(USAGE_UNKNOWN_ARGUMENT, argument),
        ErrorKind::MissingSubcommand => {
            notice!(USAGE_MISSING_COMMAND, command, choices = list(parts(ContextKind::ValidSubcommand)))
        }
        ErrorKind::MissingRequiredArgument => notice!(USAGE_MISSING_ARGUMENT, arguments = argument),
        ErrorKind::ArgumentConflict if others == argument => notice!(USAGE_REPEATED_ARGUMENT, argument),
        ErrorKind::ArgumentConflict => notice!(USAGE_CONFLICT, argument, others),
        ErrorKind::InvalidValue if value.is_empty() => notice!(USAGE_MISSING_VALUE, argument),
        ErrorKind::InvalidValue => {
            let message = notice!(USAGE_NOT_A_CHOICE, choices = list(parts(ContextKind::ValidValue)));
            notice!(USAGE_AT_VALUE, argument, value, message)
        }
        ErrorKind::ValueValidation | ErrorKind::TooManyValues => match error.source().and_then(cause) {
            Some(message) => notice!(USAGE_AT_VALUE, argument, value, message),
            None => notice!(USAGE_INVALID_VALUE, argument, value),
        },
        ErrorKind::InvalidUtf8 => notice!(USAGE_NOT_UTF8),
        _ => notice!(USAGE_WRONG),
    };
    let similar =
        [ContextKind::SuggestedSubcommand, ContextKind::SuggestedArg, ContextKind::SuggestedValue].map(parts).concat();
    if similar.is_empty() { notice } else { notice!(USAGE_SUGGESTION, similar = list(similar), message = notice) }
}

/// Why the parser of a value refused it.
fn cause(error: &(dyn Error + 'static)) -> Option<Notice> {
    fn as_notice<E: Error + Clone + Into<Notice> + 'static>(error: &(dyn Error + 'static)) -> Option<Notice> {
        error.downcast_ref::<E>().cloned().map(Into::into)
    }
    if let Some(error) = error.downcast_ref::<ParseIntError>() {
        return Some(match error.kind() {
            IntErrorKind::PosOverflow => notice!(USAGE_NUMBER_TOO_LARGE),
            IntErrorKind::Zero => notice!(USAGE_NUMBER_TOO_SMALL),
            _ => notice!(USAGE_NOT_A_NUMBER),
        });
    }
    if error.is::<AddrParseError>() {
        return Some(notice!(USAGE_NOT_AN_ADDRESS));
    }
    let types = [as_notice::<Notice>, as_notice::<ParseError>, as_notice::<DayError>, as_notice::<UnknownWord>];
    types.into_iter().find_map(|as_notice| as_notice(error))
}
