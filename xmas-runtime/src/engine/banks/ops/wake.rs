//! Finds the machines of a bank whose closures have to run.

use crate::engine::banks::{lanes::Word, memory::Words};

/// A machine that could take no step sleeps, until one of the signals that it reads has changed.
#[derive(Debug)]
pub struct Wake {
    pub asleep: Word,
    /// Each signal that they read, and its copy from the last cycle.
    pub signals: Box<[(Word, Word)]>,
    /// The row of words that their steps set, and its length.
    pub answers: Word,
    pub count: usize,
}

impl Wake {
    #[inline(always)]
    pub fn run(&self, words: &mut Words<'_>) {
        words.slice_mut(self.answers, self.count).fill(0);
        let mut changed = 0;
        for &(signal, copy) in &self.signals {
            let value = words.get(signal);
            changed |= value ^ std::mem::replace(words.at(copy), value);
        }
        *words.at(self.asleep) &= !changed;
    }
}
