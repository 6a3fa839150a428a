//! Expressions of Verilog. Making one folds its constants.

use std::{fmt, ops::Range, rc::Rc};

/// A wire, a register or a port.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    pub name: Rc<str>,
    pub width: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    /// The least significant bit first.
    Constant(Vec<bool>),
    Slice(Signal, Range<usize>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
    /// The least significant part first.
    Joined(Vec<Expr>),
    /// The value of the first condition that holds, or else the last value.
    Chosen(Vec<(Expr, Expr)>, Box<Expr>),
    Call(Rc<str>, Box<Expr>),
}

/// `[7:0] `, or nothing for one bit.
pub fn dimension(width: usize) -> String {
    if width > 1 { format!("[{}:0] ", width - 1) } else { String::new() }
}

impl Signal {
    pub fn new(name: &str, width: usize) -> Self {
        Self { name: name.into(), width }
    }

    pub fn bits(&self, bits: Range<usize>) -> Expr {
        if bits.is_empty() { Expr::Constant(Vec::new()) } else { Expr::Slice(self.clone(), bits) }
    }

    pub fn bit(&self, bit: usize) -> Expr {
        self.bits(bit..bit + 1)
    }

    pub fn whole(&self) -> Expr {
        self.bits(0..self.width)
    }
}

impl From<bool> for Expr {
    fn from(bit: bool) -> Self {
        Self::Constant(vec![bit])
    }
}

impl std::ops::Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Constant(bits) => (!bits[0]).into(),
            Self::Not(inner) => *inner,
            other => Self::Not(other.into()),
        }
    }
}

impl Expr {
    pub fn is(&self, bit: bool) -> bool {
        *self == bit.into()
    }

    pub fn all(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::gate(terms, false, Self::All)
    }

    pub fn any(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::gate(terms, true, Self::Any)
    }

    /// A gate whose result is `decisive` as soon as one term is.
    fn gate(
        terms: impl IntoIterator<Item = Self>,
        decisive: bool,
        make: fn(Vec<Self>) -> Self,
    ) -> Self {
        let mut kept = Vec::new();
        for term in terms {
            match (term, decisive) {
                (term, _) if term.is(decisive) => return term,
                (Self::All(inner), false) | (Self::Any(inner), true) => kept.extend(inner),
                (term, _) if term.is(!decisive) || kept.last() == Some(&term) => {}
                (term, _) => kept.push(term),
            }
        }
        if kept.len() > 1 { make(kept) } else { kept.pop().unwrap_or((!decisive).into()) }
    }

    /// The least significant part first. Neighbours that continue each other become one.
    pub fn joined(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts
            .into_iter()
            .flat_map(|part| if let Self::Joined(inner) = part { inner } else { vec![part] })
        {
            match (kept.last_mut(), part) {
                (_, Self::Constant(bits)) if bits.is_empty() => {}
                (Some(Self::Constant(low)), Self::Constant(high)) => low.extend(high),
                (Some(Self::Slice(signal, low)), Self::Slice(other, high))
                    if *signal == other && low.end == high.start =>
                {
                    low.end = high.end
                }
                (_, part) => kept.push(part),
            }
        }
        if kept.len() > 1 {
            Self::Joined(kept)
        } else {
            kept.pop().unwrap_or(Self::Constant(Vec::new()))
        }
    }

    /// The value whose condition holds. One of them does whenever the result matters.
    pub fn one_of(cases: impl IntoIterator<Item = (Self, Self)>, width: usize) -> Self {
        let mut cases =
            Vec::from_iter(cases.into_iter().filter(|(condition, _)| !condition.is(false)));
        let Some((_, last)) = cases.pop() else { return Self::Constant(vec![false; width]) };
        cases.retain(|(_, value)| *value != last);
        if cases.is_empty() { last } else { Self::Chosen(cases, last.into()) }
    }

    /// Shows `visit` all bits that it reads.
    pub fn each_slice(&self, visit: &mut dyn FnMut(&Signal, Range<usize>)) {
        match self {
            Self::Constant(_) => {}
            Self::Slice(signal, bits) => visit(signal, bits.clone()),
            Self::Not(inner) | Self::Call(_, inner) => inner.each_slice(visit),
            Self::All(parts) | Self::Any(parts) | Self::Joined(parts) => {
                parts.iter().for_each(|part| part.each_slice(visit))
            }
            Self::Chosen(cases, last) => {
                cases
                    .iter()
                    .flat_map(|(condition, value)| [condition, value])
                    .chain([&**last])
                    .for_each(|part| part.each_slice(visit));
            }
        }
    }

    /// How it is written as an operand.
    pub fn operand(&self) -> String {
        if matches!(self, Self::All(_) | Self::Any(_) | Self::Chosen(..)) {
            format!("({self})")
        } else {
            self.to_string()
        }
    }
}

/// The digits of `bits`, the most significant first.
pub fn hexadecimal(bits: &[bool]) -> String {
    let digit = |bits: &[bool]| bits.iter().rfold(0, |digit, &bit| 2 * digit + u32::from(bit));
    let digits = bits.chunks(4).rev().map(digit).skip_while(|&digit| digit == 0);
    let text = String::from_iter(digits.filter_map(|digit| char::from_digit(digit, 16)));
    if text.is_empty() { "0".into() } else { text }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operands = |parts: &[Self]| Vec::from_iter(parts.iter().map(Self::operand));
        match self {
            Self::Constant(bits) if bits.len() == 1 => write!(f, "1'b{}", u8::from(bits[0])),
            Self::Constant(bits) => write!(f, "{}'h{}", bits.len(), hexadecimal(bits)),
            Self::Slice(signal, bits) if bits.len() == signal.width => f.write_str(&signal.name),
            Self::Slice(signal, bits) if bits.len() == 1 => {
                write!(f, "{}[{}]", signal.name, bits.start)
            }
            Self::Slice(signal, bits) => {
                write!(f, "{}[{}:{}]", signal.name, bits.end - 1, bits.start)
            }
            Self::Not(inner) => write!(f, "!{}", inner.operand()),
            Self::All(terms) => f.write_str(&operands(terms).join(" && ")),
            Self::Any(terms) => f.write_str(&operands(terms).join(" || ")),
            Self::Joined(parts) => {
                write!(f, "{{{}}}", Vec::from_iter(operands(parts).into_iter().rev()).join(", "))
            }
            Self::Chosen(cases, last) => {
                for (condition, value) in cases {
                    write!(f, "{} ? {} : ", condition.operand(), value.operand())?;
                }
                f.write_str(&last.operand())
            }
            Self::Call(function, key) => write!(f, "{function}({key})"),
        }
    }
}
