//! What each primitive does in a cycle, as data.
//!
//! The macro sorts the equations to find combinatorial cycles, and whatever runs a cycle is made
//! from the same ones.

use std::mem::{Discriminant, discriminant};

use smallvec::{SmallVec, smallvec};

use crate::{
    description::{ChannelId, ComponentId, Description, Options},
    primitive::Kind,
};

/// A signal of a channel, or a value inside a primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(pub u32);

impl Node {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A channel within a circuit. Its signals are three nodes in a row.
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

/// In the circuit of a whole network, wires are numbered as its channels are.
impl From<ChannelId> for Wire {
    fn from(channel: ChannelId) -> Self {
        Self(channel.0)
    }
}

impl From<Wire> for ChannelId {
    fn from(wire: Wire) -> Self {
        Self(wire.0)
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
    /// For each output, whether the closure sends the packet on this channel there.
    Select(Wire),
    /// Whether the closure allows this output to the packet on this channel.
    Permit(Wire, u32),
    /// For each of these requests, whether it wins.
    Arbitrate(Nodes),
    /// One answer of a `Select`, an `Arbitrate` or a `Step`.
    Part(Node, u32),
    /// Any answer of an `Arbitrate`.
    AnyPart(Node),
    /// The closure's result for the packets `from`, made only while `on` offers it.
    Compute {
        on: Wire,
        from: Nodes,
    },
    /// The packet `from` or a clone of it, made only while `on` offers it.
    Copy {
        on: Wire,
        from: Node,
    },
    /// The one of the packets `from` whose request won.
    Winner {
        arbiter: Node,
        from: Nodes,
    },
    /// A machine's step. Its parts are the `irdy` of each output, and then the `trdy` of each input.
    Step {
        inputs: Box<[Wire]>,
        outputs: Box<[Wire]>,
    },
    /// The packet that a `Step` sends to this output.
    Sent(Node, u32),
    /// A queue's `head` if it is `filled`, or else the packet on `input`.
    Bypass {
        filled: Node,
        head: Node,
        input: Wire,
    },
}

impl Rule {
    /// Operand number `place` of a gate or an arbiter, or the arbiter of a `Winner`.
    pub fn operand(&self, place: usize) -> Option<Node> {
        match self {
            Self::AnyPair(pairs) => pairs.get(place / 2).map(|&(a, b)| [a, b][place % 2]),
            Self::Arbitrate(requests) => requests.get(place).copied(),
            _ => self.reads().get(place).copied(),
        }
    }

