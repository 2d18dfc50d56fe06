//! The lower triangle of XᵀX, from rows X that are packed in panels of a few columns.

use faer::{MatMut, MatRef};
use pulp::{Simd, with_simd};

use super::prefetch::prefetch;
use super::tile::tile;
use super::{arch, lanes};
use crate::{Lookahead, Real};

/// The columns in a panel: three cache lines.
pub(crate) const fn panel_cols<T>() -> usize {
    192 / size_of::<T>()
}

/// Panels, each with its rows end to end. Beyond the last column they may hold anything.
#[derive(Clone, Copy)]
pub struct Packed<'a, T> {
    pub(crate) values: &'a [T],
    pub(crate) rows: usize,
    /// How far apart the panels start.
    pub(crate) pitch: usize,
}

impl<'a, T: Real> Packed<'a, T> {
    /// The panel that has this column. Beyond the last, it is empty.
    #[inline(always)]
    fn panel(&self, column: usize) -> &'a [T] {
        let start = column / panel_cols::<T>() * self.pitch;
        self.values.get(start..start + self.rows * panel_cols::<T>()).unwrap_or_default()
    }

    #[inline(always)]
    fn columns(&self, first: usize, count: usize) -> MatRef<'a, T> {
        MatRef::from_row_major_slice(self.panel(first), self.rows, panel_cols::<T>())
            .subcols(first % panel_cols::<T>(), count)
    }
}

/// Adds to `band`, which is the rows of the triangle from `top` on. A panel must start there.
#[with_simd(add_band = arch())]
#[inline(always)]
pub(crate) fn add_band_with<S: Simd, T: Real>(
    simd: S,
    band: MatMut<'_, f64>,
    top: usize,
    packed: Packed<'_, T>,
    lookahead: &mut Lookahead,
) {
    match S::REGISTER_COUNT {
        32.. => add_tiles::<S, T, 8>(simd, band, top, packed, lookahead),
        _ => add_tiles::<S, T, 4>(simd, band, top, packed, lookahead),
    }
}

/// The band's own panels stay in cache, while the others go by once.
#[inline(always)]
fn add_tiles<S: Simd, T: Real, const R: usize>(
    simd: S,
    mut band: MatMut<'_, f64>,
    top: usize,
    packed: Packed<'_, T>,
    lookahead: &mut Lookahead,
) {
    let lanes = lanes::<S, T>();
    let bottom = top + band.nrows();
    for left in (0..bottom).step_by(3 * lanes) {
        let mut next_panel = Lookahead::at(packed.panel(left + panel_cols::<T>()));
        for row in (top.max(left / R * R)..bottom).step_by(R) {
            let ahead = if next_panel.is_empty() { &mut *lookahead } else { &mut next_panel };
            let height = R.min(bottom - row);
            let width = (3 * lanes).min(row + height - left);
            let target = band.as_mut().submatrix_mut(row - top, left, height, width);
            let place = Place { packed, row, left };
            match width.div_ceil(lanes) {
                0 => {}
                1 => place.add::<S, R, 1>(simd, target, ahead),
                2 => place.add::<S, R, 2>(simd, target, ahead),
                _ => place.add::<S, R, 3>(simd, target, ahead),
            }
        }
    }
}

/// Where a tile starts in the triangle.
struct Place<'a, T> {
    packed: Packed<'a, T>,
    row: usize,
    left: usize,
}

impl<T: Real> Place<'_, T> {
    #[inline(always)]
    fn add<S: Simd, const R: usize, const N: usize>(
        &self,
        simd: S,
        mut target: MatMut<'_, f64>,
        lookahead: &mut Lookahead,
    ) {
        for i in 0..target.nrows() {
            for j in (0..target.ncols()).step_by(8) {
                prefetch(target.ptr_at(i, j));
            }
        }
        let own = self.packed.columns(self.row, R).transpose();
        let other = self.packed.columns(self.left, N * lanes::<S, T>());
        let sums = tile::<S, T, R, N, false>(simd, own, other, lookahead);

        for i in 0..target.nrows() {
            let row = target.as_mut().row_mut(i).try_as_row_major_mut();
            let row = row.expect("the triangle's rows are contiguous").as_slice_mut();
            let sums: &[T] = bytemuck::cast_slice(&sums[i]);
            let up_to_diagonal = (self.row + i + 1).saturating_sub(self.left);
            // A whole row has a length that the compiler knows.
            if up_to_diagonal >= sums.len() {
                add(&mut row[..sums.len()], sums);
            } else {
                add(&mut row[..up_to_diagonal], sums);
            }
        }
    }
}

#[inline(always)]
fn add<T: Real>(totals: &mut [f64], sums: &[T]) {
    for (total, sum) in totals.iter_mut().zip(sums) {
        *total += sum.as_f64();
    }
}
