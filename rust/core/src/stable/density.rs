//! Density and distribution of the standard stable law in the S0 form.
//!
//! With ζ = −β tan(πα/2), y = x − ζ > 0 and a function V that is monotone on an arc of angles θ,
//! Zolotarev's integrals (Nolan 1997) are
//!
//! f(x) = α / (π |α − 1| y) ∫ g exp(−g) dθ,    g = y^(α/(α−1)) V(θ),
//!
//! and P(X > x) = ∫ exp(−g) dθ / π for α > 1, or ∫ (1 − exp(−g)) dθ / π for α < 1. Nothing
//! oscillates, so the far tails keep their relative accuracy. The peak of the integrand can be very
//! narrow and very near an end of the arc, so θ is given by its logit along the arc, and the
//! trapezoid rule is applied on nodes that spread out from the peak as sinh does.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::elementary::{exp, exp_and_exp_m1, ln, sin_of_acute};
use crate::simd::{Double, dispatch};
use crate::{Result, Runtime};

/// The nodes that an accurate density takes.
pub const NODES: usize = 256;
/// Beyond this distance a tail is a power law to the last digit.
const FAR: f64 = 1e100;
const LOGIT_LIMIT: f64 = 600.0;
/// The integrals divide by α − 1, but the law is smooth in α, so it is interpolated across this.
const NEAR_ONE: f64 = 1e-4;
const BISECTIONS: usize = 30;
const POINTS_PER_TASK: usize = 32;

/// For each of the `points` (x, α, β), writes the log density, P(X ≤ x) and P(X > x), from an even
/// number of `nodes`.
pub fn evaluate(
    points: &[[f64; 3]],
    nodes: usize,
    values: &mut [[f64; 3]],
    runtime: &Runtime,
) -> Result<()> {
    let integrate = |points: &[[f64; 3]], values: &mut [[f64; 3]]| dispatch!(runtime.simd, zero: F64 * 4 => evaluate_with(zero, points, nodes, values, runtime));
    let near: Vec<usize> =
        (0..points.len()).filter(|&i| (points[i][1] - 1.0).abs() < NEAR_ONE).collect();
    if near.is_empty() {
        return integrate(points, values);
    }
    let (mut lower, mut above) = (points.to_vec(), vec![[0.0; 3]; near.len()]);
    near.iter().for_each(|&i| lower[i][1] = 1.0 - NEAR_ONE);
    let upper: Vec<_> =
        near.iter().map(|&i| [points[i][0], 1.0 + NEAR_ONE, points[i][2]]).collect();
    integrate(&lower, values)?;
    integrate(&upper, &mut above)?;
    for (i, above) in near.into_iter().zip(above) {
        let (share, below) = ((points[i][1] - 1.0 + NEAR_ONE) / (2.0 * NEAR_ONE), values[i]);
        let tail = |side: usize| below[side].powf(1.0 - share) * above[side].powf(share);
        values[i] = [(1.0 - share) * below[0] + share * above[0], tail(1), tail(2)];
    }
    Ok(())
}

/// Each lane integrates one point.
fn evaluate_with<V: Double>(
    zero: V,
    points: &[[f64; 3]],
    nodes: usize,
    values: &mut [[f64; 3]],
    runtime: &Runtime,
) -> Result<()> {
    let scratches = runtime.scratches::<Vec<[V; 3]>>();
    let tasks = points.chunks(POINTS_PER_TASK).zip(values.chunks_mut(POINTS_PER_TASK));
    runtime.for_each(tasks, (8 * nodes * POINTS_PER_TASK) as f64, |(points, values), worker| {
        let mut terms = scratches.of(worker);
        terms.resize(nodes, [zero; 3]);
        for (points, values) in points.chunks(V::LANES).zip(values.chunks_mut(V::LANES)) {
            let places: Vec<_> = points.iter().map(Place::new).collect();
            let integrals = Arcs::new(zero, &places).integrate(&mut terms);
            for (lane, (place, value)) in places.iter().zip(values).enumerate() {
                *value = place.finish(integrals.map(|integral| integral.lane(lane)));
            }
        }
        Ok(())
    })
}

/// One point, mirrored if need be to lie above ζ, and its arc.
struct Place {
    alpha: f64,
    is_mirrored: bool,
    /// y, but at most `FAR`, and how many times farther the point really is.
    distance: f64,
    beyond: f64,
    length: f64,
    /// π − length and π − α·length vanish in a light tail, so neither is found by subtraction.
    gap: f64,
    scaled_gap: f64,
    /// The part of ln g that does not depend on θ.
    offset: f64,
}

