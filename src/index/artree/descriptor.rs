//! The bit fields of the word with which a record or a sketch starts.

use crate::limits::MAX_INSTANCES;
use crate::object::{Form, Object, Weights};

/// Bits 0 to 31 count the instances.
const INSTANCES_BITS: u64 = 0xffff_ffff;
/// Bits 32 to 38 are the [`Weighting`].
const WEIGHTING_SHIFT: u32 = 32;
const WEIGHTING_BITS: u64 = 0x7f;
/// Bit 39 is set for a mask.
const IS_MASK_SHIFT: u32 = 39;
/// Bits 40 to 47 are the [`Form`].
const FORM_SHIFT: u32 = 40;
/// In a record, bits 48 to 63 are the length of the id.
pub(super) const ID_LENGTH_SHIFT: u32 = 48;

/// How a record stores its weights.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Weighting {
    /// They are equal and sum to 1, so none is stored.
    Certain = 0,
    /// They are equal, so one is stored.
    Even = 1,
    /// Each is stored.
    Varied = 2,
}

/// All that the layout of a record depends on, besides the file's space.
#[derive(Clone, Copy)]
pub(super) struct Descriptor {
    pub instances: usize,
    pub weighting: Weighting,
    pub is_mask: bool,
    pub form: Form,
}

impl Descriptor {
    #[inline]
    pub fn of(object: &Object) -> Descriptor {
        let weighting = match object.weights() {
            weights if *weights == Weights::shared(object.len()) => Weighting::Certain,
            Weights::Even { .. } => Weighting::Even,
            Weights::Varied(_) => Weighting::Varied,
        };
        Descriptor {
            instances: object.len(),
            weighting,
            is_mask: object.is_mask(),
            form: object.form(),
        }
    }

    #[inline]
    pub fn encode(self) -> u64 {
        self.instances as u64
            | (self.weighting as u64) << WEIGHTING_SHIFT
            | u64::from(self.is_mask) << IS_MASK_SHIFT
            | (self.form as u64) << FORM_SHIFT
    }

    /// `None` if a field has a value that no record can have.
    #[inline]
    pub fn decode(word: u64) -> Option<Descriptor> {
        let instances = (word & INSTANCES_BITS) as usize;
        if !(1..=MAX_INSTANCES).contains(&instances) {
            return None;
        }
        let weighting = match (word >> WEIGHTING_SHIFT) & WEIGHTING_BITS {
            0 => Weighting::Certain,
            1 => Weighting::Even,
            2 => Weighting::Varied,
            _ => return None,
        };
        let is_mask = (word >> IS_MASK_SHIFT) & 1 == 1;
        let form = Form::from_code((word >> FORM_SHIFT) as u8)?;
        Some(Descriptor { instances, weighting, is_mask, form })
    }
}
