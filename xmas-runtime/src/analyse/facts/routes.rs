//! Follows the packets of the tables from their sources: where they arrive, and whether they can
//! circle. A real packet's way is a way in the tables, so what no way there does, no packet does.

use hashbrown::HashSet;

use crate::{
    analyse::{
        graphs::{components, shortest_way},
        question::properties::Arrives,
        tables::{
            gate,
            net::{Place, Tables},
            tabulate::Numbers,
        },
    },
    error::{LONGEST_PACKET, listing, shortened},
    netlist::Kind,
};

/// What the tables cannot rule out, and the packets that it is about.
pub struct Suspicion {
    pub sentence: String,
    pub places: Vec<Place>,
}

/// A packet in the tables that may not arrive where it is.
pub fn wrong_arrival(
    arrives: &mut Arrives<'_>,
    tables: &Tables,
    numbers: &mut Numbers,
) -> Option<Suspicion> {
    let runner = &mut numbers.runner;
    for end in 0..arrives.ends.len() {
        let (channel, _) = arrives.ends[end];
        let path = || tables.netlist.path(tables.netlist.link(channel).target);
        for &place in tables.net.on(channel) {
            runner.put(channel, tables.packets[place as usize]);
            let slot = runner.slot(channel);
            let packet = runner.network.view().packet(slot)?;
            let is_right = gate::observe(|| arrives.is_right(end, packet));
            let sentence = if is_right.is_err() {
                "it looks inside an `Opaque`, whose values a proof takes for one".into()
            } else if matches!(is_right, Ok(false)) {
                format!(
                    "the tables let {} arrive at `{}`",
                    shortened(tables.text(place), LONGEST_PACKET),
                    path()
                )
            } else {
                continue;
            };
            return Some(Suspicion { sentence, places: vec![place] });
        }
    }
    None
}

/// A bound on the queues that a packet passes, or else a loop that one may take.
///
/// A packet goes on in what is made of it as the first of a move. It ends in a `patient` queue.
pub fn longest_route(tables: &Tables) -> Result<u32, Suspicion> {
    let netlist = tables.netlist;
    let net = &tables.net;
    let next = |place: Place| {
        let link = netlist.link(net.channel(place));
        let target = netlist.component(link.target);
        let is_spent = matches!(target.kind, Kind::Join { .. }) && link.target_port == 1;
        let moves = (!is_spent && !target.options.patient).then(|| tables.moves_for(place));
        moves.into_iter().flatten().flat_map(|action| action.gives.iter().copied())
    };
    let holders = netlist.components.iter().filter(|holder| holder.must_drain());
    let mut open = Vec::from_iter(holders.flat_map(|holder| net.on(holder.output())).copied());
    let mut is_reached = vec![false; net.channels.len()];
    let mut reached = Vec::new();
    while let Some(place) = open.pop() {
        if !std::mem::replace(&mut is_reached[place as usize], true) {
            reached.push(place);
            open.extend(next(place));
        }
    }

    // Each component comes after all that it leads to.
    let mut lengths = vec![0; net.channels.len()];
    for component in components(&reached, next) {
        let place = component[0];
        let is_stored = |place: Place| netlist.initiator(net.channel(place)).kind == Kind::Queue;
        if component.len() == 1 && next(place).all(|later| later != place) {
            lengths[place as usize] = u32::from(is_stored(place))
                + next(place).map(|later| lengths[later as usize]).max().unwrap_or(0);
            continue;
        }
        let members = HashSet::<_>::from_iter(component.iter().copied());
        let inside = |place: Place| {
            Vec::from_iter(
                next(place).filter(|later| members.contains(later)).map(|later| ((), later)),
            )
        };
        let (_, second) = inside(place)[0];
        let round =
            shortest_way(second, place, inside).into_iter().map(|(place, ())| place).chain([place]);
        let queues = round
            .filter(|&place| is_stored(place))
            .map(|place| format!("`{}`", netlist.channel_path(net.channel(place))));
        let sentence = format!(
            "the tables let {} circle through {}",
            shortened(tables.text(place), LONGEST_PACKET),
            listing(queues, "and")
        );
        return Err(Suspicion { sentence, places: component });
    }
    Ok(lengths.into_iter().max().unwrap_or(0))
}
