//! Seeded test series for the benchmarks.

use nongauss_core::polynomial::partials_to_phi;
use nongauss_core::{Runtime, allpass};

/// Symmetric noise whose tails fall like x^(−index).
pub fn pareto(length: usize, index: f64) -> Vec<f64> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut draw = || ((1.0 - rng.f64()).powf(-1.0 / index) - 1.0).copysign(rng.f64() - 0.5);
    (0..length).map(|_| draw()).collect()
}

pub fn coefficients(order: usize) -> Vec<f64> {
    let mut phi: Vec<f64> = (0..order).map(|lag| [0.5, 0.4, -0.5][lag % 3]).collect();
    partials_to_phi(&mut phi);
    phi
}

/// The backward recursion in reversed time is the causal all-pass filter.
pub fn allpass_series(length: usize, order: usize) -> Vec<f64> {
    let noise = pareto(length + order, 4.0);
    let mut series = vec![0.0; length];
    allpass::write_residuals(&noise, &coefficients(order), &mut series, &Runtime::default())
        .unwrap();
    series.reverse();
    series
}

pub fn wilcoxon_scores(count: usize) -> Vec<f64> {
    (1..=count).map(|rank| rank as f64 / (count + 1) as f64 - 0.5).collect()
}
