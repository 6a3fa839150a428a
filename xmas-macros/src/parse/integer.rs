//! The macro's own integers and Booleans: typed as in Rust, and checked for overflow.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{BinOp, Expr, Lit, UnOp};

use crate::report::{Fault, Place, fail};

/// An integer type of up to 64 bits, or `bool`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct IntType {
    name: &'static str,
    bits: u32,
}

impl IntType {
    pub const BOOL: Self = Self { name: "bool", bits: 1 };
    pub const USIZE: Self = Self { name: "usize", bits: 64 };
    const ISIZE: Self = Self { name: "isize", bits: 64 };
    const U32: Self = Self { name: "u32", bits: 32 };

    fn named(name: &str) -> Option<Self> {
        let names =
            ["bool", "u8", "u16", "u32", "u64", "usize", "i8", "i16", "i32", "i64", "isize"];
        let name = names.into_iter().find(|&known| known == name)?;
        Some(Self { name, bits: if name == "bool" { 1 } else { name[1..].parse().unwrap_or(64) } })
    }

    pub fn parse(ty: &syn::Type) -> Result<Self, Fault> {
        match Self::named(&ty.to_token_stream().to_string()) {
            Some(ty) => Ok(ty),
            None => fail(ty, "expected `bool` or an integer type of up to 64 bits"),
        }
    }

