//! One thread's part of a sum over the mesh.

/// A stretch of some arrays, from index `start` on.
pub struct Patch {
    pub start: usize,
    pub arrays: Vec<Vec<f64>>,
}

impl Patch {
    /// Adds patches up, in order, to whole arrays of `len` entries.
    pub fn sum(patches: &[Self], len: usize) -> Vec<Vec<f64>> {
        let mut sums: Vec<_> = patches[0].arrays.iter().map(|_| vec![0.0; len]).collect();
        for patch in patches {
            for (sums, part) in sums.iter_mut().zip(&patch.arrays) {
                sums[patch.start..].iter_mut().zip(part).for_each(|(sum, value)| *sum += value);
            }
        }
        sums
    }
}
