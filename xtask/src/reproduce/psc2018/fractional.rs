//! Section 5: a whole range of exponents finds the principal subspace.

use anyhow::Result;
use simmatch::linalg::dense::symmetric_eigen;
use simmatch::metrics::objectives::fractional_gradient;
use simmatch::metrics::span_error;

use super::{Data, INPUTS, OUTPUTS, SIGNAL};
use crate::figure::{Axis, Figure, Panel, REFERENCE, Series, Style};
use crate::reproduce::runs::{evenly_spaced, most, record};
use crate::reproduce::{Claim, Context, Fault, Findings};

const EXPONENTS: [(f64, &str); 5] =
    [(0.1, "0.1"), (1.0 / 3.0, "⅓"), (0.5, "½"), (2.0 / 3.0, "⅔"), (0.8, "0.8")];

pub fn run(context: &Context) -> Result<Findings> {
    let (random, times) = (&mut context.random(), evenly_spaced(5.0, 2000.0));
    let (data, start, step) = (
        Data::new(SIGNAL, random)?,
        random.normal_matrix(OUTPUTS, INPUTS, 0.3),
        context.unless(Fault::SlowLearning, 1e-4, 0.05),
    );
    let results = context.each(&EXPONENTS, |&(p, _)| {
        let mut weights = start.clone();
        let errors = record(&times, |count| {
            for _ in 0..count {
                weights -=
                    step * fractional_gradient(weights.as_ref(), data.covariance.as_ref(), p)?;
            }
            Ok(span_error(weights.as_ref(), data.axes.top(OUTPUTS))?.sqrt())
        })?;
        Ok((errors, symmetric_eigen((&weights * weights.transpose()).as_ref())?.values))
    })?;
    let theory = |p: f64, eigenvalue: f64| eigenvalue.powf(p / (1.0 - p));
    let (mut descents, mut spectra, mut mismatches) = (Vec::new(), Vec::new(), Vec::new());
    for (color, ((p, name), (errors, values))) in EXPONENTS.into_iter().zip(&results).enumerate() {
        let label = format!("p = {name}");
        descents.push(Series::line(
            &label,
            color,
            times.iter().copied().zip(errors.iter().copied()).take(80),
        ));
        spectra.push(
            Series::line(
                "λ^(p/(1−p))",
                REFERENCE,
                (20..=60).map(|i| f64::from(i) / 20.0).map(|value| (value, theory(p, value))),
            )
            .styled(Style::Dashed),
        );
        spectra.push(
            Series::line(label, color, SIGNAL.into_iter().zip(values.iter().copied()))
                .styled(Style::Markers),
        );
        mismatches.extend(
            SIGNAL
                .iter()
                .zip(values)
                .map(|(&eigenvalue, value)| (value / theory(p, eigenvalue) - 1.0).abs()),
        );
    }
    let panels = [
        Panel::new(
            "Descent",
            Axis::linear("Steps").from(0.0),
            Axis::log("Subspace error").from(1e-12),
            descents,
        ),
        Panel::new(
            "At the minimum",
            Axis::linear("Input eigenvalue λ"),
            Axis::log("Eigenvalue of WWᵀ"),
            spectra,
        ),
    ];
    Ok(Findings {
        setup: "Ours: 2,000 steps of gradient descent on Tr WWᵀ − Tr (WCWᵀ)ᵖ/p, of size 0.05, from one random start.".into(),
        claims: vec![
            Claim::at_most("Every exponent finds the principal subspace: largest error", most(results.iter().map(|result| result.0[times.len() - 1])), 1e-7),
            Claim::at_most("The eigenvalues of WWᵀ are λ^(p/(1−p)): largest relative error", most(mismatches), 1e-6),
        ],
        figures: vec![Figure::new("section-5", "Gradient descent for five exponents.", 2, panels)],
        ..Findings::default()
    })
}
