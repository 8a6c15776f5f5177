//! Lag polynomials. `phi` always means the coefficients of 1 − φ₁z − … − φ_p z^p.

use nalgebra::{Complex, DMatrix};

/// Durbin–Levinson, in place: partial autocorrelations become coefficients.
pub fn partials_to_phi(values: &mut [f64]) {
    (1..values.len()).for_each(|order| raise_order(values, order));
}

/// One step: the first `order` coefficients take in the partial autocorrelation that follows them.
#[inline]
pub(crate) fn raise_order(values: &mut [f64], order: usize) {
    let partial = values[order];
    for i in 0..order.div_ceil(2) {
        let (low, high) = (values[i], values[order - 1 - i]);
        values[i] = low - partial * high;
        values[order - 1 - i] = high - partial * low;
    }
}

/// The inverse of [`partials_to_phi`]. Returns false, leaving rubbish, unless every partial
/// autocorrelation is smaller than `bound` in size; with a bound of 1 that is causality.
pub fn phi_to_partials(values: &mut [f64], bound: f64) -> bool {
    for order in (0..values.len()).rev() {
        let partial = values[order];
        if partial.abs() >= bound || partial.is_nan() {
            return false;
        }
        let gain = 1.0 / (1.0 - partial * partial);
        for i in 0..order.div_ceil(2) {
            let (low, high) = (values[i], values[order - 1 - i]);
            values[i] = (low + partial * high) * gain;
            values[order - 1 - i] = (high + partial * low) * gain;
        }
    }
    true
}

/// The coefficients of the product of two lag polynomials.
pub fn multiply(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; left.len() + right.len()];
    product[..left.len()].copy_from_slice(left);
    for (j, b) in right.iter().enumerate() {
        product[j] += b;
        for (i, a) in left.iter().enumerate() {
            product[i + j + 1] -= a * b;
        }
    }
    product
}

/// Whether every root has modulus above 1 / `radius`.
pub fn is_stable(phi: &[f64], radius: f64) -> bool {
    let mut scaled: Vec<f64> =
        (1..).zip(phi).map(|(lag, value)| value / radius.powi(lag)).collect();
    phi_to_partials(&mut scaled, 1.0)
}

/// The product of any number of lag polynomials.
pub fn product<'a>(factors: impl IntoIterator<Item = &'a Vec<f64>>) -> Vec<f64> {
    factors.into_iter().fold(Vec::new(), |product, factor| multiply(&product, factor))
}

/// The reciprocals of the roots, or `None` if they could not be found. The companion matrix is not
/// balanced, so the coefficients should be of moderate size, as those of a causal filter are.
pub fn inverse_roots(phi: &[f64]) -> Option<Vec<Complex<f64>>> {
    let order = phi.len();
    if order < 2 {
        return Some(phi.iter().map(Complex::from).collect());
    }
    let companion = DMatrix::from_fn(order, order, |row, column| match row {
        0 => phi[column],
        _ => f64::from(row == column + 1),
    });
    let roots = companion.try_schur(1e-12, 100 * order)?.complex_eigenvalues();
    roots.iter().all(|root| root.is_finite()).then(|| roots.data.into())
}

/// The real factors: one coefficient for each real root and two for each conjugate pair.
/// `None` if the roots could not be found.
pub fn factors(phi: &[f64]) -> Option<Vec<Vec<f64>>> {
    let factor = |root: &Complex<f64>| match root.im {
        0.0 => Some(vec![root.re]),
        im if im > 0.0 => Some(vec![2.0 * root.re, -root.norm_sqr()]),
        _ => None,
    };
    let factors: Vec<_> = inverse_roots(phi)?.iter().filter_map(factor).collect();
    (factors.iter().map(Vec::len).sum::<usize>() == phi.len()).then_some(factors)
}

/// Reflects a factor's roots to the outside of the unit circle.
pub(crate) fn stabilized(factor: Vec<f64>) -> Vec<f64> {
    match factor[..] {
        [root] if root.abs() > 1.0 => vec![root.recip()],
        [sum, last] if last < -1.0 => vec![-sum / last, last.recip()],
        _ => factor,
    }
}

/// Writes σ²Γ⁻¹ · `vector`, where Γ is the autocovariance matrix of the autoregression
/// (the Gohberg–Semencul formula).
pub fn apply_precision(phi: &[f64], vector: &[f64], image: &mut [f64]) {
    let order = phi.len();
    image.fill(0.0);
    for start in 0..order {
        let (mut leading, mut trailing) = (vector[start], -phi[order - 1] * vector[start]);
        for k in 1..order - start {
            leading -= phi[k - 1] * vector[start + k];
            trailing -= phi[order - 1 - k] * vector[start + k];
        }
        image[start] += leading + phi[order - 1] * trailing;
        for k in 1..order - start {
            image[start + k] += phi[order - 1 - k] * trailing - phi[k - 1] * leading;
        }
    }
}

/// The symmetric matrix σ²Γ⁻¹ itself.
pub fn precision(phi: &[f64]) -> Vec<f64> {
    let order = phi.len();
    let mut matrix = vec![0.0; order * order];
    for i in 0..order {
        let unit: Vec<f64> = (0..order).map(|j| f64::from(i == j)).collect();
        apply_precision(phi, &unit, &mut matrix[i * order..][..order]);
    }
    matrix
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn close(a: &[f64], b: &[f64], tolerance: f64) -> bool {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() < tolerance)
    }

    #[test]
    fn order_two_has_its_closed_forms() {
        let mut phi = [0.5, 0.4];
        partials_to_phi(&mut phi);
        assert!(close(&phi, &[0.3, 0.4], 1e-15));
        let mut column = [0.0; 2];
        apply_precision(&phi, &[1.0, 0.0], &mut column);
        assert!(close(&column, &[1.0 - 0.4 * 0.4, -0.3 * 1.4], 1e-15));
        assert!(!phi_to_partials(&mut [0.7, 0.4], 1.0));
    }

    proptest! {
        #[test]
        fn durbin_levinson_round_trips(partials in prop::collection::vec(-0.9..0.9f64, 0..10)) {
            let mut values = partials.clone();
            partials_to_phi(&mut values);
            prop_assert!(phi_to_partials(&mut values, 1.0));
            prop_assert!(close(&values, &partials, 1e-6));
        }

        #[test]
        fn factors_multiply_back(mut phi in prop::collection::vec(-0.9..0.9f64, 1..12)) {
            partials_to_phi(&mut phi);
            let factors = factors(&phi).unwrap();
            prop_assert!(close(&product(&factors), &phi, 1e-8));
        }
    }
}
