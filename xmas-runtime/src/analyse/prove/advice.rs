//! What would help when a proof ends as unknown.

use crate::{
    analyse::{question::limit::Limit, tables::net::Tables},
    engine::View,
};

/// No search finishes if the queues and states alone can be combined in more than 2 to this power of ways.
const HOPELESS_BITS: f64 = 64.0;

fn is_a_search_hopeless(view: View<'_>, tables: Option<&Tables>) -> bool {
    let mut bits = 0.0;
    for (id, component) in view.netlist().all_components() {
        if component.kind.holds_packets() && !component.options.backlog {
            let packets = tables.map_or(1, |tables| tables.net.on(component.output()).len());
            bits += ((1 + packets * view.capacity(id).min(1 << 20)) as f64).log2();
        }
        bits += tables.map_or(0.0, |tables| f64::from(tables.states[id.index()]).log2());
    }
    bits > HOPELESS_BITS
}

/// What to do about `limit`.
pub fn advice(view: View<'_>, tables: Option<&Tables>, limit: &Limit) -> Option<String> {
    if let Limit::SelfCheck(_) = limit {
        return Some("closures must depend only on their arguments, and treat equal values alike. If yours do, this is a fault of the prover".into());
    }
    let (Limit::Table(path) | Limit::ReadsCycle(path) | Limit::Questions(path)) = limit else {
        let more = match limit {
            Limit::States if is_a_search_hopeless(view, tables) => {
                return Some("no search of all states could finish; prove a smaller network of the same kind".into());
            }
            Limit::States => "states with `Search::max_states`",
            Limit::Memory => "memory with `Search::max_memory`",
            _ => return None,
        };
        return Some(format!("allow more {more}, or prove a smaller network of the same kind"));
    };
    let netlist = view.netlist();
    if netlist.find(path, "source", |id| netlist.component(id).kind.is_source()).is_err() {
        return Some(format!(
            "bound what `{path}` counts or computes, in the network that is proved"
        ));
    }
    let mut parts = path.split('[');
    let first = parts.next().unwrap_or_default().to_owned();
    let pattern =
        parts.fold(first, |all, part| all + "[*" + part.trim_start_matches(char::is_numeric));
    Some(format!(
        "say what it may offer, with one packet for each way through the network: \
         `prove_with(Search::new().offers(\"{pattern}\", [packet, …]))`"
    ))
}
