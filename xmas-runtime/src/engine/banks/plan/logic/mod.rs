//! The words of a plan, and the steps of its evaluation.
//!
//! A word that is a sum of terms, or an output of switches, is only computed once something
//! [`need`](Logic::need)s it. [`gather`] brings bits from other lanes, by rotations or by [`tables`].

mod gather;
mod tables;

use hashbrown::{HashMap, hash_map::Entry};
use smallvec::SmallVec;

use self::tables::WiringTables;
use crate::engine::banks::{
    lanes::{Bit, Word},
    ops::{CROSSBAR, Op, Outlets, Product, Rotated, Split, Sums},
};

/// A step of the evaluation. The last two kinds only say where a step runs that is still growing.
enum Draft {
    Whole(Op),
    /// The table with this number.
    Scatter(usize),
    /// The closures with this number. See [`Calls`](super::evaluation::Calls).
    Call(usize),
}

/// What is known about a word.
struct WordFacts {
    /// The lanes that can be set.
    live: u64,
    /// Its terms, unless they are among the steps already.
    terms: Vec<Product>,
    /// Terms in the step with this number, or in a later one, can read it.
    since: Option<usize>,
    /// Itself, or if the update changes it, the copy that has been made for that.
    settled: Option<Word>,
    /// It is this way of these switches.
    outlet: Option<(Outlets, u32)>,
}

#[derive(Default)]
pub struct Logic {
    /// For each word, its first value and what is known about it.
    initial: Vec<u64>,
    facts: Vec<WordFacts>,
    steps: Vec<Draft>,
    /// The last of `steps` that has terms.
    last_terms: Option<usize>,
    constants: HashMap<u64, Word>,
    /// The words that are one gate, by its operands, whether it inverts the second, and its lanes.
    gates: HashMap<(Word, Word, i8, u64), Word>,
    /// The splits that nothing has needed yet, by their first outputs.
    splits: HashMap<Word, Split>,
    tables: WiringTables,
}

impl Logic {
    pub fn new() -> Self {
        let mut logic = Self::default();
        let reserved = [logic.constant(0), logic.constant(u64::MAX), logic.new_word(0)];
        debug_assert_eq!(reserved, [Word::ZERO, Word::ONES, Word::WASTE]);
        logic
    }

    /// How many steps there are so far.
    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    pub fn push(&mut self, op: Op) {
        self.steps.push(Draft::Whole(op));
    }

    /// Has the closures with this number run next.
    pub fn push_call(&mut self, number: usize) {
        self.steps.push(Draft::Call(number));
    }

    /// Hands out the steps so far. `call` gives the step for the closures with a number.
    pub fn take_steps(&mut self, mut call: impl FnMut(usize) -> Op) -> Vec<Op> {
        self.last_terms = None;
        let mut tables = std::mem::take(&mut self.tables);
        let clear = Op::Clear(tables.take_targets());
        let steps = self.steps.drain(..).map(|draft| match draft {
            Draft::Whole(op) => op,
            Draft::Scatter(number) => Op::Scatter(tables.take(number)),
            Draft::Call(number) => call(number),
        });
        [clear].into_iter().chain(steps).collect()
    }

    pub fn into_words(self) -> Vec<u64> {
        self.initial
    }

    /// A word in which only the lanes `live` can be set.
    pub fn new_word(&mut self, live: u64) -> Word {
        let word = Word(self.facts.len() as u32);
        self.initial.push(0);
        self.facts.push(WordFacts {
            live,
            terms: Vec::new(),
            since: None,
            settled: Some(word),
            outlet: None,
        });
        word
    }

    /// The first of `count` such words in a row.
    pub fn new_words(&mut self, count: usize, live: u64) -> Word {
        let first = Word(self.facts.len() as u32);
        (0..count).for_each(|_| _ = self.new_word(live));
        first
    }

    /// A word that the update changes.
    pub fn new_state(&mut self, live: u64) -> Word {
        let word = self.new_word(live);
        self.facts[word.index()].settled = None;
        self.facts[word.index()].since = Some(0);
        word
    }

