//! Quantiles. Those of a long series take one pass and no copy.

use crate::simd::{Double, dispatch, set_lanes};
use crate::{Result, Runtime};

/// Fewer values than this are simply copied and partitioned.
const SHORT: usize = 4096;
pub(crate) const SAMPLED_PER_TASK: usize = 256;
pub(crate) const SCATTERED_READ_NS: f64 = 10.0;

/// What is ranked: `scale`·v − `shift`, or its absolute value.
#[derive(Clone, Copy)]
pub(crate) struct Key {
    pub scale: f64,
    pub shift: f64,
    pub absolute: bool,
}

impl Key {
    pub const SIZE: Self = Self { scale: 1.0, shift: 0.0, absolute: true };

    #[inline(always)]
    pub fn of(self, value: f64) -> f64 {
        let moved = self.scale * value - self.shift;
        if self.absolute { moved.abs() } else { moved }
    }

    /// The key with `place` keys below it, interpolated between whole places as NumPy does.
    pub fn at(self, values: &[f64], place: f64, runtime: &Runtime) -> Result<f64> {
        let rank = place as usize;
        let (position, mut near) = match self.near(values, rank, runtime)? {
            Some(found) => found,
            None => (rank, values.iter().map(|&value| self.of(value)).collect()),
        };
        let (_, low, above) = near.select_nth_unstable_by(position, f64::total_cmp);
        Ok(match place.fract() {
            0.0 => *low,
            share => *low + share * (above.iter().copied().fold(f64::INFINITY, f64::min) - *low),
        })
    }

    /// A few keys that include those of `rank` and the next, and the place of the former among them.
    fn near(
        self,
        values: &[f64],
        rank: usize,
        runtime: &Runtime,
    ) -> Result<Option<(usize, Vec<f64>)>> {
        if values.len() < SHORT {
            return Ok(None);
        }
        let mut sample = sampled(values.len(), 1, runtime, |place| self.of(values[place]))?;
        let [low, high] = bracket(&mut sample, rank as f64 / values.len() as f64);
        let parts = runtime.map_segments(values.len(), 1.0, |part| {
            dispatch!(runtime.simd, zero: F64 * 4 => self.sift(zero, &values[part], low, high))
        })?;
        let [below, to_low, above] =
            std::array::from_fn(|i| parts.iter().map(|part| part.0[i]).sum::<usize>());
        let last = (rank + 1).min(values.len() - 1);
        if rank < below || last >= values.len() - above {
            return Ok(None);
        }
        // Keys that tie with a bound may be many, and were only counted.
        let mut near = vec![low; to_low.saturating_sub(rank).min(2)];
        parts.iter().for_each(|part| near.extend_from_slice(&part.1));
        let position = rank.saturating_sub(to_low).min(near.len());
        near.extend([high; 2]);
        Ok(Some((position, near)))
    }

    /// The numbers of keys below `low`, up to it and above `high`, and the keys between the two.
    fn sift<V: Double>(
        self,
        zero: V,
        values: &[f64],
        low: f64,
        high: f64,
    ) -> ([usize; 3], Vec<f64>) {
        zero.vectorized(
            #[inline(always)]
            || {
                let (mut counts, mut near) = ([0; 3], Vec::new());
                let (low, high) = (zero.constant(low), zero.constant(high));
                for part in values.chunks(V::LANES) {
                    let mut keys = zero.load_or(part, 0.0) * zero.constant(self.scale)
                        - zero.constant(self.shift);
                    if self.absolute {
                        keys = keys.abs();
                    }
                    let (present, past_low) = ((1u64 << part.len()) - 1, low.lanes_less(keys));
                    let kinds = [keys.lanes_less(low), !past_low, high.lanes_less(keys)];
                    for (count, lanes) in counts.iter_mut().zip(kinds) {
                        *count += (lanes & present).count_ones() as usize;
                    }
                    let between = present & past_low & keys.lanes_less(high);
                    near.extend(set_lanes(between).map(|lane| self.of(part[lane])));
                }
                (counts, near)
            },
        )
    }
}

