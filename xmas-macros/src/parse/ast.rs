//! What the parser makes of an invocation. Blocks and integers are resolved here; component names
//! are left to elaboration, where their indices are known.

use proc_macro2::{Ident, TokenStream};
use syn::{Attribute, Visibility, ext::IdentExt};
use xmas_ir::primitive::Kind;
pub use xmas_ir::primitive::Role;

use super::{
    expression::{Expression, IntType, Pattern, Sequence, Ty, Value},
    fragment::{Associated, mentions},
};
use crate::report::Place;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlockId(pub usize);

/// A component's or port's name, as an index into [`Body::names`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(pub u32);

#[derive(Default)]
pub struct Program {
    /// The path of the runtime crate.
    pub runtime: TokenStream,
    /// The invocation's blocks and networks, and all that it imports.
    pub blocks: Vec<Block>,
    pub constants: Vec<Constant>,
    pub functions: Vec<syn::ItemFn>,
    /// What the macro has made of its own constants and functions.
    pub values: super::constants::Values,
    pub imports: Vec<Import>,
    /// The `use` items that name no block, for the generated code.
    pub uses: TokenStream,
}

impl Program {
    pub fn block(&self, id: BlockId) -> &Block {
        &self.blocks[id.0]
    }

    pub fn own_blocks(&self) -> impl Iterator<Item = (BlockId, &Block)> {
        (0..).map(BlockId).zip(&self.blocks).filter(|(_, block)| block.home.is_none())
    }
}

pub struct Constant {
    pub item: syn::ItemConst,
    /// `None` if it has an error, which rustc must not report again.
    pub value: Option<(Value, Ty)>,
}

/// A `use` of an exported block.
pub struct Import {
    pub alias: Ident,
    pub path: TokenStream,
    /// What the block's macro answered, to hand on with any export that uses it.
    pub definition: TokenStream,
    pub block: BlockId,
}

/// A `block` or a `network`.
pub struct Block {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub is_network: bool,
    pub name: Ident,
    /// For an imported block, the type that holds its compiled types and closures.
    pub home: Option<TokenStream>,
    pub generics: Vec<Generic>,
    /// Its `where` clause, without that word.
    pub predicates: TokenStream,
    pub parameters: Vec<Parameter>,
    /// Its head has an error, so its uses cannot be checked.
    pub broken: bool,
    pub source: TokenStream,
    pub body: Body,
}

impl Block {
    pub fn is_exported(&self) -> bool {
        !self.is_network && !matches!(self.visibility, Visibility::Inherited)
    }

    pub fn type_generics(&self) -> impl Iterator<Item = (&Ident, &TokenStream)> {
        self.generics.iter().filter_map(|generic| match generic {
            Generic::Type { name, bounds, .. } => Some((name, bounds)),
            Generic::Const { .. } => None,
        })
    }

    /// The const generics, which take the first slots of the block's integers.
    pub fn const_generics(&self) -> impl Iterator<Item = (&Ident, &Ty)> {
        self.generics.iter().filter_map(|generic| match generic {
            Generic::Const { name, ty, .. } => Some((name, ty)),
            Generic::Type { .. } => None,
        })
    }

    /// The const generics that Rust needs as constants, with their slots.
    pub fn fixed_generics(&self) -> impl Iterator<Item = (usize, &Ident, IntType)> {
        let generics = self.const_generics().enumerate();
        generics
            .filter(|(slot, _)| self.body.fixed.contains(slot))
            .filter_map(|(slot, (name, ty))| Some((slot, name, ty.scalar()?)))
    }

    /// Whether Rust needs the const generic `name` to tell what the block's type `ty` is.
    pub fn shapes(&self, name: &Ident, ty: &TokenStream) -> bool {
        let bounds = self.type_generics().map(|(_, bounds)| bounds);
        let tokens = bounds.chain([ty, &self.predicates]).cloned().collect();
        mentions(tokens).contains(&name.unraw().to_string())
    }

    pub fn name_of(&self, symbol: Symbol) -> &str {
        &self.body.names[symbol.0 as usize]
    }
}

pub enum Generic {
    Type {
        name: Ident,
        bounds: TokenStream,
        default: Option<Type>,
    },
    /// `value` is that of the default, unless it is another generic.
    Const {
        name: Ident,
        /// An integer, `bool` or a function.
        ty: Ty,
        default: Option<syn::Expr>,
        value: Option<i128>,
    },
}

impl Generic {
    pub fn name(&self) -> &Ident {
        let (Self::Type { name, .. } | Self::Const { name, .. }) = self;
        name
    }
}

pub struct Parameter {
    pub name: Ident,
    /// The type as written.
    pub written: TokenStream,
    /// The type of the value, of the target if it is `borrowed`, or of a callback's result.
    pub ty: Type,
    pub borrowed: bool,
    pub callback: Option<Callback>,
}

