//! A block, run for one set of const arguments: its members and their ports.

use std::{
    collections::{HashMap, HashSet},
    fmt::Write,
};

use smallvec::SmallVec;
use xmas_ir::description::Options;

use super::{
    Arrow,
    walk::{Encounter, Slots, evaluate_all, values_of, walk},
};
use crate::{
    parse::{
        ast::{
            Block, BlockId, Call, Callee, Instance, Name, Port, Primitive, Program, Side,
            Statement, Step, Symbol,
        },
        expression::{Trap, Value},
    },
    report::{Identity, Mistake, Place, Report},
};

/// The deepest queue. The generated code checks a depth from outside the macro against it too.
pub const MOST_DEPTH: u32 = 1 << 24;

/// After this many chains with errors, the rest of a block waits until those are mended.
const MOST_FAILURES: usize = 10_000;

pub type Indices = SmallVec<[i128; 2]>;

/// A *pin* is one port of one member. The pins of each side are numbered in a row.
pub struct Template<'a> {
    pub block: BlockId,
    pub constants: Vec<Value>,
    pub members: Vec<Member<'a>>,
    /// For each side, the member that each pin belongs to and the pin at its channel's other end.
    pub pins: [Vec<Pin>; 2],
    pub ports: Vec<PortArray<'a>>,
    /// For each side of an instance, the member behind each of its pins.
    pub boundary: [Vec<u32>; 2],
    /// Some of its ports could not be declared, so errors about its instances' ports are unsound.
    pub lacks_ports: bool,
}

#[derive(Clone)]
pub struct Pin {
    pub member: u32,
    pub peer: Option<u32>,
    /// For an input pin, the arrow to it.
    pub arrow: Option<Arrow>,
    /// If it is open, that follows from another error.
    pub is_excused: bool,
}

pub struct PortArray<'a> {
    pub port: &'a Port,
    pub lengths: Vec<u32>,
    /// Its first place in [`Template::boundary`].
    pub first: u32,
}

pub struct Member<'a> {
    pub label: String,
    pub symbol: Option<Symbol>,
    pub place: Place,
    pub part: Part<'a>,
    /// The variables in scope at its declaration.
    pub variables: Vec<Option<Value>>,
    /// For each side, its first pin and how many it has.
    pub pins: [(u32, u32); 2],
}

pub enum Part<'a> {
    Primitive {
        primitive: &'a Primitive,
        depth: u32,
        options: Options,
    },
    Instance {
        instance: &'a Instance,
        template: usize,
    },
    /// One of the block's own ports, and its place in [`Template::boundary`].
    Port {
        port: &'a Port,
        index: u32,
    },
}

pub fn label(name: &str, indices: &[i128]) -> String {
    let mut label = name.to_owned();
    for index in indices {
        let _ = write!(label, "[{index}]");
    }
    label
}

pub struct Templates<'a> {
    /// Each after those of its instances, so the root is last.
    pub all: Vec<Template<'a>>,
    by_key: HashMap<(BlockId, Vec<Value>), usize>,
}

pub fn build<'a>(program: &'a Program, root: BlockId, report: &mut Report) -> Vec<Template<'a>> {
    let mut templates = Templates { all: Vec::new(), by_key: HashMap::new() };
    let around =
        Around { program, templates: &mut templates, report, prefix: String::new(), blame: None };
    Builder::run(around, root, Vec::new());
    templates.all
}

pub struct Around<'a, 'b> {
    pub program: &'a Program,
    pub templates: &'b mut Templates<'a>,
    pub report: &'b mut Report,
    /// The path of the first instance, with a final dot.
    pub prefix: String,
    /// The user's call of the imported block that this is part of.
    pub blame: Option<Place>,
}

/// How far errors about a name would only repeat an earlier one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Doubt {
    None,
    /// A channel to it has an error, so its ports may be open.
    Unconnected,
    /// Its declaration has an error.
    Undeclared,
}

pub struct Builder<'a, 'b> {
    pub around: Around<'a, 'b>,
    pub block: &'a Block,
    pub template: Template<'a>,
    pub by_name: HashMap<(Symbol, Indices), u32>,
    /// For each symbol.
    pub doubts: Vec<Doubt>,
    /// An unknown name may have been meant for any port on this side.
    pub stray: [bool; 2],
    /// The identities of the steps whose names were not found.
    pub unknown: HashSet<Identity>,
    /// How many chains without any name have had this digest and these loop indices.
    pub nameless: HashMap<(u16, Indices), u32>,
    /// How many times a chain could not be connected.
    pub failures: usize,
}

