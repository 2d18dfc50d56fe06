//! A scree plot and the loadings, as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use simmatch::{PcaSnapshot, Real};
use simmatch_io::printable;

use crate::failure::{Failure, Result};

const BAR: RGBColor = RGBColor(0, 114, 178);
const LINE: RGBColor = RGBColor(213, 94, 0);
const FONT: &str = "sans-serif";
const MAX_PANELS: usize = 6;
/// Up to this many columns get a bar with their name.
const MAX_NAMED: usize = 40;
/// More columns than this share a bar, which spans their loadings.
const MAX_BARS: usize = 800;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

pub fn svg<T: Real>(fit: &PcaSnapshot<T>, names: Option<&[String]>) -> Result<String> {
    let mut svg = String::new();
    draw(fit, names, &mut svg)
        .map_err(|error| Failure::Data(format!("the plot failed: {error}")))?;
    Ok(svg)
}

fn draw<T: Real>(fit: &PcaSnapshot<T>, names: Option<&[String]>, svg: &mut String) -> Drawn {
    let (panels, names) =
        (fit.n_components().min(MAX_PANELS), names.filter(|names| names.len() <= MAX_NAMED));
    let panel_height = if names.is_some() { 270 } else { 190 };
    let page =
        SVGBackend::with_string(svg, (900, 340 + panel_height * panels as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    let (top, rest) = page.split_vertically(340);
    let shares: Vec<f64> =
        fit.explained_variance_ratio().iter().map(|ratio| 100.0 * ratio.as_f64()).collect();
    scree(&top, &shares)?;
    for (i, area) in rest.split_evenly((panels, 1)).iter().enumerate() {
        let values: Vec<f64> = fit.components().row(i).iter().map(|value| value.as_f64()).collect();
        loadings(
            area,
            &format!("Loadings of pc{} ({:.1}% of the variance)", i + 1, shares[i]),
            &values,
            names,
        )?;
    }
    Ok(page.present()?)
}

fn scree(area: &Area<'_>, shares: &[f64]) -> Drawn {
    let mut chart = ChartBuilder::on(area)
        .caption("Scree plot", (FONT, 20))
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(60)
        .build_cartesian_2d(0.4..shares.len() as f64 + 0.6, 0.0..104.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_x_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 15));
    mesh.x_desc("Component").y_desc("Explained variance (%)").x_labels(shares.len().min(16) + 1);
    mesh.x_label_formatter(&whole_number).y_label_formatter(&whole_number).draw()?;
    let bars = shares.iter().zip(1..).map(|(&share, i)| {
        Rectangle::new([(i as f64 - 0.4, 0.0), (i as f64 + 0.4, share)], BAR.filled())
    });
    chart
        .draw_series(bars)?
        .label("Each")
        .legend(|(x, y)| Rectangle::new([(x, y - 5), (x + 18, y + 5)], BAR.filled()));
    let sums = (1..=shares.len()).map(|count| (count as f64, shares[..count].iter().sum()));
    let line = LineSeries::new(sums, LINE.filled().stroke_width(2))
        .point_size(if shares.len() <= 64 { 3 } else { 0 });
    chart
        .draw_series(line)?
        .label("Cumulative")
        .legend(|(x, y)| PathElement::new([(x, y), (x + 18, y)], LINE.stroke_width(2)));
    Ok(chart
        .configure_series_labels()
        .position(SeriesLabelPosition::MiddleRight)
        .label_font((FONT, 15))
        .background_style(WHITE.mix(0.8))
        .draw()?)
}

fn loadings(area: &Area<'_>, title: &str, values: &[f64], names: Option<&[String]>) -> Drawn {
    let reach = 1.1 * values.iter().fold(0.0_f64, |largest, value| largest.max(value.abs()));
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 17))
        .margin(10)
        .margin_right(14)
        .x_label_area_size(if names.is_some() { 120 } else { 42 })
        .y_label_area_size(64)
        .build_cartesian_2d(0.4..values.len() as f64 + 0.6, -reach..reach)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_x_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 15))
        .y_labels(5)
        .y_desc("Loading");
    mesh.y_label_formatter(&|value| ((value * 1e6).round() / 1e6 + 0.0).to_string());
    match names {
        Some(_) => mesh.x_labels(0),
        None => mesh
            .x_desc("Column")
            .x_labels(values.len().min(10) + 1)
            .x_label_formatter(&whole_number),
    }
    .draw()?;
    let per_bar = values.len().div_ceil(MAX_BARS);
    chart.draw_series(values.chunks(per_bar).enumerate().map(|(i, values)| {
        let (low, high) = values
            .iter()
            .fold((0.0_f64, 0.0_f64), |(low, high), &value| (low.min(value), high.max(value)));
        let left = (i * per_bar) as f64 + 0.6;
        Rectangle::new(
            [(left, low), (left + values.len() as f64 - 0.2, high)],
            BAR.stroke_width(1).filled(),
        )
    }))?;
    let style = (FONT, 14)
        .into_font()
        .transform(FontTransform::Rotate270)
        .color(&BLACK)
        .pos(Pos::new(HPos::Right, VPos::Center));
    for (name, column) in names.unwrap_or_default().iter().zip(1..) {
        let ((x, y), (left, top)) =
            (chart.backend_coord(&(column as f64, -reach)), area.get_base_pixel());
        let name = printable(name);
        let short = if name.chars().count() > 20 {
            name.chars().take(19).chain(['…']).collect()
        } else {
            name
        };
        area.draw_text(&short, &style, (x - left, y - top + 6))?;
    }
    Ok(())
}

fn whole_number(value: &f64) -> String {
    if (value - value.round()).abs() < 1e-9 { format!("{value:.0}") } else { String::new() }
}
