//! The products that a pass over data is made of.

use faer::Accum;

use super::{everywhere, filled};
use crate::*;

/// About a third of the entries of `dense`, which loses the rest. They come backwards and in halves.
fn thinned<T: Real>(dense: &mut Matrix<T>) -> SparseMatrix<T> {
    let mut sparse = SparseMatrix::new(dense.cols());
    for i in 0..dense.rows() {
        for j in (0..dense.cols()).rev() {
            if (i * 5 + j * j) % 3 == 0 && i != 1 {
                (0..2).for_each(|_| sparse.push(j as u32, dense[(i, j)] / T::of(2.0)));
            } else {
                dense[(i, j)] = T::zero();
            }
        }
        sparse.end_row();
    }
    sparse
}

kernel_test!(dense_and_sparse_blocks_give_the_plain_products, |rows, cols| {
    let mut dense = filled::<T>(rows, cols, 1);
    let sparse = thinned(&mut dense);
    let values = dense.to_vec();
    let tolerance = 8.0 * (cols + rows) as f64 * T::epsilon().as_f64();
    for (outputs, threads) in [(1, 1), (13, 2), (104, 1), (211, 2)] {
        let threads = Threads::new(threads).unwrap();
        let filter = filled::<T>(cols, outputs, 2);
        let gains = filled::<T>(rows, outputs, 3);
        let before = filled::<T>(cols, outputs + 3, 4);
        let mut after = before.to_mat();
        let mut leading = after.as_mut().subcols_mut(0, outputs);
        leading += dense.to_mat().transpose() * gains.to_mat();

        for block in [Block::Dense { values: &values, cols }, Block::Sparse(sparse.block())] {
            let mut product = Matrix::default();
            block.multiply(&filter, &mut product, &threads);
            assert!((product.to_mat() - dense.to_mat() * filter.to_mat()).norm_max() < tolerance);

            let mut sums = before.clone();
            block.add_transposed_product(&gains, &mut sums, &threads);
            assert!((sums.to_mat() - &after).norm_max() < tolerance);
        }
    }
});

#[test]
fn threads_share_the_large_products_without_changing_them() {
    let threads = Threads::new(2).unwrap();
    let rows = filled::<f64>(150, 203, 1).to_mat();
    let expected = rows.transpose() * &rows;

    let mut lower = Mat::zeros(203, 203);
    blas::lower_gram(lower.as_mut(), faer::Accum::Add, rows.as_ref(), &threads);
    let triangle = Mat::from_fn(203, 203, |i, j| if j <= i { expected[(i, j)] } else { 0.0 });
    assert!((lower - triangle).norm_max() < 1e-12);

    let mut wide = Mat::zeros(90, 203);
    let left = rows.transpose().subrows(0, 90);
    blas::multiply(wide.as_mut(), faer::Accum::Replace, left, rows.as_ref(), &threads);
    assert!((wide - expected.subrows(0, 90)).norm_max() < 1e-12);
}

kernel_test!(sparse_products_hold_across_strips_and_beyond_the_cache, |rows, cols| {
    // A few dozen entries a row leave one strip, and thousands make many.
    let width = 9000 + cols;
    for step in [199, 3] {
        let mut sparse = SparseMatrix::<T>::new(width);
        let mut dense = Matrix::<T>::zeros(rows, width);
        for i in 0..rows {
            for j in (i..width).step_by(step + i) {
                dense[(i, j)] = T::of(((i + j) as f64).sin());
                sparse.push(j as u32, dense[(i, j)]);
            }
            sparse.end_row();
        }
        let (filter, alone) = (filled::<T>(width, 40, 2), &Threads::default());
        let (mut outputs, mut sums) = (Matrix::default(), Matrix::zeros(width, 40));
        Block::Sparse(sparse.block()).multiply(&filter, &mut outputs, alone);
        assert_near::<T>(outputs.to_mat(), dense.to_mat() * filter.to_mat());
        Block::Sparse(sparse.block()).add_transposed_product(&outputs, &mut sums, alone);
        assert_near::<T>(sums.to_mat(), dense.to_mat().transpose() * outputs.to_mat());
    }
});

