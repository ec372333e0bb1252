//! Storage that grows in chunks, so that a large index never needs twice its size, or a pause, to grow.

use std::io::{self, Read, Write};
use std::ops::{Index, IndexMut};

use borsh::{BorshDeserialize, BorshSerialize};

const ITEMS_IN_CHUNK: usize = 1 << 14;
const BYTES_IN_CHUNK: usize = 1 << 20;

/// A list whose items never move.
pub(super) struct Chunks<T>(Vec<Vec<T>>);

/// Short strings, end to end.
#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Texts(Vec<String>);

/// The place of a string in [`Texts`].
#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Span {
    start: u32,
    chunk: u16,
    length: u16,
}

impl<T> Chunks<T> {
    pub(super) fn new() -> Self {
        Self(Vec::new())
    }

    pub(super) fn len(&self) -> usize {
        self.0.last().map_or(0, |last| (self.0.len() - 1) * ITEMS_IN_CHUNK + last.len())
    }

    pub(super) fn push(&mut self, item: T) {
        match self.0.last_mut() {
            Some(last) if last.len() < ITEMS_IN_CHUNK => last.push(item),
            _ => self.0.push(vec![item]),
        }
    }
}

impl<T: BorshSerialize> BorshSerialize for Chunks<T> {
    fn serialize<W: Write>(&self, to: &mut W) -> io::Result<()> {
        self.0.serialize(to)
    }
}

impl<T: BorshDeserialize> BorshDeserialize for Chunks<T> {
    fn deserialize_reader<R: Read>(from: &mut R) -> io::Result<Self> {
        let chunk = |from: &mut R| {
            let length = u32::deserialize_reader(from)? as usize;
            let mut chunk = Vec::with_capacity(length.next_power_of_two());
            for _ in 0..length {
                chunk.push(T::deserialize_reader(from)?);
            }
            Ok(chunk)
        };
        (0..u32::deserialize_reader(from)?).map(|_| chunk(from)).collect::<io::Result<_>>().map(Self)
    }
}

impl<T> Index<usize> for Chunks<T> {
    type Output = T;

    fn index(&self, place: usize) -> &T {
        &self.0[place / ITEMS_IN_CHUNK][place % ITEMS_IN_CHUNK]
    }
}

impl<T> IndexMut<usize> for Chunks<T> {
    fn index_mut(&mut self, place: usize) -> &mut T {
        &mut self.0[place / ITEMS_IN_CHUNK][place % ITEMS_IN_CHUNK]
    }
}

impl Texts {
    /// Segments and URLs are far shorter than a span can be; anything longer is kept as nothing.
    pub(super) fn add(&mut self, text: &str) -> Span {
        let Ok(length @ 1..) = u16::try_from(text.len()) else { return Span::default() };
        if self.0.last().is_none_or(|last| last.len() + text.len() > BYTES_IN_CHUNK) {
            self.0.push(String::with_capacity(BYTES_IN_CHUNK));
        }
        let chunk = self.0.len() - 1;
        let start = self.0[chunk].len() as u32;
        self.0[chunk].push_str(text);
        Span { start, chunk: u16::try_from(chunk).expect("an index holds less than 64 GiB of text"), length }
    }

    pub(super) fn get(&self, span: Span) -> &str {
        let start = span.start as usize;
        self.0.get(usize::from(span.chunk)).map_or("", |chunk| &chunk[start..start + usize::from(span.length)])
    }
}
