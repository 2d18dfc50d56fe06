//! Measurements that have to be made from Rust. Each call takes one turn and prints JSON.

use std::hint::black_box;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::Result;
use serde_json::json;
use simmatch::data::{Gaussian, Random, Stream};
use simmatch::linalg::faer::linalg::matmul::matmul;
use simmatch::linalg::faer::{Accum, Par};
use simmatch::networks::{Layout, Network, Psp};
use simmatch_io::{Batch, Options, Reader};

#[derive(clap::Subcommand)]
pub enum Measurement {
    /// The block path of `psp`, and faer's large square product, in GFLOP/s
    Block { inputs: usize, neurons: usize },
    /// The latency of `psp`'s per-sample step
    Step { inputs: usize, neurons: usize },
    /// The time to read a file
    Read { path: PathBuf },
    /// Not a measurement: draws the chart of the results in a folder
    Chart { folder: PathBuf },
}

pub fn run(measurement: &Measurement) -> Result<()> {
    let random = &mut Random::new(0);
    let mut set_up =
        |inputs: usize, neurons: usize, count: usize| -> Result<(Network<f64>, Vec<f64>)> {
            let rows = Gaussian::spiked(inputs, &vec![2.0; neurons], 0.01, random)?.rows(count);
            Ok((Network::new(Psp::default(), Layout::new(inputs, neurons))?, rows))
        };
    let result = match *measurement {
        Measurement::Block { inputs, neurons } => {
            const ROWS: usize = 4096;
            const SIDE: usize = 2048;
            let ((mut network, rows), mut outputs) =
                (set_up(inputs, neurons, ROWS)?, vec![0.0; ROWS * neurons]);
            let square = random.normal_matrix(SIDE, SIDE, 1.0);
            let mut product = square.clone();
            let mut turn = || -> Result<[f64; 2]> {
                let block =
                    seconds(|| (0..4).try_for_each(|_| Ok(network.run(&rows, &mut outputs)?)))?
                        / 4.0;
                let large = seconds(|| {
                    matmul(&mut product, Accum::Replace, &square, &square, 1.0, Par::Seq);
                    Ok(())
                })?;
                Ok([
                    (4 * inputs * neurons * ROWS) as f64 / block / 1e9,
                    (2 * SIDE.pow(3)) as f64 / large / 1e9,
                ])
            };
            // The first turn warms both up.
            let [block, large] = turn().and_then(|_| turn())?;
            json!({ "block": block, "matmul": large, "instruction_set": simmatch::linalg::instruction_set() })
        }
        Measurement::Step { inputs, neurons } => {
            let (mut network, rows) = set_up(inputs, neurons, 1000)?;
            let step =
                |row| seconds(|| Ok(network.step(row).map(|output| _ = black_box(output))?));
            let mut latencies =
                rows.chunks(inputs).cycle().take(100_000).map(step).collect::<Result<Vec<_>>>()?;
            latencies.sort_by(f64::total_cmp);
            json!({ "median": latencies[50_000], "tail": latencies[99_900] })
        }
        Measurement::Read { ref path } => json!({ "seconds": seconds(|| {
            let (mut reader, mut batch) = (Reader::open(path, &Options::default())?, Batch::<f64>::default());
            while reader.read(black_box(&mut batch))? {}
            Ok(())
        })? }),
        Measurement::Chart { ref folder } => super::chart::draw(folder).map(|()| json!({}))?,
    };
    println!("{result}");
    Ok(())
}

fn seconds(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let started = Instant::now();
    work().map(|()| started.elapsed().as_secs_f64())
}
