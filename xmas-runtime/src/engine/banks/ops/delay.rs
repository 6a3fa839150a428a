//! Queues with a latency. They store their packets like any others, but offer only the *ripe* ones.

use std::collections::VecDeque;

use crate::engine::{banks::lanes::Word, handles::Fifo};

/// The latencies of a bank of queues.
#[derive(Clone, Debug)]
pub struct Delay {
    irdy: Word,
    /// How many packets of each lane are ripe, in binary: a word for each digit.
    digits: Box<[u64]>,
    lines: Vec<DelayLine>,
}

/// The lanes of one latency.
#[derive(Clone, Debug)]
struct DelayLine {
    latency: u64,
    lanes: u64,
    /// For each cycle to come in which packets ripen, their lanes.
    pending: Fifo<(u64, u64)>,
}

impl Delay {
    pub fn new(irdy: Word, depth: u32) -> Self {
        Self { irdy, digits: vec![0; depth.ilog2() as usize + 1].into(), lines: Vec::new() }
    }

    pub fn set_latency(&mut self, lane: u8, latency: u64, room: usize) {
        let known = self.lines.iter().position(|line| line.latency == latency);
        let line = known.unwrap_or_else(|| {
            self.lines.push(DelayLine { latency, lanes: 0, pending: Fifo::default() });
            self.lines.len() - 1
        });
        let line = &mut self.lines[line];
        line.lanes |= 1 << lane;
        line.pending.0.reserve(latency.min(64 * room as u64) as usize);
    }

    /// Ends `cycle`, in which these lanes were pushed and popped.
    #[inline(always)]
    pub fn tick(&mut self, words: &mut [u64], pushed: u64, popped: u64, cycle: u64) {
        let mut ripened = 0;
        for DelayLine { latency, lanes, pending: Fifo(pending) } in &mut self.lines {
            if pushed & *lanes != 0 {
                pending.push_back((cycle.saturating_add(*latency), pushed & *lanes));
            }
            if let Some(&(due, lanes)) = pending.front()
                && due <= cycle + 1
            {
                ripened |= lanes;
                pending.pop_front();
            }
        }
        self.count(words, ripened, popped);
    }

    #[inline(always)]
    fn count(&mut self, words: &mut [u64], up: u64, down: u64) {
        let mut carry = up ^ down;
        let mut any = 0;
        for digit in &mut self.digits {
            (*digit, carry) = (*digit ^ carry, carry & (*digit ^ down));
            any |= *digit;
        }
        words[self.irdy.index()] = any;
    }

    fn pending(&self, lane: u8) -> Option<&VecDeque<(u64, u64)>> {
        self.lines.iter().find(|line| line.lanes >> lane & 1 == 1).map(|line| &line.pending.0)
    }

    /// The cycles from which the unripe packets of `lane` are offered, in order.
    pub fn dues(&self, lane: u8) -> impl Iterator<Item = u64> {
        let pending = self.pending(lane).into_iter().flatten();
        pending.filter(move |(_, lanes)| lanes >> lane & 1 == 1).map(|&(due, _)| due)
    }

    /// Notes a packet that was added from outside the cycle: a ripe one, or one that is `due`.
    pub fn add(&mut self, words: &mut [u64], lane: u8, due: Option<u64>) {
        let line = self.lines.iter_mut().find(|line| line.lanes >> lane & 1 == 1);
        let Some((line, due)) = line.zip(due) else { return self.count(words, 1 << lane, 0) };
        match line.pending.0.binary_search_by_key(&due, |&(due, _)| due) {
            Ok(place) => line.pending.0[place].1 |= 1 << lane,
            Err(place) => line.pending.0.insert(place, (due, 1 << lane)),
        }
    }

    pub fn clear(&mut self, words: &mut [u64]) {
        self.digits.fill(0);
        self.lines.iter_mut().for_each(|line| line.pending.0.clear());
        words[self.irdy.index()] = 0;
    }
}
