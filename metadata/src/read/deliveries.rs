//! A gateway's log: one delivery a line, in JSON.

use std::io::{self, BufRead, BufReader, Read};

use moid_proto::v1::Delivery;
use moid_proto::{Notice, notice};

use super::Notes;
use super::text::{self, Text};
use crate::json::{self, DeliveryInput};

const LINE_BYTES: u64 = 16 << 10;

/// The delivery or the fault of each line that is not blank, with the line's number. A file that cannot be read on ends
/// with that fault.
pub fn deliveries(
    input: Box<dyn Read + Send>,
) -> Result<impl Iterator<Item = (u64, Result<Delivery, Notice>)>, Notice> {
    let (mut text, mut has_failed) = (BufReader::new(Text::new(input, None, Notes::default())?), false);
    let lines = std::iter::from_fn(move || {
        let line = if has_failed { None } else { next_line(&mut text).transpose() }?;
        has_failed = line.is_err();
        Some(line.map_err(Notice::from).and_then(|line| line))
    });
    let numbered = (1..).zip(lines).filter(|(_, line)| !line.as_ref().is_ok_and(|line| line.trim().is_empty()));
    Ok(numbered.map(|(number, line)| (number, line.and_then(|line| delivery(&line, number)))))
}

fn next_line(text: &mut impl BufRead) -> io::Result<Option<Result<String, Notice>>> {
    let mut line = Vec::new();
    if text.take(LINE_BYTES).read_until(b'\n', &mut line)? == 0 {
        return Ok(None);
    } else if line.len() as u64 == LINE_BYTES && !line.ends_with(b"\n") {
        text.skip_until(b'\n')?;
        return Ok(Some(Err(notice!(DELIVERY_LINE_TOO_LONG, limit = LINE_BYTES))));
    }
    Ok(Some(Ok(text::into_string(line))))
}

fn delivery(line: &str, number: u64) -> Result<Delivery, Notice> {
    text::decoded(line)?;
    json::typed::<DeliveryInput>(line.trim_end().as_bytes(), number)?.read()
}
