//! Turns the sorted equations of one shape into steps.
//!
//! No step carries a packet along a channel. A packet stays in its cell, and each wire only knows
//! its *origin*: that cell, or a merge whose winner leads to it. The runtime moves the packet when
//! it leaves the island, or drops it when a function or join has used it: those wires are *drains*.

use std::collections::HashMap;

use super::{Action, Op, Space, forward, take};
use crate::{
    check::Group,
    elaborate::{Netlist, types::TypeId},
    parse::ast::Role,
    primitive::{Kind, Node, Rule, Wire},
};

/// Keeps a loop body small enough for the emitter to split a long run of closures.
const MOST_ACTIONS: usize = 16;

pub enum Origin {
    /// `made_from` is the origin of the packet that a closure or a fork made this one from.
    Cell {
        member: usize,
        first: u32,
        pool: u32,
        made_from: Option<u32>,
    },
    Merge {
        planes: u32,
        ways: Vec<u32>,
        pool: u32,
    },
}

impl Origin {
    pub fn pool(&self) -> u32 {
        let (Self::Cell { pool, .. } | Self::Merge { pool, .. }) = self;
        *pool
    }
}

pub struct Drain {
    pub fire: u32,
    pub origin: u32,
    /// The member that takes the packet, or one for each way of a switch. With none, it is dropped.
    pub outlets: Vec<usize>,
}

pub struct GroupPlan<'g> {
    pub group: &'g Group,
    pub first_word: u32,
    /// The number of words in a frame.
    pub stride: u32,
    /// The number, in the whole network, of `origins[0]`.
    pub first_origin: u32,
    pub origins: Vec<Origin>,
    pub evaluation: Vec<Op>,
    /// What runs for the channels that fire, before their packets move.
    pub update: Vec<Op>,
    /// For each wire: the word of its `irdy`, that of its `trdy`, and its origin.
    pub wires: Vec<[u32; 3]>,
    /// For each resource that offers: its member, first flag and first cell.
    pub inlets: Vec<[u32; 3]>,
    /// For each resource that receives: its member and first flag.
    pub outlets: Vec<[u32; 2]>,
    /// For each merge: its member and arbiter.
    pub merges: Vec<[u32; 2]>,
    /// The words that say which closures' results are kept.
    pub caches: Vec<u32>,
    pub drains: Vec<Drain>,
    /// The drains into resources are at the packets' cells, so a switch notes its choice there.
    pub runs_forward: bool,
}

struct Scheduler<'g, 's> {
    plan: GroupPlan<'g>,
    netlist: &'s Netlist<'s>,
    space: &'s mut Space,
    /// For each node: its word, its first word if it has parts, or its origin.
    values: Vec<u32>,
    /// For each node, the one that it is only another name for.
    roots: Vec<Node>,
    /// For each data node, whether a blocked channel is sure to keep that packet.
    steady: Vec<bool>,
    /// For each pair of `irdy` and `trdy`, the word of the lanes that were blocked last cycle.
    blocked: HashMap<(Node, Node), u32>,
    fires: HashMap<[u32; 2], u32>,
}

impl<'g> GroupPlan<'g> {
    pub fn new(netlist: &Netlist<'_>, group: &'g Group, space: &mut Space) -> Self {
        let (origins, evaluation, update, wires, inlets, outlets, merges, caches, drains) =
            Default::default();
        let (first_word, first_origin) = (space.words, space.origins);
        let plan = Self {
            group,
            first_word,
            stride: 0,
            first_origin,
            origins,
            evaluation,
            update,
            wires,
            inlets,
            outlets,
            merges,
            caches,
            drains,
            runs_forward: false,
        };
        let nodes = group.circuit.rules.len();
        let (values, roots, steady) = (vec![0; nodes], vec![Node(0); nodes], vec![true; nodes]);
        let mut scheduler = Scheduler {
            plan,
            netlist,
            space,
            values,
            roots,
            steady,
            blocked: HashMap::new(),
            fires: HashMap::new(),
        };
        scheduler.analyse();
        group.order.iter().for_each(|&node| scheduler.node(node));
        scheduler.finish();
        let plan = scheduler.plan;
        space.words += plan.stride * group.lanes().div_ceil(64) as u32;
        space.origins += plan.origins.len() as u32;
        plan
    }
}

impl Scheduler<'_, '_> {
    /// An `adaptive` can take an offer back, and that can change the winner of any merge in its
    /// island. Everywhere else a blocked channel keeps its packet.
    fn analyse(&mut self) {
        let group = self.plan.group;
        let is_restless = group.members.iter().any(|member| member.kind == Kind::Adaptive);
        for &node in &group.order {
            let (rule, member) = &group.circuit.rules[node.index()];
            let steady = |node: &Node| self.steady[node.index()];
            self.steady[node.index()] = match rule {
                Rule::Same(from) => group.members[*member].kind != Kind::Adaptive && steady(from),
                Rule::Copy { from, .. } => steady(from),
                Rule::Compute { from, .. } => from.iter().all(steady),
                Rule::Winner { .. } => !is_restless,
                _ => true,
            };
            self.roots[node.index()] =
                if let Rule::Same(other) = rule { self.roots[other.index()] } else { node };
        }
    }

