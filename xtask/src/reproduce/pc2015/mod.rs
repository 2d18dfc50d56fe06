//! Pehlevan and Chklovskii (2015).

mod dropout;
mod online;
mod optima;
mod silent;

use anyhow::Result;
use simmatch::Matrix;
use simmatch::data::{Gaussian, Random, Stream};
use simmatch::linalg::Mat;
use simmatch::networks::optimum::Response;
use simmatch::networks::{
    AdaptivePca, AdaptiveWhitening, Cmds, Design, Layout, Method, Network, Recurrent, Schedule,
};
use simmatch::plasticity::Hebb;

use super::fallback::{Fallbacks, settle_by};
use super::{Context, Experiment, Fault, Paper};

pub const PAPER: Paper = Paper {
    key: "pehlevan-chklovskii-2015",
    short: "PC15",
    citation: "Pehlevan and Chklovskii (2015): Optimization theory of Hebbian/anti-Hebbian networks for PCA and whitening",
    experiments: &[
        Experiment { title: "Figure 1: the offline optima", run: optima::run },
        Experiment { title: "Figure 2: the three online networks", run: online::run },
        Experiment { title: "Figure 3: neurons drop out", run: dropout::dropout },
        Experiment { title: "Section V: silent neurons of the PCA network", run: silent::run },
        Experiment { title: "Section VI: decorrelated interneurons", run: dropout::interneurons },
    ],
};

const INPUTS: usize = 64;
const NEURONS: usize = 10;
const SIGNAL: [f64; 4] = [7.0, 6.0, 5.0, 4.0];
const ALPHA: f64 = 1.0;
const BETA: f64 = 2.0;
const RUNS: usize = 20;
const SAMPLES: f64 = 1e4;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Pca,
    AdaptivePca,
    Whitening,
}

impl Kind {
    const ALL: [Self; 3] = [Self::Pca, Self::AdaptivePca, Self::Whitening];

    fn name(self) -> &'static str {
        ["cmds", "adaptive-pca", "adaptive-whitening"][self as usize]
    }

    fn response(self) -> Response {
        [
            Response::Identity,
            Response::HardThreshold { alpha: ALPHA },
            Response::Equalized { alpha: ALPHA, beta: BETA },
        ][self as usize]
    }
}

fn source(random: &mut Random) -> Result<Gaussian> {
    let noise: Vec<f64> = (SIGNAL.len()..INPUTS).map(|_| random.uniform(0.0, 0.5)).collect();
    Ok(Gaussian::new(&[&SIGNAL[..], &noise].concat(), random)?)
}

/// A network that settles by weighted Jacobi, with the sums of its activities' outer products.
struct Trial {
    network: Network<f64>,
    fallbacks: Fallbacks,
    outputs: Matrix<f64>,
    interneurons: Matrix<f64>,
}

impl Trial {
    fn new(context: &Context, kind: Kind, gamma: f64, rho: f64, seed: u64) -> Result<Self> {
        let (gamma, rho) = context.unless(
            Fault::NoDecorrelation,
            (0.0, 0.0),
            (context.unless(Fault::AlwaysDecorrelating, 1.0, gamma), rho),
        );
        let rate = Schedule::Activity {
            initial: context.unless(Fault::SlowLearning, 1e9, 100.0),
            beta: 1.0,
        };
        let design: Design = match kind {
            Kind::Pca => Cmds { rate, gamma }.into(),
            Kind::AdaptivePca => AdaptivePca { rate, alpha: ALPHA, gamma, rho }.into(),
            Kind::Whitening => {
                AdaptiveWhitening { rate, alpha: ALPHA, beta: BETA, gamma, rho }.into()
            }
        };
        let (layout, leaky) =
            (Layout::new(INPUTS, NEURONS).seed(seed), Hebb { leak: 0.1, ..Hebb::OJA });
        let mut network = match context.has(Fault::Leak) {
            true => Network::with_recurrent_rules(
                Recurrent::new(leaky, leaky.with_gain(1.0 + gamma)),
                layout,
            )?,
            false => Network::new(design, layout)?,
        };
        let fallbacks = settle_by(&mut network, Method::WeightedJacobi { step: 0.1 })?;
        let count = network.interneuron_activity().len();
        Ok(Self {
            network,
            fallbacks,
            outputs: Matrix::zeros(NEURONS, NEURONS),
            interneurons: Matrix::zeros(count, count),
        })
    }

    fn advance(&mut self, stream: &mut impl Stream, count: usize) -> Result<()> {
        for row in stream.rows::<f64>(count).chunks(INPUTS) {
            self.network.step(row)?;
            let (y, z) = (self.network.activity(), self.network.interneuron_activity());
            self.outputs.update_rows(y, |i| (1.0, y[i]));
            self.interneurons.update_rows(z, |i| (1.0, z[i]));
        }
        Ok(())
    }

    fn covariance(&self, sums: &Matrix<f64>) -> Mat<f64> {
        sums.to_mat() / self.network.samples_seen() as f64
    }

    /// The norm of each neuron's feedforward weights.
    fn weight_norms(&self) -> Result<Vec<f64>> {
        Ok(self.network.weight("feedforward")?.view().row_iter().map(|row| row.norm_l2()).collect())
    }
}
