//! SIMD vectors with operators, and the choice of instruction set at run time.
//!
//! A kernel is generic over [`Vector`] and puts its loop inside [`Vector::vectorized`], the only
//! place where the compiler may use the wider instructions. Whatever that loop calls must be
//! `#[inline(always)]`.

use std::ops::{Add, Div, Mul, Sub};

use pulp::Simd;

/// Evaluates `$body` with `$zero` bound to a zero vector of type `F32` or `F64` at that level.
/// `F64 * 4` spans four registers, whose independent chains hide the latency of each operation.
macro_rules! dispatch {
    ($level:expr, $zero:ident: $vector:ident => $body:expr) => {
        $crate::simd::dispatch!($level, $zero: $vector * 1 => $body)
    };
    ($level:expr, $zero:ident: $vector:ident * $registers:literal => $body:expr) => {
        match $level {
            $crate::simd::Level::Portable => {
                let $zero = $crate::simd::$vector::<_, $registers>::zero(pulp::Scalar256b);
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2(simd) => {
                let $zero = $crate::simd::$vector::<_, $registers>::zero(simd);
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512(simd) => {
                let $zero = $crate::simd::$vector::<_, $registers>::zero(simd);
                $body
            }
        }
    };
}
pub(crate) use dispatch;

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// Plain Rust, for any processor.
    Portable,
    /// AVX2 with FMA.
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// AVX-512.
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl Level {
    /// Every level that can run here, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
        ]
        .into_iter()
        .flatten()
    }

    /// The fastest level that can run here.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Portable)
    }

    /// Runs a plain loop, which the compiler may vectorise with this level's instructions.
    #[inline(always)]
    pub(crate) fn vectorized<R>(self, kernel: impl FnOnce() -> R) -> R {
        dispatch!(self, zero: F64 => zero.vectorized(kernel))
    }

    /// The level's name, as `NONGAUSS_SIMD` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }
}

/// What `pulp` leaves unsaid about an instruction set.
pub(crate) trait Isa: Simd {
    /// Its registers are only aligned as floats, and one that straddles cache lines is slow.
    type Alignment: Copy + Send + Sync;
    const FUSED: bool;
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Aligned32;

#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Aligned64;

impl Isa for pulp::Scalar256b {
    type Alignment = Aligned32;
    const FUSED: bool = false;
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V3 {
    type Alignment = Aligned32;
    const FUSED: bool = true;
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V4 {
    type Alignment = Aligned64;
    const FUSED: bool = true;
}

/// Floats side by side. Holding a vector proves that its instruction set is available, which is
/// why the constructors take `self`.
pub(crate) trait Vector:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    type Scalar: Copy + Default + Send + Sync + Into<f64>;
    const LANES: usize;

    fn narrow(value: f64) -> Self::Scalar;
    fn vectorized<R>(self, kernel: impl FnOnce() -> R) -> R;
    fn splat(self, value: Self::Scalar) -> Self;
    fn load(self, values: &[Self::Scalar]) -> Self;
    fn lanes(&self) -> &[Self::Scalar];
    fn lanes_mut(&mut self) -> &mut [Self::Scalar];
    /// `self * factor + term`, fused only where the hardware can do it.
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// Bit i is set if lane i is less than that of `other`.
    fn lanes_less(self, other: Self) -> u64;
    fn sum(self) -> Self::Scalar;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        self.splat(Self::narrow(value))
    }

    /// Like `load`, with `missing` in the lanes that `values` is too short for.
    #[inline(always)]
    fn load_or(self, values: &[Self::Scalar], missing: Self::Scalar) -> Self {
        if values.len() >= Self::LANES {
            return self.load(values);
        }
        let mut vector = self.splat(missing);
        vector.lanes_mut()[..values.len()].copy_from_slice(values);
        vector
    }

