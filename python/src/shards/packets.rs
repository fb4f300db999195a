//! Packets of rows as the tables that Dask shuffles.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{ArrayRef, Int64Array, LargeBinaryArray, RecordBatch};
use pyo3::prelude::*;

use crate::answers::Answer;
use crate::errors::Result;
use crate::stream;

/// The columns `receiver`, `sender` and `packet`, for the receivers that get any rows.
pub fn sent(sender: usize, by_receiver: Vec<Vec<u8>>) -> Result<Answer> {
    let filled = || by_receiver.iter().zip(0..).filter(|(packet, _)| !packet.is_empty());
    let receivers = Int64Array::from_iter_values(filled().map(|(_, receiver)| receiver));
    let senders = Int64Array::from_value(sender as i64, receivers.len());
    let packets =
        LargeBinaryArray::from_iter_values(Vec::from_iter(filled().map(|(packet, _)| packet)));
    let batch = RecordBatch::try_from_iter([
        ("receiver", Arc::new(receivers) as ArrayRef),
        ("sender", Arc::new(senders)),
        ("packet", Arc::new(packets)),
    ])?;
    Answer::of_batches(batch.schema(), [batch])
}

/// A table with the columns `sender` and `packet`.
pub struct Received(Vec<RecordBatch>);

impl Received {
    pub fn new(table: &Bound<'_, PyAny>) -> Result<Received> {
        Ok(Received(stream::import(table)?.collect::<std::result::Result<_, _>>()?))
    }

    /// A shuffle keeps no order, and an object's rows must keep theirs.
    pub fn in_order_of_senders(&self) -> Vec<&[u8]> {
        let mut packets = Vec::new();
        for batch in &self.0 {
            let senders = batch.column(0).as_primitive::<Int64Type>().values();
            packets.extend(senders.iter().zip(batch.column(1).as_binary::<i64>().iter().flatten()));
        }
        packets.sort_unstable_by_key(|&(sender, _)| sender);
        packets.into_iter().map(|(_, packet)| packet).collect()
    }
}