    /// A type that stands for the constant `value` of this type.
    pub fn marker(self, value: impl ToTokens) -> TokenStream {
        let name = quote::format_ident!("{}{}", self.name[..1].to_uppercase(), self.name[1..]);
        quote!(__xmas::constants::#name<#value>)
    }

    fn is_signed(self) -> bool {
        self.name.starts_with('i')
    }

    /// Keeps the low bits, as `as` does.
    fn wrap(self, value: i128) -> i128 {
        let spare = 128 - self.bits;
        if self.is_signed() { value << spare >> spare } else { value & ((1 << self.bits) - 1) }
    }

    pub fn literal(self, value: i128) -> TokenStream {
        if self == Self::BOOL {
            return (value != 0).to_token_stream();
        }
        let magnitude = Literal::u128_unsuffixed(value.unsigned_abs());
        if value < 0 { quote!({ -#magnitude }) } else { quote!(#magnitude) }
    }
}

impl ToTokens for IntType {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let name = Ident::new(self.name, Span::call_site());
        tokens.extend(quote!(::core::primitive::#name));
    }
}

/// An expression that the macro evaluates.
pub struct Int {
    pub place: Place,
    pub ty: IntType,
    term: Term,
}

pub enum Term {
    Value(i128),
    Slot(usize),
    Negate(Box<Int>),
    Not(Box<Int>),
    Cast(Box<Int>),
    Binary(&'static str, Box<[Int; 2]>),
    If(Box<[Int; 3]>),
}

const METHODS: [&str; 6] = ["min", "max", "pow", "div_ceil", "rem_euclid", "ilog2"];

/// Tells what a name in an expression stands for.
pub type Lookup<'a> = dyn FnMut(&Ident) -> Result<(Term, IntType), Fault> + 'a;

/// Reads `expression`, which must be of type `wanted` if that is given.
pub fn read(
    expression: &Expr,
    wanted: Option<IntType>,
    lookup: &mut Lookup<'_>,
) -> Result<Int, Fault> {
    let mut reader = Reader { lookup };
    let ty = match wanted {
        Some(wanted) => wanted,
        None => reader.common_type(&[expression])?,
    };
    reader.read(expression, ty)
}

/// Reads the two ends of a range.
pub fn read_range(start: &Expr, end: &Expr, lookup: &mut Lookup<'_>) -> Result<[Int; 2], Fault> {
    let mut reader = Reader { lookup };
    let ty = reader.common_type(&[start, end])?;
    let ty = if ty == IntType::BOOL { IntType::USIZE } else { ty };
    Ok([reader.read(start, ty)?, reader.read(end, ty)?])
}

struct Reader<'a, 'b> {
    lookup: &'a mut Lookup<'b>,
}

/// What an expression says about its own type.
#[derive(Clone, Copy)]
enum Natural {
    Exactly(IntType),
    /// Only bare literals: it becomes what it meets, or else `usize`, or `isize` if one is negated.
    Literal {
        negated: bool,
    },
}

impl Natural {
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::Exactly(_), _) => self,
            (_, Self::Exactly(_)) => other,
            (Self::Literal { negated: a }, Self::Literal { negated: b }) => {
                Self::Literal { negated: a || b }
            }
        }
    }
}

/// Looks through parentheses, braces and the invisible groups of `macro_rules!`.
pub fn peel(expression: &Expr) -> &Expr {
    match expression {
        Expr::Paren(inner) => peel(&inner.expr),
        Expr::Group(inner) => peel(&inner.expr),
        Expr::Block(inner) => only_value(&inner.block).map_or(expression, peel),
        _ => expression,
    }
}

fn only_value(block: &syn::Block) -> Option<&Expr> {
    match block.stmts.as_slice() {
        [syn::Stmt::Expr(value, None)] => Some(value),
        _ => None,
    }
}

fn operator(op: &BinOp) -> Option<&'static str> {
    let operators = [
        "+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "&&", "||", "==", "!=", "<", "<=", ">",
        ">=",
    ];
    let text = op.to_token_stream().to_string();
    operators.into_iter().find(|&known| known == text)
}

fn is_test(operator: &str) -> bool {
    matches!(operator, "==" | "!=" | "<" | "<=" | ">" | ">=" | "&&" | "||")
}

fn unsupported<T>(expression: &Expr) -> Result<T, Fault> {
    let message = "the macro cannot evaluate this\n\
                   note: it knows literals, its own integers, Rust's operators, `as`, `if`, and the \
                   methods `min`, `max`, `pow`, `div_ceil`, `rem_euclid` and `ilog2`";
    fail(expression, message)
}

/// The operator or method of `expression`, and its operands.
fn binary(expression: &Expr) -> Option<(&'static str, &Expr, &Expr)> {
    match expression {
        Expr::Binary(it) => Some((operator(&it.op)?, &it.left, &it.right)),
        Expr::MethodCall(it) => {
            let method = METHODS.into_iter().find(|known| it.method == known)?;
            let other = it.args.first().unwrap_or(&it.receiver);
            (it.args.len() == usize::from(method != "ilog2")).then_some((
                method,
                &it.receiver,
                other,
            ))
        }
        _ => None,
    }
}

fn branches(expression: &Expr) -> Option<[&Expr; 3]> {
    let Expr::If(it) = expression else { return None };
    Some([&it.cond, only_value(&it.then_branch)?, &it.else_branch.as_ref()?.1])
}

impl Reader<'_, '_> {
    fn common_type(&mut self, expressions: &[&Expr]) -> Result<IntType, Fault> {
        let mut natural = Natural::Literal { negated: false };
        for expression in expressions {
            natural = natural.or(self.natural(expression)?);
        }
        Ok(match natural {
            Natural::Exactly(ty) => ty,
            Natural::Literal { negated: true } => IntType::ISIZE,
            Natural::Literal { negated: false } => IntType::USIZE,
        })
    }

    fn name(&mut self, expression: &Expr, path: &syn::ExprPath) -> Result<(Term, IntType), Fault> {
        path.path.get_ident().map_or_else(|| unsupported(expression), &mut self.lookup)
    }

    fn natural(&mut self, expression: &Expr) -> Result<Natural, Fault> {
        let expression = peel(expression);
        if let Some((operator, left, right)) = binary(expression) {
            return match operator {
                _ if is_test(operator) => Ok(Natural::Exactly(IntType::BOOL)),
                "ilog2" => Ok(Natural::Exactly(IntType::U32)),
                "<<" | ">>" | "pow" => self.natural(left),
                _ => Ok(self.natural(left)?.or(self.natural(right)?)),
            };
        }
        if let Some([_, then, otherwise]) = branches(expression) {
            return Ok(self.natural(then)?.or(self.natural(otherwise)?));
        }
        match expression {
            Expr::Lit(syn::ExprLit { lit: Lit::Bool(_), .. }) => {
                Ok(Natural::Exactly(IntType::BOOL))
            }
            Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) => match literal.suffix() {
                "" => Ok(Natural::Literal { negated: literal.base10_digits().starts_with('-') }),
                suffix => IntType::named(suffix)
                    .map(Natural::Exactly)
                    .map_or_else(|| unsupported(expression), Ok),
            },
            Expr::Path(path) => Ok(Natural::Exactly(self.name(expression, path)?.1)),
            Expr::Cast(cast) => Ok(Natural::Exactly(IntType::parse(&cast.ty)?)),
            Expr::Unary(syn::ExprUnary {
                op: op @ (UnOp::Neg(_) | UnOp::Not(_)), expr, ..
            }) => {
                Ok(self.natural(expr)?.or(Natural::Literal { negated: matches!(op, UnOp::Neg(_)) }))
            }
            _ => unsupported(expression),
        }
    }

    fn read(&mut self, expression: &Expr, ty: IntType) -> Result<Int, Fault> {
        let found = match self.natural(expression)? {
            Natural::Exactly(found) if found != ty => Some(format!("`{}`", found.name)),
            Natural::Literal { .. } if ty == IntType::BOOL => Some("an integer".into()),
            _ => None,
        };
        if let Some(found) = found {
            return fail(
                expression,
                format!("mismatched types: expected `{}`, found {found}", ty.name),
            );
        }
        Ok(Int { place: Place::of(expression), ty, term: self.term(peel(expression), ty)? })
    }

    fn read_alone(&mut self, expression: &Expr) -> Result<Int, Fault> {
        let ty = self.common_type(&[expression])?;
        self.read(expression, ty)
    }

    fn term(&mut self, expression: &Expr, ty: IntType) -> Result<Term, Fault> {
        if let Some((operator, left, right)) = binary(expression) {
            let operands = match operator {
                "&&" | "||" => IntType::BOOL,
                _ if is_test(operator) || operator == "ilog2" => {
                    self.common_type(&[left, right])?
                }
                _ => ty,
            };
            if operands == IntType::BOOL && !is_test(operator) && !"&|^".contains(operator) {
                return fail(expression, format!("`{operator}` needs integers, not `bool`"));
            }
            let left = self.read(left, operands)?;
            let counts = matches!(operator, "<<" | ">>" | "pow");
            let right = if counts { self.read_alone(right) } else { self.read(right, operands) }?;
            return Ok(Term::Binary(operator, Box::new([left, right])));
        }
        if let Some([condition, then, otherwise]) = branches(expression) {
            let condition = self.read(condition, IntType::BOOL)?;
            return Ok(Term::If(Box::new([
                condition,
                self.read(then, ty)?,
                self.read(otherwise, ty)?,
            ])));
        }
        Ok(match expression {
            Expr::Lit(syn::ExprLit { lit: Lit::Bool(literal), .. }) => {
                Term::Value(literal.value.into())
            }
            Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) => {
                Term::Value(literal.base10_parse()?)
            }
            Expr::Path(path) => self.name(expression, path)?.0,
            Expr::Cast(cast) if ty != IntType::BOOL => {
                Term::Cast(Box::new(self.read_alone(&cast.expr)?))
            }
            Expr::Unary(syn::ExprUnary { op: UnOp::Not(_), expr, .. }) => {
                Term::Not(Box::new(self.read(expr, ty)?))
            }
            Expr::Unary(unary) => match self.read(&unary.expr, ty)? {
                // The least value of a type is only in range together with its sign.
                Int { term: Term::Value(value), .. } => Term::Value(value.saturating_neg()),
                operand => Term::Negate(Box::new(operand)),
            },
            _ => return unsupported(expression),
        })
    }
}

