//! The eigenpairs of rows that can be read more than once, to a chosen tolerance.
//!
//! One reading of all the rows is a *pass*. The caller makes the passes, so the rows can be
//! anywhere: in memory, in a file or on a cluster.
//!
//! The first pass goes to a [`FirstPass`], which makes a [`Plan`] from the first rows. Its result
//! goes to [`solve`], which asks for further passes, each as a [`Task`]. An [`Accumulator`] does a
//! task on some of the rows, and the [`Sums`] of all the accumulators are then merged.

mod accumulator;
mod accuracy;
mod block_product;
mod compat;
mod costs;
mod driver;
mod first_pass;
mod gram;
mod passes;
mod plan;
mod problem;
mod spreads;
mod stored;
mod summing;
mod task;
mod tiles;

pub use accumulator::Accumulator;
#[allow(deprecated)]
pub use compat::Sweep;
pub use driver::{Solution, solve, solve_by_gram};
pub use first_pass::{FirstPass, Start};
pub use plan::{Method, Plan, Profile, RowAccess};
pub use problem::Problem;
pub use task::{Sums, Task};
