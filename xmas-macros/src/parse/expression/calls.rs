//! Runs the calls of functions, and the statements in them.

use std::rc::Rc;

use super::{Expression, Jump, Slots, Term, Trap, Value, function::FunctionValue};

/// The most calls and steps of loops in one expression, and the most calls within each other.
const MOST_STEPS: usize = 2_000_000;
const DEEPEST_CALL: usize = 64;
/// The most expressions within each other, through all calls. More would overflow rustc's stack.
pub const DEEPEST_EXPRESSION: usize = 1_024;

/// What one evaluation changes.
#[derive(Default)]
pub struct Evaluation {
    /// The variables of the present function, or those that the expression itself has bound.
    pub locals: Vec<Value>,
    /// A jump leaves as [`Trap::Known`] does, until its loop or call takes it from here.
    jump: Option<(Jump, Value)>,
    steps: usize,
    depth: usize,
    pub nesting: usize,
    /// rustc is to check a call around the present one.
    is_checked: bool,
}

fn unit() -> Value {
    Value::list([].into())
}

impl Expression {
    pub(super) fn run(&self, slots: &Slots, frame: &mut Evaluation) -> Result<Value, Trap<'_>> {
        match &self.term {
            Term::Closure(function) => Ok(Value::Function(FunctionValue {
                function: function.clone(),
                slots: Rc::from(slots),
            })),
            Term::Call(callee, arguments) => {
                let Value::Function(callable) = callee.within(slots, frame)? else {
                    return Err(Trap::Known);
                };
                let arguments = arguments
                    .iter()
                    .map(|argument| argument.within(slots, frame))
                    .collect::<Result<Vec<_>, _>>()?;
                self.call(&callable, &arguments, frame)
            }
            Term::While(parts) => self.repeat(parts, slots, frame),
            &Term::Jump(jump, ref value) => {
                frame.jump = Some((jump, value.within(slots, frame)?));
                Err(Trap::Known)
            }
            Term::Panic(message) => {
                Err(Trap::Error(self, format!("evaluation panicked: {message}")))
            }
            Term::Assign(parts) => {
                let value = parts[1].within(slots, frame)?;
                let (local, indices) = parts[0].locate(slots, frame)?;
                let place = indices.into_iter().try_fold(&mut frame.locals[local], |table, index| {
                    let length = table.len();
                    let message = || format!("index out of bounds: the length is {length} but the index is {index}");
                    table.get_mut(index).ok_or_else(|| Trap::Error(&parts[0], message()))
                })?;
                *place = value;
                Ok(unit())
            }
            _ => Err(Trap::Known),
        }
    }

    fn count_a_step(&self, frame: &mut Evaluation) -> Result<(), Trap<'_>> {
        frame.steps += 1;
        if frame.steps > MOST_STEPS {
            return Err(Trap::Error(
                self,
                "this takes more than 2,000,000 calls and steps of loops".into(),
            ));
        }
        Ok(())
    }

    /// An error inside is told at the outermost call, whose arguments are what differs from use to use.
    fn call(
        &self,
        FunctionValue { function, slots }: &FunctionValue,
        arguments: &[Value],
        frame: &mut Evaluation,
    ) -> Result<Value, Trap<'_>> {
        self.count_a_step(frame)?;
        if frame.depth == DEEPEST_CALL {
            return Err(Trap::Error(
                self,
                format!("calls go more than {DEEPEST_CALL} deep here\nhelp: use a loop"),
            ));
        }
        let body = function.body().ok_or(Trap::Known)?;
        let callers = std::mem::take(&mut frame.locals);
        let fits = body
            .parameters
            .iter()
            .zip(arguments)
            .all(|(pattern, argument)| pattern.bind(argument, &mut frame.locals));
        let is_to_check = !frame.is_checked && function.is_checked_on(arguments);
        frame.is_checked |= is_to_check;
        frame.depth += 1;
        let result = if fits { body.value.within(slots, frame) } else { Err(Trap::Known) };
        frame.depth -= 1;
        frame.is_checked &= !is_to_check;
        frame.locals = callers;
        match (result, frame.jump.take()) {
            (Ok(value), _) | (_, Some((_, value))) => {
                if is_to_check && !value.has_a_function() {
                    function.note_call(arguments, &value);
                }
                Ok(value)
            }
            (Err(Trap::Known), None) => Err(Trap::Known),
            (Err(Trap::Error(_, message)), None) if frame.depth > 0 => {
                Err(Trap::Error(self, message))
            }
            (Err(Trap::Error(_, message)), None) => {
                let integers = arguments.iter().map(|argument| {
                    if let Value::Integer(value) = argument {
                        value.to_string()
                    } else {
                        "…".into()
                    }
                });
                Err(Trap::Error(
                    self,
                    format!(
                        "{message}\nnote: that is inside this call, with ({})",
                        Vec::from_iter(integers).join(", ")
                    ),
                ))
            }
        }
    }

    fn repeat<'a>(
        &'a self,
        [condition, body]: &'a [Self; 2],
        slots: &Slots,
        frame: &mut Evaluation,
    ) -> Result<Value, Trap<'a>> {
        let depth = frame.locals.len();
        while condition.within(slots, frame)?.integer() != 0 {
            self.count_a_step(frame)?;
            let result = body.within(slots, frame);
            frame.locals.truncate(depth);
            match frame.jump.take_if(|(jump, _)| *jump != Jump::Return) {
                Some((Jump::Break, value)) => return Ok(value),
                Some(_) => {}
                None => drop(result?),
            }
        }
        Ok(unit())
    }

    /// The variable that is assigned to, and the indices that lead to its part.
    fn locate(
        &self,
        slots: &Slots,
        frame: &mut Evaluation,
    ) -> Result<(usize, Vec<usize>), Trap<'_>> {
        let ((local, mut indices), index) = match &self.term {
            &Term::Local(local) => return Ok((local, Vec::new())),
            Term::Index(parts) => {
                (parts[0].locate(slots, frame)?, parts[1].within(slots, frame)?.integer() as usize)
            }
            Term::Field(whole, field) => (whole.locate(slots, frame)?, *field),
            _ => return Err(Trap::Known),
        };
        indices.push(index);
        Ok((local, indices))
    }
}
