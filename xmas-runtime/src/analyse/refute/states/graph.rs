//! The states of a search, the transitions between them, and which states are doomed.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::SmallVec;

use crate::netlist::Field;

/// What [`Graph::first_stuck`] needs for each state, at the most.
const ANALYSIS_BYTES: usize = 4 + 4 + size_of::<OpenState<'_>>();

/// Byte strings, end to end.
#[derive(Default)]
struct ByteStrings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl ByteStrings {
    fn get(&self, row: u32) -> &[u8] {
        let start = row.checked_sub(1).map_or(0, |before| self.ends[before as usize]);
        &self.bytes[start..self.ends[row as usize]]
    }

    fn end_row(&mut self) {
        self.ends.push(self.bytes.len());
    }

    fn size(&self) -> usize {
        self.bytes.len() + size_of_val(self.ends.as_slice())
    }
}

/// For one state, a bit for each queue and source: it holds a packet; some transition takes one.
pub struct Marks {
    holds: SmallVec<[u8; 16]>,
    leaves: SmallVec<[u8; 16]>,
}

impl Marks {
    pub fn hold(&mut self, index: usize, holds: bool) {
        self.holds[index / 8] |= u8::from(holds) << (index % 8);
    }

    pub fn leave(&mut self, index: usize, leaves: bool) {
        self.leaves[index / 8] |= u8::from(leaves) << (index % 8);
    }
}

/// What is assumed of the packets after a state that the search has not got to.
#[derive(Clone, Copy, PartialEq)]
pub enum Unexplored {
    Free,
    Stuck,
}

/// States are numbered in the order of their discovery, and expanded in that order.
#[derive(Default)]
pub struct Graph {
    states: ByteStrings,
    numbers: HashTable<u32>,
    hasher: DefaultHashBuilder,
    parents: Vec<u32>,
    /// For each state, the oracles' answers on the way from its parent, but for the final zeros.
    answers: ByteStrings,
    /// The successors of each expanded state, in order, as differences.
    successors: ByteStrings,
    /// The [`Marks`] of the expanded states, `width` bytes each.
    holds: Vec<u8>,
    leaves: Vec<u8>,
    width: usize,
}

/// Notes a successor. One state can have very many transitions, so repeats are not kept for long.
pub fn add_successor(successors: &mut Vec<u32>, state: u32) {
    if successors.len() == successors.capacity() {
        successors.sort_unstable();
        successors.dedup();
        successors.reserve(successors.len());
    }
    successors.push(state);
}

pub struct Successors<'a> {
    differences: &'a [u8],
    last: u32,
}

impl Iterator for Successors<'_> {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        self.differences.first()?;
        self.last += u32::read(&mut self.differences);
        Some(self.last)
    }
}

/// A state on the stack of Tarjan's algorithm.
struct OpenState<'a> {
    state: u32,
    /// When it was reached.
    time: u32,
    successors: Successors<'a>,
}

impl Graph {
    pub fn new(marked: usize) -> Self {
        Self { width: marked.div_ceil(8), ..Self::default() }
    }

    /// The number of a state that it has.
    pub fn number(&self, state: &[u8]) -> Option<u32> {
        self.numbers
            .find(self.hasher.hash_one(state), |&number| self.state(number) == state)
            .copied()
    }

    pub fn len(&self) -> u32 {
        self.parents.len() as u32
    }

    pub fn expanded(&self) -> u32 {
        self.successors.ends.len() as u32
    }

    pub fn bytes(&self) -> usize {
        let each = size_of::<u32>() + 3 * self.width + ANALYSIS_BYTES;
        self.states.size()
            + self.successors.size()
            + self.answers.size()
            + self.numbers.allocation_size()
            + self.parents.len() * each
    }

    pub fn state(&self, number: u32) -> &[u8] {
        self.states.get(number)
    }

    pub fn answers(&self, state: u32) -> Vec<u64> {
        let mut bytes = self.answers.get(state);
        std::iter::from_fn(|| (!bytes.is_empty()).then(|| u64::read(&mut bytes))).collect()
    }

    pub fn new_marks(&self) -> Marks {
        Marks {
            holds: SmallVec::from_elem(0, self.width),
            leaves: SmallVec::from_elem(0, self.width),
        }
    }

