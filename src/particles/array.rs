//! One component of all particles of a species.

use std::ops::{Deref, DerefMut};

use aligned_vec::{AVec, ConstAlign};

const CACHE_LINE: usize = 64;

/// Starts on a cache line, so that no vector load of the mover straddles two.
#[derive(Clone, Debug)]
pub struct Array<T>(AVec<T, ConstAlign<CACHE_LINE>>);

impl<T: Copy> Array<T> {
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    pub fn reserve_exact(&mut self, additional: usize) {
        self.0.reserve_exact(additional);
    }

    pub fn extend(&mut self, more: impl Iterator<Item = T>) {
        more.for_each(|value| self.0.push(value));
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// The last entry takes the place of the one removed.
    pub fn swap_remove(&mut self, at: usize) {
        let last = self.len() - 1;
        self[at] = self[last];
        self.truncate(last);
    }
}

impl<T> Default for Array<T> {
    fn default() -> Self {
        Self(AVec::new(CACHE_LINE))
    }
}

impl<T: Copy> From<Vec<T>> for Array<T> {
    fn from(values: Vec<T>) -> Self {
        Self(AVec::from_slice(CACHE_LINE, &values))
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Array<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}