    /// Writes the lanes over the first of `values`.
    #[inline(always)]
    fn store(self, values: &mut [Self::Scalar]) {
        values[..Self::LANES].copy_from_slice(self.lanes());
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.lanes()[lane].into()
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: f64) {
        self.lanes_mut()[lane] = Self::narrow(value);
    }
}

#[inline(always)]
pub(crate) fn add_each<V: Vector, const N: usize>(totals: &mut [V; N], terms: [V; N]) {
    for i in 0..N {
        totals[i] = totals[i] + terms[i];
    }
}

/// The lanes whose bits are set.
#[inline(always)]
pub(crate) fn set_lanes(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// AVX-512 masks hold a bit for each lane already; the others repeat it throughout the lane.
#[inline(always)]
fn mask_bits<M: bytemuck::NoUninit>(mask: M, lanes: usize) -> u64 {
    let bytes = bytemuck::bytes_of(&mask);
    let mut bits = 0;
    if bytes.len() < lanes {
        bytes.iter().enumerate().for_each(|(i, byte)| bits |= u64::from(*byte) << (8 * i));
    } else {
        let width = bytes.len() / lanes;
        (0..lanes).for_each(|lane| bits |= u64::from(bytes[(lane + 1) * width - 1] >> 7) << lane);
    }
    bits
}

/// A vector like `$vector` whose register `$i` is `$value`.
macro_rules! each_register {
    ($vector:ident, $i:ident => $value:expr) => {{
        let mut result = $vector;
        for $i in 0..N {
            result.1[$i] = $value;
        }
        result
    }};
}

macro_rules! operators {
    ($name:ident: $($trait:ident $method:ident $simd:ident),*) => {$(
        impl<S: Isa, const N: usize> $trait for $name<S, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_register!(self, i => self.0.$simd(self.1[i], other.1[i]))
            }
        }
    )*};
}

macro_rules! vector {
    ($name:ident $scalar:ident $raw:ident $lanes:ident: $splat:ident $add:ident $sub:ident
     $mul:ident $div:ident $mul_add:ident $abs:ident $min:ident $max:ident $less:ident
     $select:ident $sum:ident) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $name<S: Isa, const N: usize>(S, [S::$raw; N], [S::Alignment; 0]);

        impl<S: Isa, const N: usize> $name<S, N> {
            pub(crate) fn zero(simd: S) -> Self {
                Self(simd, [bytemuck::Zeroable::zeroed(); N], [])
            }
        }

        operators!($name: Add add $add, Sub sub $sub, Mul mul $mul, Div div $div);

        impl<S: Isa, const N: usize> Vector for $name<S, N> {
            type Scalar = $scalar;
            const LANES: usize = N * S::$lanes;

            #[inline(always)]
            fn narrow(value: f64) -> $scalar {
                value as $scalar
            }
            #[inline(always)]
            fn vectorized<R>(self, kernel: impl FnOnce() -> R) -> R {
                self.0.vectorize(kernel)
            }
            #[inline(always)]
            fn splat(self, value: $scalar) -> Self {
                Self(self.0, [self.0.$splat(value); N], [])
            }
            #[inline(always)]
            fn load(self, values: &[$scalar]) -> Self {
                let values = &values[..Self::LANES];
                each_register!(self, i => bytemuck::pod_read_unaligned(bytemuck::cast_slice(
                    &values[i * S::$lanes..][..S::$lanes]
                )))
            }
            #[inline(always)]
            fn lanes(&self) -> &[$scalar] {
                bytemuck::cast_slice(&self.1)
            }
            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$scalar] {
                bytemuck::cast_slice_mut(&mut self.1)
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, term: Self) -> Self {
                if !S::FUSED {
                    return self * factor + term;
                }
                each_register!(self, i => self.0.$mul_add(self.1[i], factor.1[i], term.1[i]))
            }
            #[inline(always)]
            fn abs(self) -> Self {
                each_register!(self, i => self.0.$abs(self.1[i]))
            }
            #[inline(always)]
            fn min(self, other: Self) -> Self {
                each_register!(self, i => self.0.$min(self.1[i], other.1[i]))
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                each_register!(self, i => self.0.$max(self.1[i], other.1[i]))
            }
            #[inline(always)]
            fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
                each_register!(self, i => {
                    self.0.$select(self.0.$less(self.1[i], other.1[i]), then.1[i], otherwise.1[i])
                })
            }
            #[inline(always)]
            fn lanes_less(self, other: Self) -> u64 {
                let mut bits = 0;
                for i in 0..N {
                    let mask = self.0.$less(self.1[i], other.1[i]);
                    bits |= mask_bits(mask, S::$lanes) << (i * S::$lanes);
                }
                bits
            }
            #[inline(always)]
            fn sum(self) -> $scalar {
                let mut total = self.1[0];
                for i in 1..N {
                    total = self.0.$add(total, self.1[i]);
                }
                self.0.$sum(total)
            }
        }
    };
}

vector!(F32 f32 f32s F32_LANES: splat_f32s add_f32s sub_f32s mul_f32s div_f32s mul_add_e_f32s
    abs_f32s min_f32s max_f32s less_than_f32s select_f32s reduce_sum_f32s);
vector!(F64 f64 f64s F64_LANES: splat_f64s add_f64s sub_f64s mul_f64s div_f64s mul_add_e_f64s
    abs_f64s min_f64s max_f64s less_than_f64s select_f64s reduce_sum_f64s);

/// A vector of `f64`.
pub(crate) trait Double: Vector<Scalar = f64> {}
impl<V: Vector<Scalar = f64>> Double for V {}
