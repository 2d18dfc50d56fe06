//! A symmetric eigendecomposition that reuses its memory.

use std::fmt;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::tridiag::tridiag_in_place;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::householder::apply_block_householder_sequence_on_the_left_in_place_with_conj as reflect;
use faer::{Col, Conj, Mat, Par};

use crate::tridiagonal::Tridiagonal;
use crate::{FactorError, Matrix};

/// Below this size, finding every eigenpair is as quick as finding some.
const LEAST_PARTIAL_SIZE: usize = 48;
/// The reflections that are applied at once.
const REFLECTIONS: usize = 16;

/// Eigenvalues and eigenvectors of symmetric matrices up to a fixed size, without allocating.
pub struct SymmetricEigen {
    size: usize,
    scale: f64,
    input: Mat<f64>,
    /// Both rise, and end at `size`.
    values: Col<f64>,
    vectors: Mat<f64>,
    tridiagonal: Tridiagonal,
    reflections: Mat<f64>,
    leading_values: Vec<f64>,
    leading_vectors: Matrix<f64>,
    scratch: MemBuffer,
}

impl SymmetricEigen {
    /// Sets memory aside for matrices of up to `capacity` rows.
    pub fn new(capacity: usize) -> Self {
        // faer cannot be asked about size 0.
        let need = |size| {
            self_adjoint_evd_scratch::<f64>(
                size,
                ComputeEigenvectors::Yes,
                Par::Seq,
                Default::default(),
            )
        };
        let mut leading_vectors = Matrix::default();
        leading_vectors.reserve(capacity, capacity);
        Self {
            size: 0,
            scale: 1.0,
            input: Mat::zeros(capacity, capacity),
            values: Col::zeros(capacity),
            vectors: Mat::zeros(capacity, capacity),
            tridiagonal: Tridiagonal::with_capacity(capacity),
            reflections: Mat::zeros(REFLECTIONS, capacity),
            leading_values: Vec::with_capacity(capacity),
            leading_vectors,
            scratch: MemBuffer::new((1..=capacity).map(need).fold(StackReq::EMPTY, StackReq::or)),
        }
    }

    /// Sets more memory aside, if matrices of `capacity` rows need it.
    pub fn reserve(&mut self, capacity: usize) {
        if capacity > self.input.nrows() {
            *self = Self::new(capacity);
        }
    }

    /// Decomposes the leading `size` rows and columns of `matrix`, reading the lower triangle.
    ///
    /// # Errors
    /// If the matrix is not finite.
    pub fn compute(&mut self, matrix: &Matrix<f64>, size: usize) -> Result<(), FactorError> {
        self.take_in(matrix, size)?;
        if size == 0 {
            return Ok(());
        }
        let outcome = self_adjoint_evd(
            self.input.get(..size, ..size),
            self.values.get_mut(..size).as_diagonal_mut(),
            Some(self.vectors.get_mut(..size, ..size)),
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        let is_finite = self.values.get(..size).is_all_finite()
            && self.vectors.get(..size, ..size).is_all_finite();
        if outcome.is_ok() && is_finite { Ok(()) } else { Err(FactorError::NoConvergence) }
    }

    /// [`Self::compute`] for the first `count` ranks alone, which is over twice as fast unless
    /// their eigenvalues repeat.
    ///
    /// # Errors
    /// If the matrix is not finite.
    pub fn compute_leading(
        &mut self,
        matrix: &Matrix<f64>,
        size: usize,
        count: usize,
    ) -> Result<(), FactorError> {
        if size >= LEAST_PARTIAL_SIZE {
            self.take_in(matrix, size)?;
            if self.find_leading(count.min(size)) {
                return Ok(());
            }
        }
        self.compute(matrix, size)
    }

    /// The eigenvalue of this rank, where 0 is the largest.
    pub fn value(&self, rank: usize) -> f64 {
        self.values[self.size - 1 - rank] * self.scale
    }

    /// The unit eigenvector of this rank.
    pub fn vector(&self, rank: usize) -> &[f64] {
        &self.vectors.col_as_slice(self.size - 1 - rank)[..self.size]
    }

    fn take_in(&mut self, matrix: &Matrix<f64>, size: usize) -> Result<(), FactorError> {
        // Without their signs, floats are in the order of their bits, and NaN is above infinity.
        let row_largest = |i: usize| {
            matrix.row(i)[..=i].iter().map(|value| value.abs().to_bits()).fold(0, u64::max)
        };
        let largest = f64::from_bits((0..size).map(row_largest).fold(0, u64::max));
        if !largest.is_finite() {
            return Err(FactorError::NoConvergence);
        }
        // Work near 1, so that no square inside the iteration overflows or underflows.
        self.scale = largest.max(f64::MIN_POSITIVE);
        self.size = size;
        for i in 0..size {
            for j in 0..=i {
                let entry = matrix[(i, j)] / self.scale;
                self.input[(i, j)] = if size > 8 { dithered(entry, i * size + j) } else { entry };
            }
        }
        Ok(())
    }

    /// Reflects the input into a tridiagonal matrix, and that one's eigenvectors back.
    fn find_leading(&mut self, count: usize) -> bool {
        let size = self.size;
        let stack = MemStack::new(&mut self.scratch);
        let mut reduced = self.input.get_mut(..size, ..size);
        let mut reflections = self.reflections.get_mut(.., ..size - 1);
        tridiag_in_place(
            reduced.as_mut(),
            reflections.as_mut(),
            Par::Seq,
            stack,
            Default::default(),
        );

        let Tridiagonal { diagonal, beside, .. } = &mut self.tridiagonal;
        diagonal.clear();
        diagonal.extend((0..size).map(|i| reduced[(i, i)]));
        beside.clear();
        beside.extend((0..=size).map(|i| if i % size == 0 { 0.0 } else { reduced[(i, i - 1)] }));
        self.leading_values.resize(count, 0.0);
        if !self.tridiagonal.solve(&mut self.leading_values, &mut self.leading_vectors) {
            return false;
        }

        for (rank, vector) in self.leading_vectors.iter_rows().enumerate() {
            self.values[size - 1 - rank] = self.leading_values[rank];
            self.vectors.col_as_slice_mut(size - 1 - rank)[..size].copy_from_slice(vector);
        }
        let vectors = self.vectors.get_mut(1..size, size - count..size);
        let basis = reduced.as_ref().get(1.., ..size - 1);
        reflect(basis, reflections.as_ref(), Conj::No, vectors, Par::Seq, stack);
        self.vectors.get(..size, size - count..size).is_all_finite()
    }
}

/// An entry of at most 1, moved by no more than rounding would move it.
///
/// On a matrix of exactly low rank, such as that of one-hot rows, the rounding errors of faer's
/// reduction can shrink from step to step until they underflow. Its iteration then stalls for minutes
/// and fails. This noise gives them a floor.
fn dithered(entry: f64, place: usize) -> f64 {
    let bits = (place as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ (bits >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let noise = f64::EPSILON * (bits as i64 as f64 / i64::MAX as f64);
    entry + noise * (entry.abs() + 1e-6)
}

impl Default for SymmetricEigen {
    fn default() -> Self {
        Self::new(0)
    }
}

impl Clone for SymmetricEigen {
    fn clone(&self) -> Self {
        Self {
            size: self.size,
            scale: self.scale,
            values: self.values.clone(),
            vectors: self.vectors.clone(),
            ..Self::new(self.input.nrows())
        }
    }
}

impl fmt::Debug for SymmetricEigen {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("SymmetricEigen").field("size", &self.size).finish_non_exhaustive()
    }
}