    /// The first of `count` new words, which begin a cache line if they are rows of a crossbar.
    pub fn new_rows(&mut self, count: usize) -> Word {
        let alignment = if count.is_multiple_of(CROSSBAR) { CROSSBAR } else { 1 };
        let first = self.facts.len().next_multiple_of(alignment);
        while self.facts.len() < first + count {
            self.new_word(0);
        }
        Word(first as u32)
    }

    /// The first of the words for the outputs of a bank of switches, each with its `live` lanes.
    pub fn new_outputs(&mut self, lanes: u64, outlets: Outlets, live: impl Fn(u32) -> u64) -> Word {
        let Outlets { offers, ways, count } = outlets;
        let outputs = Word(self.facts.len() as u32);
        for way in 0..count {
            let word = self.new_word(live(way));
            self.facts[word.index()].outlet = Some((outlets, way));
        }
        self.splits.insert(outputs, Split { lanes, offered: offers, ways, outputs, count });
        outputs
    }

    pub fn set_initial(&mut self, word: Word, value: u64) {
        self.initial[word.index()] = value;
    }

    pub fn set_live(&mut self, word: Word, live: u64) {
        self.facts[word.index()].live = live;
    }

    pub fn constant(&mut self, value: u64) -> Word {
        if let Some(&word) = self.constants.get(&value) {
            return word;
        }
        let word = self.new_word(value);
        self.set_initial(word, value);
        self.facts[word.index()].since = Some(0);
        self.constants.insert(value, word);
        word
    }

    fn is_constant(&self, word: Word) -> bool {
        self.constants.get(&self.live(word)) == Some(&word)
    }

    pub fn can_be_set(&self, bit: Bit) -> bool {
        self.live(bit.word()) >> bit.lane() & 1 == 1
    }

    fn live(&self, word: Word) -> u64 {
        self.facts[word.index()].live
    }

    /// The switches that `word` is an output of, and its way.
    pub fn outlet(&self, word: Word) -> Option<(Outlets, u32)> {
        self.facts[word.index()].outlet
    }

    /// The word for a sum of `terms`. Equal gates share one.
    fn sum(&mut self, live: u64, mut terms: Vec<Product>) -> Word {
        if let [Product { a, b, distance: 0, flip, .. }] = terms[..] {
            let (a, b) = if flip == 0 { (a.min(b), a.max(b)) } else { (a, b) };
            match self.gates.entry((a, b, flip, live)) {
                Entry::Occupied(same) => return *same.get(),
                Entry::Vacant(place) => place.insert(Word(self.facts.len() as u32)),
            };
        }
        let word = self.new_word(live);
        terms.iter_mut().for_each(|term| term.to = word);
        self.facts[word.index()].terms = terms;
        word
    }

    pub fn both(&mut self, a: Word, b: Word) -> Word {
        match (a, b) {
            (Word::ONES, other) | (other, Word::ONES) => other,
            _ if self.live(a) & self.live(b) == 0 => Word::ZERO,
            _ => self.sum(self.live(a) & self.live(b), vec![Product::both(Word::WASTE, a, b)]),
        }
    }

    pub fn unless(&mut self, a: Word, b: Word) -> Word {
        self.sum(self.live(a), vec![Product::unless(Word::WASTE, a, b)])
    }

    fn first_output(&self, word: Word) -> Option<Word> {
        self.facts[word.index()].outlet.map(|(_, way)| Word(word.0 - way))
    }

    fn is_pending(&self, word: Word) -> bool {
        !self.facts[word.index()].terms.is_empty()
            || self.first_output(word).is_some_and(|first| self.splits.contains_key(&first))
    }

    /// Has `word` computed by the steps so far.
    pub fn need(&mut self, word: Word) -> Word {
        let mut open = SmallVec::<[_; 8]>::from_slice(&[word]);
        while let Some(&word) = open.last() {
            let operands = self.facts[word.index()].terms.iter().flat_map(|term| [term.a, term.b]);
            let before = open.len();
            open.extend(operands.filter(|&word| self.is_pending(word)));
            if open.len() == before {
                self.emit(word);
                open.pop();
            }
        }
        word
    }

