//! Counts what a network would hold without building it, so that refusing it is cheap.

use std::collections::HashMap;

use super::walk::{Encounter, Slots, values_of, walk};
use crate::{
    parse::{
        ast::{Block, BlockId, Call, Callee, Program, Statement, Step},
        expression::Value,
    },
    report::Place,
};

const MOST_COMPONENTS: u128 = 1_000_000;
/// Ports of primitives and of blocks. An instance counts as one more.
const MOST_PORTS: u128 = 8_000_000;
const MOST_LEVELS: usize = 64;
const MOST_LOOP_STEPS: u128 = 4_000_000;
/// A block is run once for each set of const generics.
const MOST_TEMPLATES: usize = 100_000;
pub const MOST_WAYS: i128 = 4_096;

#[derive(Clone, Copy, Default)]
struct Size {
    components: u128,
    ports: u128,
    /// How deep its instances nest.
    levels: usize,
}

type Key = (BlockId, Vec<Value>);

struct Measure<'a> {
    program: &'a Program,
    sizes: HashMap<Key, Size>,
    /// The blocks that are being measured, the outermost first.
    open: Vec<Key>,
    /// The user's call of the imported block that is being measured.
    blame: Option<Place>,
    loop_steps: u128,
}

pub fn check(program: &Program, root: BlockId) -> syn::Result<()> {
    let mut measure =
        Measure { program, sizes: HashMap::new(), open: Vec::new(), blame: None, loop_steps: 0 };
    measure.block((root, Vec::new())).map(drop)
}

impl Measure<'_> {
    fn refuse<T>(&self, place: Place, message: &str) -> syn::Result<T> {
        Err(self.blame.unwrap_or(place).error(message))
    }

    fn block(&mut self, key: Key) -> syn::Result<Size> {
        let block = self.program.block(key.0);
        let mut size = Size::default();
        self.open.push(key.clone());
        walk(block, &key.1, &mut |event, slots| match event {
            Encounter::Reached(statement) => self.statement(block, statement, slots, &mut size),
            Encounter::Loop(steps, end) => {
                self.loop_steps += steps;
                if self.loop_steps > MOST_LOOP_STEPS {
                    return self.refuse(end.place, "the loops of this network take more than 4,000,000 steps\nhelp: a block runs its loops only once for all instances with the same generics");
                }
                Ok(())
            }
            Encounter::Trapped(..) => Ok(()),
        })?;
        self.open.pop();
        self.sizes.insert(key, size);
        Ok(size)
    }

    fn statement(
        &mut self,
        block: &Block,
        statement: &Statement,
        slots: &Slots,
        size: &mut Size,
    ) -> syn::Result<()> {
        match statement {
            Statement::Declare(_, call) => self.call(&block.body.calls[*call], slots, size),
            Statement::Chain(chain) => chain.steps.iter().try_for_each(|step| match step {
                Step::Unnamed(call) => self.call(&block.body.calls[*call], slots, size),
                Step::Named { .. } => Ok(()),
            }),
            Statement::Port(port) => {
                let name = &block.body.ports[*port].name;
                let lengths = name
                    .indices
                    .iter()
                    .map(|length| length.evaluate(slots).unwrap_or(0).max(0) as u128);
                // Even an array of empty arrays takes room.
                let ports = lengths
                    .fold(1, |ports: u128, length| (ports * length.max(1)).min(MOST_PORTS + 1));
                self.add(
                    size,
                    Size { components: if block.is_network { ports } else { 0 }, ports, levels: 0 },
                    name.place,
                )
            }
            _ => Ok(()),
        }
    }

    fn call(&mut self, call: &Call, slots: &Slots, size: &mut Size) -> syn::Result<()> {
        let word = &call.word;
        let place = call.word.span().into();
        let instance = match &call.callee {
            Callee::Instance(instance) => instance,
            Callee::Primitive(primitive) => {
                let ways = primitive.ways.as_ref().and_then(|ways| ways.evaluate(slots).ok());
                let sent = primitive
                    .outputs
                    .as_ref()
                    .and_then(|expression| expression.evaluate(slots).ok());
                let [inputs, outputs] =
                    primitive.kind.ports(ways.unwrap_or(2).clamp(0, MOST_WAYS) as u32);
                let outputs = outputs + sent.unwrap_or(0).clamp(0, MOST_WAYS) as u32;
                return self.add(
                    size,
                    Size { components: 1, ports: (inputs + outputs).into(), levels: 0 },
                    place,
                );
            }
        };
        let Ok(constants) = values_of(&instance.constants, slots) else { return Ok(()) };
        let key = (instance.block, constants);
        if self.open.contains(&key) {
            return self.refuse(place, &format!("block `{word}` contains itself without end\nhelp: give it a const generic that shrinks, and stop with an `if`"));
        }
        let known = self.sizes.get(&key).copied();
        if self.open.len() + known.map_or(0, |size| size.levels) > MOST_LEVELS {
            return self.refuse(place, &format!("blocks nest more than {MOST_LEVELS} levels deep at `{word}`\nhelp: if it contains itself, stop that with an `if`"));
        }
        if known.is_none() && self.sizes.len() >= MOST_TEMPLATES {
            return self.refuse(place, "this network uses more than 100,000 different sets of const generics\nhelp: pass what only closures need as a parameter");
        }
        let outer_blame = self.blame;
        if self.program.block(key.0).home.is_some() {
            self.blame.get_or_insert(place);
        }
        let inner = known.map_or_else(|| self.block(key), Ok)?;
        self.blame = outer_blame;
        self.add(size, Size { ports: inner.ports + 1, levels: inner.levels + 1, ..inner }, place)
    }

    fn add(&self, size: &mut Size, part: Size, place: Place) -> syn::Result<()> {
        size.components += part.components;
        size.ports += part.ports;
        size.levels = size.levels.max(part.levels);
        if size.components > MOST_COMPONENTS {
            return self.refuse(place, "this network has more than 1,000,000 components");
        }
        if size.ports > MOST_PORTS {
            return self.refuse(place, "this network has more than 8,000,000 ports and instances");
        }
        Ok(())
    }
}
