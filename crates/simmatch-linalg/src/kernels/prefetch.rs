//! Asks for memory a little at a time, before it is needed.

/// A strip of the rows that come next. Row `i` of it starts at `values[i * pitch]`.
#[derive(Clone, Copy)]
pub(crate) struct Upcoming<'a, T> {
    pub values: &'a [T],
    pub pitch: usize,
}

impl<T> Upcoming<'_, T> {
    pub const NONE: Self = Self { values: &[], pitch: 1 };

    /// Splits the rows into this many groups.
    #[inline(always)]
    pub(super) fn groups(self, count: usize) -> impl Iterator<Item = Self> {
        let rows = self.values.len().div_ceil(self.pitch).div_ceil(count.max(1)).max(1);
        self.values.chunks(rows * self.pitch).map(move |values| Self { values, ..self })
    }

    /// Asks for these columns of every row.
    #[inline(always)]
    pub(super) fn prefetch(self, first: usize, count: usize) {
        let mut at = first;
        while at < self.values.len() {
            for line in 0..(count * size_of::<T>()).div_ceil(64) {
                prefetch(self.values.as_ptr().wrapping_add(at).wrapping_byte_add(64 * line));
            }
            at += self.pitch;
        }
    }
}

#[inline(always)]
pub(crate) fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: every x86-64 processor has this instruction, and it is only a hint: at any address,
    // it reads nothing into the program and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch(_address.cast(), std::arch::x86_64::_MM_HINT_T1);
    }
}
