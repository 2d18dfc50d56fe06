//! The offline algorithms, which need only the input's covariance C, and their flows.
//!
//! Each replaces `y·xᵀ` in its online rule by `F·C` and `y·yᵀ` by `F·C·Fᵀ`.
//!
//! ```
//! use simmatch_networks::Matrix;
//! use simmatch_networks::offline::{Algorithm, Offline};
//!
//! let covariance = Matrix::from_rows(&[[9.0, 0.0], [0.0, 4.0]]);
//! let mut zca = Offline::new(Algorithm::ZcaDirect, covariance, vec![Matrix::identity(2)])?;
//! for _ in 0..500 {
//!     zca.step(0.1)?;
//! }
//! assert!((zca.weights()[0][(0, 0)] - 3.0).abs() < 1e-9);
//! # Ok::<(), simmatch_networks::NetworkError>(())
//! ```

use simmatch_dynamics::SettleError;
use simmatch_linalg::{FactorError, Mat};

use crate::checks::{is_symmetric, require};
use crate::{NetworkError, ParameterError, Result};

type Matrix = crate::Matrix<f64>;

/// An offline algorithm, with the weights that it takes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Oja (1982), eq. 8. It takes w, 1 by n.
    Oja,
    /// Pehlevan, Sengupta and Chklovskii (2018), algorithm 1. It takes W, k by n, and M, k by k.
    Psp {
        /// τ.
        tau: f64,
    },
    /// Pehlevan, Sengupta and Chklovskii (2018), algorithm 3. It takes W, k by n, and M, k by k.
    Psw {
        /// τ.
        tau: f64,
    },
    /// Lipshutz, Pehlevan and Chklovskii (2023), eq. 4. It takes M, n by n.
    ZcaDirect,
    /// Lipshutz, Pehlevan and Chklovskii (2023), eq. 5. It takes W, n by l.
    ZcaInterneuron,
    /// Lipshutz, Pehlevan and Chklovskii (2023), appendix B.2. It takes A, n by l, and B, l by n.
    ZcaDecoupled {
        /// Whether to clamp the weights at zero after each step.
        nonnegative: bool,
    },
}

/// An offline algorithm under way.
#[derive(Clone, Debug)]
pub struct Offline {
    algorithm: Algorithm,
    covariance: Matrix,
    weights: Vec<Matrix>,
    steps: u64,
    // These follow from the weights, and are kept up to date with them.
    velocity: Vec<Matrix>,
    filter: Matrix,
    cross_covariance: Matrix,
    output_covariance: Matrix,
    scratch: Matrix,
}

impl Offline {
    /// Starts `algorithm` from these weights.
    ///
    /// # Errors
    /// If the weights are not those that the algorithm takes, or give no filter.
    pub fn new(algorithm: Algorithm, covariance: Matrix, weights: Vec<Matrix>) -> Result<Self> {
        let n = covariance.cols();
        let usable = n > 0 && covariance.rows() == n && is_symmetric(n, |i, j| covariance[(i, j)]);
        require(usable, "the covariance", "square, finite and symmetric")?;
        let shapes: Vec<_> = weights.iter().map(Matrix::shape).collect();
        let (k, l) = shapes.first().map_or((1, n), |&(rows, cols)| (rows.max(1), cols.max(n)));
        let expected = match algorithm {
            Algorithm::Oja => vec![(1, n)],
            Algorithm::Psp { tau } | Algorithm::Psw { tau } => {
                ParameterError::positive("tau", tau).map(|()| vec![(k, n), (k, k)])?
            }
            Algorithm::ZcaDirect => vec![(n, n)],
            Algorithm::ZcaInterneuron => vec![(n, l)],
            Algorithm::ZcaDecoupled { .. } => vec![(n, l), (l, n)],
        };
        ParameterError::require(
            shapes == expected,
            "the weights' shapes",
            format_args!("{expected:?}"),
            format_args!("{shapes:?}"),
        )?;
        let [filter, cross_covariance, output_covariance, scratch] = Default::default();
        let velocity = weights.clone();
        let mut offline = Self {
            algorithm,
            covariance,
            weights,
            steps: 0,
            velocity,
            filter,
            cross_covariance,
            output_covariance,
            scratch,
        };
        offline.evaluate().map(|()| offline)
    }

    /// One step of the algorithm at the rate η.
    ///
    /// # Errors
    /// If the weights become singular or blow up.
    pub fn step(&mut self, rate: f64) -> Result<()> {
        ParameterError::nonnegative("the learning rate", rate)?;
        self.weights
            .iter_mut()
            .zip(&self.velocity)
            .for_each(|(weights, velocity)| weights.scale_add(1.0, rate, velocity));
        self.finish_step()
    }

    /// Follows the differential equation, the limit of small steps, for `time`. It takes one
    /// Runge–Kutta step of fourth order, so `time` should be short.
    ///
    /// # Errors
    /// If the weights become singular or blow up.
    pub fn flow(&mut self, time: f64) -> Result<()> {
        ParameterError::nonnegative("the time step", time)?;
        let (start, mut end) = (self.weights.clone(), self.weights.clone());
        for (share, reach) in
            [(1.0 / 6.0, 0.5), (1.0 / 3.0, 0.5), (1.0 / 3.0, 1.0), (1.0 / 6.0, 0.0)]
        {
            for (i, velocity) in self.velocity.iter().enumerate() {
                end[i].scale_add(1.0, share * time, velocity);
                self.weights[i].assign(&start[i]);
                self.weights[i].scale_add(1.0, reach * time, velocity);
            }
            self.evaluate()?;
        }
        self.weights = end;
        self.finish_step()
    }

