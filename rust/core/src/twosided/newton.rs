//! Maximum likelihood for one placement of the roots, by damped Newton steps.

use std::collections::HashSet;

use nalgebra::{DMatrix, DVector};

use super::barrier::Barrier;
use super::bilinear::Bilinear;
use super::damping::Damping;
use super::density::Noise;
use super::edges::ROUGH;
use super::likelihood::{CUT_FROM, Expansion, Fit, Likelihood, SIDE_BY_SIDE};
use super::model::{Data, Shape, Start, split};
use crate::l1::Linearizable;
use crate::select::{quantile, typical_size};
use crate::student::DF_RANGE;
use crate::{Result, Runtime};

const MAX_STEPS: usize = 150;
const FINISHING_STEPS: usize = 8;
/// With open ends, a supremum on the unit circle shows as a maximum within this over n of it.
const PILE_UP: f64 = 4.0;
const REHEARSAL: usize = 8192;
const LONG: usize = 2 * REHEARSAL;
/// A guess whose rehearsal ends on the circle is given up if it trails by this for each value.
const HOPELESS: f64 = 0.1;
const FIRST_DF: f64 = 4.0;
/// Up to about this multiple of the df at which the likelihood has no bound, it has false peaks.
const DF_MARGIN: f64 = 10.0;
/// The fit has converged when a Newton step promises less log-likelihood than this.
const SMALLEST_GAIN: f64 = 1e-9;
/// Where rounding hides every gain, the fit still counts as converged below this promise.
const NEGLIGIBLE_GAIN: f64 = 1e-4;
/// A Newton step that promises less than this for each residual is seldom refused.
const SAFE_GAIN: f64 = 0.005;

/// Adds rough values of everything else to a fit that has only its polynomials.
fn first_guess(data: Data, fit: &mut Fit, noise: Noise, runtime: &Runtime) -> Result<()> {
    let (shape, size) = (fit.shape, fit.params.len());
    fit.params.resize(size + data.regressor_count, 0.0);
    let regression = Bilinear::with_regressors(data, shape);
    if let Some(regression) = &regression {
        regression.fit_regressors(&mut fit.params, runtime)?;
    }
    let mut residuals = gauged_residuals(data, shape, &fit.params, runtime)?;
    if regression.is_none() && data.has_constant() {
        let [_, _, theta, vartheta] =
            split(shape, &fit.params).0.map(|phi| 1.0 - phi.iter().sum::<f64>());
        let middle = quantile(&mut residuals, 0.5);
        fit.params[size] = middle * theta * vartheta;
        residuals.iter_mut().for_each(|residual| *residual -= middle);
    }
    if let Noise::StudentT(df) = noise {
        let scale = 1.3 * typical_size(residuals.into_iter());
        (fit.scale, fit.df) = (scale.max(data.least_scale), df.unwrap_or(FIRST_DF));
    }
    *fit = data.with_edges(fit, ROUGH, runtime)?;
    let mut likelihood = Likelihood::new(data, runtime);
    if noise == Noise::Gaussian {
        fit.scale = likelihood.root_mean_square(fit)?;
    }
    fit.llf = likelihood.evaluate(fit)?;
    Ok(())
}

/// All the residuals of a short series, or stretches of them from throughout a long one.
fn gauged_residuals(
    data: Data,
    shape: Shape,
    params: &[f64],
    runtime: &Runtime,
) -> Result<Vec<f64>> {
    const STRETCH: usize = 256;
    let count = data.count(shape);
    let (stretches, length) = if count > 8 * STRETCH { (8, STRETCH) } else { (1, count) };
    let mut residuals = vec![0.0; stretches * length];
    for (index, part) in residuals.chunks_mut(length).enumerate() {
        let first = index * (count / stretches);
        data.part(shape, first..first + length).write_residuals(shape, params, part, runtime)?;
    }
    Ok(residuals)
}

/// The maxima of the likelihood that are nearest to these starts.
pub fn refine(data: Data, starts: &[Start], noise: Noise, runtime: &Runtime) -> Result<Vec<Fit>> {
    climb_from(data, first_guesses(data, starts, noise, runtime)?, noise, runtime)
}

pub(super) fn first_guesses(
    data: Data,
    starts: &[Start],
    noise: Noise,
    runtime: &Runtime,
) -> Result<Vec<Fit>> {
    let size = starts.first().map_or(0, |start| start.1.len());
    let mut fits: Vec<_> = starts.iter().map(|(shape, params)| Fit::new(*shape, params)).collect();
    data.each_fit(&mut fits, (11 + size) as f64, runtime, |fit| {
        first_guess(data, fit, noise, runtime)
    })?;
    Ok(fits)
}

