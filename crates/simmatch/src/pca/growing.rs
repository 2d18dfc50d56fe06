//! The exact phase: a row outside the active neurons' span starts a new one.

use simmatch_linalg::{Panels, convert};

use super::neurons::{Neurons, Phase, Report, Response, Work, faintest, resolution};
use crate::{Matrix, Real, Result, Threads};

impl<T: Real> Neurons<T> {
    /// Learns from the leading rows of `block`, up to and including one outside the span.
    /// Returns their number.
    pub(super) fn grow(
        &mut self,
        active: usize,
        block: &Panels<T>,
        report: &mut Report<'_>,
    ) -> Result<usize> {
        let (basis, threads) = (self.feedforward.weights_mut(), &self.threads);
        block.dots(basis, &mut self.work.dots, None, threads);
        if active < self.capacity {
            self.work.residuals.set_rows(block.rows());
            (0..block.rows()).for_each(|row| self.work.residuals.copy_row(row, block, row));
            self.work.subtract_projections(basis, threads);
        }
        let mut outputs = std::mem::take(&mut self.work.squares[0]);
        outputs.reset(block.rows(), self.capacity);
        let (mut done, mut outside, mut started) = (0, false, false);
        while done < block.rows() && !outside {
            let (energy, output) = (block.row_energy(done), outputs.row_mut(done));
            convert(self.work.dots.row(done), &mut output[..active]);
            self.energy.add(self.keep, energy);
            let threshold =
                (resolution::<T>() * energy.max(self.energy.value())).max(faintest::<T>());
            outside = active < self.capacity && self.work.residuals.row_energy(done) > threshold;
            if outside {
                self.work.residuals.drop_first_rows(done);
                started = self.work.append(self.feedforward.weights_mut(), energy, output, threads);
            }
            self.activity
                .iter_mut()
                .zip(&*output)
                .for_each(|(sum, y)| *sum = self.keep * *sum + y * y);
            report(Response { output, energy, activity: &self.activity });
            done += 1;
        }
        let active = active + usize::from(started);
        outputs.set_rows(done);
        self.add_to_scatter(&outputs, active);
        self.work.squares[0] = outputs;
        self.phase = Phase::Growing { active };
        self.quiet_rows = if started { 0 } else { self.quiet_rows + done as u64 };
        if started && active == self.capacity && self.capacity < self.width {
            self.diagonalize(active)?;
            self.start_tracking();
        }
        Ok(done)
    }

    fn add_to_scatter(&mut self, outputs: &Matrix<f64>, active: usize) {
        let weighted = &mut self.work.squares[1];
        weighted.reset(outputs.rows(), active);
        let mut weight = 1.0;
        for row in (0..outputs.rows()).rev() {
            weighted
                .row_mut(row)
                .iter_mut()
                .zip(outputs.row(row))
                .for_each(|(target, y)| *target = weight * y);
            weight *= self.keep;
        }
        // The free neurons' rows are zero, so leave them out.
        self.scatter.set_rows(active);
        if self.keep < 1.0 {
            self.scatter.scale(weight);
        }
        self.scatter.add_outer_products(weighted, outputs);
        self.scatter.set_rows(self.capacity);
    }

    /// Makes the basis orthonormal again, and changes M to keep the scatter as it is.
    pub(super) fn orthonormalize(&mut self, active: usize) -> usize {
        let (basis, threads) = (self.feedforward.weights_mut(), &self.threads);
        // Row i holds old neuron i in terms of the new ones.
        let mut change = std::mem::take(&mut self.work.squares[0]);
        change.reset(self.capacity, self.capacity);
        self.work.residuals.set_rows(1);
        let mut kept = 0;
        for i in 0..active {
            basis.set_rows(active);
            self.work.residuals.copy_row(0, basis, i);
            basis.set_rows(kept);
            kept += usize::from(self.work.append(basis, f64::INFINITY, change.row_mut(i), threads));
        }
        let product = &mut self.work.squares[1];
        product.reset(self.capacity, self.capacity);
        product.add_outer_products(&self.scatter, &change);
        self.scatter.reset(self.capacity, self.capacity);
        self.scatter.add_outer_products(&change, product);
        self.work.squares[0] = change;
        kept
    }
}

impl<T: Real> Work<T> {
    /// `residuals −= dots·basis`.
    fn subtract_projections(&mut self, basis: &Panels<T>, threads: &Threads) {
        self.mix.assign_transposed(&self.dots);
        self.mix.scale(-T::one());
        self.residuals.add_outer_products(&self.mix, basis, &[], threads);
    }

    /// Adds the first residual to `basis` as a unit row orthogonal to the others, and its coordinates
    /// to `coordinates`. `before` is its energy before it was last projected. Returns false if
    /// nothing of it is left.
    fn append(
        &mut self,
        basis: &mut Panels<T>,
        mut before: f64,
        coordinates: &mut [f64],
        threads: &Threads,
    ) -> bool {
        let active = basis.rows();
        self.residuals.set_rows(1);
        // A projection that removes most of a vector leaves rounding errors in the span, so repeat it.
        for _ in 0..4 {
            let energy = self.residuals.row_energy(0);
            if energy < faintest::<T>() {
                break;
            }
            if energy > 0.5 * before {
                self.residuals.scale_row(0, T::of(energy.sqrt().recip()));
                basis.set_rows(active + 1);
                basis.copy_row(active, &self.residuals, 0);
                coordinates[active] = energy.sqrt();
                return true;
            }
            before = energy;
            self.residuals.dots(basis, &mut self.dots, None, threads);
            coordinates
                .iter_mut()
                .zip(self.dots.row(0))
                .for_each(|(sum, part)| *sum += part.as_f64());
            self.subtract_projections(basis, threads);
        }
        false
    }
}
