//! Pehlevan, Hu and Chklovskii (2015).

mod comparison;
mod theorems;
mod tracking;

use anyhow::Result;
use simmatch::data::{Gaussian, Random};
use simmatch::networks::{Cmds, Layout, Network, Recurrent, Schedule};
use simmatch::plasticity::Hebb;

use super::{Context, Experiment, Fault, Paper};

pub const PAPER: Paper = Paper {
    key: "pehlevan-hu-chklovskii-2015",
    short: "PHC15",
    citation: "Pehlevan, Hu and Chklovskii (2015): A Hebbian/anti-Hebbian neural network for linear subspace learning",
    experiments: &[
        Experiment { title: "Figure 2: against APEX and Földiák", run: comparison::run },
        Experiment { title: "Figure 3: tracking a change", run: tracking::run },
        Experiment { title: "Theorems 1 to 3 and appendix A.5", run: theorems::run },
    ],
};

const INPUTS: usize = 64;
const OUTPUTS: usize = 4;
const RUNS: usize = 40;

/// The top four eigenvalues hold 0.54 of the power of the other sixty.
fn source(random: &mut Random) -> Result<Gaussian> {
    let (top, rest) = (
        [5.0, 4.0, 3.0, 2.0],
        (OUTPUTS..INPUTS).map(|_| random.uniform(0.0, 1.0)).collect::<Vec<_>>(),
    );
    let scale = top.iter().sum::<f64>() / 0.54 / rest.iter().sum::<f64>();
    Ok(Gaussian::new(
        &top.into_iter().chain(rest.iter().map(|value| value * scale)).collect::<Vec<_>>(),
        random,
    )?)
}

fn cmds(context: &Context, rate: Schedule, layout: Layout) -> Result<Network<f64>> {
    Ok(match context.has(Fault::NoLateralLearning) {
        true => Network::with_recurrent_rules(
            Recurrent::new(Hebb::OJA, Hebb::PLAIN.faster(0.0)).rate(rate),
            layout,
        )?,
        false => Network::new(Cmds { rate, gamma: 0.0 }, layout)?,
    })
}