impl Place {
    fn new(&[x, alpha, beta]: &[f64; 3]) -> Self {
        // tan(πα/2), accurate near its pole at 1 and exactly zero at 2.
        let tangent =
            (FRAC_PI_2 * alpha.min(2.0 - alpha)).sin() / (FRAC_PI_2 * (1.0 - alpha)).sin();
        let shifted = x + beta * tangent;
        let (beta, tangent) = (if shifted < 0.0 { -beta } else { beta }, tangent.abs());
        let distance = shifted.abs().clamp(1.0 / FAR, FAR);
        let skew = beta * tangent.powi(2);
        let (rise, run) = (tangent * (1.0 + beta), (1.0 - alpha).signum() * (1.0 - skew));
        let scaled_gap = rise.atan2(-run);
        let gap = match alpha < 1.0 {
            true => (tangent * (1.0 - beta)).atan2(1.0 + skew),
            false => (alpha - 1.0) * PI + scaled_gap,
        };
        Self {
            alpha,
            is_mirrored: shifted < 0.0,
            distance,
            beyond: (shifted.abs() / FAR).max(1.0),
            length: rise.atan2(run) / alpha,
            gap: gap / alpha,
            scaled_gap,
            offset: (alpha * distance.ln() - 0.5 * (beta * skew).ln_1p()) / (alpha - 1.0),
        }
    }

    fn power(&self) -> f64 {
        self.alpha / (self.alpha - 1.0)
    }

    /// From ln ∫ g exp(−g), ∫ exp(−g) and ∫ (1 − exp(−g)).
    fn finish(&self, [log_bump, falling, rising]: [f64; 3]) -> [f64; 3] {
        let (log_bump, smaller) = if self.length == 0.0 {
            (f64::NEG_INFINITY, 0.0)
        } else {
            (log_bump, falling.min(rising))
        };
        // The two integrals sum to the length of the arc, and the nodes cover only the smaller.
        let (outer, inner) = match (falling < rising) == (self.alpha > 1.0) {
            true => (smaller, self.length - smaller),
            false => (self.length - smaller, smaller),
        };
        let outer = outer / PI * self.beyond.powf(-self.alpha);
        let inner = ((self.gap + inner) / PI).min(1.0);
        let log_density = log_bump + (self.power().abs() / (PI * self.distance)).ln()
            - (self.alpha + 1.0) * self.beyond.ln();
        if self.is_mirrored { [log_density, outer, inner] } else { [log_density, inner, outer] }
    }
}

/// The arcs of several places, side by side.
struct Arcs<V> {
    alpha: V,
    power: V,
    length: V,
    gap: V,
    scaled_gap: V,
    offset: V,
}

impl<V: Double> Arcs<V> {
    fn new(zero: V, places: &[Place]) -> Self {
        let gather = |field: fn(&Place) -> f64| {
            each_lane(zero, |lane, _| field(&places[lane.min(places.len() - 1)]))
        };
        Self {
            alpha: gather(|place| place.alpha),
            power: gather(Place::power),
            length: gather(|place| place.length),
            gap: gather(|place| place.gap),
            scaled_gap: gather(|place| place.scaled_gap),
            offset: gather(|place| place.offset),
        }
    }

    /// ln g, which rises with the logit, and the derivative of θ.
    #[inline(always)]
    fn at(&self, logit: V) -> (V, V) {
        let Self { alpha, power, length, gap, scaled_gap, offset } = *self;
        let (zero, one) = (logit.constant(0.0), logit.constant(1.0));
        let odds = exp(alpha.if_less(one, logit, zero - logit));
        let share = one / (one + odds);
        let (left, gone) = (length * share, length * share * odds);
        // Each sine takes the smaller of an angle and its supplement, to stay accurate near π.
        let first = sin_of_acute(left.min(gap + gone));
        let second = sin_of_acute((alpha * gone).min(alpha.mul_add(left, scaled_gap)));
        let supplement = alpha.if_less(
            one,
            (one - alpha).mul_add(gone, gap),
            (alpha - one).mul_add(left, scaled_gap),
        );
        let third = sin_of_acute(alpha.mul_add(gone, left).min(supplement));
        (power.mul_add(ln(first / second), offset) + ln(third / first), gone * share)
    }

