//! Runs the `for`, `if` and `let` statements of a body.

pub use crate::parse::expression::Slots;
use crate::parse::{
    ast::{Block, Statement},
    expression::{Expression, Pattern, Trap, Value},
};

pub enum Encounter<'a> {
    /// A declaration, a port, a chain or a broken statement.
    Reached(&'a Statement),
    /// A loop is about to take this many steps, as the expression says.
    Loop(u128, &'a Expression),
    /// A `for`, `if` or `let` has no value to go on with.
    Trapped(&'a Statement, Trap<'a>),
}

pub type Visitor<'a, 'v, E> = dyn FnMut(Encounter<'a>, &Slots) -> Result<(), E> + 'v;

pub fn walk<'a, E>(
    block: &'a Block,
    constants: &[Value],
    visit: &mut Visitor<'a, '_, E>,
) -> Result<(), E> {
    let mut slots: Vec<_> = constants.iter().cloned().map(Some).collect();
    slots.resize(block.body.slots, None);
    run(&block.body.statements, &mut slots, visit)
}

/// Puts the variables of `pattern`, which is for the value of `origin`, into `slots`.
fn bind<'a>(
    pattern: &Pattern,
    value: Value,
    origin: &'a Expression,
    slots: &mut Slots,
) -> Result<(), Trap<'a>> {
    if let Pattern::Bind(inner) = pattern
        && matches!(**inner, Pattern::Any)
    {
        slots[0] = Some(value);
        return Ok(());
    }
    let mut bound = Vec::new();
    if !pattern.bind(&value, &mut bound) {
        return Err(Trap::Error(
            origin,
            "the pattern does not fit this value\nhelp: use a `match` or an `if`".into(),
        ));
    }
    slots.iter_mut().zip(bound).for_each(|(slot, value)| *slot = Some(value));
    Ok(())
}

fn run<'a, E>(
    statements: &'a [Statement],
    slots: &mut Slots,
    visit: &mut Visitor<'a, '_, E>,
) -> Result<(), E> {
    for statement in statements {
        if let Err(trap) = run_one(statement, slots, visit)? {
            visit(Encounter::Trapped(statement, trap), slots)?;
        }
    }
    Ok(())
}

fn run_one<'a, E>(
    statement: &'a Statement,
    slots: &mut Slots,
    visit: &mut Visitor<'a, '_, E>,
) -> Result<Result<(), Trap<'a>>, E> {
    match statement {
        Statement::For { slot, pattern, sequence, body } => {
            let items = match sequence.items(slots) {
                Ok(items) => items,
                Err(trap) => return Ok(Err(trap)),
            };
            visit(Encounter::Loop(items.length, sequence.extent()), slots)?;
            for step in 0..items.length {
                let item = (items.get)(step);
                slots[*slot] = Some(
                    if let Value::Integer(integer) = item { integer } else { step as i128 }.into(),
                );
                if let Err(trap) = bind(pattern, item, sequence.extent(), &mut slots[slot + 1..]) {
                    return Ok(Err(trap));
                }
                run(body, slots, visit)?;
            }
        }
        Statement::If { condition, then, otherwise } => match condition.evaluate(slots) {
            Ok(holds) => run(if holds != 0 { then } else { otherwise }, slots, visit)?,
            Err(trap) => return Ok(Err(trap)),
        },
        Statement::Let { slots: own, pattern, value } => {
            slots[own.clone()].fill(None);
            return Ok(value
                .value(slots)
                .and_then(|matched| bind(pattern, matched, value, &mut slots[own.clone()])));
        }
        _ => visit(Encounter::Reached(statement), slots)?,
    }
    Ok(Ok(()))
}

pub fn evaluate_all<'a, C: FromIterator<i128>>(
    integers: &'a [Expression],
    slots: &Slots,
) -> Result<C, Trap<'a>> {
    integers.iter().map(|integer| integer.evaluate(slots)).collect()
}

pub fn values_of<'a>(expressions: &'a [Expression], slots: &Slots) -> Result<Vec<Value>, Trap<'a>> {
    expressions.iter().map(|expression| expression.value(slots)).collect()
}
