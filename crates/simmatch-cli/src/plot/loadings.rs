//! One component's loadings, as bars.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Area, BLUE, Component, Drawn, FONT, short, whole_number};

pub const MAX_PANELS: usize = 6;
/// Up to this many columns all get a bar with their name. Of more, the strongest do.
const MAX_NAMED: usize = 40;
const STRONGEST: usize = 30;
/// More columns than this share a bar, which spans their loadings.
const MAX_BARS: usize = 800;

pub fn panel_height(names: Option<&[String]>) -> u32 {
    if names.is_some() { 270 } else { 190 }
}

pub(super) fn draw(area: &Area<'_>, component: &Component, names: Option<&[String]>) -> Drawn {
    let Component { number, percent, loadings } = component;
    let subject = format!("pc{number} ({percent:.1}% of the variance)");
    let Some(names) = names.filter(|names| names.len() > MAX_NAMED) else {
        return bars(area, &format!("Loadings of {subject}"), loadings, names);
    };

    let mut strongest: Vec<_> = loadings.iter().copied().zip(names).collect();
    strongest.sort_by(|left, right| right.0.abs().total_cmp(&left.0.abs()));
    strongest.truncate(STRONGEST);
    strongest.sort_by(|left, right| right.0.total_cmp(&left.0));
    let (values, shown): (Vec<_>, Vec<_>) =
        strongest.into_iter().map(|(value, name)| (value, name.clone())).unzip();
    let title = format!("The {STRONGEST} strongest of the {} loadings of {subject}", names.len());
    bars(area, &title, &values, Some(&shown))
}

fn bars(area: &Area<'_>, title: &str, values: &[f64], names: Option<&[String]>) -> Drawn {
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
            BLUE.stroke_width(1).filled(),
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
        area.draw_text(&short(name, 20), &style, (x - left, y - top + 6))?;
    }
    Ok(())
}
