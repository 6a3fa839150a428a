//! Runs the `for`, `if` and `let` statements of a body.

use crate::parse::{
    ast::{Block, Statement},
    integer::{Int, Trap},
};

/// The values of the integers in scope, by slot. A `let` with an error has none.
pub type Slots = [Option<i128>];

pub enum Event<'a> {
    /// A declaration, a port, a chain or a broken statement.
    Reached(&'a Statement),
    /// A loop is about to take this many steps. The `Int` is the end of its range.
    Loop(u128, &'a Int),
    /// A `for`, `if` or `let` has no value to go on with.
    Trapped(&'a Statement, Trap<'a>),
}

pub type Visitor<'a, 'v, E> = dyn FnMut(Event<'a>, &Slots) -> Result<(), E> + 'v;

pub fn walk<'a, E>(
    block: &'a Block,
    constants: &[i128],
    visit: &mut Visitor<'a, '_, E>,
) -> Result<(), E> {
    let mut slots: Vec<_> = constants.iter().copied().map(Some).collect();
    slots.resize(block.body.slots, None);
    run(&block.body.statements, &mut slots, visit)
}

fn run<'a, E>(
    statements: &'a [Statement],
    slots: &mut Slots,
    visit: &mut Visitor<'a, '_, E>,
) -> Result<(), E> {
    for statement in statements {
        let trap = match statement {
            Statement::For { slot, start, end, inclusive, body } => {
                match (start.evaluate(slots), end.evaluate(slots)) {
                    (Ok(mut value), Ok(last)) => {
                        let stop = last + i128::from(*inclusive);
                        visit(Event::Loop((stop - value).max(0) as u128, end), slots)?;
                        while value < stop {
                            slots[*slot] = Some(value);
                            run(body, slots, visit)?;
                            value += 1;
                        }
                        continue;
                    }
                    (Err(trap), _) | (_, Err(trap)) => trap,
                }
            }
            Statement::If { condition, then, otherwise } => match condition.evaluate(slots) {
                Ok(holds) => {
                    run(if holds != 0 { then } else { otherwise }, slots, visit)?;
                    continue;
                }
                Err(trap) => trap,
            },
            Statement::Let { slot, value } => {
                let value = value.evaluate(slots);
                slots[*slot] = value.as_ref().ok().copied();
                match value {
                    Ok(_) => continue,
                    Err(trap) => trap,
                }
            }
            _ => {
                visit(Event::Reached(statement), slots)?;
                continue;
            }
        };
        visit(Event::Trapped(statement, trap), slots)?;
    }
    Ok(())
}

pub fn evaluate_all<'a, C: FromIterator<i128>>(
    integers: &'a [Int],
    slots: &Slots,
) -> Result<C, Trap<'a>> {
    integers.iter().map(|integer| integer.evaluate(slots)).collect()
}
