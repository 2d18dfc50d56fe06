//! Every way to fit a `Pca`, against exact PCA. They share one program because each is slow to build.

#[path = "../common/mod.rs"]
mod common;
mod exact;
mod gaps;
mod hard_inputs;
mod preparation;
mod relay;
mod residual;
mod sparse;
mod way;
