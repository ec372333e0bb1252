//! Turns a file's bytes into UTF-8 with `\n` line ends, as a stream.
//!
//! The order is a byte-order mark, the user's choice, strict UTF-8, what XML or HTML declares, and last a guess, which
//! is always reported. The choice waits for the first byte outside ASCII, however late that comes. Bytes that do not
//! decode become [`UNDECODABLE`], so that only the record holding them is refused.

use std::io::{self, BufRead, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, GB18030, UTF_8, UTF_16BE, UTF_16LE};

use moid_proto::{Notice, notice};

use super::Notes;

/// A noncharacter, so never part of real text.
const UNDECODABLE: &str = "\u{ffff}";
const CHUNK: u64 = 128 << 10;

/// Refuses text in which some bytes did not decode.
pub(super) fn decoded(text: &str) -> Result<(), Notice> {
    let Some(at) = text.find(UNDECODABLE) else { return Ok(()) };
    let start = text[..at].char_indices().rev().take(20).last().map_or(at, |(index, _)| index);
    Err(notice!(BYTES_NOT_IN_ENCODING, before = text[start..at]))
}

/// A part of what a [`Text`] gave. Should it have been cut inside a character, [`decoded`] refuses it.
pub(super) fn into_string(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| {
        String::from_utf8_lossy(error.as_bytes()).replace(char::REPLACEMENT_CHARACTER, UNDECODABLE)
    })
}

pub(super) struct Text {
    input: Box<dyn Read + Send>,
    /// None while everything so far was ASCII.
    decoder: Option<Decoder>,
    declared: Option<&'static Encoding>,
    ready: String,
    taken: usize,
    after_return: bool,
    ended: bool,
    notes: Notes,
}

impl Text {
    pub(super) fn new(input: Box<dyn Read + Send>, label: Option<&str>, notes: Notes) -> Result<Self, Notice> {
        let chosen = label.map(|label| named(label).ok_or_else(|| notice!(UNKNOWN_ENCODING, label)));
        let chosen = chosen.transpose()?;
        let mut text = Self {
            input,
            decoder: None,
            declared: None,
            ready: String::new(),
            taken: 0,
            after_return: false,
            ended: false,
            notes,
        };
        let mut raw = Vec::new();
        text.read_chunk(&mut raw)?;
        if raw.starts_with(b"\xff\xfe\0\0") || raw.starts_with(b"\0\0\xfe\xff") {
            return Err(notice!(FILE_IN_UTF32));
        }
        let marked = Encoding::for_bom(&raw).map(|(encoding, _)| encoding);
        let marked = marked.or_else(|| raw.starts_with(b"\x84\x31\x95\x33").then_some(GB18030));
        text.decoder = marked.or(chosen).or_else(|| wide(&raw)).map(Encoding::new_decoder_without_bom_handling);
        text.declared = declared(&raw).or_else(|| charset(&raw));
        text.decode(raw)?;
        text.taken = text.ready.len() - text.ready.trim_start_matches('\u{feff}').len();
        if text.head().chars().take(1024).filter(|c| *c < '\t').count() > 4 {
            return Err(notice!(FILE_FORMAT_UNKNOWN));
        }
        Ok(text)
    }

    /// The text that is decoded and not yet read: at first, the start of the file.
    pub(super) fn head(&self) -> &str {
        self.ready.get(self.taken..).unwrap_or_default()
    }

    fn read_chunk(&mut self, raw: &mut Vec<u8>) -> io::Result<()> {
        raw.reserve(CHUNK as usize);
        self.ended = (self.input.by_ref().take(CHUNK).read_to_end(raw)? as u64) < CHUNK;
        Ok(())
    }

