//! Puts the steps together, and finds the signals of each channel for those who watch.

use hashbrown::HashMap;

use super::{
    ChannelSignals, HandshakeWords, Plan, Position, datapath::Datapath, evaluation::Evaluated,
    update::Updated,
};
use crate::engine::banks::{lanes::Word, ops::Op};

pub fn plan(
    Updated { evaluated, states, endings, resources: moves, refused }: Updated<'_>,
) -> Plan {
    let Evaluated { mut path, resources, calls, arbiters, machines, .. } = evaluated;
    let mut caches = machines.asleep;
    let ways = calls.ways;

    let mut cycle = Op::join(calls.finish(&mut path, &refused, &mut caches));
    let update = cycle.len();
    cycle.extend(Op::join(states));
    let ending = cycle.len();
    cycle.extend(Op::join(endings.ops.into_iter().chain(moves).collect()));

    let (wires, handshakes) = locate_channels(&mut path);
    let for_probes = Op::join(path.logic.take_steps(|_| unreachable!("probes run no closures")));
    let are_tokens = path.design.packets.are_tokens.clone();
    let (cells, handles) = path.cells.finish();
    Plan {
        idle_time: cycle.iter().map(Op::idle_time).sum::<usize>() as u64,
        cycle,
        update,
        ending,
        for_probes,
        words: path.logic.into_words(),
        cells,
        ways,
        handles,
        wires,
        positions: path.positions,
        resources,
        arbiters: arbiters.by_bank,
        machines: machines.controllers,
        handshakes,
        caches,
        derivers: endings.derivers,
        takers: endings.takers,
        deliverers: endings.deliverers,
        are_tokens,
    }
}

/// Also makes the steps for the signals that only a probe needs.
fn locate_channels(path: &mut Datapath<'_>) -> (Vec<ChannelSignals>, Vec<HandshakeWords>) {
    let mut wires = Vec::new();
    let mut handshakes = Vec::new();
    let mut numbers = HashMap::new();
    for wire in path.design.circuit.wires() {
        let offer = path.computed_bit(wire.irdy());
        let ready = path.bit(wire.trdy());
        let factors = path.logic.factors(ready.word());
        let lane = offer.lane();
        // Signals in the same lane make the fewest handshakes.
        let (trdy, trdy_lane) = match path.copy_in(wire.trdy(), lane) {
            _ if offer.word() == Word::ZERO => ([Word::ZERO; 2], lane),
            Some(copy) => (path.logic.factors(copy.word()), lane),
            None => (factors, ready.lane()),
        };
        let distance = lane.wrapping_sub(trdy_lane) % 64;
        let number = *numbers.entry((offer.word(), trdy, distance)).or_insert_with(|| {
            handshakes.push(HandshakeWords { irdy: offer.word(), trdy, distance, lanes: 0 });
            handshakes.len() - 1
        });
        handshakes[number].lanes |= 1 << lane;
        wires.push(ChannelSignals {
            offer,
            ready: factors.map(|word| word.bit(ready.lane())),
            cell: path.cell(wire).index,
            handshake: Position { bank: number as u32, lane },
        });
    }
    (wires, handshakes)
}
