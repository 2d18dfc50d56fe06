//! The two ways to learn a whitening matrix. Both work in `f64`.

use simmatch_linalg::dense::{Axes, symmetric_eigen};
use simmatch_linalg::faer::linalg::matmul::matmul;
use simmatch_linalg::faer::linalg::matmul::triangular::{self, BlockStructure};
use simmatch_linalg::faer::{Accum, Par};
use simmatch_linalg::{Mat, dot};
use simmatch_networks::{
    Design, Layout, Network, NetworkError, Schedule, ZcaDecoupled, ZcaDirect, ZcaInterneuron,
};

use crate::affine::{Units, rounding_variance};
use crate::intake::Intake;
use crate::{Matrix, Real, Result, StreamSettings, WhitenerMethod};

/// A variance below this has decayed away, and its inverse would overflow.
const FAINTEST: f64 = 1e-280;
/// Mean squares, where 1 is usual. A network's input is cut down to the first, and an output above
/// the second means that it has lost track.
const LOUDEST_INPUT: f64 = 25.0;
const LOUDEST_OUTPUT: f64 = 1e3;

#[derive(Clone, Debug)]
pub(crate) enum Engine {
    Covariance(Covariance),
    Network(Box<Network<f64>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Covariance {
    /// Only the lower triangle counts.
    pub scatter: Matrix<f64>,
    /// What multiplies a centred row from the right, as of the last refresh.
    pub whitening: Matrix<f64>,
    pub next_refresh: u64,
}

impl Engine {
    pub fn new(method: WhitenerMethod, settings: &StreamSettings) -> Result<Self> {
        let width = settings.n_features;
        // One row changes the weights by about n·η, which must stay well below 1.
        let (head_start, floor) = (10.0 * width as f64, 0.25 * (1.0 - settings.keep()));
        let rate = Schedule::custom(move |t| {
            (head_start + t as f64).recip().max(floor).min(head_start.recip())
        });
        let design: Design = match method {
            WhitenerMethod::Covariance => {
                let zeros = Matrix::zeros(width, width);
                return Ok(Self::Covariance(Covariance {
                    scatter: zeros.clone(),
                    whitening: zeros,
                    next_refresh: 1,
                }));
            }
            WhitenerMethod::ZcaDirect => ZcaDirect { rate }.into(),
            WhitenerMethod::ZcaInterneuron => ZcaInterneuron { rate }.into(),
            WhitenerMethod::ZcaDecoupled => ZcaDecoupled { rate, nonnegative: false }.into(),
        };
        Ok(Self::Network(Box::new(Network::new(design, Layout::new(width, width))?)))
    }

    /// The most rows that the next block may have.
    pub fn room(&self, samples: u64) -> usize {
        match self {
            Self::Covariance(covariance) => (covariance.next_refresh - samples) as usize,
            // Each row is scaled by the variances as of that row.
            Self::Network(_) => 1,
        }
    }

    /// Learns from the block that `intake` has just taken, of which `centred` is a copy to use up.
    pub fn learn<T: Real>(
        &mut self,
        intake: &Intake<T>,
        centred: &mut Matrix<f64>,
        white: &mut Matrix<f64>,
        wanted: bool,
    ) -> Result<()> {
        match self {
            Self::Covariance(covariance) => {
                if wanted {
                    covariance.whiten(intake, centred, white);
                }
                covariance.learn(intake, centred)
            }
            Self::Network(network) => {
                let input = centred.row_mut(0);
                input
                    .iter_mut()
                    .zip(network_scales(intake))
                    .for_each(|(value, scale)| *value /= scale);
                step_network(network, input, white.row_mut(0))
            }
        }
    }
}

/// Keeps a bare network alive through jumps and silences, which it was not made for.
fn step_network(network: &mut Network<f64>, input: &mut [f64], output: &mut [f64]) -> Result<()> {
    let (width, power) = (input.len() as f64, dot(input, input) / input.len() as f64);
    // Silence says nothing of the covariance's shape, and would shrink the weights to zero.
    if power < 1e-12 {
        return Ok(());
    }
    input.iter_mut().for_each(|value| *value *= (LOUDEST_INPUT / power).min(1.0).sqrt());
    match (
        network.step(input).map(|white| output.copy_from_slice(white)),
        network.design().cloned(),
    ) {
        (Ok(()), _) if dot(output, output) < LOUDEST_OUTPUT * width => {}
        (Err(NetworkError::Unstable { sample, cause, .. }), Some(Design::ZcaDirect(_))) => {
            let advice = "zca-direct needs steady data of full rank, so use the method covariance";
            return Err(NetworkError::Unstable { sample, cause, advice }.into());
        }
        // The weights have collapsed along a direction that has come back to life: start again.
        (_, Some(design)) => {
            *network = Network::new(design, network.layout())?;
            output.copy_from_slice(network.step(input)?);
        }
        (result, None) => result?,
    }
    Ok(())
}

impl Covariance {
    fn whiten<T: Real>(&self, intake: &Intake<T>, centred: &Matrix<f64>, white: &mut Matrix<f64>) {
        matmul(
            white.view_mut(),
            Accum::Replace,
            centred.view(),
            self.whitening.view(),
            1.0,
            Par::Seq,
        );
        for (row, totals) in intake.moments.history.iter().enumerate() {
            // The length that it would have if the covariance included it. This bounds the output
            // early on, and after a jump.
            let output = white.row_mut(row);
            let shrink = (1.0 + dot(output, output) / totals.weight).sqrt().recip();
            output
                .iter_mut()
                .for_each(|value| *value = if shrink > 0.0 { *value * shrink } else { 0.0 });
        }
    }

    fn learn<T: Real>(&mut self, intake: &Intake<T>, centred: &mut Matrix<f64>) -> Result<()> {
        let keep = intake.settings.keep();
        if keep < 1.0 {
            let mut weight = 1.0_f64;
            for row in (0..centred.rows()).rev() {
                centred.row_mut(row).iter_mut().for_each(|value| *value *= weight.sqrt());
                weight *= keep;
            }
            self.scatter.scale(weight);
        }
        let (rows, full) = (centred.view(), BlockStructure::Rectangular);
        triangular::matmul(
            self.scatter.view_mut(),
            BlockStructure::TriangularLower,
            Accum::Add,
            rows.transpose(),
            full,
            rows,
            full,
            1.0,
            Par::Seq,
        );
        if intake.moments.totals.samples == self.next_refresh {
            self.refresh(intake)
        } else {
            Ok(())
        }
    }

    /// An O(n³) refresh at most once in n/2 rows, after the first n, keeps the cost O(n²) a row.
    pub fn refresh<T: Real>(&mut self, intake: &Intake<T>) -> Result<()> {
        let (totals, width) = (intake.moments.totals, self.scatter.rows() as u64);
        let interval =
            (totals.weight as u64 / 8).min(256 + 16 * width).max(totals.samples.min(width / 2));
        self.next_refresh = totals.samples + interval.max(1);
        for i in 0..self.scatter.rows() {
            self.scatter
                .row_mut(i)
                .iter_mut()
                .filter(|value| value.abs() < FAINTEST * 1e-20)
                .for_each(|value| *value = 0.0);
        }
        let (units, axes) = self.spectrum(intake)?;
        let whitening = axes.compose(inverse_root);
        self.whitening = Matrix::from_fn(whitening.nrows(), whitening.ncols(), |i, j| {
            whitening[(i, j)] / units.scale[i]
        });
        Ok(())
    }

    /// The covariance's eigenvalues, with those that are only rounding set to 0.
    pub fn spectrum<T: Real>(&self, intake: &Intake<T>) -> Result<(Units, Axes)> {
        let (width, divisor) = (self.scatter.rows(), intake.moments.totals.divisor());
        let variance = |j: usize| {
            Some(self.scatter[(j, j)] / divisor)
                .filter(|&variance| intake.settings.standardize && variance > FAINTEST)
        };
        let scale: Vec<f64> = (0..width).map(|j| variance(j).map_or(1.0, f64::sqrt)).collect();
        let covariance = Mat::from_fn(width, width, |i, j| {
            self.scatter[(i.max(j), i.min(j))] / divisor / scale[i] / scale[j]
        });
        let units = Units { mean: intake.moments.means(), scale, missing: intake.settings.missing };
        let mut axes = symmetric_eigen(covariance.as_ref())?;
        let resolution = (16.0 * T::epsilon().as_f64().powi(2)).max(16.0 * f64::EPSILON);
        let floor = (resolution * axes.values.iter().sum::<f64>()).max(FAINTEST);
        for (i, value) in axes.values.iter_mut().enumerate() {
            if *value
                <= floor.max(rounding_variance::<T>(axes.vectors.row(i).iter().copied(), &units))
            {
                *value = 0.0;
            }
        }
        Ok((units, axes))
    }
}

/// 1/√variance, or 0 for a direction with none.
pub(super) fn inverse_root(variance: f64) -> f64 {
    if variance > 0.0 { variance.sqrt().recip() } else { 0.0 }
}

/// What each centred column is divided by, so that a network sees unit mean variance.
pub(super) fn network_scales<T: Real>(intake: &Intake<T>) -> impl Iterator<Item = f64> {
    let variances =
        || (0..intake.settings.n_features).map(|column| intake.moments.variance(column));
    let mean = variances().sum::<f64>() / intake.settings.n_features as f64;
    variances()
        .map(move |own| if intake.settings.standardize { own } else { mean })
        .map(|variance| if variance > FAINTEST { variance.sqrt() } else { 1.0 })
}
