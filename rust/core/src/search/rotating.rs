//! Hooke–Jeeves with a pattern that turns and stretches to fit the basin.
//!
//! An exploratory move polls both ends of every axis. The pattern move then heads for the bottom
//! of the parabolas through those values, and the axes are updated towards conjugacy (BFGS in
//! product form). All descents advance in lockstep, which fills the SIMD lanes and lets us merge
//! and drop descents in a way that does not depend on the threads.

use super::{Criterion, Evaluator, Minimum, sort_best_first};
use crate::math::{add_scaled, short_dot};
use crate::{Result, Runtime};

/// Multiples of the pattern move that are tried.
const LEAPS: [f64; 3] = [1.0, 0.4, 2.5];
const MAX_ROUNDS: usize = 300;
const MAX_PROBINGS: usize = 4;
/// Steps are in standard errors, along axes scaled to raise the criterion by half its resolution.
const FIRST_STEP: f64 = 1.0;
const PROBE_STEP: f64 = 0.25;
const LARGEST_STEP: f64 = 4.0;

/// How much work a search does.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// This many of the best starts are refined, unless they are hopeless.
    pub fewest: usize,
    /// No more starts than this are refined.
    pub most: usize,
    /// Further starts are refined if they lie within this many resolutions of the best.
    pub margin: f64,
    /// A start that trails the best by more resolutions than this is hopeless.
    pub hopeless: f64,
    /// Points scattered round the winner, to find lower dents on a rough surface.
    pub probes: usize,
    /// The last step, in standard errors.
    pub tolerance: f64,
}

impl Plan {
    /// Whether a start is refined that has `better` ones before it, and trails the best of them by
    /// `behind` resolutions.
    pub fn refines(&self, better: usize, behind: f64) -> bool {
        let is_close = behind <= self.margin || (better < self.fewest && behind <= self.hopeless);
        better == 0 || (better < self.most && is_close)
    }
}

/// Descends from the promising `starts`, and returns the ends, best first.
pub fn rotating_search<C: Criterion>(
    criterion: &C,
    starts: &[f64],
    plan: &Plan,
    runtime: &Runtime,
) -> Result<Vec<Minimum>> {
    let evaluator = Evaluator::new(criterion, runtime);
    let mut starts = evaluator.ranked(starts)?;
    let (best, resolution) = (starts[0].value, criterion.resolution(starts[0].value));
    let is_refined = |(place, start): &(usize, &Minimum)| {
        plan.refines(*place, (start.value - best) / resolution)
    };
    starts.truncate(starts.iter().enumerate().take_while(is_refined).count());
    let mut ends = descend_together(&evaluator, starts, FIRST_STEP, Vec::new(), plan)?;

    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..MAX_PROBINGS.min(plan.probes) {
        let record = ends[0].value;
        let probes = scatter(criterion, &ends[0].point, plan.probes, &mut rng);
        let mut probes = evaluator.ranked(&probes)?;
        probes.truncate(plan.probes.div_ceil(8));
        ends = descend_together(&evaluator, probes, PROBE_STEP, ends, plan)?;
        if ends[0].value > record - 0.01 * criterion.resolution(record) {
            break;
        }
    }
    Ok(ends)
}

/// Points from a half to three standard errors away from `centre`.
fn scatter<C: Criterion>(
    criterion: &C,
    centre: &[f64],
    count: usize,
    rng: &mut fastrand::Rng,
) -> Vec<f64> {
    let axes = criterion.axes(centre);
    let mut points = centre.repeat(count);
    let mut direction = vec![0.0; centre.len()];
    for (i, point) in points.chunks_mut(centre.len()).enumerate() {
        random_direction(rng, &mut direction);
        let radius = 0.5 + 2.5 * (i as f64 / count as f64).powi(2);
        move_along(point, &axes, &direction, radius);
    }
    points
}

