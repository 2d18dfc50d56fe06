//! Sums and small products of matrices. None allocates once its output has been as large.

use super::Matrix;
use crate::Real;
use crate::kernels::prefetch::Upcoming;
use crate::kernels::{product, vector};

impl<T: Real> Matrix<T> {
    /// Adds `value` to each diagonal entry.
    pub fn add_to_diagonal(&mut self, value: T) {
        (0..self.rows.min(self.cols)).for_each(|i| self[(i, i)] += value);
    }

    /// Multiplies every entry by `factor`.
    pub fn scale(&mut self, factor: T) {
        self.padded_mut().iter_mut().for_each(|value| *value *= factor);
    }

    /// Replaces negative entries by zero.
    pub fn clamp_at_zero(&mut self) {
        self.padded_mut()
            .iter_mut()
            .filter(|value| **value < T::zero())
            .for_each(|value| *value = T::zero());
    }

    /// `self ← keep·self + gain·other`.
    pub fn scale_add(&mut self, keep: T, gain: T, other: &Self) {
        assert_eq!(self.shape(), other.shape());
        vector::scale_add(self.padded_mut(), keep, gain, other.padded());
    }

    /// `rowᵢ ← keep·rowᵢ + gain·vector` for every row, where `(keep, gain) = coefficients(i)`.
    pub fn update_rows(&mut self, vector: &[T], coefficients: impl FnMut(usize) -> (f64, f64)) {
        assert_eq!(vector.len(), self.cols);
        vector::update_rows(self, vector, coefficients);
    }

    /// `output ← self·vector`.
    pub fn multiply_vector(&self, vector: &[T], output: &mut [T]) {
        assert_eq!((output.len(), vector.len()), self.shape());
        vector::multiply_vector(self, vector, output);
    }

    /// `output += Σᵢ weightsᵢ·rowᵢ`, over as many leading rows as there are weights.
    pub fn add_weighted_rows(&self, weights: &[T], output: &mut [T]) {
        assert!(weights.len() <= self.rows && output.len() == self.cols);
        vector::add_weighted_rows(self, weights, output);
    }

    /// Becomes `left·right`.
    pub fn assign_product(&mut self, left: &Self, right: &Self) {
        assert_eq!(left.cols, right.rows);
        if self.shape() != (left.rows, right.cols) {
            self.reset(left.rows, right.cols);
        }
        product::multiply(self, left, right);
    }

    /// `self += left·rightᵀ`: the dot product of each row of `left` with each row of `right`.
    pub fn add_dots(&mut self, left: &Self, right: &Self) {
        assert!(left.cols == right.cols && self.shape() == (left.rows, right.rows));
        product::add_dots(self, left, right, product::Part::Whole);
    }

    /// `self += leftᵀ·right`: one outer product for each row of `left`, with that row of `right`.
    pub fn add_outer_products(&mut self, left: &Self, right: &Self) {
        assert!(left.rows <= right.rows && self.shape() == (left.cols, right.cols));
        product::add_outer_products(self, left, right, Upcoming::NONE);
    }
}
