//! The large kernels of each precision.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use crate::kernels::gather::{self, Batch, Strip};
use crate::kernels::gram::{self, Packed};
use crate::kernels::skinny;
use crate::{Lookahead, Matrix, Real};

/// Through this trait the kernels are compiled once, here, and not in each crate that calls them.
pub trait Products: Sized {
    fn matmul(
        output: MatMut<'_, Self>,
        accum: Accum,
        left: MatRef<'_, Self>,
        right: MatRef<'_, Self>,
        lookahead: &mut Lookahead,
    );
    fn add_gram_band(
        band: MatMut<'_, f64>,
        top: usize,
        packed: Packed<'_, Self>,
        lookahead: &mut Lookahead,
    );
    fn copy(target: MatMut<'_, Self>, source: MatRef<'_, Self>);
    fn lower_gram(output: MatMut<'_, Self>, accum: Accum, rows: MatRef<'_, Self>);
    fn gather_dense(row: &[Self], filter: &Matrix<Self>, output: &mut [Self])
    where
        Self: Real;
    fn gather(strip: Strip<'_, Self>, filter: &Matrix<Self>, outputs: Batch<'_, Self>)
    where
        Self: Real;
    fn scatter(strip: Strip<'_, Self>, gains: &Matrix<Self>, sums: Batch<'_, Self>, first: usize)
    where
        Self: Real;
}

macro_rules! products {
    ($($scalar:ty),*) => {$(
        impl Products for $scalar {
            fn matmul(output: MatMut<'_, Self>, accum: Accum, left: MatRef<'_, Self>, right: MatRef<'_, Self>, lookahead: &mut Lookahead) {
                match skinny::suits(output.as_ref(), left, right) {
                    true => skinny::multiply(output, accum, left, right, lookahead),
                    false => matmul(output, accum, left, right, 1.0, Par::Seq),
                }
            }

            fn add_gram_band(band: MatMut<'_, f64>, top: usize, packed: Packed<'_, Self>, lookahead: &mut Lookahead) {
                gram::add_band(band, top, packed, lookahead);
            }

            fn copy(mut target: MatMut<'_, Self>, source: MatRef<'_, Self>) {
                target.copy_from(source);
            }

            fn lower_gram(output: MatMut<'_, Self>, accum: Accum, rows: MatRef<'_, Self>) {
                let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
                triangular::matmul(output, lower, accum, rows.transpose(), full, rows, full, 1.0, Par::Seq);
            }

            fn gather_dense(row: &[Self], filter: &Matrix<Self>, output: &mut [Self]) {
                gather::gather_dense(row, filter, output);
            }

            fn gather(strip: Strip<'_, Self>, filter: &Matrix<Self>, outputs: Batch<'_, Self>) {
                gather::gather(strip, filter, outputs);
            }

            fn scatter(strip: Strip<'_, Self>, gains: &Matrix<Self>, sums: Batch<'_, Self>, first: usize) {
                gather::scatter(strip, gains, sums, first);
            }
        }
    )*};
}

products!(f32, f64);