    /// The number of `state`, which is given `parent` and `answers` if it is new.
    pub fn insert(&mut self, state: &[u8], parent: u32, answers: impl Iterator<Item = u64>) -> u32 {
        let states = &mut self.states;
        let hasher = &self.hasher;
        let hash = hasher.hash_one(state);
        if let Some(&number) = self.numbers.find(hash, |&number| states.get(number) == state) {
            return number;
        }
        let number = self.parents.len() as u32;
        states.bytes.extend_from_slice(state);
        states.end_row();
        self.parents.push(parent);
        let mut zeros = 0;
        for value in answers {
            zeros += 1;
            if value > 0 {
                self.answers.bytes.extend(std::iter::repeat_n(0, std::mem::take(&mut zeros) - 1));
                value.write(&mut self.answers.bytes);
            }
        }
        self.answers.end_row();
        self.numbers.insert_unique(hash, number, |&number| hasher.hash_one(states.get(number)));
        number
    }

    /// Records the transitions of the next state.
    pub fn expand(&mut self, successors: &mut Vec<u32>, marks: &Marks) {
        successors.sort_unstable();
        successors.dedup();
        let mut last = 0;
        for &state in successors.iter() {
            (state - std::mem::replace(&mut last, state)).write(&mut self.successors.bytes);
        }
        self.successors.end_row();
        self.holds.extend_from_slice(&marks.holds);
        self.leaves.extend_from_slice(&marks.leaves);
    }

    /// The states from the first to `state`.
    pub fn path(&self, state: u32) -> Vec<u32> {
        let parent = |&state: &u32| (state != 0).then(|| self.parents[state as usize]);
        let mut path: Vec<_> = std::iter::successors(Some(state), parent).collect();
        path.reverse();
        path
    }

    pub fn successors(&self, state: u32) -> Successors<'_> {
        Successors {
            differences: if state < self.expanded() { self.successors.get(state) } else { &[] },
            last: 0,
        }
    }

    /// `start` and every state after it, each with its distance, the nearest first.
    pub fn reachable(&self, start: u32) -> Vec<(u32, u32)> {
        let mut found = vec![(start, 0)];
        let mut seen = vec![false; self.parents.len()];
        let mut next = 0;
        seen[start as usize] = true;
        while let Some(&(state, distance)) = found.get(next) {
            let new = self
                .successors(state)
                .filter(|&successor| !std::mem::replace(&mut seen[successor as usize], true));
            found.extend(new.map(|state| (state, distance + 1)));
            next += 1;
        }
        found
    }

    /// The first state with a packet that leaves in none of its futures, and all such places.
    ///
    /// Tarjan's algorithm finds the strongly connected components, each after those that it leads
    /// to, so one pass gives every state the union of all `leaves` that it can reach.
    pub fn first_stuck(&self, unexplored: Unexplored) -> Option<(u32, Vec<usize>)> {
        const DONE: u32 = u32::MAX;
        let width = self.width;
        let mut leaves = self.leaves.clone();
        leaves
            .resize(self.parents.len() * width, u8::MAX * u8::from(unexplored == Unexplored::Free));
        let mut absorb = |into: u32, from: u32| {
            (0..width).for_each(|byte| {
                leaves[into as usize * width + byte] |= leaves[from as usize * width + byte]
            });
        };
        // For each state: 0 until it is reached, then the earliest time that it leads back to.
        let mut low = vec![0; self.parents.len()];
        let mut unfinished = vec![0];
        let mut time = 1;
        let mut stack = vec![OpenState { state: 0, time, successors: self.successors(0) }];
        low[0] = time;
        while let Some(visit) = stack.last_mut() {
            let state = visit.state;
            let reached = visit.time;
            let (from, to) = match visit.successors.next() {
                Some(next) if low[next as usize] == 0 => {
                    time += 1;
                    low[next as usize] = time;
                    unfinished.push(next);
                    stack.push(OpenState { state: next, time, successors: self.successors(next) });
                    continue;
                }
                Some(next) => (state, next),
                None => {
                    if low[state as usize] == reached {
                        let root =
                            unfinished.iter().rposition(|&member| member == state).unwrap_or(0);
                        for member in unfinished.drain(root..) {
                            low[member as usize] = DONE;
                            absorb(member, state);
                        }
                    }
                    stack.pop();
                    (stack.last().map_or(state, |parent| parent.state), state)
                }
            };
            low[from as usize] = low[from as usize].min(low[to as usize]);
            absorb(from, to);
        }
        let doomed =
            self.holds.iter().zip(&leaves).position(|(holds, leaves)| holds & !leaves != 0)?;
        let first = doomed - doomed % width;
        let stays = |bit: &usize| {
            (self.holds[first + bit / 8] & !leaves[first + bit / 8]) >> (bit % 8) & 1 == 1
        };
        Some(((doomed / width) as u32, (0..8 * width).filter(stays).collect()))
    }
}
