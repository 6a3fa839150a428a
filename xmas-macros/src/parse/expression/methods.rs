//! The operators and methods of integers.

use syn::{BinOp, Expr};

use super::IntType;

/// What an operator or method takes after its receiver.
#[derive(Clone, Copy, PartialEq)]
pub enum Takes {
    Nothing,
    Same,
    /// An integer of any type.
    Count,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Gives {
    Same,
    Unsigned,
    Fixed(IntType),
}

const TEST: Gives = Gives::Fixed(IntType::BOOL);
const BITS: Gives = Gives::Fixed(IntType::U32);

#[rustfmt::skip]
pub const METHODS: [(&[&str], Takes, Gives); 9] = [
    (&["min", "max", "div_ceil", "div_euclid", "rem_euclid", "saturating_add", "saturating_sub",
        "wrapping_add", "wrapping_sub", "wrapping_mul"], Takes::Same, Gives::Same),
    (&["abs_diff"], Takes::Same, Gives::Unsigned),
    (&["is_multiple_of"], Takes::Same, TEST),
    (&["ilog"], Takes::Same, BITS),
    (&["pow", "rotate_left", "rotate_right"], Takes::Count, Gives::Same),
    (&["abs", "signum", "isqrt", "next_power_of_two", "reverse_bits", "swap_bytes"], Takes::Nothing, Gives::Same),
    (&["unsigned_abs"], Takes::Nothing, Gives::Unsigned),
    (&["is_power_of_two"], Takes::Nothing, TEST),
    (&["ilog2", "count_ones", "count_zeros", "leading_zeros", "leading_ones", "trailing_zeros",
        "trailing_ones"], Takes::Nothing, BITS),
];

/// An operator or a method of integers, with its operands.
pub struct Operation<'a> {
    pub name: &'static str,
    pub takes: Takes,
    pub gives: Gives,
    pub operands: [&'a Expr; 2],
}

pub fn operation(expression: &Expr) -> Option<Operation<'_>> {
    let (name, takes, gives, operands) = match expression {
        Expr::Binary(binary) => {
            let (name, takes, gives) = operator(&binary.op)?;
            (name, takes, gives, [&*binary.left, &*binary.right])
        }
        Expr::MethodCall(call) => {
            let mut all = METHODS.iter().flat_map(|&(names, takes, gives)| {
                names.iter().map(move |name| (*name, takes, gives))
            });
            let (name, takes, gives) = all.find(|(name, ..)| call.method == name)?;
            (call.args.len() == usize::from(takes != Takes::Nothing)).then_some(())?;
            (name, takes, gives, [&*call.receiver, call.args.first().unwrap_or(&call.receiver)])
        }
        _ => return None,
    };
    Some(Operation { name, takes, gives, operands })
}

fn operator(op: &BinOp) -> Option<(&'static str, Takes, Gives)> {
    let (name, gives) = match op {
        BinOp::Shl(_) => return Some(("<<", Takes::Count, Gives::Same)),
        BinOp::Shr(_) => return Some((">>", Takes::Count, Gives::Same)),
        BinOp::Add(_) => ("+", Gives::Same),
        BinOp::Sub(_) => ("-", Gives::Same),
        BinOp::Mul(_) => ("*", Gives::Same),
        BinOp::Div(_) => ("/", Gives::Same),
        BinOp::Rem(_) => ("%", Gives::Same),
        BinOp::BitAnd(_) => ("&", Gives::Same),
        BinOp::BitOr(_) => ("|", Gives::Same),
        BinOp::BitXor(_) => ("^", Gives::Same),
        BinOp::And(_) => ("&&", TEST),
        BinOp::Or(_) => ("||", TEST),
        BinOp::Eq(_) => ("==", TEST),
        BinOp::Ne(_) => ("!=", TEST),
        BinOp::Lt(_) => ("<", TEST),
        BinOp::Le(_) => ("<=", TEST),
        BinOp::Gt(_) => (">", TEST),
        BinOp::Ge(_) => (">=", TEST),
        _ => return None,
    };
    Some((name, Takes::Same, gives))
}

