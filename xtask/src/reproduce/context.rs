//! What an experiment is given: randomness, cores, and perhaps a deliberate fault.

use anyhow::Result;
use indicatif::ProgressBar;
use rayon::prelude::*;
use simmatch::data::Random;

pub struct Context {
    seed: u64,
    bar: ProgressBar,
    pub fault: Option<Fault>,
    /// A cap on the number of runs, which only tests lower.
    pub most_runs: usize,
}

/// Something to break on purpose. The tests show with these that every check can fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Oja's rule loses its decay term.
    NoDecay,
    /// Oja's rule gains a steady decay.
    Leak,
    /// Learning all but stops.
    SlowLearning,
    NoLateralLearning,
    /// The algorithm gets another covariance than the one that it is judged on.
    OtherData,
    /// β = 1 throughout.
    NoForgetting,
    /// Iterations stop far too soon.
    LooseSolver,
    /// γ = 0 and ρ = 0 throughout.
    NoDecorrelation,
    /// γ = 1 throughout.
    AlwaysDecorrelating,
    /// τ is 20 times what the experiment takes it for.
    TauPastBound,
    /// τ is a fifth of what the experiment takes it for.
    TauWithinBound,
    /// The networks under comparison trade places.
    Swapped,
    /// Weights are clamped at zero where they should be free, and the reverse.
    WrongClamping,
}

impl Context {
    pub fn new(seed: u64, bar: ProgressBar) -> Self {
        Self { seed, bar, fault: None, most_runs: usize::MAX }
    }

    /// The source for whatever all runs of an experiment share.
    pub fn random(&self) -> Random {
        Random::new(self.seed)
    }

    /// Does `count` runs on all cores. Run i always gets the same source, so settings under
    /// comparison see the same data.
    pub fn runs<R: Send>(
        &self,
        count: usize,
        run: impl Fn(&mut Random) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let sources: Vec<u64> = (1..=count.min(self.most_runs) as u64).collect();
        self.each(&sources, |&index| run(&mut Random::for_run(self.seed, index)))
    }

    /// Does `work` for each item, on all cores.
    pub fn each<I: Sync, R: Send>(
        &self,
        items: &[I],
        work: impl Fn(&I) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.bar.inc_length(items.len() as u64);
        items
            .par_iter()
            .with_max_len(1)
            .map(|item| work(item).inspect(|_| self.bar.inc(1)))
            .collect()
    }

    pub fn has(&self, fault: Fault) -> bool {
        self.fault == Some(fault)
    }

    /// `right`, unless the experiment is to suffer `fault`.
    pub fn unless<V>(&self, fault: Fault, wrong: V, right: V) -> V {
        if self.has(fault) { wrong } else { right }
    }
}
