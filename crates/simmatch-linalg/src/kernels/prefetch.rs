//! Asks for memory a little at a time, before it is needed.

use crate::Real;

const CACHE_LINE: usize = 64;

pub(super) struct Prefetch<'a> {
    lines: std::slice::Iter<'a, [u8; CACHE_LINE]>,
    each_step: usize,
}

impl<'a> Prefetch<'a> {
    /// Spreads `values` over about this many calls of [`Self::advance`].
    #[inline(always)]
    pub fn new<T: Real>(values: &'a [T], steps: usize) -> Self {
        let lines = bytemuck::cast_slice::<T, u8>(values).as_chunks().0;
        Self { lines: lines.iter(), each_step: lines.len().div_ceil(steps.max(1)) }
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        for _line in self.lines.by_ref().take(self.each_step) {
            #[cfg(target_arch = "x86_64")]
            #[allow(unsafe_code)]
            // SAFETY: every x86-64 processor has this instruction, and it is only a hint: it reads
            // nothing into the program and cannot fault.
            unsafe {
                std::arch::x86_64::_mm_prefetch(
                    _line.as_ptr().cast(),
                    std::arch::x86_64::_MM_HINT_T1,
                );
            }
        }
    }
}
