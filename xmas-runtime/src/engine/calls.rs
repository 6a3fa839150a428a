//! How the engine calls the user's closures.
//!
//! For each closure the macro generates code that runs it at one [`Site`]. The loops here are
//! compiled in the user's crate, so that this code is inlined into them.

use super::{
    lanes::Lanes,
    oracle::{Oracle, Oracles},
    step::Desk,
};
use crate::netlist::{ComponentId, Netlist, Role};

/// What the closures of a bank have answered: an output's number, or 1 for yes.
pub(super) type Answers = [i16; 64];

/// The column of answers that any call may use. The one before it is always 0.
pub(super) const SCRATCH: u32 = 1;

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

/// One use of a closure, with the cells that it works on: its first packet, second and result.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Use {
    pub code: u32,
    pub component: ComponentId,
    pub cells: [u32; 3],
    pub values: [u32; 3],
}

/// The closures of a bank.
#[derive(Debug)]
pub(super) enum Sites {
    Alike(Box<Alike>),
    /// Lane `n` runs use `n`. With each comes the place of the next one to run, or 0.
    Mixed(Box<[(Use, u32)]>),
}

impl Sites {
    /// One closure in lane 0, which finds its handles in the first three cells that it is given.
    pub fn alone(netlist: &Netlist, component: ComponentId, role: Role) -> Option<Self> {
        let closure = netlist.closure(netlist.component(component), role)?;
        let site = Use { code: closure.code, component, cells: [0, 1, 2], values: closure.values };
        Some(Self::Mixed([(site, 0)].into()))
    }
}

/// The uses of one closure whose cells lie in columns.
#[derive(Debug)]
pub(super) struct Alike {
    pub code: u32,
    pub columns: [u32; 3],
    pub components: [ComponentId; 64],
    pub values: [[u32; 64]; 3],
}

/// A site in a loop over one closure.
#[derive(Clone, Copy, Debug)]
pub struct InColumns<'a> {
    alike: &'a Alike,
    columns: [&'a [u32; 64]; 3],
    way: u32,
    lane: usize,
}

/// A site in a loop over different closures.
#[derive(Clone, Copy, Debug)]
pub struct InTable<'a> {
    entry: &'a Use,
    cells: &'a [u32],
    way: u32,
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
    InColumns: |it, place| it.columns[place][it.lane], it.alike.values[place][it.lane], it.alike.components[it.lane];
    InTable: |it, place| it.cells[it.entry.cells[place] as usize], it.entry.values[place], it.entry.component;
}

/// What a closure's function can reach of the engine.
#[derive(Debug)]
pub struct Frame<'a> {
    pub(super) oracles: &'a mut Oracles,
    pub(super) desk: &'a mut Desk,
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

/// A request to run the closures of some lanes.
#[derive(Debug)]
pub struct Call<'a> {
    pub(super) lanes: u64,
    pub(super) sites: &'a Sites,
    pub(super) way: u32,
    pub(super) cells: &'a [u32],
    pub(super) answers: &'a mut Answers,
    pub(super) oracles: &'a mut Oracles,
    pub(super) desk: &'a mut Desk,
}

impl Call<'_> {
    /// The closure of all lanes, if it has a loop of its own.
    #[inline(always)]
    pub fn code(&self) -> Option<u32> {
        match self.sites {
            Sites::Alike(alike) => Some(alike.code),
            Sites::Mixed(_) => None,
        }
    }

    /// Runs the closure of all lanes, which has the number `CODE`.
    #[inline(never)]
    pub fn each_lane<const CODE: u32, M>(
        &mut self,
        model: &mut M,
        run: impl Fn(&mut M, InColumns<'_>, &mut Frame<'_>) -> u32,
    ) {
        let Sites::Alike(alike) = self.sites else {
            unreachable!("the model has asked for `code`")
        };
        // This also keeps the optimiser from merging the copies of a loop.
        assert!(alike.code == CODE);
        let column = |which: usize| {
            let column = self.cells.get(alike.columns[which] as usize..);
            column.and_then(<[u32]>::first_chunk).unwrap_or(&[0; 64])
        };
        let (alike, columns, way) = (&**alike, [column(0), column(1), column(2)], self.way);
        let (answers, mut frame) =
            (&mut *self.answers, Frame { oracles: self.oracles, desk: self.desk });
        for lane in Lanes(self.lanes) {
            answers[lane] = run(model, InColumns { alike, columns, way, lane }, &mut frame) as i16;
        }
    }

    /// Runs each lane's own closures, by their numbers.
    #[inline(never)]
    pub fn each_use<M>(
        &mut self,
        model: &mut M,
        run: impl Fn(&mut M, u32, InTable<'_>, &mut Frame<'_>) -> u32,
    ) {
        let Sites::Mixed(uses) = self.sites else { unreachable!("the model has asked for `code`") };
        let (uses, cells, way) = (&**uses, self.cells, self.way);
        let (answers, mut frame) =
            (&mut *self.answers, Frame { oracles: self.oracles, desk: self.desk });
        // Each jump is mispredicted, so the next closure's number is fetched before it.
        let mut lanes = Lanes(self.lanes);
        let fetch = |lane: usize, place: usize| uses.get(place).map(|it| (lane, it, it.0.code));
        let mut coming = lanes.next().and_then(|lane| fetch(lane, lane));
        while let Some((lane, (entry, next), code)) = coming {
            coming = match *next {
                0 => lanes.next().and_then(|lane| fetch(lane, lane)),
                next => fetch(lane, next as usize),
            };
            answers[lane % 64] = run(model, code, InTable { entry, cells, way }, &mut frame) as i16;
        }
    }
}
