//! Fetching the next rows from memory while a product is busy with these.

use crate::kernels::prefetch::prefetch;

/// Memory that will be read soon, as some evenly spaced runs of bytes. A matrix product leaves the
/// memory bus idle, so it prefetches a little of this memory as it goes. That is only a hint to the
/// processor: the memory is never read, and need not exist.
///
/// The default is empty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lookahead {
    /// The address of this run, and how much of it has been asked for.
    start: usize,
    done: usize,
    length: usize,
    pitch: usize,
    runs_left: usize,
}

impl Lookahead {
    /// `count` runs of `length` values, which start `pitch` values apart from place `first` of
    /// `values` on. They may lie beyond it, where the next rows of a large array are.
    #[inline(always)]
    pub fn runs<T>(values: &[T], first: usize, length: usize, pitch: usize, count: usize) -> Self {
        Self {
            start: values.as_ptr().wrapping_add(first).addr(),
            done: 0,
            length: length * size_of::<T>(),
            pitch: pitch * size_of::<T>(),
            runs_left: count,
        }
    }

    /// The `count` values that follow `values`.
    #[inline(always)]
    pub fn after<T>(values: &[T], count: usize) -> Self {
        Self::runs(values, values.len(), count, 0, 1)
    }

    /// Prefetches all of `values` now.
    #[inline(always)]
    pub fn fetch<T>(values: &[T]) {
        for value in values.iter().step_by(64 / size_of::<T>()) {
            prefetch(value);
        }
    }

    #[inline(always)]
    pub(crate) fn at<T>(values: &[T]) -> Self {
        Self::runs(values, 0, values.len(), 0, usize::from(!values.is_empty()))
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.runs_left == 0
    }

    /// Asks for so many more cache lines.
    #[inline(always)]
    pub(crate) fn advance(&mut self, lines: usize) {
        if self.is_empty() {
            return;
        }
        let next = std::ptr::without_provenance::<u8>(self.start.wrapping_add(self.done));
        for line in 0..lines {
            prefetch(next.wrapping_add(64 * line));
        }
        self.done += 64 * lines;
        if self.done >= self.length {
            self.start = self.start.wrapping_add(self.pitch);
            self.done = 0;
            self.runs_left -= 1;
        }
    }
}
