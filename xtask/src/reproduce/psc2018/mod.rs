//! Pehlevan, Sengupta and Chklovskii (2018).

mod baselines;
mod fractional;
mod stability;
mod timescales;

use anyhow::Result;
use simmatch::Matrix;
use simmatch::data::Random;
use simmatch::linalg::Mat;
use simmatch::linalg::dense::{Axes, symmetric_eigen};
use simmatch::metrics::subspace_error;
use simmatch::networks::offline::{Algorithm, Offline};
use simmatch::networks::{Design, Psp, Psw, Schedule};

use super::{Context, Experiment, Fault, Paper};

pub const PAPER: Paper = Paper {
    key: "pehlevan-sengupta-chklovskii-2018",
    short: "PSC18",
    citation: "Pehlevan, Sengupta and Chklovskii (2018): Why do similarity matching objectives lead to Hebbian/anti-Hebbian networks?",
    experiments: &[
        Experiment { title: "Theorems 1 and 2: the bounds on τ", run: stability::bounds },
        Experiment { title: "Figures 2 and 4: both sides of the bound", run: timescales::run },
        Experiment { title: "Figure 3: past the bound", run: stability::oscillation },
        Experiment { title: "Figure 5: against the subspace network and GHA", run: baselines::run },
        Experiment { title: "Section 5: fractional exponents", run: fractional::run },
    ],
};

const INPUTS: usize = 10;
const OUTPUTS: usize = 3;
const SIGNAL: [f64; OUTPUTS] = [3.0, 2.0, 1.0];
const COLUMNS: usize = 2000;
const RUNS: usize = 10;

#[derive(Clone, Copy, PartialEq)]
enum Goal {
    Psp,
    Psw,
}

impl Goal {
    const BOTH: [Self; 2] = [Self::Psp, Self::Psw];

    fn name(self) -> &'static str {
        if self == Self::Psp { "psp" } else { "psw" }
    }

    fn bound(self, eigenvalues: &[f64]) -> Result<f64> {
        use simmatch::networks::stability::{psp_bound, psw_bound};
        Ok(if self == Self::Psp { psp_bound(eigenvalues) } else { psw_bound(eigenvalues) }?)
    }

    fn design(self, context: &Context, rate: Schedule, tau: f64) -> Design {
        let (tau, autapse_free) = (actual_tau(context, tau), false);
        if self == Self::Psp {
            Psp { rate, tau, autapse_free }.into()
        } else {
            Psw { rate, tau, autapse_free }.into()
        }
    }

    fn offline(
        self,
        context: &Context,
        data: &Data,
        tau: f64,
        weights: [Mat<f64>; 2],
    ) -> Result<Offline> {
        let tau = actual_tau(context, tau);
        let algorithm =
            if self == Self::Psp { Algorithm::Psp { tau } } else { Algorithm::Psw { tau } };
        let matrix = |matrix: &Mat<f64>| Matrix::from_view(matrix.as_ref());
        Ok(Offline::new(algorithm, matrix(&data.covariance), weights.iter().map(matrix).collect())?)
    }

    /// The filter that rests on the chosen eigenvectors.
    fn filter(self, data: &Data, chosen: [usize; OUTPUTS]) -> Mat<f64> {
        let gain =
            |i: usize| if self == Self::Psp { 1.0 } else { data.axes.values[i].sqrt().recip() };
        Mat::from_fn(OUTPUTS, INPUTS, |i, j| gain(chosen[i]) * data.axes.vectors[(chosen[i], j)])
    }

    /// W and M at that filter's fixed point.
    fn fixed_point(self, data: &Data, chosen: [usize; OUTPUTS]) -> [Mat<f64>; 2] {
        let lateral =
            Mat::from_fn(
                OUTPUTS,
                OUTPUTS,
                |i, j| if i == j { data.axes.values[chosen[i]] } else { 0.0 },
            );
        [&lateral * self.filter(data, chosen), lateral]
    }

    fn error(self, data: &Data, filter: &Matrix<f64>) -> Result<f64> {
        Ok(subspace_error(filter.view(), self.filter(data, PRINCIPAL).as_ref())?.sqrt())
    }
}

const PRINCIPAL: [usize; OUTPUTS] = [0, 1, 2];

fn actual_tau(context: &Context, tau: f64) -> f64 {
    tau * context.unless(Fault::TauPastBound, 20.0, context.unless(Fault::TauWithinBound, 0.2, 1.0))
}

/// A fixed set of samples, with its covariance.
struct Data {
    samples: Matrix<f64>,
    covariance: Mat<f64>,
    axes: Axes,
}

impl Data {
    fn new(signal: [f64; OUTPUTS], random: &mut Random) -> Result<Self> {
        let noise: Vec<f64> = (OUTPUTS..INPUTS).map(|_| random.uniform(0.0, 0.1)).collect();
        let singular_values: Vec<f64> = signal
            .map(f64::sqrt)
            .iter()
            .chain(&noise)
            .map(|value| value * (COLUMNS as f64).sqrt())
            .collect();
        let samples = random.with_singular_values(COLUMNS, INPUTS, &singular_values)?;
        let covariance = samples.transpose() * &samples / COLUMNS as f64;
        Ok(Self {
            samples: Matrix::from_view(samples.as_ref()),
            axes: symmetric_eigen(covariance.as_ref())?,
            covariance,
        })
    }

    fn draw(&self, random: &mut Random) -> &[f64] {
        self.samples.row(random.uniform(0.0, COLUMNS as f64) as usize % COLUMNS)
    }
}
