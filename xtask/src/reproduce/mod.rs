//! `cargo xtask reproduce`: runs the papers' experiments, checks their claims and writes a report.

mod context;
mod fallback;
mod findings;
mod lpc2023;
mod oja1982;
mod pc2015;
mod phc2015;
mod psc2018;
mod report;
mod runs;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser};
use indicatif::{ProgressBar, ProgressStyle};

use self::context::{Context, Fault};
use self::findings::{Claim, Findings};
use self::runs::Runs;

struct Paper {
    /// Its name on the command line and in results.json.
    key: &'static str,
    short: &'static str,
    citation: &'static str,
    experiments: &'static [Experiment],
}

struct Experiment {
    title: &'static str,
    run: fn(&Context) -> Result<Findings>,
}

const PAPERS: [Paper; 5] =
    [oja1982::PAPER, phc2015::PAPER, pc2015::PAPER, psc2018::PAPER, lpc2023::PAPER];

#[derive(clap::Args)]
pub struct Args {
    /// One paper [default: all five]
    #[arg(ignore_case = true, value_parser = PossibleValuesParser::new(PAPERS.map(|paper| PossibleValue::new(paper.key).alias(paper.short))))]
    paper: Option<String>,
    /// The seed of every random choice
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Where to write the report, figures and curves [default: target/reproduce]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    let chosen = |paper: &&Paper| {
        args.paper.as_ref().is_none_or(|name| {
            [paper.key, paper.short].iter().any(|own| own.eq_ignore_ascii_case(name))
        })
    };
    let out = args.out.clone().unwrap_or_else(|| crate::root().join("target/reproduce"));
    anyhow::Context::with_context(std::fs::create_dir_all(&out), || {
        format!("cannot create {}", out.display())
    })?;
    let (started, total) = (
        Instant::now(),
        PAPERS.iter().filter(chosen).map(|paper| paper.experiments.len()).sum::<usize>(),
    );
    let (mut results, mut number) = (Vec::new(), 0);
    for paper in PAPERS.iter().filter(chosen) {
        let mut all = Vec::new();
        for experiment in paper.experiments {
            number += 1;
            eprintln!(
                "[{number:>2}/{total}] {:>3} s  {}: {}",
                started.elapsed().as_secs(),
                paper.key,
                experiment.title
            );
            let bar = ProgressBar::new(0)
                .with_style(ProgressStyle::with_template("{bar:40} {pos}/{len} runs")?);
            // An experiment that breaks down has failed, and the others still run.
            all.push(
                (experiment.run)(&Context::new(args.seed, bar.clone()))
                    .unwrap_or_else(|error| Findings::breakdown(&error)),
            );
            bar.finish_and_clear();
        }
        results.push((paper, all));
    }
    report::write(&out, args.seed, &results)?;
    print!("{}", report::table(&results));
    let claims = || results.iter().flat_map(|(_, all)| all).flat_map(|findings| &findings.claims);
    let (count, failed) = (claims().count(), claims().filter(|claim| !claim.pass).count());
    println!(
        "\n{} of {count} claims hold, in {:.0?}. The report is {}",
        count - failed,
        started.elapsed(),
        out.join("report.html").display()
    );
    ensure!(failed == 0, "{failed} of the claims failed");
    Ok(())
}
