//! The block Lanczos iteration with thick restarts, for a symmetric matrix A of trace about 1.
//!
//! It keeps an orthonormal basis Q and the next block N, with `A·Q = Q·H + N·B`. If H has the
//! eigenvalue θ and the eigenvector v, then `u = Q·v` has `A·u − θu = N·B·v`. So each Ritz pair's
//! residual is known without another product, and A·Q need not be stored.

use simmatch_linalg::dense::{Axes, symmetric_eigen};
use simmatch_linalg::{Mat, MatRef, Matrix, Real, Threads};

use super::orthonormal::orthonormalize;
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
    /// H above B.
    projected: Mat<f64>,
    /// The columns of Q before these have no part in A·N, but for rounding.
    first_coupled: usize,
    /// The eigenpairs of H.
    ritz: Axes,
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
            projected: Mat::zeros(0, 0),
            first_coupled: 0,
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

    /// N. It has no columns once Q spans an invariant subspace.
    pub fn next_block(&self) -> MatRef<'_, W> {
        self.basis.view().get(.., self.projected.ncols()..self.projected.nrows())
    }

    /// The Ritz values, largest first.
    pub fn values(&self) -> &[f64] {
        &self.ritz.values
    }

    /// ‖A·u − θu‖ for the first `count` Ritz pairs.
    pub fn residuals(&self, count: usize) -> Vec<f64> {
        let known = self.projected.ncols();
        let vectors = self.ritz.top(count.min(known));
        let images = self.projected.get(known.., ..) * vectors.transpose();
        images.col_iter().map(|image| image.norm_l2()).collect()
    }

    /// Takes in `image`, which is A·N. N joins Q, and what is new in the image becomes the next N.
    pub fn step(&mut self, image: Matrix<W>) -> Result<()> {
        if self.projected.nrows() + image.cols() > self.basis.cols() {
            self.restart(self.basis.cols() - 3 * image.cols());
        }
        let (size, known) = self.projected.shape();
        let largest = self.ritz.values.first().copied().unwrap_or(0.0);
        let coordinates = self.append(image, size, largest)?;

        let before = &self.projected;
        self.projected = Mat::from_fn(coordinates.nrows(), size, |i, j| match (i, j) {
            _ if j >= known => coordinates[(i, j - known)],
            _ if i < size => before[(i, j)],
            _ => 0.0,
        });
        self.first_coupled = known;
        self.ritz = symmetric_eigen(self.projected.get(..size, ..))?;
        Ok(())
    }

    /// At most `count` eigenpairs of the part of A that Q sees. They are half a step better than the
    /// Ritz pairs, as they use N too.
    pub fn spectrum(&self, count: usize) -> Result<Spectrum> {
        let (size, known) = self.projected.shape();
        let lateral = self.projected.get(..known, ..);
        let small =
            Spectrum::seen_through::<W>(self.projected.as_ref(), lateral, count, &self.threads)?;
        let mut coordinates = Matrix::<W>::default();
        coordinates.assign(&small.vectors);
        let mut vectors = Matrix::default();
        vectors.assign(&product(
            self.basis.view().subcols(0, size),
            coordinates.view(),
            &self.threads,
        ));
        Ok(Spectrum { values: small.values, vectors })
    }

    /// Cuts Q to its best `kept` Ritz vectors.
    fn restart(&mut self, kept: usize) {
        let (size, known) = self.projected.shape();
        let next = size - known;
        let rotation = Matrix::<W>::from_view(self.ritz.top(kept).transpose());
        // A band of rows at a time, so that the basis is not held twice.
        for first in (0..self.basis.rows()).step_by(2048) {
            let rows = first..self.basis.rows().min(first + 2048);
            let band = self.basis.view().get(rows.clone(), ..known);
            let rotated = product(band, rotation.view(), &self.threads);
            for (j, rotated) in rows.zip(rotated.iter_rows()) {
                let row = self.basis.row_mut(j);
                row.copy_within(known..size, kept);
                row[..kept].copy_from_slice(rotated);
            }
        }

        let coupling = self.projected.get(known.., ..) * self.ritz.top(kept).transpose();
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
        Ok(coordinates)
    }
}
