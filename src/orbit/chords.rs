//! Gather and deposit along a batch of chords, segment by segment.
//!
//! The first segment of every chord is walked in full vectors. Chords that go on are compacted
//! into a queue, which is walked the same way until it is empty, so long chords idle no lanes.

use super::arena::Arena;
use super::field_table::FieldTable;
use super::segment::Segment;
use super::tally::{Deposit, Moments};
use crate::simd::{Lanes, MAX_WIDTH, Mask, unroll};

/// Particles handled together: few enough that their columns stay in the first-level cache.
pub const BATCH: usize = 128;

/// One number for each particle of a batch, with room for a vector past its end.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Column(pub [f64; BATCH + MAX_WIDTH]);

impl Column {
    pub const ZERO: Self = Self([0.0; _]);

    #[inline(always)]
    pub fn get<L: Lanes>(&self, at: usize) -> L {
        L::load(&self.0, at)
    }

    #[inline(always)]
    pub fn put<L: Lanes>(&mut self, at: usize, value: L) {
        value.store(&mut self.0, at);
    }
}

/// The components of a vector for each particle of a batch.
#[derive(Clone, Copy)]
pub struct Columns<const N: usize>(pub [Column; N]);

impl<const N: usize> Columns<N> {
    pub const ZERO: Self = Self([Column::ZERO; N]);

    #[inline(always)]
    pub fn get<L: Lanes>(&self, at: usize) -> [L; N] {
        let mut vector = [L::zero(); N];
        unroll!(for a in 0..N {
            vector[a] = self.0[a].get(at);
        });
        vector
    }

    #[inline(always)]
    pub fn put<L: Lanes>(&mut self, at: usize, vector: [L; N]) {
        unroll!(for a in 0..N {
            self.0[a].put(at, vector[a]);
        });
    }
}

#[inline(always)]
pub fn compress<L: Lanes, const N: usize>(mut vector: [L; N], mask: L::Mask) -> [L; N] {
    unroll!(for a in 0..N {
        vector[a] = vector[a].compress(mask);
    });
    vector
}

#[inline(always)]
pub fn select<L: Lanes, const N: usize>(mask: L::Mask, mut yes: [L; N], no: [L; N]) -> [L; N] {
    unroll!(for a in 0..N {
        yes[a] = L::select(mask, yes[a], no[a]);
    });
    yes
}

/// The largest difference between two chords along any axis.
#[inline(always)]
pub fn distance<L: Lanes, const D: usize>(one: [L; D], other: [L; D]) -> L {
    let mut distance = (one[0] - other[0]).abs();
    unroll!(for a in 0..D {
        if a > 0 {
            distance = distance.max((one[a] - other[a]).abs());
        }
    });
    distance
}

/// Runs the body with `$at` at the start of each vector of the first `$len` entries of a column.
macro_rules! each_vector {
    ($L:ident, $len:expr, |$at:ident| $body:block) => {{
        // The bound lets the compiler drop the checks on columns.
        let (len, mut $at) = (usize::min($len, $crate::orbit::chords::BATCH), 0);
        while $at < len {
            $body
            $at += $L::WIDTH;
        }
    }};
}
pub(super) use each_vector;

/// A batch of chords, all of which fit the arena.
pub struct Chords<const D: usize> {
    pub len: usize,
    pub row: Column,
    pub start: Columns<D>,
    pub delta: Columns<D>,
    /// For a deposit, the charge per cell volume that each carries.
    pub load: Column,
}

impl<const D: usize> Chords<D> {
    pub const EMPTY: Self = Self {
        len: 0,
        row: Column::ZERO,
        start: Columns::ZERO,
        delta: Columns::ZERO,
        load: Column::ZERO,
    };

    #[inline(always)]
    pub fn get<L: Lanes>(&self, at: usize) -> Segment<L, D> {
        Segment { row: self.row.get(at), start: self.start.get(at), delta: self.delta.get(at) }
    }

    #[inline(always)]
    pub fn put<L: Lanes>(&mut self, at: usize, chord: Segment<L, D>, load: L) {
        self.row.put(at, chord.row);
        self.start.put(at, chord.start);
        self.delta.put(at, chord.delta);
        self.load.put(at, load);
    }

    /// Writes the chosen lanes from `at` on.
    #[inline(always)]
    pub fn put_some<L: Lanes>(&mut self, at: usize, mask: L::Mask, chord: Segment<L, D>, load: L) {
        let (start, delta) = (compress(chord.start, mask), compress(chord.delta, mask));
        self.put(at, Segment { row: chord.row.compress(mask), start, delta }, load.compress(mask));
    }

    /// Sets the length, and fills the last vector with chords that do nothing.
    #[inline(always)]
    pub fn close<L: Lanes>(&mut self, len: usize) {
        self.len = len;
        let nothing = Segment { row: L::zero(), start: [L::zero(); D], delta: [L::zero(); D] };
        self.put(len, nothing, L::zero());
    }
}

