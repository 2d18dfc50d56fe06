//! The first two scores of each row.

use std::collections::BTreeMap;

use indicatif::HumanCount;
use plotters::prelude::*;

use super::colors::{CATEGORIES, GREY, RISING, bar, rgb, shade};
use super::sample::{Point, Sample};
use super::{Area, Drawn, FONT, page, short, tick};
use crate::failure::Result;

const HEIGHT: u32 = 660;
const KEY_WIDTH: u32 = 240;
/// The points are laid down in this many layers, so that no colour lies wholly on top.
const LAYERS: usize = 24;

enum Coloring<'a> {
    Plain,
    /// The commonest labels, with their counts. Others are grey.
    Categories(Vec<(&'a str, u64)>),
    /// The ends of the scale.
    Numbers([f64; 2]),
}

/// `shares` are the two components' of the variance, and `key` names the column that gives the colours.
pub fn scatter(sample: &Sample, shares: [f64; 2], key: Option<&str>) -> Result<String> {
    let coloring = if key.is_some() { Coloring::of(sample) } else { Coloring::Plain };
    let featured: Vec<&str> = match &coloring {
        Coloring::Categories(labels) => labels.iter().map(|&(label, _)| label).collect(),
        _ => Vec::new(),
    };
    let points = sample.points(&featured);
    let title = match (HumanCount(points.len() as u64), HumanCount(sample.rows)) {
        (drawn, all) if drawn.0 < all.0 => format!("Scores of {drawn} of the {all} rows"),
        (_, all) => format!("Scores of {all} rows"),
    };

    page(HEIGHT, |page| {
        let key_width = if key.is_some() { KEY_WIDTH } else { 0 };
        let (left, right) = page.split_horizontally(page.dim_in_pixel().0 - key_width);
        if let Some(key) = key {
            coloring.draw_key(&right, key, sample.rows)?;
        }

        let mut chart = ChartBuilder::on(&left)
            .caption(&title, (FONT, 20))
            .margin(14)
            .x_label_area_size(46)
            .y_label_area_size(70)
            .build_cartesian_2d(span(&points, 0), span(&points, 1))?;
        let [x_title, y_title] =
            [0, 1].map(|axis| format!("pc{} ({:.1}%)", axis + 1, 100.0 * shares[axis]));
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(BLACK.mix(0.07)).label_style((FONT, 15));
        mesh.x_desc(x_title).y_desc(y_title).x_labels(8).y_labels(8);
        mesh.x_label_formatter(&tick).y_label_formatter(&tick).draw()?;

        let dot = |point: &&Point| {
            (chart.backend_coord(&(point.scores[0], point.scores[1])), coloring.color(&point.label))
        };
        Ok(dots(&points.iter().map(dot).collect::<Vec<_>>()))
    })
}

impl<'a> Coloring<'a> {
    /// Many different numbers are a quantity. A few are classes.
    fn of(sample: &'a Sample) -> Self {
        let mut labels = sample.labels();
        let is_quantity = labels.iter().all(|(label, _)| label.trim().parse::<f64>().is_ok());
        let mut numbers: Vec<f64> =
            sample.points(&[]).iter().filter_map(|own| number(&own.label)).collect();
        if labels.len() > CATEGORIES.len() && is_quantity && !numbers.is_empty() {
            // A few outliers would otherwise leave all the rest one shade.
            numbers.sort_by(f64::total_cmp);
            let tail = numbers.len() / 100;
            return Self::Numbers([numbers[tail], numbers[numbers.len() - 1 - tail]]);
        }

        labels.truncate(CATEGORIES.len());
        // In order of name, so that a label keeps its colour in plots of like data.
        labels.sort_by(|(left, _), (right, _)| match number(left).zip(number(right)) {
            Some((left, right)) if is_quantity => left.total_cmp(&right),
            _ => number(left).is_none().cmp(&number(right).is_none()).then(left.cmp(right)),
        });
        Self::Categories(labels)
    }

    fn color(&self, label: &str) -> u32 {
        match self {
            Self::Plain => CATEGORIES[0],
            Self::Categories(labels) => {
                labels.iter().position(|&(own, _)| own == label).map_or(GREY, |at| CATEGORIES[at])
            }
            &Self::Numbers([low, high]) => number(label)
                .map_or(GREY, |value| shade(RISING, (value - low) / (high - low).max(1e-300))),
        }
    }

    fn draw_key(&self, area: &Area<'_>, name: &str, rows: u64) -> Drawn {
        area.draw_text(&short(name, 28), &(FONT, 17).into_text_style(area), (4, 46))?;
        let labels = match self {
            Self::Plain => return Ok(()),
            &Self::Numbers(ends) => return bar(area, (6, 80), RISING, ends),
            Self::Categories(labels) => labels,
        };

        let others = rows - labels.iter().map(|&(_, count)| count).sum::<u64>();
        let named =
            labels.iter().zip(CATEGORIES).map(|(&(label, count), color)| (label, count, color));
        let entries = named.chain((others > 0).then_some(("other or none", others, GREY)));
        for ((label, count, color), y) in entries.zip((82..).step_by(24)) {
            area.draw(&Circle::new((10, y), 6, rgb(color).filled()))?;
            let text = format!("{} ({})", short(label, 22), HumanCount(count));
            area.draw_text(&text, &(FONT, 15).into_text_style(area), (22, y - 5))?;
        }
        Ok(())
    }
}

fn number(label: &str) -> Option<f64> {
    label.trim().parse().ok().filter(|value: &f64| value.is_finite())
}

fn span(points: &[&Point], axis: usize) -> std::ops::Range<f64> {
    let scores = || points.iter().map(|point| point.scores[axis]);
    let low = scores().reduce(f64::min).unwrap_or(0.0);
    let high = scores().reduce(f64::max).unwrap_or(0.0);
    // Plotters cannot mark an axis that is no longer than the rounding of its ends.
    let least = 1e-6 * low.abs().max(high.abs());
    let margin = if high > low { (0.03 * (high - low)).max(least) } else { least.max(1.0) };
    low - margin..high + margin
}

/// Each dot is a stroke of no length with round ends, which takes ten bytes.
fn dots(dots: &[((i32, i32), u32)]) -> String {
    let size = (300.0 / (dots.len() as f64).sqrt()).clamp(3.0, 8.0);
    let mut svg = format!(
        "<g stroke-linecap=\"round\" stroke-width=\"{size:.1}\" stroke-opacity=\"0.75\">\n"
    );
    for layer in dots.chunks(dots.len().div_ceil(LAYERS).max(1)) {
        let mut paths: BTreeMap<u32, String> = BTreeMap::new();
        for ((x, y), color) in layer {
            *paths.entry(*color).or_default() += &format!("M{x} {y}h0");
        }
        for (color, path) in paths {
            svg += &format!("<path stroke=\"#{color:06x}\" d=\"{path}\"/>\n");
        }
    }
    svg + "</g>\n"
}