    /// The nodes whose values it reads.
    pub fn reads(&self) -> Nodes {
        match self {
            Self::Flag | Self::Head => Nodes::new(),
            Self::Same(node) | Self::Part(node, _) | Self::AnyPart(node) => smallvec![*node],
            Self::Both(a, b) | Self::Unless(a, b) => smallvec![*a, *b],
            Self::AnyPair(pairs) => pairs.iter().flat_map(|&(a, b)| [a, b]).collect(),
            Self::Select(wire) | Self::Permit(wire, _) => smallvec![wire.irdy(), wire.data()],
            Self::Arbitrate(requests) => requests.clone(),
            Self::Compute { on, from } => [on.irdy()].into_iter().chain(from.clone()).collect(),
            Self::Copy { on, from } => smallvec![on.irdy(), *from],
            Self::Winner { arbiter, from } => [*arbiter].into_iter().chain(from.clone()).collect(),
            Self::Step { inputs, outputs } => {
                let offers = inputs.iter().flat_map(|i| [i.irdy(), i.data()]);
                offers.chain(outputs.iter().map(|o| o.trdy())).collect()
            }
            Self::Sent(step, _) => smallvec![*step],
            Self::Bypass { filled, head, input } => {
                smallvec![*filled, *head, input.irdy(), input.data()]
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Equation {
    pub rule: Rule,
    /// The member of the circuit whose equation it is.
    pub member: u32,
    /// How many rules of the same sort that member has before it.
    pub ordinal: u32,
}

/// The equations of some components, one for each node.
#[derive(Debug)]
pub struct Circuit {
    pub equations: Vec<Equation>,
    wires: u32,
    member: u32,
    ordinals: SmallVec<[(Discriminant<Rule>, u32); 8]>,
}

impl Circuit {
    pub fn new(wires: u32) -> Self {
        let blank = Equation { rule: Rule::Flag, member: 0, ordinal: 0 };
        let equations = vec![blank; (wires * Wire::SIGNALS) as usize];
        Self { equations, wires, member: 0, ordinals: SmallVec::new() }
    }

    /// The equations of a whole network. Its members are its components.
    pub fn of(network: &Description) -> Self {
        let mut circuit = Self::new(network.channels.len() as u32);
        for (id, component) in network.all_components() {
            let inputs = network.inputs(component).iter().copied().map(Wire::from);
            let inputs: SmallVec<[_; 8]> = inputs.collect();
            let outputs: SmallVec<[_; 8]> = component.outputs().map(Wire::from).collect();
            circuit.add(id.0, component.kind, component.options, &inputs, &outputs);
        }
        circuit
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = Node> + use<> {
        (0..self.equations.len() as u32).map(Node)
    }

    pub fn wires(&self) -> impl ExactSizeIterator<Item = Wire> + use<> {
        (0..self.wires).map(Wire)
    }

    #[inline]
    pub fn rule(&self, node: Node) -> &Rule {
        &self.equations[node.index()].rule
    }

    /// The `irdy` and the `data` that the state of a resource gives on its `output`. Only with a
    /// bypass are they not those of the wire.
    pub fn own_offer(&self, output: Wire) -> (Node, Node) {
        let irdy = self.rule(output.irdy()).operand(0).unwrap_or(output.irdy());
        match *self.rule(output.data()) {
            Rule::Bypass { head, .. } => (irdy, head),
            _ => (irdy, output.data()),
        }
    }

    /// The member whose equation gives `node`. In a whole network that is a component.
    pub fn owner(&self, node: Node) -> ComponentId {
        ComponentId(self.equations[node.index()].member)
    }

    /// The wire that `node` is a signal of.
    pub fn wire(&self, node: Node) -> Option<Wire> {
        Some(Wire(node.0 / Wire::SIGNALS)).filter(|wire| wire.0 < self.wires)
    }

    fn equation(&mut self, rule: Rule) -> Equation {
        let sort = discriminant(&rule);
        let known = self.ordinals.iter().position(|&(other, _)| other == sort);
        let place = known.unwrap_or_else(|| {
            self.ordinals.push((sort, 0));
            self.ordinals.len() - 1
        });
        let (_, count) = &mut self.ordinals[place];
        *count += 1;
        Equation { rule, member: self.member, ordinal: *count - 1 }
    }

    fn set(&mut self, node: Node, rule: Rule) {
        self.equations[node.index()] = self.equation(rule);
    }

    fn inner(&mut self, rule: Rule) -> Node {
        let equation = self.equation(rule);
        self.equations.push(equation);
        Node(self.equations.len() as u32 - 1)
    }

    /// Adds the equations of `member`. A resource may come with only one of its sides.
    pub fn add(
        &mut self,
        member: u32,
        kind: Kind,
        options: Options,
        inputs: &[Wire],
        outputs: &[Wire],
    ) {
        self.member = member;
        self.ordinals.clear();
        match kind {
            Kind::Function => self.function(inputs[0], outputs[0]),
            Kind::Fork => self.fork(inputs[0], outputs),
            Kind::Join { combines } => self.join(inputs[0], inputs[1], outputs[0], combines),
            Kind::Switch | Kind::Filter => self.switch(inputs[0], outputs),
            Kind::Adaptive { .. } if kind.balances() => self.balance(inputs[0], outputs),
            Kind::Adaptive { .. } => self.adaptive(inputs[0], outputs),
            Kind::Machine { .. } => self.machine(inputs, outputs),
            Kind::Queue if options.bypass => self.bypass(inputs[0], outputs[0]),
            Kind::Merge { .. } => self.merge(inputs, outputs[0]),
            Kind::Source
            | Kind::Input
            | Kind::Queue
            | Kind::Sink { .. }
            | Kind::Output
            | Kind::Bin => self.resource(inputs, outputs),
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

    fn bypass(&mut self, i: Wire, o: Wire) {
        let filled = self.inner(Rule::Flag);
        let head = self.inner(Rule::Head);
        self.set(i.trdy(), Rule::Flag);
        self.set(o.irdy(), Rule::AnyPair(vec![(filled, filled), (i.irdy(), i.irdy())]));
        self.set(o.data(), Rule::Bypass { filled, head, input: i });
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
        self.set(last.data(), Rule::Copy { on: *last, from: i.data() });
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
        let mut gone: Option<Node> = None;
        for (k, o) in (0..).zip(outputs) {
            let offer = match gone {
                Some(gone) => Rule::Unless(self.inner(Rule::Permit(i, k)), gone),
                None => Rule::Permit(i, k),
            };
            self.set(o.irdy(), offer);
            self.set(o.data(), Rule::Same(i.data()));
            let ways_out = gone.map(|gone| (gone, gone)).into_iter().chain([(o.irdy(), o.trdy())]);
            gone = Some(self.inner(Rule::AnyPair(ways_out.collect())));
        }
        self.set(i.trdy(), Rule::Same(gone.expect("it has outputs")));
    }

    fn balance(&mut self, i: Wire, outputs: &[Wire]) {
        let requests = (0..).zip(outputs).map(|(k, o)| {
            let permit = self.inner(Rule::Permit(i, k));
            self.inner(Rule::Both(permit, o.trdy()))
        });
        let requests = requests.collect();
        let arbiter = self.inner(Rule::Arbitrate(requests));
        for (k, o) in (0..).zip(outputs) {
            self.set(o.irdy(), Rule::Part(arbiter, k));
            self.set(o.data(), Rule::Same(i.data()));
        }
        self.set(i.trdy(), Rule::AnyPart(arbiter));
    }

    fn machine(&mut self, inputs: &[Wire], outputs: &[Wire]) {
        let step = self.inner(Rule::Step { inputs: inputs.into(), outputs: outputs.into() });
        for (k, o) in (0..).zip(outputs) {
            self.set(o.irdy(), Rule::Part(step, k));
            self.set(o.data(), Rule::Sent(step, k));
        }
        for (k, i) in (outputs.len() as u32..).zip(inputs) {
            self.set(i.trdy(), Rule::Part(step, k));
        }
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