    /// Adds the step for `word`, if it still lacks one. Its operands have theirs.
    fn emit(&mut self, word: Word) {
        if let Some(split) = self.first_output(word).and_then(|first| self.splits.remove(&first)) {
            self.push(Op::Split(vec![split]));
        }
        let terms = std::mem::take(&mut self.facts[word.index()].terms);
        if let Some(sums) = as_a_row(&terms).filter(|sums| !self.is_constant(sums.rows[0][1])) {
            self.push(Op::Sums(sums));
        } else if !terms.is_empty() {
            // They join the last terms if they can, so that like steps after those stay in a row.
            let operands = terms.iter().flat_map(|term| [term.a, term.b]);
            let since = operands.map(|operand| self.since(operand)).max();
            if self.last_terms < since {
                self.last_terms = Some(self.steps.len());
                self.push(Op::Terms(Vec::new()));
            }
            let terms = self.chained(terms);
            if let Some(Draft::Whole(Op::Terms(row))) =
                self.last_terms.map(|step| &mut self.steps[step])
            {
                row.extend(terms);
            }
            self.facts[word.index()].since = self.last_terms;
        }
        self.since(word);
    }

    /// Has each of `terms` add to the one before. One that is only a word gives the start instead.
    fn chained(&self, mut terms: Vec<Product>) -> Vec<Product> {
        let as_a_word = |&Product { a, b, distance, flip, .. }: &Product| match a {
            _ if distance != 0 || flip != 0 || !self.is_constant(b) => None,
            Word::ONES => Some(b),
            _ => (self.live(a) & !self.live(b) == 0).then_some(a),
        };
        let start =
            terms.iter().enumerate().find_map(|(place, term)| Some((place, as_a_word(term)?)));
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
        *self.facts[word.index()].since.get_or_insert(self.steps.len())
    }

    /// `word` as the update can read it at any point.
    pub fn settled(&mut self, word: Word) -> Word {
        let settled = self.facts[word.index()].settled.unwrap_or_else(|| {
            self.sum(self.live(word), vec![Product::both(Word::WASTE, word, Word::ONES)])
        });
        self.facts[word.index()].settled = Some(settled);
        self.need(settled)
    }

    /// Where queues find `lanes` of `word`. They can rotate a word themselves, and they can read
    /// the states in `later`, which only change after them.
    pub fn for_queues(&mut self, word: Word, lanes: u64, later: &[Word]) -> Rotated {
        let is_settled =
            |word: Word| self.facts[word.index()].settled == Some(word) || later.contains(&word);
        let rotated = match self.facts[word.index()].terms[..] {
            [Product { a, b, distance, flip: 0, .. }] if is_settled(a) && self.is_constant(b) => {
                Rotated { word: a, distance, lanes: lanes & self.live(b) }
            }
            _ if is_settled(word) => Rotated { word, distance: 0, lanes },
            _ => Rotated { word: self.settled(word), distance: 0, lanes },
        };
        self.need(rotated.word);
        rotated
    }

    /// Two words, computed by now, whose product is `word`. That spares a step for one gate.
    pub fn factors(&mut self, word: Word) -> [Word; 2] {
        match self.facts[word.index()].terms[..] {
            [Product { a, b, distance: 0, flip: 0, .. }] => [a, b].map(|word| self.need(word)),
            _ => [self.need(word), Word::ONES],
        }
    }
}

/// The step for `terms`, if they are one sum with a factor from each word of a row.
fn as_a_row(terms: &[Product]) -> Option<Sums> {
    let is_plain = |term: &Product| term.to == terms[0].to && term.distance == 0 && term.flip == 0;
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
            let (word, factor) = [(term.a, term.b), (term.b, term.a)]
                .into_iter()
                .find(|&(word, _)| is_free(word))?;
            factors[word.index() - first.index()] = factor;
        }
        Some(Sums { factors, rows: vec![[terms[0].to, first]] })
    })
}
