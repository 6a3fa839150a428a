//! The combinatorial half of each component, from the equations that also run in Rust.

use hashbrown::HashMap;
use xmas_ir::equations::{Node, Rule, Wire};

use super::{
    closures::MachineStep,
    expression::{Expr, Signal},
    hierarchy::ModuleWriter,
    parts::{ArbiterModule, QueueModule},
    routes::Connection,
};
use crate::netlist::{ChannelId, Component, ComponentId, Kind};

/// With more ways than this, the gates inside a component get wires, so that its text stays linear.
const MOST_INLINED_WAYS: usize = 8;

/// One component in the making.
pub struct ComponentDraft<'a, 'b> {
    pub writer: &'a mut ModuleWriter<'b>,
    pub id: ComponentId,
    pub component: &'static Component,
    pub label: &'static str,
    /// Of no bits, if it has none.
    pub state: Signal,
    /// The values of its inner nodes, as far as they are known. Most have one.
    values: HashMap<Node, Vec<Expr>>,
    step: MachineStep,
}

impl ModuleWriter<'_> {
    pub fn component(&mut self, id: ComponentId) {
        let netlist = self.design.netlist;
        let component = netlist.component(id);
        let label = netlist.label(component.label);
        self.module.heading(&format!("{} {label}", component.kind.word()));
        let mut part = ComponentDraft {
            writer: self,
            id,
            component,
            label,
            state: Signal::new("", 0),
            values: HashMap::new(),
            step: MachineStep::default(),
        };
        match component.kind {
            Kind::Source | Kind::Sink { .. } | Kind::Bin => part.constant(),
            Kind::Input | Kind::Output => unreachable!("it is a port"),
            Kind::Queue => part.queue(),
            Kind::Function
            | Kind::Fork
            | Kind::Join { .. }
            | Kind::Switch
            | Kind::Filter
            | Kind::Adaptive { .. }
            | Kind::Machine { .. }
            | Kind::Merge { .. } => {
                let register = part.declare_state();
                part.drive(true);
                if let Some(register) = register {
                    let (changes, next) = if component.kind.is_machine() {
                        part.step.change.clone()
                    } else {
                        part.update()
                    };
                    part.clock_state(&register, &changes, &next);
                }
                part.check_pairs();
            }
        }
    }
}

