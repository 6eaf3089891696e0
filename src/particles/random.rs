//! Random and low-discrepancy numbers. Each is a function of its keys alone, so no result depends
//! on which rank or thread asks for it.

use std::f64::consts::{SQRT_2, TAU};

use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A family of random numbers.
#[derive(Clone, Copy, Debug)]
pub struct Stream(u64);

impl Stream {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// An independent family for each `key`.
    pub fn branch(self, key: u64) -> Self {
        Self(xxh3_64_with_seed([self.0.to_le_bytes(), key.to_le_bytes()].as_flattened(), 0))
    }

    /// The same, by name.
    pub fn named(self, name: &str) -> Self {
        self.branch(xxh3_64_with_seed(name.as_bytes(), 0))
    }

    /// Uniform, strictly between 0 and 1.
    pub fn uniform(self, index: u64) -> f64 {
        ((self.branch(index).0 >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    /// Three uniform numbers, from `index` on.
    pub fn triple(self, index: u64) -> [f64; 3] {
        [0, 1, 2].map(|k| self.uniform(index + k))
    }
}

/// Point `index` of a Halton sequence in the unit cube, moved by `shift` and wrapped.
pub fn halton(index: u64, shift: [f64; 3]) -> [f64; 3] {
    let wrap = |x: f64| x - f64::from(x >= 1.0);
    let binary = index.reverse_bits() as f64 / 2.0_f64.powi(64);
    [
        wrap(binary + shift[0]),
        wrap(radical_inverse::<3>(index) + shift[1]),
        wrap(radical_inverse::<5>(index) + shift[2]),
    ]
}

fn radical_inverse<const BASE: u64>(mut index: u64) -> f64 {
    let (mut sum, mut place) = (0.0, 1.0);
    while index > 0 {
        place *= 1.0 / BASE as f64;
        sum += place * (index % BASE) as f64;
        index /= BASE;
    }
    sum
}

/// The value that a unit normal variable is below with the given `probability`.
pub fn normal_quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability).max(1e-17);
    // Abramowitz and Stegun 26.2.23, then one step of Halley's method.
    let t = (-2.0 * tail.ln()).sqrt();
    let x = t
        - (2.515517 + t * (0.802853 + t * 0.010328))
            / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    let step = (0.5 * libm::erfc(x / SQRT_2) - tail) * TAU.sqrt() * (0.5 * x * x).exp();
    (x + step / (1.0 - 0.5 * x * step)).copysign(probability - 0.5)
}

/// Points spread evenly over the unit cube.
#[derive(Clone, Copy, Debug)]
pub enum Lattice {
    /// So many along each axis.
    Rows([u64; 3]),
    /// For counts without good factors: point k is at k × `steps` / `count`, wrapped.
    Skewed { count: u64, steps: [u64; 3] },
}

impl Lattice {
    pub fn new(count: u64, dimensions: usize) -> Self {
        let (mut rows, mut left) = ([1; 3], count);
        for a in (0..dimensions).rev() {
            let root = ((left as f64).powf(1.0 / (a + 1) as f64) + 1e-9) as u64;
            rows[a] = (1..=root).rev().find(|&n| left.is_multiple_of(n)).unwrap_or(1);
            left /= rows[a];
        }
        let used = &rows[..dimensions];
        if used.iter().all(|&n| used.iter().all(|&other| n <= 3 * other)) {
            return Self::Rows(rows);
        }
        // Powers of the golden ratio and of its three-dimensional kin.
        let ratios =
            if dimensions == 2 { [0.0, 0.618_034, 0.0] } else { [0.0, 0.754_878, 0.569_840] };
        let coprime =
            |step: &u64| (2..=*step).all(|d| !step.is_multiple_of(d) || !count.is_multiple_of(d));
        let step = |ratio: f64| {
            (((ratio * count as f64).round() as u64).max(1)..).find(coprime).unwrap_or(1)
        };
        Self::Skewed { count, steps: ratios.map(step) }
    }

    pub fn point(&self, k: u64) -> [f64; 3] {
        let centre = |index: u64, of: u64| ((index % of) as f64 + 0.5) / of as f64;
        match *self {
            Self::Rows([x, y, z]) => [centre(k, x), centre(k / x, y), centre(k / (x * y), z)],
            Self::Skewed { count, steps } => steps.map(|step| centre(k * step, count)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_quantile_inverts_the_normal_distribution(x in -5.0..5.0_f64) {
            prop_assert!((normal_quantile(0.5 * libm::erfc(-x / SQRT_2)) - x).abs() < 1e-8);
        }

        #[test]
        fn lattice_points_are_distinct_and_centred(count in 1..300_u64, dimensions in 1..4_usize) {
            let lattice = Lattice::new(count, dimensions);
            let points: Vec<_> = (0..count).map(|k| lattice.point(k)).collect();
            for (k, point) in points.iter().enumerate() {
                prop_assert!(points[..k].iter().all(|other| other[..dimensions] != point[..dimensions]));
            }
            for a in 0..dimensions {
                let mean = points.iter().map(|point| point[a]).sum::<f64>() / count as f64;
                prop_assert!((mean - 0.5).abs() < 1e-12);
            }
        }
    }
}