    fn value(&self, node: &Node) -> u32 {
        self.values[node.index()]
    }

    fn words(&mut self, count: usize) -> u32 {
        take(&mut self.plan.stride, count as u32)
    }

    /// Adds a step that makes one new word, and returns that.
    fn word(&mut self, op: impl FnOnce(u32) -> Op) -> u32 {
        let to = self.words(1);
        self.plan.evaluation.push(op(to));
        to
    }

    fn origin(&mut self, origin: Origin) -> u32 {
        self.plan.origins.push(origin);
        self.plan.origins.len() as u32 - 1
    }

    /// Gives `member` a cell in each lane, and returns the first with its origin.
    fn cells(&mut self, member: usize, made_from: Option<u32>) -> (u32, u32) {
        let first = take(&mut self.space.cells, self.plan.group.lanes() as u32);
        let pool = self.space.take_pool(self.netlist, self.type_of(member));
        (first, self.origin(Origin::Cell { member, first, pool, made_from }))
    }

    fn type_of(&self, member: usize) -> TypeId {
        self.netlist.component(self.plan.group.members[member].lanes[0]).ty
    }

    fn node(&mut self, node: Node) {
        let group = self.plan.group;
        let (rule, member) =
            (&group.circuit.rules[node.index()].0, group.circuit.rules[node.index()].1);
        let shape = &group.members[member];
        self.values[node.index()] = match rule {
            Rule::Flag => {
                let flags = self.space.take_flags(group.lanes() as u32);
                if shape.kind == Kind::Source {
                    let (cell, origin) = self.cells(member, None);
                    self.values[shape.outputs[0].data().index()] = origin;
                    self.plan.inlets.push([member as u32, flags, cell]);
                } else {
                    self.plan.outlets.push([member as u32, flags]);
                }
                self.word(|to| Op::Load { to, flags })
            }
            // Its `irdy` comes earlier in the order, and has made its cells.
            Rule::Head => return,
            Rule::Same(other) => self.value(other),
            Rule::Part(whole, index) => self.value(whole) + index,
            Rule::Both(a, b) | Rule::Unless(a, b) => {
                let (a, b) = (self.value(a), self.value(b));
                self.word(|to| {
                    if matches!(rule, Rule::Both(..)) {
                        Op::Both { to, a, b }
                    } else {
                        Op::Unless { to, a, b }
                    }
                })
            }
            Rule::AnyPair(pairs) => {
                let pairs = pairs.iter().map(|(a, b)| (self.value(a), self.value(b))).collect();
                self.word(|to| Op::AnyPair { to, pairs })
            }
            Rule::AnyPart(whole) => {
                let pairs = (self.value(whole)..)
                    .take(shape.inputs.len())
                    .map(|part| (part, part))
                    .collect();
                self.word(|to| Op::AnyPair { to, pairs })
            }
            Rule::Select(on) => {
                let to = self.words(shape.outputs.len());
                self.each_offer(
                    *on,
                    on.data(),
                    Action::Select { member, from: self.value(&on.data()), to },
                );
                to
            }
            Rule::Arbitrate(requests) => {
                let (ways, locks) =
                    (requests.len(), matches!(shape.kind, Kind::Merge { locks: true, .. }));
                // Grants, memory, the winner's number, and locks: see the runtime's `arbiter`.
                let arbiter = self.words(
                    2 * ways
                        + ways.next_power_of_two().ilog2() as usize
                        + if locks { ways } else { 0 },
                );
                let requests = requests.iter().map(|request| self.value(request)).collect();
                self.plan.evaluation.push(Op::Arbitrate { member, arbiter, requests });
                self.plan.merges.push([member as u32, arbiter]);
                arbiter
            }
            Rule::Compute { on, from } => {
                let from: Vec<_> = from.iter().map(|data| self.value(data)).collect();
                let (cell, origin) = self.cells(member, Some(from[0]));
                self.each_offer(*on, node, Action::Compute { members: vec![member], from, cell });
                origin
            }
            Rule::Copy { on, from } => {
                let from = self.value(from);
                let (cell, origin) = self.cells(member, Some(from));
                self.each_offer(*on, node, Action::Copy { from, cell });
                origin
            }
            Rule::Winner { arbiter, from } => {
                let ways: Vec<_> = from.iter().map(|data| self.value(data)).collect();
                let (planes, pool) = (
                    self.value(arbiter) + 2 * ways.len() as u32,
                    self.plan.origins[ways[0] as usize].pool(),
                );
                self.origin(Origin::Merge { planes, ways, pool })
            }
        };
    }

