//! Cholesky's factor and its inverse. `nalgebra` cannot use the instruction set chosen at run time,
//! and with hundreds of columns these steps would keep the other threads waiting.

use nalgebra::DMatrix;

use crate::math::add_scaled;
use crate::simd::Level;

/// So many columns are taken out of another in one pass.
const BLOCK: usize = 4;

/// The lower triangle L with LL′ = `matrix`, or `None` unless that is positive definite.
pub(crate) fn lower_factor(level: Level, mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let size = matrix.nrows();
    level.vectorized(
        #[inline(always)]
        || {
            for j in 0..size {
                let (earlier, rest) = matrix.as_mut_slice().split_at_mut(j * size);
                let (above, column) = rest[..size].split_at_mut(j);
                above.fill(0.0);
                take_out(column, earlier, size, |k| earlier[k * size + j]);
                let root = (column[0] > 0.0).then(|| column[0].sqrt())?;
                column.iter_mut().for_each(|entry| *entry /= root);
                column[0] = root;
            }
            Some(())
        },
    )?;
    Some(matrix)
}

/// The inverse of a lower triangle.
pub(crate) fn inverse_of_lower(level: Level, lower: &DMatrix<f64>) -> DMatrix<f64> {
    let (size, mut inverse) = (lower.nrows(), DMatrix::identity(lower.nrows(), lower.nrows()));
    level.vectorized(
        #[inline(always)]
        || {
            for j in (0..size).rev() {
                let (column, later) = inverse.as_mut_slice()[j * size..].split_at_mut(size);
                // The later columns begin with zeros, which each block leaves out.
                for (index, block) in later.chunks(BLOCK * size).enumerate() {
                    let first = j + 1 + index * BLOCK;
                    take_out(&mut column[first..], block, size, |k| lower[(first + k, j)]);
                }
                let pivot = lower[(j, j)];
                column[j..].iter_mut().for_each(|entry| *entry /= pivot);
            }
        },
    );
    inverse
}

/// Subtracts `factor(k)` times the end of the k-th of the `columns`, each `size` long.
#[inline(always)]
fn take_out(target: &mut [f64], columns: &[f64], size: usize, factor: impl Fn(usize) -> f64) {
    let (count, length) = (columns.len() / size, target.len());
    let end_of = |k: usize| &columns[(k + 1) * size - length..][..length];
    for k in (0..count / BLOCK).map(|block| block * BLOCK) {
        let [a, b, c, d] = [end_of(k), end_of(k + 1), end_of(k + 2), end_of(k + 3)];
        let by = [factor(k), factor(k + 1), factor(k + 2), factor(k + 3)];
        for i in 0..length {
            target[i] = target[i] - by[0] * a[i] - by[1] * b[i] - by[2] * c[i] - by[3] * d[i];
        }
    }
    for k in count - count % BLOCK..count {
        add_scaled(target, -factor(k), end_of(k));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn agrees_with_nalgebra(seed: u64, size in 0..30usize) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let x = DMatrix::from_fn(size, size, |_, _| rng.f64() - 0.5);
            let matrix = x.tr_mul(&x) + DMatrix::identity(size, size);
            let expected = matrix.clone().cholesky().unwrap().unpack();
            for level in Level::available() {
                let lower = lower_factor(level, matrix.clone()).unwrap();
                prop_assert!((&lower - &expected).norm() < 1e-13);
                prop_assert!((inverse_of_lower(level, &lower) * lower).is_identity(1e-13));
            }
        }
    }

    #[test]
    fn a_matrix_that_is_not_definite_has_no_factor() {
        for corner in [1.0, 0.5, f64::NAN] {
            let matrix = DMatrix::from_vec(2, 2, vec![1.0, 1.0, 1.0, corner]);
            assert_eq!(lower_factor(Level::best(), matrix), None);
        }
    }
}
