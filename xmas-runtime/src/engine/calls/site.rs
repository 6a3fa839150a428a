//! What the code around a closure can reach: its own site, and a little of the engine.

use super::{Alike, Use};
use crate::{
    engine::{
        memory::Cells,
        oracle::{Oracle, Oracles},
        step::Desk,
    },
    netlist::ComponentId,
};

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

/// A site in a loop over one closure.
#[derive(Clone, Copy, Debug)]
pub struct InColumns<'a> {
    alike: &'a Alike,
    columns: [&'a [u32; 64]; 3],
    way: u32,
    lane: usize,
    first_value: u64,
}

impl<'a> InColumns<'a> {
    #[inline(always)]
    pub(super) fn new(alike: &'a Alike, cells: &'a Cells<'_>, way: u32) -> Self {
        let [first, second, result] = alike.columns;
        let columns = [cells.run(first), cells.run(second), cells.run(result)];
        Self { alike, columns, way, lane: 0, first_value: 0 }
    }

    #[inline(always)]
    pub(super) fn at(self, lane: usize) -> Self {
        Self { lane, first_value: self.alike.values[0][lane].into(), ..self }
    }

    /// The site `count` lanes on, in a row whose first values count up.
    #[inline(always)]
    pub(super) fn plus(self, count: usize) -> Self {
        Self { lane: self.lane + count, first_value: self.first_value + count as u64, ..self }
    }
}

/// A site in a loop over different closures.
#[derive(Clone, Copy, Debug)]
pub struct InTable<'a> {
    pub(super) entry: &'a Use,
    pub(super) cells: &'a Cells<'a>,
    pub(super) way: u32,
}

macro_rules! sites {
    ($($ty:ident: |$it:ident, $place:ident| $handle:expr, $value:expr, $component:expr;)*) => {$(
        impl $ty<'_> {
            #[inline(always)]
            fn handle(self, $place: usize) -> u32 {
                let $it = self;
                $handle
            }
        }

        impl Site for $ty<'_> {
            #[inline(always)]
            fn first(self) -> u32 {
                self.handle(0)
            }

            #[inline(always)]
            fn second(self) -> u32 {
                self.handle(1)
            }

            #[inline(always)]
            fn result(self) -> u32 {
                self.handle(2)
            }

            #[inline(always)]
            fn value(self, $place: usize) -> u64 {
                let $it = self;
                $value.into()
            }

            #[inline(always)]
            fn way(self) -> usize {
                self.way as usize
            }

            #[inline(always)]
            fn component(self) -> u32 {
                let $it = self;
                $component.0
            }
        }
    )*};
}

sites! {
    InColumns: |it, place| it.columns[place][it.lane],
        if place == 0 { it.first_value } else { it.alike.values[place][it.lane].into() },
        it.alike.components[it.lane];
    InTable: |it, place| it.cells.get(it.entry.cells[place]), it.entry.values[place], it.entry.component;
}

/// What a closure's function can reach of the engine.
#[derive(Debug)]
pub struct Frame<'a> {
    pub(in crate::engine) oracles: &'a mut Oracles,
    pub(in crate::engine) desk: &'a mut Desk,
}

impl Frame<'_> {
    /// Like [`Site::value`], for a closure with many values or wide ones.
    #[inline(always)]
    pub fn spilled(&self, site: impl Site, place: usize) -> u64 {
        self.oracles.netlist.spilled[site.value(0) as usize + place]
    }

    /// The component's oracle.
    #[inline(always)]
    pub fn oracle(&mut self, site: impl Site) -> Oracle<'_> {
        self.oracles.of(ComponentId(site.component()))
    }

    /// The output that a switch chose, if it is one of its `ways`.
    #[inline(always)]
    #[track_caller]
    pub fn checked(&self, switch: u32, way: usize, ways: u64) -> u32 {
        if way >= ways as usize {
            no_such_output(self.oracles, ComponentId(switch), way, ways);
        }
        way as u32
    }
}

#[cold]
#[track_caller]
fn no_such_output(oracles: &Oracles, switch: ComponentId, chosen: usize, ways: u64) -> ! {
    let (path, cycle) = (oracles.netlist.path(switch), oracles.cycle);
    panic!("switch `{path}` chose output {chosen} in cycle {cycle}, but its outputs are 0..{ways}")
}
