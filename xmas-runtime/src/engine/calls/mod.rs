//! How the engine calls the user's closures.
//!
//! For each closure the macro generates code that runs it at one [`Site`]. The plan lists those sites
//! as [`Closures`], and [`loops`], [`sources`] and [`table`] go through them. They are compiled in the user's
//! crate, so that the closures are inlined into them.

mod loops;
mod site;
mod sources;
mod table;

pub(super) use self::table::Table;
pub use self::{
    loops::{Answer, Call},
    site::{Frame, InTable, Site},
    table::Due,
};
use super::lanes::{Guard, Word};
use crate::netlist::{ComponentId, Netlist, Role};

/// The outputs that a bank of switches has chosen.
pub(super) type Ways = [i16; 64];

/// The column of ways that any call may use. The one before it is always 0.
pub(super) const SCRATCH: u32 = 1;

/// The first of the three cells in which [`Closures::alone`] finds its handles.
pub(super) const LOOSE: u32 = 64;

/// One use of a closure, with the cells that it works on: its first packet, second and result.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Use {
    pub code: u32,
    pub component: ComponentId,
    pub cells: [u32; 3],
    pub values: [u32; 3],
}

impl Use {
    fn loose(netlist: &Netlist, component: ComponentId, role: Role) -> Option<Self> {
        let closure = netlist.closure(netlist.component(component), role)?;
        Some(Self {
            code: closure.code,
            component,
            cells: [LOOSE, LOOSE + 1, LOOSE + 2],
            values: closure.values,
        })
    }
}

/// Closures to run, for one bank after another.
#[derive(Debug)]
pub struct Closures(pub(super) Banks);

#[derive(Debug)]
pub(super) enum Banks {
    /// All lanes have the closure with this number.
    Alike(u32, Vec<(Bank, Alike)>),
    Mixed(Vec<(Bank, Table)>),
    /// One machine, whose closure others have too.
    Machine(Use),
}

/// Which lanes of a bank run, and where their answers go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bank {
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
    pub columns: [u32; 3],
    /// Its lanes are neighbours whose first values count up.
    pub is_a_row: bool,
    pub values: [[u32; 64]; 3],
    pub components: [ComponentId; 64],
}

impl Closures {
    /// One closure in lane 0, which finds its handles at [`LOOSE`] and says yes in [`Word::WASTE`].
    pub(super) fn alone(netlist: &Netlist, component: ComponentId, role: Role) -> Option<Self> {
        let (site, when) =
            (Use::loose(netlist, component, role)?, Guard::both(1, Word::ONES, Word::ONES));
        let bank = Bank { when, answers: Word::WASTE, ways: SCRATCH, way: 0 };
        Some(Self(Banks::Mixed(vec![(bank, Table::new(&[(0, site)]))])))
    }

    /// The same for a machine whose closure has code of its own.
    pub(super) fn of_machine(netlist: &Netlist, machine: ComponentId) -> Option<Self> {
        Some(Self(Banks::Machine(Use::loose(netlist, machine, Role::Step)?)))
    }

    /// The closure of all lanes, if it has code of its own.
    #[inline(always)]
    pub fn code(&self) -> Option<u32> {
        match self.0 {
            Banks::Alike(code, _) | Banks::Machine(Use { code, .. }) => Some(code),
            Banks::Mixed(_) => None,
        }
    }

    /// Takes over the banks of `later`, if one loop can run both.
    pub(super) fn absorb(&mut self, later: &mut Self) -> bool {
        match (&mut self.0, &mut later.0) {
            (Banks::Alike(code, banks), Banks::Alike(same, more)) if code == same => {
                banks.append(more)
            }
            (Banks::Mixed(banks), Banks::Mixed(more)) => banks.append(more),
            _ => return false,
        }
        true
    }

    #[inline(always)]
    fn alike(&self) -> &[(Bank, Alike)] {
        match &self.0 {
            Banks::Alike(_, banks) => banks,
            _ => unreachable!("the model has asked for `code`"),
        }
    }
}
