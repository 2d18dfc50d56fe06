//! The criterion benchmarks are in `benches/`. Run them with `cargo bench`.
