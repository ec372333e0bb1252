//! How a snapshot holds the types that borsh does not know, or would sort and copy first.

use std::hash::Hash;
use std::io::{Read, Result, Write};

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::{HashMap, HashMapExt};
use moid_proto::{Day, Period};

pub(crate) fn write_map<K: BorshSerialize, V: BorshSerialize>(map: &HashMap<K, V>, to: &mut impl Write) -> Result<()> {
    map.len().serialize(to)?;
    map.iter().try_for_each(|pair| pair.serialize(to))
}

pub(crate) fn read_map<K: BorshDeserialize + Hash + Eq, V: BorshDeserialize>(
    from: &mut impl Read,
) -> Result<HashMap<K, V>> {
    let length = usize::deserialize_reader(from)?;
    let mut map = HashMap::with_capacity(length);
    for _ in 0..length {
        map.insert(K::deserialize_reader(from)?, V::deserialize_reader(from)?);
    }
    Ok(map)
}

pub(crate) fn write_day(day: &Day, to: &mut impl Write) -> Result<()> {
    day.0.serialize(to)
}

pub(crate) fn read_day(from: &mut impl Read) -> Result<Day> {
    u32::deserialize_reader(from).map(Day)
}

pub(crate) fn write_period(period: &Period, to: &mut impl Write) -> Result<()> {
    (period.first.0, period.last.0).serialize(to)
}

pub(crate) fn read_period(from: &mut impl Read) -> Result<Period> {
    Ok(Period { first: read_day(from)?, last: read_day(from)? })
}