    fn decode(&mut self, mut raw: Vec<u8>) -> io::Result<()> {
        if self.decoder.is_none() && !raw.is_ascii() {
            if !self.ended {
                self.read_chunk(&mut raw)?;
            }
            self.decoder = Some(self.choose(&raw).new_decoder_without_bom_handling());
        }
        let mut ascii = UTF_8.new_decoder_without_bom_handling();
        let decoder = self.decoder.as_mut().unwrap_or(&mut ascii);
        self.ready.clear();
        self.taken = 0;
        let mut rest = &raw[..];
        loop {
            self.ready.reserve(rest.len() + 16);
            let (result, read) = decoder.decode_to_string_without_replacement(rest, &mut self.ready, self.ended);
            rest = &rest[read..];
            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => self.ready.push_str(UNDECODABLE),
            }
        }
        if self.after_return && self.ready.starts_with('\n') {
            self.taken = 1;
        }
        self.after_return = self.ready.ends_with('\r');
        if self.ready.contains('\r') {
            self.ready = self.ready.replace("\r\n", "\n").replace('\r', "\n");
        }
        Ok(())
    }

    fn choose(&self, raw: &[u8]) -> &'static Encoding {
        // A chunk may end inside a character.
        let line_end = raw.iter().rposition(|byte| b"\r\n".contains(byte));
        let whole = line_end.map(|end| &raw[..end]).filter(|lines| !self.ended && !lines.is_ascii()).unwrap_or(raw);
        let (mut good, mut bad) = (0, 0);
        for chunk in whole.utf8_chunks() {
            good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
            bad += usize::from(!chunk.invalid().is_empty());
        }
        if good >= 2 * bad {
            return UTF_8;
        }
        self.declared.filter(|declared| *declared != UTF_8).unwrap_or_else(|| self.guess(whole))
    }

    fn guess(&self, raw: &[u8]) -> &'static Encoding {
        let lines: Vec<_> = raw.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|l| !l.is_ascii()).collect();
        // One damaged byte would make the detector rule GBK out for the whole file.
        let is_gbk = |line: &&[u8]| GB18030.decode_without_bom_handling_and_without_replacement(line).is_some();
        let sound: Vec<_> = lines.iter().copied().filter(is_gbk).collect();
        let sample = if sound.len() * 3 >= lines.len() * 2 { sound } else { lines }.concat();
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&sample, false);
        let encoding = detector.guess(Some(b"cn"), Utf8Detection::Deny);
        let (text, _) = encoding.decode_without_bom_handling(&sample);
        let example: String = text.chars().skip_while(char::is_ascii).take_while(|c| *c >= ' ').take(16).collect();
        self.notes.add(notice!(ENCODING_GUESSED, encoding = encoding.name(), example));
        encoding
    }
}

fn named(label: &str) -> Option<&'static Encoding> {
    match label.trim().to_ascii_lowercase().replace('_', "-").as_str() {
        "cp936" | "ms936" | "windows-936" => Some(GB18030),
        "utf-8-sig" => Some(UTF_8),
        "utf16" => Some(UTF_16LE),
        "latin-1" => Some(encoding_rs::WINDOWS_1252),
        _ => Encoding::for_label_no_replacement(label.as_bytes()),
    }
}

/// UTF-16 without a mark shows in the zero bytes of its delimiters and line ends.
fn wide(raw: &[u8]) -> Option<&'static Encoding> {
    let pairs = || raw.chunks_exact(2).take(2048);
    let ascii = |byte: u8| (b'\t'..0x7f).contains(&byte);
    let little = pairs().filter(|pair| ascii(pair[0]) && pair[1] == 0).count();
    let big = pairs().filter(|pair| pair[0] == 0 && ascii(pair[1])).count();
    (little.max(big) > 1 + pairs().count() / 50).then_some(if little > big { UTF_16LE } else { UTF_16BE })
}

fn declared(raw: &[u8]) -> Option<&'static Encoding> {
    let declaration = raw.trim_ascii_start().strip_prefix(b"<?xml")?.split(|byte| *byte == b'>').next()?;
    let (_, rest) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    named(rest.split(['"', '\'']).nth(1)?).filter(|encoding| encoding.is_ascii_compatible())
}

/// The encoding that a web page names in a `meta` tag.
fn charset(raw: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&raw[..raw.len().min(4096)]).to_ascii_lowercase();
    let mut tags = start.trim_start().starts_with('<').then(|| start.split("<meta").skip(1))?;
    let (_, rest) = tags.find_map(|tag| tag.split('>').next()?.split_once("charset="))?;
    let label = rest.trim_start_matches(['"', '\'']).split(['"', '\'', ' ', ';', '/']).next()?;
    // Page templates name Latin-1 whatever they are filled with.
    named(label).filter(|encoding| encoding.is_ascii_compatible() && !encoding.is_single_byte())
}

impl Read for Text {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Text {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.taken == self.ready.len() && !self.ended {
            let mut raw = Vec::new();
            self.read_chunk(&mut raw)?;
            self.decode(raw)?;
        }
        Ok(&self.ready.as_bytes()[self.taken..])
    }

    fn consume(&mut self, count: usize) {
        self.taken += count;
    }
}