    /// The logit at which g exceeds its least value by one, and the width of the peak there.
    #[inline(always)]
    fn peak(&self) -> (V, V) {
        let (mut centre, mut step) = (self.alpha.constant(0.0), self.alpha.constant(LOGIT_LIMIT));
        // In a light tail the one can be lost in rounding.
        let target = each_lane(self.at(centre - step).0, |_, least| {
            (least.max(0.0) + (-least.abs()).exp().ln_1p()) * (1.0 + 1e-9)
        });
        for _ in 0..BISECTIONS {
            step = step * step.constant(0.5);
            centre = self.at(centre).0.if_less(target, centre + step, centre - step);
        }
        let slope = (self.at(centre + step).0 - self.at(centre - step).0) / (step + step);
        (centre, each_lane(slope, |_, slope| 1.0 / slope.max(1.0)))
    }

    /// What `Place::finish` takes. `terms` is working memory, with an entry for each node.
    fn integrate(&self, terms: &mut [[V; 3]]) -> [V; 3] {
        self.alpha.vectorized(
            #[inline(always)]
            || {
                let zero = self.alpha.constant(0.0);
                self.write_terms(terms);
                let mut top = zero.constant(f64::NEG_INFINITY);
                terms
                    .iter()
                    .for_each(|[exponent, ..]| top = top.if_less(*exponent, *exponent, top));
                let [mut bump, mut falling, mut rising] = [zero; 3];
                for &[exponent, g, weight] in terms.iter() {
                    let (remaining, change) = exp_and_exp_m1(zero - g);
                    bump = exp(exponent - top).mul_add(weight, bump);
                    (falling, rising) =
                        (remaining.mul_add(weight, falling), rising - change * weight);
                }
                let log_bump = each_lane(top, |lane, top| match top {
                    f64::NEG_INFINITY => top,
                    _ => top + bump.lane(lane).ln(),
                });
                [log_bump, falling, rising]
            },
        )
    }

    /// ln g − g, g and the weight at each node.
    #[inline(always)]
    fn write_terms(&self, terms: &mut [[V; 3]]) {
        let ((centre, width), nodes) = (self.peak(), terms.len() as f64);
        // Evenly spaced for longer: near α = 2 or |β| = 1 there is a second peak.
        let width = width * width.constant(nodes / 48.0);
        let spacing = each_lane(width, |lane, width| {
            (30.0 / self.alpha.lane(lane).min(1.0) / width).asinh() * 2.0 / (nodes - 1.0)
        });
        let (half_width, limit) = (width * width.constant(0.5), width.constant(LOGIT_LIMIT));
        for (index, pair) in terms.chunks_mut(2).enumerate() {
            let growth = exp(spacing * spacing.constant(index as f64 + 0.5));
            let (outward, inward) = (half_width * growth, half_width / growth);
            for (term, spread) in pair.iter_mut().zip([outward - inward, inward - outward]) {
                let (log_g, slope) =
                    self.at((centre + spread).min(limit).max(limit.constant(-LOGIT_LIMIT)));
                let g = exp(log_g);
                *term = [log_g - g, g, slope * (outward + inward) * spacing];
            }
        }
    }
}

#[inline(always)]
fn each_lane<V: Double>(mut vector: V, change: impl Fn(usize, f64) -> f64) -> V {
    for (lane, value) in vector.lanes_mut().iter_mut().enumerate() {
        *value = change(lane, *value);
    }
    vector
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::simd::Level;

    proptest! {
        // A vector of points costs no more than one point, so each case holds eight of each law.
        #![proptest_config(ProptestConfig::with_cases(32))]
        #[test]
        fn every_level_gives_the_normal_and_levy_densities(draws in prop::collection::vec((-20.0..20.0f64, -4.0..40.0f64), 8)) {
            let both = |&(x, log_y): &(f64, f64)| [
                ([x, 2.0, 0.3], -0.25 * x * x - 0.5 * (4.0 * PI).ln()),
                ([log_y.exp() - 1.0, 0.5, 1.0], -0.5 * ((2.0 * PI).ln() + 1.0 / log_y.exp()) - 1.5 * log_y),
            ];
            let (points, expected): (Vec<_>, Vec<_>) = draws.iter().flat_map(both).unzip();
            for level in Level::available() {
                let mut values = [[0.0; 3]; 16];
                evaluate(&points, 256, &mut values, &Runtime::new(1, level, &|| false))?;
                for ([found, below, above], expected) in values.into_iter().zip(&expected) {
                    prop_assert!((found - expected).abs() < 1e-8 && (below + above - 1.0).abs() < 1e-12);
                }
            }
        }
    }
}
