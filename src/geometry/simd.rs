//! Runs a kernel with the widest vector instructions that the processor has.
//!
//! A kernel is plain loops over fixed-size arrays, compiled once for each instruction set, so
//! whatever it calls must be `#[inline(always)]`. Only turning comparisons into a bit mask is
//! written by hand, because compilers do that badly. Every 64-bit ARM has NEON, so there the
//! portable build of a kernel is the vector one.

use pulp::Arch;

use super::lanes::LaneMask;

/// A kernel with its arguments.
pub(super) trait Task {
    type Output;

    fn run(self, isa: impl Isa) -> Self::Output;
}

#[inline(always)]
pub(super) fn dispatch<T: Task>(arch: Arch, task: T) -> T::Output {
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(isa) => isa.vectorize(x86::Call { isa, task }),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(isa) => isa.vectorize(x86::Call { isa, task }),
        _ => task.run(Portable),
    }
}

/// Runs plain loops compiled for an instruction set. The closure must be `#[inline(always)]`.
///
/// The bound makes it a `FnOnce`. Given straight to `pulp`, it would be called through a shim that
/// is compiled for the baseline.
#[inline(always)]
pub(crate) fn vectorised<T>(arch: Arch, work: impl FnOnce() -> T) -> T {
    arch.dispatch(work)
}

/// An instruction set. Its comparisons set bit i of a mask if value i is at most the limit.
pub(super) trait Isa: Copy {
    fn at_most_8(self, values: [f64; 8], limit: f64) -> LaneMask;

    fn at_most_16(self, values: [f32; 16], limit: f32) -> LaneMask;

    /// The lanes whose value is at most `limit`.
    #[inline(always)]
    fn at_most(self, values: &[f64], limit: f64) -> LaneMask {
        let (vectors, rest) = values.as_chunks();
        let mut mask = 0;
        for (index, &vector) in vectors.iter().enumerate() {
            mask |= self.at_most_8(vector, limit) << (8 * index);
        }
        // The shift is by the mask's whole width when all lanes are in full vectors.
        mask | one_by_one(rest, limit).unbounded_shl(8 * vectors.len() as u32)
    }

    #[inline(always)]
    fn at_most_f32(self, values: [f32; 32], limit: f32) -> LaneMask {
        let [first, second] = bytemuck::cast(values);
        self.at_most_16(first, limit) | self.at_most_16(second, limit) << 16
    }
}

#[inline(always)]
fn one_by_one<T: PartialOrd>(values: &[T], limit: T) -> LaneMask {
    let mut mask = 0;
    for (lane, value) in values.iter().enumerate() {
        mask |= LaneMask::from(*value <= limit) << lane;
    }
    mask
}

#[derive(Clone, Copy)]
struct Portable;

impl Isa for Portable {
    #[inline(always)]
    fn at_most_8(self, values: [f64; 8], limit: f64) -> LaneMask {
        one_by_one(&values, limit)
    }

    #[inline(always)]
    fn at_most_16(self, values: [f32; 16], limit: f32) -> LaneMask {
        one_by_one(&values, limit)
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::_CMP_LE_OQ;

    use bytemuck::cast;
    use pulp::NullaryFnOnce;
    use pulp::x86::{V3, V4};

    use super::{Isa, LaneMask, Task};

    /// A task as `pulp` calls it. Unlike a closure, this is sure to be inlined.
    pub(super) struct Call<I, T> {
        pub isa: I,
        pub task: T,
    }

    impl<I: Isa, T: Task> NullaryFnOnce for Call<I, T> {
        type Output = T::Output;

        #[inline(always)]
        fn call(self) -> T::Output {
            self.task.run(self.isa)
        }
    }

    /// AVX-512.
    impl Isa for V4 {
        #[inline(always)]
        fn at_most_8(self, values: [f64; 8], limit: f64) -> LaneMask {
            self.avx512f._mm512_cmp_pd_mask::<_CMP_LE_OQ>(cast(values), cast([limit; 8])).into()
        }

        #[inline(always)]
        fn at_most_16(self, values: [f32; 16], limit: f32) -> LaneMask {
            self.avx512f._mm512_cmp_ps_mask::<_CMP_LE_OQ>(cast(values), cast([limit; 16])).into()
        }
    }

    /// AVX2.
    impl Isa for V3 {
        #[inline(always)]
        fn at_most_8(self, values: [f64; 8], limit: f64) -> LaneMask {
            let avx = self.avx;
            let [first, second] = cast(values);
            let limit = cast([limit; 4]);
            let first = avx._mm256_movemask_pd(avx._mm256_cmp_pd::<_CMP_LE_OQ>(first, limit));
            let second = avx._mm256_movemask_pd(avx._mm256_cmp_pd::<_CMP_LE_OQ>(second, limit));
            (first | second << 4) as LaneMask
        }

        #[inline(always)]
        fn at_most_16(self, values: [f32; 16], limit: f32) -> LaneMask {
            let avx = self.avx;
            let [first, second] = cast(values);
            let limit = cast([limit; 8]);
            let first = avx._mm256_movemask_ps(avx._mm256_cmp_ps::<_CMP_LE_OQ>(first, limit));
            let second = avx._mm256_movemask_ps(avx._mm256_cmp_ps::<_CMP_LE_OQ>(second, limit));
            (first | second << 8) as LaneMask
        }
    }
}
