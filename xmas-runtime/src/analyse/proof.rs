//! A proof as the user sees it.

use std::{fmt, sync::Arc};

use super::{facts::invariants::Invariants, refute::runs::check::Confirmed, tables::net::Tables};
use crate::{Error, error::debug_as_display, netlist::Netlist};

/// What [`prove`](crate::Network::prove) has found out on its way to a live verdict.
#[derive(Clone)]
pub struct Proof {
    netlist: &'static Netlist,
    invariants: Vec<String>,
    /// For each channel the numbers of its packets, and for each pool how they print.
    packets: Arc<[Vec<u32>]>,
    texts: Arc<[Vec<String>]>,
}

impl Proof {
    pub(crate) fn new(_: Confirmed, tables: &Tables, invariants: &Invariants) -> Self {
        let numbers = |places: &Vec<u32>| {
            places.iter().map(|&place| tables.packets[place as usize]).collect()
        };
        Self {
            netlist: tables.netlist,
            invariants: invariants
                .all
                .iter()
                .map(|invariant| invariants.text(invariant, tables))
                .collect(),
            packets: tables.net.places.iter().map(numbers).collect(),
            texts: tables.texts.as_slice().into(),
        }
    }

    /// Sums that never change, such as `#credits + #wire{Red} + [gate is Open] = 4`. There `#` counts
    /// the packets in a queue or source, or only those in braces, and brackets are 1 while true.
    pub fn invariants(&self) -> impl ExactSizeIterator<Item = &str> {
        self.invariants.iter().map(String::as_str)
    }

    /// The packets that `channel` may carry, as `Debug` prints them. It never carries any other.
    ///
    /// # Errors
    /// If there is no such channel.
    pub fn packets(
        &self,
        channel: &str,
    ) -> Result<impl ExactSizeIterator<Item = &str> + use<'_>, Error> {
        let channel = self.netlist.find_channel(channel)?;
        let texts = &self.texts[self.netlist.link(channel).pool as usize];
        Ok(self.packets[channel.index()].iter().map(|&place| texts[place as usize].as_str()))
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |number: usize, noun: &str| {
            format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
        };
        let packets = count(self.texts.iter().map(Vec::len).sum(), "different packet");
        let channels = count(self.packets.len(), "channel");
        let invariants = count(self.invariants.len(), "flow invariant");
        write!(f, "proved by the limit equations, with {packets} on {channels} and {invariants}")
    }
}

debug_as_display!(Proof);