/// The guesses must carry their log-likelihoods.
pub(super) fn climb_from(
    data: Data,
    mut guesses: Vec<Fit>,
    noise: Noise,
    runtime: &Runtime,
) -> Result<Vec<Fit>> {
    // A least-squares autoregression starts from Yule–Walker, which is rehearsal enough.
    let is_plain = |guess: &Fit| guess.shape[1..] == [0; 3] && data.regressor_count <= 1;
    let is_rehearsed =
        data.series.len() > LONG && !(noise == Noise::Gaussian && guesses.iter().all(is_plain));
    // Guesses of different shapes cannot meet, so none need wait for the others' rehearsals.
    let shapes = || guesses.iter().map(|guess| guess.shape).collect::<HashSet<_>>().len();
    let rehearses_alone =
        is_rehearsed && data.series.len() < SIDE_BY_SIDE && shapes() == guesses.len();
    if is_rehearsed && !rehearses_alone {
        guesses = rehearse(data, guesses, noise, runtime)?;
    }
    let size = guesses.first().map_or(0, |guess| guess.params.len() + 2) as f64;
    data.each_fit(&mut guesses, size * (8.0 + size), runtime, |fit| {
        if rehearses_alone {
            *fit = rehearse(data, vec![fit.clone()], noise, runtime)?.swap_remove(0);
        }
        climb(&mut Likelihood::new(data, runtime), fit.clone(), noise).map(|end| *fit = end)
    })?;
    Ok(guesses.into_iter().map(|fit| data.without_edges(fit)).collect())
}

/// With a moving average, climbs behind the barrier first. If no maximum of the plain likelihood
/// is then close by, its supremum lies on the unit circle, and the first answer stands.
fn climb(likelihood: &mut Likelihood, fit: Fit, noise: Noise) -> Result<Fit> {
    let barrier = |weight| Barrier { weight, shape: fit.shape };
    if fit.shape[2] + fit.shape[3] == 0 {
        return ascend(likelihood, fit.clone(), noise, barrier(0.0), MAX_STEPS);
    }
    let guarded = ascend(likelihood, fit.clone(), noise, barrier(1.0), MAX_STEPS)?;
    let plain = ascend(likelihood, guarded.clone(), noise, barrier(0.0), FINISHING_STEPS)?;
    let (data, shape) = (likelihood.data, fit.shape);
    let is_held = !plain.forgets_at(PILE_UP / data.count(shape) as f64);
    Ok(match plain.converged && !(is_held && data.edge_count(shape) > 0) {
        true => Fit { is_held: false, ..plain },
        false => Fit { is_held, ..guarded },
    })
}

/// Takes the early steps on the start of a long series, and keeps them if they help on all of it.
/// Guesses that meet go on as one.
fn rehearse(data: Data, guesses: Vec<Fit>, noise: Noise, runtime: &Runtime) -> Result<Vec<Fit>> {
    let (mut ends, mut kept) = (guesses.clone(), Vec::<Fit>::new());
    runtime.for_each_divisible(ends.iter_mut(), 100.0 * REHEARSAL as f64, |fit, _| {
        let opening = data.stretch(fit.shape, 0..REHEARSAL);
        let likelihood = &mut Likelihood::new(opening, runtime);
        let mut start = opening.with_edges(fit, ROUGH, runtime)?;
        start.llf = likelihood.evaluate(&start)?;
        data.with_edges(&climb(likelihood, start, noise)?, ROUGH, runtime).map(|end| *fit = end)
    })?;
    for (guess, end) in guesses.into_iter().zip(ends) {
        let llf = match kept.iter().find(|other| other.is_near(end.shape, &end.params)) {
            Some(twin) if twin.llf > guess.llf => continue,
            _ => Likelihood::new(data, runtime).evaluate(&end)?,
        };
        // Either way the flag tells where this guess leads.
        let is_held = end.is_held;
        let better = if llf > guess.llf { Fit { llf, ..end } } else { Fit { is_held, ..guess } };
        if !kept.iter().any(|other| other.is_near(better.shape, &better.params)) {
            kept.push(better);
        }
    }
    // On the unit circle a climb seldom ends, and threads cannot share it.
    let is_hopeless = |fit: &Fit| {
        let bar = fit.llf + HOPELESS * data.series.len() as f64;
        fit.is_held && kept.iter().any(|other| other.shape == fit.shape && other.llf > bar)
    };
    Ok(kept.iter().filter(|fit| !is_hopeless(fit)).cloned().collect())
}

