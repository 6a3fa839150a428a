//! The topological sort, which is also the cycle check.

use std::collections::{HashMap, VecDeque};

use crate::primitive::{Circuit, Node, Nodes, Wire};

/// After this many, further cycles of one island wait until those are mended.
const MOST_CYCLES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    Open,
    Done,
}

/// The nodes, each after those that it reads, and the cycles that made that impossible. In a
/// cycle each node reads the next. Depth first, so a value is made just before its use.
pub fn sort(circuit: &Circuit, wires: usize) -> (Vec<Node>, Vec<Vec<Node>>) {
    let reads: Vec<Nodes> = circuit.rules.iter().map(|(rule, _)| rule.reads()).collect();
    let (mut order, mut cycles) = (Vec::with_capacity(reads.len()), Vec::new());
    let (mut marks, mut stack) = (vec![Mark::New; reads.len()], Vec::new());
    let wires = || (0..wires as u32).map(Wire);
    for root in
        wires().map(Wire::irdy).chain(wires().map(Wire::trdy)).chain(wires().map(Wire::data))
    {
        if marks[root.index()] == Mark::New {
            marks[root.index()] = Mark::Open;
            stack.push((root, 0));
        }
        while let Some((node, next)) = stack.last_mut() {
            let Some(&read) = reads[node.index()].get(*next) else {
                marks[node.index()] = Mark::Done;
                order.push(*node);
                stack.pop();
                continue;
            };
            *next += 1;
            match marks[read.index()] {
                Mark::New => {
                    marks[read.index()] = Mark::Open;
                    stack.push((read, 0));
                }
                Mark::Open if cycles.len() < MOST_CYCLES => {
                    cycles.extend(shortest_cycle(&reads, read, wires().len()));
                }
                _ => {}
            }
        }
    }
    (order, cycles)
}

/// The shortest cycle of handshake signals through `start`. Data needs no search of its own: the
/// `irdy` of its channel depends on everything that it does.
fn shortest_cycle(reads: &[Nodes], start: Node, wires: usize) -> Option<Vec<Node>> {
    let (mut readers, mut open) = (HashMap::new(), VecDeque::from([start]));
    while let Some(node) = open.pop_front() {
        for &read in &reads[node.index()] {
            if read.wire(wires).is_some_and(|wire| wire.data() == read) {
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
