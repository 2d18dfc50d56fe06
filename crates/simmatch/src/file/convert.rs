//! Between models and their saved forms. A loaded model comes from its builder, and then each
//! piece of its state is checked against what a running model could hold.

use simmatch_networks::Feedforward;

use super::v1;
use crate::intake::Intake;
use crate::moments::Totals;
use crate::pca::neurons::{Average, Phase};
use crate::pca::{Factor, Signal};
use crate::whitener::engine::Engine;
use crate::{Error, Matrix, Missing, Pca, Real, Result, StreamSettings, Whitener, WhitenerMethod};

// A file holds a value's place in its list, so new ones go at the end.
const MISSING: [Missing; 3] = [Missing::Error, Missing::Skip, Missing::Mean];
const SIGNALS: [Signal; 3] = [Signal::None, Signal::Faint, Signal::Clear];
/// Far more rows than any stream, and far from overflow when models merge.
const MAX_COUNT: u64 = 1 << 56;

pub(super) fn save_pca<T: Real>(pca: &Pca<T>) -> v1::Pca<T> {
    let (neurons, tracking) = (&pca.neurons, pca.neurons.phase == Phase::Tracking);
    let (weights, row_scales) = neurons.feedforward.to_parts();
    v1::Pca {
        stream: save_stream(&pca.intake),
        components: pca.settings.n_components as u64,
        neurons: pca.settings.n_neurons as u64,
        early_neurons: pca.settings.n_early_neurons as u64,
        whiten: pca.settings.whiten,
        variance: pca.settings.variance,
        multipliers: pca.multipliers.clone(),
        next_refresh: pca.next_refresh,
        signal: code(&SIGNALS, pca.signal),
        banked: pca.banked.as_ref().map(|banked| (banked.samples, banked.rows.to_vec())),
        tracking,
        weights: weights.to_vec(),
        row_scales,
        strengths: neurons.strengths.clone(),
        activity: neurons.activity.clone(),
        lateral: if tracking { neurons.inverse.matrix() } else { &neurons.scatter }.to_vec(),
        energy: [neurons.energy.sum, neurons.energy.weight],
        residual: [neurons.residual.sum, neurons.residual.weight],
        quiet_rows: neurons.quiet_rows,
    }
}

pub(super) fn load_pca<T: Real>(saved: v1::Pca<T>) -> Result<Pca<T>> {
    let (settings, count) = (load_settings(&saved.stream)?, saved.strengths.len());
    let (width, samples) = (settings.n_features, saved.stream.samples);
    let lateral = matrix("the lateral weights", &saved.lateral, count, count)?;
    let mut builder = Pca::builder(width, saved.components.try_into().unwrap_or(0))
        .neurons(count)
        .whiten(saved.whiten);
    builder.stream = settings;
    let mut pca = saved
        .variance
        .into_iter()
        .fold(builder, |builder, share| builder.variance(share))
        .build()
        .map_err(Error::bad_model)?;
    let ordered = [saved.components, saved.neurons, saved.early_neurons, width as u64].is_sorted();
    require(
        "the numbers of neurons",
        ordered && [saved.neurons, saved.early_neurons].contains(&(count as u64)),
    )?;
    (pca.settings.n_neurons, pca.settings.n_early_neurons) =
        (saved.neurons as usize, saved.early_neurons as usize);
    load_stream(saved.stream, &mut pca.intake)?;
    pca.multipliers = magnitudes("the column scales", saved.multipliers, pca.multipliers.len())?;
    pca.next_refresh = next_refresh(saved.next_refresh, samples)?;
    pca.signal = decode("the signal", &SIGNALS, saved.signal)?;
    if let Some((then, rows)) = saved.banked {
        require("the banked scatter's age", then <= samples)?;
        pca.banked = Some(Factor {
            rows: matrix("the banked scatter", &rows, rows.len() / width, width)?,
            samples: then,
        });
    }

    let (neurons, active) = (&mut pca.neurons, saved.weights.len() / width);
    let mut weights = matrix("the weights", &saved.weights, active, width)?;
    let scales = magnitudes("the row scales", saved.row_scales, count)?;
    neurons.strengths = magnitudes("the strengths", saved.strengths, count)?;
    neurons.activity = magnitudes("the activities", saved.activity, count)?;
    if saved.tracking {
        let positive = scales.iter().chain(&neurons.strengths).all(|value| value.is_normal());
        require("the tracking neurons", active == count && count < width && positive)?;
        require(
            "the lateral weights",
            lateral == lateral.transposed() && lateral.clone().cholesky().is_ok(),
        )?;
        neurons.inverse.restart(count, |inverse| inverse.assign(&lateral));
        neurons.phase = Phase::Tracking;
    } else {
        let unit = weights
            .iter_rows()
            .all(|row| (simmatch_linalg::dot(row, row).as_f64() - 1.0).abs() < 0.01);
        require(
            "the growing neurons",
            (active < count || active == width)
                && active <= count
                && unit
                && scales.iter().all(|&scale| scale == 1.0),
        )?;
        require("the lateral weights", (0..count).all(|i| lateral[(i, i)] >= 0.0))?;
        neurons.scatter = lateral;
        neurons.phase = Phase::Growing { active };
    }
    weights.set_rows(count);
    neurons.feedforward = Feedforward::from_parts(&weights, scales);
    if !saved.tracking {
        neurons.feedforward.weights_mut().set_rows(active);
    }
    let averages = magnitudes("the running energies", [saved.energy, saved.residual].concat(), 4)?;
    neurons.energy = Average { sum: averages[0], weight: averages[1] };
    neurons.residual = Average { sum: averages[2], weight: averages[3] };
    require("the count of quiet rows", saved.quiet_rows <= samples)?;
    neurons.quiet_rows = saved.quiet_rows;
    Ok(pca)
}