/// Why an expression has no value.
pub enum Trap<'a> {
    Error(&'a Int, String),
    /// It reads a `let` that has none.
    Known,
}

impl Int {
    /// Whether it is 0 wherever it stands.
    pub fn is_zero(&self) -> bool {
        matches!(self.term, Term::Value(0))
    }

    /// The value, given those of the integers in scope.
    pub fn evaluate(&self, slots: &[Option<i128>]) -> Result<i128, Trap<'_>> {
        let value = match &self.term {
            Term::Value(value) => *value,
            Term::Slot(slot) => return slots[*slot].ok_or(Trap::Known),
            Term::Negate(operand) => -operand.evaluate(slots)?,
            Term::Not(operand) => self.ty.wrap(!operand.evaluate(slots)?),
            Term::Cast(operand) => self.ty.wrap(operand.evaluate(slots)?),
            Term::If(parts) => parts[2 - parts[0].evaluate(slots)? as usize].evaluate(slots)?,
            Term::Binary(operator, operands) => return self.apply(operator, operands, slots),
        };
        if self.ty.wrap(value) == value {
            return Ok(value);
        }
        Err(Trap::Error(self, format!("overflow: {value} does not fit in `{}`", self.ty.name)))
    }

    fn apply<'a>(
        &'a self,
        operator: &str,
        operands: &'a [Int; 2],
        slots: &[Option<i128>],
    ) -> Result<i128, Trap<'a>> {
        let a = operands[0].evaluate(slots)?;
        if operator.len() == 2 && operator == ["&&", "||"][usize::from(a != 0)] {
            return Ok(a);
        }
        let b = operands[1].evaluate(slots)?;
        let shift = || u32::try_from(b).ok().filter(|&shift| shift < self.ty.bits);
        let value = match operator.as_bytes() {
            b"+" => Some(a + b),
            b"-" => Some(a - b),
            b"*" => a.checked_mul(b),
            b"/" | b"%" | b"div_ceil" | b"rem_euclid" if b == 0 => {
                return Err(Trap::Error(
                    self,
                    format!("division by zero: the divisor of {a} is 0"),
                ));
            }
            b"/" => Some(a / b),
            b"%" => Some(a % b),
            b"div_ceil" => Some(a / b + i128::from(a % b != 0 && (a < 0) == (b < 0))),
            b"rem_euclid" => Some(a.rem_euclid(b)),
            b"&" => Some(a & b),
            b"|" => Some(a | b),
            b"^" => Some(a ^ b),
            b"<<" => shift().map(|shift| self.ty.wrap(a << shift)),
            b">>" => shift().map(|shift| a >> shift),
            b"&&" | b"||" => Some(b),
            b"min" => Some(a.min(b)),
            b"max" => Some(a.max(b)),
            b"pow" => u32::try_from(b).ok().and_then(|power| a.checked_pow(power)),
            b"ilog2" => match a.checked_ilog2() {
                Some(bits) => Some(bits.into()),
                None => return Err(Trap::Error(self, format!("{a} has no logarithm"))),
            },
            b"==" => Some((a == b).into()),
            b"!=" => Some((a != b).into()),
            b"<" => Some((a < b).into()),
            b"<=" => Some((a <= b).into()),
            b">" => Some((a > b).into()),
            _ => Some((a >= b).into()),
        };
        match value {
            Some(value) if self.ty.wrap(value) == value => Ok(value),
            _ => {
                let sum = if METHODS.contains(&operator) {
                    format!("{a}.{operator}({b})")
                } else {
                    format!("{a} {operator} {b}")
                };
                Err(Trap::Error(
                    self,
                    format!("overflow: `{sum}` does not fit in `{}`", self.ty.name),
                ))
            }
        }
    }
}
