//! Gives each component its position: a lane in a bank.
//!
//! Components that belong together share a lane, in different banks. They are a *tile* if their
//! paths have the same leading indices, as those of one router do. The others form *strands*: runs
//! such as merge, queue, function, switch. Whichever placement promises the fewest steps is taken.

use std::mem::take;

use hashbrown::HashMap;
use xmas_ir::description::Options;

use super::{Position, by_lane::ByLane, packets::PacketPlan, tiles::Families};
use crate::{
    engine::{
        banks::ops::MOST_SHIFTED,
        overrides::{Grouping, overrides},
    },
    netlist::{Component, ComponentId, Description, Kind},
};

/// Merges and switches with up to this many ways share banks, whatever their own number.
const MOST_MIXED_WAYS: usize = 8;

/// What all components of a bank have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Sort {
    kind: Kind,
    /// Its numbers of inputs and outputs, unless it mixes with others.
    ports: Option<(usize, usize)>,
    /// Without those that change none of its steps.
    options: Options,
    is_deep: bool,
    only_counts: bool,
}

impl Sort {
    fn of(netlist: &Description, packets: &PacketPlan, component: &Component) -> Self {
        let kind = if component.kind == Kind::Filter { Kind::Switch } else { component.kind };
        let mixes = matches!(kind, Kind::Switch | Kind::Merge { .. })
            && component.ways() <= MOST_MIXED_WAYS;
        Self {
            kind,
            ports: (!mixes).then_some((component.inputs.len(), component.outputs.len())),
            options: Options {
                patient: false,
                prefilled: false,
                asks_way: false,
                ..component.options
            },
            is_deep: component.depth > MOST_SHIFTED,
            only_counts: kind == Kind::Queue && packets.carries_tokens(netlist, component.output()),
        }
    }
}

/// Components of one sort and `class` share banks, in the order of their numbers.
#[derive(Clone, Copy)]
pub struct Rank {
    pub class: u32,
    pub number: u32,
}

pub struct Placement {
    /// For each component.
    pub positions: Vec<Position>,
    /// The components of each bank.
    pub banks: Vec<ByLane<ComponentId>>,
}

/// Any placement is correct. A good one makes whole banks meet lane for lane.
pub fn choose(netlist: &Description, packets: &PacketPlan) -> Placement {
    let sorts = netlist.components.iter().map(|component| Sort::of(netlist, packets, component));
    let sorts = Vec::from_iter(sorts);
    let families = Families::new(netlist);
    let mut tilings = Vec::from_iter(families.tilings().map(Some));
    match overrides().grouping {
        Some(Grouping::Tiles) if !tilings.is_empty() => {}
        Some(Grouping::Strands) => tilings = vec![None],
        _ => tilings.push(None),
    }
    let candidates = tilings.into_iter().map(|tiling| {
        let mut ranks =
            tiling.map_or_else(|| vec![None; sorts.len()], |tiling| families.ranks(tiling));
        add_strands(netlist, &sorts, &mut ranks);
        positions(&sorts, &ranks)
    });
    let positions = candidates.min_by_key(|positions| cost(netlist, positions));
    let positions = positions.expect("there is a candidate");
    let mut banks = vec![Vec::new(); bank_count(&positions)];
    for (id, position) in (0..).map(ComponentId).zip(&positions) {
        banks[position.bank as usize].push((position.lane, id));
    }
    Placement { positions, banks }
}

fn bank_count(positions: &[Position]) -> usize {
    positions.iter().map(|position| position.bank as usize + 1).max().unwrap_or(0)
}

fn positions(sorts: &[Sort], ranks: &[Option<Rank>]) -> Vec<Position> {
    let mut banks = HashMap::new();
    let positions = sorts.iter().zip(ranks.iter().flatten()).map(|(sort, rank)| {
        let next = banks.len() as u32;
        let bank = *banks.entry((sort, rank.class, rank.number / 64)).or_insert(next);
        Position { bank, lane: (rank.number % 64) as u8 }
    });
    positions.collect()
}

/// The two ways to wire the outputs of a bank of switches, and what each costs.
struct SwitchWiring {
    by_links: usize,
    by_table: usize,
}

