//! The block Lanczos iteration with thick restarts, for a symmetric matrix A of trace about 1.
//!
//! It keeps an orthonormal basis Q and the next block N, with `A·Q = Q·H + N·B`. If H has the
//! eigenvalue θ and the eigenvector v, then `u = Q·v` has `A·u − θu = N·B·v`. So each Ritz pair's
//! residual is known without another product, and A·Q need not be stored.
//!
//! That still holds if only some columns of N are multiplied and join Q, while the others wait. So
//! once most pairs have settled, a step need only take the part of N that the others' residuals span.

use simmatch_linalg::dense::{Axes, leading_eigen, symmetric_eigen};
use simmatch_linalg::{Mat, MatRef, Matrix, Real, Threads, blas};

use super::orthonormal::orthonormalize;
use crate::precision::epsilon;
use crate::probes::uniform;
use crate::spectrum::product;
use crate::{Result, Spectrum};

/// The basis grows to this many blocks: the most if they fit in so many bytes, and at least the fewest.
const FEWEST_BLOCKS: usize = 4;
const MOST_BLOCKS: usize = 7;
const BASIS_BYTES: usize = 128 << 20;

pub(super) struct Krylov<W: Real> {
    /// The columns of Q and then of N, with room for more.
    basis: Matrix<W>,
    /// The last block, whose memory serves the next. New memory takes longer to touch than to fill.
    spare: Matrix<W>,
    /// H above B.
    projected: Mat<f64>,
    /// The columns of Q before these have no part in A·N, but for rounding.
    first_coupled: usize,
    /// How many columns of N the next step multiplies, at most.
    step_size: usize,
    /// The leading eigenpairs of H: at least `examined` if it has as many, and all that a restart keeps.
    ritz: Axes,
    examined: usize,
    threads: Threads,
}

