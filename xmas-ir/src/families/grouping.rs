//! Sorts the components into families, and finds what their outputs lead to.

use std::collections::HashMap;

use super::{Exit, Family, FamilyId, Form, Inlet, PORT_BITS, Seat, readiness::passive_port};
use crate::description::{Component, ComponentId, Description};

/// The labels without their indices, as numbers: `buffer[0]` and `buffer[1]` have one *stem*.
fn stems(network: &Description) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let stem = |label: &String| {
        let pieces = label.split('[').map(|piece| piece.split_once(']').map_or(piece, |it| it.1));
        let next = numbers.len();
        *numbers.entry(String::from_iter(pieces)).or_insert(next)
    };
    network.labels.iter().map(stem).collect()
}

/// For each scope a number, which is the same for those whose paths differ only in indices.
fn scope_classes(network: &Description, stems: &[usize]) -> Vec<usize> {
    let mut numbers = HashMap::new();
    let mut classes = vec![0];
    for scope in &network.scopes[1..] {
        let key = (classes[scope.parent.index()], stems[scope.label as usize]);
        let next = numbers.len() + 1;
        classes.push(*numbers.entry(key).or_insert(next));
    }
    classes
}

/// Whether the same code can serve both.
fn are_alike(network: &Description, a: &Component, b: &Component) -> bool {
    let pool = |channel| network.link(channel).pool;
    let code = |place: u32| network.closures[place as usize].code;
    a.kind == b.kind
        && a.options == b.options
        && a.inputs.len() == b.inputs.len()
        && a.outputs.len() == b.outputs.len()
        && a.closures.clone().map(code).eq(b.closures.clone().map(code))
        && (a.is_an_end() || pool(a.output()) == pool(b.output()))
        && network
            .inputs(a)
            .iter()
            .zip(network.inputs(b))
            .take(2)
            .all(|(&a, &b)| pool(a) == pool(b))
}

/// The passive holder of a join, with the join's port.
fn passive_holder(network: &Description, join: &Component) -> Option<(ComponentId, u32)> {
    let port = passive_port(network, join)?;
    Some((network.link(network.inputs(join)[port as usize]).initiator, port))
}

/// The members of each family, unless there are more than `most` families. Passive holders are in
/// the order of their joins.
pub fn group(network: &Description, most: usize) -> Option<Vec<Vec<ComponentId>>> {
    let stems = stems(network);
    let classes = scope_classes(network, &stems);
    let mut is_passive = vec![false; network.components.len()];
    let holders = Vec::from_iter(network.components.iter().map(|it| passive_holder(network, it)));
    for (holder, _) in holders.iter().flatten() {
        is_passive[holder.index()] = true;
    }
    let fits = |a: ComponentId, b: ComponentId| {
        let have_like_holders = match (holders[a.index()], holders[b.index()]) {
            (Some((a, a_port)), Some((b, b_port))) => {
                a_port == b_port && are_alike(network, network.component(a), network.component(b))
            }
            (a, b) => a == b,
        };
        let [a, b] = [network.component(a), network.component(b)];
        classes[a.scope.index()] == classes[b.scope.index()]
            && have_like_holders
            && are_alike(network, a, b)
    };

    let mut groups = Vec::<Vec<ComponentId>>::new();
    let mut groups_by_stem = vec![Vec::<usize>::new(); stems.len()];
    for (id, component) in network.all_components().filter(|(id, _)| !is_passive[id.index()]) {
        let candidates = &mut groups_by_stem[stems[component.label as usize]];
        match candidates.iter().find(|&&group| fits(groups[group][0], id)) {
            Some(&group) => groups[group].push(id),
            None if groups.len() == most => return None,
            None => {
                candidates.push(groups.len());
                groups.push(vec![id]);
            }
        }
    }
    let holders_of = |joins: &Vec<ComponentId>| -> Option<Vec<ComponentId>> {
        joins.iter().map(|join| Some(holders[join.index()]?.0)).collect()
    };
    let passive = Vec::from_iter(groups.iter().filter_map(holders_of));
    groups.extend(passive);
    Some(groups)
}

/// For each component.
pub fn seats(network: &Description, groups: &[Vec<ComponentId>]) -> Vec<Seat> {
    let mut seats = vec![Seat::default(); network.components.len()];
    for (family, members) in (0..).map(FamilyId).zip(groups) {
        for (member, id) in (0..).zip(members) {
            seats[id.index()] = Seat { family, member };
        }
    }
    seats
}

/// The exits of a family, unless one leads to more ports than a link can name.
pub fn exits(
    network: &Description,
    members: &[ComponentId],
    form: Form,
    seats: &[Seat],
) -> Option<Vec<Exit>> {
    let outputs = network.component(members[0]).outputs.len();
    let count = if form.shares_an_exit() { outputs.min(1) } else { outputs };
    let new_exit = |_| Exit { inlets: Vec::new(), is_aligned: true };
    let mut exits = Vec::from_iter((0..count).map(new_exit));
    for (member, &id) in (0..).zip(members) {
        for (way, output) in network.component(id).outputs().enumerate() {
            let exit = &mut exits[way.min(count - 1)];
            let link = network.link(output);
            let seat = seats[link.target.index()];
            let port = link.target_port;
            exit.is_aligned &= seat.member == member;
            match exit.inlets.iter_mut().find(|inlet| inlet.family == seat.family) {
                Some(Inlet { ports, .. }) => {
                    *ports = ports.start.min(port)..ports.end.max(port + 1)
                }
                None => {
                    exit.inlets.push(Inlet { family: seat.family, ports: port..port + 1, first: 0 })
                }
            }
        }
    }
    for exit in &mut exits {
        let mut ports = 0;
        for inlet in &mut exit.inlets {
            inlet.first = ports;
            ports += inlet.ports.len() as u32;
        }
        if ports > 1 << PORT_BITS {
            return None;
        }
        exit.is_aligned &= ports == 1;
    }
    Some(exits)
}

/// Aligned families share their rows, so they must have as many members.
pub fn require_equal_sizes(families: &mut [Family]) {
    let sizes = Vec::from_iter(families.iter().map(|family| family.members.len()));
    for (family, &size) in families.iter_mut().zip(&sizes) {
        for exit in &mut family.exits {
            exit.is_aligned &= sizes[exit.inlets[0].family.index()] == size;
        }
    }
}
