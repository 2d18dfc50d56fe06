//! Notes on single lines, kept few: a file may have millions of lines that deserve one.

/// Each line passed over gets a note, up to this many.
const MAX_SKIPS: usize = 10;

#[derive(Default)]
pub(super) struct Notices {
    pub notes: Vec<String>,
    said: Vec<&'static str>,
    skips: usize,
}

impl Notices {
    /// Says what a line is like, unless that has been said of an earlier one.
    pub fn once(&mut self, line: u64, what: &'static str) {
        if !self.said.contains(&what) {
            self.said.push(what);
            self.notes.push(format!("line {line} {what}"));
        }
    }

    pub fn skipped(&mut self, line: u64, reason: &str) {
        self.skips += 1;
        let more = if self.skips == MAX_SKIPS {
            "; further such lines are skipped without a note"
        } else {
            ""
        };
        if self.skips <= MAX_SKIPS {
            self.notes.push(format!("line {line} is skipped, as {reason}{more}"));
        }
    }
}
