//! Lipshutz, Pehlevan and Chklovskii (2023).

mod convergence;
mod decoupled;
mod online;
mod propositions;

use anyhow::Result;
use simmatch::Matrix;
use simmatch::data::Random;
use simmatch::linalg::Mat;
use simmatch::linalg::dense::Axes;
use simmatch::networks::offline::{Algorithm, Offline};

use super::{Context, Experiment, Fault, Paper};

pub const PAPER: Paper = Paper {
    key: "lipshutz-pehlevan-chklovskii-2023",
    short: "LPC23",
    citation: "Lipshutz, Pehlevan and Chklovskii (2023): Interneurons accelerate learning dynamics in recurrent neural networks for statistical adaptation",
    experiments: &[
        Experiment { title: "Figures 2 and 3: convergence time", run: convergence::run },
        Experiment { title: "Propositions 1 and 2", run: propositions::run },
        Experiment { title: "Figure 4: a switching distribution", run: online::switching },
        Experiment { title: "Figure 5: principal subspace learning", run: online::subspace },
        Experiment {
            title: "Figure 6 and appendix B.1: decoupled and nonnegative weights",
            run: decoupled::run,
        },
    ],
};

const SPECTRUM: [f64; 5] = [24.01, 16.42, 10.45, 6.59, 3.28];
const INTERNEURONS: usize = 10;
const RUNS: usize = 10;
/// The offline step.
const RATE: f64 = 1e-3;
/// A whitening error below this counts as converged.
const CONVERGED: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Direct,
    Interneurons,
}

impl Kind {
    const BOTH: [Self; 2] = [Self::Direct, Self::Interneurons];

    fn label(self) -> &'static str {
        if self == Self::Direct { "Direct" } else { "Interneurons" }
    }

    fn is_direct(self, context: &Context) -> bool {
        (self == Self::Direct) != context.has(Fault::Swapped)
    }

    /// The name and value of this network's weights, given the interneurons' W.
    fn weights(self, context: &Context, start: &Mat<f64>) -> (&'static str, Matrix<f64>) {
        match self.is_direct(context) {
            true => ("lateral", Matrix::from_view((start * start.transpose()).as_ref())),
            false => ("from_interneurons", Matrix::from_view(start.as_ref())),
        }
    }

    fn offline(self, context: &Context, axes: &Axes, start: &Mat<f64>) -> Result<Offline> {
        let algorithm =
            if self.is_direct(context) { Algorithm::ZcaDirect } else { Algorithm::ZcaInterneuron };
        Ok(Offline::new(
            algorithm,
            Matrix::from_view(axes.compose(|value| value).as_ref()),
            vec![self.weights(context, start).1],
        )?)
    }
}

fn input_axes(context: &Context) -> Result<Axes> {
    Ok(Axes {
        values: SPECTRUM.to_vec(),
        vectors: context.random().haar(SPECTRUM.len(), SPECTRUM.len())?,
    })
}

/// `Q·diag(singular_values)·Pᵀ`, where Q has the rows of `basis` as columns and P is random.
fn start(
    basis: &Mat<f64>,
    singular_values: &[f64],
    interneurons: usize,
    random: &mut Random,
) -> Result<Mat<f64>> {
    let right = random.haar(singular_values.len(), interneurons)?;
    Ok(basis.transpose()
        * Mat::from_fn(singular_values.len(), interneurons, |i, j| {
            singular_values[i] * right[(i, j)]
        }))
}

/// The paper's start of size α, along the input's eigenvectors if `spectral`.
fn scaled_start(axes: &Axes, alpha: f64, spectral: bool, random: &mut Random) -> Result<Mat<f64>> {
    let basis = if spectral {
        axes.vectors.clone()
    } else {
        random.haar(SPECTRUM.len(), SPECTRUM.len())?
    };
    start(
        &basis,
        &[5.0, 4.0, 3.0, 2.0, 1.0].map(|value| value * alpha.sqrt()),
        INTERNEURONS,
        random,
    )
}

/// M, or `W·Wᵀ`.
fn lateral(offline: &Offline) -> Mat<f64> {
    let weights = offline.weights()[0].to_mat();
    if weights.nrows() == weights.ncols() { weights } else { &weights * weights.transpose() }
}
