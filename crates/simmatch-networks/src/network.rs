//! The loop that every network shares: drive, settle, learn.

use simmatch_dynamics::{Form, SettleError};
use simmatch_linalg::{Panels, convert, first_beyond};
use simmatch_plasticity::{RowRule, RowUpdate, Rule};

use crate::circuit::{Circuit, Parts, Settled, Synapses};
use crate::circuits::oja;
use crate::{
    Design, Layout, Method, NetworkError, ParameterError, Real, Recurrent, Result, Schedule,
    Solver, Threads, block_rows,
};

/// Longer calls copy the network to fall back on, which costs less than reading the input twice.
const CHECKED_AHEAD: usize = 256;

/// A network that learns from a stream of samples.
///
/// With serde it saves its design, weights, solver and sample count, and loading checks them all.
/// One with a custom rule, solver or schedule cannot be serialised.
#[derive(Clone, Debug)]
pub struct Network<T: Real> {
    pub(crate) design: Option<Design>,
    pub(crate) layout: Layout,
    pub(crate) synapses: Synapses<T>,
    pub(crate) neurons: Neurons<T>,
    block: Panels<T>,
    block_rows: usize,
    threads: Threads,
}

/// Everything that happens after the drive.
#[derive(Clone, Debug)]
pub(crate) struct Neurons<T: Real> {
    pub circuit: Box<dyn Circuit<T>>,
    pub solver: Box<dyn Solver<T>>,
    pub samples: u64,
    outputs: usize,
    /// These two hold the principal neurons, then the interneurons.
    drive: Vec<T>,
    activity: Vec<T>,
}

/// How [`Network::run`] takes its rows. The results differ only by rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Path {
    /// Whichever is faster at this size.
    #[default]
    Auto,
    /// One at a time.
    PerSample,
    /// This many at a time, from 1 to 1024, where the feedforward rule allows it.
    Block(usize),
}

impl<T: Real> Network<T> {
    /// A published network, with random feedforward weights and a direct solver.
    ///
    /// # Errors
    /// If a setting or a size is out of range.
    pub fn new(design: impl Into<Design>, layout: Layout) -> Result<Self> {
        let design = design.into();
        design.check_layout(&layout)?;
        let network = Self::assemble(design.parts(&layout)?, layout)?;
        Ok(Self { design: Some(design), ..network })
    }

    /// Neurons with no lateral weights, each learning by `rule`, one sample at a time.
    ///
    /// # Errors
    /// If a size or the schedule is out of range.
    pub fn with_rule(rule: impl Rule<T>, rate: Schedule, layout: Layout) -> Result<Self> {
        layout.check()?;
        Self::assemble(oja::with_rule(rule, rate, &layout)?, layout)
    }

    /// Neurons with lateral weights, under the caller's rules. It takes the block path.
    ///
    /// # Errors
    /// If a size or the schedule is out of range.
    pub fn with_recurrent_rules(
        rules: Recurrent<impl RowRule, impl RowRule>,
        layout: Layout,
    ) -> Result<Self> {
        layout.check()?;
        Self::assemble(rules.parts(&layout, false)?, layout)
    }

    fn assemble((synapses, circuit): Parts<T>, layout: Layout) -> Result<Self> {
        let silence = vec![T::zero(); layout.outputs + circuit.interneurons()];
        let solver = circuit.default_method().unwrap_or(Method::Lu).solver()?;
        let neurons = Neurons {
            circuit,
            solver,
            samples: 0,
            outputs: layout.outputs,
            drive: silence.clone(),
            activity: silence,
        };
        let (block, block_rows) =
            (Panels::zeros(1, layout.inputs), block_rows(layout.inputs, layout.outputs));
        Ok(Self {
            design: None,
            layout,
            synapses,
            neurons,
            block,
            block_rows,
            threads: Threads::default(),
        })
    }

