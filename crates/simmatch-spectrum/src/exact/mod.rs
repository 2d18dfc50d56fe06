//! The spectrum of rows that can be read again, to a chosen tolerance.
//!
//! The caller makes the passes, so that the rows can be anywhere. It feeds the first to a
//! [`FirstPass`], which picks a method by its cost, and hands that to [`solve`]. Each further pass
//! that `solve` asks for is a [`Task`], whose [`Sums`] add exactly over any parts of the rows.
//!
//! | Method | Passes | Serves |
//! |---|---|---|
//! | The covariance | 1 | narrow rows, and rows that are slow to read |
//! | The Gram matrix | 1 | few rows |
//! | An iteration on that matrix, unformed | 1 | sparse rows, much fewer than their columns |
//! | Block Krylov iteration | several | the rest |

mod accuracy;
mod decompose;
mod filtered;
mod first_pass;
mod gram;
mod iterate;
mod krylov;
mod orthonormal;
mod plan;
mod relay;
mod solver;
mod sparse_gram;
mod sweep;
mod task;

pub use first_pass::{FirstPass, Start};
pub use plan::Problem;
pub use solver::{Solution, solve, solve_by_gram};
pub use sweep::Sweep;
pub use task::{Sums, Task};