/// Adds the ends of descents from `starts` to `ends`, and sorts them.
fn descend_together<C: Criterion>(
    evaluator: &Evaluator<C>,
    starts: Vec<Minimum>,
    step: f64,
    mut ends: Vec<Minimum>,
    plan: &Plan,
) -> Result<Vec<Minimum>> {
    let criterion = evaluator.criterion;
    let dimension = criterion.dimension();
    let mut active: Vec<_> =
        starts.into_iter().map(|start| Descent::new(criterion, start, step)).collect();
    let (mut points, mut values) = (Vec::new(), Vec::new());
    let mut finished: Vec<Descent> = Vec::new();
    for round in 1..=MAX_ROUNDS {
        points.clear();
        active.iter().for_each(|descent| descent.push_poll(&mut points));
        evaluator.score(&points, &mut values)?;
        points.clear();
        for (descent, poll) in active.iter_mut().zip(values.chunks(2 * dimension)) {
            descent.learn(poll, criterion.resolution(descent.at.value));
            descent.push_leaps(&mut points);
        }
        evaluator.score(&points, &mut values)?;
        for (descent, leaps) in active.iter_mut().zip(values.chunks(LEAPS.len())) {
            descent.advance(leaps);
        }

        let mut dead = Vec::new();
        for i in (0..active.len()).rev() {
            if criterion.is_dead_end(&active[i].at.point, round)? {
                dead.push(active.remove(i));
            }
        }
        let others = active.iter().chain(&finished).map(|descent| &descent.at).chain(&ends);
        let Some(record) = others.map(|at| at.value).min_by(f64::total_cmp) else {
            active = dead;
            break;
        };
        let is_finished = |descent: &Descent| {
            descent.is_finished(record, criterion.resolution(record), plan.tolerance)
        };
        // Some may have finished only because they trailed a descent that has died since.
        active.extend(finished.extract_if(.., |descent| !dead.is_empty() && !is_finished(descent)));
        active.sort_by(|a, b| a.at.value.total_cmp(&b.at.value));
        for i in (0..active.len()).rev() {
            let mut leaders = active[..i].iter().chain(&finished).map(|it| &it.at).chain(&ends);
            if leaders.any(|other| active[i].has_met(other)) {
                active.remove(i);
            } else if is_finished(&active[i]) {
                finished.push(active.remove(i));
            }
        }
        if active.is_empty() {
            break;
        }
    }
    ends.extend(finished.into_iter().map(|descent| Minimum { converged: true, ..descent.at }));
    ends.extend(active.into_iter().map(|descent| descent.at));
    sort_best_first(&mut ends);
    Ok(ends)
}

/// One descent. Slopes and moves are coordinates along `axes`, not those of the criterion.
struct Descent {
    at: Minimum,
    axes: Vec<f64>,
    /// One standard error of each of the criterion's coordinates.
    spread: Vec<f64>,
    step: f64,
    slope: Vec<f64>,
    last_slope: Vec<f64>,
    last_move: Vec<f64>,
    last_fall: f64,
    best_polled: Minimum,
    best_polled_move: (usize, f64),
    work: Vec<f64>,
    rng: fastrand::Rng,
}

impl Descent {
    fn new<C: Criterion>(criterion: &C, start: Minimum, step: f64) -> Self {
        let dimension = start.point.len();
        let axes = criterion.axes(&start.point);
        let spread = (0..dimension)
            .map(|i| axes.chunks(dimension).map(|axis| axis[i] * axis[i]).sum::<f64>().sqrt())
            .collect();
        Self {
            best_polled: start.clone(),
            at: start,
            axes,
            spread,
            step,
            slope: vec![0.0; dimension],
            last_slope: vec![0.0; dimension],
            last_move: vec![0.0; dimension],
            last_fall: f64::INFINITY,
            best_polled_move: (0, 0.0),
            work: vec![0.0; dimension],
            rng: fastrand::Rng::with_seed(1),
        }
    }

    fn push_poll(&self, points: &mut Vec<f64>) {
        for axis in self.axes.chunks(self.slope.len()) {
            for step in [self.step, -self.step] {
                points.extend(self.at.point.iter().zip(axis).map(|(x, along)| x + step * along));
            }
        }
    }

    /// Takes slopes from the poll, and gives every axis the same curvature.
    fn learn(&mut self, poll: &[f64], resolution: f64) {
        let (dimension, step) = (self.slope.len(), self.step);
        self.best_polled.value = self.at.value;
        for (i, (ends, axis)) in poll.chunks(2).zip(self.axes.chunks_mut(dimension)).enumerate() {
            let curvature = (ends[0] + ends[1] - 2.0 * self.at.value) / (step * step * resolution);
            let stretch = if curvature > 0.25 { curvature.sqrt().recip().max(0.1) } else { 2.0 };
            for (value, signed_step) in [(ends[0], step), (ends[1], -step)] {
                if value < self.best_polled.value {
                    self.best_polled.value = value;
                    self.best_polled.point.copy_from_slice(&self.at.point);
                    add_scaled(&mut self.best_polled.point, signed_step, axis);
                    self.best_polled_move = (i, signed_step / stretch);
                }
            }
            let slope = stretch * (ends[0] - ends[1]) / (2.0 * step * resolution);
            self.slope[i] = if slope.is_finite() { slope } else { 0.0 };
            self.last_slope[i] *= stretch;
            self.last_move[i] /= stretch;
            axis.iter_mut().for_each(|along| *along *= stretch);
        }
        self.make_conjugate();
    }

