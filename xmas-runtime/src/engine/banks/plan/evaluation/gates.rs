//! The equations that only combine signals.

use xmas_ir::equations::{Node, Rule, Wire};

use crate::{
    engine::banks::{
        lanes::Word,
        plan::{datapath::Datapath, design::Blueprint},
    },
    netlist::Kind,
};

pub fn gate(path: &mut Datapath<'_>, lanes: &[(u8, Node)]) -> Word {
    let design = path.design;
    let a = path.signal(&design.operands(lanes, 0), 0);
    let b = path.signal(&design.operands(lanes, 1), 0);
    if matches!(design.rule(lanes[0].1), Rule::Both(..)) {
        path.logic.both(a, b)
    } else {
        path.logic.unless(a, b)
    }
}

pub fn any_pair(path: &mut Datapath<'_>, lanes: &[(u8, Node)]) -> Word {
    if let Some(word) = from_a_table(path, lanes) {
        return word;
    }
    let design = path.design;
    let mut bits = Vec::new();
    for place in (0..).step_by(2) {
        let pairs =
            design.operands(lanes, place).into_iter().zip(design.operands(lanes, place + 1));
        let (implied, others): (Vec<_>, Vec<_>) =
            pairs.partition(|&((_, irdy), (_, trdy))| implies(design, trdy, irdy));
        if implied.is_empty() && others.is_empty() {
            break;
        }
        bits.extend(implied.iter().map(|&(_, (lane, trdy))| (lane, path.bit(trdy))));
        let (irdys, trdys): (Vec<_>, Vec<_>) = others.into_iter().unzip();
        let irdy = path.signal(&irdys, 0);
        let trdy = path.signal(&trdys, 0);
        let fires = path.logic.both(irdy, trdy);
        bits.extend(irdys.iter().map(|&(lane, _)| (lane, fires.bit(lane))));
    }
    path.logic.any(&bits, 0)
}

/// The `trdy` of switches whose outputs are wired by a table.
fn from_a_table(path: &mut Datapath<'_>, lanes: &[(u8, Node)]) -> Option<Word> {
    let design = path.design;
    let component = |node: Node| design.component(design.owner(node));
    if !matches!(component(lanes[0].1).kind, Kind::Switch | Kind::Filter) {
        return None;
    }
    let mut outputs = Vec::new();
    for &(lane, node) in lanes {
        let wires = component(node).outputs().map(Wire::from);
        outputs.extend(wires.map(|wire| (lane, [path.bit(wire.irdy()), path.bit(wire.trdy())])));
    }
    path.logic.fetch(&outputs)
}

/// Whether `trdy` is only ever high together with `irdy`, as that of a merge or a switch is.
fn implies(design: &Blueprint<'_>, trdy: Node, irdy: Node) -> bool {
    let trdy = design.root(trdy);
    let irdy = design.root(irdy);
    let kind = design.component(design.owner(trdy)).kind;
    let is_answer = |wire: Wire| wire.trdy() == trdy && design.root(wire.irdy()) == irdy;
    trdy == irdy
        || matches!(kind, Kind::Merge { .. } | Kind::Switch | Kind::Filter)
            && design.circuit.wire(trdy).is_some_and(is_answer)
}