pub(super) fn save_whitener<T: Real>(whitener: &Whitener<T>) -> v1::Whitener<T> {
    let (clock, matrices) = match &whitener.engine {
        Engine::Covariance(own) => {
            (own.next_refresh, vec![own.scatter.to_vec(), own.whitening.to_vec()])
        }
        Engine::Network(network) => (
            network.samples_seen(),
            network.weights().iter().map(|(_, weights)| weights.to_vec()).collect(),
        ),
    };
    v1::Whitener {
        stream: save_stream(&whitener.intake),
        method: code(WhitenerMethod::ALL, whitener.method),
        clock,
        matrices,
    }
}

pub(super) fn load_whitener<T: Real>(saved: v1::Whitener<T>) -> Result<Whitener<T>> {
    let settings = load_settings(&saved.stream)?;
    let (width, samples) = (settings.n_features, saved.stream.samples);
    // The file must hold as much as building the model will allocate.
    require(
        "the matrices",
        saved.matrices.first().is_some_and(|first| first.len() / width >= width),
    )?;
    let mut builder =
        Whitener::builder(width).method(decode("the method", WhitenerMethod::ALL, saved.method)?);
    builder.stream = settings;
    let mut whitener = builder.build().map_err(Error::bad_model)?;
    load_stream(saved.stream, &mut whitener.intake)?;
    match &mut whitener.engine {
        Engine::Covariance(own) => {
            require("the matrices", saved.matrices.len() == 2)?;
            own.scatter = matrix("the scatter", &saved.matrices[0], width, width)?;
            require("the scatter", (0..width).all(|i| own.scatter[(i, i)] >= 0.0))?;
            own.whitening = matrix("the whitening matrix", &saved.matrices[1], width, width)?;
            own.next_refresh = next_refresh(saved.clock, samples)?;
        }
        Engine::Network(network) => {
            let mut weights = network.weights();
            require(
                "the network",
                saved.matrices.len() == weights.len() && saved.clock <= samples,
            )?;
            for ((name, weights), values) in weights.iter_mut().zip(&saved.matrices) {
                *weights = matrix(name, values, weights.rows(), weights.cols())?;
            }
            network.set_weights(weights).map_err(Error::bad_model)?;
            network.set_samples_seen(saved.clock);
        }
    }
    Ok(whitener)
}

