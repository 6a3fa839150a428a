//! Sorts equations topologically: each comes after all that it reads.

use std::collections::VecDeque;

use crate::{
    cycles,
    equations::{Circuit, Node, Rule},
};

/// Why there is no such order: some cycles, in each of which every node reads the next.
#[derive(Debug)]
pub struct Cycles(pub Vec<Vec<Node>>);

/// The number of some equations that are best evaluated together, such as those of like components.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroupId(pub u32);

/// All nodes in topological order, cut into *jobs*: nodes of one group that do not read each other.
#[derive(Debug, Default)]
pub struct Schedule {
    nodes: Vec<Node>,
    /// Where each job ends.
    ends: Vec<u32>,
}

impl Schedule {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// For each node its *root*: the node that it is only another name for, or else itself.
    pub fn roots(&self, circuit: &Circuit) -> Vec<Node> {
        let mut roots = Vec::from_iter(circuit.nodes());
        for &node in &self.nodes {
            if let Rule::Same(other) = *circuit.rule(node) {
                roots[node.index()] = roots[other.index()];
            }
        }
        roots
    }

    /// For each node, whether nothing that it reads depends on an offer that may be taken back.
    /// Only an `adaptive` begins that.
    pub fn steady(&self, circuit: &Circuit) -> Vec<bool> {
        let mut is_steady = vec![true; circuit.equations.len()];
        for &node in &self.nodes {
            let is_certain = |operand: &Node| {
                is_steady[operand.index()] && !matches!(circuit.rule(*operand), Rule::Permit(..))
            };
            is_steady[node.index()] = circuit.rule(node).reads().iter().all(is_certain);
        }
        is_steady
    }

    pub fn jobs(&self) -> impl Iterator<Item = &[Node]> {
        let starts = [&0].into_iter().chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.nodes[start as usize..end as usize])
    }
}

/// A schedule in which each node is a job of its own.
///
/// # Errors
/// If the circuit has a combinatorial cycle.
pub fn sort(circuit: &Circuit) -> Result<Schedule, Cycles> {
    sort_in_groups(circuit, &vec![None; circuit.equations.len()])
}

/// A schedule that cuts each group into as few jobs as it can. `group_of` is for each node.
///
/// # Errors
/// If the circuit has a combinatorial cycle.
pub fn sort_in_groups(circuit: &Circuit, group_of: &[Option<GroupId>]) -> Result<Schedule, Cycles> {
    let mut readers = Readers::new(circuit);
    let mut groups = Groups::new(circuit, group_of);
    let mut ready = Vec::from_iter(circuit.nodes().filter(|&node| readers.is_ready(node)));
    let mut schedule = Schedule::default();
    loop {
        let start = schedule.nodes.len();
        if let Some(node) = ready.pop() {
            match group_of[node.index()] {
                Some(group) => groups.add(group, node),
                None => schedule.nodes.push(node),
            }
        } else if let Some(job) = groups.next_job() {
            schedule.nodes.extend(job);
        } else if start == circuit.equations.len() {
            return Ok(schedule);
        } else {
            return Err(Cycles(cycles::find(circuit)));
        }
        if schedule.nodes.len() > start {
            schedule.ends.push(schedule.nodes.len() as u32);
        }
        for &node in &schedule.nodes[start..] {
            readers.release(node, &mut ready);
        }
    }
}

/// Who reads each node, as linked lists in one vector.
struct Readers {
    /// For each node, the first entry of its list, and how many operands it still waits for.
    first: Vec<Option<u32>>,
    missing: Vec<u32>,
    /// A reader, and the next entry.
    entries: Vec<(Node, Option<u32>)>,
}

impl Readers {
    fn new(circuit: &Circuit) -> Self {
        let count = circuit.equations.len();
        let mut readers =
            Self { first: vec![None; count], missing: vec![0; count], entries: Vec::new() };
        for node in circuit.nodes() {
            for operand in circuit.rule(node).reads() {
                let next = readers.first[operand.index()].replace(readers.entries.len() as u32);
                readers.entries.push((node, next));
                readers.missing[node.index()] += 1;
            }
        }
        readers
    }

    fn is_ready(&self, node: Node) -> bool {
        self.missing[node.index()] == 0
    }

