//! The loop over closures that have no twin.
//!
//! The processor mispredicts the jump to each. So the next one's number is fetched before that jump,
//! and little else happens between two of them.

use std::ops::Range;

use super::{Caller, Choices, ClosureUse, Closures, Frame, InTable, Loop, Reply};
use crate::{
    engine::{Operands, banks::memory::Cells},
    netlist::ComponentId,
};

/// The uses of closures in one bank.
#[derive(Debug, Default)]
pub(in crate::engine::banks) struct CallTable {
    /// The first of each lane, by lane, and those that follow them.
    firsts: Vec<TableRow>,
    laters: Vec<TableRow>,
}

#[derive(Clone, Copy, Debug)]
struct TableRow {
    site: ClosureUse,
    lane: u8,
    /// The place in [`CallTable::laters`] of the next use in this lane, if it is one.
    next: u32,
}

impl TableRow {
    const END: Self = Self {
        site: ClosureUse {
            code: u32::MAX,
            component: ComponentId(0),
            cells: Operands { first: 0, second: 0, result: 0 },
            values: [0; 3],
        },
        lane: 0,
        next: u32::MAX,
    };
}

impl CallTable {
    /// The uses of one lane run in the order in which they are given.
    pub fn new(uses: &[(u8, ClosureUse)]) -> Self {
        let mut table = Self::default();
        for &(lane, site) in uses.iter().rev() {
            let place = usize::from(lane);
            table.firsts.resize(table.firsts.len().max(place + 1), TableRow::END);
            let mut entry = TableRow { site, lane, ..TableRow::END };
            if table.firsts[place].site.code != TableRow::END.site.code {
                entry.next = table.laters.len() as u32;
                table.laters.push(table.firsts[place]);
            }
            table.firsts[place] = entry;
        }
        table
    }
}

/// The uses in a bank that are still to run.
#[derive(Debug)]
pub struct Due<'a> {
    table: &'a CallTable,
    entry: &'a TableRow,
    /// The lanes after that of `entry`.
    lanes: u64,
    cells: &'a Cells<'a>,
    way: u32,
    yes: u64,
    ways: &'a mut Choices,
}

#[inline(always)]
fn next_lane<'a>(firsts: &'a [TableRow], lanes: &mut u64) -> &'a TableRow {
    let entry = firsts.get(lanes.trailing_zeros() as usize);
    *lanes &= lanes.wrapping_sub(1);
    entry.unwrap_or(&TableRow::END)
}

impl Due<'_> {
    /// The number of the next closure.
    #[inline(always)]
    pub fn code(&self) -> u32 {
        self.entry.site.code
    }

    /// Runs the next closure, and those after it while their numbers are among `codes`.
    #[inline(always)]
    pub fn run(&mut self, codes: Range<u32>, mut run: impl FnMut(u32, InTable<'_>) -> Reply) {
        let firsts = &*self.table.firsts;
        let laters = &*self.table.laters;
        let mut entry = self.entry;
        let mut code = self.code();
        let mut lanes = self.lanes;
        loop {
            let later = laters.get(entry.next as usize);
            let next = later.unwrap_or_else(|| next_lane(firsts, &mut lanes));
            let next_code = next.site.code;
            let site = InTable { entry: &entry.site, cells: self.cells, way: self.way };
            run(code, site).note(usize::from(entry.lane % 64), &mut self.yes, self.ways);
            entry = next;
            code = next_code;
            if !codes.contains(&code) {
                break;
            }
        }
        self.entry = entry;
        self.lanes = lanes;
    }
}

impl Caller<'_> {
    /// Has `run` go on with each lane's own closures, until none is due.
    #[inline(never)]
    pub fn each_use<M>(
        &mut self,
        model: &mut M,
        closures: &Closures,
        run: impl Fn(&mut M, &mut Due<'_>, &mut Frame),
    ) {
        let Loop::Mixed(banks) = &closures.0 else {
            unreachable!("the model has asked for `code`")
        };
        for (bank, table) in banks {
            bank.run(&mut self.words, |mut lanes| {
                let entry = next_lane(&table.firsts, &mut lanes);
                let ways = &mut self.ways[bank.ways as usize];
                let cells = &self.cells;
                let way = bank.way;
                let mut due = Due { table, entry, lanes, cells, way, yes: 0, ways };
                while due.code() != TableRow::END.site.code {
                    run(model, &mut due, self.frame);
                }
                due.yes
            });
        }
    }
}
