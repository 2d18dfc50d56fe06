//! The methods that end in memory: on rows that are held, or on their covariance.

use simmatch_linalg::{FactorError, Matrix, Real, SparseBlock};

use super::Solver;
use crate::exact::decompose::decompose;
use crate::exact::gram::Table;
use crate::exact::iterate::Estimate;
use crate::exact::sparse_gram::Columns;
use crate::exact::{Sums, Task};
use crate::one_pass::capacity;
use crate::precision::{epsilon, inverse};
use crate::spectrum::{product, scale_rows};
use crate::{Covariance, Result};

impl<E: From<FactorError>> Solver<'_, E> {
    pub(super) fn by_gram<T: Real>(&mut self, rows: &[T]) -> Result<()> {
        self.by_held_rows::<T>(
            |own| Table::new(rows, &own.moments, &own.scales).solve::<f32>(own.problem, own.goal),
            |own| Table::new(rows, &own.moments, &own.scales).solve::<f64>(own.problem, own.goal),
        )
    }

    pub(super) fn by_sparse_gram<T: Real>(&mut self, columns: SparseBlock<'_, T>) -> Result<()> {
        self.by_held_rows::<T>(
            |own| {
                Columns::<f32>::new(own.problem, columns, &own.moments, &own.scales).solve(own.goal)
            },
            |own| {
                Columns::<f64>::new(own.problem, columns, &own.moments, &own.scales).solve(own.goal)
            },
        )
    }

    /// Solves in `f32` if that is worth trying, and in `f64` unless that was precise enough. Either
    /// gives the eigenpairs and the scatter's product with Ω.
    fn by_held_rows<T: Real>(
        &mut self,
        in_single: impl FnOnce(&Self) -> Result<(Estimate, Matrix<f64>)>,
        in_double: impl FnOnce(&Self) -> Result<(Estimate, Matrix<f64>)>,
    ) -> Result<()> {
        let count = self.moments.totals().samples;
        let mut solved = None;
        if self.problem.starts_in_single::<T>(Some(count)) {
            solved = Some(in_single(self)?);
        }
        let (estimate, mut probed) = match solved.filter(|solved| solved.0.verdict.is_precise) {
            Some(solved) => solved,
            None => in_double(self)?,
        };
        let units = self.multipliers.iter().map(|&multiplier| self.trace * inverse(multiplier));
        scale_rows(&mut probed, &units.collect::<Vec<_>>());
        self.probed = Some(probed);
        self.accept(estimate);
        Ok(())
    }

    pub(super) fn by_covariance(&mut self, sums: Sums, is_single: bool) -> Result<(), E> {
        let matrix = sums.matrix.into_precision();
        let rounding = if is_single { epsilon::<f32>() } else { epsilon::<f64>() };
        let shape = &self.problem.shape;
        let is_kept = shape.is_narrow();
        let count =
            if is_kept { shape.components } else { capacity(shape, sums.moments.totals().samples) };
        let estimate = decompose(self.problem, self.goal, &matrix, &self.scales, count, rounding)?;
        let is_precise = estimate.verdict.is_precise;
        self.accept(estimate);

        if is_kept {
            self.covariance = Some(Covariance::from_matrix(matrix));
        } else {
            self.probed = Some(product(matrix.view(), self.probes().view(), &self.problem.threads));
        }
        if is_single && !is_precise { self.sum_covariance(false) } else { Ok(()) }
    }

    pub(super) fn sum_covariance(&mut self, is_single: bool) -> Result<(), E> {
        match (self.sum)(Task::new(&self.problem.shape, is_single, None), self.residual)? {
            Some(sums) => self.by_covariance(sums, is_single),
            None => Ok(()),
        }
    }
}
