//! A model as its real factors, and the starts that moving or exchanging them gives.

use std::f64::consts::PI;

use super::model::{Start, split};
use crate::polynomial::{factors, product, stabilized};

const FEW_FACTORS: usize = 6;
/// A conjugate pair this close to the real axis, in radians, may be two real roots blurred by noise.
const NEARLY_REAL: f64 = 0.5;
/// The first so many of a side's blocks are also moved together with one of the other side's.
const WHOLE: usize = 3;
/// The moduli of one season's inverse roots lie closer together than this.
const RING_GAP: f64 = 0.08;
/// For all-pass sections of order 1 and of order 2.
const ROOT_SIZES: [f64; 4] = [0.3, 0.55, 0.78, 0.92];
const LAST_COEFFICIENTS: [f64; 7] = [-0.85, -0.65, -0.4, -0.1, 0.15, 0.45, 0.7];

/// The real factors of a model, each with the polynomial (0 to 3) that it belongs to.
#[derive(Clone)]
pub(super) struct FactorSet {
    factors: Vec<(usize, Vec<f64>)>,
    noncausal: bool,
}

impl FactorSet {
    /// The autoregression's factors can move only if it may be `noncausal`.
    pub fn of((shape, params): &Start, noncausal: bool) -> Self {
        let mut set = Self { factors: Vec::new(), noncausal };
        for (home, polynomial) in split(*shape, params).0.into_iter().enumerate() {
            let found = factors(polynomial).unwrap_or_else(|| vec![polynomial.to_vec()]);
            set.factors.extend(found.into_iter().map(|factor| (home, stabilized(factor))));
        }
        set
    }

    /// The factors as they are, and then with one conjugate pair at a time read as two real roots.
    ///
    /// If the number of leads `is_prescribed`, the faintest other pair is read so too. Spare roots
    /// often come as a pair, which left whole could force a real root to the wrong side.
    pub fn readings(start: &Start, noncausal: bool, is_prescribed: bool) -> Vec<Self> {
        let plain = Self::of(start, noncausal);
        let angle = |i: &usize| plain.polar(*i).1.min(PI - plain.polar(*i).1);
        let mut pairs: Vec<usize> =
            plain.movable().filter(|&i| plain.factors[i].1.len() == 2).collect();
        pairs.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
        // Without a real root, no odd number of roots could move.
        let needed = usize::from(plain.movable().all(|i| plain.factors[i].1.len() == 2));
        let nearly_real = pairs.iter().filter(|i| angle(i) < NEARLY_REAL).count().min(2);
        let (parted, others) = pairs.split_at(nearly_real.max(needed).min(pairs.len()));
        let mut readings = vec![plain.clone()];
        readings.extend(parted.iter().map(|&place| plain.parted(place)));
        let faintest =
            others.iter().min_by(|a, b| plain.polar(**a).0.total_cmp(&plain.polar(**b).0));
        if let Some(&place) = faintest.filter(|_| is_prescribed && plain.has_few()) {
            readings.extend(readings.iter().map(|it| it.parted(place)).collect::<Vec<_>>());
        }
        readings
    }

    /// With two real roots for the pair at `place`.
    fn parted(&self, place: usize) -> Self {
        let (mut parted, (home, pair)) = (self.clone(), &self.factors[place]);
        // Equal roots would start the climb on a saddle.
        parted.factors[place] = (*home, vec![0.5 * pair[0] * 0.9 + 0.02]);
        parted.factors.push((*home, vec![0.5 * pair[0]]));
        parted
    }

    pub fn movable(&self) -> impl Iterator<Item = usize> {
        (0..self.factors.len()).filter(|&i| self.noncausal || self.factors[i].0 >= 2)
    }

    /// Whether there are so few of those that every placement can be refined.
    pub fn has_few(&self) -> bool {
        self.movable().count() <= FEW_FACTORS
    }

    /// The modulus and the angle of a factor's inverse root, the upper one of a pair.
    fn polar(&self, place: usize) -> (f64, f64) {
        match self.factors[place].1[..] {
            [first, last] if last < 0.0 => {
                ((-last).sqrt(), (0.5 * first / (-last).sqrt()).clamp(-1.0, 1.0).acos())
            }
            ref factor => (factor[0].abs(), if factor[0] < 0.0 { PI } else { 0.0 }),
        }
    }

    /// Every placement that moves between one and `reach` factors across the circle.
    pub fn rivals(&self, reach: usize) -> Vec<Start> {
        let mut moves: Vec<Vec<usize>> = vec![Vec::new()];
        for factor in self.movable() {
            let longer = moves
                .iter()
                .filter(|moved| moved.len() < reach)
                .map(|moved| [moved, &[factor][..]].concat());
            moves.extend(longer.collect::<Vec<_>>());
        }
        moves[1..].iter().map(|moved| self.start(moved)).collect()
    }

    /// Placements that move many factors at once. A season's factors gain only by moving together.
    /// There are none for few factors, whose rivals include them.
    pub fn migrations(&self) -> Vec<Start> {
        if self.has_few() {
            return Vec::new();
        }
        let [ar, ma] = [0, 1].map(|side| self.blocks(side));
        let both = ar
            .iter()
            .take(WHOLE)
            .flat_map(|ar| ma.iter().take(WHOLE).map(move |ma| [&ar[..], ma].concat()));
        let moves = both.chain(ar.iter().chain(&ma).cloned());
        moves.filter(|moved| moved.len() > 2).map(|moved| self.start(&moved)).collect()
    }

