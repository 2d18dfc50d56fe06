//! The `psp` network on its block and fused paths, beside a plain per-sample loop on faer.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use simmatch::data::{Gaussian, Random, Stream};
use simmatch::linalg::faer::linalg::matmul::matmul;
use simmatch::linalg::faer::{Accum, Par};
use simmatch::linalg::{Mat, MatRef};
use simmatch::networks::{Layout, Network, Path, Psp};

const ROWS: usize = 2048;

/// One matrix-vector product and one rank-one update a sample. It settles nothing and decays
/// nothing, so it does less than the network that it is compared with.
fn plain_loop(weights: &mut Mat<f64>, drive: &mut Mat<f64>, rows: &[f64]) {
    for row in rows.chunks(weights.nrows()) {
        let sample = MatRef::from_column_major_slice(row, row.len(), 1);
        matmul(&mut *drive, Accum::Replace, weights.transpose(), sample, 1.0, Par::Seq);
        matmul(&mut *weights, Accum::Add, sample, drive.transpose(), 1e-12, Par::Seq);
    }
}

fn paths(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("psp");
    group.throughput(Throughput::Elements(ROWS as u64)).sample_size(20);
    for (inputs, neurons) in [(784, 32), (4096, 64)] {
        let (random, size) = (&mut Random::new(1), format!("{inputs}x{neurons}"));
        let rows: Vec<f64> =
            Gaussian::spiked(inputs, &vec![2.0; neurons], 0.01, random).unwrap().rows(ROWS);
        // Each neuron's weights are contiguous, which is the faster layout for this loop.
        let (mut weights, mut drive) =
            (random.normal_matrix(inputs, neurons, 0.01), Mat::zeros(neurons, 1));
        group.bench_function(BenchmarkId::new("plain", &size), |bencher| {
            bencher.iter(|| plain_loop(&mut weights, &mut drive, black_box(&rows)));
        });
        for (name, path) in [("fused", Path::PerSample), ("block", Path::Auto)] {
            let mut network = Network::new(Psp::default(), Layout::new(inputs, neurons)).unwrap();
            let mut outputs = vec![0.0; ROWS * neurons];
            network.set_path(path);
            group.bench_function(BenchmarkId::new(name, &size), |bencher| {
                bencher.iter(|| network.run(black_box(&rows), &mut outputs).unwrap());
            });
        }
    }
    group.finish();
}

criterion_group!(benches, paths);
criterion_main!(benches);
