//! Time against accuracy, from the comparison's raw results.

use std::path::Path;

use anyhow::Result;
use serde::Deserialize;

use crate::figure::{Axis, Figure, Panel, Series, Style};

/// Exact methods are drawn at this error.
const FLOOR: f64 = 1e-8;

#[derive(Deserialize)]
struct Results {
    races: Vec<Race>,
}

#[derive(Deserialize)]
struct Race {
    title: String,
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    family: String,
    seconds: f64,
    error: f64,
}

pub fn draw(folder: &Path) -> Result<()> {
    let Results { races } = serde_json::from_slice(&std::fs::read(folder.join("results.json"))?)?;
    let mut families: Vec<&str> = Vec::new();
    for entry in races.iter().flat_map(|race| &race.entries) {
        families
            .extend((!families.contains(&entry.family.as_str())).then_some(entry.family.as_str()));
    }
    let panels = races.iter().map(|race| {
        let series = families.iter().enumerate().map(|(color, family)| {
            // Ours comes first. A ring stays in sight where a peer has the same place or colour.
            let style = if color == 0 { Style::Rings } else { Style::Markers };
            let own = race.entries.iter().filter(|entry| entry.family == *family);
            Series::line(
                *family,
                color % 7,
                own.map(|entry| (entry.seconds, entry.error.max(FLOOR))),
            )
            .styled(style)
        });
        Panel::new(
            &race.title,
            Axis::log("Seconds"),
            Axis::log("Worst error in a variance"),
            series,
        )
    });
    if !races.is_empty() {
        std::fs::write(
            folder.join("time-against-accuracy.svg"),
            Figure::new("", "", races.len().min(3), panels).svg()?,
        )?;
    }
    Ok(())
}
