//! The published networks, in either precision, as one Python class.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use simmatch::Matrix;
use simmatch::networks::{self, Layout, NetworkError, Recipe, Schedule};

use crate::arrays::{Number, Object, matrix, table, vector, with_values};
use crate::raise;

#[pyclass(module = "simmatch._native")]
pub struct Network(Precision);

#[derive(Clone)]
enum Precision {
    Single(networks::Network<f32>),
    Double(networks::Network<f64>),
}

macro_rules! each {
    ($precision:expr, $network:ident => $body:expr) => {
        match $precision {
            Precision::Single($network) => $body,
            Precision::Double($network) => $body,
        }
    };
}

type Parameters = Vec<(&'static str, String)>;

#[pymethods]
impl Network {
    #[new]
    fn from_json(single: bool, json: &str) -> PyResult<Self> {
        let parsed = if single {
            serde_json::from_str(json).map(Precision::Single)
        } else {
            serde_json::from_str(json).map(Precision::Double)
        };
        parsed.map(Self).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    #[staticmethod]
    fn build(
        name: &str,
        single: bool,
        inputs: usize,
        outputs: Option<usize>,
        settings: Vec<(String, String)>,
    ) -> PyResult<(Self, Parameters)> {
        let recipe = recipe(name, &settings)?;
        let built = if single {
            recipe.build(inputs, outputs).map(Precision::Single)
        } else {
            recipe.build(inputs, outputs).map(Precision::Double)
        };
        Ok((Self(built.map_err(raise)?), recipe.parameters()))
    }

    fn run<'py>(&mut self, rows: &Object<'py>, first_row: usize) -> PyResult<Object<'py>> {
        each!(&mut self.0, network => {
            respond(network.layout(), rows, first_row, |inputs, outputs| network.run(inputs, outputs))
        })
    }

    /// [`Self::run`] at the given rate for each row. The network is left with a rate of zero, since
    /// a list of rates could not be pickled.
    fn run_at_rates<'py>(
        &mut self,
        rows: &Object<'py>,
        first_row: usize,
        rates: Vec<f64>,
    ) -> PyResult<Object<'py>> {
        let first = self.samples_seen().saturating_add(1);
        let listed = Schedule::custom(move |t| {
            let place = t.checked_sub(first);
            place.and_then(|place| rates.get(place as usize)).copied().unwrap_or(0.0)
        });

        self.set_schedule(listed)?;
        let outputs = self.run(rows, first_row);
        self.set_schedule(Schedule::Constant(0.0))?;
        outputs
    }

    fn transform<'py>(&self, rows: &Object<'py>, first_row: usize) -> PyResult<Object<'py>> {
        each!(&self.0, network => {
            respond(network.layout(), rows, first_row, |inputs, outputs| network.transform(inputs, outputs))
        })
    }

    /// Returns the parameters of the network that `name` and `settings` describe, at the new rate.
    fn set_rate(
        &mut self,
        rate: &str,
        name: &str,
        settings: Vec<(String, String)>,
    ) -> PyResult<Parameters> {
        let mut recipe = recipe(name, &settings)?;
        recipe.set("eta", rate).map_err(raise)?;
        self.set_schedule(rate.parse().map_err(raise)?)?;
        Ok(recipe.parameters())
    }

    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let all = PyDict::new(py);
        each!(&self.0, network => network.weights().iter().try_for_each(|(name, weights)| all.set_item(name, matrix(py, weights)?)))?;
        Ok(all)
    }

    fn set_weights(&mut self, weights: Vec<(String, Object<'_>)>) -> PyResult<()> {
        each!(&mut self.0, network => {
            let matrices = weights.iter().map(|(name, array)| Ok((name, to_matrix(array)?))).collect::<PyResult<Vec<_>>>()?;
            network.set_weights(matrices).map_err(raise)
        })
    }

    fn filter<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        each!(&self.0, network => matrix(py, &py.detach(|| network.filter()).map_err(raise)?))
    }

    fn activities<'py>(&self, py: Python<'py>) -> (Object<'py>, Object<'py>) {
        each!(&self.0, network => (vector(py, network.activity()), vector(py, network.interneuron_activity())))
    }

    fn shape(&self) -> (usize, usize) {
        each!(&self.0, network => (network.layout().inputs, network.layout().outputs))
    }

    fn solver(&self) -> Option<&'static str> {
        each!(&self.0, network => Some(network.solver()?.method()?.0.name()))
    }

    fn cycles(&self) -> Option<usize> {
        each!(&self.0, network => network.cycles())
    }

    fn samples_seen(&self) -> u64 {
        each!(&self.0, network => network.samples_seen())
    }

    fn active_neurons(&self) -> usize {
        each!(&self.0, network => network.active_neurons())
    }

    fn copy(&self) -> Self {
        Self(self.0.clone())
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<(Object<'py>, (bool, String))> {
        let precision = &this.try_borrow()?.0;
        let json = each!(precision, network => serde_json::to_string(network))
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        Ok((this.get_type().into_any(), (matches!(precision, Precision::Single(_)), json)))
    }
}

impl Network {
    fn set_schedule(&mut self, rate: Schedule) -> PyResult<()> {
        each!(&mut self.0, network => network.set_rate(rate).map_err(raise))
    }
}

fn recipe(name: &str, settings: &[(String, String)]) -> PyResult<Recipe> {
    let mut recipe = Recipe::new(name).map_err(raise)?;
    settings.iter().try_for_each(|(name, value)| recipe.set(name, value)).map_err(raise)?;
    Ok(recipe)
}

/// The outputs that `work` writes for a block of rows.
fn respond<'py, T: Number>(
    layout: Layout,
    rows: &Object<'py>,
    first_row: usize,
    work: impl FnOnce(&[T], &mut [T]) -> Result<(), NetworkError> + Send,
) -> PyResult<Object<'py>> {
    let (outputs, count) = with_values(rows, layout.inputs, first_row, |values: &[T]| {
        let mut outputs = vec![T::zero(); values.len() / layout.inputs * layout.outputs];
        Ok(work(values, &mut outputs).map(|()| outputs)?)
    })?;
    table(rows.py(), outputs, count)
}

pub fn to_matrix<T: Number>(array: &Object<'_>) -> PyResult<Matrix<T>> {
    let array: numpy::PyReadonlyArray2<'_, T> = array.extract()?;
    let array = array.as_array();
    Ok(Matrix::from_fn(array.nrows(), array.ncols(), |i, j| array[(i, j)]))
}