/// A chord, cut where it first leaves its cell.
struct Cut<L: Lanes, const D: usize> {
    first: Segment<L, D>,
    /// The first segment's share of the chord.
    fraction: L,
    goes_on: L::Mask,
    /// What is left, from the face in the next cell.
    rest: Segment<L, D>,
}

#[inline(always)]
fn cut<L: Lanes, const D: usize>(chord: Segment<L, D>, arena: &Arena) -> Cut<L, D> {
    let (half, one) = (L::splat(0.5), L::splat(1.0));
    let (mut face, mut reached_at, mut fraction) = ([half; D], [one; D], one);
    unroll!(for a in 0..D {
        face[a] = half.signed_like(chord.delta[a]);
        // Without motion along this axis the quotient is infinite or NaN, and 1 is taken.
        reached_at[a] = ((face[a] - chord.start[a]) / chord.delta[a]).abs().min(one);
        fraction = fraction.min(reached_at[a]);
    });
    let (mut first, mut rest) = (chord, chord);
    unroll!(for a in 0..D {
        let crosses = reached_at[a].le(fraction);
        let hop = L::select(crosses, face[a] + face[a], L::zero());
        first.delta[a] = chord.delta[a] * fraction;
        rest.delta[a] = chord.delta[a] - first.delta[a];
        // Held inside the cell against rounding, so that the next face is never behind.
        rest.start[a] = (chord.start[a] + first.delta[a] - hop).max(L::splat(-0.5)).min(half);
        rest.row = hop.mul_add(L::splat(arena.strides[a]), rest.row);
    });
    Cut { first, fraction, goes_on: fraction.lt(one), rest }
}

/// Walks chords. Holds those that have not ended yet.
pub struct Walker<const D: usize> {
    /// In a gather, the load is the share of the chord that is left.
    queue: Chords<D>,
    /// The place of each in the batch.
    owner: Column,
}

impl<const D: usize> Walker<D> {
    pub const EMPTY: Self = Self { queue: Chords::EMPTY, owner: Column::ZERO };

    /// The field averaged over each chord, every segment weighted by its share.
    #[inline(always)]
    pub fn gather<L: Lanes>(
        &mut self,
        chords: &Chords<D>,
        table: &FieldTable,
        arena: &Arena,
        mean: &mut Columns<D>,
    ) {
        let mut queued = 0;
        each_vector!(L, chords.len, |at| {
            let (field, cut) = first_field(chords.get::<L>(at), L::splat(1.0), table, arena);
            mean.put(at, field);
            self.queue.put_some(queued, cut.goes_on, cut.rest, L::splat(1.0) - cut.fraction);
            self.owner.put(queued, L::counting_from(at).compress(cut.goes_on));
            queued += cut.goes_on.count();
        });
        while queued > 0 {
            self.queue.close::<L>(queued);
            self.owner.put(queued, L::splat(BATCH as f64));
            queued = 0;
            each_vector!(L, self.queue.len, |at| {
                let (share, owner): (L, L) = (self.queue.load.get(at), self.owner.get(at));
                let (field, cut) = first_field(self.queue.get(at), share, table, arena);
                let owners = owner.indices();
                unroll!(for a in 0..D {
                    let field = field[a].to_array();
                    for lane in 0..L::WIDTH {
                        mean.0[a].0[owners[lane] as usize] += field[lane];
                    }
                });
                self.queue.put_some(queued, cut.goes_on, cut.rest, share - share * cut.fraction);
                self.owner.put(queued, owner.compress(cut.goes_on));
                queued += cut.goes_on.count();
            });
        }
    }

    /// Deposits the current of each chord. The batch serves as its own queue, and ends up empty.
    #[inline(always)]
    pub fn deposit<L: Lanes>(chords: &mut Chords<D>, moments: &mut Moments, arena: &Arena) {
        while chords.len > 0 {
            let mut queued = 0;
            each_vector!(L, chords.len, |at| {
                let (cut, charge) = (cut(chords.get::<L>(at), arena), chords.load.get(at));
                moments.add::<L, D>(
                    Deposit::Current,
                    cut.first.row.indices(),
                    &cut.first.current(charge),
                );
                chords.put_some(queued, cut.goes_on, cut.rest, charge);
                queued += cut.goes_on.count();
            });
            chords.close::<L>(queued);
        }
    }
}

/// What the first segment adds to the mean field, for a chord that is `share` of the whole.
#[inline(always)]
fn first_field<L: Lanes, const D: usize>(
    chord: Segment<L, D>,
    share: L,
    table: &FieldTable,
    arena: &Arena,
) -> ([L; D], Cut<L, D>) {
    let cut = cut(chord, arena);
    let mut field = cut.first.field(&table.polynomial::<L, D>(chord.row.indices()));
    unroll!(for a in 0..D {
        field[a] = field[a] * (share * cut.fraction);
    });
    (field, cut)
}