kernel_test!(a_sparse_transpose_has_every_entry_in_order, |rows, cols| {
    let mut dense = filled::<T>(rows + 1, cols, 1);
    let transposed = thinned(&mut dense).block().slice(1..rows + 1).transposed();
    assert_eq!((transposed.block().rows(), transposed.block().cols()), (cols, rows));
    for j in 0..cols {
        let expected =
            (0..rows).map(|i| (i, dense[(i + 1, j)])).filter(|(_, value)| !value.is_zero());
        assert!(transposed.block().entries(j).eq(expected));
    }
});

kernel_test!(skinny_products_write_their_own_entries_and_no_others, |rows, terms| {
    // Heights and widths on either side of whole tiles, bands and vectors.
    for (height, width) in
        [(7 + rows, 7 + rows), (8 * rows, 15 * rows - 7), (238 + rows, 14 + 5 * rows)]
    {
        let (left, right) = (filled::<T>(height, terms, 1), filled::<T>(terms, width + 1, 2));
        let right = right.view().subcols(1, width);
        let product = left.to_mat() * Matrix::<T>::from_view(right).to_mat();
        let turned = left.transposed();
        for (left, accum) in
            [(left.view(), Accum::Replace), (turned.view().transpose(), Accum::Add)]
        {
            let mut output = filled::<T>(height + 2, width + 4, 3);
            let mut expected = output.to_mat();
            let mut inner = expected.as_mut().submatrix_mut(1, 3, height, width);
            if accum == Accum::Replace {
                inner.fill(0.0);
            }
            inner += &product;

            let inner = output.view_mut().submatrix_mut(1, 3, height, width);
            let nowhere = &mut Lookahead::runs::<T>(&[], usize::MAX / 3, 100, 1 << 20, 50);
            blas::multiply_fetching(inner, accum, left, right, nowhere, &Threads::default());
            assert_near::<T>(output.to_mat(), expected);
        }
    }
});

kernel_test!(mixing_replaces_only_the_leading_columns, |targets, rows| {
    let mut matrix = filled::<T>(rows, 130, 1);
    let mix = filled::<T>(125, 9 * targets, 2);
    let mut expected = matrix.to_mat();
    let mixed = expected.subcols(0, 125) * mix.to_mat();
    expected.as_mut().subcols_mut(0, 9 * targets).copy_from(mixed);
    blas::mix_columns(matrix.view_mut(), mix.view(), &Threads::new(2).unwrap());
    assert_near::<T>(matrix.to_mat(), expected);
});

kernel_test!(a_batch_adds_the_lower_triangle_of_its_gram_matrix, |count, cols| {
    // Enough for several turns in the first-level cache, unless that would take long.
    let count = if cols < 1000 { 15 * count } else { count };
    let rows = filled::<T>(count, cols, 1);
    let weights: Vec<f64> = (0..count).map(|i| i as f64).collect();
    let weighted = Mat::from_fn(count, cols, |i, j| (1.0 + weights[i]) * rows[(i, j)].as_f64());
    let gram = 2.0 * rows.to_mat().transpose() * weighted;

    let mut batch = GramBatch::<T>::new(2 * count + 1, cols);
    let mut sum = Matrix::zeros(cols, cols);
    for threads in [1, 2] {
        batch.push_rows(&rows.to_vec(), &weights);
        batch.extend_by_columns(count, |first, take| {
            take(&Matrix::from_view(rows.view().transpose().get(first..cols.min(first + 24), ..)));
        });
        assert_eq!(batch.room(), 1);
        batch.drain_into(&mut sum, &mut Lookahead::default(), &Threads::new(threads).unwrap());
    }
    assert_near::<T>(
        sum.to_mat(),
        Mat::from_fn(cols, cols, |i, j| if j <= i { gram[(i, j)] } else { 0.0 }),
    );
});

#[track_caller]
fn assert_near<T: Real>(actual: Mat<f64>, expected: Mat<f64>) {
    let tolerance = 200.0 * T::epsilon().as_f64() * expected.norm_max().max(1.0);
    assert!((actual - expected).norm_max() <= tolerance, "on {}", instruction_set());
}
