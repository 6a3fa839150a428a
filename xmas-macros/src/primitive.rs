//! The primitives: their ports and their equations.
//!
//! The equations are data. The checker sorts them by what they read, the scheduler gives each a
//! place, and the emitter spells them out. Nothing else in the macro knows what a primitive does.

use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Policy {
    RoundRobin,
    Priority,
    Oracle,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Source,
    /// A port of the network.
    Input,
    Queue,
    Sink {
        gated: bool,
    },
    /// A port of the network.
    Output,
    /// The sink inside a filter.
    Bin,
    Function,
    Fork,
    Join {
        combines: bool,
    },
    Switch,
    /// A switch whose second output leads to its own [`Kind::Bin`].
    Filter,
    Adaptive,
    Merge {
        policy: Policy,
        locks: bool,
    },
}

impl Kind {
    pub fn is_resource(self) -> bool {
        use Kind::{Bin, Input, Output, Queue, Sink, Source};
        matches!(self, Source | Input | Queue | Sink { .. } | Output | Bin)
    }

    /// Its number in the description that the runtime reads.
    pub fn number(self) -> u32 {
        match self {
            Self::Source => 0,
            Self::Input => 1,
            Self::Queue => 2,
            Self::Sink { gated } => 3 + u32::from(gated),
            Self::Output => 5,
            Self::Bin => 6,
            Self::Function => 7,
            Self::Fork => 8,
            Self::Join { combines } => 9 + u32::from(combines),
            Self::Switch => 11,
            Self::Filter => 12,
            Self::Adaptive => 13,
            Self::Merge { policy, locks } => 14 + 2 * policy as u32 + u32::from(locks),
        }
    }

    /// How many inputs and outputs the user connects.
    pub fn ports(self, ways: u32) -> [u32; 2] {
        match self {
            Self::Source | Self::Input => [0, 1],
            Self::Sink { .. } | Self::Output | Self::Bin => [1, 0],
            Self::Queue | Self::Function | Self::Filter => [1, 1],
            Self::Fork | Self::Switch | Self::Adaptive => [1, ways],
            Self::Join { .. } => [2, 1],
            Self::Merge { .. } => [ways, 1],
        }
    }
}

/// A signal of a channel, or a value inside a primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(pub u32);

impl Node {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The wire that it is a signal of, in an island with this many.
    pub fn wire(self, wires: usize) -> Option<Wire> {
        Some(Wire(self.0 / Wire::SIGNALS)).filter(|wire| (wire.0 as usize) < wires)
    }
}

/// A channel within an island. Its signals are three nodes in a row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Wire(pub u32);

impl Wire {
    pub const SIGNALS: u32 = 3;

    pub fn irdy(self) -> Node {
        Node(self.0 * Self::SIGNALS)
    }

    pub fn trdy(self) -> Node {
        Node(self.0 * Self::SIGNALS + 1)
    }

    pub fn data(self) -> Node {
        Node(self.0 * Self::SIGNALS + 2)
    }
}

pub type Nodes = SmallVec<[Node; 4]>;

/// The right-hand side of an equation.
#[derive(Clone, Debug)]
pub enum Rule {
    /// A resource's `irdy` or `trdy`, which its state gives.
    Flag,
    /// The packet that a resource offers.
    Head,
    Same(Node),
    Both(Node, Node),
    /// The first, unless the second.
    Unless(Node, Node),
    /// Both of some pair.
    AnyPair(Vec<(Node, Node)>),
    /// For each output, whether the closure allows it to the packet on this channel.
    Select(Wire),
    /// For each of these requests, whether it wins.
    Arbitrate(Nodes),
    /// One answer of a `Select` or an `Arbitrate`.
    Part(Node, u32),
    /// Any answer of an `Arbitrate`.
    AnyPart(Node),
    /// The closure's result for the packets `from`, made only while `on` offers it.
    Compute {
        on: Wire,
        from: Nodes,
    },
    /// A clone of the packet `from`, made only while `on` offers it.
    Copy {
        on: Wire,
        from: Node,
    },
    /// The one of the packets `from` whose request won.
    Winner {
        arbiter: Node,
        from: Nodes,
    },
}

impl Rule {
    /// The nodes whose values it reads.
    pub fn reads(&self) -> Nodes {
        match self {
            Self::Flag | Self::Head => Nodes::new(),
            Self::Same(node) | Self::Part(node, _) | Self::AnyPart(node) => smallvec![*node],
            Self::Both(a, b) | Self::Unless(a, b) => smallvec![*a, *b],
            Self::AnyPair(pairs) => pairs.iter().flat_map(|&(a, b)| [a, b]).collect(),
            Self::Select(wire) => smallvec![wire.irdy(), wire.data()],
            Self::Arbitrate(requests) => requests.clone(),
            Self::Compute { on, from } => [on.irdy()].into_iter().chain(from.clone()).collect(),
            Self::Copy { on, from } => smallvec![on.irdy(), *from],
            Self::Winner { arbiter, from } => [*arbiter].into_iter().chain(from.clone()).collect(),
        }
    }
}

/// The equations of one island.
pub struct Circuit {
    /// For each node, its rule and the member of the island whose equation it is.
    pub rules: Vec<(Rule, usize)>,
    member: usize,
}

