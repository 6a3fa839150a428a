//! Brings signals into the lanes that need them.
//!
//! A word that is a sum of terms, or an output of switches, is only computed once something
//! [`need`](Planner::need)s it.

use hashbrown::hash_map::Entry;

use super::{Planner, map, mask, split};
use crate::{
    engine::{
        lanes::{Bit, Guard, Word},
        ops::{CROSSBAR, Fetch, Lead, Link, Op, Outlets, Scatter, Sums, Term},
    },
    netlist::equations::{Node, Wire},
};

/// With this many wires that follow no pattern, a table is quicker than a term for each.
const FEWEST_SCATTERED: usize = 6;

/// The same for the outputs of switches, which are one table for all their ways.
const FEWEST_CROSSED: usize = 4;

/// What the planner knows about a word.
pub struct Sum {
    /// The lanes that can be set.
    pub live: u64,
    /// Its terms, unless they are among the steps already.
    terms: Vec<Term>,
    /// Terms in the step with this number, or in a later one, can read it.
    since: Option<usize>,
    /// Itself, or if the update changes it, the copy that has been made for that.
    settled: Option<Word>,
    /// It is this way of these switches.
    pub outlet: Option<(Outlets, u32)>,
}

/// Whether `count` of an operand's `all` lanes, at one distance, are worth moving together.
fn is_regular(count: usize, all: usize) -> bool {
    count == all || count >= 3 && 8 * count >= all
}