impl ComponentDraft<'_, '_> {
    pub fn inputs(&self) -> &'static [ChannelId] {
        self.writer.design.netlist.inputs(self.component)
    }

    pub fn fires(&self, channel: ChannelId) -> Expr {
        let bundle = self.writer.channel(channel);
        Expr::all([bundle.valid.whole(), bundle.ready.whole()])
    }

    fn signal(&self, node: Node) -> Option<Signal> {
        let wire = self.writer.context.circuit.wire(node)?;
        let bundle = self.writer.channel(wire.into());
        Some(if node == wire.irdy() {
            bundle.valid
        } else if node == wire.trdy() {
            bundle.ready
        } else {
            bundle.data
        })
    }

    /// Assigns the signals of its outputs, and perhaps the `ready` of its inputs.
    fn drive(&mut self, drives_inputs: bool) {
        let offers =
            self.component.outputs().map(Wire::from).flat_map(|wire| [wire.irdy(), wire.data()]);
        let readies =
            self.inputs().iter().filter(|_| drives_inputs).map(|&input| Wire::from(input).trdy());
        for node in offers.chain(readies) {
            let signal = self.signal(node).expect("it is a channel's");
            let value = self.equation(node).remove(0);
            self.writer.module.assign(&signal, &value);
        }
    }

    fn value(&mut self, node: Node) -> Expr {
        self.signal(node).map_or_else(|| self.parts(node).remove(0), |signal| signal.whole())
    }

    fn parts(&mut self, node: Node) -> Vec<Expr> {
        if !self.values.contains_key(&node) {
            let mut parts = self.equation(node);
            if self.component.ways() > MOST_INLINED_WAYS
                && let [gate] = &mut parts[..]
            {
                *gate = self.shared("gate", 1, gate.clone());
            }
            self.values.insert(node, parts);
        }
        self.values[&node].clone()
    }

    /// `value`, by way of a wire unless it is short.
    pub fn shared(&mut self, name: &str, width: usize, value: Expr) -> Expr {
        match value {
            Expr::Constant(_) | Expr::Slice(..) => value,
            _ => self.writer.module.named(&format!("{}_{name}", self.label), width, &value).whole(),
        }
    }

    fn equation(&mut self, node: Node) -> Vec<Expr> {
        let design = self.writer.design;
        let width = self.signal(node).map_or(1, |signal| signal.width);
        vec![match self.writer.context.circuit.rule(node) {
            Rule::Flag | Rule::Head => unreachable!("a resource gives these"),
            &Rule::Same(from) | &Rule::Copy { from, .. } => self.value(from),
            &Rule::Both(a, b) => Expr::all([self.value(a), self.value(b)]),
            &Rule::Unless(a, b) => Expr::all([self.value(a), !self.value(b)]),
            Rule::AnyPair(pairs) => Expr::any(pairs.iter().map(|&(a, b)| {
                if a == b { self.value(a) } else { Expr::all([self.value(a), self.value(b)]) }
            })),
            &Rule::Select(wire) => return self.select(wire.into()),
            &Rule::Permit(wire, way) => self.permit(wire.into(), way as usize),
            Rule::Arbitrate(requests) => {
                let requests = requests.iter().map(|&request| self.value(request)).collect();
                return self.arbitrate(requests);
            }
            &Rule::Part(whole, part) => self.parts(whole).swap_remove(part as usize),
            &Rule::AnyPart(arbiter) => Expr::any(self.parts(arbiter)),
            Rule::Compute { .. } => self.compute(),
            Rule::Winner { arbiter, from } => {
                let grants = self.parts(*arbiter).into_iter().zip(from).zip(self.inputs());
                let used = grants.filter(|&(_, &input)| design.is_used(input));
                Expr::one_of(used.map(|((grant, &data), _)| (grant, self.value(data))), width)
            }
            Rule::Step { .. } => {
                self.step = self.step();
                return self.step.handshakes.clone();
            }
            &Rule::Sent(step, output) => {
                self.parts(step);
                self.step.sent[output as usize].clone()
            }
            &Rule::Bypass { filled, head, input } => Expr::one_of(
                [(self.value(filled), self.value(head)), (true.into(), self.value(input.data()))],
                width,
            ),
        }]
    }

    /// For each request, whether it wins.
    pub fn arbitrate(&mut self, requests: Vec<Expr>) -> Vec<Expr> {
        let ways = requests.len();
        let Some(policy) = self.component.kind.policy().filter(|_| ways > 1) else {
            return requests;
        };
        let locks = matches!(self.component.kind, Kind::Merge { locks: true, .. });
        let arbiter = ArbiterModule {
            ways,
            policy,
            locks,
            weights: self.writer.design.start.weights(self.id),
        };
        let ports = arbiter.ports();
        let grant = self.writer.module.wire(&format!("{}_grant", self.label), ways);
        let is_a_merge = matches!(self.component.kind, Kind::Merge { .. });
        // The winner of a machine or an `adaptive` is never blocked.
        let ready = if is_a_merge {
            self.writer.channel(self.component.output()).ready.whole()
        } else {
            true.into()
        };
        let is_last = if locks { self.is_last() } else { true.into() };
        let choice = if ports[4].signal.width > 0 {
            self.writer.bundle(Connection::Choice(self.id)).data.whole()
        } else {
            false.into()
        };
        let values = [Expr::joined(requests), grant.whole(), ready, is_last, choice];
        self.instance(
            &arbiter.name(),
            arbiter.text(),
            &Vec::from_iter(ports.into_iter().zip(values)),
        );
        (0..ways).map(|way| grant.bit(way)).collect()
    }

    fn instance(
        &mut self,
        name: &str,
        text: String,
        connections: &[(super::module::ModulePort, Expr)],
    ) {
        let module = self.writer.library.add(&format!("{}_{name}", self.writer.context.top), text);
        let name = self.writer.module.names.claim_instance(self.label);
        self.writer.module.instance(&module, &name, connections);
    }

    fn constant(&mut self) {
        let design = self.writer.design;
        let is_on = design.sites.constants[&self.id].into();
        if let [input] = self.inputs() {
            if design.is_used(*input) {
                self.writer.tap(*input);
            }
            let ready = self.writer.channel(*input).ready;
            return self.writer.module.assign(&ready, &is_on);
        }
        let output = self.writer.channel(self.component.output());
        let packet = design.contents[&self.id]
            .first()
            .cloned()
            .unwrap_or_else(|| vec![false; output.data.width]);
        self.writer.module.assign(&output.valid, &is_on);
        self.writer.module.assign(&output.data, &Expr::Constant(packet));
    }

    fn queue(&mut self) {
        let design = self.writer.design;
        let label = self.label;
        let storage = design.storage(self.component.output());
        let queue = QueueModule {
            capacity: design.start.capacity(self.id),
            latency: design.start.latency(self.id) as usize,
            width: storage.width(),
            contents: design.contents[&self.id].iter().map(|bits| storage.select(bits)).collect(),
        };
        let input = self.writer.channel(self.inputs()[0]);
        let output = self.writer.channel(self.component.output());
        let has_a_bypass = self.component.options.bypass;
        let module = &mut self.writer.module;
        let is_direct = !has_a_bypass && queue.width == output.data.width;
        let head = if is_direct {
            output.data.clone()
        } else {
            module.wire(&format!("{label}_head"), queue.width)
        };
        let filled = if has_a_bypass {
            module.wire(&format!("{label}_filled"), 1)
        } else {
            output.valid.clone()
        };
        let passes = Expr::all([has_a_bypass.into(), !filled.whole(), output.ready.whole()]);

        let ports = queue.ports();
        let [held, slots, occupied] = [6, 7, 8].map(|port| {
            module.formal_wire(
                &format!("{label}_{}", ports[port].signal.name),
                ports[port].signal.width,
            )
        });
        let values = [
            Expr::all([input.valid.whole(), !passes]),
            input.ready.whole(),
            storage.narrow(&input.data),
            filled.whole(),
            output.ready.whole(),
            head.whole(),
            held.whole(),
            slots.whole(),
            occupied.whole(),
        ];
        self.instance(&queue.name(), queue.text(), &Vec::from_iter(ports.into_iter().zip(values)));
        if has_a_bypass {
            let (own_irdy, own_data) =
                self.writer.context.circuit.own_offer(self.component.output().into());
            self.values
                .extend([(own_irdy, vec![filled.whole()]), (own_data, vec![storage.widen(&head)])]);
            self.drive(false);
        } else if !is_direct {
            self.writer.module.assign(&output.data, &storage.widen(&head));
        }
        self.check_slots(&storage, [&held, &slots, &occupied]);
    }
}
