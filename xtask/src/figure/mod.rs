//! Figures as data. They are drawn as SVG and written out as CSV.

mod axis;
mod draw;

use anyhow::Result;
use simmatch::linalg::Mat;

pub use self::axis::Axis;

pub struct Figure {
    /// The stem of its files' names.
    pub name: &'static str,
    pub caption: String,
    pub columns: usize,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub content: Content,
}

pub enum Content {
    Curves(Vec<Series>),
    Heatmap(Mat<f64>),
}

#[derive(Clone)]
pub struct Series {
    /// Its entry in the figure's legend. One with no label has none.
    pub label: String,
    /// A place in the palette.
    pub color: usize,
    pub style: Style,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Dashed,
    /// Markers with whiskers, joined by a line.
    Joined,
    Markers,
    /// A dashed line from the bottom of the panel to its top.
    Vertical,
}

/// A value, and the band around it.
#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

/// The palette's place for black.
pub const REFERENCE: usize = 6;

impl Figure {
    pub fn new(
        name: &'static str,
        caption: impl Into<String>,
        columns: usize,
        panels: impl IntoIterator<Item = Panel>,
    ) -> Self {
        Self { name, caption: caption.into(), columns, panels: panels.into_iter().collect() }
    }

    /// One line for each point. A heat map's x and y are its column and row.
    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(["panel", "series", "x", "y", "low", "high", "value"])?;
        for panel in &self.panels {
            match &panel.content {
                Content::Curves(all) => {
                    for series in all {
                        series.points.iter().try_for_each(|p| {
                            table.serialize((
                                &panel.title,
                                &series.label,
                                p.x,
                                p.y,
                                p.low,
                                p.high,
                                "",
                            ))
                        })?;
                    }
                }
                Content::Heatmap(cells) => {
                    for (i, j) in
                        (0..cells.nrows()).flat_map(|i| (0..cells.ncols()).map(move |j| (i, j)))
                    {
                        table.serialize((&panel.title, "", j + 1, i + 1, "", "", cells[(i, j)]))?;
                    }
                }
            }
        }
        Ok(table.into_inner()?)
    }
}

impl Panel {
    pub fn new(
        title: impl Into<String>,
        x: Axis,
        y: Axis,
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        Self { title: title.into(), x, y, content: Content::Curves(series.into_iter().collect()) }
    }

    pub fn heatmap(title: impl Into<String>, label: &str, cells: Mat<f64>) -> Self {
        let axis = Axis::linear(label).from(0.5).to(cells.nrows() as f64 + 0.5);
        Self { title: title.into(), x: axis.clone(), y: axis, content: Content::Heatmap(cells) }
    }
}

impl Series {
    pub fn new(
        label: impl Into<String>,
        color: usize,
        points: impl IntoIterator<Item = Point>,
    ) -> Self {
        Self {
            label: label.into(),
            color,
            style: Style::Line,
            points: points.into_iter().collect(),
        }
    }

    /// A curve with no band.
    pub fn line(
        label: impl Into<String>,
        color: usize,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self::new(label, color, points.into_iter().map(|(x, y)| Point { x, y, low: y, high: y }))
    }

    /// A dashed black level across the x values of `across`.
    pub fn level(label: &str, y: f64, across: &[f64]) -> Self {
        Self::line(label, REFERENCE, [(across[0], y), (across[across.len() - 1], y)])
            .styled(Style::Dashed)
    }

    pub fn vertical(label: &str, x: f64) -> Self {
        Self::line(label, REFERENCE, [(x, 0.0)]).styled(Style::Vertical)
    }

    pub fn styled(self, style: Style) -> Self {
        Self { style, ..self }
    }
}
