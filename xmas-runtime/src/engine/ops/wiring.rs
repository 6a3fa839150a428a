//! Gates, and the two ways in which signals get from one bank to another.

use crate::engine::{
    calls::Answers,
    lanes::{Bit, Lanes, Word},
    memory::{Cells, Words},
};

/// One product in a sum of them: `a`, rotated by some lanes, and `b` or its inverse.
///
/// That is every gate. With a constant for `b` it is also a link, on which some lanes all reach
/// the lane at the same distance.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub to: Word,
    pub a: Word,
    pub b: Word,
    pub distance: u8,
    /// All ones to invert `b`.
    pub flip: i8,
    /// All ones to go on with the sum of the term before.
    pub adds: i8,
}

impl Term {
    pub fn both(to: Word, a: Word, b: Word) -> Self {
        Self { to, a, b, distance: 0, flip: 0, adds: 0 }
    }

    pub fn unless(to: Word, a: Word, b: Word) -> Self {
        Self { flip: -1, ..Self::both(to, a, b) }
    }
}

#[inline(always)]
pub fn add_up(terms: &[Term], words: &mut Words<'_>) {
    let mut sum = 0;
    for term in terms {
        let a = words.get(term.a).rotate_left(term.distance.into());
        sum = sum & term.adds as u64 | a & (words.get(term.b) ^ term.flip as u64);
        *words.at(term.to) = sum;
    }
}

/// Sums of the same number of plain products, such as the `trdy` of a router's switches.
#[derive(Debug)]
pub struct Sums {
    pub length: usize,
    /// For each sum its pairs of factors, and then twice the word that takes it.
    pub factors: Vec<[Word; 2]>,
}

impl Sums {
    #[inline(always)]
    pub fn run(&self, words: &mut Words<'_>) {
        match self.length {
            5 => self.each(5, words),
            length => self.each(length, words),
        }
    }

    #[inline(always)]
    fn each(&self, length: usize, words: &mut Words<'_>) {
        let mut rest = &*self.factors;
        while let Some((products, [[to, _], more @ ..])) = rest.split_at_checked(length) {
            *words.at(*to) =
                products.iter().fold(0, |sum, &[a, b]| sum | words.get(a) & words.get(b));
            rest = more;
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
    /// Visits those of `lanes` that offer, each with the number of the wire that it offers on.
    #[inline(always)]
    fn each(&self, lanes: u64, ways: &[Answers], mut visit: impl FnMut(usize, usize)) {
        let (ways, count) = (&ways[self.ways as usize], self.count as usize);
        for lane in Lanes(lanes) {
            visit(lane, lane * count + usize::from(ways[lane] as u16));
        }
    }
}

/// Irregular wiring. Each offer sets one bit elsewhere and takes a handle along, so the time goes
/// with the traffic and not with the wires.
#[derive(Debug)]
pub struct Scatter {
    pub from: Outlets,
    pub lanes: u64,
    pub leads: Box<[Lead]>,
}

/// Where one wire's bit goes, and the cells that its handle goes from and to.
#[derive(Clone, Copy, Debug)]
pub struct Lead {
    pub bit: Bit,
    pub cells: [u32; 2],
}

impl Scatter {
    #[inline(always)]
    pub fn run(&self, words: &mut Words<'_>, cells: &mut Cells<'_>, ways: &[Answers]) {
        let leads = &*self.leads;
        self.from.each(words.get(self.from.offers) & self.lanes, ways, |_, wire| {
            let Lead { bit, cells: [from, to] } = leads[wire];
            *words.at(bit.word()) |= 1 << bit.lane();
            *cells.at(to) = cells.get(from);
        });
    }
}

/// The way back: each switch that offers looks up the `trdy` of the output that it chose.
#[derive(Debug)]
pub struct Fetch {
    pub from: Outlets,
    pub lanes: u64,
    pub bits: Box<[Bit]>,
    pub to: Word,
}

impl Fetch {
    #[inline(always)]
    pub fn run(&self, words: &mut Words<'_>, ways: &[Answers]) {
        let (bits, mut taken) = (&*self.bits, 0);
        self.from.each(words.get(self.from.offers) & self.lanes, ways, |lane, wire| {
            taken |= (words.get(bits[wire].word()) >> bits[wire].lane() & 1) << lane;
        });
        *words.at(self.to) = taken;
    }
}
