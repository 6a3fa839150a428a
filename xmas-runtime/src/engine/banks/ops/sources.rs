//! A bank of sources, and the lines of packets that wait in open-loop ones.

use std::collections::VecDeque;

use super::Op;
use crate::{
    engine::{
        Model,
        banks::{
            lanes::{Lanes, Word},
            plan::Cell,
        },
        handles::Handles,
        oracle::Oracles,
        seam::{MOST_WAITING, saturated},
    },
    netlist::ComponentId,
};

#[derive(Debug)]
pub struct Sources {
    pub lanes: u64,
    pub irdy: Word,
    /// The lanes whose closure runs: all but those that a script plays.
    pub own: Word,
    /// The lanes whose offer is from an earlier cycle.
    pub old: Word,
    /// The `trdy` of their outputs.
    pub taken: Word,
    /// The answers of their closures. That is `irdy`, unless they are open-loop.
    pub made: Word,
    /// By lane: each source with the cell that it offers from, and the cell that it makes in.
    pub members: Box<[(ComponentId, Cell)]>,
    pub fresh: Box<[u32]>,
    pub backlog: Option<u32>,
    /// The steps that run their closures.
    pub asking: Vec<Op>,
}

/// What waits behind the offers of a bank.
#[derive(Clone, Debug)]
pub struct BacklogBank {
    /// For each lane, the handles, and the low bits of the cycles in which the packets were made.
    pub lines: [VecDeque<(u32, u32)>; 64],
    /// The same for the packets on offer.
    pub births: [u32; 64],
    /// The lanes with a line, and the length of all lines.
    filled: u64,
    pub total: usize,
}

impl Default for BacklogBank {
    fn default() -> Self {
        Self { lines: [const { VecDeque::new() }; 64], births: [0; 64], filled: 0, total: 0 }
    }
}

impl BacklogBank {
    pub fn push(&mut self, lane: usize, handle: u32, birth: u64) {
        self.lines[lane].push_back((handle, birth as u32));
        self.filled |= 1 << lane;
        self.total += 1;
    }
}

impl Sources {
    /// Has each free source offer its oldest packet, and puts the new ones at the back.
    #[inline(never)]
    pub fn line_up(
        &self,
        (words, cells): (&mut [u64], &mut [u32]),
        backlogs: &mut [BacklogBank],
        handles: &mut [Handles],
        model: &mut dyn Model,
        oracles: &Oracles,
    ) {
        let Some(backlog) = self.backlog.map(|backlog| &mut backlogs[backlog as usize]) else {
            return;
        };
        let made = words[self.made.index()] & self.lanes;
        let offers = words[self.irdy.index()];
        let busy = offers | backlog.filled;
        words[self.irdy.index()] = busy | made;
        for lane in Lanes(backlog.filled & !offers) {
            let Cell { pool, index } = self.members[lane].1;
            let line = &mut backlog.lines[lane];
            let spare = Some(cells[index as usize]).filter(|&handle| handle != 0);
            handles[pool as usize].give(spare.into_iter());
            (cells[index as usize], backlog.births[lane]) = line.pop_front().unwrap_or_default();
            backlog.filled ^= u64::from(line.is_empty()) << lane;
            backlog.total -= 1;
        }
        for lane in Lanes(made & !busy) {
            cells.swap(self.members[lane].1.index as usize, self.fresh[lane] as usize);
            backlog.births[lane] = oracles.cycle as u32;
        }
        for lane in Lanes(made & busy) {
            let pool = self.members[lane].1.pool as usize;
            let fresh = &mut cells[self.fresh[lane] as usize];
            backlog.push(lane, *fresh, oracles.cycle);
            if *fresh != 0 {
                *fresh = handles[pool].take(|| model.pool_mut(pool));
            }
        }
        if made & busy != 0
            && backlogs.iter().map(|backlog| backlog.total).sum::<usize>() > MOST_WAITING
        {
            self.overflow(backlogs, oracles);
        }
    }

    #[cold]
    fn overflow(&self, backlogs: &[BacklogBank], oracles: &Oracles) -> ! {
        let lines = &backlogs[self.backlog.unwrap_or(0) as usize].lines;
        let lane = Lanes(self.lanes).max_by_key(|&lane| lines[lane].len()).unwrap_or(0);
        saturated(oracles, self.members[lane].0, lines[lane].len())
    }

    /// Frees the handles of the packets that wait behind the offers.
    pub fn free_waiting(&self, backlogs: &[BacklogBank], handles: &mut [Handles]) {
        let Some(backlog) = self.backlog.map(|backlog| &backlogs[backlog as usize]) else {
            return;
        };
        for lane in Lanes(backlog.filled) {
            let waiting = backlog.lines[lane].iter().map(|&(handle, _)| handle);
            handles[self.members[lane].1.pool as usize].give(waiting.filter(|&handle| handle != 0));
        }
    }

    /// Empties every source. The caller frees their handles.
    pub fn clear(&self, words: &mut [u64], backlogs: &mut [BacklogBank]) {
        words[self.irdy.index()] = 0;
        words[self.old.index()] = 0;
        if let Some(backlog) = self.backlog.map(|backlog| &mut backlogs[backlog as usize]) {
            Lanes(std::mem::take(&mut backlog.filled)).for_each(|lane| backlog.lines[lane].clear());
            backlog.total = 0;
        }
    }
}