impl<'a, 'b> Builder<'a, 'b> {
    fn run(around: Around<'a, 'b>, id: BlockId, constants: Vec<Value>) -> usize {
        let block = around.program.block(id);
        let (members, pins, ports, boundary) = Default::default();
        let template = Template {
            block: id,
            constants: constants.clone(),
            members,
            pins,
            ports,
            boundary,
            lacks_ports: block.body.lacks_ports,
        };
        let doubts = vec![Doubt::None; block.body.names.len()];
        let (by_name, stray, unknown, nameless) = Default::default();
        let mut builder = Self {
            around,
            block,
            template,
            by_name,
            doubts,
            stray,
            unknown,
            nameless,
            failures: 0,
        };
        // Declarations first, so that a channel can stand before them.
        for declaring in [true, false] {
            let whole = walk(block, &constants, &mut |event, slots| {
                match event {
                    Encounter::Reached(Statement::Chain(_)) if declaring => {}
                    Encounter::Reached(Statement::Chain(chain)) => builder.connect(chain, slots),
                    Encounter::Reached(statement) if declaring => builder.declare(statement, slots),
                    Encounter::Trapped(statement, trap) if declaring => {
                        builder.trap::<()>(Err(trap));
                        builder.doubt(statement);
                    }
                    _ => {}
                }
                if builder.failures > MOST_FAILURES { Err(()) } else { Ok(()) }
            });
            if whole.is_err() {
                builder.stray = [true; 2];
                break;
            }
        }
        builder.report_open_ports();
        let templates = builder.around.templates;
        templates.by_key.insert((id, constants), templates.all.len());
        templates.all.push(builder.template);
        templates.all.len() - 1
    }

    pub fn error(&mut self, mistake: Mistake, place: Place, message: impl FnOnce(&str) -> String) {
        let Around { report, prefix, blame, .. } = &mut self.around;
        report.once(mistake, blame.unwrap_or(place), || message(prefix));
    }

    pub fn trap<T>(&mut self, result: Result<T, Trap<'_>>) -> Option<T> {
        if let Err(Trap::Error(at, message)) = &result {
            self.error(Mistake::new(*at, "arithmetic"), at.place, |prefix| {
                match prefix.strip_suffix('.') {
                    Some(path) => format!("{message}\nnote: in the instance `{path}`"),
                    None => message.clone(),
                }
            });
        }
        result.ok()
    }

    pub fn raise_doubt(&mut self, symbol: Symbol, doubt: Doubt) {
        let old = &mut self.doubts[symbol.0 as usize];
        if *old < doubt {
            *old = doubt;
        }
    }

    /// Keeps quiet about every name in a statement that cannot run.
    fn doubt(&mut self, statement: &Statement) {
        match statement {
            Statement::Declare(name, _) => self.raise_doubt(name.symbol, Doubt::Undeclared),
            Statement::Port(port) => {
                self.template.lacks_ports = true;
                self.raise_doubt(self.block.body.ports[*port].name.symbol, Doubt::Undeclared);
            }
            Statement::Chain(chain) => self.doubt_steps(&chain.steps),
            Statement::For { body, .. } => body.iter().for_each(|inner| self.doubt(inner)),
            Statement::If { then, otherwise, .. } => {
                then.iter().chain(otherwise).for_each(|inner| self.doubt(inner))
            }
            Statement::Let { .. } => {}
            Statement::Broken(names) => {
                names.iter().for_each(|&name| self.raise_doubt(name, Doubt::Undeclared))
            }
        }
    }

    pub fn doubt_steps(&mut self, steps: &[Step]) {
        for step in steps {
            if let Step::Named { name, .. } = step {
                self.raise_doubt(name.symbol, Doubt::Unconnected);
            }
        }
    }

    fn declare(&mut self, statement: &'a Statement, slots: &Slots) {
        let declared = match statement {
            Statement::Declare(name, call) => {
                self.declare_call(name, &self.block.body.calls[*call], slots)
            }
            Statement::Port(port) => self.declare_port(&self.block.body.ports[*port], slots),
            _ => None,
        };
        if declared.is_none() {
            self.doubt(statement);
        }
    }

