//! The loops over sources that share a closure. They run in every cycle, and most make nothing.

use std::mem::needs_drop;

use fearless_simd::Level;

use super::{Alike, Caller, Closures, Frame, Site, sites::InColumns};
use crate::engine::{
    banks::{
        lanes::Lanes,
        memory::{Cells, MadeInLanes},
    },
    store::Pool,
};

/// A larger packet is not worth the second copy that a [`MadeInLanes`] takes.
const LARGEST_BATCHED: usize = 32;

impl Caller<'_> {
    /// Runs the sources' closure `make`, whose first values are below `LIMIT`.
    #[inline(never)]
    pub fn each_source<const LIMIT: u64, M, T: 'static>(
        &mut self,
        model: &mut M,
        closures: &Closures,
        pool: impl Fn(&mut M) -> &mut Pool<T>,
        make: impl Fn(&mut M, InColumns<'_>, &mut Frame) -> Option<T>,
    ) {
        for (bank, alike) in closures.alike() {
            bank.run(&mut self.words, |lanes| {
                let cells = &self.cells;
                let frame = &mut *self.frame;
                if const { !needs_drop::<T>() && size_of::<T>() <= LARGEST_BATCHED }
                    && alike.is_a_row
                    && lanes == bank.when.lanes
                    && let Some(made) = with_vectors(
                        self.level,
                        #[inline(always)]
                        || {
                            ask_row::<LIMIT, M, T>(
                                lanes,
                                (alike, cells),
                                model,
                                frame,
                                &pool,
                                &make,
                            )
                        },
                    )
                {
                    return made;
                }
                ask_each(lanes, (alike, cells), model, frame, &pool, &make)
            });
        }
    }
}

/// Asks the sources in `lanes`, and returns those that make a packet.
#[inline(never)]
fn ask_each<M, T: 'static>(
    lanes: u64,
    (alike, cells): (&Alike, &Cells<'_>),
    model: &mut M,
    frame: &mut Frame,
    pool: &impl Fn(&mut M) -> &mut Pool<T>,
    make: &impl Fn(&mut M, InColumns<'_>, &mut Frame) -> Option<T>,
) -> u64 {
    let site = InColumns::new(alike, cells);
    // A branch on the packet pays if that is large, or if the load is too light to block a source.
    let stores_none = size_of::<T>() <= size_of::<u64>() && lanes != u64::MAX;
    let mut made = 0;
    for lane in Lanes(lanes) {
        let packet = make(model, site.at(lane), frame);
        if stores_none || packet.is_some() {
            made |= u64::from(pool(model).put(site.at(lane).result(), packet)) << lane;
        }
    }
    made
}

/// The same for neighbours whose states lie in a row, in a loop that the compiler can vectorise.
///
/// If this were always inlined, the optimiser would forget that its arguments do not overlap.
#[inline]
fn ask_row<const LIMIT: u64, M, T: 'static>(
    lanes: u64,
    (alike, cells): (&Alike, &Cells<'_>),
    model: &mut M,
    frame: &mut Frame,
    pool: &impl Fn(&mut M) -> &mut Pool<T>,
    make: &impl Fn(&mut M, InColumns<'_>, &mut Frame) -> Option<T>,
) -> u64 {
    let first = lanes.trailing_zeros() as usize % 64;
    let count = lanes.count_ones() as usize;
    let site = InColumns::new(alike, cells).at(first);
    let mut batch = MadeInLanes::new();
    assert!(first + count <= 64 && site.value(0) + count as u64 <= LIMIT);
    for nth in 0..count {
        batch.set(nth, make(model, site.plus(nth), frame));
    }
    let pool = pool(model);
    batch.drain(|nth, packet| _ = pool.put(site.plus(nth).result(), Some(packet))) << first
}

/// Runs `work`, compiled for AVX2, if the processor has that.
#[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
#[inline(always)]
fn with_vectors(level: Level, work: impl FnOnce() -> u64) -> Option<u64> {
    Some(fearless_simd::Simd::vectorize(level.as_avx2()?, work))
}

#[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
#[inline(always)]
fn with_vectors(_: Level, work: impl FnOnce() -> u64) -> Option<u64> {
    Some(work())
}