    /// Settles on one sample, learns from it and returns the output. After the first few calls it
    /// allocates nothing.
    ///
    /// # Errors
    /// If the sample has the wrong width or a bad value, or does not settle. Nothing is learned.
    pub fn step(&mut self, input: &[T]) -> Result<&[T]> {
        ParameterError::require(
            input.len() == self.layout.inputs,
            "a sample's width",
            self.layout.inputs,
            input.len(),
        )?;
        self.check_values(input)?;
        self.advance(input, &[], &mut [])?;
        Ok(self.activity())
    }

    /// [`Self::step`] for each row of `inputs`, on the block path where the rule allows it. Both
    /// slices hold their rows end to end.
    ///
    /// # Errors
    /// After a wrong length or a bad value, the network is as it was. After a sample that does not
    /// settle, the rows before it stay learned and their outputs are written.
    pub fn run(&mut self, inputs: &[T], outputs: &mut [T]) -> Result<()> {
        let Layout { inputs: width, outputs: neurons, .. } = self.layout;
        let (rows, whole) = (inputs.len() / width, inputs.len().is_multiple_of(width));
        ParameterError::require(
            whole,
            "the input's length",
            format_args!("a multiple of {width}"),
            inputs.len(),
        )?;
        ParameterError::require(
            outputs.len() == rows * neurons,
            "the output's length",
            rows * neurons,
            outputs.len(),
        )?;
        let backup = (rows > CHECKED_AHEAD && matches!(self.synapses, Synapses::Fast(_)))
            .then(|| self.clone());
        if backup.is_none() {
            self.check_values(inputs)?;
        }
        let result = self.threads.clone().enter(|| {
            let mut rest = inputs;
            outputs.chunks_mut(self.block_rows * neurons).try_for_each(|outputs| {
                let block;
                (block, rest) = rest.split_at(outputs.len() / neurons * width);
                self.advance(block, rest, outputs)
            })
        });
        if let (Err(_), Some(backup)) = (&result, backup) {
            self.check_values(inputs).inspect_err(|_| *self = backup)?;
        }
        result
    }

    /// Takes one block. `outputs` may be empty, if they are not wanted.
    fn advance(&mut self, inputs: &[T], upcoming: &[T], outputs: &mut [T]) -> Result<()> {
        let (limit, neurons) = (self.limit(), &mut self.neurons);
        let width = self.layout.inputs;
        let mut outputs = outputs.chunks_mut(self.layout.outputs);
        let mut emit = |output: &[T]| outputs.next().map(|target| target.copy_from_slice(output));
        if let Synapses::Fast(weights) = &mut self.synapses {
            self.block.pack(inputs, &self.threads);
            return weights.learn(&self.block, upcoming, &self.threads, |sample, updates| {
                let suspect = sample.energy.is_nan() || sample.energy > limit.as_f64().powi(2);
                if suspect && first_beyond(&inputs[sample.row * width..][..width], limit).is_some()
                {
                    return Err(neurons.unstable(SettleError::Diverged));
                }
                convert(sample.drive, &mut neurons.drive[..neurons.outputs]);
                emit(neurons.respond(updates)?);
                Ok(())
            });
        }
        for input in inputs.chunks(width) {
            let drive = &mut neurons.drive[..neurons.outputs];
            match &self.synapses {
                Synapses::Dense(weights) => weights.multiply_vector(input, drive),
                _ => drive.copy_from_slice(input),
            }
            emit(neurons.respond(&mut [])?);
            if let Synapses::Dense(weights) = &mut self.synapses {
                neurons.circuit.learn_dense(weights, input, &neurons.activity[..neurons.outputs]);
            }
        }
        Ok(())
    }

    /// The largest input whose products with others stay finite.
    fn limit(&self) -> T {
        (T::max_value() / T::of(4.0 * self.layout.inputs as f64)).sqrt()
    }

    fn check_values(&self, inputs: &[T]) -> Result<()> {
        let width = self.layout.inputs;
        first_beyond(inputs, self.limit()).map_or(Ok(()), |at| {
            Err(NetworkError::BadValue {
                row: at / width,
                column: at % width,
                value: inputs[at].as_f64(),
            })
        })
    }

