//! The exact fit of files, which are read as often as it takes.

use simmatch::{Pass, Pca, PcaBuilder, Source};

use super::learning::nothing_learned;
use crate::failure::{Failure, Result};
use crate::input::Input;
use crate::number::Number;

/// Returns the model, and the pass that a signal cut short if one did.
pub fn fit<T: Number>(builder: PcaBuilder<T>, input: Input<T>) -> Result<(Pca<T>, Option<usize>)> {
    let mut files = Files { input, failure: None, interrupted_pass: None };
    match (builder.fit(&mut files), files.failure) {
        (_, Some(failure)) => Err(failure),
        (Err(simmatch::Error::Empty), _) => Err(nothing_learned(files.input.interrupted)),
        (result, _) => Ok((result?, files.interrupted_pass)),
    }
}

struct Files<T> {
    input: Input<T>,
    /// Why the last pass failed, in the command's own terms.
    failure: Option<Failure>,
    interrupted_pass: Option<usize>,
}

impl<T: Number> Files<T> {
    fn read_all(&mut self, pass: &mut Pass<'_, T>) -> Result {
        if pass.number() > 1 {
            self.input.rewind()?;
        }
        let residual = pass.residual().map(|residual| format!(" (residual {residual:.1e})"));
        self.input.label_progress(format!(
            "pass {}{}",
            pass.number(),
            residual.unwrap_or_default()
        ));

        while let Some(chunk) = self.input.next(u64::MAX)? {
            let first = pass.n_rows() as usize;
            pass.add(chunk.numbers()?).map_err(|error| chunk.locate_from(first, error))?;
        }
        if self.input.interrupted {
            self.interrupted_pass = Some(pass.number());
            pass.stop();
        }
        Ok(())
    }
}

impl<T: Number> Source<T> for Files<T> {
    fn read(&mut self, pass: &mut Pass<'_, T>) -> simmatch::Result<()> {
        self.read_all(pass).map_err(|failure| {
            self.failure = Some(failure);
            simmatch::Error::from_source("the input could not be read")
        })
    }

    fn n_rows(&self, _: usize) -> Option<u64> {
        self.input.stated_rows()
    }

    fn read_nanoseconds(&self) -> f64 {
        self.input.reread_nanoseconds()
    }
}
