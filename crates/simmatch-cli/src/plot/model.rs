//! A scree plot, and under it the leading components.

use plotters::prelude::*;
use simmatch::{PcaSnapshot, Real};

use super::{
    Area, BLUE, Component, Drawn, FONT, ImageSize, ORANGE, images, loadings, page, tick,
    whole_number,
};
use crate::failure::Result;

const SCREE_HEIGHT: u32 = 340;

pub fn model<T: Real>(
    fit: &PcaSnapshot<T>,
    names: Option<&[String]>,
    image: Option<ImageSize>,
) -> Result<String> {
    let shares: Vec<f64> =
        fit.explained_variance_ratio().iter().map(|ratio| 100.0 * ratio.as_f64()).collect();
    let most = if image.is_some() { images::MAX_IMAGES } else { loadings::MAX_PANELS };
    let component = |at: usize| Component {
        number: at + 1,
        percent: shares[at],
        loadings: fit.components().row(at).iter().map(|value| value.as_f64()).collect(),
    };
    let components: Vec<_> = (0..shares.len().min(most)).map(component).collect();
    let height = match image {
        Some(_) => images::height(components.len()),
        None => loadings::panel_height(names) * components.len() as u32,
    };

    page(SCREE_HEIGHT + height, |page| {
        let (top, rest) = page.split_vertically(SCREE_HEIGHT);
        scree(&top, &shares)?;
        if let Some(size) = image {
            return images::draw(&rest, &components, size);
        }
        for (area, component) in rest.split_evenly((components.len(), 1)).iter().zip(&components) {
            loadings::draw(area, component, names)?;
        }
        Ok(String::new())
    })
}

fn scree(area: &Area<'_>, shares: &[f64]) -> Drawn {
    // The components of a wide table may explain only a few percent between them.
    let top = Some(shares.iter().sum()).filter(|sum| (1e-6..50.0).contains(sum)).unwrap_or(100.0);
    let mut chart = ChartBuilder::on(area)
        .caption("Scree plot", (FONT, 20))
        .margin(14)
        .x_label_area_size(42)
        .y_label_area_size(60)
        .build_cartesian_2d(0.4..shares.len() as f64 + 0.6, 0.0..1.04 * top)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_x_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style((FONT, 15));
    mesh.x_desc("Component").y_desc("Explained variance (%)").x_labels(shares.len().min(16) + 1);
    mesh.x_label_formatter(&whole_number).y_label_formatter(&tick).draw()?;
    let bars = shares.iter().zip(1..).map(|(&share, i)| {
        Rectangle::new([(i as f64 - 0.4, 0.0), (i as f64 + 0.4, share)], BLUE.filled())
    });
    chart
        .draw_series(bars)?
        .label("Each")
        .legend(|(x, y)| Rectangle::new([(x, y - 5), (x + 18, y + 5)], BLUE.filled()));
    let sums = (1..=shares.len()).map(|count| (count as f64, shares[..count].iter().sum()));
    let line = LineSeries::new(sums, ORANGE.filled().stroke_width(2))
        .point_size(if shares.len() <= 64 { 3 } else { 0 });
    chart
        .draw_series(line)?
        .label("Cumulative")
        .legend(|(x, y)| PathElement::new([(x, y), (x + 18, y)], ORANGE.stroke_width(2)));
    Ok(chart
        .configure_series_labels()
        .position(SeriesLabelPosition::MiddleRight)
        .label_font((FONT, 15))
        .background_style(WHITE.mix(0.8))
        .draw()?)
}