/// Roughly the nanoseconds of a cycle: for each bank, and for each link between two.
fn cost(netlist: &Description, positions: &[Position]) -> usize {
    const BANK: usize = 20;
    const LOOSE_WIRE: usize = 5;
    let mut wires_by_link = HashMap::<_, usize>::new();
    let mut switches = HashMap::new();
    let mut cost = BANK * bank_count(positions);
    for (channel, link) in (0..).zip(&netlist.channels) {
        let from = positions[link.initiator.index()];
        let to = positions[link.target.index()];
        let initiator = netlist.component(link.initiator);
        let port = channel - initiator.outputs.start;
        let distance = to.lane.wrapping_sub(from.lane) % 64;
        let wires = wires_by_link
            .entry((from.bank, port, to.bank, link.target_port, distance))
            .or_default();
        *wires += 1;
        // A lane that waits for another of its own bank takes a step of its own.
        let is_serial = from.bank == to.bank && !initiator.kind.is_resource();
        let own = if is_serial {
            BANK
        } else if distance == 0 {
            usize::from(*wires == 1)
        } else {
            LOOSE_WIRE * usize::from(*wires <= 4)
        };
        if initiator.kind == Kind::Switch && !is_serial {
            let wiring =
                switches.entry(from.bank).or_insert(SwitchWiring { by_links: 0, by_table: BANK });
            wiring.by_links += own;
            wiring.by_table += LOOSE_WIRE * usize::from(port == 0);
        } else {
            cost += own;
        }
    }
    cost + switches.values().map(|wiring| wiring.by_links.min(wiring.by_table)).sum::<usize>()
}

/// The one component between a fork and a join's second input. It sits beside the other branch.
fn side_of(netlist: &Description, fork: ComponentId) -> Option<ComponentId> {
    let fork = Some(netlist.component(fork)).filter(|component| component.kind == Kind::Fork)?;
    fork.outputs().map(|leg| netlist.link(leg).target).find(|&id| {
        let side = netlist.component(id);
        [side.inputs.len(), side.outputs.len()] == [1, 1]
            && matches!(netlist.target(side.output()).kind, Kind::Join { .. })
            && netlist.link(side.output()).target_port == 1
    })
}

/// Gives ranks to the components without one. Like strands become neighbours.
fn add_strands(netlist: &Description, sorts: &[Sort], ranks: &mut [Option<Rank>]) {
    let mut is_free: Vec<_> = ranks.iter().map(Option::is_none).collect();
    let free: Vec<_> =
        netlist.all_components().map(|(id, _)| id).filter(|id| is_free[id.index()]).collect();
    let mut sides = HashMap::new();
    for &fork in &free {
        let side = side_of(netlist, fork).filter(|side| take(&mut is_free[side.index()]));
        sides.extend(side.map(|side| (fork, side)));
    }
    let next = |id: ComponentId| {
        let component = netlist.component(id);
        let passes_on = component.outputs.len() == 1 || component.kind == Kind::Fork;
        let links = component.outputs().filter(|_| passes_on).map(|channel| netlist.link(channel));
        let link = links.filter(|link| sides.get(&id) != Some(&link.target)).last()?;
        let is_merge = matches!(netlist.component(link.target).kind, Kind::Merge { .. });
        (link.target_port == 0 && !is_merge).then_some(link.target)
    };
    let mut follows = vec![false; sorts.len()];
    free.iter().filter_map(|&id| next(id)).for_each(|id| follows[id.index()] = true);

    let mut strands = Vec::<Vec<ComponentId>>::new();
    // What is left after the runs that have a beginning lies on loops.
    for &first in free.iter().filter(|id| !follows[id.index()]).chain(&free) {
        let mut at = Some(first);
        let mut has_queue = false;
        while let Some(id) = at.filter(|id| take(&mut is_free[id.index()])) {
            let is_queue = sorts[id.index()].kind == Kind::Queue;
            match strands.last_mut() {
                Some(strand) if id != first && !(is_queue && has_queue) => strand.push(id),
                _ => strands.push(vec![id]),
            }
            at = next(id);
            has_queue = has_queue || is_queue;
        }
    }
    for strand in &mut strands {
        strand.extend(Vec::from_iter(strand.iter().filter_map(|id| sides.get(id).copied())));
    }
    strands.sort_by_cached_key(|strand| {
        Vec::from_iter(strand.iter().rev().map(|id| sorts[id.index()]))
    });

    let first_class = ranks.iter().flatten().map(|rank| rank.class + 1).max().unwrap_or(0);
    let mut seen = HashMap::new();
    for (number, strand) in (0..).zip(strands) {
        seen.clear();
        for id in strand {
            let class = seen.entry(sorts[id.index()]).or_insert(first_class);
            ranks[id.index()] = Some(Rank { class: *class, number });
            *class += 1;
        }
    }
}