    /// Adds to `ready` the nodes that have only waited for `node`.
    fn release(&mut self, node: Node, ready: &mut Vec<Node>) {
        let mut entry = self.first[node.index()];
        while let Some((reader, next)) = entry.map(|entry| self.entries[entry as usize]) {
            self.missing[reader.index()] -= 1;
            if self.is_ready(reader) {
                ready.push(reader);
            }
            entry = next;
        }
    }
}

#[derive(Default)]
struct Group {
    ready: Vec<Node>,
    /// How many of its nodes still wait for an operand.
    waiting: u32,
    /// It only tells whether packets are taken, which is best left until all offers are known.
    goes_upstream: bool,
}

#[derive(Default)]
struct Groups {
    all: Vec<Group>,
    /// The groups in which nothing waits, and those in which something is ready, by direction.
    whole: VecDeque<usize>,
    downstream: VecDeque<usize>,
    upstream: VecDeque<usize>,
}

impl Groups {
    fn new(circuit: &Circuit, group_of: &[Option<GroupId>]) -> Self {
        let mut all = Vec::<Group>::new();
        for (node, group) in circuit.nodes().zip(group_of) {
            let Some(number) = group.map(|group| group.0 as usize) else { continue };
            all.resize_with(all.len().max(number + 1), Group::default);
            let group = &mut all[number];
            if group.waiting == 0 {
                group.goes_upstream = circuit.wire(node).is_some_and(|wire| wire.trdy() == node);
            }
            group.waiting += 1;
        }
        Self { all, ..Self::default() }
    }

    fn add(&mut self, id: GroupId, node: Node) {
        let number = id.0 as usize;
        let group = &mut self.all[number];
        group.ready.push(node);
        group.waiting -= 1;
        if group.waiting == 0 {
            self.whole.push_back(number);
        } else if group.ready.len() == 1 && group.goes_upstream {
            self.upstream.push_back(number);
        } else if group.ready.len() == 1 {
            self.downstream.push_back(number);
        }
    }

    /// The ready nodes of the most urgent group. There are none if an earlier job has taken them.
    fn next_job(&mut self) -> Option<Vec<Node>> {
        let lists = [&mut self.whole, &mut self.downstream, &mut self.upstream];
        let number = lists.into_iter().find_map(VecDeque::pop_front)?;
        Some(std::mem::take(&mut self.all[number].ready))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        equations::Wire,
        primitive::Kind,
        sample::{self, SINK},
    };

    #[test]
    fn each_equation_comes_after_what_it_reads() {
        let circuit = Circuit::of(&sample::red_and_blue());
        let schedule = sort(&circuit).unwrap();
        assert_eq!(schedule.nodes().len(), circuit.equations.len());
        for (place, &node) in schedule.nodes().iter().enumerate() {
            let earlier = &schedule.nodes()[..place];
            assert!(circuit.rule(node).reads().iter().all(|operand| earlier.contains(operand)));
        }
    }

    #[test]
    fn a_group_is_cut_only_where_it_reads_itself() {
        let circuit = Circuit::of(&sample::network(&[
            ("first", Kind::Function, &["second"]),
            ("second", Kind::Function, &["end"]),
            ("apart", Kind::Function, &["other_end"]),
            ("src", Kind::Source, &["first"]),
            ("other_src", Kind::Source, &["apart"]),
            ("end", SINK, &[]),
            ("other_end", SINK, &[]),
        ]));
        let computes = |node| matches!(circuit.rule(node), Rule::Compute { .. });
        let groups =
            Vec::from_iter(circuit.nodes().map(|node| computes(node).then_some(GroupId(0))));
        let schedule = sort_in_groups(&circuit, &groups).unwrap();
        let sizes = schedule.jobs().filter(|job| computes(job[0])).map(<[Node]>::len);
        assert_eq!(Vec::from_iter(sizes), [2, 1]);
    }

    #[test]
    fn a_fork_into_a_join_is_a_cycle() {
        let circuit = Circuit::of(&sample::network(&[
            ("split", Kind::Fork, &["pair", "pair"]),
            ("pair", Kind::Join { combines: false }, &["end"]),
            ("src", Kind::Source, &["split"]),
            ("end", SINK, &[]),
        ]));
        let Cycles(cycles) = sort(&circuit).unwrap_err();
        assert_eq!(cycles[0], [Wire(0).irdy(), Wire(1).trdy()]);
    }
}
