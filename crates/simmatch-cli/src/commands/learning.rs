//! The loop of the commands that learn a model: checkpoints, signals and the final save.

use std::path::Path;

use simmatch::{Pca, Whitener};

use crate::failure::{Failure, Result};
use crate::input::{Input, counted};
use crate::options::{Learning, Number};
use crate::output::{Results, note};

pub trait Learner {
    fn samples(&self) -> u64;
    fn save_to(&self, path: &Path) -> simmatch::Result<()>;
}

impl<T: Number> Learner for Pca<T> {
    fn samples(&self) -> u64 {
        self.n_samples()
    }

    fn save_to(&self, path: &Path) -> simmatch::Result<()> {
        self.save(path)
    }
}

impl<T: Number> Learner for Whitener<T> {
    fn samples(&self) -> u64 {
        self.n_samples()
    }

    fn save_to(&self, path: &Path) -> simmatch::Result<()> {
        self.save(path)
    }
}

/// Feeds all of `input` to `learn`, and writes what that returns to `results`. `conclude` then reads
/// the model out. Only if that works are the model and the results put in place.
pub fn learn_all<T: Number, M: Learner, R>(
    model: &mut M,
    input: &mut Input<T>,
    flags: &Learning,
    mut results: Option<Results<T>>,
    learn: impl Fn(&mut M, &[T]) -> simmatch::Result<Vec<T>>,
    conclude: impl FnOnce(&M) -> Result<R>,
) -> Result<R> {
    let every = flags.checkpoint_every.map_or(u64::MAX, u64::from);
    let save = |model: &M| flags.model.as_ref().map_or(Ok(()), |path| model.save_to(path));
    while let Some(chunk) = input.next(every - input.rows % every)? {
        let values = learn(model, chunk.values).map_err(|error| chunk.locate(error))?;
        if let Some(results) = &mut results {
            results.write(chunk.labels, &values)?;
        }
        if input.rows.is_multiple_of(every) && model.samples() > 0 {
            save(model)?;
        }
    }
    if model.samples() == 0 {
        let cause = if input.interrupted {
            "interrupted before the first row"
        } else {
            "every row has a missing value"
        };
        return Err(Failure::Data(format!("{cause}, so nothing was learned")));
    }
    let conclusion = conclude(model)?;
    save(model)?;
    if input.interrupted {
        let fate = flags
            .model
            .as_ref()
            .map_or("is not saved, as there is no --model".to_owned(), |path| {
                format!("is saved in {}", path.display())
            });
        note(&format!(
            "interrupted: the model holds {} and {fate}",
            counted(model.samples(), "row")
        ));
    }
    results.map_or(Ok(()), |results| results.finish(input, flags.model.is_some()))?;
    Ok(conclusion)
}