impl Planner<'_> {
    pub fn begin_words(&mut self) {
        let reserved = [self.constant(0), self.constant(u64::MAX), self.new_word(0)];
        debug_assert_eq!(reserved, [Word::ZERO, Word::ONES, Word::WASTE]);
    }

    /// A word in which only the lanes `live` can be set.
    pub fn new_word(&mut self, live: u64) -> Word {
        self.plan.words.push(0);
        let word = Word(self.sums.len() as u32);
        self.sums.push(Sum {
            live,
            terms: Vec::new(),
            since: None,
            settled: Some(word),
            outlet: None,
        });
        word
    }

    pub fn new_state(&mut self, live: u64) -> Word {
        let word = self.new_word(live);
        let sum = &mut self.sums[word.index()];
        (sum.settled, sum.since) = (None, Some(0));
        word
    }

    pub fn constant(&mut self, value: u64) -> Word {
        if let Some(&word) = self.constants.get(&value) {
            return word;
        }
        let word = self.new_word(value);
        (self.plan.words[word.index()], self.sums[word.index()].since) = (value, Some(0));
        self.constants.insert(value, word);
        word
    }

    fn is_constant(&self, word: Word) -> bool {
        self.constants.get(&self.live(word)) == Some(&word)
    }

    /// Whether `wire` is not known to be idle for ever, as it is behind a silent source.
    pub fn can_offer(&self, wire: Wire) -> bool {
        self.can_be_set(Bit(self.known(wire.irdy()).at))
    }

    fn can_be_set(&self, bit: Bit) -> bool {
        self.live(bit.word()) >> bit.lane() & 1 == 1
    }

    fn live(&self, word: Word) -> u64 {
        self.sums[word.index()].live
    }

    fn sum(&mut self, live: u64, mut terms: Vec<Term>) -> Word {
        if let [Term { a, b, distance: 0, flip, .. }] = terms[..] {
            let (a, b) = if flip == 0 { (a.min(b), a.max(b)) } else { (a, b) };
            match self.gates.entry((a, b, flip, live)) {
                Entry::Occupied(same) => return *same.get(),
                Entry::Vacant(place) => place.insert(Word(self.sums.len() as u32)),
            };
        }
        let word = self.new_word(live);
        terms.iter_mut().for_each(|term| term.to = word);
        self.sums[word.index()].terms = terms;
        word
    }

    pub fn both(&mut self, a: Word, b: Word) -> Word {
        match (a, b) {
            (Word::ONES, other) | (other, Word::ONES) => other,
            _ if self.live(a) & self.live(b) == 0 => Word::ZERO,
            _ => self.sum(self.live(a) & self.live(b), vec![Term::both(Word::WASTE, a, b)]),
        }
    }

    pub fn unless(&mut self, a: Word, b: Word) -> Word {
        self.sum(self.live(a), vec![Term::unless(Word::WASTE, a, b)])
    }

    fn first_output(&self, word: Word) -> Option<Word> {
        self.sums[word.index()].outlet.map(|(_, way)| Word(word.0 - way))
    }

    fn is_pending(&self, word: Word) -> bool {
        !self.sums[word.index()].terms.is_empty()
            || self.first_output(word).is_some_and(|first| self.splits.contains_key(&first))
    }

    /// Has `word` computed by the steps so far.
    pub fn need(&mut self, word: Word) -> Word {
        let mut open = smallvec::SmallVec::<[_; 8]>::from_slice(&[word]);
        while let Some(&word) = open.last() {
            let operands = self.sums[word.index()].terms.iter().flat_map(|term| [term.a, term.b]);
            let before = open.len();
            open.extend(operands.filter(|&it| self.is_pending(it)));
            if open.len() == before {
                self.emit(word);
                open.pop();
            }
        }
        word
    }

    /// Adds the step for `word`, if it still lacks one. Its operands have theirs.
    fn emit(&mut self, word: Word) {
        let split = self.first_output(word).and_then(|first| self.splits.remove(&first));
        self.ops.extend(split.map(|split| Op::Split(vec![split])));
        let terms = std::mem::take(&mut self.sums[word.index()].terms);
        if let Some(sums) = as_a_row(&terms).filter(|sums| !self.is_constant(sums.rows[0][1])) {
            self.ops.push(Op::Sums(sums));
        } else if !terms.is_empty() {
            // They join the last terms if they can, so that like steps after those stay in a row.
            let operands = terms.iter().flat_map(|term| [term.a, term.b]);
            let since = operands.map(|it| self.since(it)).max();
            if self.last_terms < since {
                self.last_terms = Some(self.ops.len());
                self.ops.push(Op::Terms(Vec::new()));
            }
            let terms = self.chained(terms);
            if let Some(Op::Terms(row)) = self.last_terms.map(|step| &mut self.ops[step]) {
                row.extend(terms);
            }
            self.sums[word.index()].since = self.last_terms;
        }
        self.since(word);
    }

    /// Has each of `terms` add to the one before. One that is only a word gives the start instead.
    fn chained(&self, mut terms: Vec<Term>) -> Vec<Term> {
        let as_a_word = |&Term { a, b, distance, flip, .. }: &Term| match a {
            _ if distance != 0 || flip != 0 || !self.is_constant(b) => None,
            Word::ONES => Some(b),
            _ => (self.live(a) & !self.live(b) == 0).then_some(a),
        };
        let start = terms.iter().enumerate().find_map(|(place, it)| Some((place, as_a_word(it)?)));
        let mut sum = Word::ZERO;
        if let Some((place, word)) = start.filter(|_| terms.len() > 1) {
            terms.remove(place);
            sum = word;
        }
        terms.iter_mut().for_each(|term| term.or = std::mem::replace(&mut sum, term.to));
        terms
    }

    /// A step from which on terms can read `word`, which the steps so far compute.
    fn since(&mut self, word: Word) -> usize {
        *self.sums[word.index()].since.get_or_insert(self.ops.len())
    }

    /// `word` as the update can read it at any point.
    pub fn settled(&mut self, word: Word) -> Word {
        let settled = self.sums[word.index()].settled.unwrap_or_else(|| {
            self.sum(self.live(word), vec![Term::both(Word::WASTE, word, Word::ONES)])
        });
        self.sums[word.index()].settled = Some(settled);
        self.need(settled)
    }

    /// Where queues find `lanes` of `word`. They can follow one link themselves, and they run
    /// before the sources change.
    pub fn link(&mut self, word: Word, lanes: u64) -> Link {
        let is_settled = |word: Word| {
            self.sums[word.index()].settled == Some(word)
                || self.plan.sources.iter().any(|sources| sources.irdy == word)
        };
        let link = match self.sums[word.index()].terms[..] {
            [Term { a, b, distance, flip: 0, .. }] if is_settled(a) && self.is_constant(b) => {
                Link { word: a, distance, lanes: lanes & self.live(b) }
            }
            _ if is_settled(word) => Link { word, distance: 0, lanes },
            _ => Link { word: self.settled(word), distance: 0, lanes },
        };
        self.need(link.word);
        link
    }

    /// Two words, computed by now, whose product is `word`. That spares a step for one gate.
    pub fn factors(&mut self, word: Word) -> [Word; 2] {
        match self.sums[word.index()].terms[..] {
            [Term { a, b, distance: 0, flip: 0, .. }] => [a, b].map(|it| self.need(it)),
            _ => [self.need(word), Word::ONES],
        }
    }

    /// A word with each of `nodes` in its lane, and 0 in the other lanes of `within`.
    pub fn signal(&mut self, nodes: &[(u8, Node)], within: u64) -> Word {
        if let Some(word) = self.whole(&map(nodes, |&node| Bit(self.known(node).at)), within) {
            return word;
        }
        let nearest = |&(lane, node): &(u8, Node)| {
            let known = self.known(node);
            (lane, known.copy.filter(|copy| copy.lane() == lane).unwrap_or(Bit(known.at)))
        };
        let word = self.any(&Vec::from_iter(nodes.iter().map(nearest)), within);
        for &(lane, node) in nodes {
            let root = self.nodes[node.index()].root;
            self.nodes[root.index()].copy = Some(word.bit(lane));
        }
        word
    }

    /// The `irdy` and the `trdy` of `wires`, computed by now.
    pub fn handshake(&mut self, wires: &[(u8, Wire)]) -> [Word; 2] {
        [Wire::irdy, Wire::trdy].map(|signal| {
            let word = self.signal(&map(wires, |&wire| signal(wire)), 0);
            self.need(word)
        })
    }

    /// The lanes in which `wires` fire.
    pub fn fires(&mut self, wires: &[(u8, Wire)]) -> Guard {
        let [irdy, trdy] = self.handshake(wires);
        Guard::both(mask(wires), irdy, trdy)
    }

    /// The same as one word, which is 0 in all other lanes.
    pub fn fire_word(&mut self, wires: &[(u8, Wire)]) -> Word {
        let [irdy, trdy] = self.handshake(wires);
        let fires = self.both(irdy, trdy);
        let fires = self
            .any(&Vec::from_iter(wires.iter().map(|&(lane, _)| (lane, fires.bit(lane)))), u64::MAX);
        self.need(fires)
    }

    /// The word that holds all of `bits` in their lanes already, if there is one.
    fn whole(&self, bits: &[(u8, Bit)], within: u64) -> Option<Word> {
        let mut set = bits.iter().filter(|(_, bit)| self.can_be_set(*bit));
        let Some(word) = set.clone().next().map(|(_, bit)| bit.word()) else {
            return Some(Word::ZERO);
        };
        let lanes = set.try_fold(0, |lanes, &(lane, bit)| {
            let is_there = bit == word.bit(lane) || [bit.word(), word] == [Word::ONES; 2];
            is_there.then_some(lanes | 1 << lane)
        })?;
        (self.live(word) & (within | mask(bits)) & !lanes == 0).then_some(word)
    }

    /// A word in which each lane is set if one of its `bits` is, and the rest of `within` is 0.
    pub fn any(&mut self, bits: &[(u8, Bit)], within: u64) -> Word {
        if let Some(word) = self.whole(bits, within) {
            return word;
        }
        let bits: Vec<_> = bits.iter().copied().filter(|(_, bit)| self.can_be_set(*bit)).collect();
        let source = |lane: u8, bit: &Bit| match bit.word() {
            Word::ONES => (Word::ONES, 0),
            word => (word, lane.wrapping_sub(bit.lane()) % 64),
        };
        let (mut groups, all) = (split(&bits, source), mask(&bits).count_ones() as usize);
        let outlets =
            |group: &[(u8, Bit)]| self.sums[group[0].1.word().index()].outlet.map(|it| it.0);
        // A table takes the same time for an offer, however many of its wires are in use.
        let is_crossed =
            groups.iter().filter(|group| outlets(group).is_some()).count() >= FEWEST_CROSSED;
        let is_loose = |group: &[(u8, Bit)]| {
            !is_regular(group.len(), all)
                && (source(group[0].0, &group[0].1).1 != 0 || outlets(group).is_some())
        };
        let many = groups.iter().filter(|group| is_loose(group)).count() >= FEWEST_SCATTERED;
        let is_whole = groups.len() == 1;
        let scattered = groups.extract_if(.., |group| {
            let has_table =
                outlets(group).is_some_and(|it| is_crossed || self.scatters.contains_key(&it));
            has_table && !is_whole || many && is_loose(group)
        });
        let scattered: Vec<_> = scattered.flatten().collect();

        let mut terms = Vec::new();
        if !scattered.is_empty() {
            let target = self.scatter(&scattered);
            if groups.is_empty() {
                return target;
            }
            terms.push(Term::both(Word::WASTE, target, Word::ONES));
        }
        for group in groups {
            let ((word, distance), lanes) = (source(group[0].0, &group[0].1), mask(&group));
            terms.push(match self.sums[word.index()].terms[..] {
                [gate] if distance == 0 && self.live(word) & !lanes == 0 => gate,
                _ => Term { distance, ..Term::both(Word::WASTE, word, self.constant(lanes)) },
            });
        }
        self.sum(mask(&bits), terms)
    }

    /// Enters `bits` in the tables of their words, and returns the word that they arrive in.
    fn scatter(&mut self, bits: &[(u8, Bit)]) -> Word {
        let target = self.new_word(mask(bits));
        self.targets.push(target);
        for &(lane, bit) in bits {
            if self.lead(bit, 0).is_none_or(|lead| lead.word != Word::WASTE) {
                let from = self.outlets(bit).0;
                self.need(from.offers);
                let leads = vec![[Lead::UNUSED; 64]; from.count as usize].into();
                self.scatters.insert(from, self.ops.len());
                self.ops.push(Op::Scatter(Scatter { from, lanes: 0, leads }));
            }
            let lead = self.lead(bit, 0).expect("it has a table now");
            (lead.word, lead.lane) = (target, lane.into());
        }
        target
    }

    /// The wires that `bit` is one of, and its way.
    fn outlets(&self, bit: Bit) -> (Outlets, usize) {
        let alone = (Outlets { offers: bit.word(), ways: 0, count: 1 }, 0);
        let (outlets, way) = self.sums[bit.word().index()].outlet.unwrap_or(alone);
        (outlets, way as usize)
    }

    /// The step whose table has an entry for `bit`, if that runs after `since` steps, and its way.
    fn table_of(&self, bit: Bit, since: u32) -> Option<(usize, usize)> {
        let (outlets, way) = self.outlets(bit);
        Some((*self.scatters.get(&outlets).filter(|&&step| step >= since as usize)?, way))
    }

    /// Whether a table sends `bit` somewhere after `since` steps, and could take a handle along.
    pub fn has_lead(&self, bit: Bit, since: u32) -> bool {
        let Some((step, way)) = self.table_of(bit, since) else { return false };
        matches!(&self.ops[step], Op::Scatter(it) if it.leads[way][usize::from(bit.lane())].word != Word::WASTE)
    }

    /// Switches on the entry for `bit` in its table, if that runs after `since` steps.
    pub fn lead(&mut self, bit: Bit, since: u32) -> Option<&mut Lead> {
        let (step, way) = self.table_of(bit, since)?;
        let Op::Scatter(scatter) = &mut self.ops[step] else { return None };
        scatter.lanes |= 1 << bit.lane();
        Some(&mut scatter.leads[way][usize::from(bit.lane())])
    }

    /// The `trdy` of switches, given the `irdy` and `trdy` of all their outputs, if those are wired
    /// by a table.
    pub fn fetch(&mut self, outputs: &[(u8, [Bit; 2])]) -> Option<Word> {
        let from = self.outlets(outputs[0].1[0]).0;
        let is_theirs = |&(lane, [irdy, _]): &(u8, [Bit; 2])| {
            irdy.lane() == lane && self.outlets(irdy).0 == from
        };
        if from.ways == 0 || !self.scatters.contains_key(&from) || !outputs.iter().all(is_theirs) {
            return None;
        }
        let mut bits = vec![[(Word::ZERO, 0); 64]; from.count as usize];
        for &(lane, [irdy, trdy]) in outputs {
            self.need(trdy.word());
            bits[self.outlets(irdy).1][usize::from(lane)] = (trdy.word(), trdy.lane().into());
        }
        let (lanes, to) = (mask(outputs), self.new_word(mask(outputs)));
        self.ops.push(Op::Fetch(Fetch { from, lanes, bits: bits.into(), to }));
        Some(to)
    }
}

/// The step for `terms`, if they are one sum with a factor from each word of a row.
fn as_a_row(terms: &[Term]) -> Option<Sums> {
    let is_plain = |term: &Term| term.to == terms[0].to && term.distance == 0 && term.flip == 0;
    if terms.len() < 3 || !terms.iter().all(is_plain) {
        return None;
    }
    let mut firsts = terms.iter().take(CROSSBAR).flat_map(|term| [term.a, term.b]);
    firsts.find_map(|first| {
        let mut factors = [Word::ZERO; CROSSBAR];
        for term in terms {
            let is_free = |word: Word| {
                factors.get(word.0.wrapping_sub(first.0) as usize) == Some(&Word::ZERO)
            };
            let (word, factor) =
                [(term.a, term.b), (term.b, term.a)].into_iter().find(|it| is_free(it.0))?;
            factors[word.index() - first.index()] = factor;
        }
        Some(Sums { factors, rows: vec![[terms[0].to, first]] })
    })
}