    fn indices(&mut self, name: &Name, slots: &Slots) -> Option<Indices> {
        let indices: Indices = self.trap(evaluate_all(&name.indices, slots))?;
        if let Some(at) = indices.iter().position(|&index| index < 0) {
            let index = &name.indices[at];
            let value = indices[at];
            self.error(Mistake::new(index, "sign"), index.place, |_| {
                format!("an index or length cannot be negative, but this is {value}")
            });
            return None;
        }
        Some(indices)
    }

    /// Reserves a name for the next member, and returns its label.
    fn claim(&mut self, name: &Name, indices: Indices, is_taken: bool) -> Option<String> {
        let label = label(self.block.name_of(name.symbol), &indices);
        let next = self.template.members.len() as u32;
        if !is_taken && *self.by_name.entry((name.symbol, indices)).or_insert(next) == next {
            return Some(label);
        }
        self.error(Mistake::new(name, "repeated"), name.place, |prefix| {
            format!("`{prefix}{label}` is declared twice\nhelp: give each its own name, or in a loop its own index")
        });
        None
    }

    fn declare_call(&mut self, name: &Name, call: &'a Call, slots: &Slots) -> Option<()> {
        let indices = self.indices(name, slots)?;
        let label = self.claim(name, indices.clone(), false)?;
        if self.add_call(call, label, Some(name), slots).is_none() {
            self.by_name.remove(&(name.symbol, indices));
            return None;
        }
        Some(())
    }

    fn declare_port(&mut self, port: &'a Port, slots: &Slots) -> Option<()> {
        let lengths: Vec<_> =
            self.indices(&port.name, slots)?.iter().map(|&length| length as u32).collect();
        if self.template.ports.iter().any(|other| other.port.name.symbol == port.name.symbol) {
            self.claim(&port.name, Indices::new(), true)?;
        }
        let first = self.template.boundary[port.side as usize].len() as u32;
        for offset in 0..lengths.iter().product() {
            let mut indices = Indices::new();
            let mut rest = offset;
            for length in lengths.iter().rev() {
                indices.insert(0, (rest % length).into());
                rest /= length;
            }
            let label = self.claim(&port.name, indices, false)?;
            // Seen from inside, an input is where packets come from.
            let pins = if port.side == Side::Input { [0, 1] } else { [1, 0] };
            let member = self.add(
                label,
                Some(&port.name),
                port.name.place,
                Part::Port { port, index: first + offset },
                pins,
            );
            self.template.boundary[port.side as usize].push(member);
        }
        self.template.ports.push(PortArray { port, lengths, first });
        Some(())
    }

    pub fn add_call(
        &mut self,
        call: &'a Call,
        label: String,
        name: Option<&Name>,
        slots: &Slots,
    ) -> Option<u32> {
        let word = &call.word;
        let (part, pins) = match &call.callee {
            Callee::Primitive(primitive) => self.primitive(primitive, &label, slots)?,
            Callee::Instance(instance) => {
                let key = (instance.block, self.trap(values_of(&instance.constants, slots))?);
                let Around { program, templates, report, prefix, blame } = &mut self.around;
                let template = templates.by_key.get(&key).copied().unwrap_or_else(|| {
                    let is_imported = program.block(instance.block).home.is_some();
                    let blame = blame.or(is_imported.then(|| word.span().into()));
                    let around = Around {
                        program,
                        templates,
                        report,
                        prefix: format!("{prefix}{label}."),
                        blame,
                    };
                    Builder::run(around, key.0, key.1)
                });
                let inner = &templates.all[template];
                if inner.lacks_ports {
                    return None;
                }
                (
                    Part::Instance { instance, template },
                    inner.boundary.each_ref().map(|side| side.len() as u32),
                )
            }
        };
        let member =
            self.add(label, name, name.map_or(word.span().into(), |name| name.place), part, pins);
        self.template.members[member as usize].variables = slots.to_vec();
        Some(member)
    }

    fn add(
        &mut self,
        label: String,
        name: Option<&Name>,
        place: Place,
        part: Part<'a>,
        counts: [u32; 2],
    ) -> u32 {
        let member = self.template.members.len() as u32;
        let pins = [0, 1].map(|side| {
            let pins = &mut self.template.pins[side];
            let first = pins.len();
            pins.resize(
                first + counts[side] as usize,
                Pin { member, peer: None, arrow: None, is_excused: false },
            );
            (first as u32, counts[side])
        });
        let symbol = name.map(|name| name.symbol);
        self.template.members.push(Member {
            label,
            symbol,
            place,
            part,
            variables: Vec::new(),
            pins,
        });
        member
    }
}
