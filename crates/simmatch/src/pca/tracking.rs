//! The `psp` phase, with τ = ½ and 2η = 1/t: W and M are plain sums.

use simmatch_linalg::{Panels, dot};
use simmatch_plasticity::RowUpdate;

use super::neurons::{Neurons, Phase, Report, Response, resolution};
use crate::{Real, Result};

/// A row is a surprise if what the neurons miss of it exceeds the sum of these multiples of the
/// weakest neuron's whole scatter and of what they usually miss.
const WEAKEST: f64 = 2.0;
const USUAL: f64 = 4.0;
/// It is one too if it outweighs a neuron's whole past by this much, which would cost M⁻¹ its precision.
const OVERWHELMING: f64 = 1e4;

/// A row that the Hebbian rule would mostly lose: a spike, or the start of a new regime.
struct Surprise {
    row: usize,
    energy: f64,
}

impl<T: Real> Neurons<T> {
    /// Learns from the leading rows of `block`, up to and including a surprise, which is taken in by
    /// an exact update instead. Returns their number.
    pub(super) fn track(
        &mut self,
        block: &Panels<T>,
        upcoming: &[T],
        report: &mut Report<'_>,
    ) -> Result<usize> {
        let (keep, strengths, output, scaled) =
            (self.keep, &self.strengths, &mut self.work.output, &mut self.work.vector);
        let (per_unit, rounding) = (strengths[0].recip(), T::epsilon().as_f64().sqrt());
        let learned = self.feedforward.learn(
            block,
            upcoming,
            &self.threads,
            #[inline(always)]
            |sample, updates| {
                for ((scaled, drive), strength) in
                    scaled.iter_mut().zip(sample.drive).zip(strengths)
                {
                    *scaled = drive * (strength * per_unit);
                }
                self.inverse.solve(scaled, output);
                let (energy, missed) = (sample.energy, (sample.energy - dot(output, output)).abs());
                let tolerated = WEAKEST * self.activity[self.capacity - 1]
                    + USUAL * self.residual.value()
                    + rounding * energy;
                let overwhelmed = output
                    .iter()
                    .zip(strengths)
                    .fold(false, |any, (y, strength)| any | (y * y > OVERWHELMING * strength));
                if missed > tolerated || overwhelmed {
                    return Err(Surprise { row: sample.row, energy });
                }
                for (((update, y), strength), sum) in
                    updates.iter_mut().zip(&*output).zip(strengths).zip(&mut self.activity)
                {
                    *update = RowUpdate { keep, gain: y / strength };
                    *sum = keep * *sum + y * y;
                }
                scaled
                    .iter_mut()
                    .zip(&*output)
                    .for_each(|(scaled, y)| *scaled = y * per_unit.sqrt());
                self.inverse.update(keep, 1.0, scaled);
                self.energy.add(keep, energy);
                self.residual.add(keep, missed);
                report(Response { output, energy, activity: &self.activity });
                Ok(())
            },
        );
        let Err(Surprise { row, energy }) = learned else { return Ok(block.rows()) };

        // Report it as the neurons saw it, before they turn toward it: an anomaly must show as one.
        let shrink = (energy / dot(output, output)).sqrt().min(1.0);
        for (y, sum) in output.iter_mut().zip(&mut self.activity) {
            *y *= shrink;
            *sum = keep * *sum + *y * *y;
        }
        report(Response { output, energy, activity: &self.activity });
        self.energy.add(keep, energy);
        let dropped = self.refresh_tracking(Some((block, row)))?;
        self.residual.add(keep, dropped);
        Ok(row + 1)
    }

    /// Goes on from neurons that are orthonormal, with `strengths` as their eigenvalues.
    pub(super) fn start_tracking(&mut self) {
        let strongest = self.strengths[0];
        self.strengths
            .iter_mut()
            .for_each(|strength| *strength = strength.max(resolution::<T>() * strongest));
        self.activity.copy_from_slice(&self.strengths);
        self.inverse.restart(self.capacity, |inverse| {
            self.strengths
                .iter()
                .enumerate()
                .for_each(|(i, strength)| inverse[(i, i)] = strongest / strength);
        });
        self.phase = Phase::Tracking;
    }
}
