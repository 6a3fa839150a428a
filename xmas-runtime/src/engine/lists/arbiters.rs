//! Merges, machines and balancing `adaptive`s.

use std::hint::select_unpredictable;

use xmas_ir::families::{List, rows::arbiter};

use super::Member;
use crate::engine::{site::Frame, step::Step, store::Pool};

/// No way, and the rank of no offer.
pub(super) const NONE: u32 = u32::MAX;
/// In round robin an offer's rank is its distance from the favourite, within this mask.
const RANKS: u32 = 0xffff;

impl Member<'_> {
    #[inline(always)]
    fn favourite(self) -> u32 {
        self.state(arbiter::FAVOURITE).get()
    }

    /// Last cycle's blocked winner, under a policy other than round robin.
    #[inline(always)]
    fn blocked(self) -> u32 {
        let is_recent = self.state(arbiter::GRANTED).get() == self.cycle.epoch;
        select_unpredictable(is_recent, self.favourite(), NONE)
    }

    /// Whether no worm keeps `port` out.
    #[inline(always)]
    fn admits(self, port: u32) -> bool {
        let locked = self.state(arbiter::LOCKED).get();
        !self.profile.locks | (locked == NONE) | (locked == port)
    }

    /// Offers a packet to a merge, which keeps the best offer so far.
    #[inline(always)]
    pub fn request(self, port: u32, packet: u32, flag: u32) {
        let rank = if self.profile.is_round_robin {
            port.wrapping_sub(self.favourite()) & RANKS
        } else {
            select_unpredictable(port == self.blocked(), 0, port + 1)
        };
        let rank = select_unpredictable(self.admits(port), rank, NONE);
        let best = self.state(arbiter::BEST).get();
        let is_better = rank < best;
        self.state(arbiter::BEST).set(rank.min(best));
        self.state(arbiter::PACKET).update(|other| select_unpredictable(is_better, packet, other));
        self.state(arbiter::FLAG).update(|other| select_unpredictable(is_better, flag, other));
        self.enlist_if(is_better & (best == NONE), List::Whole);
    }

    /// Makes the best offer the winner, and returns its packet and its flag.
    #[inline(always)]
    pub fn grant(self) -> (u32, u32) {
        let rank = self.state(arbiter::BEST).replace(NONE);
        let winner = if self.profile.is_round_robin {
            (rank + self.favourite()) & RANKS
        } else {
            rank.checked_sub(1).unwrap_or(self.favourite())
        };
        self.favour(winner);
        (self.state(arbiter::PACKET).get(), self.state(arbiter::FLAG).get())
    }

    /// A winner keeps its grant, unless [`pass_turn`](Self::pass_turn) follows.
    #[inline(always)]
    fn favour(self, winner: u32) {
        let before = self.state(arbiter::FAVOURITE).replace(winner);
        if self.profile.is_weighted && before % self.profile.choices != winner {
            self.state(arbiter::USED).set(0);
        }
        if !self.profile.is_round_robin {
            self.state(arbiter::GRANTED).set(self.cycle.epoch + 1);
        }
    }

    /// The packet of the winner, at `port`, passes a merge.
    #[inline(always)]
    pub fn pass_turn(self, port: u32, is_last: bool) {
        if self.profile.locks {
            self.state(arbiter::LOCKED).set(select_unpredictable(is_last, NONE, port));
        }
        if self.profile.is_weighted {
            // A weight counts whole worms.
            let used = self.state(arbiter::USED).get() + u32::from(is_last);
            let has_more = used < self.state(arbiter::WEIGHTS + port).get();
            self.state(arbiter::USED).set(if has_more { used } else { 0 });
            self.state(arbiter::FAVOURITE).set(port + u32::from(!has_more));
        } else if self.profile.is_round_robin {
            self.state(arbiter::FAVOURITE).set(port + 1);
        } else {
            self.state(arbiter::GRANTED).set(0);
        }
    }

    /// Offers a packet to an arbiter that keeps all offers.
    #[inline(always)]
    pub fn gather(self, port: u32, packet: u32, flag: u32) {
        self.keep(port, packet, flag);
        let is_first = self.state(arbiter::BEST).replace(self.cycle.epoch) != self.cycle.epoch;
        self.enlist_if(is_first, List::Whole);
    }

    /// The winner of a merge by the oracle, if any: its packet and its flag.
    #[inline]
    pub fn grant_by_oracle(self, frame: &mut Frame) -> Option<(u32, u32)> {
        let asks = |port: u32| self.is_offered(port) && self.admits(port);
        let mut winner = self.blocked();
        if winner == NONE || !asks(winner) {
            (winner, ()) = self.pick(frame, |port, _| asks(port).then_some(()))?;
        }
        self.favour(winner);
        Some((self.kept_packet(winner), self.kept_flag(winner)))
    }

    /// Picks one of the ways for which `try_way` gives something, as a machine or a balancing `adaptive` does.
    #[inline(always)]
    pub fn pick<R>(
        self,
        frame: &mut Frame,
        mut try_way: impl FnMut(u32, &mut Frame) -> Option<R>,
    ) -> Option<(u32, R)> {
        let choices = self.profile.choices;
        let mut to_pass = 0;
        if self.profile.asks_the_oracle {
            let count = (0..choices).filter(|&way| try_way(way, frame).is_some()).count();
            to_pass = if count > 1 { frame.oracles.of(self.component()).below(count) } else { 0 };
        }
        let first = if self.profile.is_round_robin && choices > 1 { self.favourite() } else { 0 };
        for way in (first..first + choices).map(|way| way % choices) {
            let Some(found) = try_way(way, frame) else { continue };
            if to_pass == 0 {
                if self.profile.is_round_robin {
                    self.state(arbiter::FAVOURITE).set(way + 1);
                }
                return Some((way, found));
            }
            to_pass -= 1;
        }
        None
    }

    /// Whether a machine's `step` does not wait, and sends only to outputs that are `ready`.
    #[inline(always)]
    pub fn can_take<const OUTPUTS: usize, S, O>(
        self,
        step: &Step<S, O>,
        frame: &Frame,
        is_ready: impl Fn(u32) -> bool,
    ) -> bool {
        let mut sends = [false; OUTPUTS];
        let mark = |output: usize| std::mem::replace(&mut sends[output], true);
        step.mark_outputs(OUTPUTS, mark, &frame.oracles, self.component())
            && (0..OUTPUTS).all(|output| !sends[output] || is_ready(output as u32))
    }

    /// Takes the `step` for the packet at `port`. Returns the state to change to.
    #[inline(always)]
    pub fn take_step<S, O: 'static>(
        self,
        port: u32,
        step: Step<S, O>,
        pool: &mut Pool<O>,
    ) -> Option<S> {
        if !step.keeps() {
            self.cycle.take(self.kept_flag(port));
        }
        self.enlist_if(true, List::Stepped);
        step.take(|output, packet| {
            pool.put(self.result(output as u32), Some(packet));
            self.word(self.sent_offset(output as u32)).set(self.cycle.epoch);
        })
    }

    /// Whether this cycle's step sends to the output `way`.
    #[inline(always)]
    pub fn has_sent(self, way: u32) -> bool {
        self.word(self.sent_offset(way)).get() == self.cycle.epoch
    }

    #[inline(always)]
    fn sent_offset(self, way: u32) -> u32 {
        self.profile.offsets.results + self.profile.outputs + way
    }
}
