//! Loadings as pictures, for rows that are images.

use std::collections::BTreeMap;
use std::str::FromStr;

use plotters::prelude::*;

use super::colors::{DIVERGING, bar, shade};
use super::{Area, Component, Drawn, FONT};

pub const MAX_IMAGES: usize = 12;
const PER_LINE: usize = 4;
const FRAME: f64 = 180.0;
const COLUMN_STEP: i32 = 196;
const LINE_STEP: i32 = 216;
/// A larger image is averaged down to this many pixels a side.
const MAX_SIDE: usize = 90;

#[derive(Clone, Copy, Debug)]
pub struct ImageSize {
    pub height: usize,
    pub width: usize,
}

impl FromStr for ImageSize {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let side = |text: &str| text.trim().parse().ok().filter(|side| (1..1 << 30).contains(side));
        let sides = text.split_once(['x', 'X', '×']);
        let size = sides
            .and_then(|(height, width)| Some(Self { height: side(height)?, width: side(width)? }));
        size.ok_or("give the height and the width, such as 28x28")
    }
}

pub fn height(count: usize) -> u32 {
    count.div_ceil(PER_LINE) as u32 * LINE_STEP as u32 + 16
}

/// All the pictures share one scale. Returns their pixels as SVG.
pub(super) fn draw(area: &Area<'_>, components: &[Component], size: ImageSize) -> Drawn<String> {
    let images: Vec<_> = components.iter().map(|own| shrunk(&own.loadings, size)).collect();
    let reach =
        images.iter().flatten().flatten().fold(0.0_f64, |most, pixel| most.max(pixel.abs()));
    bar(area, (24 + COLUMN_STEP * PER_LINE as i32, 36), DIVERGING, [-reach, reach])?;

    let mut svg = String::new();
    for (at, (component, image)) in components.iter().zip(&images).enumerate() {
        let x = 24 + COLUMN_STEP * (at % PER_LINE) as i32;
        let y = 8 + LINE_STEP * (at / PER_LINE) as i32;
        let title = format!("pc{} ({:.1}%)", component.number, component.percent);
        area.draw_text(&title, &(FONT, 17).into_text_style(area), (x, y))?;

        let (left, top) = area.get_base_pixel();
        let zoom = FRAME / image.len().max(image[0].len()) as f64;
        svg += &format!(
            "<g transform=\"translate({} {}) scale({zoom:.4})\" shape-rendering=\"crispEdges\">\n{}</g>\n",
            left + x,
            top + y + 22,
            pixels(image, reach)
        );
    }
    Ok(svg)
}

/// One path for each shade, of a stroke for each run of it.
fn pixels(image: &[Vec<f64>], reach: f64) -> String {
    let mut paths: BTreeMap<u32, String> = BTreeMap::new();
    for (y, line) in image.iter().enumerate() {
        let colors: Vec<u32> = line
            .iter()
            .map(|pixel| shade(DIVERGING, 0.5 + 0.5 * pixel / reach.max(1e-300)))
            .collect();
        let mut x = 0;
        for run in colors.chunk_by(|left, right| left == right) {
            *paths.entry(run[0]).or_default() += &format!("M{x} {y}.5h{}", run.len());
            x += run.len();
        }
    }
    paths
        .iter()
        .map(|(color, runs)| format!("<path stroke=\"#{color:06x}\" d=\"{runs}\"/>\n"))
        .collect()
}

fn shrunk(values: &[f64], size: ImageSize) -> Vec<Vec<f64>> {
    let factor = size.height.max(size.width).div_ceil(MAX_SIDE);
    let line = |band: &[f64]| {
        let block = |left: usize| {
            let columns = left..size.width.min(left + factor);
            let sum: f64 = band.chunks(size.width).flat_map(|line| &line[columns.clone()]).sum();
            sum / (columns.len() * band.len() / size.width) as f64
        };
        (0..size.width).step_by(factor).map(block).collect()
    };
    values.chunks(factor * size.width).map(line).collect()
}
