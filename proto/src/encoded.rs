//! The `Resolver` service for servers that keep their answers encoded. On the wire it is the one in [`crate::v1`].

use bytes::{Buf, BufMut, Bytes};
use prost::DecodeError;
use prost::encoding::{DecodeContext, WireType, skip_field};

include!(concat!(env!("OUT_DIR"), "/encoded/moid.v1.rs"));

/// The bytes of a [`crate::v1::Record`]. It is only ever sent: decoding one keeps nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Record(pub Bytes);

impl prost::Message for Record {
    fn encode_raw(&self, buffer: &mut impl BufMut) {
        buffer.put_slice(&self.0);
    }

    fn merge_field(
        &mut self,
        tag: u32,
        wire_type: WireType,
        buffer: &mut impl Buf,
        context: DecodeContext,
    ) -> Result<(), DecodeError> {
        skip_field(wire_type, tag, buffer, context)
    }

    fn encoded_len(&self) -> usize {
        self.0.len()
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}
