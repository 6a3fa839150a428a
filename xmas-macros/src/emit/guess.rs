//! Packet types in an exported block, whose closures are compiled before its shape is known.
//!
//! This follows the arrows as they are written, through every branch and with any index, to the
//! nearest type. If that is wrong, rustc says so, and an annotation on the closure overrides it.

use std::collections::{HashMap, HashSet, VecDeque};

use xmas_ir::primitive::Kind;

use crate::parse::ast::{Block, Callee, Instance, Name, Program, Side, Statement, Step, Type};

/// The ports of a primitive that may differ in type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum End {
    First,
    /// The second input of a join.
    Second,
    Output,
}

/// A type as written, in this block or else in the block of an instance.
type Known<'a> = (Option<&'a Instance>, &'a Type);

#[derive(Clone, Copy)]
enum Beside<'a> {
    Typed(Known<'a>),
    /// An end of the call with this index.
    Untyped(usize, End),
}

pub struct Guesser<'a> {
    program: &'a Program,
    block: &'a Block,
    declarations: Vec<(&'a Name, usize)>,
    /// For each end, what arrows join it to, and whether that is upstream.
    neighbours: HashMap<(usize, End), Vec<(Beside<'a>, bool)>>,
}

impl<'a> Guesser<'a> {
    pub fn new(program: &'a Program, block: &'a Block) -> Self {
        let mut guesser =
            Self { program, block, declarations: Vec::new(), neighbours: HashMap::new() };
        let mut open = vec![&block.body.statements];
        let mut arrows = Vec::new();
        while let Some(statements) = open.pop() {
            for statement in statements {
                match statement {
                    Statement::Declare(name, call) => guesser.declarations.push((name, *call)),
                    Statement::Chain(chain) => arrows.extend(chain.steps.windows(2)),
                    Statement::For { body, .. } => open.push(body),
                    Statement::If { then, otherwise, .. } => open.extend([then, otherwise]),
                    _ => {}
                }
            }
        }
        for arrow in arrows {
            for from in guesser.meanings(&arrow[0], Side::Output) {
                for to in guesser.meanings(&arrow[1], Side::Input) {
                    for (here, there, is_upstream) in [(to, from, true), (from, to, false)] {
                        if let Beside::Untyped(call, end) = here {
                            guesser
                                .neighbours
                                .entry((call, end))
                                .or_default()
                                .push((there, is_upstream));
                        }
                    }
                }
            }
        }
        guesser
    }

    /// The type at one end of a call: the nearest upstream, or else the nearest at all.
    pub fn guess(&self, call: usize, end: End) -> Option<Known<'a>> {
        [true, false].into_iter().find_map(|only_upstream| {
            let mut seen = HashSet::new();
            let mut open = VecDeque::from([self.end(call, end)]);
            while let Some(neighbour) = open.pop_front() {
                match neighbour {
                    Beside::Typed(known) => return Some(known),
                    Beside::Untyped(call, end) if seen.insert((call, end)) => {
                        let neighbours = self.neighbours.get(&(call, end)).into_iter().flatten();
                        open.extend(
                            neighbours
                                .filter(|(_, is_upstream)| *is_upstream || !only_upstream)
                                .map(|(neighbour, _)| *neighbour),
                        );
                    }
                    Beside::Untyped(..) => {}
                }
            }
            None
        })
    }

    fn end(&self, call: usize, end: End) -> Beside<'a> {
        let Callee::Primitive(primitive) = &self.block.body.calls[call].callee else {
            return Beside::Untyped(call, end);
        };
        let (written, end) = match end {
            End::Output if primitive.output.is_some() => (&primitive.output, end),
            End::Second => (&primitive.hints[1], end),
            _ if primitive.kind == Kind::Queue => (&primitive.output, End::First),
            _ => (&primitive.hints[0], End::First),
        };
        written.as_ref().map_or(Beside::Untyped(call, end), |ty| Beside::Typed((None, ty)))
    }

    /// The values of the indices that are the same wherever the name stands.
    fn fixed_indices(&self, name: &Name) -> Vec<Option<i128>> {
        name.indices
            .iter()
            .map(|index| index.evaluate(&vec![None; self.block.body.slots]).ok())
            .collect()
    }

    /// Everything that one side of a step may be.
    fn meanings(&self, step: &Step, side: Side) -> Vec<Beside<'a>> {
        let (name, port) = match step {
            Step::Unnamed(call) => return self.meaning(*call, None, side).into_iter().collect(),
            Step::Named { name, port } => (name, port.as_ref()),
        };
        let indices = self.fixed_indices(name);
        let may_be = |other: &Name| {
            let agree =
                |(a, b): (Option<i128>, &Option<i128>)| a.is_none() || b.is_none() || a == *b;
            other.symbol == name.symbol
                && self.fixed_indices(other).into_iter().zip(&indices).all(agree)
        };
        let calls = self
            .declarations
            .iter()
            .filter(|(other, _)| may_be(other))
            .filter_map(|&(_, call)| self.meaning(call, port, side));
        let ports = self.block.body.ports.iter().filter(|port| port.name.symbol == name.symbol);
        calls.chain(ports.map(|port| Beside::Typed((None, &port.ty)))).collect()
    }

    fn meaning(&self, call: usize, port: Option<&Name>, side: Side) -> Option<Beside<'a>> {
        let port_name = port.map(|port| self.block.name_of(port.symbol));
        match &self.block.body.calls[call].callee {
            Callee::Instance(instance) => {
                let inner = self.program.block(instance.block);
                let ports = || inner.body.ports.iter().filter(|port| port.side == side);
                let named = ports().find(|port| Some(inner.name_of(port.name.symbol)) == port_name);
                Some(Beside::Typed((Some(instance), &named.or_else(|| ports().next())?.ty)))
            }
            Callee::Primitive(_) if side == Side::Output => Some(self.end(call, End::Output)),
            Callee::Primitive(primitive) => {
                let is_second = port_name == Some("b")
                    || port.is_some_and(|port| self.fixed_indices(port) == [Some(1)]);
                Some(self.end(
                    call,
                    if is_second && matches!(primitive.kind, Kind::Join { .. }) {
                        End::Second
                    } else {
                        End::First
                    },
                ))
            }
        }
    }
}
