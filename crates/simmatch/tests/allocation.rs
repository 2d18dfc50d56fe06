//! What is allocated, counted by the allocator itself.
#![allow(unsafe_code)] // An allocator cannot be written without it.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use common::*;
use proptest::prelude::*;
use simmatch::networks::{Design, Recipe};
use simmatch::{Missing, Model, Monitor, Pca, Whitener, WhitenerMethod};

struct Counting;

thread_local!(static BYTES: Cell<usize> = const { Cell::new(0) });
thread_local!(static FREED: Cell<usize> = const { Cell::new(0) });

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size());
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        FREED.set(FREED.get() + layout.size());
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocated(work: impl FnOnce()) -> usize {
    let before = BYTES.get();
    work();
    BYTES.get() - before
}

/// What `work` allocates. Where faer's products take buffers of their own, it is what is not freed.
fn allocated_beyond_products(work: impl FnOnce()) -> usize {
    let before = FREED.get();
    let bytes = allocated(work);
    if faer_reuses_its_buffers() { bytes } else { bytes.saturating_sub(FREED.get() - before) }
}

fn faer_reuses_its_buffers() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

#[test]
fn a_networks_step_does_not_allocate() {
    let rows: Vec<f64> = data(1, 2000, 12).iter().map(|value| value / 3.0).collect();
    assert!(allocated(|| drop(std::hint::black_box(rows.clone()))) > 0);
    for name in Design::NAMES {
        for solver in [None, Some("gradient-flow")] {
            let mut recipe = Recipe::new(name).unwrap();
            solver.iter().for_each(|solver| recipe.set("solver", solver).unwrap());
            let Ok(mut network) = recipe.build::<f64>(12, None) else { continue };
            network.step(&rows[..12]).unwrap();
            assert_eq!(
                allocated(|| rows.chunks(12).for_each(|row| _ = network.step(row))),
                0,
                "{name}"
            );
        }
    }
}

in_both_precisions! { fn pcas_step_does_not_allocate_even_to_grow_or_refresh<T>() {
    for (width, k, standardize) in [(300, 16, false), (270, 3, true), (100, 16, false), (30, 3, true), (5, 5, false)] {
        let mut rows: Vec<T> = cast(&data(2, 6000, width));
        rows[3000 * width] = T::of(1e4);
        // faer sets a buffer aside for each thread, the first time that it needs one.
        Pca::<T>::builder(width, k).build().unwrap().partial_fit(&rows).unwrap();
        let builder = Pca::<T>::builder(width, k).standardize(standardize);
        let mut pca = if standardize { builder.missing(Missing::Mean) } else { builder }.build().unwrap();
        rows[4000 * width + 1] = if standardize { T::nan() } else { T::zero() };
        pca.step(&rows[..width]).unwrap();
        assert_eq!(allocated_beyond_products(|| rows.chunks(width).for_each(|row| _ = pca.step(row).unwrap())), 0);
    }
}}

in_both_precisions! { fn imputing_by_the_model_does_not_allocate<T>() {
    for width in [300, 30] {
        let mut rows: Vec<T> = cast(&data(2, 1000, width));
        rows.iter_mut().step_by(7).for_each(|value| *value = T::nan());
        let build = || Pca::<T>::builder(width, 4).missing(Missing::Model).build().unwrap();
        build().partial_fit(&rows).unwrap();
        let (mut pca, mut filled) = (build(), vec![T::zero(); width]);
        pca.step(&rows[..width]).unwrap();
        let each = |row: &[T]| {
            pca.impute_row(row, &mut filled).unwrap();
            pca.step(row).unwrap();
        };
        assert_eq!(allocated_beyond_products(|| rows.chunks(width).for_each(each)), 0);
    }
}}

#[test]
fn a_monitors_row_does_not_allocate_in_any_state() {
    for (width, memory) in [(30, None), (30, Some(300)), (300, None)] {
        let mut rows = data(2, 3000, width);
        (0..3000).step_by(7).for_each(|row| rows[row * width + row % 5] = f64::NAN);
        (1000..1002).chain(2000..2050).for_each(|row| rows[row * width + 9] += 100.0);
        let builder =
            memory.into_iter().fold(Monitor::builder(width, 4), |own, rows| own.memory(rows));
        // faer sets a buffer aside for each thread, the first time that it needs one.
        builder.clone().fit(&rows).unwrap();

        let (mut monitor, mut alarms) = (builder.build().unwrap(), 0);
        monitor.check_row(&rows[..width]).unwrap();
        let watch_and_check = || {
            for row in rows.chunks(width) {
                alarms += usize::from(monitor.watch_row(row).unwrap().alarm);
            }
            rows.chunks(width).for_each(|row| _ = monitor.check_row(row).unwrap());
        };
        let bytes = allocated_beyond_products(watch_and_check);
        assert_eq!(bytes, 0, "{width} columns, memory {memory:?}");
        assert!(alarms >= 48);
    }
}

