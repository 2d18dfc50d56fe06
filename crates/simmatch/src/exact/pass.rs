//! One reading of the rows, shared among threads.
//!
//! Each thread takes its own rows all the way, from the checks to its own sums, which are merged at
//! the end. Where that would take too much memory, or the rows must come in order, one thread takes
//! them all and only the products are shared.

use simmatch_linalg::Block;
use simmatch_spectrum::exact::{FirstPass, Sweep};

use super::Source;
use super::census::{Census, Gate, Rules};
use crate::prepare::Prepared;
use crate::{Error, Real, Result, Rows, Threads};

/// The most memory for the sums of the other threads.
const FORKS_BYTES: usize = 192 << 20;
/// Fewer values than this are not worth a thread.
const SHARE_VALUES: usize = 1 << 15;
/// A first pass gets so many rows at a time while it has no sweep.
const SAMPLE_ROWS: u64 = 1024;

/// What a pass does with its rows.
pub(super) trait Taker<T: Real>: Send {
    fn take(&mut self, rows: Block<'_, T>, threads: &Threads) -> Result<()>;
    /// The sweep that other threads can fork, if there is one.
    fn sweep(&self) -> Option<&Sweep>;

    /// See [`FirstPass::round_end`].
    fn round_end(&self, _rows: u64) -> Option<u64> {
        None
    }

    /// See [`FirstPass::end_round`].
    fn end_round(&mut self, _forks: &mut Vec<Sweep>) -> Result<()> {
        Ok(())
    }
}

/// One reading of a [`Source`].
pub struct Pass<'a, T: Real> {
    rules: &'a Rules,
    threads: &'a Threads,
    taker: &'a mut dyn Taker<T>,
    lead: Lane<'a, T>,
    /// The other threads' lanes, and a fork of the sweep for each that has had rows in this round.
    others: Vec<Lane<'a, T>>,
    forks: Vec<Sweep>,
    has_failed: bool,
}

/// One thread's way in.
struct Lane<'a, T> {
    gate: Gate<'a, T>,
    prepared: Prepared<T>,
}

impl<'a, T: Real> Pass<'a, T> {
    /// Takes the next rows.
    ///
    /// # Errors
    /// If a row has the wrong width or a bad value. Rows are counted from the start of the pass. The
    /// pass cannot go on after that, so return the error.
    pub fn add<'r>(&mut self, rows: impl Into<Rows<'r, T>>) -> Result<()> {
        self.add_rows(rows.into())
    }

    /// Ends the fit early, once [`Source::read`] returns. The model is then that of the whole passes
    /// before this one or, in the first pass, that of the rows so far.
    pub fn stop(&mut self) {
        self.lead.gate.census.is_stopped = true;
    }

    /// Which pass this is, counting from 1.
    pub fn number(&self) -> usize {
        self.rules.pass
    }

    /// The residual after the passes before this one, if it is known.
    pub fn residual(&self) -> Option<f64> {
        self.rules.residual
    }

    /// The rows that this pass has had so far.
    pub fn n_rows(&self) -> u64 {
        let others = self.others.iter().map(|lane| lane.gate.census.rows);
        self.lead.gate.census.rows + others.sum::<u64>()
    }

    #[inline(never)]
    pub(crate) fn add_rows(&mut self, rows: Rows<'_, T>) -> Result<()> {
        let before = self.n_rows() as usize;
        let result = self.threads.enter(|| self.spread(rows));
        self.has_failed |= result.is_err();
        result.map_err(|error| error.counting_from(before))
    }

    fn spread(&mut self, rows: Rows<'_, T>) -> Result<()> {
        let width = self.rules.preparation.n_inputs(self.rules.width);
        let count = rows.count(width)?;
        let mut done = 0;
        while done < count {
            let before = self.n_rows();
            let round_end = self.taker.round_end(before);
            let round_left = round_end.map_or(u64::MAX, |end| end - before);
            // Until there is a sweep to fork, look for one now and then.
            let awaits_sweep = self.threads.count() > 1 && self.taker.sweep().is_none();
            let most = if awaits_sweep { round_left.min(SAMPLE_ROWS) } else { round_left };
            let end = done + most.min((count - done) as u64) as usize;

            let next = rows.slice(done..end, width);
            let result = match self.lanes_for(next.stored_values(width)) {
                1 => self.lead.admit(next, self.taker, self.threads),
                lanes => self.share(next, width, lanes),
            };
            result.map_err(|error| error.counting_from(done))?;
            if round_end == Some(self.n_rows()) {
                self.taker.end_round(&mut self.forks)?;
            }
            done = end;
        }
        Ok(())
    }

    /// Among how many lanes to share so many values. It opens any that are not there yet.
    fn lanes_for(&mut self, values: usize) -> usize {
        let Some(sweep) = self.taker.sweep() else { return 1 };
        let affordable = 1 + FORKS_BYTES / sweep.fork_bytes();
        // With most threads left idle, sharing the products does better.
        if 4 * affordable < self.threads.count() {
            return 1;
        }
        let lanes = self.threads.count().min(affordable).min(values / SHARE_VALUES).max(1);
        while self.forks.len() + 1 < lanes {
            self.forks.push(sweep.fork());
        }
        while self.others.len() + 1 < lanes {
            self.others.push(Lane::new(self.rules));
        }
        lanes
    }

    fn share(&mut self, rows: Rows<'_, T>, width: usize, lanes: usize) -> Result<()> {
        let count = rows.count(width)?;
        let forks = self.forks.iter_mut().map(|sweep| sweep as &mut dyn Taker<T>);
        let others = self.others.iter_mut().zip(forks);
        let all = [(&mut self.lead, &mut *self.taker)].into_iter().chain(others);
        let mut jobs: Vec<_> = all.take(lanes).map(|(lane, taker)| (lane, taker, Ok(()))).collect();
        self.threads.each(&mut jobs, |index, (lane, taker, result)| {
            let first = count * index / lanes;
            let own = rows.slice(first..count * (index + 1) / lanes, width);
            *result = lane
                .admit(own, *taker, &Threads::default())
                .map_err(|error| error.counting_from(first));
        });
        jobs.into_iter().try_for_each(|(.., result)| result)
    }
}

