//! What the code around a closure can reach: its own site, and a little of the engine.

use super::{
    oracle::{Oracle, Oracles},
    step::Stepping,
};
use crate::netlist::{ComponentId, Netlist};

/// Where the packets of one call are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Operands {
    /// The packet that the closure reads, and a join's second.
    pub first: u32,
    pub second: u32,
    /// The packet that it makes.
    pub result: u32,
}

impl Operands {
    pub fn reading(first: u32) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn map(self, change: impl Fn(u32) -> u32) -> Self {
        Self { first: change(self.first), second: change(self.second), result: change(self.result) }
    }
}

/// One component's use of a closure, in the present cycle.
pub trait Site: Copy {
    /// The handle of the packet that the closure reads.
    fn first(self) -> u32;
    /// The handle of a join's second packet.
    fn second(self) -> u32;
    /// The handle for the packet that the closure makes.
    fn result(self) -> u32;
    /// One of the integers and rows that differ from use to use.
    fn value(self, place: usize) -> u64;
    /// The output that an `adaptive` is asked about or an event is of, or a machine's input.
    fn way(self) -> usize;
    /// The number of the component.
    fn component(self) -> u32;
}

/// The site of one call from outside the cycle.
#[derive(Clone, Copy, Debug)]
pub struct SingleSite {
    pub(super) component: ComponentId,
    pub(super) handles: Operands,
    pub(super) values: [u32; 3],
    pub(super) way: usize,
}

impl Site for SingleSite {
    #[inline]
    fn first(self) -> u32 {
        self.handles.first
    }

    #[inline]
    fn second(self) -> u32 {
        self.handles.second
    }

    #[inline]
    fn result(self) -> u32 {
        self.handles.result
    }

    #[inline]
    fn value(self, place: usize) -> u64 {
        self.values[place].into()
    }

    #[inline]
    fn way(self) -> usize {
        self.way
    }

    #[inline]
    fn component(self) -> u32 {
        self.component.0
    }
}

/// What a closure tells the engine.
#[derive(Clone, Copy, Debug)]
pub enum Reply {
    /// It has only had an effect.
    Nothing,
    /// 1 if a source has made a packet or a condition holds, and else 0. The optimiser would branch
    /// on a `bool` here.
    Yes(u32),
    /// The output that a switch has chosen.
    Way(u32),
}

impl Reply {
    /// Yes or no.
    #[inline(always)]
    pub fn yes_if(is_so: bool) -> Self {
        Self::Yes(is_so.into())
    }

    /// The output, or 1 for yes.
    #[inline(always)]
    pub fn number(self) -> u32 {
        match self {
            Self::Nothing => 0,
            Self::Yes(number) | Self::Way(number) => number,
        }
    }
}

/// What a closure's function can reach of the engine.
#[derive(Clone, Debug)]
pub struct Frame {
    pub(super) oracles: Oracles,
    pub(super) stepping: Stepping,
    /// Something looks at the signals of this cycle, between its evaluation and its update.
    pub(super) is_watched: bool,
}

impl Frame {
    pub(super) fn new(netlist: &'static Netlist) -> Self {
        let machines = netlist.components.iter().filter(|component| component.kind.is_machine());
        let most_outputs = machines.map(|machine| machine.outputs.len()).max().unwrap_or(0);
        Self {
            oracles: Oracles::new(netlist),
            stepping: Stepping::new(most_outputs),
            is_watched: true,
        }
    }

    /// The number of the present cycle.
    #[inline]
    pub fn cycle(&self) -> u64 {
        self.oracles.cycle
    }

    /// Like [`Site::value`], for a closure with many values or wide ones.
    #[inline(always)]
    pub fn spilled(&self, site: impl Site, place: usize) -> u64 {
        self.oracles.netlist.spilled[site.value(0) as usize + place]
    }

    /// The component's oracle.
    #[inline(always)]
    pub fn oracle(&mut self, component: u32) -> Oracle<'_> {
        self.oracles.of(ComponentId(component))
    }

    /// The output that a switch chose, if it is one of its `ways`.
    #[inline(always)]
    #[track_caller]
    pub fn checked(&self, switch: u32, way: usize, ways: u64) -> u32 {
        if way >= ways as usize {
            no_such_output(&self.oracles, ComponentId(switch), way, ways);
        }
        way as u32
    }
}

#[cold]
#[track_caller]
fn no_such_output(oracles: &Oracles, switch: ComponentId, chosen: usize, ways: u64) -> ! {
    let path = oracles.netlist.path(switch);
    let cycle = oracles.cycle;
    panic!("switch `{path}` chose output {chosen} in cycle {cycle}, but its outputs are 0..{ways}")
}
