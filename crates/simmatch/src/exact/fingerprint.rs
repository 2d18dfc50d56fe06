//! A hash by which a change in the rows is noticed. It guards against accidents, not against malice.

use simmatch_linalg::{Block, vectorized};

use crate::Real;

/// The sum of the rows' hashes, which does not depend on their order.
///
/// A row's hash is a sum over its values, each times a key of its column's. So it costs little
/// beside a product, and zeros add nothing: it is the same whether the row is dense or sparse.
pub(super) fn fingerprint<T: Real>(rows: Block<'_, T>) -> u64 {
    vectorized(
        #[inline(always)]
        || {
            let mut sum = 0_u64;
            for row in 0..rows.rows() {
                let mut hash = 0_u32;
                match rows.slice(row..row + 1) {
                    Block::Dense { values, .. } => {
                        for (column, &value) in values.iter().enumerate() {
                            hash = hash.wrapping_add(term(column as u32, value));
                        }
                    }
                    Block::Sparse(sparse) => {
                        for (&column, &value) in sparse.columns().iter().zip(sparse.values()) {
                            hash = hash.wrapping_add(term(column, value));
                        }
                    }
                }
                sum = sum.wrapping_add(scrambled(hash));
            }
            sum
        },
    )
}

/// The key is worked out, as looking it up would keep a sparse row from being vectorised.
#[inline(always)]
fn term<T: Real>(column: u32, value: T) -> u32 {
    let word = match T::IS_SINGLE {
        true => (value.as_f64() as f32).to_bits(),
        false => {
            let bits = value.as_f64().to_bits();
            (bits as u32).wrapping_mul(0x85eb_ca6b) ^ (bits >> 32) as u32
        }
    };
    let key = column.wrapping_add(1).wrapping_mul(0x9e37_79b1);
    // Without the shifts, two changes of sign would cancel, as would columns of equal sum.
    (word ^ (word >> 15)).wrapping_mul((key ^ (key >> 13)) | 1)
}

#[inline(always)]
fn scrambled(hash: u32) -> u64 {
    let mixed = (u64::from(hash) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}
