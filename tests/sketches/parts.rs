//! Components whose closures are data. A packet has a colour in bit 0, and bit 1 if it is last.

use std::sync::{
    Arc,
    atomic::{AtomicU16, Ordering::Relaxed},
};

use xmas_ir::{description::Options, primitive::Kind};
use xmas_runtime::{Oracle, Step};

use crate::{cargo::Carrier, design::mix};

pub const LAST: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// Its closures are random tables.
    Random,
    /// It makes whole worms, or treats all flits of a worm alike.
    Worms,
    /// The same, but only a head's colour counts.
    Heads,
    /// It makes worms, but may fall silent in one, or never end it, or change its colour.
    Faulty,
    /// It makes the packet 0 of any other.
    Token,
    /// A machine that counts the flits of a worm, and refuses some worms by their length.
    Collects,
    /// A machine that sends one flit or three, as its packet says.
    Bursts,
}

impl Style {
    pub const ALL: [Self; 7] = [
        Self::Random,
        Self::Worms,
        Self::Heads,
        Self::Faulty,
        Self::Token,
        Self::Collects,
        Self::Bursts,
    ];
}

#[derive(Clone, Debug)]
pub struct Part {
    pub kind: Kind,
    pub options: Options,
    pub style: Style,
    pub salt: u32,
    /// With 1, it has no state.
    pub states: u32,
    pub ports: [usize; 2],
    /// Of a queue: its depth, capacity, latency and number of initial packets.
    pub sizes: [usize; 4],
    /// A bit for each pair of a packet and a state or second packet: its closures panic on it.
    pub forbidden: u16,
    /// The same for the pairs that they have been given. Clones share it.
    pub met: Arc<AtomicU16>,
}

impl Part {
    pub fn dice(&self, which: u32, [a, b]: [u8; 2], range: u32) -> u8 {
        mix(a.into(), b.into(), self.salt + which, range) as u8
    }

    /// Like an `assert!` at the start of a closure, but prints nothing.
    pub fn meet(&self, packet: u8, other: u8) {
        let pair = 1 << (4 * other.min(3) + packet);
        self.met.fetch_or(pair, Relaxed);
        if self.forbidden & pair != 0 {
            std::panic::resume_unwind(Box::new("a forbidden pair"));
        }
    }

    /// Whether a sink can become ready in each of its states.
    pub fn is_fair(&self) -> bool {
        (0..self.states as u8).all(|state| self.dice(0, [state, 0], 10) > 0)
    }

    pub fn make(&self, state: &mut u8, oracle: &mut Oracle) -> Option<u8> {
        let answers = 1 + self.dice(0, [*state, 0], 3);
        let was = *state;
        if self.style == Style::Random {
            let answer = oracle.below(answers);
            *state = self.dice(1, [was, answer], self.states);
            return (self.dice(2, [was, answer], 4) > 0).then(|| self.dice(3, [was, answer], 4));
        }
        // State 0 is between worms, 1 and 2 are in a worm of each colour, and 3 is silent.
        let fault = (self.style == Style::Faulty).then_some(self.salt % 3);
        if was == 3 || !self.salt.is_multiple_of(5) && oracle.chance(0.5) {
            return None;
        }
        let colour = if was == 0 || fault == Some(0) {
            oracle.below(1 + self.dice(4, [0; 2], 4).min(1))
        } else {
            was - 1
        };
        let is_last = if was == 0 {
            self.salt % 4 == 1 && oracle.chance(0.5)
        } else {
            fault != Some(1) && (!self.salt.is_multiple_of(4) || oracle.chance(0.5))
        };
        *state = if is_last {
            0
        } else if fault == Some(2) && oracle.chance(0.5) {
            3
        } else {
            1 + colour
        };
        Some(
            if self.style == Style::Heads && was > 0 { 0 } else { colour }
                | (LAST * u8::from(is_last)),
        )
    }

    pub fn is_ready(&self, state: &mut u8, oracle: &mut Oracle) -> bool {
        let is_ready = self.dice(0, [*state, 0], 10) > 0 && oracle.chance(0.5);
        *state = self.dice(1, [*state, is_ready.into()], self.states);
        is_ready
    }

    /// `other` is a function's state, or a join's second packet.
    pub fn compute(&self, packet: u8, other: u8) -> u8 {
        match self.style {
            Style::Token => 0,
            Style::Random => self.dice(0, [packet, other], 4),
            _ => packet ^ self.dice(0, [other, 0], 2),
        }
    }

    pub fn way(&self, state: u8, packet: u8) -> u8 {
        let ways = self.ports[1] as u8;
        match self.style {
            Style::Random => self.dice(0, [packet, state], ways.into()),
            Style::Heads if state > 0 => state - 1,
            _ => (packet & 1) % ways,
        }
    }

    pub fn permits(&self, state: u8, packet: u8, way: u8) -> bool {
        match self.style {
            Style::Heads => state == 0 || way == state - 1,
            _ => self.dice(u32::from(way), [packet, state], 5) > 0,
        }
    }

    pub fn update(&self, state: u8, packet: u8, way: u8) -> u8 {
        match self.style {
            Style::Heads => (1 + way) * u8::from(packet & LAST == 0),
            _ => self.dice(5, [packet, state], self.states),
        }
    }

    pub fn is_last(&self, packet: u8) -> bool {
        if self.style == Style::Random {
            self.dice(0, [packet, 0], 3) > 0
        } else {
            packet & LAST > 0
        }
    }

    /// Whether its closures look at a packet's cargo.
    pub fn peeks(&self) -> bool {
        self.salt.is_multiple_of(7)
    }

    pub fn step<P: Carrier>(&self, state: u8, input: u8, whole: P) -> Step<u8, P> {
        let packet = whole.steering(self.peeks());
        let made = |bits: u8| whole.with(bits);
        let dice = |which: u32, range: u32| self.dice(which, [packet, 4 * state + input], range);
        if self.style == Style::Collects {
            return match (packet & LAST, dice(0, 8)) {
                (0, _) => Step::to(state.saturating_add(1).min(60)),
                (_, 0) => Step::wait(),
                _ => Step::to(0).send(0, made(state % 4)),
            };
        }
        if self.style == Style::Bursts {
            let length: u8 = if packet & LAST == 0 { 3 } else { 1 };
            return match length.saturating_sub(state) {
                0 => Step::to(0),
                1 => Step::to(0).send(0, made(packet | LAST)),
                _ => Step::to(state + 1).send(0, made(packet)).keep(),
            };
        }
        if self.style != Style::Random && self.ports[1] > 0 {
            // A serialiser of two flits.
            let is_faulty = self.style == Style::Faulty && dice(0, 3) == 0;
            let step = Step::to(1 - state.min(1))
                .send(usize::from(packet & 1) % self.ports[1], made((packet & 1) | (LAST * state)));
            return if (state == 0) != is_faulty { step.keep() } else { step };
        }
        if dice(0, 7) == 0 {
            return Step::wait();
        }
        let outputs = (0..self.ports[1]).filter(|&way| dice(3 + way as u32, 3) > 0);
        let step = outputs.fold(Step::to(dice(1, self.states)), |step, way| {
            step.send(way, made(dice(7 + way as u32, 4)))
        });
        if dice(2, 7) == 0 { step.keep() } else { step }
    }
}
