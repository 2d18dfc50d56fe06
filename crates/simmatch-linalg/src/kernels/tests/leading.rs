//! The leading eigenpairs, of matrices that are made from their eigenvalues.

use std::f64::consts::PI;

use super::filled;
use crate::dense::{leading_eigen, orthonormal_rows};
use crate::tridiagonal::Tridiagonal;
use crate::{Mat, Matrix};

const SIZE: usize = 130;

#[test]
fn they_are_right_whether_eigenvalues_stand_apart_crowd_or_repeat() {
    let spectra: [fn(f64) -> f64; 7] = [
        |rank| 1.0 / (rank + 1.0),
        |rank| 0.1 - rank,
        |rank| 0.5_f64.powf(rank),
        |rank| 1.0 - 1e-9 * rank,
        |rank| 1.0 - 1e-13 * rank,
        |rank| 100.0 - (rank / 5.0).floor(),
        |_| 0.0,
    ];
    let turned = orthonormal_rows(filled::<f64>(SIZE, SIZE, 1).view());
    for (spectrum, scale) in spectra.into_iter().flat_map(|own| [(own, 1.0), (own, 1e-200)]) {
        for (axes, count) in
            [(turned.clone(), 1), (turned.clone(), 70), (Mat::identity(SIZE, SIZE), 200)]
        {
            let scaled = Mat::from_fn(SIZE, SIZE, |i, j| spectrum(i as f64) * axes[(i, j)]);
            let matrix = axes.transpose() * scaled;
            let found = leading_eigen((&matrix * scale).as_ref(), count).unwrap();
            let count = count.min(SIZE);
            assert_eq!(found.values.len(), count);

            let tolerance = 1e-13 * spectrum(0.0).abs().max(spectrum(SIZE as f64).abs());
            let images = &found.vectors * &matrix;
            for (rank, value) in found.values.iter().map(|value| value / scale).enumerate() {
                assert!((value - spectrum(rank as f64)).abs() <= tolerance + 1e-100);
                assert!(
                    (images.row(rank) - found.vectors.row(rank) * value).norm_l2()
                        <= tolerance + 1e-100
                );
            }
            let cosines = &found.vectors * found.vectors.transpose();
            assert!((cosines - Mat::<f64>::identity(count, count)).norm_max() < 1e-13);
        }
    }
}

#[test]
fn bisection_gives_the_modes_of_a_string_and_declines_repeated_ones() {
    let mut string = Tridiagonal::default();
    string.diagonal = vec![0.0; SIZE];
    string.beside = (0..=SIZE).map(|i| if i % SIZE == 0 { 0.0 } else { 1.0 }).collect();
    let (mut values, mut vectors) = ([0.0; 40], Matrix::default());
    assert!(string.solve(&mut values, &mut vectors));
    for (rank, (value, vector)) in values.iter().zip(vectors.iter_rows()).enumerate() {
        let angle = PI * (rank + 1) as f64 / (SIZE + 1) as f64;
        assert!((value - 2.0 * angle.cos()).abs() < 1e-14);
        let height = (2.0 / (SIZE + 1) as f64).sqrt() * vector[0].signum();
        assert!(
            (1..)
                .zip(vector)
                .all(|(i, entry)| (entry - height * (angle * f64::from(i)).sin()).abs() < 1e-12)
        );
    }

    // Cut in the middle, it is two equal strings.
    string.beside[SIZE / 2] = 0.0;
    assert!(!string.solve(&mut values, &mut vectors));
}
