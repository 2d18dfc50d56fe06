//! Draws a figure: one legend above a grid of panels.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use simmatch::linalg::Mat;

use super::axis::Scale;
use super::{Content, Figure, Panel, Point, Series, Style};

/// Colours that readers with any kind of colour vision can tell apart (Okabe and Ito), then black.
const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(30, 30, 30),
];
const FONT: &str = "Helvetica, Arial, sans-serif";
/// plotters places everything on whole pixels. Drawing larger than it is shown keeps curves smooth.
const ZOOM: i32 = 4;
const PANEL_HEIGHT: i32 = 290;
const LEGEND_ROW: i32 = 24;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;

impl Figure {
    pub fn svg(&self) -> Result<String> {
        let rows = self.panels.len().div_ceil(self.columns);
        let width = [640, 860, 1080, 1200][self.columns.min(4) - 1];
        let legend = self.legend(width);
        let legend_height = legend.last().map_or(0, |(_, (_, y))| y + LEGEND_ROW / 2 + 2);
        let height =
            legend_height + rows as i32 * (PANEL_HEIGHT + if self.columns == 1 { 70 } else { 0 });
        let mut svg = String::new();
        {
            let page =
                SVGBackend::with_string(&mut svg, ((ZOOM * width) as u32, (ZOOM * height) as u32))
                    .into_drawing_area();
            page.fill(&WHITE)?;
            legend
                .iter()
                .try_for_each(|&(series, (x, y))| draw_key(&page, series, (ZOOM * x, ZOOM * y)))?;
            let areas =
                page.margin(ZOOM * legend_height, 0, 0, 0).split_evenly((rows, self.columns));
            self.panels.iter().zip(&areas).zip('A'..).try_for_each(|((panel, area), letter)| {
                draw_panel(
                    panel,
                    area,
                    &if self.panels.len() > 1 {
                        format!("{letter}. {}", panel.title)
                    } else {
                        panel.title.clone()
                    },
                )
            })?;
            page.present()?;
        }
        let size = |zoom: i32| format!("width=\"{}\" height=\"{}\"", zoom * width, zoom * height);
        Ok(svg.replacen(&size(ZOOM), &size(1), 1))
    }

    /// Each label once, with its place.
    fn legend(&self, width: i32) -> Vec<(&Series, (i32, i32))> {
        let (mut keys, mut at) = (Vec::<(&Series, _)>::new(), (70, LEGEND_ROW * 2 / 3));
        for series in self.panels.iter().flat_map(curves).filter(|series| !series.label.is_empty())
        {
            if keys.iter().all(|(known, _)| known.label != series.label) {
                let length = 56 + 7 * series.label.chars().count() as i32;
                if at.0 + length > width {
                    at = (70, at.1 + LEGEND_ROW);
                }
                keys.push((series, at));
                at.0 += length;
            }
        }
        keys
    }
}

fn curves(panel: &Panel) -> &[Series] {
    if let Content::Curves(series) = &panel.content { series } else { &[] }
}

fn font(size: i32) -> TextStyle<'static> {
    (FONT, ZOOM * size).into_font().color(&PALETTE[6])
}

fn stroke(series: &Series) -> ShapeStyle {
    PALETTE[series.color].stroke_width(if series.color == super::REFERENCE { 5 } else { 7 })
}

fn draw_key(page: &Area<'_>, series: &Series, (x, y): (i32, i32)) -> Result<()> {
    let dashes: &[(i32, i32)] = match series.style {
        Style::Line | Style::Joined => &[(0, 26)],
        Style::Dashed | Style::Vertical => &[(0, 6), (10, 16), (20, 26)],
        Style::Markers => &[],
    };
    for (from, to) in dashes {
        page.draw(&PathElement::new([(x + ZOOM * from, y), (x + ZOOM * to, y)], stroke(series)))?;
    }
    if matches!(series.style, Style::Joined | Style::Markers) {
        page.draw(&Circle::new((x + 13 * ZOOM, y), 3 * ZOOM, PALETTE[series.color].filled()))?;
    }
    Ok(page.draw_text(
        &series.label,
        &font(16).pos(Pos::new(HPos::Left, VPos::Center)),
        (x + 32 * ZOOM, y),
    )?)
}

