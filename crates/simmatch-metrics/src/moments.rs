//! Sums of products of inputs and outputs, from which the strain follows.

use crate::{Mat, MatRef, MetricError, agree, finite};

/// The running sums `XᵀX`, `XᵀY` and `YᵀY` of a stream of inputs X and outputs Y.
#[derive(Clone, Debug)]
pub struct Moments {
    inputs: Mat<f64>,
    cross: Mat<f64>,
    outputs: Mat<f64>,
    count: usize,
}

impl Moments {
    /// Empty sums for inputs and outputs of these widths.
    pub fn new(inputs: usize, outputs: usize) -> Self {
        let zeros = Mat::zeros;
        Self {
            inputs: zeros(inputs, inputs),
            cross: zeros(inputs, outputs),
            outputs: zeros(outputs, outputs),
            count: 0,
        }
    }

    /// Adds some inputs and their outputs.
    pub fn add(
        &mut self,
        inputs: MatRef<'_, f64>,
        outputs: MatRef<'_, f64>,
    ) -> Result<(), MetricError> {
        agree("the number of outputs", inputs.nrows(), outputs.nrows())?;
        agree("the inputs' width", self.inputs.nrows(), inputs.ncols())?;
        agree("the outputs' width", self.outputs.nrows(), outputs.ncols())?;
        self.inputs += inputs.transpose() * inputs;
        self.cross += inputs.transpose() * outputs;
        self.outputs += outputs.transpose() * outputs;
        self.count += inputs.nrows();
        Ok(())
    }

    /// `‖XXᵀ − YYᵀ‖²/T²` over the T samples so far, with no T × T matrix: Pehlevan, Hu and
    /// Chklovskii (2015), eq. 2.1.
    pub fn strain(&self) -> Result<f64, MetricError> {
        let sum = self.inputs.squared_norm_l2() - 2.0 * self.cross.squared_norm_l2()
            + self.outputs.squared_norm_l2();
        finite(sum / (self.count as f64).powi(2))
    }

    /// `YᵀY/T`, or zeros before the first sample.
    pub fn output_covariance(&self) -> Mat<f64> {
        &self.outputs / self.count.max(1) as f64
    }
}