    /// Replaces the solver.
    ///
    /// # Errors
    /// If it needs a form of system that this network does not have.
    pub fn set_solver(&mut self, mut solver: Box<dyn Solver<T>>) -> Result<()> {
        let circuit = &self.neurons.circuit;
        if !circuit.offers(solver.form()) {
            let reason = match solver.form() {
                _ if circuit.default_method().is_none() => {
                    "with no lateral weights, there is nothing to settle"
                }
                Form::Coupled => "it needs interneurons",
                Form::Tracked => {
                    "it needs a symmetric system that changes by a scale and outer products"
                }
                _ => "it needs a symmetric system",
            };
            return Err(NetworkError::UnsuitableSolver { reason });
        }
        solver.system_changed(simmatch_dynamics::Change::Replaced);
        self.neurons.solver = solver;
        Ok(())
    }

    /// Chooses between the per-sample and the block path.
    pub fn set_path(&mut self, path: Path) {
        self.block_rows = match path {
            Path::Auto => block_rows(self.layout.inputs, self.layout.outputs),
            Path::PerSample => 1,
            Path::Block(rows) => rows.clamp(1, 1024),
        };
    }

    /// Lets the block path use these threads.
    pub fn set_threads(&mut self, threads: Threads) {
        self.threads = threads;
    }

    /// Sets the sample count, so that a schedule goes on where saved weights left it.
    pub fn set_samples_seen(&mut self, samples: u64) {
        self.neurons.samples = samples;
    }

    /// The samples learned so far.
    pub fn samples_seen(&self) -> u64 {
        self.neurons.samples
    }

    /// The principal neurons' activity for the last sample, y.
    pub fn activity(&self) -> &[T] {
        &self.neurons.activity[..self.layout.outputs]
    }

    /// The interneurons' activity for the last sample, z. It is empty if there are none.
    pub fn interneuron_activity(&self) -> &[T] {
        &self.neurons.activity[self.layout.outputs..]
    }

    /// The network's sizes.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The published design, unless the rules are the caller's own.
    pub fn design(&self) -> Option<&Design> {
        self.design.as_ref()
    }

    /// The solver, unless there is nothing to settle.
    pub fn solver(&self) -> Option<&dyn Solver<T>> {
        self.neurons.circuit.default_method().map(|_| &*self.neurons.solver)
    }
}

impl<T: Real> Neurons<T> {
    /// Settles on the drive, learns, and returns the output.
    fn respond(&mut self, feedforward: &mut [RowUpdate]) -> Result<&[T]> {
        let settled = match self.circuit.system(self.solver.form(), &mut self.drive) {
            Some(system) => {
                let size = system.matrix.rows();
                self.solver.settle(system, &self.drive[..size], &mut self.activity[..size])
            }
            None => {
                self.activity.copy_from_slice(&self.drive);
                Ok(())
            }
        };
        // Stop while the squares that the rules take are still finite.
        let bounded = first_beyond(&self.activity, T::max_value().sqrt()).is_none();
        if let Some(cause) = settled.err().or((!bounded).then_some(SettleError::Diverged)) {
            self.activity.fill(T::zero());
            return Err(self.unstable(cause));
        }
        let (output, interneurons) = self.activity.split_at_mut(self.outputs);
        let t = self.samples.saturating_add(1);
        self.circuit.learn(Settled {
            t,
            output,
            interneurons,
            feedforward,
            solver: &mut *self.solver,
        })?;
        self.samples = t;
        Ok(output)
    }

    pub fn unstable(&self, cause: SettleError) -> NetworkError {
        let iterative_failure =
            matches!(cause, SettleError::Diverged | SettleError::NotSettled { .. })
                && self.drive.iter().all(|value| value.is_finite());
        let advice = match self.solver.method() {
            Some((Method::Lu | Method::Cholesky | Method::TrackedInverse, _)) => {
                self.circuit.advice()
            }
            _ if iterative_failure => {
                "give the solver a smaller step or more cycles, or use the solver lu"
            }
            _ => self.circuit.advice(),
        };
        NetworkError::Unstable { sample: self.samples.saturating_add(1), cause, advice }
    }
}
