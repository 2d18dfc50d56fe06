//! The driver's best pairs, as a model that can be updated.

use simmatch_linalg::{Matrix, Real};

use super::{Driver, Estimate};
use crate::exact::Plan;
use crate::exact::accuracy::{drop_zeros, storage_residuals, wanted, worst_residual};
use crate::exact::passes::Scaling;
use crate::one_pass::error_sketch::ErrorSketch;
use crate::precision::inverse;
use crate::probes::PROBES;
use crate::spectrum::scale_rows;
use crate::{Covariance, Eigenpairs, OnePass, Shape, Spectrum, faintest};

/// The eigenpairs of a [`Problem`](crate::exact::Problem), as accurate as the passes made them.
#[derive(Debug)]
#[non_exhaustive]
pub struct Solution<T: Real> {
    /// The eigenpairs, as a stream that can be updated with more rows. Each eigenvector's largest
    /// entry is positive.
    pub stream: OnePass<T>,
    /// The largest residual of the eigenpairs, as `stream` stores them, if it is known.
    pub residual: Option<f64>,
    /// Whether the fit ended before it had passed all its checks. The eigenpairs may then be wrong,
    /// even if the residual is small.
    pub is_cut_short: bool,
    /// The plan that the fit ended with.
    pub plan: Plan,
    /// The shape of `stream`. It is that of the problem, unless more eigenpairs were needed to
    /// reach a share of the variance.
    pub shape: Shape,
}

impl<T: Real> Driver<'_, T> {
    pub fn into_solution(self, is_out_of_passes: bool) -> Solution<T> {
        let is_trivial = self.has_nothing_to_find();
        let Self { problem, plan, scaling, covariance, best, .. } = self;
        let Estimate { mut pairs, residual, probed } = match is_trivial {
            true => Estimate::of_nothing(scaling.scales.len()),
            false => best,
        };
        let is_cut_short = is_out_of_passes || !pairs.converged;
        let diagonal = scaling.diagonal();
        drop_zeros::<T>(&mut pairs, &diagonal);
        // A constant column has no part in any component, but a random start leaves a trace there.
        for column in (0..diagonal.len()).filter(|&column| diagonal[column] == 0.0) {
            pairs.vectors.row_mut(column).fill(0.0);
        }
        let Scaling { moments, multipliers, trace, weight_unit, .. } = scaling;
        pairs.truncate(
            pairs.values.iter().filter(|&value| value * trace > faintest::<T>() / 2.0).count(),
        );

        // The network's estimate stands if nothing has been measured since.
        let values = wanted(&problem, &pairs.values);
        let is_measured = pairs.residuals.iter().any(|&own| own > 0.0);
        let residual = residual.map(|so_far| match is_measured {
            true => worst_residual(values, &pairs.residuals)
                .max(worst_residual(values, &storage_residuals::<T>(&pairs))),
            false => so_far,
        });

        let values = pairs.values.iter().map(|value| value * trace).collect();
        let mut spectrum = Spectrum { values, vectors: pairs.vectors };
        spectrum.make_largest_positive(if T::IS_SINGLE { 1e-5 } else { 1e-9 });
        let sketch = probed.map(|mut probed| {
            let units: Vec<f64> = multipliers.iter().map(|&own| trace * inverse(own)).collect();
            scale_rows(&mut probed, &units);
            ErrorSketch::of_rows(&probed)
        });
        let shape = problem.final_shape();
        let covariance = covariance.filter(|_| shape.is_narrow());
        let covariance = covariance.map(|stored| Covariance::from_matrix(stored.matrix));
        let mut stream = OnePass::from_solution(shape, moments, &spectrum, covariance, sketch)
            .in_weight_unit(weight_unit);
        stream.set_threads(problem.threads);
        Solution { stream, residual, is_cut_short, plan, shape }
    }
}

impl Estimate {
    /// The exact answer for rows that do not vary.
    fn of_nothing(width: usize) -> Self {
        let pairs = Eigenpairs { converged: true, ..Eigenpairs::none(width) };
        Self { pairs, residual: Some(0.0), probed: Some(Matrix::zeros(width, PROBES)) }
    }
}