/// The value that `share` of the values lie below. Reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let place = ((values.len() as f64 * share) as usize).min(values.len() - 1);
    *values.select_nth_unstable_by(place, f64::total_cmp).1
}

/// A positive measure of size that outliers do not move: the median of |values| where it is not
/// zero, their mean otherwise, and 1 if all are zero.
pub(crate) fn typical_size(values: impl Iterator<Item = f64>) -> f64 {
    let mut sizes: Vec<f64> = values.map(f64::abs).collect();
    if sizes.is_empty() {
        return 1.0;
    }
    let mean = sizes.iter().sum::<f64>() / sizes.len() as f64;
    [quantile(&mut sizes, 0.5), mean].into_iter().find(|size| *size > 0.0).unwrap_or(1.0)
}

/// `value` at one place in each of some equal stretches of `0..length`. There are about
/// `length`^⅔ / `thinning` of them.
pub(crate) fn sampled(
    length: usize,
    thinning: usize,
    runtime: &Runtime,
    value: impl Fn(usize) -> f64 + Sync,
) -> Result<Vec<f64>> {
    let stretch = thinning * (length / (length as f64).powf(2.0 / 3.0) as usize);
    let mut sample = vec![0.0; length / stretch];
    let parts = sample.chunks_mut(SAMPLED_PER_TASK).enumerate();
    runtime.for_each(parts, SCATTERED_READ_NS * SAMPLED_PER_TASK as f64, |(index, part), _| {
        let places = scattered(index * SAMPLED_PER_TASK, stretch, index as u64);
        part.iter_mut().zip(places).for_each(|(slot, place)| *slot = value(place));
        Ok(())
    })?;
    Ok(sample)
}

/// One place in each `stretch` from the `first` on, in step with no season.
pub(crate) fn scattered(first: usize, stretch: usize, seed: u64) -> impl Iterator<Item = usize> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (first..).map(move |index| index * stretch + rng.usize(..stretch))
}

/// Bounds that almost certainly enclose the quantile at `level` of what was sampled.
pub(crate) fn bracket(sample: &mut [f64], level: f64) -> [f64; 2] {
    let count = sample.len() as f64;
    let margin = 4.0 * (count * level * (1.0 - level)).sqrt() + 6.0;
    [-margin, margin].map(|offset| match level * count + offset {
        place if (0.0..count).contains(&place) => {
            *sample.select_nth_unstable_by(place as usize, f64::total_cmp).1
        }
        _ => f64::INFINITY.copysign(offset),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::simd::Level;

    #[test]
    fn a_quantile_may_lie_on_either_side_of_a_block_of_ties() {
        let mut values = [vec![1.0; 5000], vec![2.0, 3.0], vec![4.0; 5000]].concat();
        fastrand::Rng::with_seed(0).shuffle(&mut values);
        let at = |step| Key::SIZE.at(&values, 4998.5 + f64::from(step), &Runtime::default());
        assert_eq!([0, 1, 2, 3, 4, 5].map(at), [1.0, 1.5, 2.5, 3.5, 4.0, 4.0].map(Ok));
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(128))]

        #[test]
        fn quantiles_are_those_of_a_sort(
            seed: u64,
            length in 1..20_000usize,
            distinct in prop::sample::select(vec![1, 2, 3, 20, 300, 1_000_000]),
            level in prop::sample::select(vec![0.0, 0.003, 0.5, 0.95, 1.0]),
            absolute: bool,
        ) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let values: Vec<f64> = (0..length).map(|_| f64::from(rng.u32(..distinct))).collect();
            let key = Key { scale: 0.5, shift: 0.3 * f64::from(distinct), absolute };
            let mut keys: Vec<f64> = values.iter().map(|&value| key.of(value)).collect();
            keys.sort_by(f64::total_cmp);
            let place = level * (length - 1) as f64;
            let (low, high) = (keys[place as usize], keys[place.ceil() as usize]);
            for simd in Level::available() {
                let found = key.at(&values, place, &Runtime::new(2, simd, &|| false))?;
                prop_assert_eq!(found, low + place.fract() * (high - low));
            }
        }
    }
}