impl<W: Real> Krylov<W> {
    /// The first block is the columns of `start`, and random ones to make up its `size`. A restart
    /// keeps at least the `tracked` best Ritz vectors.
    pub fn new(
        start: &[MatRef<'_, f64>],
        width: usize,
        size: usize,
        tracked: usize,
        threads: &Threads,
    ) -> Result<Self> {
        let blocks = BASIS_BYTES / (width * size * size_of::<W>());
        // Beside a short basis, the eigenvectors of a large H would be most of a step's cost.
        let most = if width < 32 * size { FEWEST_BLOCKS + 1 } else { MOST_BLOCKS };
        let blocks = blocks.clamp(FEWEST_BLOCKS, most);
        let capacity = (blocks * size).max(tracked + 3 * size).min(width + size);
        let mut krylov = Self {
            basis: Matrix::zeros(width, capacity),
            spare: Matrix::default(),
            projected: Mat::zeros(0, 0),
            first_coupled: 0,
            step_size: size,
            examined: tracked + size / 2,
            ritz: Axes { values: Vec::new(), vectors: Mat::zeros(0, 0) },
            threads: threads.clone(),
        };

        let mut block = Matrix::zeros(width, size);
        for j in 0..width {
            let given = start.iter().flat_map(|part| part.row(j).iter().copied());
            let mut entries = given.fuse();
            for (i, target) in block.row_mut(j).iter_mut().enumerate() {
                // Another stream of numbers than that of a first pass's random filter.
                *target = W::of(entries.next().unwrap_or_else(|| uniform(j, size + i)));
            }
        }
        let count = krylov.append(block, 0, 0.0)?.nrows();
        krylov.projected = Mat::zeros(count, 0);
        Ok(krylov)
    }

    /// The columns of N. There are none once Q spans an invariant subspace.
    pub fn waiting(&self) -> usize {
        self.projected.nrows() - self.projected.ncols()
    }

    /// A copy of the columns of N that the next step multiplies.
    pub fn next_block(&mut self) -> Matrix<W> {
        let (first, count) = (self.projected.ncols(), self.step_size.min(self.waiting()));
        let mut block = std::mem::take(&mut self.spare);
        block.reshape(self.basis.rows(), count);
        for (j, row) in self.basis.iter_rows().enumerate() {
            block.row_mut(j).copy_from_slice(&row[first..][..count]);
        }
        block
    }

    /// The leading Ritz values, largest first.
    pub fn values(&self) -> &[f64] {
        &self.ritz.values
    }

    /// ‖A·u − θu‖ for each of those.
    pub fn residuals(&self) -> Vec<f64> {
        let images = self.coupling() * self.ritz.vectors.transpose();
        images.col_iter().map(|image| image.norm_l2()).collect()
    }

    /// Has [`Self::values`] give every Ritz value, until the next step.
    pub fn find_all_pairs(&mut self) -> Result<()> {
        let known = self.projected.ncols();
        if self.ritz.values.len() < known {
            self.ritz = symmetric_eigen(self.projected.get(..known, ..))?;
        }
        Ok(())
    }

    /// Turns N so that its first columns span the residuals of the pairs of these ranks, and has the
    /// next step multiply those alone.
    pub fn narrow_to(&mut self, ranks: &[usize]) {
        let (known, waiting) = (self.projected.ncols(), self.waiting());
        if ranks.len() >= waiting {
            return;
        }
        let chosen = Mat::from_fn(known, ranks.len(), |j, i| self.ritz.vectors[(ranks[i], j)]);
        let rotation = (self.coupling() * chosen).qr().compute_Q();
        let next = self.basis.view_mut().subcols_mut(known, waiting);
        blas::mix_columns(next, Matrix::from_view(rotation.as_ref()).view(), &self.threads);
        let coupling = rotation.transpose() * self.coupling();
        self.projected.get_mut(known.., ..).copy_from(coupling);
        self.step_size = ranks.len();
    }

    /// Takes in `image`, which is A times the [next block](Self::next_block). That joins Q, and what
    /// is new in the image joins N.
    pub fn step(&mut self, image: Matrix<W>) -> Result<()> {
        if let Some(kept) = self.kept_by_restart() {
            self.restart(kept);
        }
        let (size, known) = self.projected.shape();
        let now_known = known + image.cols();
        let largest = self.ritz.values.first().copied().unwrap_or(0.0);
        let coordinates = self.append(image, size, largest)?;

        let before = &self.projected;
        self.projected = Mat::from_fn(coordinates.nrows(), now_known, |i, j| match (i, j) {
            _ if j >= known => coordinates[(i, j - known)],
            _ if i < size => before[(i, j)],
            _ => 0.0,
        });
        // Columns that have waited may be coupled to any.
        self.first_coupled = if now_known == size { known } else { self.first_coupled };
        self.step_size = self.waiting();
        let count = self.kept_by_restart().unwrap_or(0).max(self.examined);
        self.ritz = leading_eigen(self.projected.get(..now_known, ..), count)?;
        Ok(())
    }

    /// At most `count` eigenpairs of the part of A that Q sees, of which the first are `wanted`. They
    /// are half a step better than the Ritz pairs, as each u is replaced by A·u/√θ.
    pub fn spectrum(self, wanted: usize, count: usize) -> Result<Spectrum> {
        let images = self.coupling() * self.ritz.vectors.transpose();
        let Self { basis, spare, ritz: Axes { values, vectors }, threads, .. } = self;
        drop(spare);
        let rounding = epsilon::<W>() * values.first().map_or(0.0, |largest| largest.max(0.0));
        let rank = values.iter().take_while(|&&value| value > 2.0 * rounding).count();
        // A faint pair can become a strong one that way, with all the relative error of its θ.
        let weakest = values[..wanted].last().copied().unwrap_or(0.0);
        let trusted = (weakest / 2.0).min(1e5 * rounding);

        let known = vectors.ncols();
        let factor =
            Matrix::from_fn(known + images.nrows(), rank, |j, i| match j.checked_sub(known) {
                None => vectors[(i, j)] * values[i].sqrt(),
                Some(next) if values[i] >= trusted => images[(next, i)] / values[i].sqrt(),
                Some(_) => 0.0,
            });
        let small = Spectrum::of_factor(factor.view(), count, &threads)?;
        let coordinates = small.vectors.into_precision::<W>();
        let vectors = product(basis.view().subcols(0, factor.rows()), coordinates.view(), &threads);
        drop(basis);
        Ok(Spectrum { values: small.values, vectors: vectors.into_precision() })
    }

    /// B.
    fn coupling(&self) -> MatRef<'_, f64> {
        self.projected.get(self.projected.ncols().., ..)
    }

    /// How many Ritz vectors to keep, if the basis may have no room for the next step.
    fn kept_by_restart(&self) -> Option<usize> {
        let is_full = self.projected.nrows() + self.waiting() > self.basis.cols();
        is_full.then(|| self.basis.cols() - 3 * self.waiting())
    }

    /// Cuts Q to its best `kept` Ritz vectors.
    fn restart(&mut self, kept: usize) {
        let (size, known) = self.projected.shape();
        let next = size - known;
        let rotation = Matrix::<W>::from_view(self.ritz.top(kept).transpose());
        blas::mix_columns(self.basis.view_mut(), rotation.view(), &self.threads);
        (0..self.basis.rows()).for_each(|j| self.basis.row_mut(j).copy_within(known..size, kept));

        let coupling = self.coupling() * self.ritz.top(kept).transpose();
        self.projected = Mat::from_fn(kept + next, kept, |i, j| match i {
            _ if i >= kept => coupling[(i - kept, j)],
            _ if i == j => self.ritz.values[i],
            _ => 0.0,
        });
        self.first_coupled = 0;
    }

    /// Adds what is new in `block` to the first `size` columns of the basis, and returns the block's
    /// coordinates in all of them. `largest` is the norm of A, as far as it is known.
    fn append(&mut self, block: Matrix<W>, size: usize, largest: f64) -> Result<Mat<f64>> {
        let basis = self.basis.view().subcols(0, size);
        let (block, coordinates) =
            orthonormalize(block, basis, self.first_coupled, largest, &self.threads)?;
        for (j, row) in block.iter_rows().enumerate() {
            self.basis.row_mut(j)[size..][..row.len()].copy_from_slice(row);
        }
        self.spare = block;
        Ok(coordinates)
    }
}
