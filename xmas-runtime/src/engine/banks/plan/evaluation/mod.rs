//! Makes the steps for each job of the schedule.

mod closures;
mod gates;
mod loops;
mod machines;
mod merges;

use hashbrown::HashMap;
use xmas_ir::{
    equations::{Node, Rule, Wire},
    schedule::Schedule,
};

use self::closures::{Invocation, Yields};
pub use self::{
    closures::Calls,
    loops::{calls, updates},
    machines::MachineBanks,
    merges::ArbiterBanks,
};
use super::{
    ResourceBanks,
    by_lane::{ByLane, blocks, map, mask, mask_where},
    datapath::Datapath,
    resources::Placed,
};
use crate::{
    engine::{
        Operands,
        banks::{calls::ClosureUse, lanes::Word, ops::Outlets},
    },
    netlist::{ComponentId, Role},
};

/// The wires for which one job makes packets, and the column of their handles.
pub struct Making {
    pub wires: ByLane<Wire>,
    pub column: u32,
}

/// A datapath with all signals, and what the update has to know of the components that give them.
pub struct Evaluated<'a> {
    pub path: Datapath<'a>,
    pub resources: ResourceBanks,
    pub calls: Calls,
    pub arbiters: ArbiterBanks,
    pub machines: MachineBanks,
    /// From upstream to downstream.
    pub makings: Vec<Making>,
    /// For each `adaptive`, the first of a row of words with the outputs that it permits.
    permissions: HashMap<ComponentId, Word>,
}

pub fn lower<'a>(Placed { path, resources }: Placed<'a>, schedule: &Schedule) -> Evaluated<'a> {
    let mut evaluated = Evaluated {
        path,
        resources,
        calls: Calls::new(),
        arbiters: ArbiterBanks::default(),
        machines: MachineBanks::default(),
        makings: Vec::new(),
        permissions: HashMap::new(),
    };
    schedule.jobs().for_each(|job| evaluated.job(job));
    evaluated
}

impl Making {
    /// Gives `wires` cells for their packets.
    fn new(path: &mut Datapath<'_>, wires: ByLane<Wire>) -> Self {
        let column = path.own_cells(&wires);
        path.cells.set_volatile(column, blocks(mask(&wires)));
        Self { wires, column }
    }
}

