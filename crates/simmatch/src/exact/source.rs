//! Rows that can be read again.

use simmatch_linalg::Block;
use simmatch_spectrum::exact::{FirstPass, Problem, Start, Sums, Sweep, Task};

use super::Passes;
use super::census::{Census, Gate, Rules};
use crate::prepare::Prepared;
use crate::rows::with_forms_of_rows;
use crate::{Real, Result, Rows, Threads};

/// Rows that [`PcaBuilder::fit`](crate::PcaBuilder::fit) can read as often as it needs. Rows in
/// memory, dense or sparse, are a source already.
///
/// ```
/// use simmatch::{Pass, Pca, Source};
///
/// /// Points on a helix, made anew for each pass.
/// struct Helix;
///
/// impl Source<f64> for Helix {
///     fn read(&mut self, pass: &mut Pass<'_, f64>) -> simmatch::Result<()> {
///         for t in (0..1000).map(f64::from) {
///             pass.add(&[t.cos(), t.sin(), t])?;
///         }
///         Ok(())
///     }
/// }
///
/// let fit = Pca::builder(3, 1).fit(&mut Helix)?.snapshot()?;
/// assert!(fit.components()[(0, 2)] > 0.999);
/// # Ok::<(), simmatch::Error>(())
/// ```
pub trait Source<T: Real> {
    /// Adds every row to `pass`, in any order and in calls of any size. Each pass must get the same
    /// rows.
    ///
    /// # Errors
    /// Those of [`Pass::add`], and the source's own through [`Error::from_source`](crate::Error::from_source).
    fn read(&mut self, pass: &mut Pass<'_, T>) -> Result<()>;

    /// The number of rows of this width, if it is known. It only helps to choose the method.
    fn n_rows(&self, n_features: usize) -> Option<u64> {
        _ = n_features;
        None
    }

    /// About how many nanoseconds it takes to read one value: some 30 for text, and none for memory.
    /// A slow source gets fewer passes, with more arithmetic in each.
    fn read_nanoseconds(&self) -> f64 {
        0.0
    }
}

/// One reading of a [`Source`].
pub struct Pass<'a, T: Real> {
    gate: Gate<'a, T>,
    prepared: Prepared<T>,
    threads: &'a Threads,
    take: &'a mut (dyn FnMut(Block<'_, T>) -> Result<()> + Send),
    has_failed: bool,
}

impl<T: Real> Pass<'_, T> {
    /// Takes the next rows.
    ///
    /// # Errors
    /// If a row has the wrong width or a bad value. Rows are counted from the start of the pass. The
    /// pass cannot go on after that, so return the error.
    pub fn add<'r>(&mut self, rows: impl Into<Rows<'r, T>>) -> Result<()> {
        self.add_rows(rows.into())
    }

    #[inline(never)]
    pub(crate) fn add_rows(&mut self, rows: Rows<'_, T>) -> Result<()> {
        let before = self.n_rows() as usize;
        let Self { gate, prepared, take, .. } = self;
        let rules = gate.rules;
        let result = self.threads.enter(|| {
            let mut admit = |block: Block<'_, T>| gate.admit(block, take);
            rules.preparation.try_for_each(rows, rules.width, rules.missing(), prepared, &mut admit)
        });
        self.has_failed |= result.is_err();
        result.map_err(|error| error.counting_from(before))
    }

    /// Ends the fit early, once [`Source::read`] returns. The model is then that of the whole passes
    /// before this one or, in the first pass, that of the rows so far.
    pub fn stop(&mut self) {
        self.gate.census.is_stopped = true;
    }

    /// Which pass this is, counting from 1.
    pub fn number(&self) -> usize {
        self.gate.rules.pass
    }

    /// The residual after the passes before this one, if it is known.
    pub fn residual(&self) -> Option<f64> {
        self.gate.rules.residual
    }

    /// The rows that this pass has had so far.
    pub fn n_rows(&self) -> u64 {
        self.gate.census.rows
    }
}

/// Makes one pass over `source`, and gives its rows to `take`.
fn read<T: Real>(
    source: &mut dyn Source<T>,
    rules: &Rules,
    threads: &Threads,
    take: &mut (dyn FnMut(Block<'_, T>) -> Result<()> + Send),
) -> Result<Census> {
    let prepared = Prepared::default();
    let mut pass = Pass { gate: Gate::new(rules), prepared, threads, take, has_failed: false };
    source.read(&mut pass)?;
    if pass.has_failed {
        return Err(crate::Error::from_source("the source went on after a row was refused"));
    }
    Ok(pass.gate.census)
}

/// Does a task on the rows of `source`.
#[inline(never)]
pub(super) fn sum<T: Real>(
    source: &mut dyn Source<T>,
    mut sweep: Sweep,
    rules: &Rules,
    threads: &Threads,
) -> Result<(Sums, Census)> {
    let census = read(source, rules, threads, &mut |rows| {
        sweep.add(rows);
        Ok(())
    })?;
    Ok((sweep.finish(), census))
}

/// A source that is read in this process.
pub(super) struct Local<'a, T>(pub &'a mut dyn Source<T>);

impl<T: Real> Passes<T> for Local<'_, T> {
    fn n_rows(&self, n_features: usize) -> Option<u64> {
        self.0.n_rows(n_features)
    }

    fn read_nanoseconds(&self) -> f64 {
        self.0.read_nanoseconds()
    }

    fn first(&mut self, problem: &Problem, rules: &Rules) -> Result<(Start<T>, Census)> {
        let mut first = FirstPass::new(problem);
        let census = read(self.0, rules, &problem.threads, &mut |rows| Ok(first.add(rows)?))?;
        Ok((first.finish()?, census))
    }

    fn later(&mut self, problem: &Problem, task: Task, rules: &Rules) -> Result<(Sums, Census)> {
        let sweep = Sweep::new(&task, &problem.threads);
        drop(task);
        sum(self.0, sweep, rules, &problem.threads)
    }
}

impl<T: Real, S: Source<T> + ?Sized> Source<T> for &mut S {
    fn read(&mut self, pass: &mut Pass<'_, T>) -> Result<()> {
        (**self).read(pass)
    }

    fn n_rows(&self, n_features: usize) -> Option<u64> {
        (**self).n_rows(n_features)
    }

    fn read_nanoseconds(&self) -> f64 {
        (**self).read_nanoseconds()
    }
}

macro_rules! sources {
    ($([$($generics:tt)*] $source:ty => |$value:ident| $form:expr;)*) => {$(
        impl<'a, T: Real, $($generics)*> Source<T> for $source {
            fn read(&mut self, pass: &mut Pass<'_, T>) -> Result<()> {
                pass.add(*self)
            }

            fn n_rows(&self, n_features: usize) -> Option<u64> {
                Rows::from(*self).count(n_features).ok().map(|count| count as u64)
            }
        }
    )*};
}

with_forms_of_rows!(sources);
sources!([] Rows<'a, T> => |rows| rows;);
