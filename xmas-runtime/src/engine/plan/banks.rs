//! Gives each component its seat: a lane in a bank.
//!
//! Components that belong together share a lane, in different banks. They are a *tile* if their
//! paths have the same leading indices, as those of one router do. The others form *strands*: runs
//! such as merge, queue, function, switch. Whichever seating promises the fewest steps is taken.

use std::{env, mem::take};

use hashbrown::HashMap;

use super::{ByLane, Place, packets::Packets, tiles::Families};
use crate::{
    engine::ops::MOST_SHIFTED,
    netlist::{Component, ComponentId, Kind, Netlist},
};

/// Merges and switches with up to this many ways share banks, whatever their own number.
const MOST_MIXED_WAYS: usize = 8;

/// What all components of a bank have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Sort {
    kind: Kind,
    ways: [usize; 2],
    traits: [bool; 7],
}

impl Sort {
    fn of(netlist: &Netlist, packets: &Packets, component: &Component) -> Self {
        let kind = if component.kind == Kind::Filter { Kind::Switch } else { component.kind };
        let ways = component.inputs.len().max(component.outputs.len());
        let mixes = matches!(kind, Kind::Switch | Kind::Merge { .. }) && ways <= MOST_MIXED_WAYS;
        let counts = kind == Kind::Queue && packets.carries_tokens(netlist, component.output());
        let options = component.options;
        let is_deep = component.depth > MOST_SHIFTED;
        let traits = [
            options.trivial,
            options.delayed,
            options.backlog,
            options.bypass,
            options.weighted,
            is_deep,
            counts,
        ];
        let ways = if mixes { [0; 2] } else { [component.inputs.len(), component.outputs.len()] };
        Self { kind, ways, traits }
    }
}

/// Components of one sort and `class` share banks, in the order of their numbers.
#[derive(Clone, Copy)]
pub struct Ticket {
    pub class: u32,
    pub number: u32,
}

/// The seat of each component.
pub fn seats(netlist: &Netlist, packets: &Packets) -> Vec<Place> {
    let sorts: Vec<_> =
        netlist.components.iter().map(|it| Sort::of(netlist, packets, it)).collect();
    let families = Families::new(netlist);
    let mut tilings: Vec<_> = families.tilings().map(Some).collect();
    // Tests hold both ways of seating against the reference.
    match env::var("XMAS_SEATING").as_deref() {
        Ok("tiles") if !tilings.is_empty() => {}
        Ok("strands") => tilings = vec![None],
        _ => tilings.push(None),
    }
    let seatings = tilings.into_iter().map(|tiling| {
        let mut tickets = tiling.map_or_else(|| vec![None; sorts.len()], |it| families.tickets(it));
        add_strands(netlist, &sorts, &mut tickets);
        seat(&sorts, &tickets)
    });
    seatings.min_by_key(|seats| cost(netlist, seats)).expect("there is a seating")
}

/// The components of each bank.
pub fn members(seats: &[Place]) -> Vec<ByLane<ComponentId>> {
    let mut banks =
        vec![Vec::new(); seats.iter().map(|it| it.bank as usize + 1).max().unwrap_or(0)];
    for (id, seat) in (0..).map(ComponentId).zip(seats) {
        banks[seat.bank as usize].push((seat.lane, id));
    }
    banks
}

fn seat(sorts: &[Sort], tickets: &[Option<Ticket>]) -> Vec<Place> {
    let mut banks = HashMap::new();
    let seats = sorts.iter().zip(tickets.iter().flatten()).map(|(sort, ticket)| {
        let next = banks.len() as u32;
        let bank = *banks.entry((sort, ticket.class, ticket.number / 64)).or_insert(next);
        Place { bank, lane: (ticket.number % 64) as u8 }
    });
    seats.collect()
}