fn ascend(
    likelihood: &mut Likelihood,
    mut fit: Fit,
    noise: Noise,
    barrier: Barrier,
    max_steps: usize,
) -> Result<Fit> {
    let Likelihood { data, runtime, .. } = *likelihood;
    fit.converged = false;
    let least_df = least_df(fit.params.len(), data.count(fit.shape));
    let curved = Bilinear::curved(data, fit.shape);
    let narrow_below = curved.as_ref().map_or(0.0, |model| model.narrowing_scale(runtime));
    let (mut trial, mut damping, mut ahead) = (fit.clone(), Damping::new(fit.shape), None);
    let mut height = fit.llf - barrier.value(&fit.params);
    for _ in 0..if height.is_finite() { max_steps } else { 0 } {
        let Expansion { mut gradient, mut hessian, .. } =
            ahead.take().map_or_else(|| likelihood.expand(&fit), Ok)?;
        barrier.add_to(&fit.params, &mut gradient, &mut hessian);
        hold_idle(&mut hessian, &fit);
        if fit.scale <= data.least_scale {
            hold_unless_rising(fit.params.len(), &mut gradient, &mut hessian);
        }
        let df_slope = gradient[gradient.len() - 1];
        let df_is_held = noise != Noise::StudentT(None)
            || (fit.df >= DF_RANGE.1 && df_slope < 0.0)
            || (fit.df <= least_df && df_slope > 0.0);
        let free = gradient.len() - usize::from(df_is_held);
        let gradient = gradient.rows(0, free);
        let (mut metric, mut promise) = (None, f64::INFINITY);
        loop {
            runtime.checkpoint()?;
            if curved.is_some() && (fit.scale < narrow_below || damping.is_heavy()) {
                damping.enter_valley();
            }
            let valley = curved.as_ref().filter(|_| damping.is_in_valley());
            let mut damped = hessian.view((0, 0), (free, free)).into_owned();
            if damping.is_on() {
                let mut known = metric.take().map_or_else(|| likelihood.metric(&fit), Ok)?;
                hold_idle(&mut known, &fit);
                let known = metric.insert(known).view((0, 0), (free, free));
                damped = damping.blend(damped, known.into_owned());
            }
            if let Some(factored) = damped.cholesky() {
                let step = -factored.solve(&gradient);
                let gain = -0.5 * step.dot(&gradient);
                promise = if promise.is_finite() { promise } else { damping.undamped(gain) };
                take_step(&fit, &step, [data.least_scale, least_df], &mut trial);
                if let Some(model) = valley {
                    let squares = gain * fit.scale * fit.scale;
                    model.bend(&fit.params, &mut trial.params, squares, runtime)?;
                }
                if promise < if barrier.weight > 0.0 { NEGLIGIBLE_GAIN } else { SMALLEST_GAIN } {
                    // In a narrow valley the least slope that is left would distort the Hessian.
                    if valley.is_some() {
                        trial.llf = likelihood.evaluate(&trial)?;
                        if trial.llf > fit.llf - NEGLIGIBLE_GAIN {
                            fit = trial;
                        }
                    }
                    return Ok(Fit { converged: true, ..fit });
                }
                let penalty = barrier.value(&trial.params);
                // A long series is filtered anew in each pass, so one serves the next step too.
                let is_safe = !damping.is_on() && gain < SAFE_GAIN * data.series.len() as f64;
                (trial.llf, ahead) = if penalty.is_infinite() {
                    // Refused anyway, and past the circle threads could not share the pass.
                    (f64::NEG_INFINITY, None)
                } else if is_safe && data.series.len() >= CUT_FROM {
                    likelihood.expand(&trial).map(|it| (it.llf, Some(it)))?
                } else {
                    (likelihood.evaluate(&trial)?, None)
                };
                let reached = trial.llf - penalty;
                if reached > height {
                    if reached - height > 0.3 * gain {
                        damping.ease();
                    }
                    std::mem::swap(&mut fit, &mut trial);
                    height = reached;
                    break;
                }
            }
            if !damping.tighten() {
                return Ok(Fit { converged: promise < NEGLIGIBLE_GAIN, ..fit });
            }
        }
    }
    Ok(fit)
}

