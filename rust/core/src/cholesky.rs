//! Cholesky's factor, and what is solved with it. `nalgebra` can use neither our threads nor the
//! instruction set chosen at run time, which shows with hundreds of columns.

use nalgebra::DMatrix;

use crate::math::{add_scaled, dot};
use crate::simd::{Double, Level, dispatch};
use crate::{Result, Runtime};

/// So many columns are taken out of another in one pass.
const BLOCK: usize = 4;
/// Threads share the work of taking the earlier columns out of so many, which one then finishes.
const BAND: usize = 16;
/// The factors of so many earlier columns fit on the stack.
const GATHERED: usize = 4 * BAND;

/// The lower triangle L with LL′ = `matrix`, or `None` unless that is positive definite. Only the
/// lower triangle of `matrix` counts.
pub(crate) fn lower_factor(
    mut matrix: DMatrix<f64>,
    runtime: &Runtime,
) -> Result<Option<DMatrix<f64>>> {
    let size = matrix.nrows();
    dispatch!(runtime.simd, zero: F64 * 2 => {
        for first in (0..size).step_by(BAND) {
            let (earlier, rest) = matrix.as_mut_slice().split_at_mut(first * size);
            let band = &mut rest[..BAND.min(size - first) * size];
            if first > 0 {
                let blocks = band.chunks_mut(BLOCK * size).enumerate();
                let block_ns = (BLOCK * first * (size - first)) as f64 / 6.0;
                runtime.for_each(blocks, block_ns, |(index, block), _| {
                    take_out_of_block(zero, block, first + index * BLOCK, earlier, size);
                    Ok(())
                })?;
            }
            if factor_band(zero, band, first, size).is_none() {
                return Ok(None);
            }
        }
    });
    Ok(Some(matrix))
}

/// Finishes the columns from the `first` on, out of which the earlier ones have been taken.
fn factor_band<V: Double>(zero: V, band: &mut [f64], first: usize, size: usize) -> Option<()> {
    zero.vectorized(
        #[inline(always)]
        || {
            let mut taken = 0;
            for (index, j) in (first..first + band.len() / size).enumerate() {
                let (earlier, rest) = band.split_at_mut(index * size);
                if index > 0 && j >= V::LANES && j.is_multiple_of(BLOCK) {
                    take_out_of_block(zero, rest, j, earlier, size);
                    taken = index;
                }
                let (above, column) = rest[..size].split_at_mut(j);
                above.fill(0.0);
                let left = &earlier[taken * size..];
                take_out(column, left, size, |k| left[k * size + j]);
                let root = (column[0] > 0.0).then(|| column[0].sqrt())?;
                column.iter_mut().for_each(|entry| *entry /= root);
                column[0] = root;
            }
            Some(())
        },
    )
}

/// Replaces `values` by x such that LL′x = `values`.
pub(crate) fn solve_factored(level: Level, lower: &DMatrix<f64>, values: &mut [f64]) {
    let columns = || lower.as_slice().chunks(lower.nrows()).enumerate();
    level.vectorized(
        #[inline(always)]
        || {
            for (j, column) in columns() {
                let value = values[j] / column[j];
                values[j] = value;
                add_scaled(&mut values[j + 1..], -value, &column[j + 1..]);
            }
        },
    );
    for (j, column) in columns().rev() {
        values[j] = (values[j] - dot(level, &column[j + 1..], &values[j + 1..])) / column[j];
    }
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

/// Takes some `earlier` columns of a factor out of the `BLOCK` that begins with the `first`, with
/// the sums held in registers. It spoils less than a vector of entries above the diagonal.
fn take_out_of_block<V: Double>(
    zero: V,
    block: &mut [f64],
    first: usize,
    earlier: &[f64],
    size: usize,
) {
    // A block that overhangs the matrix repeats the last row.
    let rows: [usize; BLOCK] = std::array::from_fn(|k| (first + k).min(size - 1));
    let mut factors = [[0.0; BLOCK]; GATHERED];
    zero.vectorized(
        #[inline(always)]
        || {
            for earlier in earlier.chunks(GATHERED * size) {
                let factors = &mut factors[..earlier.len() / size];
                for (factors, column) in factors.iter_mut().zip(earlier.chunks(size)) {
                    *factors = rows.map(|row| column[row]);
                }
                for top in (first + 1..=size).rev().step_by(V::LANES).map(|end| end - V::LANES) {
                    let (mut sums, mut at) = ([zero; BLOCK], top);
                    for factors in &*factors {
                        let entries = zero.load(&earlier[at..at + V::LANES]);
                        for k in 0..BLOCK {
                            sums[k] = entries.mul_add(zero.constant(factors[k]), sums[k]);
                        }
                        at += size;
                    }
                    for (column, sum) in block.chunks_exact_mut(size).zip(sums) {
                        (zero.load(&column[top..]) - sum).store(&mut column[top..]);
                    }
                }
            }
        },
    );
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
        #![proptest_config(ProptestConfig::with_cases(32))]

        #[test]
        fn agrees_with_nalgebra(seed: u64, size in 1..GATHERED + BAND + 10) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let x = DMatrix::from_fn(size, size, |_, _| rng.f64() - 0.5);
            let matrix = x.tr_mul(&x) + DMatrix::identity(size, size);
            let expected = matrix.clone().cholesky().unwrap().unpack();
            for level in Level::available() {
                let runtime = Runtime::new(2, level, &|| false);
                let lower = lower_factor(matrix.lower_triangle(), &runtime)?.unwrap();
                prop_assert!((&lower - &expected).norm() < 1e-13);
                let mut solved = &matrix * x.column(0);
                solve_factored(level, &lower, solved.as_mut_slice());
                prop_assert!((solved - x.column(0)).norm() < 1e-13);
                prop_assert!((inverse_of_lower(level, &lower) * lower).is_identity(1e-13));
            }
        }
    }

    #[test]
    fn a_matrix_that_is_not_definite_has_no_factor() {
        for corner in [1.0, 0.5, f64::NAN] {
            let matrix = DMatrix::from_vec(2, 2, vec![1.0, 1.0, 1.0, corner]);
            assert_eq!(lower_factor(matrix, &Runtime::default()), Ok(None));
        }
    }
}
