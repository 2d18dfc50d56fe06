//! Columns that were taken for labels on little evidence. Numbers in one are an error, because going
//! on would leave a measurement out of the fit.

use super::kind::{Cell, classify};
use super::layout::{Layout, is_unnamed};
use crate::columns::{Selection, resolve};
use crate::{Arrival, ErrorKind, Options, Result};

/// So many numbers straight after a pipe's first row overturn it.
const ENOUGH_NUMBERS: usize = 3;

/// Columns are given by their places among the labels.
#[derive(Default)]
pub(super) struct Trial {
    /// On a pipe, those that have text in the first row and numbers in all since.
    text_at_first: Vec<usize>,
    /// In a file, those that were blank as far as it was searched, and have been since.
    blank: Vec<usize>,
    rows: usize,
}

impl Trial {
    pub fn new(
        layout: &Layout,
        selection: &Selection,
        arrival: Arrival,
        options: &Options,
    ) -> Result<Self> {
        let matched = options.match_names.is_some() && layout.names.is_some();
        if matched || !options.columns.is_empty() || layout.counts.is_some() {
            return Ok(Self::default());
        }

        let names = layout.names.as_deref().unwrap_or_default();
        let excluded = resolve(&options.exclude, names, layout.shape.width())?;
        let places = |wanted: &dyn Fn(usize) -> bool| {
            let is_tried = |column: usize| !excluded.contains(&column) && wanted(column);
            (0..selection.labels.len()).filter(|&at| is_tried(selection.labels[at])).collect()
        };

        let guessed =
            arrival == Arrival::Live && options.exclude.is_empty() && options.match_names.is_none();
        let is_index = |column: usize| names.get(column).is_some_and(|name| is_unnamed(name));
        Ok(Self {
            text_at_first: places(&|column| guessed && !is_index(column)),
            blank: places(&|column| layout.blank.binary_search(&column).is_ok()),
            rows: 0,
        })
    }

    /// Takes the labels of the next row.
    #[inline]
    pub fn check(&mut self, line: u64, labels: &[String], selection: &Selection) -> Result<()> {
        if self.text_at_first.is_empty() && self.blank.is_empty() {
            return Ok(());
        }
        let kind = |at: usize| classify(labels[at].as_bytes());
        let ask = |at: usize, doubt: &str| {
            Err(ErrorKind::Ambiguous(format!(
                "line {line}, column {}: {doubt}; say which it is with --columns or --exclude",
                selection.describe(selection.labels[at])
            )))
        };

        self.rows += 1;
        self.text_at_first.retain(|&at| self.rows == 1 || kind(at) == Cell::Number);
        if let Some(&at) = self.text_at_first.first().filter(|_| self.rows > ENOUGH_NUMBERS) {
            return ask(at, "the first row has text here, but the next rows have numbers");
        }

        self.blank.retain(|&at| labels[at].is_empty() || kind(at) != Cell::Text);
        match self.blank.iter().find(|&&at| !labels[at].is_empty() && kind(at) == Cell::Number) {
            Some(&at) => {
                ask(at, "its first rows were empty, so it was read as a label, but it has numbers")
            }
            None => Ok(()),
        }
    }
}
