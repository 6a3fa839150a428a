//! Laws that every run obeys. They are checked on the compiled network alone, with no equations.

use std::collections::{HashMap, VecDeque};

use xmas_runtime::{Channel, Wires};

use super::{
    checks::{CYCLES, Host, PHASE, Reader, Subject, channel_numbers, is_sampled},
    design::{Flat, Kind},
    reference::Reference,
};

/// Returns how often a blocked channel was seen to keep its packet.
pub fn hold(mut subject: Box<dyn Subject>, flat: &Flat, seed: u64) -> Vec<usize> {
    let reader = subject.reader();
    let numbers = channel_numbers(&subject.evaluate(), flat);
    let ids: HashMap<_, _> =
        flat.components.iter().enumerate().map(|(id, it)| (it.path.as_str(), id)).collect();
    let start = Reference::new(flat.clone()).states;
    let mut contents: Vec<VecDeque<u32>> =
        start.iter().map(|it| it.packets.iter().map(|&(packet, _)| packet).collect()).collect();
    let mut capacities: Vec<_> = start.iter().map(|it| it.capacity).collect();
    let may_withdraw = flat.components.iter().any(|it| matches!(it.kind, Kind::Adaptive(..)));
    let mut blocked = Vec::new();
    let mut kept = 0;

    for cycle in 0..CYCLES {
        if cycle % PHASE == 0 {
            let host = Host::at(flat, seed, cycle);
            host.drive(&mut *subject, flat);
            capacities[host.resize.0] = host.resize.1;
            // The host may take a `trdy` back, and with it a fork's offer.
            blocked.clear();
        }
        subject.watch(&mut |wires: &Wires| {
            let mut channels: Vec<_> = numbers.iter().zip(wires.channels()).collect();
            channels.sort_by_key(|(number, _)| *number);
            let channels: Vec<_> = channels.into_iter().map(|(_, channel)| channel).collect();

            for (number, packet) in blocked.drain(..) {
                let channel: &Channel = &channels[number];
                assert_eq!(
                    (reader.data)(channel),
                    packet,
                    "persistence: blocked `{}` changed its offer in cycle {cycle}",
                    channel.path()
                );
                kept += 1;
            }
            let stalled = channels
                .iter()
                .enumerate()
                .filter(|(_, it)| it.irdy() && !it.trdy() && !may_withdraw);
            blocked.extend(stalled.map(|(number, it)| (number, (reader.data)(it))));

            let can_receive = |id: usize| match flat.components[id].kind {
                Kind::Queue { .. } => contents[id].len() < capacities[id],
                _ => flat.components[id].inputs.iter().any(|&it| channels[it].trdy()),
            };
            for (_, channel) in
                channels.iter().enumerate().filter(|&(number, _)| is_sampled(number, cycle))
            {
                obligations(channel, &channels, flat, &ids, &can_receive, reader);
            }
            conserve(&channels, flat, &mut contents, cycle, reader);
        });
    }
    let wires = subject.evaluate();
    for (it, contents) in flat
        .components
        .iter()
        .zip(&contents)
        .filter(|(it, _)| matches!(it.kind, Kind::Queue { .. }))
    {
        assert_eq!(
            wires.occupancy(&it.path),
            Ok(contents.len()),
            "conservation: what `{}` still holds",
            it.path
        );
    }
    vec![kept]
}

fn obligations(
    channel: &Channel,
    channels: &[Channel],
    flat: &Flat,
    ids: &HashMap<&str, usize>,
    can_receive: &dyn Fn(usize) -> bool,
    reader: Reader,
) {
    let path = channel.path();
    let routing: Vec<_> = channel
        .routing()
        .targets()
        .map(|it| (ids[it.resource().as_str()], (reader.packet)(&it)))
        .collect();
    assert!(!routing.is_empty(), "obligation 1: the routing of `{path}` is empty");
    for &(id, _) in &routing {
        let is_resource = matches!(
            flat.components[id].kind,
            Kind::Queue { .. } | Kind::Sink { .. } | Kind::Output | Kind::Machine { .. }
        );
        assert!(is_resource, "obligation 2: `{path}` is routed to `{}`", flat.components[id].path);
    }
    for target in channel.transfer().targets() {
        let id = ids[target.resource().as_str()];
        let packet = (reader.packet)(&target);
        assert!(
            routing.contains(&(id, packet)),
            "obligation 3: `{path}` transfers to {target}, outside its routing"
        );
        assert!(
            can_receive(id),
            "obligation 4: `{path}` transfers to {target}, which cannot receive"
        );
        if channel.fires() {
            let inputs = &flat.components[id].inputs;
            let last =
                &channels[*inputs.iter().find(|&&it| channels[it].fires()).unwrap_or(&inputs[0])];
            assert_eq!(
                (last.fires(), (reader.data)(last)),
                (true, packet),
                "`{path}` transfers to {target}, but that does not arrive"
            );
        }
    }
}

/// No packet appears or vanishes: combinatorial components fire in balance, and queues are FIFOs.
fn conserve(
    channels: &[Channel],
    flat: &Flat,
    contents: &mut [VecDeque<u32>],
    cycle: u64,
    reader: Reader,
) {
    for (it, contents) in flat.components.iter().zip(contents) {
        let passing = |side: &[usize]| {
            side.iter()
                .filter(|&&it| channels[it].fires())
                .map(|&it| (reader.data)(&channels[it]).unwrap())
                .collect()
        };
        let (entering, leaving): (Vec<_>, Vec<_>) = (passing(&it.inputs), passing(&it.outputs));
        let holds = match it.kind {
            Kind::Queue { depth, bypass, .. } => {
                let is_there = bypass || leaving.len() <= contents.len();
                contents.extend(&entering);
                let is_fifo =
                    is_there && leaving.iter().all(|&packet| contents.pop_front() == Some(packet));
                is_fifo && contents.len() <= depth as usize
            }
            Kind::Function => entering.len() == leaving.len(),
            Kind::Machine { .. } => entering.len() <= 1,
            Kind::Fork(ways) => leaving == entering.repeat(ways),
            Kind::Join { combines } => {
                entering.len() == 2 * leaving.len() && (combines || entering.starts_with(&leaving))
            }
            Kind::Switch(_) | Kind::Filter | Kind::Adaptive(..) | Kind::Merge { .. } => {
                entering == leaving
            }
            _ => true,
        };
        assert!(
            holds,
            "conservation: `{}` takes {entering:?} and gives {leaving:?} in cycle {cycle}",
            it.path
        );
    }
}
