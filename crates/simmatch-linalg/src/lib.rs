//! Kernels for `f32` and `f64`: fused SIMD loops, dense and sparse products, and factorisations.
//!
//! The instruction set (AVX-512, AVX2, NEON or none) is chosen at run time, so a default build is
//! as fast as a native one.
//!
//! ```
//! use simmatch_linalg::Matrix;
//!
//! let mut weights = Matrix::from_rows(&[[1.0, 0.0, 2.0], [0.0, 1.0, 0.0]]);
//! // Halve each row, then add an outer product.
//! weights.update_rows(&[1.0, 1.0, 1.0], |row| (0.5, row as f64));
//! let mut drive = [0.0; 2];
//! weights.multiply_vector(&[2.0, 0.0, 1.0], &mut drive);
//! assert_eq!(drive, [2.0, 3.0]);
//! ```
//!
//! As with slice indexing, shapes that do not match are a bug in the caller, and cause a panic. The
//! layers above check their users' input before it gets here.
//!
//! Where these docs say that a call does not allocate, that holds on x86-64 with AVX2. On other
//! processors, faer allocates and frees a buffer in each of its larger products.

pub mod blas;
mod block;
mod centring;
mod columns;
pub mod dense;
mod eigen;
mod factor;
mod gram;
mod kernels;
mod lookahead;
mod matrix;
mod pages;
mod panels;
mod parameter;
mod products;
mod real;
mod sparse;
mod threads;
mod tridiagonal;

pub use block::{Block, Run};
pub use centring::{Centring, CentringStep};
pub use eigen::SymmetricEigen;
pub use factor::FactorError;
pub use faer::{self, Mat, MatRef};
pub use gram::GramBatch;
pub use kernels::{instruction_set, vectorized};
pub use lookahead::Lookahead;
pub use matrix::Matrix;
pub use pages::reserve_large;
pub use panels::Panels;
pub use parameter::ParameterError;
pub use real::Real;
pub use sparse::{SparseBlock, SparseMatrix};
pub use threads::Threads;

/// The dot product of two slices of one length.
pub fn dot<T: Real>(left: &[T], right: &[T]) -> T {
    assert_eq!(left.len(), right.len());
    kernels::vector::dot(left, right)
}

/// `target ← keep·target + gain·source`.
pub fn scale_add<T: Real>(target: &mut [T], keep: T, gain: T, source: &[T]) {
    assert_eq!(target.len(), source.len());
    kernels::vector::scale_add(target, keep, gain, source);
}

/// The position of the first value that is NaN or larger in magnitude than `limit`.
pub fn first_beyond<T: Real>(values: &[T], limit: T) -> Option<usize> {
    let squares = dot(values, values);
    if squares.is_finite() && squares <= limit * limit {
        return None;
    }
    values.iter().position(|value| value.is_nan() || value.abs() > limit)
}

/// Copies `source` into `target`, changing precision if the two differ.
#[inline]
pub fn convert<A: Real, B: Real>(source: &[A], target: &mut [B]) {
    assert_eq!(source.len(), target.len());
    for (target, source) in target.iter_mut().zip(source) {
        *target = B::of(source.as_f64());
    }
}
