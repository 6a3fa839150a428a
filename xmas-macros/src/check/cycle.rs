//! Words a combinatorial cycle for the user.

use std::collections::HashSet;

use xmas_ir::{
    equations::{Circuit, Node, Wire},
    primitive::Kind,
};

use super::Specimen;
use crate::{
    elaborate::Elaborated,
    report::{Mistake, Report, listing},
};

/// A handshake signal on a cycle, and the member whose equation gives it.
#[derive(Clone, Copy)]
struct CycleSignal {
    wire: Wire,
    is_irdy: bool,
    member: usize,
}

pub fn report(
    netlist: &Elaborated<'_>,
    island: &Specimen,
    circuit: &Circuit,
    cycles: &[Vec<Node>],
    report: &mut Report,
) {
    let signal = |&node: &Node| {
        let wire = circuit.wire(node)?;
        Some(CycleSignal {
            wire,
            is_irdy: wire.irdy() == node,
            member: circuit.equations[node.index()].member as usize,
        })
    };
    // One mistake makes several cycles, such as a loop's `irdy` and its `trdy`. They overlap.
    let mut blamed = HashSet::new();
    for cycle in cycles {
        let mut signals: Vec<_> = cycle.iter().filter_map(signal).collect();
        let is_new = signals.iter().all(|signal| !blamed.contains(&signal.member));
        blamed.extend(signals.iter().map(|signal| signal.member));
        if is_new {
            let start = (0..signals.len()).find(|&at| signals[at].is_irdy && turns(&signals, at));
            signals.rotate_left(start.unwrap_or(0));
            describe(netlist, island, &signals, report);
        }
    }
}

/// Whether the signal `at` is an `irdy` that reads a `trdy`, or the other way round.
fn turns(signals: &[CycleSignal], at: usize) -> bool {
    signals[at].is_irdy != signals[(at + 1) % signals.len()].is_irdy
}

fn describe(
    netlist: &Elaborated<'_>,
    island: &Specimen,
    signals: &[CycleSignal],
    report: &mut Report,
) {
    let channel = |signal: &CycleSignal| island.wires[signal.wire.0 as usize];
    let name = |signal: &CycleSignal| {
        format!(
            "{}.{}",
            netlist.channel_path(channel(signal)),
            if signal.is_irdy { "irdy" } else { "trdy" }
        )
    };
    let path = |member: usize| netlist.path(island.members[member].id);
    let names: Vec<_> = signals.iter().chain(&signals[..1]).map(name).collect();
    let mut lines =
        vec![format!("combinatorial cycle: `{}` depends on itself", names[0]), names.join(" <- ")];

    let mut splitters = Vec::new();
    let mut senders = Vec::new();
    let mut seen = HashSet::new();
    let turning = (0..signals.len()).filter(|&at| turns(signals, at)).map(|at| signals[at].member);
    for member in turning.filter(|&member| seen.insert(member)) {
        let kind = island.members[member].kind;
        let path = path(member);
        lines.push(match kind {
            Kind::Fork => format!("fork `{path}` offers on one leg only when the others are ready"),
            Kind::Machine { .. } => format!(
                "machine `{path}` takes a step only for a packet that it is offered, and when the outputs are ready"
            ),
            Kind::Adaptive { .. } if kind.balances() => {
                format!("adaptive `{path}` picks among the outputs that are ready before it offers")
            }
            Kind::Adaptive { .. } => format!(
                "adaptive `{path}` offers on an output only when no earlier one takes the packet"
            ),
            Kind::Join { .. } => {
                format!("join `{path}` is ready on one input only when the other offers")
            }
            Kind::Merge { .. } => {
                format!("merge `{path}` is ready only for the winner among the inputs that offer")
            }
            Kind::Switch | Kind::Filter => {
                format!("{} `{path}` is ready only for a packet that it is offered", kind.word())
            }
            Kind::Source | Kind::Input | Kind::Queue | Kind::Sink { .. } | Kind::Output | Kind::Bin | Kind::Function => {
                unreachable!("its `irdy` and its `trdy` do not read each other")
            }
        });
        let reads_trdy =
            |at: usize| signals[at].member == member && signals[at].is_irdy && turns(signals, at);
        if kind.is_machine() && (0..signals.len()).any(reads_trdy) {
            let outputs = (0..signals.len()).filter(|&at| reads_trdy(at));
            senders.extend(outputs.map(|at| netlist.channel_path(channel(&signals[at]))));
        }
        splitters.extend(matches!(kind, Kind::Fork | Kind::Adaptive { .. }).then_some(path));
    }
    let members = signals.iter().map(|signal| signal.member);
    let bypasses = Vec::from_iter(
        members.filter(|&member| island.members[member].kind == Kind::Queue).map(path),
    );
    lines.extend(
        bypasses
            .iter()
            .map(|text| format!("queue `{text}` has `bypass`, so it offers what it is offered")),
    );
    // A queue on only one leg before a join would end the cycle, but deadlock at once.
    lines.push(if !senders.is_empty() {
        format!("help: put a queue behind {}", listing(senders))
    } else if let (Some(queue), true) = (bypasses.first(), splitters.is_empty()) {
        format!("help: remove `bypass` from `{queue}`, or put a queue without it on the loop")
    } else if splitters.is_empty() {
        "help: put a queue on the loop".into()
    } else {
        format!("help: put a queue on each leg of {}", listing(splitters))
    });

    // The same statement makes the same mistake in every shape that it is part of.
    let arrows = signals.iter().filter_map(|signal| netlist.arrows[channel(signal).index()]);
    if let Some(arrow) = arrows.min_by_key(|arrow| arrow.level) {
        report.once(Mistake::at(arrow.identity, "cycle"), arrow.place, || lines.join("\n"));
    }
}