    /// Runs `action` for the packets on the wire `on`: once each, if `data` is steady.
    fn each_offer(&mut self, on: Wire, data: Node, action: Action) {
        let lanes = self.value(&on.irdy());
        let handshake = (self.roots[on.irdy().index()], self.roots[on.trdy().index()]);
        let kept = self.steady[data.index()].then(|| {
            *self.blocked.entry(handshake).or_insert_with(|| take(&mut self.plan.stride, 1))
        });
        let mut last = self.plan.evaluation.pop();
        if let Some(Op::EachLane { lanes: same_lanes, kept: same_kept, actions }) = &mut last
            && (*same_lanes, *same_kept) == (lanes, kept)
            && actions.len() < MOST_ACTIONS
        {
            if !actions.last_mut().is_some_and(|earlier| self.extend_row(earlier, &action)) {
                actions.push(action);
            }
            self.plan.evaluation.extend(last);
        } else {
            self.plan.evaluation.extend(last.into_iter().chain([Op::EachLane {
                lanes,
                kept,
                actions: vec![action],
            }]));
        }
    }

    /// Makes `action` part of `earlier` if it applies the same function to the result of that.
    fn extend_row(&self, earlier: &mut Action, action: &Action) -> bool {
        let (Action::Compute { members: row, .. }, Action::Compute { members, from, cell }) =
            (earlier, action)
        else {
            return false;
        };
        let group = self.plan.group;
        let code =
            |member: usize| self.netlist.component(group.members[member].lanes[0]).closures[0].code;
        let last = row[row.len() - 1];
        let follows = matches!((from.as_slice(), &self.plan.origins[from[0] as usize]),
            ([_], &Origin::Cell { member, first, .. }) if member == last && first + group.lanes() as u32 == *cell);
        let extends = follows && code(last) == code(members[0]);
        row.extend(extends.then_some(members[0]));
        extends
    }

    fn fire(&mut self, wire: Wire) -> u32 {
        let [a, b, _] = self.plan.wires[wire.0 as usize];
        let fire = self
            .fires
            .get(&[a, b])
            .copied()
            .unwrap_or_else(|| self.word(|to| Op::Both { to, a, b }));
        self.fires.insert([a, b], fire);
        fire
    }

    fn drain(&mut self, wire: Wire, outlets: Vec<usize>) {
        let drain = Drain { fire: self.fire(wire), origin: self.value(&wire.data()), outlets };
        self.plan.drains.push(drain);
    }

    fn on_fire(&mut self, wire: Wire, action: Action) {
        let lanes = self.fire(wire);
        self.plan.update.push(Op::EachLane { lanes, kept: None, actions: vec![action] });
    }

    /// Adds what follows from the finished signals.
    fn finish(&mut self) {
        let group = self.plan.group;
        let wires = (0..group.wires.len() as u32).map(Wire);
        self.plan.wires = wires
            .map(|wire| [wire.irdy(), wire.trdy(), wire.data()].map(|node| self.value(&node)))
            .collect();

        let mut blocked: Vec<_> = self
            .blocked
            .iter()
            .map(|((irdy, trdy), &to)| (to, self.value(irdy), self.value(trdy)))
            .collect();
        blocked.sort_unstable();
        for (to, a, b) in blocked {
            self.plan.evaluation.push(Op::Unless { to, a, b });
            self.plan.caches.push(to);
        }
        // A result that is not kept is dropped, or it would outlive an offer that is taken back.
        for wire in (0..group.wires.len() as u32).map(Wire) {
            let is_made = matches!(
                group.circuit.rules[wire.data().index()].0,
                Rule::Compute { .. } | Rule::Copy { .. }
            );
            if is_made && !self.steady[wire.data().index()] {
                let [a, b, origin] = self.plan.wires[wire.0 as usize];
                let fire = self.word(|to| Op::Unless { to, a, b });
                self.plan.drains.push(Drain { fire, origin, outlets: Vec::new() });
            }
        }
        for index in 0..self.plan.merges.len() {
            let [member, arbiter] = self.plan.merges[index];
            let (member, output) = (member as usize, group.members[member as usize].outputs[0]);
            self.plan.evaluation.push(Op::Remember {
                member,
                arbiter,
                trdy: self.value(&output.trdy()),
            });
            if matches!(group.members[member].kind, Kind::Merge { locks: true, .. }) {
                self.on_fire(
                    output,
                    Action::Lock { member, from: self.value(&output.data()), arbiter },
                );
            }
        }
        if let Some(exits) = forward::exits(group) {
            self.plan.runs_forward = true;
            exits.into_iter().for_each(|(wire, outlets)| self.drain(wire, outlets));
        }
        for (index, member) in group.members.iter().enumerate() {
            match member.kind {
                Kind::Bin if !self.plan.runs_forward => self.drain(member.inputs[0], vec![index]),
                Kind::Function | Kind::Join { combines: true } => {
                    member.inputs.iter().for_each(|&input| self.drain(input, Vec::new()))
                }
                Kind::Join { combines: false } => self.drain(member.inputs[1], Vec::new()),
                _ => {}
            }
            let closures = &self.netlist.component(member.lanes[0]).closures;
            if closures
                .iter()
                .any(|closure| self.netlist.codes.code(closure.code).fragment.role == Role::Update)
            {
                let input = member.inputs[0];
                self.on_fire(
                    input,
                    Action::Update { member: index, from: self.value(&input.data()) },
                );
            }
        }
    }
}