/// `a` and `b` under the operation `name`, where `a` is a `ty`. `None` if it overflows on the way.
pub fn apply(name: &str, ty: IntType, a: i128, b: i128) -> Result<Option<i128>, String> {
    let shift = || u32::try_from(b).ok().filter(|&shift| shift < ty.bits);
    // The bits of `a`, at the low end of a `u64` and at its high end.
    let low = ty.unsigned().wrap(a) as u64;
    let spare = 64 - ty.bits;
    let high = low << spare;
    let [least, greatest] = ty.range();
    let rotated = |by: i128| {
        let by = by.rem_euclid(ty.bits.into()) as u32;
        ty.wrap((u128::from(low) << by | u128::from(low) >> (ty.bits - by)) as i128)
    };
    Ok(Some(match name {
        "/" | "%" | "div_ceil" | "div_euclid" | "rem_euclid" if b == 0 => {
            return Err(format!("division by zero: the divisor of {a} is 0"));
        }
        "%" | "rem_euclid" if a == least && b == -1 => return Ok(None),
        "+" => a + b,
        "-" => a - b,
        "*" => return Ok(a.checked_mul(b)),
        "/" => a / b,
        "%" => a % b,
        "&" => a & b,
        "|" => a | b,
        "^" => a ^ b,
        "<<" => return Ok(shift().map(|shift| ty.wrap(a << shift))),
        ">>" => return Ok(shift().map(|shift| a >> shift)),
        "&&" | "||" => b,
        "==" => (a == b).into(),
        "!=" => (a != b).into(),
        "<" => (a < b).into(),
        "<=" => (a <= b).into(),
        ">" => (a > b).into(),
        ">=" => (a >= b).into(),
        "min" => a.min(b),
        "max" => a.max(b),
        "div_ceil" => a / b + i128::from(a % b != 0 && (a < 0) == (b < 0)),
        "div_euclid" => a.div_euclid(b),
        "rem_euclid" => a.rem_euclid(b),
        "saturating_add" => (a + b).clamp(least, greatest),
        "saturating_sub" => (a - b).clamp(least, greatest),
        "wrapping_add" => ty.wrap(a + b),
        "wrapping_sub" => ty.wrap(a - b),
        "wrapping_mul" => ty.wrap(a.wrapping_mul(b)),
        "abs_diff" => (a - b).abs(),
        "is_multiple_of" => (a.checked_rem(b).unwrap_or(a) == 0).into(),
        "ilog" | "ilog2" => {
            let base = if name == "ilog" { b } else { 2 };
            a.checked_ilog(base).ok_or_else(|| format!("{a} has no logarithm"))?.into()
        }
        "pow" => return Ok(u32::try_from(b).ok().and_then(|power| a.checked_pow(power))),
        "rotate_left" => rotated(b),
        "rotate_right" => rotated(-b),
        "abs" | "unsigned_abs" => a.abs(),
        "signum" => a.signum(),
        "isqrt" => a.checked_isqrt().ok_or_else(|| format!("{a} has no square root"))?,
        "next_power_of_two" => u128::from(low).next_power_of_two() as i128,
        "reverse_bits" => ty.wrap(high.reverse_bits().into()),
        "swap_bytes" => ty.wrap(high.swap_bytes().into()),
        "is_power_of_two" => (a > 0 && low.is_power_of_two()).into(),
        "count_ones" => low.count_ones().into(),
        "count_zeros" => (ty.bits - low.count_ones()).into(),
        "leading_zeros" => (low.leading_zeros() - spare).into(),
        "leading_ones" => high.leading_ones().into(),
        "trailing_zeros" => low.trailing_zeros().min(ty.bits).into(),
        _ => low.trailing_ones().into(),
    }))
}

/// How `name` is written with these operands.
pub fn spelling(name: &str, a: i128, b: i128) -> String {
    match METHODS.iter().find(|(names, ..)| names.contains(&name)) {
        Some((_, Takes::Nothing, _)) => format!("{a}.{name}()"),
        Some(_) => format!("{a}.{name}({b})"),
        None => format!("{a} {name} {b}"),
    }
}
