//! Weighted cross products of columns, and their inverse.

use nalgebra::DMatrix;

use crate::simd::{Double, Level, dispatch};

/// Beyond this variance inflation an inverse has lost most of its digits.
const WORST_INFLATION: f64 = 1e13;
/// Three columns against three take nine sums, which with their factors fit in 16 registers.
const TILE: usize = 3;

/// The inverse of a symmetric matrix, or `None` unless it is soundly positive definite.
pub fn inverse_if_definite(matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    let diagonal = matrix.diagonal();
    let inverse = matrix.cholesky()?.inverse();
    let inflations = inverse.diagonal().component_mul(&diagonal);
    inflations
        .iter()
        .all(|inflation| 0.0 < *inflation && *inflation < WORST_INFLATION)
        .then_some(inverse)
}

/// Adds X′·diag(weights)·X to the top left of `gram`.
pub(crate) fn add_gram(level: Level, columns: &[&[f64]], weights: &[f64], gram: &mut DMatrix<f64>) {
    let tile = |first| tile(columns, first, weights.len());
    for top in (0..columns.len()).step_by(TILE) {
        for left in (0..=top).step_by(TILE) {
            let sums =
                dispatch!(level, zero: F64 => products(zero, tile(top), tile(left), Some(weights)));
            for i in top..columns.len().min(top + TILE) {
                for j in left..(i + 1).min(left + TILE) {
                    gram[(i, j)] += sums[i - top][j - left];
                    gram[(j, i)] = gram[(i, j)];
                }
            }
        }
    }
}

/// The inner products of each of the `columns` with each of the `others`.
pub(crate) fn cross_products(
    level: Level,
    columns: &[&[f64]],
    others: [&[f64]; TILE],
) -> impl Iterator<Item = [f64; TILE]> {
    let tiles =
        (0..columns.len()).step_by(TILE).map(move |top| tile(columns, top, others[0].len()));
    let sums = move |rows| dispatch!(level, zero: F64 => products(zero, rows, others, None));
    tiles.flat_map(sums).take(columns.len())
}

/// A tile that overhangs the matrix repeats the last column.
fn tile<'a>(columns: &[&'a [f64]], first: usize, length: usize) -> [&'a [f64]; TILE] {
    std::array::from_fn(|k| &columns[(first + k).min(columns.len() - 1)][..length])
}

fn products<V: Double>(
    zero: V,
    rows: [&[f64]; TILE],
    columns: [&[f64]; TILE],
    weights: Option<&[f64]>,
) -> [[f64; TILE]; TILE] {
    zero.vectorized(
        #[inline(always)]
        || {
            let mut sums = [[zero.constant(0.0); TILE]; TILE];
            let length = rows[0].len();
            let (rows, columns) =
                (rows.map(|row| &row[..length]), columns.map(|column| &column[..length]));
            let mut at = 0;
            while at + V::LANES <= length {
                add_step(
                    &mut sums,
                    rows,
                    columns,
                    weights,
                    #[inline(always)]
                    |values| zero.load(&values[at..]),
                );
                at += V::LANES;
            }
            add_step(
                &mut sums,
                rows,
                columns,
                weights,
                #[inline(always)]
                |values| zero.load_or(&values[at..], 0.0),
            );
            let mut totals = [[0.0; TILE]; TILE];
            for i in 0..TILE {
                for j in 0..TILE {
                    totals[i][j] = sums[i][j].sum();
                }
            }
            totals
        },
    )
}

#[inline(always)]
fn add_step<V: Double>(
    sums: &mut [[V; TILE]; TILE],
    rows: [&[f64]; TILE],
    columns: [&[f64]; TILE],
    weights: Option<&[f64]>,
    load: impl Fn(&[f64]) -> V,
) {
    let columns = [load(columns[0]), load(columns[1]), load(columns[2])];
    let weight = match weights {
        Some(weights) => load(weights),
        None => columns[0].constant(1.0),
    };
    for i in 0..TILE {
        let weighted = load(rows[i]) * weight;
        for j in 0..TILE {
            sums[i][j] = weighted.mul_add(columns[j], sums[i][j]);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn matches_the_matrix_product(seed: u64, rows in 1..40usize, size in 1..8usize) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let x = DMatrix::from_fn(rows, size, |_, _| rng.f64() - 0.5);
            let weights = nalgebra::DVector::from_fn(rows, |_, _| rng.f64());
            let expected = x.transpose() * DMatrix::from_diagonal(&weights) * &x;
            for level in Level::available() {
                let mut gram = DMatrix::zeros(size, size);
                add_gram(level, &x.as_slice().chunks(rows).collect::<Vec<_>>(), weights.as_slice(), &mut gram);
                prop_assert!((gram - &expected).amax() < 1e-13);
            }
        }
    }
}