    /// Of the AR (`side` 0) or the MA (1) factors: all, those outside and those inside. Then the ring
    /// nearest the circle, the rest, and every other factor of that ring, which may hold two seasons.
    fn blocks(&self, side: usize) -> Vec<Vec<usize>> {
        let home = |place: &usize| self.factors[*place].0;
        let polar = |place: &usize| self.polar(*place);
        let mut all: Vec<usize> = self.movable().filter(|place| home(place) / 2 == side).collect();
        all.sort_by(|a, b| polar(b).0.total_cmp(&polar(a).0));
        let (outside, inside) = all.iter().partition(|place| home(place) % 2 == 0);
        let gap = |next: &usize| polar(&all[next - 1]).0 - polar(&all[*next]).0;
        let widest = (1..all.len()).max_by(|a, b| gap(a).total_cmp(&gap(b)));
        let (ring, rest) =
            all.split_at(widest.filter(|it| gap(it) > RING_GAP).unwrap_or(all.len()));
        let (mut ring, rest) = (ring.to_vec(), rest.to_vec());
        ring.sort_by(|a, b| polar(a).1.total_cmp(&polar(b).1));
        let [even, odd] = [0, 1].map(|first| ring.iter().copied().skip(first).step_by(2).collect());
        vec![all, outside, inside, ring, rest, even, odd]
    }

    /// Placements that move runs of factors, so that every number of leads has a start.
    pub fn sweeps(&self) -> Vec<Start> {
        let mut movable: Vec<usize> = self.movable().collect();
        movable.sort_by_key(|&i| self.factors[i].1.len());
        (0..movable.len())
            .flat_map(|first| (first..movable.len()).map(move |last| (first, last)))
            .map(|(first, last)| self.start(&movable[first..=last]))
            .collect()
    }

    /// Models with an all-pass section of this `order` in the place of the AR and the MA roots that
    /// agree best, if each of their coefficients does so within `tolerance`.
    pub fn grafts(&self, order: usize, tolerance: f64) -> Vec<Start> {
        let [ar, ma] = [0, 1].map(|side| self.groups(side, order));
        let gap = |(ar, ma): &(&Group, &Group)| {
            ar.product.iter().zip(&ma.product).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
        };
        let pairs = ar.iter().flat_map(|ar| ma.iter().map(move |ma| (ar, ma)));
        let closest = pairs.min_by(|a, b| gap(a).total_cmp(&gap(b)));
        let Some((ar, ma)) = closest.filter(|pair| gap(pair) < tolerance) else {
            return Vec::new();
        };
        let stays = |place: &usize| !ar.places.contains(place) && !ma.places.contains(place);
        let kept = (0..self.factors.len()).filter(stays).map(|place| self.factors[place].clone());
        let mut grafts = Vec::new();
        for section in sections(order) {
            for homes in &[[0, 3], [1, 2]][..1 + usize::from(self.noncausal)] {
                let factors = kept.clone().chain(homes.map(|home| (home, section.clone())));
                grafts.push(Self { factors: factors.collect(), ..*self }.start(&[]));
            }
        }
        grafts
    }

    /// The products of this `order`, 1 or 2, of the AR (`side` 0) or the MA (1) factors.
    fn groups(&self, side: usize, order: usize) -> Vec<Group> {
        let own = || (0..self.factors.len()).filter(|&place| self.factors[place].0 / 2 == side);
        let twos = own().flat_map(|a| own().filter(move |b| a < *b).map(move |b| vec![a, b]));
        let group = |places: Vec<usize>| Group {
            product: product(places.iter().map(|&place| &self.factors[place].1)),
            places,
        };
        let all = own().map(|place| vec![place]).chain(twos).map(group);
        all.filter(|group| group.product.len() == order).collect()
    }

    fn start(&self, moved: &[usize]) -> Start {
        let polynomials = [0, 1, 2, 3].map(|wanted| {
            let members = self
                .factors
                .iter()
                .enumerate()
                .filter(|(i, (home, _))| home ^ usize::from(moved.contains(i)) == wanted);
            product(members.map(|(_, (_, factor))| factor))
        });
        (polynomials.each_ref().map(Vec::len), polynomials.concat())
    }
}

/// Some of a set's factors.
struct Group {
    places: Vec<usize>,
    product: Vec<f64>,
}

/// A coarse grid of the factors of order 1 or 2, finer where the roots are near the circle.
fn sections(order: usize) -> Vec<Vec<f64>> {
    if order == 1 {
        return ROOT_SIZES.into_iter().flat_map(|size| [vec![size], vec![-size]]).collect();
    }
    let row = |last: f64| {
        let count = (5.0 + 2.0 / (1.0 + last)) as u32;
        let angles = (0..count).map(move |step| PI * (f64::from(step) + 0.5) / f64::from(count));
        angles.map(move |angle| vec![(1.0 - last) * angle.cos(), last])
    };
    LAST_COEFFICIENTS.into_iter().flat_map(row).collect()
}
