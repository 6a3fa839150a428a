//! Names each signal for the user's own component, as `__by_colour_a_irdy`.

use std::collections::HashSet;

use proc_macro2::Ident;
use quote::format_ident;
use xmas_ir::{
    description::Description,
    equations::{Circuit, Node, Rule},
};

/// For each node.
pub fn of_nodes(network: &Description, circuit: &Circuit) -> Vec<Ident> {
    let mut taken = HashSet::new();
    let names = circuit.nodes().map(|node| {
        let plain = snake_case(&describe(network, circuit, node));
        let mut numbered = (2..).map(|number| format!("{plain}{number}"));
        let mut name = plain.clone();
        while !taken.insert(name.clone()) {
            name = numbered.next().expect("there is no last number");
        }
        format_ident!("__{name}")
    });
    names.collect()
}

fn describe(network: &Description, circuit: &Circuit, node: Node) -> String {
    if let Some(wire) = circuit.wire(node) {
        let signals = [(wire.irdy(), "irdy"), (wire.trdy(), "trdy")];
        let signal = signals
            .into_iter()
            .find(|&(signal, _)| signal == node)
            .map_or("data", |(_, name)| name);
        return format!("{} {signal}", network.channel_path(wire.into()));
    }
    let what = match circuit.rule(node) {
        Rule::Flag => "filled".into(),
        Rule::Head => "oldest".into(),
        Rule::Select(_) => "way".into(),
        Rule::Permit(_, way) => format!("permits {way}"),
        Rule::Arbitrate(_) => "winner".into(),
        Rule::Part(_, way) => format!("grants {way}"),
        Rule::Step { .. } => "step".into(),
        _ => "so far".into(),
    };
    format!("{} {what}", network.path(circuit.owner(node)))
}

/// Only ASCII, so that no lint of the user's crate has anything to say.
fn snake_case(text: &str) -> String {
    let words =
        text.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    Vec::from_iter(words).join("_").to_ascii_lowercase()
}
