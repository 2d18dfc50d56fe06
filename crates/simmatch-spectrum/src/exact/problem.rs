//! What an exact fit is asked for.

use simmatch_linalg::{Real, Threads};

use super::Method;
use crate::Shape;

/// A share of the variance is first sought among so many components.
const FIRST_COUNT: usize = 64;

/// What an exact fit must find, and what is known of the rows before they are read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Problem {
    /// Which scatter is meant, and how many of its eigenpairs. An exact fit forgets nothing, so
    /// [`Shape::keep`] is ignored.
    pub shape: Shape,
    /// If this is set, only the fewest eigenpairs that make up more than this share of the trace
    /// are wanted.
    pub share: Option<f64>,
    /// If the eigenpairs of `shape` do not reach that share, the fit may look for more, up to the
    /// number in this shape.
    pub largest_shape: Option<Shape>,
    /// The largest residual that counts as converged.
    pub tolerance: f64,
    /// The tolerance for imputing missing values by expectation maximisation. Set it if the first
    /// pass was given guesses in place of the missing values. The later passes must then be given
    /// the rows as they are, with their NaNs.
    pub imputing_tolerance: Option<f64>,
    /// Has no effect. The caller limits the passes, by returning `None` when
    /// [`solve`](super::solve) asks for another.
    pub most_passes: usize,
    /// The method to use, or `None` for the cheapest that fits in memory.
    pub method: Option<Method>,
    /// The memory limit in bytes, or `None` for [`Self::DEFAULT_MAX_MEMORY`].
    pub max_memory: Option<u64>,
    /// The number of rows, if it is known.
    pub rows: Option<u64>,
    /// The cost of reading one stored value, as the number of floating-point operations that a
    /// large dense product makes in the same time.
    pub read_flops: f64,
    /// The number of parts that the rows are split into, each of which has to send its own sums
    /// back.
    pub parts: usize,
    /// The threads to use for the large products.
    pub threads: Threads,
    /// The bytes in a value of the rows.
    pub(super) value_bytes: usize,
    /// Set once the moments have shown that `f32` can hold the shifted rows.
    pub(super) fits_in_single: bool,
    /// Set once products in `f32` have proved too coarse.
    pub(super) needs_double: bool,
    /// Set once the first count has fallen short of the share.
    pub(super) grown_count: Option<usize>,
}

impl Problem {
    /// 256 MB.
    pub const DEFAULT_MAX_MEMORY: u64 = 256_000_000;

    /// The problem of finding the eigenpairs to this tolerance, for rows of the type `T`.
    pub fn new<T: Real>(shape: Shape, tolerance: f64) -> Self {
        Self {
            shape: Shape { keep: 1.0, ..shape },
            share: None,
            largest_shape: None,
            tolerance,
            imputing_tolerance: None,
            most_passes: usize::MAX,
            method: None,
            max_memory: None,
            rows: None,
            read_flops: 0.0,
            parts: 0,
            threads: Threads::default(),
            value_bytes: size_of::<T>(),
            fits_in_single: false,
            needs_double: false,
            grown_count: None,
        }
    }

    /// The eigenpairs that are being sought. A share of the variance may need far fewer than the
    /// shape allows, so unless they all come cheap, the search starts small.
    pub(super) fn count(&self) -> usize {
        let starts_small = self.share.is_some() && !self.shape.is_narrow();
        let first = self.shape.components.min(if starts_small { FIRST_COUNT } else { usize::MAX });
        self.grown_count.unwrap_or(first)
    }

    /// The shape of the model, once it has room for those.
    pub(super) fn final_shape(&self) -> Shape {
        match self.largest_shape.filter(|_| self.count() > self.shape.components) {
            Some(largest) => largest.with_components(self.count()),
            None => self.shape,
        }
    }

    /// No eigenvalue is wanted after those that sum to this share of the trace. The margin keeps
    /// rounding from leaving one out.
    pub(super) fn sufficient_sum(&self) -> f64 {
        self.share.map_or(f64::INFINITY, |share| share + 1e-5)
    }
}