    /// Replaces the axes B by B(I + s uᵀ), so that they fit the change of slope over the move s.
    fn make_conjugate(&mut self) {
        let moved = short_dot(&self.last_move, &self.last_move);
        let bend =
            short_dot(&self.last_move, &self.slope) - short_dot(&self.last_move, &self.last_slope);
        if !(bend > 0.02 * moved && bend < 20.0 * moved) {
            return;
        }
        self.work.fill(0.0);
        move_along(&mut self.work, &self.axes, &self.last_move, 1.0);
        let slope_along_move = short_dot(&self.last_move, &self.slope);
        for (i, axis) in self.axes.chunks_mut(self.work.len()).enumerate() {
            let u = self.last_move[i] / (moved * bend).sqrt()
                - (self.slope[i] - self.last_slope[i]) / bend;
            add_scaled(axis, u, &self.work);
            self.slope[i] += u * slope_along_move;
            if i == self.best_polled_move.0 {
                // The polled point no longer lies on an axis, so it can teach nothing.
                self.best_polled_move.1 = 0.0;
            }
        }
    }

    /// The multiple of the slope that makes the pattern move, kept short enough to stay local.
    fn leap_factor(&self) -> f64 {
        -(8.0 * self.step / short_dot(&self.slope, &self.slope).sqrt()).min(1.0)
    }

    fn push_leaps(&self, points: &mut Vec<f64>) {
        for leap in LEAPS {
            let start = points.len();
            points.extend_from_slice(&self.at.point);
            move_along(&mut points[start..], &self.axes, &self.slope, leap * self.leap_factor());
        }
    }

    fn advance(&mut self, leaps: &[f64]) {
        let before = self.at.value;
        let best = (0..LEAPS.len()).min_by(|&a, &b| leaps[a].total_cmp(&leaps[b])).unwrap_or(0);
        self.last_slope.copy_from_slice(&self.slope);
        self.last_move.fill(0.0);
        if leaps[best] < self.best_polled.value {
            let factor = LEAPS[best] * self.leap_factor();
            add_scaled(&mut self.last_move, factor, &self.slope);
            move_along(&mut self.at.point, &self.axes, &self.slope, factor);
            self.at.value = leaps[best];
            let length = short_dot(&self.last_move, &self.last_move).sqrt();
            self.step = (0.5 * length).clamp(self.step / 6.0, (2.0 * self.step).min(LARGEST_STEP));
        } else if self.best_polled.value < before {
            self.at.point.copy_from_slice(&self.best_polled.point);
            self.at.value = self.best_polled.value;
            self.last_move[self.best_polled_move.0] = self.best_polled_move.1;
        } else {
            self.step /= 3.0;
            self.reflect_axes();
        }
        self.last_fall = before - self.at.value;
    }

    /// Fixed axes would stall on a ridge that runs between them.
    fn reflect_axes(&mut self) {
        let normal = &mut self.last_slope;
        random_direction(&mut self.rng, normal);
        self.work.fill(0.0);
        move_along(&mut self.work, &self.axes, normal, -2.0);
        for (axis, weight) in self.axes.chunks_mut(normal.len()).zip(normal.iter()) {
            add_scaled(axis, *weight, &self.work);
        }
    }

    fn has_met(&self, other: &Minimum) -> bool {
        let reach = 0.5 * self.step.min(0.5);
        other.value <= self.at.value
            && (self.at.point.iter().zip(&other.point).zip(&self.spread))
                .all(|((ours, theirs), spread)| (ours - theirs).abs() <= reach * spread)
    }

    /// A descent that trails `record` by far more than it still falls needs no more digits.
    fn is_finished(&self, record: f64, resolution: f64, tolerance: f64) -> bool {
        let falling = self.last_fall.max(0.5 * resolution * self.step * self.step);
        self.step < tolerance || self.at.value - record > 30.0 * falling
    }
}

/// `point += factor * Σ coordinates[i] * axes[i]`.
fn move_along(point: &mut [f64], axes: &[f64], coordinates: &[f64], factor: f64) {
    for (axis, coordinate) in axes.chunks(point.len()).zip(coordinates) {
        add_scaled(point, factor * coordinate, axis);
    }
}

fn random_direction(rng: &mut fastrand::Rng, direction: &mut [f64]) {
    direction.fill_with(|| rng.f64() + rng.f64() - 1.0);
    let length = short_dot(direction, direction).sqrt();
    direction.iter_mut().for_each(|value| *value /= length);
}
