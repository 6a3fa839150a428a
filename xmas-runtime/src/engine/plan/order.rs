//! Sorts the equations topologically, keeping those of a bank together where that is possible.

use std::{collections::VecDeque, mem::discriminant};

use hashbrown::HashMap;

use super::Place;
use crate::netlist::equations::{Circuit, Node, Rule};

/// Whether a rule only names a value that is there anyway.
pub fn is_free(rule: &Rule) -> bool {
    matches!(
        rule,
        Rule::Flag
            | Rule::Head
            | Rule::Same(_)
            | Rule::Part(..)
            | Rule::AnyPart(_)
            | Rule::Sent(..)
    )
}

/// The same equation of all components of a bank.
#[derive(Default)]
struct Job {
    ready: Vec<Node>,
    /// How many of its nodes still wait for an operand.
    waiting: u32,
    /// It only tells whether packets are taken, which is best left until all offers are known.
    goes_upstream: bool,
}

/// Calls `run` with nodes whose operands have all been run: a free one, or those of one job.
pub fn each_job(circuit: &Circuit, seats: &[Place], mut run: impl FnMut(&[Node])) {
    let equations = &circuit.equations;
    let (mut jobs, mut numbers) = (Vec::<Job>::new(), HashMap::new());
    let (mut job_of, mut missing) = (vec![0; equations.len()], vec![0_u32; equations.len()]);
    // For each node a linked list of those that read it. Place 0 ends every list.
    let (mut first_reader, mut readers) = (vec![0; equations.len()], vec![(Node(0), 0_u32)]);
    for (node, equation) in (0..).map(Node).zip(equations) {
        for read in equation.rule.reads() {
            let earlier = std::mem::replace(&mut first_reader[read.index()], readers.len() as u32);
            readers.push((node, earlier));
            missing[node.index()] += 1;
        }
        if !is_free(&equation.rule) {
            let bank = seats[equation.member as usize].bank;
            let key = (bank, discriminant(&equation.rule), equation.ordinal);
            let job = *numbers.entry(key).or_insert_with(|| {
                let goes_upstream = circuit.wire(node).is_some_and(|wire| wire.trdy() == node);
                jobs.push(Job { goes_upstream, ..Job::default() });
                jobs.len() - 1
            });
            job_of[node.index()] = job as u32;
            jobs[job].waiting += 1;
        }
    }

    let mut known: Vec<_> =
        (0..).map(Node).zip(&missing).filter(|it| *it.1 == 0).map(|it| it.0).collect();
    // The jobs that are ready in all lanes, and failing those, in some.
    let mut lists: [VecDeque<usize>; 3] = Default::default();
    loop {
        let nodes = if let Some(node) = known.pop() {
            if !is_free(&equations[node.index()].rule) {
                let number = job_of[node.index()] as usize;
                let job = &mut jobs[number];
                job.ready.push(node);
                job.waiting -= 1;
                if job.waiting == 0 {
                    lists[0].push_back(number);
                } else if job.ready.len() == 1 {
                    lists[1 + usize::from(job.goes_upstream)].push_back(number);
                }
                continue;
            }
            &[node][..]
        } else if let Some(job) = lists.iter_mut().find_map(VecDeque::pop_front) {
            &std::mem::take(&mut jobs[job].ready)
        } else {
            return;
        };
        if !nodes.is_empty() {
            run(nodes);
        }
        for node in nodes {
            let mut next = first_reader[node.index()];
            while next != 0 {
                let reader;
                (reader, next) = readers[next as usize];
                missing[reader.index()] -= 1;
                known.extend((missing[reader.index()] == 0).then_some(reader));
            }
        }
    }
}