/// A regressor that is zero beside every residual, as a dummy for an end is, has neither slope nor
/// curvature. Given some curvature, it stays put while the other parameters move.
fn hold_idle(matrix: &mut DMatrix<f64>, fit: &Fit) {
    for place in fit.shape.iter().sum()..fit.params.len() {
        if matrix[(place, place)] == 0.0 {
            matrix[(place, place)] = 1.0;
        }
    }
}

/// Keeps the parameter at this `place` on its lower limit, unless the likelihood draws it away.
fn hold_unless_rising(place: usize, gradient: &mut DVector<f64>, hessian: &mut DMatrix<f64>) {
    if gradient[place] > 0.0 {
        hessian.row_mut(place).fill(0.0);
        hessian.column_mut(place).fill(0.0);
        (gradient[place], hessian[(place, place)]) = (0.0, 1.0);
    }
}

/// The lower limit of estimated degrees of freedom.
///
/// k coefficients can put k of m residuals at zero, and then the likelihood has no bound as the
/// scale shrinks, unless df > k / (m − k).
pub fn least_df(coefficients: usize, count: usize) -> f64 {
    let critical = coefficients as f64 / count.saturating_sub(coefficients).max(1) as f64;
    (DF_MARGIN * critical).clamp(DF_RANGE.0, FIRST_DF)
}

fn take_step(from: &Fit, step: &DVector<f64>, [least_scale, least_df]: [f64; 2], to: &mut Fit) {
    let count = from.params.len();
    for (i, param) in to.params.iter_mut().enumerate() {
        *param = from.params[i] + step[i];
    }
    to.scale = (from.scale * step[count].exp()).max(least_scale);
    to.df = step
        .get(count + 1)
        .map_or(from.df, |change| (from.df * change.exp()).clamp(least_df, DF_RANGE.1));
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_guess_that_is_held_on_the_circle_goes_on_only_if_no_other_is_far_better() {
        let (mut rng, runtime) = (fastrand::Rng::with_seed(0), Runtime::default());
        let noise: Vec<f64> = (0..=3 * REHEARSAL).map(|_| rng.f64() - 0.5).collect();
        let series: Vec<f64> = noise.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let (data, shape) = (Data::new(&series, &[]).with_open_ends(true), [0, 0, 1, 0]);
        let guess = first_guesses(data, &[(shape, vec![0.5])], Noise::Gaussian, &runtime).unwrap();
        // No rehearsal improves on such likelihoods, so both guesses stay as they are.
        let survivors = |lead: f64| {
            let mut guesses = [guess.clone(), guess.clone()].concat();
            (guesses[0].llf, guesses[1].llf, guesses[1].params[0]) = (1e9, 1e9 + lead, 0.7);
            rehearse(data, guesses, Noise::Gaussian, &runtime).unwrap().len()
        };
        assert_eq!([100.0, 10_000.0].map(survivors), [2, 1]);
    }

    proptest! {
        #[test]
        fn derivatives_match_finite_differences(
            series in prop::collection::vec(-3.0..3.0f64, 30..80),
            shape in [0..3usize, 0..3, 0..3, 0..3],
            draws in prop::collection::vec(-0.4..0.4f64, 13),
            are_open: bool,
            df in prop::sample::select(vec![0.7, 5.0, f64::INFINITY]),
        ) {
            let ones = vec![1.0; series.len()];
            let runtime = Runtime::default();
            let data = Data::new(&series, &ones).with_open_ends(are_open);
            let mut likelihood = Likelihood::new(data, &runtime);
            let params = draws[..=shape.iter().sum::<usize>() + data.edge_count(shape)].to_vec();
            let fit = Fit { shape, params, scale: 0.8, df, llf: 0.0, converged: true, is_held: false };
            let size = fit.params.len() + 1 + usize::from(df.is_finite());
            let mut expand_at = |i: usize, shift: f64| {
                let mut moved = fit.clone();
                take_step(&fit, &DVector::from_fn(size, |j, _| shift * f64::from(i == j)), [0.0; 2], &mut moved);
                let Expansion { llf, gradient, hessian } = likelihood.expand(&moved).unwrap();
                (llf, (gradient, hessian))
            };
            let (_, (gradient, hessian)) = expand_at(0, 0.0);
            for i in 0..size {
                let ((above, (up, _)), (below, (down, _))) = (expand_at(i, 1e-5), expand_at(i, -1e-5));
                prop_assert!(((below - above) / 2e-5 - gradient[i]).abs() < 1e-6 * (1.0 + gradient.norm()));
                let error = ((up - down) / 2e-5 - hessian.column(i)).rows(0, size).norm();
                prop_assert!(error < 1e-6 * hessian.norm());
            }
        }
    }
}
