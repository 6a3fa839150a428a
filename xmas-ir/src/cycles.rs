//! Traces equations that cannot be sorted back to the signals that read themselves.

use std::collections::{HashMap, VecDeque};

use crate::equations::{Circuit, Node, Nodes, Wire};

/// After this many, further cycles of one island wait until those are mended.
const MOST_CYCLES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    Open,
    Done,
}

/// The cycles of `circuit`. In a cycle each node reads the next.
pub fn find(circuit: &Circuit) -> Vec<Vec<Node>> {
    let reads: Vec<Nodes> =
        circuit.equations.iter().map(|equation| equation.rule.reads()).collect();
    let mut cycles = Vec::new();
    let mut marks = vec![Visit::New; reads.len()];
    let mut stack = Vec::new();
    let wires = || circuit.wires();
    for root in
        wires().map(Wire::irdy).chain(wires().map(Wire::trdy)).chain(wires().map(Wire::data))
    {
        if marks[root.index()] == Visit::New {
            marks[root.index()] = Visit::Open;
            stack.push((root, 0));
        }
        while let Some((node, next)) = stack.last_mut() {
            let Some(&read) = reads[node.index()].get(*next) else {
                marks[node.index()] = Visit::Done;
                stack.pop();
                continue;
            };
            *next += 1;
            match marks[read.index()] {
                Visit::New => {
                    marks[read.index()] = Visit::Open;
                    stack.push((read, 0));
                }
                Visit::Open if cycles.len() < MOST_CYCLES => {
                    cycles.extend(shortest_cycle(circuit, &reads, read));
                }
                _ => {}
            }
        }
    }
    cycles
}

/// The shortest cycle of handshake signals through `start`. Data needs no search of its own: the
/// `irdy` of its channel depends on everything that it does.
fn shortest_cycle(circuit: &Circuit, reads: &[Nodes], start: Node) -> Option<Vec<Node>> {
    let mut readers = HashMap::new();
    let mut open = VecDeque::from([start]);
    while let Some(node) = open.pop_front() {
        for &read in &reads[node.index()] {
            if circuit.wire(read).is_some_and(|wire| wire.data() == read) {
                continue;
            }
            if read == start {
                let mut cycle: Vec<_> =
                    std::iter::successors(Some(node), |at| readers.get(at).copied()).collect();
                cycle.reverse();
                return Some(cycle);
            }
            readers.entry(read).or_insert_with(|| {
                open.push_back(read);
                node
            });
        }
    }
    None
}
