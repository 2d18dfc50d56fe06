//! The later rounds of the network that starts an iteration, as sweeps that threads can share.
//!
//! Through a round the filter F = [Ω U] is held, so its rows can come in any order. There are no
//! surprises here: whatever U misses shows in C·Ω, and the iteration takes it up from there.

use simmatch_linalg::{Matrix, Real};

use super::{Problem, Sums, Sweep, Task};
use crate::one_pass::loss::Loss;
use crate::probes::{PROBES, signs};
use crate::spectrum::product;
use crate::{Moments, OnePass, Result, Settled, Spectrum};

/// A round's task, and its sums over the rows so far. Of those, C·Ω is exact, and the earlier rounds'
/// part of C·U is their estimate.
#[derive(Debug)]
pub(super) struct Relay {
    task: Task,
    pub sums: Sums,
}

impl Relay {
    /// Takes over from a network, if all its neurons are at work and it does not standardise.
    pub fn after<T: Real>(problem: &Problem, network: &Settled<'_, T>) -> Option<Self> {
        let (spectrum, ..) = network.leads();
        let is_whole = spectrum.values.len() == problem.network_shape().neurons;
        let probed = network.probed().filter(|_| is_whole)?;
        Some(Self::new::<T>(problem, &spectrum, &probed, network.moments().clone()))
    }

    /// The next round.
    pub fn renewed<T: Real>(&self, problem: &Problem) -> Result<Self> {
        let (spectrum, image) = self.estimate::<T>(problem)?;
        Ok(Self::new::<T>(problem, &spectrum, &image, self.sums.moments.clone()))
    }

    /// The network that these rounds amount to.
    pub fn into_network<T: Real>(self, problem: &Problem) -> Result<Settled<'static, T>> {
        let (spectrum, image) = self.estimate::<T>(problem)?;
        let (shape, probed) = (problem.network_shape(), Some(Loss::of_rows(&image)));
        OnePass::from_solution(shape, self.sums.moments, &spectrum, None, probed).into_settled()
    }

    pub fn sweep(&self) -> Sweep {
        Sweep::new(self.task.clone())
    }

    /// The first columns of `probed` are C·Ω.
    fn new<T: Real>(
        problem: &Problem,
        Spectrum { values, vectors }: &Spectrum,
        probed: &Matrix<f64>,
        moments: Moments,
    ) -> Self {
        let (width, outputs) = (vectors.rows(), PROBES + values.len());
        let filter = Matrix::from_fn(width, outputs, |j, i| match i.checked_sub(PROBES) {
            None => signs(j)[i],
            Some(rank) => vectors[(j, rank)],
        });
        let image = Matrix::from_fn(width, outputs, |j, i| match i.checked_sub(PROBES) {
            None => T::of(probed[(j, i)]),
            Some(rank) => T::of(values[rank] * vectors[(j, rank)]),
        });

        let mut mean_outputs = vec![0.0; outputs];
        filter.add_weighted_rows(&moments.means(), &mut mean_outputs);
        let filter = Some(filter.into_precision::<T>().into());
        Self {
            task: Task::new(&problem.shape, T::IS_SINGLE, filter),
            sums: Sums { moments, matrix: image.into(), mean_outputs: Some(mean_outputs) },
        }
    }

    /// The eigenpairs of the part of C that U sees, and C·F.
    fn estimate<T: Real>(&self, problem: &Problem) -> Result<(Spectrum, Matrix<f64>)> {
        let filter =
            self.task.filter.clone().expect("a round has a filter").into_precision::<f64>();
        let image = self.sums.matrix.clone().into_precision::<f64>();
        let (axes, seen) = (filter.view().get(.., PROBES..), image.view().get(.., PROBES..));
        let lateral = product(axes.transpose(), seen, &problem.threads);
        let spectrum =
            Spectrum::seen_through::<T>(seen, lateral.view(), axes.ncols(), &problem.threads)?;
        Ok((spectrum, image))
    }
}
