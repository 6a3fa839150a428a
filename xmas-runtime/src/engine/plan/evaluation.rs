//! The steps for each sort of equation.

use super::{
    ByLane, Place, Planner,
    closures::{Answer, Offer},
    endings::Making,
    map, mask,
    order::is_free,
};
use crate::{
    engine::{
        lanes::{Bit, Word},
        ops::{Outlets, Split},
    },
    netlist::{
        ComponentId, Kind, Role,
        equations::{Node, Rule, Wire},
    },
};

impl<'a> Planner<'a> {
    pub fn rule(&self, node: Node) -> &'a Rule {
        &self.circuit.equations[node.index()].rule
    }

    pub fn owner(&self, node: Node) -> ComponentId {
        ComponentId(self.circuit.equations[node.index()].member)
    }

    pub fn job(&mut self, nodes: &[Node]) {
        for &node in nodes {
            let rule = self.rule(node);
            self.nodes[node.index()].is_restless =
                matches!(rule, Rule::Permit(..)) || !self.is_steady(node);
        }
        let rule = self.rule(nodes[0]);
        if is_free(rule) {
            return self.name(nodes[0]);
        }
        let seat = |&node: &Node| (self.seats[self.owner(node).index()].lane, node);
        let lanes: &ByLane<_> = &nodes.iter().map(seat).collect();
        let word = match rule {
            Rule::Both(..) | Rule::Unless(..) => self.gate(lanes),
            Rule::AnyPair(_) => self.any_pair(lanes),
            Rule::Select(_) => self.select(lanes),
            Rule::Permit(..) => self.permit(lanes),
            Rule::Arbitrate(_) => self.arbitrate(lanes),
            Rule::Step { .. } => self.step(lanes),
            Rule::Winner { .. } => return self.winner(lanes),
            Rule::Bypass { .. } => return self.bypass(lanes),
            _ => return self.make(lanes),
        };
        lanes.iter().for_each(|&(lane, node)| self.nodes[node.index()].at = word.bit(lane).0);
    }

    /// Whether nothing that `node` reads depends on an offer that may be taken back.
    pub fn is_steady(&self, node: Node) -> bool {
        !self.rule(node).reads().iter().any(|read| self.nodes[read.index()].is_restless)
    }

    /// Finds the value of a free node.
    fn name(&mut self, node: Node) {
        let merge = || {
            let Place { bank, lane } = self.plan.places[self.owner(node).index()];
            (&self.plan.arbiters[bank as usize], lane)
        };
        self.nodes[node.index()].at = match *self.rule(node) {
            Rule::Same(other) => {
                return self.nodes[node.index()].root = self.nodes[other.index()].root;
            }
            Rule::Part(whole, way) if matches!(self.rule(whole), Rule::Arbitrate(_)) => {
                merge().0.grants(way as usize).bit(merge().1).0
            }
            Rule::Part(whole, way) => self.known(whole).at + 64 * way,
            Rule::AnyPart(whole) => self.known(whole).at,
            _ => return,
        };
    }

    /// Operand number `place` of the lanes that have one.
    pub fn operands(&self, lanes: &[(u8, Node)], place: usize) -> ByLane<Node> {
        lanes
            .iter()
            .filter_map(|&(lane, node)| Some((lane, self.rule(node).operand(place)?)))
            .collect()
    }

    fn gate(&mut self, lanes: &[(u8, Node)]) -> Word {
        let [a, b] = [0, 1].map(|place| self.signal(&self.operands(lanes, place), 0));
        if matches!(self.rule(lanes[0].1), Rule::Both(..)) {
            self.both(a, b)
        } else {
            self.unless(a, b)
        }
    }

    /// Whether `trdy` is only ever high together with `irdy`, as that of a merge or a switch is.
    fn implies(&self, trdy: Node, irdy: Node) -> bool {
        let [trdy, irdy] = [trdy, irdy].map(|node| self.nodes[node.index()].root);
        let kind = self.netlist.component(self.owner(trdy)).kind;
        let is_answer =
            |wire: Wire| wire.trdy() == trdy && self.nodes[wire.irdy().index()].root == irdy;
        trdy == irdy
            || matches!(kind, Kind::Merge { .. } | Kind::Switch | Kind::Filter)
                && self.circuit.wire(trdy).is_some_and(is_answer)
    }

    fn any_pair(&mut self, lanes: &[(u8, Node)]) -> Word {
        if matches!(
            self.netlist.component(self.owner(lanes[0].1)).kind,
            Kind::Switch | Kind::Filter
        ) {
            let outputs = lanes.iter().flat_map(|&(lane, node)| {
                let wires = self.netlist.component(self.owner(node)).outputs.clone().map(Wire);
                wires.map(move |wire| (lane, [wire.irdy(), wire.trdy()]))
            });
            let outputs =
                map(&Vec::from_iter(outputs), |nodes| nodes.map(|it| Bit(self.known(it).at)));
            if let Some(word) = self.fetch(&outputs) {
                return word;
            }
        }
        let mut bits = Vec::new();
        for place in (0..).step_by(2) {
            let pairs =
                self.operands(lanes, place).into_iter().zip(self.operands(lanes, place + 1));
            let (implied, others): (Vec<_>, Vec<_>) =
                pairs.partition(|(a, b)| self.implies(b.1, a.1));
            if implied.is_empty() && others.is_empty() {
                break;
            }
            bits.extend(implied.iter().map(|&(_, (lane, node))| (lane, Bit(self.known(node).at))));
            let (a, b): (Vec<_>, Vec<_>) = others.into_iter().unzip();
            let (irdy, trdy) = (self.signal(&a, 0), self.signal(&b, 0));
            let fires = self.both(irdy, trdy);
            bits.extend(a.iter().map(|&(lane, _)| (lane, fires.bit(lane))));
        }
        self.any(&bits, 0)
    }

    /// The use of a closure with one of `roles` that gives `node`, on the packets `from`.
    fn offer(&self, node: Node, roles: &[Role], wire: Wire, from: &[Node]) -> Offer {
        let cell = |place: usize| from.get(place).map_or(0, |&data| self.known(data).at);
        let site =
            roles.iter().find_map(|&role| self.site(self.owner(node), role, [cell(0), cell(1), 0]));
        let site = site.expect("the macro has checked the arguments");
        let since = from.iter().map(|&data| self.known(data).since).max().unwrap_or(0);
        Offer { site, wire, node, since, is_steady: self.is_steady(node) }
    }

    fn select(&mut self, lanes: &[(u8, Node)]) -> Word {
        let offers = map(lanes, |&node| {
            let &Rule::Select(wire) = self.rule(node) else { unreachable!("a job has one rule") };
            self.offer(node, &[Role::Test, Role::Choose], wire, &[wire.data()])
        });
        let (irdy, ways) = self.run_on_offers(&offers, Answer::Way);
        let counts =
            map(lanes, |&node| self.netlist.component(self.owner(node)).outputs.len() as u32);
        let count = counts.iter().map(|&(_, count)| count).max().unwrap_or(0);
        let busy: u64 =
            offers.iter().filter(|it| self.can_offer(it.1.wire)).map(|it| 1 << it.0).sum();
        let outputs = Word(self.plan.words.len() as u32);
        for way in 0..count {
            let word = self.new_word(
                counts.iter().filter(|it| way < it.1).map(|it| 1 << it.0).sum::<u64>() & busy,
            );
            self.sums[word.index()].outlet = Some((Outlets { offers: irdy, ways, count }, way));
        }
        let lanes = mask(lanes);
        self.splits.insert(outputs, Split { lanes, offered: irdy, ways, outputs, count });
        outputs
    }

    fn permit(&mut self, lanes: &[(u8, Node)]) -> Word {
        let offers = map(lanes, |&node| {
            let &Rule::Permit(wire, _) = self.rule(node) else {
                unreachable!("a job has one rule")
            };
            self.offer(node, &[Role::Permit], wire, &[wire.data()])
        });
        let way = self.circuit.equations[lanes[0].1.index()].ordinal;
        let answers = self.new_word(mask(lanes));
        let (irdy, _) = self.run_on_offers(&offers, Answer::Bit { answers, way });
        self.both(irdy, answers)
    }

    /// The packets that functions, joins and forks make.
    fn make(&mut self, lanes: &[(u8, Node)]) {
        let wires = map(lanes, |&node| self.circuit.wire(node).expect("it is a wire's data"));
        let column = self.own_cells(&wires, true);
        let offers = map(lanes, |&node| {
            let mut offer = match self.rule(node) {
                Rule::Compute { on, from } => self.offer(node, &[Role::Compute], *on, from),
                &Rule::Copy { on, from } => self.offer(node, &[Role::Copy], on, &[from]),
                _ => unreachable!("the other rules make no packets"),
            };
            offer.site.cells[2] = self.known(node).at;
            offer
        });
        // All tokens `()` are one that exists from the start, so `|_| ()` need not run.
        let has_work = |offer: &Offer| {
            offer.site.cells[2] != 0
                || !self.netlist.component(offer.site.component).options.trivial
        };
        let offers: Vec<_> = offers.into_iter().filter(|(_, offer)| has_work(offer)).collect();
        self.run_on_offers(&offers, Answer::None);
        self.makings.push(Making { wires, column });
    }
}
