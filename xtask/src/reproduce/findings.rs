//! What an experiment finds.

use crate::figure::Figure;

#[derive(Default)]
pub struct Findings {
    /// The set-up, which marks whatever the paper leaves open as ours.
    pub setup: String,
    /// Where the paper's result does not reproduce as printed.
    pub differences: Vec<String>,
    pub claims: Vec<Claim>,
    pub figures: Vec<Figure>,
}

/// A statement, tested by one number. NaN passes no test.
pub struct Claim {
    pub text: String,
    pub expected: String,
    pub measured: f64,
    pub pass: bool,
}

impl Findings {
    pub fn breakdown(error: &anyhow::Error) -> Self {
        Self {
            claims: vec![Claim::at_most(
                format!("The experiment runs to its end ({error:#})"),
                f64::NAN,
                0.0,
            )],
            ..Self::default()
        }
    }
}

impl Claim {
    pub fn at_most(text: impl Into<String>, measured: f64, bound: f64) -> Self {
        Self {
            text: text.into(),
            expected: format!("≤ {}", short(bound)),
            measured,
            pass: measured <= bound,
        }
    }

    pub fn at_least(text: impl Into<String>, measured: f64, bound: f64) -> Self {
        Self {
            text: text.into(),
            expected: format!("≥ {}", short(bound)),
            measured,
            pass: measured >= bound,
        }
    }

    pub fn near(text: impl Into<String>, measured: f64, target: f64, tolerance: f64) -> Self {
        let expected = format!("{} ± {}", short(target), short(tolerance));
        Self { text: text.into(), expected, measured, pass: (measured - target).abs() <= tolerance }
    }
}

/// About four significant digits.
pub fn short(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size @ 1e-3..1e7 => {
            let scale = 10f64.powf((3.0 - size.log10().floor()).max(0.0));
            ((value * scale).round() / scale).to_string()
        }
        _ => format!("{value:.1e}").replace(".0e", "e"),
    }
}
