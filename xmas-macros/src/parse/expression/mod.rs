//! The macro's own expressions: integers, Booleans and tables of them, typed as in Rust and checked
//! for overflow.

mod calls;
mod evaluate;
mod function;
mod infer;
mod methods;
mod natural;
mod pattern;
mod read;
mod sequence;
mod statements;
mod types;
mod value;

pub use self::{
    evaluate::{Slots, Trap},
    pattern::{Pattern, Variables},
    read::{Reader, peel},
    sequence::Sequence,
    types::{IntType, Ty},
    value::Value,
};
use crate::report::Place;

/// An expression that the macro evaluates.
pub struct Expression {
    pub place: Place,
    pub ty: Ty,
    term: Term,
}

pub enum Term {
    Value(Value),
    /// A variable of the body, or one that the expression itself has bound.
    Slot(usize),
    Local(usize),
    Negate(Box<Expression>),
    Not(Box<Expression>),
    Cast(Box<Expression>),
    /// An operator or a method. One without an argument has its receiver twice.
    Binary(&'static str, Box<[Expression; 2]>),
    If(Box<[Expression; 3]>),
    /// An array or a tuple.
    List(Vec<Expression>),
    Repeat(Box<[Expression; 2]>),
    Index(Box<[Expression; 2]>),
    Field(Box<Expression>, usize),
    Match(Box<Expression>, Vec<Arm>),
    Closure(std::rc::Rc<function::Function>),
    Call(Box<Expression>, Vec<Expression>),
    /// A place and its new value.
    Assign(Box<[Expression; 2]>),
    /// A condition and a body.
    While(Box<[Expression; 2]>),
    Jump(Jump, Box<Expression>),
    Panic(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Jump {
    Break,
    Continue,
    Return,
}

pub struct Arm {
    pattern: Pattern,
    guard: Option<Expression>,
    body: Expression,
}

impl Expression {
    /// Whether it is 0 wherever it stands.
    pub fn is_zero(&self) -> bool {
        matches!(self.term, Term::Value(Value::Integer(0)))
    }
}
