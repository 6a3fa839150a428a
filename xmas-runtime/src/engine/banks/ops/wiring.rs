//! Gates, and the two ways in which signals get from one bank to another.

use std::array::from_fn;

use super::CROSSBAR;
use crate::engine::banks::{
    calls::Choices,
    lanes::{Lanes, Word},
    memory::{Cells, Words},
};

/// One product in a sum of them: `a`, rotated by some lanes, and `b` or its inverse.
///
/// That is every gate. With a constant for `b` it is also a link, on which some lanes all reach
/// the lane at the same distance.
#[derive(Clone, Copy, Debug)]
pub struct Product {
    pub to: Word,
    pub a: Word,
    pub b: Word,
    /// The word that it is added to. After the first term of a sum that is `to`.
    pub or: Word,
    pub distance: u8,
    /// All ones to invert `b`.
    pub flip: i8,
}

impl Product {
    pub fn both(to: Word, a: Word, b: Word) -> Self {
        Self { to, a, b, or: Word::ZERO, distance: 0, flip: 0 }
    }

    pub fn unless(to: Word, a: Word, b: Word) -> Self {
        Self { flip: -1, ..Self::both(to, a, b) }
    }

    #[inline(always)]
    pub fn run(&self, words: &mut Words<'_>) {
        let a = words.get(self.a).rotate_left(self.distance.into());
        *words.at(self.to) = a & (words.get(self.b) ^ self.flip as u64) | words.get(self.or);
    }
}

/// Some lanes of a word that has been rotated.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rotated {
    pub word: Word,
    pub distance: u8,
    pub lanes: u64,
}

impl Rotated {
    #[inline(always)]
    pub fn read(&self, words: &Words<'_>) -> u64 {
        words.get(self.word).rotate_left(self.distance.into()) & self.lanes
    }
}

/// Sums of products that all have the same `factors`, and a row of words for the other ones. That is
/// the `trdy` of a crossbar's switches: the `trdy` of each output, and the grants to each switch.
#[derive(Debug)]
pub struct Sums {
    pub factors: [Word; CROSSBAR],
    /// For each sum the word that takes it, and the first of its row.
    pub rows: Vec<[Word; 2]>,
}

impl Sums {
    #[inline(always)]
    pub fn run(&self, words: &mut Words<'_>) {
        let factors: [u64; CROSSBAR] = from_fn(|n| words.get(self.factors[n]));
        for &[to, row] in &self.rows {
            let products = words.run::<CROSSBAR>(row).iter().zip(factors).map(|(a, b)| a & b);
            *words.at(to) = products.fold(0, |sum, product| sum | product);
        }
    }
}

/// The wires that leave some lanes: one for each, or one for each way of a switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Outlets {
    /// The lanes that offer a packet.
    pub offers: Word,
    /// The column of the switches' choices, and how many ways they have.
    pub ways: u32,
    pub count: u32,
}

impl Outlets {
    /// Visits those of `lanes` that offer, each with its entry in `table` for the way that it takes.
    #[inline(always)]
    fn each<T>(
        &self,
        lanes: u64,
        ways: &[Choices],
        table: &[[T; 64]],
        mut visit: impl FnMut(usize, &T),
    ) {
        let ways = &ways[self.ways as usize];
        for lane in Lanes(lanes) {
            visit(lane, &table[usize::from(ways[lane] as u16)][lane]);
        }
    }
}

/// Irregular wiring. Each offer sets one bit elsewhere and takes a handle along, so the time goes
/// with the traffic and not with the wires.
#[derive(Debug)]
pub struct Scatter {
    pub from: Outlets,
    pub lanes: u64,
    /// By way and lane.
    pub destinations: Box<[[Destination; 64]]>,
}

/// Where one wire's bit goes, and the cells that its handle goes from and to.
#[derive(Clone, Copy, Debug)]
pub struct Destination {
    pub word: Word,
    pub lane: u32,
    pub cells: [u32; 2],
}

impl Destination {
    pub const UNUSED: Self = Self { word: Word::WASTE, lane: 0, cells: [0; 2] };
}

impl Scatter {
    #[inline(never)]
    pub fn run(&self, mut words: Words<'_>, mut cells: Cells<'_>, ways: &[Choices]) {
        let offers = words.get(self.from.offers) & self.lanes;
        self.from.each(
            offers,
            ways,
            &self.destinations,
            |_, &Destination { word, lane, cells: [from, to] }| {
                *words.at(word) |= 1_u64.wrapping_shl(lane);
                *cells.at(to) = cells.get(from);
            },
        );
    }
}

/// The way back: each switch that offers looks up the `trdy` of the output that it chose.
#[derive(Debug)]
pub struct Fetch {
    pub from: Outlets,
    pub lanes: u64,
    /// By way and lane: the word and the lane of that `trdy`.
    pub bits: Box<[[(Word, u32); 64]]>,
    pub to: Word,
}

impl Fetch {
    #[inline(never)]
    pub fn run(&self, mut words: Words<'_>, ways: &[Choices]) {
        let offers = words.get(self.from.offers) & self.lanes;
        let mut taken = 0;
        self.from.each(offers, ways, &self.bits, |lane, &(word, from)| {
            taken |= (words.get(word).wrapping_shr(from) & 1) << lane;
        });
        *words.at(self.to) = taken;
    }
}
