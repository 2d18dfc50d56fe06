//! Turning the neurons onto the principal components, and freeing those that have decayed away.

use simmatch_linalg::{Panels, dot};

use super::neurons::{Neurons, Phase, faintest, resolution};
use crate::{Matrix, Real, Result};

impl<T: Real> Neurons<T> {
    /// Afterwards the active neurons are the components in order, with `strengths` as eigenvalues.
    pub(super) fn refresh(&mut self) -> Result<()> {
        match self.phase {
            Phase::Tracking => self.refresh_tracking(None).map(drop),
            Phase::Growing { mut active } => {
                // Rounding errors would gather in a basis that only ever rotated.
                if self.quiet_rows > self.capacity as u64 {
                    active = self.orthonormalize(active);
                }
                self.diagonalize(active)?;
                self.resume_growing(self.count_alive(active));
                Ok(())
            }
        }
    }

    /// Multiplies the scatter by `ratios` on both sides.
    pub(super) fn rescale_columns(&mut self, ratios: &[f64]) {
        let weights = self.feedforward.weights_mut();
        for row in 0..weights.rows() {
            weights
                .entries_mut(row)
                .zip(ratios)
                .for_each(|(weight, ratio)| *weight = T::of(weight.as_f64() * ratio));
        }
        if let Phase::Growing { active } = self.phase {
            self.phase = Phase::Growing { active: self.orthonormalize(active) };
        }
    }

    /// Starts again from orthonormal components and their eigenvalues, largest first.
    pub(super) fn restart_from(&mut self, components: &Matrix<f64>, eigenvalues: &[f64]) {
        let count = eigenvalues.len().min(self.capacity);
        self.strengths[..count].copy_from_slice(&eigenvalues[..count]);
        let (alive, weights) = (self.count_alive(count), self.feedforward.weights_mut());
        weights.set_rows(alive);
        (0..alive).for_each(|i| weights.write_row(i, components.row(i)));
        self.resume(alive);
    }

    /// Gives up the weakest neurons for good. It follows a refresh.
    pub(super) fn shrink(&mut self, capacity: usize) {
        let active = self.active().min(capacity);
        self.feedforward.truncate(capacity);
        for values in
            [&mut self.strengths, &mut self.activity, &mut self.work.output, &mut self.work.vector]
        {
            values.truncate(capacity);
        }
        self.capacity = capacity;
        self.resume(active);
    }

    fn resume(&mut self, active: usize) {
        self.resume_growing(active);
        if active == self.capacity && self.capacity < self.width {
            self.start_tracking();
        }
    }

    /// Rotates the orthonormal basis onto M's eigenvectors.
    pub(super) fn diagonalize(&mut self, active: usize) -> Result<()> {
        let work = &mut self.work;
        work.eigen.compute(&self.scatter, active)?;
        work.mix.reset(active, active);
        for i in 0..active {
            let vector = work.eigen.vector(i);
            let sign = stable_sign(vector[i], vector);
            vector.iter().enumerate().for_each(|(j, value)| work.mix[(j, i)] = T::of(sign * value));
            self.strengths[i] = work.eigen.value(i);
        }
        self.feedforward.weights_mut().mix_rows(&work.mix, &mut work.panel, &self.threads);
        Ok(())
    }

    /// Finds the eigenvectors of `WᵀM⁻¹W`, after taking in one more row exactly if one is given.
    /// Returns the eigenvalue that no longer fits.
    ///
    /// With stored weights S, the scatter is `(A·S)ᵀ(A·S)` for a small A. If `A·S·Sᵀ·Aᵀ` has
    /// eigenvalue λ and eigenvector v, the scatter has λ and `vᵀ·A·S/√λ`.
    pub(super) fn refresh_tracking(&mut self, extra: Option<(&Panels<T>, usize)>) -> Result<f64> {
        let (count, work, weights) =
            (self.capacity, &mut self.work, self.feedforward.weights_mut());
        let [root, gram, product] = &mut work.squares;
        let size = count + usize::from(extra.is_some());
        gram.assign(self.inverse.matrix());
        gram.cholesky()?;
        root.reset(size, size);
        let age = if extra.is_some() { self.keep } else { 1.0 };
        let unit = (age / self.strengths[0]).sqrt();
        for i in 0..count {
            (i..count).for_each(|j| root[(i, j)] = gram[(i, j)] * (self.strengths[j] * unit));
        }
        if let Some((block, row)) = extra {
            let length = block.row_energy(row).max(faintest::<T>()).sqrt();
            weights.set_rows(size);
            weights.copy_row(count, block, row);
            weights.scale_row(count, T::of(length.recip()));
            root[(count, count)] = length;
        }
        weights.gram(gram, &mut work.panel, &self.threads);
        product.reset(size, size);
        product.add_dots(gram, root);
        gram.reset(size, size);
        // `product` is S·Sᵀ·Aᵀ, so its row j is also how neuron j meets the rows of A·S.
        (0..size).for_each(|i| product.add_weighted_rows(root.row(i), gram.row_mut(i)));
        work.eigen.compute(gram, size)?;
        (0..count).for_each(|i| self.strengths[i] = work.eigen.value(i));
        let dropped = if size > count { work.eigen.value(count).max(0.0) } else { 0.0 };

        let alive = alive_among::<T>(&self.strengths);
        gram.reset(alive, size);
        work.mix.reset(size, alive);
        for i in 0..alive {
            let (vector, length) = (work.eigen.vector(i), self.strengths[i].sqrt());
            let factor = stable_sign(dot(vector, product.row(i)) / length, vector) / length;
            root.add_weighted_rows(vector, gram.row_mut(i));
            gram.row(i)
                .iter()
                .enumerate()
                .for_each(|(j, value)| work.mix[(j, i)] = T::of(factor * value));
        }
        weights.mix_rows(&work.mix, &mut work.panel, &self.threads);
        if alive == count {
            self.start_tracking();
        } else {
            self.resume_growing(alive);
            self.phase = Phase::Growing { active: self.orthonormalize(alive) };
        }
        Ok(dropped)
    }

    fn count_alive(&self, among: usize) -> usize {
        alive_among::<T>(&self.strengths[..among])
    }

    /// Keeps the first `active` neurons, which are on the components, and frees the rest.
    fn resume_growing(&mut self, active: usize) {
        self.feedforward.weights_mut().set_rows(active);
        self.strengths[active..].fill(0.0);
        self.activity.copy_from_slice(&self.strengths);
        self.scatter.reset(self.capacity, self.capacity);
        (0..active).for_each(|i| self.scatter[(i, i)] = self.strengths[i]);
        self.phase = Phase::Growing { active };
    }
}

/// How many of these eigenvalues, largest first, stand out from rounding.
fn alive_among<T: Real>(strengths: &[f64]) -> usize {
    strengths
        .iter()
        .take_while(|&&strength| {
            strength > (resolution::<T>() * strengths[0]).max(faintest::<T>() / 2.0)
        })
        .count()
}

/// The sign that keeps a component's `overlap` with its former self positive. Where they hardly
/// overlap, it is the sign that keeps the largest entry of `mixture` positive.
pub(super) fn stable_sign(overlap: f64, mixture: &[f64]) -> f64 {
    // The margin keeps rounding from choosing between entries that are equal.
    let largest = || {
        mixture.iter().fold(
            0.0_f64,
            |best, &entry| if entry.abs() > 1.001 * best.abs() { entry } else { best },
        )
    };
    if overlap.abs() > 0.01 { overlap.signum() } else { largest().signum() }
}
