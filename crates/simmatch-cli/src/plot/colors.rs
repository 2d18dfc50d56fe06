//! The colours of categories and of numbers.

use plotters::prelude::*;

use super::{Area, Drawn, FONT, tick};

/// Okabe and Ito's colours, which suit colour-blind readers, and then others that stand apart.
pub const CATEGORIES: [u32; 20] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x222222, 0x7a3fb0, 0xc9c000,
    0x8c564b, 0xe0105a, 0x6fd24a, 0x1a2f8a, 0x00c2b8, 0xffa98c, 0x4d6600, 0xb39dff, 0x7d0030,
    0x5f7f8a, 0xff4fe0,
];
pub const GREY: u32 = 0xbbbbbb;

/// From low to high, and from negative through zero to positive.
pub const RISING: &[u32] = &[0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725];
pub const DIVERGING: &[u32] = &[0x0b4a8f, 0x5aa0d0, 0xf7f7f7, 0xe8905a, 0xa02000];
/// A scale has this many shades. It is odd, so that zero has one.
pub const SHADES: usize = 33;

pub fn rgb(color: u32) -> RGBColor {
    let [_, red, green, blue] = color.to_be_bytes();
    RGBColor(red, green, blue)
}

/// The shade at `share` of the way along a scale.
pub fn shade(scale: &[u32], share: f64) -> u32 {
    let steps = (SHADES - 1) as f64;
    let place = (share.clamp(0.0, 1.0) * steps).round() / steps * (scale.len() - 1) as f64;
    let stop = (place as usize).min(scale.len() - 2);
    let (from, to) = (scale[stop].to_be_bytes(), scale[stop + 1].to_be_bytes());
    let between = |channel: usize| {
        let (from, to) = (f64::from(from[channel]), f64::from(to[channel]));
        (from + (to - from) * (place - stop as f64)).round() as u8
    };
    u32::from_be_bytes(std::array::from_fn(between))
}

/// Draws a scale upright, with its top left at `corner`.
pub fn bar(area: &Area<'_>, corner: (i32, i32), scale: &[u32], [low, high]: [f64; 2]) -> Drawn {
    const STEP: i32 = 5;
    let (x, top) = corner;
    for step in 0..SHADES as i32 {
        let color = rgb(shade(scale, 1.0 - f64::from(step) / (SHADES - 1) as f64));
        let y = top + step * STEP;
        area.draw(&Rectangle::new([(x, y), (x + 16, y + STEP + 1)], color.filled()))?;
    }
    for (half, value) in (0..).zip([high, low / 2.0 + high / 2.0, low]) {
        let y = top - 4 + half * STEP * (SHADES as i32 - 1) / 2;
        area.draw_text(&tick(&value), &(FONT, 15).into_text_style(area), (x + 22, y))?;
    }
    Ok(())
}
