//! Queues with a latency. They store their packets like any others, but offer only the *ripe* ones.

use std::{collections::VecDeque, mem::take};

use crate::engine::{banks::lanes::Word, handles::Fifo};

/// The longest latency whose packets are on the wheel.
const WHEEL: u64 = 16;
/// Counts have a multiple of this many binary digits.
const DIGITS: usize = 4;

/// The latencies of a bank of queues.
#[derive(Clone, Debug)]
pub struct Delay {
    irdy: Word,
    /// How many packets of each lane are ripe, in binary: a word for each digit.
    digits: Box<[[u64; DIGITS]]>,
    /// Each short latency, with its lanes.
    short: Vec<(u64, u64)>,
    /// For the cycles to come, by their remainders, the lanes of those in which a packet ripens.
    wheel: [u64; WHEEL as usize],
    long: Vec<LongLatency>,
}

/// The lanes of one latency beyond the wheel.
#[derive(Clone, Debug)]
struct LongLatency {
    latency: u64,
    lanes: u64,
    /// Each cycle to come in which packets ripen, with their lanes.
    pending: Fifo<(u64, u64)>,
}

#[inline(always)]
fn spoke(cycle: u64) -> usize {
    (cycle % WHEEL) as usize
}

impl Delay {
    pub fn new(irdy: Word, depth: u32) -> Self {
        let digits = vec![[0; DIGITS]; depth.ilog2() as usize / DIGITS + 1].into();
        Self { irdy, digits, short: Vec::new(), wheel: [0; WHEEL as usize], long: Vec::new() }
    }

    pub fn set_latency(&mut self, lane: u8, latency: u64, room: usize) {
        if latency <= WHEEL {
            match self.short.iter_mut().find(|(known, _)| *known == latency) {
                Some((_, lanes)) => *lanes |= 1 << lane,
                None => self.short.push((latency, 1 << lane)),
            }
            return;
        }
        match self.long.iter_mut().find(|known| known.latency == latency) {
            Some(known) => known.lanes |= 1 << lane,
            None => {
                let pending = VecDeque::with_capacity(latency.min(64 * room as u64) as usize);
                self.long.push(LongLatency { latency, lanes: 1 << lane, pending: Fifo(pending) });
            }
        }
    }

    /// Ends `cycle`, in which these lanes were pushed and popped.
    #[inline(always)]
    pub fn tick(&mut self, words: &mut [u64], pushed: u64, popped: u64, cycle: u64) {
        for &(latency, lanes) in &self.short {
            self.wheel[spoke(cycle + latency)] |= pushed & lanes;
        }
        let mut ripened = take(&mut self.wheel[spoke(cycle + 1)]);
        if !self.long.is_empty() {
            ripened |= self.tick_long(pushed, cycle);
        }
        self.count(words, ripened, popped);
    }

    /// Returns the lanes in which a packet ripens.
    #[inline(never)]
    fn tick_long(&mut self, pushed: u64, cycle: u64) -> u64 {
        let mut ripened = 0;
        for LongLatency { latency, lanes, pending: Fifo(pending) } in &mut self.long {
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
        ripened
    }

    #[inline(always)]
    fn count(&mut self, words: &mut [u64], up: u64, down: u64) {
        let mut carry = up ^ down;
        let mut any = 0;
        for digits in &mut self.digits {
            for digit in digits {
                let old = *digit;
                *digit ^= carry;
                carry &= old ^ down;
                any |= *digit;
            }
        }
        words[self.irdy.index()] = any;
    }

    /// The cycles after `now` from which the unripe packets of `lane` are offered, in order.
    pub fn dues(&self, lane: u8, now: u64) -> impl Iterator<Item = u64> {
        let soon = (now + 1..=now + WHEEL).map(|due| (due, self.wheel[spoke(due)]));
        let later = self.long.iter().flat_map(|long| &long.pending.0).copied();
        soon.chain(later).filter(move |(_, lanes)| lanes >> lane & 1 == 1).map(|(due, _)| due)
    }

    /// Notes a packet that was added from outside the cycle: a ripe one, or one that is `due`.
    pub fn add(&mut self, words: &mut [u64], lane: u8, due: Option<u64>) {
        let Some(due) = due else { return self.count(words, 1 << lane, 0) };
        let Some(long) = self.long.iter_mut().find(|long| long.lanes >> lane & 1 == 1) else {
            self.wheel[spoke(due)] |= 1 << lane;
            return;
        };
        match long.pending.0.binary_search_by_key(&due, |&(due, _)| due) {
            Ok(place) => long.pending.0[place].1 |= 1 << lane,
            Err(place) => long.pending.0.insert(place, (due, 1 << lane)),
        }
    }

    pub fn clear(&mut self, words: &mut [u64]) {
        self.digits.fill([0; DIGITS]);
        self.wheel.fill(0);
        self.long.iter_mut().for_each(|long| long.pending.0.clear());
        words[self.irdy.index()] = 0;
    }
}

#[test]
fn packets_ripen_after_their_latency_on_the_wheel_and_beyond() {
    let latencies = [1, 2, WHEEL - 1, WHEEL, WHEEL + 1, 40];
    let mut delay = Delay::new(Word(0), 20);
    (0..).zip(latencies).for_each(|(lane, latency)| delay.set_latency(lane, latency, 20));
    let mut words = [0];
    for cycle in 0..60 {
        // Each lane gets 20 packets from cycle 5 on, and passes one on in each cycle that it can.
        let ripe = (0..)
            .zip(latencies)
            .filter(|(_, latency)| (5 + latency..25 + latency).contains(&cycle));
        let offers = words[0];
        assert_eq!(offers, ripe.map(|(lane, _)| 1 << lane).sum::<u64>(), "in cycle {cycle}");
        if cycle == 7 {
            assert!(
                delay.dues(3, cycle).eq([5 + WHEEL, 6 + WHEEL])
                    && delay.dues(5, cycle).eq([45, 46])
            );
        }
        delay.tick(&mut words, if (5..25).contains(&cycle) { 0b11_1111 } else { 0 }, offers, cycle);
    }
}