#[test]
fn few_wide_rows_in_memory_are_not_copied() {
    let rows: Vec<f64> = (0..400 * 10_000).map(|at| (at as f64).powi(2).sin()).collect();
    let builder = || Pca::<f64>::builder(10_000, 1);
    let in_pieces: Vec<Vec<f64>> = rows.chunks(10_000).map(<[f64]>::to_vec).collect();
    builder().fit(&rows).unwrap();
    let in_place = allocated(|| _ = builder().fit(&rows).unwrap());
    let gathered = allocated(|| _ = builder().fit(&in_pieces).unwrap());
    assert!(in_place + size_of_val(&rows[..]) <= gathered, "{in_place} against {gathered}");
}

fn saved_models() -> Vec<Vec<u8>> {
    let rows = data(3, 40, 6);
    let pca = |builder: simmatch::PcaBuilder<f32>| {
        let mut pca = builder.feature_names(["a", "b", "c", "d", "e", "f"]).build().unwrap();
        pca.partial_fit(&cast::<f32>(&rows)).and_then(|()| pca.to_bytes()).unwrap()
    };
    let whitener = |method| {
        let mut whitener = Whitener::<f64>::builder(6).method(method).build().unwrap();
        whitener.partial_fit(&rows).and_then(|()| whitener.to_bytes()).unwrap()
    };
    let released = |name: &str| {
        std::fs::read(format!("{}/tests/fixtures/v1-{name}.smm", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
    };
    vec![
        released("pca-tracking-f32"),
        released("pca-options-f32"),
        released("whitener-covariance-f64"),
        pca(Pca::builder(6, 2)),
        pca(Pca::builder(6, 2).neurons(3).standardize(true)),
        whitener(WhitenerMethod::Covariance),
        whitener(WhitenerMethod::ZcaInterneuron),
    ]
}

/// Monitors that are learning, holding rows back, and in an alarm.
fn saved_monitors() -> Vec<Vec<u8>> {
    let mut monitor = Monitor::builder(6, 2).false_alarm_rate(0.1).memory(50).build().unwrap();
    let stages = [data(3, 10, 6), [data(3, 30, 6), vec![40.0; 12]].concat(), vec![40.0; 12]];
    stages.map(|rows| monitor.watch(&rows).and_then(|_| monitor.to_bytes()).unwrap()).into()
}

/// Changes some bytes. The checksum is put right, so that the damage reaches the checks behind it.
fn mangle(bytes: &mut [u8], damage: &[(usize, u8)]) {
    let end = bytes.len() - 4;
    damage.iter().for_each(|&(at, byte)| bytes[20 + at % (end - 20)] = byte);
    let checksum = crc32fast::hash(&bytes[..end]);
    bytes[end..].copy_from_slice(&checksum.to_le_bytes());
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn a_mangled_monitor_is_refused_or_usable(mut bytes in prop::sample::select(saved_monitors()), damage in prop::collection::vec((20..4000usize, any::<u8>()), 1..4)) {
        mangle(&mut bytes, &damage);
        let (mut monitor, rows) = (None, data(4, 30, 6));
        prop_assert!(allocated(|| monitor = Monitor::from_bytes(&bytes).ok()) < 1 << 22);
        for own in monitor.and_then(|mut monitor| monitor.watch(&rows).ok()).unwrap_or_default() {
            prop_assert!(own.t2.is_finite() && own.q.is_finite() && own.t2_limit > 0.0 && own.q_limit > 0.0, "{own:?}");
        }
    }

    #[test]
    fn a_mangled_model_is_refused_or_usable(mut bytes in prop::sample::select(saved_models()), damage in prop::collection::vec((20..4000usize, any::<u8>()), 1..4)) {
        mangle(&mut bytes, &damage);
        let (mut model, rows) = (None, data(4, 30, 6));
        prop_assert!(allocated(|| model = Model::from_bytes(&bytes).ok()) < 1 << 22);
        // The damage may have set `min_genes`. The rows that it filters out score NaN, and no others.
        let mut filtered_scores = 0;
        let outputs = match model {
            Some(Model::Pca32(mut pca)) => {
                let before = pca.counts().filtered_rows;
                pca.step_many(&cast::<f32>(&rows)).and_then(|causal| {
                    let components = pca.snapshot()?.components().to_vec();
                    filtered_scores = (pca.counts().filtered_rows - before) as usize * causal.scores.len() / 30;
                    Ok(cast(&[causal.scores, components].concat()))
                })
            }
            Some(Model::Whitener64(mut whitener)) => whitener.step_many(&rows).and_then(|white| whitener.snapshot().map(|_| white)),
            _ => Ok(Vec::new()),
        };
        let not_finite = outputs.unwrap_or_default().iter().filter(|value: &&f64| !value.is_finite()).count();
        prop_assert_eq!(not_finite, filtered_scores);
    }
}
