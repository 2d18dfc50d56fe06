//! The choice of a method, as a plain value.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use simmatch_linalg::ParameterError;

use super::Problem;
use super::costs::Costs;
use crate::Shape;

/// A job of so many flops, some 50 ms, is too short for an iteration to be worth while.
const SHORT_JOB: f64 = 2e9;
/// Below so many flops, `f32` saves nothing that could be measured.
const WORTH_SINGLE: f64 = 1e7;
/// Products in `f32` cannot meet a finer tolerance.
const FINEST_SINGLE_TOLERANCE: f64 = 1e-5;

/// How an exact fit finds the components of rows X with n columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Method {
    /// Sums the n × n matrix XᵀX in one pass. It suits data with few columns, and data that are
    /// slow to read.
    Covariance,
    /// Keeps the rows in memory, and decomposes XXᵀ. It suits data with few rows.
    Gram,
    /// Runs [`Lanczos`](crate::Lanczos) with a pass for each step. It takes O(nk) memory.
    Lanczos,
}

/// What is known of the rows when a plan is made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Profile {
    /// Their number, if it is known.
    pub rows: Option<u64>,
    /// For sparse rows, the share of their values that are stored.
    pub density: Option<f64>,
    /// Whether all the rows can be in memory at once, as the Gram method needs.
    pub access: RowAccess,
    /// The memory that is taken by rows which the method has yet to be given.
    pub(super) buffered_bytes: u64,
}

/// Whether a fit can have all the rows in memory at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowAccess {
    /// They are in memory already: dense, and stored one after another.
    InPlace,
    /// They can be copied as they are read.
    ByCopy,
    /// Only sums over them are available, as when they are spread over a cluster.
    SumsOnly,
}

/// How a [`Problem`] is to be solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// The method that finds the eigenpairs.
    pub method: Method,
    /// The number of vectors in each product of the Lanczos solver. The other methods may use that
    /// solver too, on their stored matrix.
    pub block_size: usize,
    /// Whether the rows are multiplied in single precision, `f32`, and not in `f64`.
    pub is_single: bool,
    /// About how many bytes the method needs, apart from the model that it returns.
    pub memory: u64,
    /// The memory limit, in bytes. Extra threads use what the method leaves of it.
    pub memory_limit: u64,
}

impl Profile {
    /// The profile of rows with these properties.
    pub fn new(rows: Option<u64>, density: Option<f64>, access: RowAccess) -> Self {
        Self { rows, density, access, buffered_bytes: 0 }
    }
}

impl Plan {
    /// A plan with these choices, and with no estimate of its memory.
    pub fn new(method: Method, block_size: usize, is_single: bool) -> Self {
        Self { method, block_size, is_single, memory: 0, memory_limit: 0 }
    }

    /// Chooses how to solve a problem.
    ///
    /// If the problem names a method, the plan uses it, whether or not it [fits](Self::fits).
    /// Otherwise it uses the cheapest method that fits in memory, and Lanczos always counts as
    /// fitting. For up to 256 columns the choice is the covariance, which also keeps the model
    /// exact if it is updated later.
    ///
    /// The choice depends only on the arguments, and not on the number of threads or the limit on
    /// passes.
    pub fn choose(problem: &Problem, profile: Profile) -> Self {
        let costs = Costs::new(problem, profile);
        let cost = |method: Method| match method {
            Method::Covariance if problem.shape.width <= Shape::ALWAYS_NARROW => 0.0,
            Method::Covariance => costs.flops(method),
            Method::Gram if !costs.is_sparse() => costs.flops(method),
            _ => costs.flops(method).max(SHORT_JOB),
        };
        let cheapest = || {
            let possible = Method::ALL.into_iter().filter(|&method| costs.is_possible(method));
            possible.min_by(|&left, &right| cost(left).total_cmp(&cost(right)))
        };
        Self::for_method(problem.method.or_else(cheapest).unwrap_or(Method::Lanczos), &costs)
    }

    /// Whether the method stays within the memory limit.
    pub fn fits(&self) -> bool {
        self.memory <= self.memory_limit
    }

    pub(super) fn for_method(method: Method, costs: &Costs<'_>) -> Self {
        let (problem, flops) = (costs.problem, costs.product_flops(method));
        // Lanczos measures its rounding in every pass, so it can try `f32` on rows of either type.
        let suits_single = match problem.value_bytes == size_of::<f32>() {
            true => flops >= WORTH_SINGLE,
            false => method == Method::Lanczos && problem.fits_in_single && flops >= SHORT_JOB,
        };
        Self {
            method,
            block_size: costs.block_size(),
            is_single: suits_single
                && !problem.needs_double
                && problem.tolerance >= FINEST_SINGLE_TOLERANCE,
            memory: match problem.method {
                Some(_) => costs.needed_bytes(method),
                None => costs.bytes(method) as u64,
            },
            memory_limit: problem.max_memory.unwrap_or(costs.memory_limit() as u64),
        }
    }
}

impl Method {
    const ALL: [Self; 3] = [Self::Covariance, Self::Gram, Self::Lanczos];
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Method {
    type Err = ParameterError;

    /// Reads `covariance`, `gram` or `lanczos`.
    fn from_str(name: &str) -> Result<Self, ParameterError> {
        let found = Self::ALL.into_iter().find(|method| method.to_string() == name);
        found.ok_or_else(|| {
            ParameterError::new("method", "covariance, gram or lanczos", format!("{name:?}"))
        })
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.method)?;
        if self.method == Method::Lanczos {
            write!(formatter, " with blocks of {} vectors", self.block_size)?;
        }
        let precision = if self.is_single { "f32" } else { "f64" };
        let (memory, limit) = (self.memory.div_ceil(1_000_000), self.memory_limit as f64 / 1e6);
        write!(formatter, ", in {precision}, about {memory} MB of the {limit:.0} MB allowed")
    }
}
