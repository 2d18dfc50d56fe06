//! Every check can fail: for each claim, some fault in a rule or a setting makes it do so.

use indicatif::ProgressBar;

use super::Fault::*;
use super::{Claim, Context, Fault, PAPERS};

/// Each fault must fail every claim that has one of its phrases, and no claim may be left over. To
/// keep this quick the runs are few, so each claim is also shown to hold on those same runs.
fn check(paper: usize, experiment: usize, most_runs: usize, faults: &[(Fault, &[&str])]) {
    let claims = |fault| -> Vec<Claim> {
        let mut context = Context::new(0, ProgressBar::hidden());
        (context.fault, context.most_runs) = (fault, most_runs);
        (PAPERS[paper].experiments[experiment].run)(&context).unwrap().claims
    };
    let mut unbroken = claims(None);
    let mut wrong: Vec<String> = unbroken
        .iter()
        .filter(|claim| !claim.pass)
        .map(|claim| format!("no fault: {} = {}", claim.text, claim.measured))
        .collect();
    for &(fault, phrases) in faults {
        let aimed_at = |claim: &Claim| phrases.iter().any(|phrase| claim.text.contains(phrase));
        let survivors =
            claims(Some(fault)).into_iter().filter(|claim| aimed_at(claim) && claim.pass);
        wrong.extend(
            survivors.map(|claim| format!("{fault:?}: {} = {}", claim.text, claim.measured)),
        );
        unbroken.retain(|claim| !aimed_at(claim));
    }
    wrong.extend(unbroken.iter().map(|claim| format!("never broken: {}", claim.text)));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

const ALL: &[&str] = &[""];

macro_rules! faults {
    ($($(#[$attribute:meta])* $name:ident($paper:literal, $experiment:literal, $runs:literal): $faults:expr;)*) => {
        $(#[test]
        $(#[$attribute])*
        fn $name() {
            check($paper, $experiment, $runs, &$faults);
        })*

        #[test]
        fn every_experiment_is_covered() {
            let all = PAPERS.iter().enumerate().flat_map(|(i, paper)| (0..paper.experiments.len()).map(move |j| (i, j)));
            assert!(all.eq([$(($paper, $experiment)),*]));
        }
    };
}

faults! {
    oja_convergence(0, 0, 20): [(SlowLearning, &["eigenvector"]), (NoDecay, &["norm"])];
    oja_expansion(0, 1, 20): [(NoDecay, ALL)];
    oja_flow(0, 2, 20): [(OtherData, ALL)];
    oja_matched_filter(0, 3, 20): [(SlowLearning, ALL)];
    cmds_against_its_rivals(1, 0, 16): [(NoLateralLearning, ALL)];
    cmds_tracking(1, 1, 16): [(NoForgetting, ALL)];
    cmds_theorems(1, 2, 1): [(NoLateralLearning, &["orthonormal", "principal subspace", "rotate"]), (OtherData, &["commutes"]), (LooseSolver, &["Jacobi"])];
    offline_optima(2, 0, 300): [(OtherData, ALL)];
    #[ignore = "slow"]
    decorrelation(2, 1, 10): [
        (NoDecorrelation, &["slows", "decorrelates", "does more", "reference"]),
        (AlwaysDecorrelating, &["random projection"]),
        (SlowLearning, &["reach the optimum", "principal subspace", "as printed"]),
    ];
    dropout(2, 2, 3): [(NoDecorrelation, &["drop out", "decay"]), (AlwaysDecorrelating, &["stay"])];
    silent_neurons(2, 3, 3): [(NoDecorrelation, &["silent:", "rates", "wakes"]), (Leak, &["weights"])];
    decorrelated_interneurons(2, 4, 2): [(NoDecorrelation, ALL)];
    bounds_on_tau(3, 0, 1): [(TauPastBound, &["Jacobian"]), (Swapped, &["other eigenvectors"])];
    #[ignore = "slow"]
    both_sides_of_the_bound(3, 1, 5): [(TauPastBound, &["dies out", "it converges", "does too"]), (TauWithinBound, &["grows", "neither", "not yet"])];
    oscillation(3, 2, 1): [(TauWithinBound, ALL)];
    psp_against_baselines(3, 3, 10): [(TauPastBound, ALL)];
    fractional_exponents(3, 4, 1): [(SlowLearning, ALL)];
    #[ignore = "slow"]
    convergence_time(4, 0, 2): [(Swapped, &["time is", "reference"]), (OtherData, &["other starts"])];
    propositions(4, 1, 3): [(SlowLearning, &["below", "Interneurons"]), (Swapped, &["above"])];
    switching(4, 2, 10): [(Swapped, ALL)];
    whitened_oja(4, 3, 4): [(Swapped, &["ζ/10"]), (SlowLearning, &["both"])];
    decoupled_weights(4, 4, 10): [(WrongClamping, &["free weights", "in part"]), (SlowLearning, &["as fast"])];
}