impl Evaluated<'_> {
    fn job(&mut self, nodes: &[Node]) {
        let path = &mut self.path;
        let design = path.design;
        let first = nodes[0];
        let with_lane =
            |&node: &Node| (design.placement.positions[design.owner(node).index()].lane, node);
        let lanes = || Vec::from_iter(nodes.iter().map(with_lane));
        let word = match *design.rule(first) {
            Rule::Flag | Rule::Head | Rule::Same(_) | Rule::Sent(..) => return,
            Rule::AnyPart(whole) => return path.set_bit(first, path.bit(whole)),
            Rule::Part(whole, way) => return self.part(first, whole, way as usize),
            Rule::Compute { .. } | Rule::Copy { .. } => return self.make(&lanes()),
            Rule::Winner { .. } => return self.arbiters.choose_winners(path, &lanes()),
            Rule::Bypass { .. } => return merges::bypass(path, &lanes()),
            Rule::Both(..) | Rule::Unless(..) => gates::gate(path, &lanes()),
            Rule::AnyPair(_) => gates::any_pair(path, &lanes()),
            Rule::Select(_) => self.select(&lanes()),
            Rule::Permit(_, way) => self.permit(&lanes(), way),
            Rule::Arbitrate(_) => self.arbiters.arbitrate(path, &lanes()),
            Rule::Step { .. } => self.machines.step(path, &lanes(), &mut self.makings),
        };
        self.path.set_word(&lanes(), word);
    }

    /// The answers of switches and machines are words in a row. An arbiter has its own layout.
    fn part(&mut self, node: Node, whole: Node, way: usize) {
        let path = &mut self.path;
        let word = match path.design.rule(whole) {
            Rule::Arbitrate(_) => self.arbiters.of(path, path.design.owner(node)).grants(way),
            _ => path.bit(whole).word().plus(way),
        };
        path.set_bit(node, word.bit(path.bit(whole).lane()));
    }

    /// The closure that gives `node`, with the packets that it reads.
    fn offer(&self, node: Node) -> Invocation {
        let design = self.path.design;
        let (roles, wire, from): (&[Role], _, &[Node]) = match design.rule(node) {
            Rule::Select(wire) => (&[Role::Test, Role::Choose], wire, &[wire.data()]),
            Rule::Permit(wire, _) => (&[Role::Permit], wire, &[wire.data()]),
            Rule::Compute { on, from } => (&[Role::Compute], on, from),
            Rule::Copy { on, from } => (&[Role::Copy], on, &[*from]),
            _ => unreachable!("the other rules run no closure"),
        };
        let callee = roles
            .iter()
            .find_map(|&role| ClosureUse::new(design.netlist, design.owner(node), role));
        let mut callee = callee.expect("the macro has checked the arguments");
        let cell = |place: usize| from.get(place).map_or(0, |&data| self.path.data(data).cell);
        callee.cells =
            Operands { first: cell(0), second: cell(1), result: self.path.data(node).cell };
        let since = from.iter().map(|&data| self.path.data(data).since).max().unwrap_or(0);
        Invocation { callee, wire: *wire, node, since, is_steady: design.is_steady(node) }
    }

    fn select(&mut self, lanes: &[(u8, Node)]) -> Word {
        let offers = map(lanes, |&node| self.offer(node));
        let path = &mut self.path;
        let (irdy, ways) = self.calls.add(path, &offers, Yields::Way);
        let counts = map(&offers, |offer| {
            path.design.component(offer.callee.component).outputs.len() as u32
        });
        let count = counts.iter().map(|&(_, count)| count).max().unwrap_or(0);
        let busy = mask_where(&offers, |offer| path.can_offer(offer.wire));
        let live = |way: u32| busy & mask_where(&counts, |&count| way < count);
        path.logic.new_outputs(mask(lanes), Outlets { offers: irdy, ways, count }, live)
    }

    /// The first job of an `adaptive` asks about all of its outputs, and the others look that up.
    fn permit(&mut self, lanes: &[(u8, Node)], way: u32) -> Word {
        let offers = map(lanes, |&node| self.offer(node));
        let path = &mut self.path;
        let mut unasked = offers.clone();
        unasked.retain(|(_, offer)| !self.permissions.contains_key(&offer.callee.component));
        if let Some((_, sample)) = unasked.first() {
            let count = path.design.component(sample.callee.component).outputs.len();
            let answers = path.logic.new_words(count, mask(&unasked));
            self.calls.add(path, &unasked, Yields::Bits { answers, count });
            let adaptives = unasked.iter().map(|(_, offer)| offer.callee.component);
            self.permissions.extend(adaptives.map(|adaptive| (adaptive, answers)));
        }
        let answers = offers.iter().map(|&(lane, offer)| {
            (lane, self.permissions[&offer.callee.component].plus(way as usize).bit(lane))
        });
        let answers = path.logic.any(&Vec::from_iter(answers), 0);
        let irdy = path.computed(&map(&offers, |offer| offer.wire.irdy()), 0);
        path.logic.both(irdy, answers)
    }

    /// The packets that functions, joins and forks make.
    fn make(&mut self, lanes: &[(u8, Node)]) {
        let design = self.path.design;
        let wires = map(lanes, |&node| design.circuit.wire(node).expect("it is a wire's data"));
        self.makings.push(Making::new(&mut self.path, wires));
        let mut offers = map(lanes, |&node| self.offer(node));
        // All tokens `()` are one that exists from the start, so `|_| ()` need not run.
        offers.retain(|(_, Invocation { callee, .. })| {
            callee.cells.result != 0 || !design.component(callee.component).options.trivial
        });
        self.calls.add(&mut self.path, &offers, Yields::Nothing);
    }
}
