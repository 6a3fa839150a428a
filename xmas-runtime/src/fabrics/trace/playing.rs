//! Pushes the packets of a trace into a fabric, and runs that.

use std::io::Read;

use super::{Replay, Traced, dependencies::Dependencies};
use crate::{Error, Probe, engine::Running};

/// The most packets that may wait at all nodes, which bounds the memory.
const MOST_WAITING: usize = 1_000_000;
/// So many cycles pass between two looks for a deadlock, and at most so many without a packet leaving
/// its node.
const INTERVAL: u64 = 4_096;
const LONGEST_STANDSTILL: u64 = 10_000_000;
/// A later one would leave its packet no time to arrive.
const LAST_CYCLE: u64 = u64::MAX / 2;

/// A network of any type with its nodes' ports, so that all networks share the code that plays.
pub trait Venue {
    fn running(&mut self) -> Running<'_>;

    fn nodes(&mut self) -> usize;

    /// How many packets wait at all ports.
    fn waiting(&mut self) -> usize;

    /// `packet` is created in this `cycle`.
    fn push(&mut self, cycle: u64, packet: &Traced, tag: u64);

    /// The tag of a packet that has arrived, if the nodes tell.
    fn pop(&mut self) -> Option<u64>;
}

pub struct Performance<'a> {
    pub venue: &'a mut dyn Venue,
    pub probe: &'a mut dyn Probe,
    pub dependencies: Dependencies,
}

impl Performance<'_> {
    fn cycle(&mut self) -> u64 {
        self.venue.running().view().cycle()
    }

    fn send(&mut self, mut packet: Traced) {
        let tag = self.dependencies.send(std::mem::take(&mut packet.waiters));
        let cycle = self.cycle();
        self.venue.push(cycle, &packet, tag);
    }

    /// Runs so many `cycles`, and sends what has waited for the packets that have arrived.
    fn run(&mut self, cycles: u64) {
        self.venue.running().watch(cycles, self.probe);
        while let Some(tag) = self.venue.pop() {
            self.dependencies.arrive(tag).into_iter().for_each(|packet| self.send(packet));
        }
    }

    fn run_until(&mut self, cycle: u64) -> Result<(), String> {
        let began = self.cycle();
        while self.cycle() < cycle && self.dependencies.awaits_an_arrival() {
            self.run(1);
            let waited = self.cycle() - began;
            self.check_progress(waited)?;
        }
        let rest = cycle - self.cycle();
        self.run(rest);
        Ok(())
    }

    /// Fails if there is no hope, after so many cycles of `standstill`.
    fn check_progress(&mut self, standstill: u64) -> Result<(), String> {
        if standstill > LONGEST_STANDSTILL {
            return Err("its last packets circle or starve".into());
        }
        let deadlock =
            (standstill % INTERVAL == INTERVAL - 1).then(|| self.venue.running().deadlock());
        deadlock.flatten().map_or(Ok(()), |deadlock| Err(deadlock.to_string()))
    }

    fn admit(&mut self, packet: Traced) -> Result<(), String> {
        let Traced { cycle, source, target, flits, .. } = packet;
        let now = self.cycle();
        let nodes = self.venue.nodes() as u64;
        if cycle < now {
            return Err(format!(
                "cycle {cycle} comes after cycle {now}; sort the rows by their cycles"
            ));
        } else if cycle > LAST_CYCLE {
            return Err(format!("cycle {cycle} is too late; the last is {LAST_CYCLE}"));
        } else if source.max(target) >= nodes {
            return Err(format!(
                "there is no node {}; the nodes are 0..{nodes}",
                source.max(target)
            ));
        } else if !(1..=u16::MAX.into()).contains(&flits) {
            return Err(format!("a packet has from 1 to 65,535 flits, not {flits}"));
        }
        self.run_until(cycle)?;
        self.dependencies.admit(packet)?.into_iter().for_each(|packet| self.send(packet));
        Ok(())
    }

    fn check_backlog(&mut self) -> Result<(), String> {
        if self.venue.waiting() + self.dependencies.held() <= MOST_WAITING {
            return Ok(());
        }
        let deadlock = self.venue.running().deadlock();
        let cause =
            deadlock.map_or("the fabric is saturated".into(), |deadlock| deadlock.to_string());
        Err(format!("more than 1,000,000 packets wait at their nodes: {cause}"))
    }

    /// Runs until no packet is waiting at a port or under way.
    fn drain(&mut self) -> Result<(), String> {
        let mut left = [self.venue.waiting(), self.dependencies.held()];
        let mut last_departure = self.cycle();
        while self.venue.running().has_pushed_packets() {
            self.run(1);
            let now = [self.venue.waiting(), self.dependencies.held()];
            if std::mem::replace(&mut left, now) != now {
                last_departure = self.cycle();
            }
            let standstill = self.cycle() - last_departure;
            self.check_progress(standstill)?;
        }
        match self.dependencies.held() {
            0 => Ok(()),
            held => Err(format!("{held} packets wait for each other, or for one that is lost")),
        }
    }

    /// Returns the cycle after the last arrival.
    pub fn play<R: Read>(mut self, mut trace: Replay<R>) -> Result<u64, Error> {
        for count in 1_usize.. {
            let Some(packet) = trace.next_packet()? else { break };
            self.admit(packet).map_err(|cause| trace.error(cause))?;
            if count.is_multiple_of(1_024) {
                self.check_backlog().map_err(|cause| trace.error(cause))?;
            }
        }
        self.drain()
            .map_err(|cause| Error::new(format!("{} does not end: {cause}", trace.name)))?;
        Ok(self.cycle())
    }
}
