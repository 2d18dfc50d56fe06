//! The metrics, the offline algorithms and the stability bounds.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use simmatch::linalg::Mat;
use simmatch::metrics::{self, objectives};
use simmatch::networks::offline::{self, Algorithm};
use simmatch::networks::stability;

use crate::arrays::{Object, matrix};
use crate::network::to_matrix;
use crate::raise;

/// Python hears Ctrl-C only between stretches of work.
const STEPS_BETWEEN_SIGNALS: usize = 256;

/// The metric of this name, on its matrices and then its numbers.
#[pyfunction]
pub fn metric(
    py: Python<'_>,
    name: &str,
    arrays: Vec<Object<'_>>,
    numbers: Vec<f64>,
) -> PyResult<f64> {
    let to_mat = |array| Ok(to_matrix::<f64>(array)?.to_mat());
    let matrices = arrays.iter().map(to_mat).collect::<PyResult<Vec<Mat<f64>>>>()?;
    let views: Vec<_> = matrices.iter().map(Mat::as_ref).collect();

    let value = py.detach(|| {
        Some(match (name, &views[..], &numbers[..]) {
            ("subspace_error", &[a, b], []) => metrics::subspace_error(a, b),
            ("span_error", &[a, b], []) => metrics::span_error(a, b),
            ("singular_subspace_error", &[a, b], []) => metrics::singular_subspace_error(a, b),
            ("strongest_subspace_error", &[a, b, c], []) => {
                metrics::strongest_subspace_error(a, b, c)
            }
            ("nonorthonormality", &[a], []) => metrics::nonorthonormality(a),
            ("eigenvalue_error", &[a], optimal) => metrics::eigenvalue_error(a, optimal),
            ("decorrelation_error", &[a], []) => metrics::decorrelation_error(a),
            ("whitening_error", &[a], []) => metrics::whitening_error(a),
            ("spectral_whitening_error", &[a], []) => metrics::spectral_whitening_error(a),
            ("square_root_error", &[a, b], []) => metrics::square_root_error(a, b),
            ("missed_variance", &[a, b], []) => metrics::missed_variance(a, b),
            ("strain", &[a, b], []) => objectives::strain(a, b),
            ("source_error", &[a, b], []) => metrics::source_error(a, b),
            ("largest_angle_sine", &[a, b], []) => metrics::largest_angle_sine(a, b),
            ("component_error", &[a, b], []) => metrics::component_error(a, b),
            ("tiling_error", &[a, b], &[alpha]) => metrics::tiling_error(a, b, alpha),
            _ => return None,
        })
    });
    let value = value.ok_or_else(|| PyValueError::new_err(format!("no such metric: {name}")))?;
    value.map_err(|error| PyValueError::new_err(error.to_string()))
}

#[pyfunction]
pub fn psp_bound(eigenvalues: Vec<f64>) -> PyResult<f64> {
    stability::psp_bound(&eigenvalues).map_err(raise)
}

#[pyfunction]
pub fn psw_bound(eigenvalues: Vec<f64>) -> PyResult<f64> {
    stability::psw_bound(&eigenvalues).map_err(raise)
}

#[pyclass(module = "simmatch._native")]
pub struct Offline(offline::Offline);

#[pymethods]
impl Offline {
    #[new]
    fn new(
        name: &str,
        tau: f64,
        nonnegative: bool,
        covariance: &Object<'_>,
        weights: Vec<Object<'_>>,
    ) -> PyResult<Self> {
        let algorithm = match name {
            "oja" => Algorithm::Oja,
            "psp" => Algorithm::Psp { tau },
            "psw" => Algorithm::Psw { tau },
            "zca-direct" => Algorithm::ZcaDirect,
            "zca-interneuron" => Algorithm::ZcaInterneuron,
            "zca-decoupled" => Algorithm::ZcaDecoupled { nonnegative },
            _ => return Err(PyValueError::new_err(format!("{name} has no offline algorithm"))),
        };
        let weights = weights.iter().map(to_matrix).collect::<PyResult<_>>()?;
        offline::Offline::new(algorithm, to_matrix(covariance)?, weights).map(Self).map_err(raise)
    }

    /// Takes `count` steps of the algorithm or of its flow: all of them, or none.
    fn advance(&mut self, py: Python<'_>, is_flow: bool, size: f64, count: usize) -> PyResult<()> {
        let step = if is_flow { offline::Offline::flow } else { offline::Offline::step };
        let mut advanced = self.0.clone();
        for done in (0..count).step_by(STEPS_BETWEEN_SIGNALS) {
            let mut steps = 0..STEPS_BETWEEN_SIGNALS.min(count - done);
            py.detach(|| steps.try_for_each(|_| step(&mut advanced, size))).map_err(raise)?;
            py.check_signals()?;
        }
        self.0 = advanced;
        Ok(())
    }

    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Vec<Object<'py>>> {
        self.0.weights().iter().map(|weights| matrix(py, weights)).collect()
    }

    fn filter<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        matrix(py, self.0.filter())
    }

    fn output_covariance<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        matrix(py, self.0.output_covariance())
    }

    fn growth_rate(&self, py: Python<'_>) -> PyResult<f64> {
        py.detach(|| self.0.growth_rate()).map_err(raise)
    }
}