    /// The weights, in the order given.
    pub fn weights(&self) -> &[Matrix] {
        &self.weights
    }

    /// The rate of change of each of the weights.
    pub fn velocity(&self) -> &[Matrix] {
        &self.velocity
    }

    /// F, with `y = F·x`.
    pub fn filter(&self) -> &Matrix {
        &self.filter
    }

    /// `F·C·Fᵀ`.
    pub fn output_covariance(&self) -> &Matrix {
        &self.output_covariance
    }

    /// The largest real part among the eigenvalues of the flow's Jacobian, by central differences.
    /// A fixed point is linearly stable if this is not above zero.
    ///
    /// # Errors
    /// If the flow is not defined near these weights.
    pub fn growth_rate(&self) -> Result<f64> {
        const NUDGE: f64 = 1e-5;
        let mut columns = Vec::new();
        for (which, weights) in self.weights.iter().enumerate() {
            for (i, j) in (0..weights.rows()).flat_map(|i| (0..weights.cols()).map(move |j| (i, j)))
            {
                let velocity_at = |nudge: f64| -> Result<Vec<f64>> {
                    let mut moved = self.clone();
                    moved.weights[which][(i, j)] += nudge;
                    moved
                        .evaluate()
                        .map(|()| moved.velocity.iter().flat_map(Matrix::to_vec).collect())
                };
                columns.push((velocity_at(NUDGE)?, velocity_at(-NUDGE)?));
            }
        }
        let jacobian = Mat::from_fn(columns.len(), columns.len(), |i, j| {
            (columns[j].0[i] - columns[j].1[i]) / (2.0 * NUDGE)
        });
        let values = jacobian.eigenvalues().map_err(|_| FactorError::NoConvergence)?;
        Ok(values.iter().fold(f64::NEG_INFINITY, |largest, value| largest.max(value.re)))
    }

    fn finish_step(&mut self) -> Result<()> {
        if self.algorithm == (Algorithm::ZcaDecoupled { nonnegative: true }) {
            self.weights.iter_mut().for_each(Matrix::clamp_at_zero);
        }
        self.steps += 1;
        self.evaluate()
    }

    fn evaluate(&mut self) -> Result<()> {
        let failure = |sample, cause| NetworkError::Unstable {
            sample,
            cause,
            advice: "lower the rate or tau",
        };
        self.find_filter().map_err(|_| failure(self.steps, SettleError::Singular))?;
        self.cross_covariance.assign_product(&self.filter, &self.covariance);
        self.scratch.assign_transposed(&self.filter);
        self.output_covariance.assign_product(&self.cross_covariance, &self.scratch);
        self.output_covariance.mirror_lower();
        self.find_velocity();
        if self.output_covariance.squared_norm().is_finite() {
            Ok(())
        } else {
            Err(failure(self.steps, SettleError::Diverged))
        }
    }

    fn find_filter(&mut self) -> Result<(), FactorError> {
        let (weights, system) = (&self.weights, &mut self.scratch);
        match self.algorithm {
            Algorithm::Oja => {
                self.filter.assign(&weights[0]);
                return Ok(());
            }
            Algorithm::Psp { .. } | Algorithm::Psw { .. } => {
                self.filter.assign(&weights[0]);
                system.assign(&weights[1]);
                return system.solve(&mut self.filter);
            }
            Algorithm::ZcaDirect => system.assign(&weights[0]),
            Algorithm::ZcaInterneuron => {
                self.filter.assign_transposed(&weights[0]);
                system.assign_product(&weights[0], &self.filter);
            }
            Algorithm::ZcaDecoupled { .. } => system.assign_product(&weights[0], &weights[1]),
        }
        self.filter.reset(system.rows(), system.rows());
        self.filter.add_to_diagonal(1.0);
        system.solve(&mut self.filter)
    }

    fn find_velocity(&mut self) {
        let (weights, velocity, outputs) =
            (&self.weights, &mut self.velocity, &self.output_covariance);
        match self.algorithm {
            Algorithm::Oja => {
                velocity[0].assign(&self.cross_covariance);
                velocity[0].scale_add(1.0, -outputs[(0, 0)], &weights[0]);
            }
            Algorithm::Psp { tau } | Algorithm::Psw { tau } => {
                velocity[0].assign(&self.cross_covariance);
                velocity[0].scale_add(2.0, -2.0, &weights[0]);
                velocity[1].assign(outputs);
                match self.algorithm {
                    Algorithm::Psp { .. } => velocity[1].scale_add(1.0, -1.0, &weights[1]),
                    _ => velocity[1].add_to_diagonal(-1.0),
                }
                velocity[1].scale(tau.recip());
            }
            Algorithm::ZcaDirect => {
                velocity[0].assign(outputs);
                velocity[0].add_to_diagonal(-1.0);
            }
            Algorithm::ZcaInterneuron => {
                velocity[0].assign_product(outputs, &weights[0]);
                velocity[0].scale_add(1.0, -1.0, &weights[0]);
            }
            Algorithm::ZcaDecoupled { .. } => {
                self.scratch.assign_product(&weights[1], outputs);
                velocity[0].assign_transposed(&self.scratch);
                velocity[1].assign(&self.scratch);
                velocity
                    .iter_mut()
                    .zip(weights)
                    .for_each(|(velocity, weights)| velocity.scale_add(1.0, -1.0, weights));
            }
        }
    }
}
