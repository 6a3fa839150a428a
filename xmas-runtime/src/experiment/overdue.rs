//! Runs with a greatest age for packets. That finds what `deadlock` cannot prove, such as a lost response.

use std::fmt;

use crate::{
    Statistics, Wait,
    analyse::refute::deadlock::{self, Future, Futures},
    engine::{Host, Running, trails::ChannelCounts},
    error::{LONGEST_PACKET, debug_as_display, shortened},
    observe::stats::Sighting,
};

/// The statistics keep 32 bits of a cycle.
const GREATEST_AGE: u64 = 1 << 31;

/// A packet that is older than [`run_within`](crate::Network::run_within) allows, and what it waits for.
#[derive(Clone, PartialEq, Eq)]
pub struct Overdue {
    cycle: u64,
    age: u64,
    resource: String,
    packet: String,
    chain: Vec<Wait>,
}

impl Overdue {
    /// The cycle in which it was noticed.
    pub fn cycle(&self) -> u64 {
        self.cycle
    }

    /// How many cycles ago it was made, at least.
    pub fn age(&self) -> u64 {
        self.age
    }

    /// The path of the queue or source that holds it.
    pub fn resource(&self) -> &str {
        &self.resource
    }

    /// A chain of resources, each of which has lately waited for the next, from its own on. It is empty
    /// if the packets there still move, as when they circle.
    pub fn chain(&self) -> &[Wait] {
        &self.chain
    }
}

impl fmt::Display for Overdue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { cycle, age, resource, packet, chain } = self;
        write!(f, "in cycle {cycle}, {packet} in `{resource}` is {age} cycles old")?;
        if chain.is_empty() {
            write!(f, ", although the packets there still move")?;
        }
        chain.iter().try_for_each(|wait| {
            write!(f, "\n  {wait}")?;
            wait.notes().try_for_each(|note| write!(f, "\n    {note}"))
        })
    }
}

debug_as_display!(Overdue);

impl std::error::Error for Overdue {}

impl Running<'_> {
    #[track_caller]
    pub(crate) fn run_within(
        &mut self,
        mut cycles: u64,
        greatest_age: u64,
        mut statistics: Statistics,
    ) -> Result<(), Overdue> {
        assert!(
            (1..=GREATEST_AGE).contains(&greatest_age),
            "a greatest age is from 1 to 2^31 cycles, not {greatest_age}"
        );
        let netlist = self.view().netlist();
        // For each holder, how long its oldest packet has been seen to wait. That needs no tag.
        let mut waits = vec![0; netlist.must_drain.len()];
        let stride = greatest_age.div_ceil(4);
        let mut lately = Vec::new();
        while cycles > 0 {
            let length = stride.min(cycles);
            cycles -= length;
            let was_holding =
                Vec::from_iter(netlist.must_drain.iter().map(|&id| self.view().held(id) > 0));
            statistics.reset();
            self.watch(length, &mut statistics);
            let counts = statistics.channel_counts();

            let mut oldest = statistics.oldest(self.view());
            for ((&holder, wait), was_holding) in
                netlist.must_drain.iter().zip(&mut waits).zip(was_holding)
            {
                let has_moved = counts[netlist.component(holder).output().index()].transfers > 0;
                *wait = if was_holding && !has_moved { *wait + length } else { 0 };
                if *wait > oldest.map_or(0, |oldest| oldest.age) {
                    oldest = Some(Sighting { age: *wait, holder, place: 0 });
                }
            }
            // A last, short stride says little.
            if length == stride || lately.is_empty() {
                lately = counts.iter().map(|counts| as_lately(counts, length)).collect();
            }
            if let Some(oldest) = oldest.filter(|oldest| oldest.age > greatest_age) {
                return Err(self.overdue(oldest, &Futures { channels: lately, feeds: None }));
            }
        }
        Ok(())
    }

    fn overdue(&self, Sighting { age, holder, place }: Sighting, lately: &Futures) -> Overdue {
        let view = self.view();
        let packet = view.contents(holder).nth(place).and_then(|packet| view.packet(packet));
        let jam = deadlock::find_at(view, Host::of(self.ports), lately, holder);
        Overdue {
            cycle: view.cycle(),
            age,
            resource: view.netlist().path(holder),
            packet: packet.map_or("a packet".into(), |packet| {
                shortened(&format!("{packet:?}"), LONGEST_PACKET)
            }),
            chain: jam.map(|jam| jam.chain().to_vec()).unwrap_or_default(),
        }
    }
}

/// The future of a channel, if it goes on as in the last so many `cycles`.
fn as_lately(&ChannelCounts { transfers, stalls }: &ChannelCounts, cycles: u64) -> Future {
    Future { offers: transfers + stalls > 0, accepts: stalls < cycles, fires: transfers > 0 }
}
