//! How the engine calls the user's closures.
//!
//! For each closure the macro generates code that runs it at one [`Site`]. The plan lists those sites
//! as [`Closures`], and [`loops`], [`machines`], [`sources`] and [`table`] go through them. They are
//! compiled in the user's crate, so that the closures are inlined into them.

mod loops;
mod machines;
mod sites;
mod sources;
mod table;

pub use self::{loops::Caller, sites::InTable, table::Due};
pub(super) use self::{
    machines::{Controller, MachinePort, Phase, Steps},
    table::CallTable,
};
use super::lanes::{Guard, Word};
use crate::{
    engine::site::{Frame, Operands, Reply, Site},
    netlist::{ComponentId, Description, Role},
};

/// The outputs that a bank of switches has chosen.
pub(super) type Choices = [i16; 64];

/// The column of ways that any call may use. The one before it is always 0.
pub(super) const SCRATCH: u32 = 1;

/// The first of the three cells in which [`Closures::alone`] finds its handles.
pub(super) const LOOSE: u32 = 64;

/// One use of a closure, with the cells that it works on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ClosureUse {
    pub code: u32,
    pub component: ComponentId,
    pub cells: Operands,
    pub values: [u32; 3],
}

impl ClosureUse {
    /// It finds its handles at [`LOOSE`].
    pub fn new(netlist: &Description, component: ComponentId, role: Role) -> Option<Self> {
        let closure = netlist.closure(netlist.component(component), role)?;
        Some(Self {
            code: closure.code,
            component,
            cells: Operands { first: LOOSE, second: LOOSE + 1, result: LOOSE + 2 },
            values: closure.values,
        })
    }
}

/// Closures to run, for one bank after another.
#[derive(Debug)]
pub struct Closures(pub(super) Loop);

#[derive(Debug)]
pub(super) enum Loop {
    /// All lanes have the closure with this number.
    Alike(u32, Vec<(Asking, Alike)>),
    Mixed(Vec<(Asking, CallTable)>),
    Steps(Box<Steps>),
}

/// Which lanes of a bank run, and where their answers go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Asking {
    pub when: Guard,
    /// The word for the Booleans, and the column for the outputs that switches choose.
    pub answers: Word,
    pub ways: u32,
    /// The output that the closures are asked or told about.
    pub way: u32,
}

/// The uses of one closure whose cells lie in columns.
#[derive(Debug)]
pub(super) struct Alike {
    pub columns: Operands,
    /// Its lanes are neighbours whose first values count up.
    pub is_a_row: bool,
    pub values: [[u32; 64]; 3],
    pub components: [ComponentId; 64],
    /// For an `adaptive`'s closure, how many outputs it is asked about. Their answers are a row of words.
    pub asked: usize,
    /// For an `update` that is told its way, the `irdy` of each output. The last that offers is taken.
    pub outputs: Box<[Word]>,
}

impl Closures {
    /// One closure in lane 0, which finds its handles at [`LOOSE`] and says yes in [`Word::WASTE`].
    pub(super) fn alone(
        netlist: &Description,
        component: ComponentId,
        role: Role,
        way: u32,
    ) -> Option<Self> {
        let site = ClosureUse::new(netlist, component, role)?;
        let when = Guard::both(1, Word::ONES, Word::ONES);
        let bank = Asking { when, answers: Word::WASTE, ways: SCRATCH, way };
        Some(Self(Loop::Mixed(vec![(bank, CallTable::new(&[(0, site)]))])))
    }

    /// The closure of all lanes, if it has code of its own.
    #[inline(always)]
    pub fn code(&self) -> Option<u32> {
        match &self.0 {
            Loop::Alike(code, _) => Some(*code),
            Loop::Steps(steps) => Some(steps.code),
            Loop::Mixed(_) => None,
        }
    }

    /// Takes over the banks of `later`, if one loop can run both.
    pub(super) fn absorb(&mut self, later: &mut Self) -> bool {
        match (&mut self.0, &mut later.0) {
            (Loop::Alike(code, banks), Loop::Alike(same, more)) if code == same => {
                banks.append(more)
            }
            (Loop::Mixed(banks), Loop::Mixed(more)) => banks.append(more),
            _ => return false,
        }
        true
    }

    #[inline(always)]
    fn alike(&self) -> &[(Asking, Alike)] {
        match &self.0 {
            Loop::Alike(_, banks) => banks,
            _ => unreachable!("the model has asked for `code`"),
        }
    }
}