/// Roughly the nanoseconds of a cycle: for each bank, and for each link between two.
fn cost(netlist: &Netlist, seats: &[Place]) -> usize {
    const BANK: usize = 20;
    const LOOSE_WIRE: usize = 5;
    let (mut links, mut cost) = (HashMap::<_, usize>::new(), 0);
    // For each bank of switches, the cost of its links, and of one table in their place.
    let mut switches = HashMap::<_, [usize; 2]>::new();
    for (id, link) in (0..).zip(&netlist.channels) {
        let (from, to) = (seats[link.initiator.index()], seats[link.target.index()]);
        let initiator = netlist.component(link.initiator);
        let (port, distance) = (id - initiator.outputs.start, to.lane.wrapping_sub(from.lane) % 64);
        let wires =
            links.entry((from.bank, port, to.bank, link.target_port, distance)).or_default();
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
            let [links, table] = switches.entry(from.bank).or_insert([0, BANK]);
            (*links, *table) = (*links + own, *table + LOOSE_WIRE * usize::from(port == 0));
        } else {
            cost += own;
        }
    }
    cost += switches.values().map(|&[links, table]| links.min(table)).sum::<usize>();
    cost + BANK * seats.iter().map(|it| it.bank as usize + 1).max().unwrap_or(0)
}

/// The one component between a fork and a join's second input. It sits beside the other branch.
fn side_of(netlist: &Netlist, fork: ComponentId) -> Option<ComponentId> {
    let fork = Some(netlist.component(fork)).filter(|it| it.kind == Kind::Fork)?;
    fork.outputs().map(|leg| netlist.link(leg).target).find(|&id| {
        let side = netlist.component(id);
        [side.inputs.len(), side.outputs.len()] == [1, 1]
            && matches!(netlist.target(side.output()).kind, Kind::Join { .. })
            && netlist.link(side.output()).target_port == 1
    })
}

/// Gives tickets to the components without one. Like strands become neighbours.
fn add_strands(netlist: &Netlist, sorts: &[Sort], tickets: &mut [Option<Ticket>]) {
    let mut is_free: Vec<_> = tickets.iter().map(Option::is_none).collect();
    let free: Vec<_> =
        netlist.all_components().map(|it| it.0).filter(|id| is_free[id.index()]).collect();
    let mut sides = HashMap::new();
    for &fork in &free {
        let side = side_of(netlist, fork).filter(|side| take(&mut is_free[side.index()]));
        sides.extend(side.map(|side| (fork, side)));
    }
    let next = |id: ComponentId| {
        let component = netlist.component(id);
        let passes_on = component.outputs.len() == 1 || component.kind == Kind::Fork;
        let links = component.outputs().filter(|_| passes_on).map(|it| netlist.link(it));
        let link = links.filter(|link| sides.get(&id) != Some(&link.target)).last()?;
        let is_merge = matches!(netlist.component(link.target).kind, Kind::Merge { .. });
        (link.target_port == 0 && !is_merge).then_some(link.target)
    };
    let mut follows = vec![false; sorts.len()];
    free.iter().filter_map(|&id| next(id)).for_each(|id| follows[id.index()] = true);

    let mut strands = Vec::<Vec<ComponentId>>::new();
    // What is left after the runs that have a beginning lies on loops.
    for &first in free.iter().filter(|id| !follows[id.index()]).chain(&free) {
        let (mut at, mut has_queue) = (Some(first), false);
        while let Some(id) = at.filter(|id| take(&mut is_free[id.index()])) {
            let is_queue = sorts[id.index()].kind == Kind::Queue;
            match strands.last_mut() {
                Some(strand) if id != first && !(is_queue && has_queue) => strand.push(id),
                _ => strands.push(vec![id]),
            }
            (at, has_queue) = (next(id), has_queue || is_queue);
        }
    }
    for strand in &mut strands {
        strand.extend(Vec::from_iter(strand.iter().filter_map(|id| sides.get(id).copied())));
    }
    strands.sort_by_cached_key(|strand| {
        Vec::from_iter(strand.iter().rev().map(|id| sorts[id.index()]))
    });

    let first_class = tickets.iter().flatten().map(|it| it.class + 1).max().unwrap_or(0);
    let mut seen = HashMap::new();
    for (number, strand) in (0..).zip(strands) {
        seen.clear();
        for id in strand {
            let class = seen.entry(sorts[id.index()]).or_insert(first_class);
            tickets[id.index()] = Some(Ticket { class: *class, number });
            *class += 1;
        }
    }
}