fn save_stream<T: Real>(intake: &Intake<T>) -> v1::Stream<T> {
    let (settings, moments) = (&intake.settings, &intake.moments);
    v1::Stream {
        feature_names: settings
            .feature_names
            .clone()
            .map(|names| names.into_iter().map(String::into_bytes).collect()),
        memory: settings.memory,
        center: settings.center,
        standardize: settings.standardize,
        missing: code(&MISSING, settings.missing),
        samples: moments.totals.samples,
        weight: moments.totals.weight,
        squared_weights: moments.totals.squared_weights,
        skipped_rows: intake.skipped_rows,
        imputed_values: intake.imputed_values,
        unseen_columns: intake.unseen.iter().map(|&column| column as u64).collect(),
        recent: (0..settings.n_features).map(|column| moments.recent.column(column)).collect(),
        folded_squares: moments.folded.clone(),
        carry: moments.carry,
    }
}

fn load_settings<T>(saved: &v1::Stream<T>) -> Result<StreamSettings> {
    let names =
        saved.feature_names.clone().map(|names| names.into_iter().map(String::from_utf8).collect());
    let settings = StreamSettings {
        n_features: saved.recent.len(),
        feature_names: Option::transpose(names).map_err(Error::bad_model)?,
        memory: saved.memory,
        center: saved.center,
        standardize: saved.standardize,
        missing: decode("the policy on missing values", &MISSING, saved.missing)?,
    };
    settings.check().map(|()| settings).map_err(Error::bad_model)
}

fn load_stream<T: Real>(saved: v1::Stream<T>, intake: &mut Intake<T>) -> Result<()> {
    let v1::Stream { samples, weight, squared_weights, .. } = saved;
    let (width, totals, limit) = (
        saved.recent.len(),
        Totals { samples, weight, squared_weights },
        T::of(4.0) * intake.limit(),
    );
    let least = samples.min(1) as f64;
    let weighted = (least..=samples as f64).contains(&weight)
        && (least..=weight).contains(&squared_weights)
        && totals.divisor() > 0.0;
    require(
        "the counts",
        samples.max(saved.skipped_rows).max(saved.imputed_values) <= MAX_COUNT && weighted,
    )?;
    require("the share of the folded squares", (0.0..=1.0).contains(&saved.carry))?;
    let unseen = &saved.unseen_columns;
    require(
        "the unseen columns",
        unseen.is_sorted_by(|a, b| a < b) && unseen.last().is_none_or(|&last| last < width as u64),
    )?;
    for (column, [anchor, offset, squares]) in saved.recent.into_iter().enumerate() {
        require(
            "the means",
            anchor.abs() <= limit
                && offset.abs() <= limit
                && squares >= T::zero()
                && squares.is_finite(),
        )?;
        intake.moments.recent.set_column(column, [anchor, offset, squares]);
    }
    intake.moments.folded = magnitudes("the sums of squares", saved.folded_squares, width)?;
    (intake.moments.totals, intake.moments.carry) = (totals, saved.carry);
    (intake.skipped_rows, intake.imputed_values) = (saved.skipped_rows, saved.imputed_values);
    intake.unseen = unseen.iter().map(|&column| column as usize).collect();
    Ok(())
}

fn require(what: &str, holds: bool) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::bad_model(format!("{what} cannot be right"))) }
}

fn next_refresh(at: u64, samples: u64) -> Result<u64> {
    require("the time of the next refresh", at > samples && at - samples <= 1 << 24).map(|()| at)
}

/// `count` values that are finite and not negative.
fn magnitudes(what: &str, values: Vec<f64>, count: usize) -> Result<Vec<f64>> {
    require(what, values.len() == count && values.iter().all(|value| (0.0..1e290).contains(value)))
        .map(|()| values)
}

fn matrix<V: Real>(what: &str, values: &[V], rows: usize, cols: usize) -> Result<Matrix<V>> {
    require(
        what,
        rows.checked_mul(cols) == Some(values.len())
            && values.iter().all(|value| value.is_finite()),
    )?;
    Ok(Matrix::from_fn(rows, cols, |i, j| values[i * cols + j]))
}

fn code<V: PartialEq>(list: &[V], value: V) -> u8 {
    list.iter().take_while(|other| **other != value).count() as u8
}

fn decode<V: Copy>(what: &str, list: &[V], code: u8) -> Result<V> {
    require(what, usize::from(code) < list.len()).map(|()| list[usize::from(code)])
}
