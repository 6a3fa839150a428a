//! Small descriptions for unit tests, here and in the other crates.

use crate::{
    description::{
        ChannelId, Closure, Component, ComponentId, Description, Link, Options, Scope, ScopeId,
    },
    primitive::{Kind, Role},
};

/// A network of one packet type, with queues of depth 2. Each component comes with its name and
/// the targets of its outputs, whose inputs are taken in order.
pub fn network(components: &[(&str, Kind, &[&str])]) -> Description {
    let mut network = Description { pools: 1, ..Description::default() };
    network.labels.push("Sample".into());
    network.scopes.push(Scope { parent: ScopeId(0), label: 0, block: 0 });
    let mut inputs = vec![Vec::new(); components.len()];
    for (initiator, (_, _, targets)) in (0..).map(ComponentId).zip(components) {
        for name in *targets {
            let target = components.iter().position(|(other, ..)| other == name);
            let target = target.expect("each target is a component");
            let target_port = inputs[target].len() as u32;
            inputs[target].push(ChannelId(network.channels.len() as u32));
            let target = ComponentId(target as u32);
            network.channels.push(Link { initiator, target, target_port, pool: 0 });
        }
    }
    let mut first_output = 0;
    for (&(name, kind, targets), inputs) in components.iter().zip(inputs) {
        let first_input = network.inputs.len() as u32;
        let code = network.closures.len() as u32;
        let closure =
            role_of(kind).map(|role| Closure { role, code, values: [0; 3], chooses: false });
        network.closures.extend(closure);
        network.inputs.extend(inputs);
        network.components.push(Component {
            scope: ScopeId(0),
            label: network.labels.len() as u32,
            kind,
            options: Options::default(),
            inputs: first_input..network.inputs.len() as u32,
            outputs: first_output..first_output + targets.len() as u32,
            closures: code..network.closures.len() as u32,
            state: None,
            depth: if kind == Kind::Queue { 2 } else { 0 },
        });
        network.labels.push(name.into());
        first_output += targets.len() as u32;
    }
    network
}

fn role_of(kind: Kind) -> Option<Role> {
    let roles = [
        (Kind::Source, Role::Make),
        (Kind::Function, Role::Compute),
        (Kind::Fork, Role::Copy),
        (Kind::Switch, Role::Test),
    ];
    roles.into_iter().find(|&(other, _)| other == kind).map(|(_, role)| role)
}

/// A sink that is always ready.
pub const SINK: Kind = Kind::Sink { gated: false };

/// The example of van Gastel and Schmaltz: a queue, a switch, and a queue on each of its outputs.
pub fn red_and_blue() -> Description {
    network(&[
        ("src", Kind::Source, &["q0"]),
        ("q0", Kind::Queue, &["sw"]),
        ("sw", Kind::Switch, &["q1", "q2"]),
        ("q1", Kind::Queue, &["red"]),
        ("q2", Kind::Queue, &["blue"]),
        ("red", SINK, &[]),
        ("blue", SINK, &[]),
    ])
}