/// The arguments of a parameter that is an `impl Fn`, each with the type behind its reference.
pub struct Callback {
    pub arguments: Vec<(Passing, Type)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Passing {
    Value,
    Shared,
    Mutable,
    Oracle,
}

#[derive(Default)]
pub struct Body {
    pub statements: Vec<Statement>,
    pub names: Vec<String>,
    pub ports: Vec<Port>,
    pub calls: Vec<Call>,
    /// How many integers can be in scope.
    pub slots: usize,
    /// The slots of the const generics that appear in types or patterns. The others reach closures
    /// as values, so instances that differ only in those still share their code.
    pub fixed: Vec<usize>,
    /// The declaration of a port has an error.
    pub lacks_ports: bool,
    pub associated: Associated,
}

pub enum Statement {
    Declare(Name, usize),
    Port(usize),
    Chain(Chain),
    /// Its `slot` names the step, and those after it are the pattern's variables.
    For {
        slot: usize,
        pattern: Pattern,
        sequence: Sequence,
        body: Vec<Statement>,
    },
    If {
        condition: Expression,
        then: Vec<Statement>,
        otherwise: Vec<Statement>,
    },
    Let {
        slots: std::ops::Range<usize>,
        pattern: Pattern,
        value: Expression,
    },
    /// A statement with an error, and every name in it.
    Broken(Vec<Symbol>),
}

/// `name[i][j]`.
pub struct Name {
    pub symbol: Symbol,
    pub indices: Vec<Expression>,
    pub place: Place,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    Input,
    Output,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Input, Self::Output];

    pub fn opposite(self) -> Self {
        if self == Self::Input { Self::Output } else { Self::Input }
    }

    pub fn word(self) -> &'static str {
        if self == Self::Input { "input" } else { "output" }
    }
}

/// `input name[n]: T;`. The name's indices are the array's lengths.
pub struct Port {
    pub attributes: Vec<Attribute>,
    pub ident: Ident,
    pub side: Side,
    pub name: Name,
    pub ty: Type,
}

/// `x -> y.port -> z;`.
pub struct Chain {
    pub steps: Vec<Step>,
    /// What names a chain of unnamed steps: a hash of its text, and the loops around it.
    pub digest: u16,
    pub loops: Vec<usize>,
}

pub enum Step {
    Named { name: Name, port: Option<Name> },
    Unnamed(usize),
}

/// `word::<…>(…)`.
pub struct Call {
    pub word: Ident,
    pub callee: Callee,
}

pub enum Callee {
    Primitive(Box<Primitive>),
    Instance(Instance),
}

pub struct Instance {
    pub block: BlockId,
    pub types: Vec<Type>,
    pub constants: Vec<Expression>,
    /// The const arguments as written.
    pub written: Vec<TokenStream>,
    pub arguments: Vec<Fragment>,
}

pub struct Primitive {
    pub kind: Kind,
    pub ways: Option<Expression>,
    /// How many outputs a machine has. Its `ways` are its inputs.
    pub outputs: Option<Expression>,
    /// A depth that the macro can evaluate. Any other is a fragment.
    pub depth: Option<Expression>,
    pub patient: Option<Expression>,
    pub backlog: Option<Expression>,
    pub bypass: Option<Expression>,
    /// Its closure is `|_| None` or `|_| ()`.
    pub trivial: bool,
    /// `::<T>`, or a closure's `-> U`.
    pub output: Option<Type>,
    /// For each input, the type that a closure's argument is annotated with.
    pub hints: [Option<Type>; 2],
    pub state: Option<Type>,
    pub fragments: Vec<Fragment>,
}

/// A Rust type of the user's.
pub struct Type {
    /// Unique within its block, and the same wherever that block is parsed.
    pub id: usize,
    pub tokens: TokenStream,
    pub place: Place,
}

/// A Rust expression of the user's, which becomes a function of what it captures.
pub struct Fragment {
    /// Unique within its block, and the same wherever that block is parsed.
    pub id: usize,
    pub role: Role,
    pub tokens: TokenStream,
    pub place: Place,
    pub captures: Vec<Capture>,
    /// It is nothing but the name of its one capture.
    pub is_name: bool,
    /// The attributes around it that set lint levels.
    pub lints: TokenStream,
    /// A `take` or `update` with the optional last argument.
    pub has_event: bool,
    /// It is written as a closure, with nothing around it.
    pub is_closure: bool,
    /// For a callback: how it takes its arguments, and whether it picks one of several functions.
    pub passings: Vec<Passing>,
    pub is_choice: bool,
}

#[derive(Clone)]
pub struct Capture {
    pub name: Ident,
    pub variable: Variable,
}

#[derive(Clone)]
pub enum Variable {
    Parameter(usize),
    Integer {
        slot: usize,
        ty: IntType,
    },
    /// An array, a tuple or a reference.
    Table {
        slot: usize,
        ty: Ty,
    },
    /// Its declaration has an error.
    Broken,
}