fn draw_panel(panel: &Panel, area: &Area<'_>, title: &str) -> Result<()> {
    let points = || {
        curves(panel)
            .iter()
            .filter(|series| series.style != Style::Vertical)
            .flat_map(|series| &series.points)
    };
    let has_markers =
        curves(panel).iter().any(|series| matches!(series.style, Style::Joined | Style::Markers));
    let x = panel.x.fit(points().map(|point| point.x), if has_markers { 0.04 } else { 0.0 });
    let y = panel.y.fit(points().flat_map(|point| [point.y, point.low, point.high]), 0.04);
    area.draw_text(
        title,
        &font(17).pos(Pos::new(HPos::Left, VPos::Center)),
        (70 * ZOOM, 18 * ZOOM),
    )?;
    let mut builder = ChartBuilder::on(area);
    builder
        .margin_top(32 * ZOOM)
        .margin_right(22 * ZOOM)
        .margin_left(8 * ZOOM)
        .margin_bottom(6 * ZOOM);
    if matches!(panel.content, Content::Heatmap(_)) {
        builder
            .margin_right(area.dim_in_pixel().0 as i32 - area.dim_in_pixel().1 as i32 + 12 * ZOOM);
    }
    let mut chart = builder
        .x_label_area_size(44 * ZOOM)
        .y_label_area_size(62 * ZOOM)
        .build_cartesian_2d(x, y)?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.08).stroke_width(3));
    mesh.axis_style(PALETTE[6].stroke_width(3))
        .set_all_tick_mark_size(4 * ZOOM)
        .label_style(font(15))
        .axis_desc_style(font(16));
    mesh.x_desc(&panel.x.label).y_desc(&panel.y.label).draw()?;
    if let Content::Heatmap(cells) = &panel.content {
        return draw_heatmap(&mut chart, area, cells);
    }
    for series in
        curves(panel).iter().filter(|series| matches!(series.style, Style::Line | Style::Dashed))
    {
        if series.points.iter().any(|point| point.low < point.high) {
            let band = series
                .points
                .iter()
                .map(|p| (p.x, p.high))
                .chain(series.points.iter().rev().map(|p| (p.x, p.low)));
            chart.draw_series([Polygon::new(
                band.collect::<Vec<_>>(),
                PALETTE[series.color].mix(0.16),
            )])?;
        }
    }
    curves(panel).iter().try_for_each(|series| draw_series(&mut chart, series, y))
}

fn draw_series(chart: &mut Chart<'_, '_>, series: &Series, y: Scale) -> Result<()> {
    // A curve that leaves the panel ends at its edge, and does not run along it.
    let inside = |point: &Point| (y.low..=y.high).contains(&point.y);
    let path = series
        .points
        .chunk_by(|a, b| inside(a) || inside(b))
        .map(|run| run.iter().map(|p| (p.x, p.y)).collect::<Vec<_>>());
    let dashed =
        |path: Vec<(f64, f64)>| DashedLineSeries::new(path, 6 * ZOOM, 4 * ZOOM, stroke(series));
    match series.style {
        Style::Line | Style::Joined => {
            _ = chart.draw_series(path.map(|path| PathElement::new(path, stroke(series))))?
        }
        Style::Dashed => _ = chart.draw_series(path.flat_map(dashed))?,
        Style::Vertical => {
            _ = chart.draw_series(dashed(vec![
                (series.points[0].x, y.low),
                (series.points[0].x, y.high),
            ]))?
        }
        Style::Markers => {}
    }
    if matches!(series.style, Style::Joined | Style::Markers) {
        let color = PALETTE[series.color];
        chart.draw_series(
            series
                .points
                .iter()
                .map(|p| PathElement::new([(p.x, p.low), (p.x, p.high)], color.stroke_width(4))),
        )?;
        chart.draw_series(
            series.points.iter().map(|p| Circle::new((p.x, p.y), 3 * ZOOM, color.filled())),
        )?;
    }
    Ok(())
}

fn draw_heatmap(chart: &mut Chart<'_, '_>, area: &Area<'_>, cells: &Mat<f64>) -> Result<()> {
    let reach = cells.norm_max().ceil().max(1.0);
    let shade = |value: f64| PALETTE[usize::from(value > 0.0)].mix((value / reach).abs()).filled();
    let cell = |(i, j): (usize, usize)| {
        Rectangle::new(
            [(j as f64 + 0.5, i as f64 + 0.5), (j as f64 + 1.5, i as f64 + 1.5)],
            shade(cells[(i, j)]),
        )
    };
    chart.draw_series(
        (0..cells.nrows()).flat_map(|i| (0..cells.ncols()).map(move |j| (i, j))).map(cell),
    )?;
    let ((columns, rows), (left, top)) =
        (chart.plotting_area().get_pixel_range(), area.get_base_pixel());
    let (x, y) = (columns.end - left + 12 * ZOOM, |share: f64| {
        rows.start - top + (f64::from(rows.end - rows.start) * (1.0 - share) / 2.0) as i32
    });
    for step in -20..20 {
        let share = f64::from(step) / 20.0;
        area.draw(&Rectangle::new(
            [(x, y(share + 0.05)), (x + 12 * ZOOM, y(share))],
            shade((share + 0.025) * reach),
        ))?;
    }
    for share in [-1.0, 0.0, 1.0] {
        let label = format!("{}", share * reach).replace('-', "−");
        area.draw_text(
            &label,
            &font(15).pos(Pos::new(HPos::Left, VPos::Center)),
            (x + 16 * ZOOM, y(share)),
        )?;
    }
    Ok(())
}
