//! Decides whether a line below the header is a row, and says so wherever that is in doubt.

use super::convert::{CellParser, Fault};
use super::fields::{Field, fields};
use super::hash::{Opening, Verdict, judge, opening};
use super::layout::Layout;
use super::notices::Notices;
use super::records::Record;
use super::shape::Shape;
use super::trial::Trial;
use super::words::total_is_a_word;
use crate::columns::Selection;
use crate::{Arrival, Batch, Delimiter, Options, Place, Result, Value};

pub(super) struct Parser {
    pub shape: Shape,
    pub cells: CellParser,
    pub notices: Notices,
    header: Option<Vec<String>>,
    has_counts: bool,
    keep_missing: bool,
    trial: Trial,
}

impl Parser {
    pub fn new(
        layout: Layout,
        arrival: Arrival,
        options: &Options,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let selection =
            Selection::new(layout.names.clone(), &layout.shape.numeric, options, notes)?;
        let trial = Trial::new(&layout, &selection, arrival, options)?;

        let width = layout.shape.width();
        let delimiter = layout.shape.delimiter;
        let cells = CellParser::new(selection, width, delimiter, layout.decimal);
        // The options overrule what the columns seemed to hold.
        let numeric = (0..width).map(|column| !cells.is_label(column)).collect();

        Ok(Self {
            shape: Shape { delimiter, numeric },
            cells,
            notices: Notices::default(),
            header: layout.names,
            has_counts: layout.counts.is_some(),
            keep_missing: options.keep_missing,
            trial,
        })
    }

    /// Adds the record to the batch, unless it is not data.
    pub fn push<T: Value>(&mut self, record: &Record<'_>, batch: &mut Batch<T>) -> Result<()> {
        if !self.may_be_row(record) {
            return Ok(());
        }
        let record = &self.without_remark(record);
        let values = batch.values.len();
        let labels = batch.labels.len();

        batch.values.resize(values + self.cells.selection.numbers.len(), T::nearest(f64::NAN));
        let row = &mut batch.values[values..];
        let parsed = self.cells.parse(record, row, &mut batch.labels, &mut self.notices.notes);

        let has_labels = batch.labels.len() > labels;
        if (parsed.is_err() || has_labels)
            && let Some(reason) = self.reason_to_pass_over(record, parsed.is_err())
        {
            self.notices.skipped(record.line, reason);
            batch.values.truncate(values);
            batch.labels.truncate(labels);
            return Ok(());
        }
        match parsed {
            Err(Fault::Fatal(error)) => return Err(error),
            Err(Fault::Missing(error)) if !self.keep_missing => return Err(error),
            Ok(()) | Err(Fault::Missing(_)) => {}
        }

        batch.labels.resize(labels + self.cells.selection.labels.len(), String::new());
        if record.open_at_line_end {
            self.note_open_quote(record);
        }
        self.trial.check(record.line, &batch.labels[labels..], &self.cells.selection)?;
        batch.places.push(Place::Line(record.line));
        Ok(())
    }

    fn may_be_row(&mut self, record: &Record<'_>) -> bool {
        let line = record.line;
        match opening(record.bytes) {
            Opening::Data => return true,
            Opening::Blank => {}
            Opening::Separators => {
                self.notices.once(line, "has only separators; such lines are skipped as blank")
            }
            Opening::Hash => match judge(record.bytes, &self.shape) {
                Verdict::Comment => {}
                Verdict::Doubtful => self.notices.skipped(line, "it looks like a comment"),
                Verdict::Row => {
                    let what = "starts with #, but has the table's fields; such lines are rows";
                    self.notices.once(line, what);
                    return true;
                }
            },
        }
        false
    }

    fn without_remark<'a>(&mut self, record: &Record<'a>) -> Record<'a> {
        let bytes = self.shape.without_remark(record.bytes);
        if bytes.len() < record.bytes.len() {
            let what = "has a # after its last field; such remarks are ignored";
            self.notices.once(record.line, what);
        }
        Record { bytes, ..*record }
    }

    fn reason_to_pass_over(&mut self, record: &Record<'_>, faulty: bool) -> Option<&'static str> {
        let cells = || fields(record.bytes, self.shape.delimiter);
        let last_label = self.cells.selection.labels.last().map_or(0, |last| last + 1);
        let searched = if faulty { self.shape.width() } else { last_label };

        if let Some(label) = cells().take(searched).find(Field::is_total) {
            let may_be_words = self.header.is_none()
                && matches!(self.shape.delimiter, Delimiter::Whitespace | Delimiter::Byte(b' '));
            if faulty
                || !may_be_words
                || !total_is_a_word(&label, self.shape.width(), self.has_counts)
            {
                return Some("it is labelled as a total");
            }
            self.notices.once(record.line, "is read as the vector of a word, and not as a total");
        }

        let names = self.header.as_ref().filter(|_| faulty)?;
        let repeats = cells().map(|field| field.text()).take(names.len()).eq(names.iter().cloned());
        repeats.then_some("it repeats the header")
    }

    /// A quote that is open at the end of a line may join it to the next, or be plain text.
    #[cold]
    fn note_open_quote(&mut self, record: &Record<'_>) {
        let lines = || record.bytes.split(|&byte| byte == b'\n' || byte == b'\r');
        if lines().count() == 1 && self.shape.delimiter != Delimiter::Whitespace {
            let what = "leaves a quote open, but is a whole row; such quotes are read as text";
            self.notices.once(record.line, what);
        }
        if lines().filter(|line| self.shape.is_whole_row(line)).count() > 1 {
            let what = "opens a quote around lines that look like rows; they are read as one label";
            self.notices.once(record.line, what);
        }
    }
}