impl<'a, T: Real> Lane<'a, T> {
    fn new(rules: &'a Rules) -> Self {
        Self { gate: Gate::new(rules), prepared: Prepared::default() }
    }

    fn admit(
        &mut self,
        rows: Rows<'_, T>,
        taker: &mut dyn Taker<T>,
        threads: &Threads,
    ) -> Result<()> {
        let Self { gate, prepared } = self;
        let rules = gate.rules;
        let mut admit =
            |block: Block<'_, T>| gate.admit(block, &mut |rows| taker.take(rows, threads));
        rules.preparation.try_for_each(rows, rules.width, rules.missing(), prepared, &mut admit)
    }
}

/// Makes one pass over `source`. `taker` gets its rows, but for those of the forks that it returns.
pub(super) fn read<T: Real>(
    source: &mut dyn Source<T>,
    rules: &Rules,
    threads: &Threads,
    taker: &mut dyn Taker<T>,
) -> Result<(Census, Vec<Sweep>)> {
    let (lead, others, forks) = (Lane::new(rules), Vec::new(), Vec::new());
    let mut pass = Pass { rules, threads, taker, lead, others, forks, has_failed: false };
    source.read(&mut pass)?;
    if pass.has_failed {
        return Err(Error::from_source("the source went on after a row was refused"));
    }

    let mut census = pass.lead.gate.census;
    pass.others.iter().for_each(|lane| census.merge(&lane.gate.census));
    Ok((census, pass.forks))
}

impl<T: Real> Taker<T> for Sweep {
    fn take(&mut self, rows: Block<'_, T>, threads: &Threads) -> Result<()> {
        self.add(rows, threads);
        Ok(())
    }

    fn sweep(&self) -> Option<&Sweep> {
        Some(self)
    }
}

impl<T: Real> Taker<T> for FirstPass<'_, T> {
    fn take(&mut self, rows: Block<'_, T>, threads: &Threads) -> Result<()> {
        Ok(self.add(rows, threads)?)
    }

    fn sweep(&self) -> Option<&Sweep> {
        self.sweep()
    }

    fn round_end(&self, rows: u64) -> Option<u64> {
        self.round_end(rows)
    }

    fn end_round(&mut self, forks: &mut Vec<Sweep>) -> Result<()> {
        Ok(self.end_round(forks)?)
    }
}
