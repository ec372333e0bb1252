//! A node's name servers and DS records, which its root publishes.

use crate::signing::hex;
use crate::v1::{DsRecord, NameService};

impl NameService {
    /// More of either would not fit an answer over UDP.
    pub const MOST_NAME_SERVERS: usize = 13;
    pub const MOST_DS_RECORDS: usize = 16;

    /// Whether a zone can hold it. A secondary refuses a whole zone for one bad record.
    pub fn is_valid(&self) -> bool {
        self.name_servers.len() <= Self::MOST_NAME_SERVERS
            && self.ds_records.len() <= Self::MOST_DS_RECORDS
            && self.name_servers.iter().all(|name| name.len() <= 253 && name.split('.').all(is_label))
            && self.ds_records.iter().all(DsRecord::is_valid)
    }
}

impl DsRecord {
    /// Reads a line of a zone file, and gives what follows the first label of its name too, in lower case.
    pub fn parse(line: &str) -> Option<(Self, String)> {
        let mut words = line.split_whitespace();
        let (zone, parent) = words.next()?.trim_end_matches('.').split_once('.')?;
        // A TTL and a class may come first.
        words.by_ref().take(3).find(|word| word.eq_ignore_ascii_case("DS"))?;
        let mut number = || words.next()?.parse::<u32>().ok();
        let (key_tag, algorithm, digest_type) = (number()?, number()?, number()?);
        let digits: Vec<u32> = words.flat_map(str::chars).map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
        let digest = digits.chunks(2).map(|pair| Some((pair[0] << 4 | pair.get(1)?) as u8)).collect::<Option<_>>()?;
        let record = Self { zone: zone.to_ascii_uppercase(), key_tag, algorithm, digest_type, digest };
        record.is_valid().then(|| (record, parent.to_ascii_lowercase()))
    }

    /// The record's data, as a zone file has it.
    pub fn data_text(&self) -> String {
        format!("{} {} {} {}", self.key_tag, self.algorithm, self.digest_type, hex(&self.digest))
    }

    /// The same in a DNS message.
    pub fn data(&self) -> Vec<u8> {
        let [high, low] = (self.key_tag as u16).to_be_bytes();
        [&[high, low, self.algorithm as u8, self.digest_type as u8], &self.digest[..]].concat()
    }

    fn is_valid(&self) -> bool {
        // SHA-1, SHA-256, GOST, SHA-384, GOST of 2012, and SM3.
        let length = match self.digest_type {
            1 => 20,
            2 | 3 | 5 | 6 => 32,
            4 => 48,
            _ => return false,
        };
        is_label(&self.zone)
            && self.key_tag <= u16::MAX.into()
            && (1..=u8::MAX.into()).contains(&self.algorithm)
            && self.digest.len() == length
    }
}

fn is_label(text: &str) -> bool {
    (1..=63).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}
