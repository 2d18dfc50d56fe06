//! The flags that take raw counts to what is learned.

use simmatch::{PcaBuilder, Preparation, Real};
use simmatch_io::Schema;

use crate::failure::{Failure, Result};
use crate::options::agree;

#[derive(clap::Args)]
#[command(next_help_heading = "Preparing (saved in the model, and repeated by `transform`)")]
pub struct Preparing {
    /// First scale each row to this sum, such as 10000
    #[arg(long, value_name = "TOTAL")]
    normalize: Option<f64>,
    /// Then take the natural logarithm of 1 + each value
    #[arg(long)]
    log1p: bool,
    /// Then keep the columns that this boolean column of AnnData's var marks, such as highly_variable
    #[arg(long, value_name = "NAME", conflicts_with = "transpose")]
    pub columns_where: Option<String>,
}

impl Preparing {
    pub fn apply<T: Real>(
        &self,
        mut builder: PcaBuilder<T>,
        schema: &Schema,
    ) -> Result<PcaBuilder<T>> {
        if let Some(total) = self.normalize {
            builder = builder.normalize(total);
        }
        if let Some(columns) = marked(schema) {
            if columns.is_empty() {
                let name = self.columns_where.as_deref().unwrap_or_default();
                return Err(Failure::Data(format!("{name:?} marks no column")));
            }
            builder = builder.keep_columns(columns);
        }
        Ok(builder.log1p(self.log1p))
    }

    /// Refuses flags that contradict the model that is being resumed.
    pub fn check_resumed(&self, saved: &Preparation, schema: &Schema) -> Result {
        agree("--normalize", self.normalize.map(Some), saved.normalize)?;
        agree("--log1p", self.log1p.then_some(true), saved.log1p)?;
        let kept = saved.subset.as_ref().map(|subset| subset.columns.clone());
        agree("--columns-where", marked(schema).map(Some), kept)
    }
}

/// The columns that `--columns-where` keeps, if it was given.
pub fn marked(schema: &Schema) -> Option<Vec<usize>> {
    schema.mask.as_ref().map(|mask| (0..mask.len()).filter(|&column| mask[column]).collect())
}