impl Circuit {
    pub fn new(wires: u32) -> Self {
        Self { rules: vec![(Rule::Flag, 0); (wires * Wire::SIGNALS) as usize], member: 0 }
    }

    fn set(&mut self, node: Node, rule: Rule) {
        self.rules[node.index()] = (rule, self.member);
    }

    fn inner(&mut self, rule: Rule) -> Node {
        self.rules.push((rule, self.member));
        Node(self.rules.len() as u32 - 1)
    }

    /// Adds the equations of `member`. A resource joins an island with only one of its sides.
    pub fn add(&mut self, member: usize, kind: Kind, inputs: &[Wire], outputs: &[Wire]) {
        self.member = member;
        match kind {
            Kind::Function => self.function(inputs[0], outputs[0]),
            Kind::Fork => self.fork(inputs[0], outputs),
            Kind::Join { combines } => self.join(inputs[0], inputs[1], outputs[0], combines),
            Kind::Switch | Kind::Filter => self.switch(inputs[0], outputs),
            Kind::Adaptive => self.adaptive(inputs[0], outputs),
            Kind::Merge { .. } => self.merge(inputs, outputs[0]),
            _ => self.resource(inputs, outputs),
        }
    }

    fn resource(&mut self, inputs: &[Wire], outputs: &[Wire]) {
        for i in inputs {
            self.set(i.trdy(), Rule::Flag);
        }
        for o in outputs {
            self.set(o.irdy(), Rule::Flag);
            self.set(o.data(), Rule::Head);
        }
    }

    fn function(&mut self, i: Wire, o: Wire) {
        self.set(o.irdy(), Rule::Same(i.irdy()));
        self.set(i.trdy(), Rule::Same(o.trdy()));
        self.set(o.data(), Rule::Compute { on: o, from: smallvec![i.data()] });
    }

    /// "Every other leg" is those before and those after, which keeps a wide fork linear.
    fn fork(&mut self, i: Wire, legs: &[Wire]) {
        let (last, others) = legs.split_last().expect("a fork has legs");
        let mut before = vec![i.irdy()];
        for (k, leg) in others.iter().enumerate() {
            before.push(self.inner(Rule::Both(before[k], leg.trdy())));
        }
        self.set(last.irdy(), Rule::Same(before[others.len()]));
        self.set(last.data(), Rule::Same(i.data()));
        let mut after = last.trdy();
        for (k, &leg) in others.iter().enumerate().rev() {
            self.set(leg.irdy(), Rule::Both(before[k], after));
            self.set(leg.data(), Rule::Copy { on: leg, from: i.data() });
            after = self.inner(Rule::Both(leg.trdy(), after));
        }
        self.set(i.trdy(), Rule::Same(after));
    }

    fn join(&mut self, a: Wire, b: Wire, o: Wire, combines: bool) {
        self.set(o.irdy(), Rule::Both(a.irdy(), b.irdy()));
        self.set(a.trdy(), Rule::Both(o.trdy(), b.irdy()));
        self.set(b.trdy(), Rule::Both(o.trdy(), a.irdy()));
        let combined = Rule::Compute { on: o, from: smallvec![a.data(), b.data()] };
        self.set(o.data(), if combines { combined } else { Rule::Same(a.data()) });
    }

    fn switch(&mut self, i: Wire, outputs: &[Wire]) {
        let choice = self.inner(Rule::Select(i));
        for (k, o) in (0..).zip(outputs) {
            self.set(o.irdy(), Rule::Part(choice, k));
            self.set(o.data(), Rule::Same(i.data()));
        }
        self.set(i.trdy(), Rule::AnyPair(outputs.iter().map(|o| (o.irdy(), o.trdy())).collect()));
    }

    fn adaptive(&mut self, i: Wire, outputs: &[Wire]) {
        let permitted = self.inner(Rule::Select(i));
        let mut gone: Option<Node> = None;
        for (k, o) in (0..).zip(outputs) {
            let offer = match gone {
                Some(gone) => Rule::Unless(self.inner(Rule::Part(permitted, k)), gone),
                None => Rule::Part(permitted, k),
            };
            self.set(o.irdy(), offer);
            self.set(o.data(), Rule::Same(i.data()));
            let ways_out = gone.map(|gone| (gone, gone)).into_iter().chain([(o.irdy(), o.trdy())]);
            gone = Some(self.inner(Rule::AnyPair(ways_out.collect())));
        }
        self.set(i.trdy(), Rule::Same(gone.expect("it has outputs")));
    }

    fn merge(&mut self, inputs: &[Wire], o: Wire) {
        let arbiter = self.inner(Rule::Arbitrate(inputs.iter().map(|i| i.irdy()).collect()));
        self.set(o.irdy(), Rule::AnyPart(arbiter));
        self.set(
            o.data(),
            Rule::Winner { arbiter, from: inputs.iter().map(|i| i.data()).collect() },
        );
        for (k, i) in (0..).zip(inputs) {
            let wins = self.inner(Rule::Part(arbiter, k));
            self.set(i.trdy(), Rule::Both(o.trdy(), wins));
        }
    }
}
