//! Takes out of the tables what whole worms never do.
//!
//! The tables let every packet meet every state. But a switch that holds a worm's way meets only the
//! rest of that worm, and one that holds none meets only a packet that can come *first*: one that is
//! not always the sequel of an open packet on its channel.

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::{
    persistence::Persistence,
    tables::{Mark, Move, Place, Tables, equal_range},
    worms::{Rival, Worms},
};
use crate::netlist::{Component, ComponentId};

/// Returns whether it has changed `tables`.
pub fn refine(tables: &mut Tables, worms: &Worms, persistence: &Persistence) -> bool {
    let netlist = tables.netlist;
    let follows_worms = |&(id, it): &(ComponentId, &Component)| {
        let &[input] = netlist.inputs(it) else { return false };
        let steers =
            !it.kind.is_resource() && !it.kind.is_machine() && tables.states[id.index()] > 1;
        steers
            && worms.are_whole(input)
            && persistence.is_steady(input)
            && tables.net.on(input).iter().any(|&it| worms.is_open[it as usize])
    };
    let followers = Vec::from_iter(netlist.all_components().filter(follows_worms).map(|it| it.0));
    if followers.is_empty() {
        return false;
    }
    let is_first = first_places(tables, worms);
    let mut pairs =
        Vec::from_iter(worms.pairs.iter().filter_map(|&(place, sequel)| Some((place, sequel?.0))));
    pairs.sort_unstable();
    for id in followers {
        let moves = &mut tables.net.moves[id.index()];
        let input = netlist.inputs(netlist.component(id))[0];
        let firsts = Vec::from_iter(
            tables.net.places[input.index()].iter().copied().filter(|&it| is_first[it as usize]),
        );
        // A state, and the open packet that has led to it.
        let mut open = vec![(0, None)];
        let mut seen = HashSet::new();
        let mut meet = HashSet::new();
        while let Some((state, before)) = open.pop() {
            let sequels = before.map(|place| {
                Vec::from_iter(equal_range(&pairs, place, |it| it.0).iter().map(|it| it.1))
            });
            for &place in sequels.as_ref().unwrap_or(&firsts) {
                meet.insert((place, state));
                let own = equal_range(moves, (place, state), |it| (it.takes[0], it.from))
                    .iter()
                    .filter(|it| it.has_effect());
                open.extend(
                    own.map(|it| (it.to, worms.is_open[place as usize].then_some(place)))
                        .filter(|&it| seen.insert(it)),
                );
            }
        }
        for it in moves.iter_mut().filter(|it| !meet.contains(&(it.takes[0], it.from))) {
            it.to = it.from;
            it.gives = SmallVec::new();
            it.mark = Mark::Never;
        }
    }
    let held = tables.held.iter().flatten().copied();
    let made = tables
        .net
        .moves
        .iter()
        .flatten()
        .filter(|it| it.takes.is_empty())
        .flat_map(|it| it.gives.clone());
    let is_reached = spread(tables, held.chain(made), |_| true);
    let is_reached = |place: &Place| is_reached[*place as usize];
    tables.net.places.iter_mut().for_each(|places| places.retain(is_reached));
    tables
        .net
        .moves
        .iter_mut()
        .for_each(|moves| moves.retain(|it| it.takes.iter().all(is_reached)));
    true
}

/// For each place, whether it is one of `start`, or is made from one by components that it `passes`.
fn spread(
    tables: &Tables,
    start: impl Iterator<Item = Place>,
    passes: impl Fn(&Component) -> bool,
) -> Vec<bool> {
    let mut open = Vec::from_iter(start);
    let mut is_found = vec![false; tables.net.channels.len()];
    while let Some(place) = open.pop() {
        if !std::mem::replace(&mut is_found[place as usize], true)
            && passes(tables.netlist.target(tables.net.channel(place)))
        {
            open.extend(tables.moves_for(place).flat_map(|it| &it.gives));
        }
    }
    is_found
}

fn first_places(tables: &Tables, worms: &Worms) -> Vec<bool> {
    let netlist = tables.netlist;
    let net = &tables.net;
    let mut firsts = tables.held.concat();
    let is_open = |place: Place| worms.is_open[place as usize];
    let goes_on = |it: &Move| matches!(it.gives[..], [only] if is_open(only) && !worms.pairs.contains(&(only, None)));
    for (id, origin) in
        netlist.all_components().filter(|(_, it)| it.kind.is_source() || it.kind.is_machine())
    {
        let (pending, moves) = net.pending_and_others(id);
        firsts.extend(
            (0..pending.len())
                .filter(|&at| at == 0 || !goes_on(&pending[at - 1]))
                .map(|at| pending[at].gives[0]),
        );
        // The states between worms. A source's silence changes nothing about that.
        let is_silence = |it: &Move| origin.kind.is_source() && it.gives.is_empty();
        let mut open = Vec::from_iter(
            moves
                .iter()
                .filter(|it| it.has_effect() && !is_silence(it) && !goes_on(it))
                .map(|it| it.to)
                .chain([0]),
        );
        let mut between = HashSet::new();
        while let Some(state) = open.pop() {
            if between.insert(state) && origin.kind.is_source() {
                open.extend(
                    equal_range(moves, state, |it| it.from)
                        .iter()
                        .filter(|it| is_silence(it))
                        .map(|it| it.to),
                );
            }
        }
        firsts
            .extend(moves.iter().filter(|it| between.contains(&it.from)).flat_map(|it| &it.gives));
    }
    // A sequel comes first wherever the packet before it has not gone, or is no longer followed.
    for (place, (sequel, rival)) in
        worms.pairs.iter().filter_map(|&(place, sequel)| Some((place, sequel?)))
    {
        let target = netlist.target(net.channel(place));
        let nexts = Vec::from_iter(tables.moves_for(sequel));
        let is_lost = rival != Rival::None && target.state.is_some();
        for it in tables.moves_for(place).filter(|it| it.has_effect() && !target.kind.is_machine())
        {
            let nexts = nexts.iter().filter(|next| is_lost || next.from == it.to);
            let is_led = |next: Place| {
                it.gives.iter().any(|&it| net.channel(it) == net.channel(next) && is_open(it))
            };
            firsts.extend(nexts.flat_map(|it| &it.gives).filter(|&&it| is_lost || !is_led(it)));
        }
    }
    spread(tables, firsts.into_iter(), |it| !it.kind.is_machine())
}
