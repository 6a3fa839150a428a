//! Gives an expression its value.

use super::{
    Arm, Expression, IntType, Term, Value,
    calls::{DEEPEST_EXPRESSION, Evaluation},
    methods,
};

/// The most integers in one table.
const MOST_ITEMS: usize = 1_000_000;

/// The values of the variables in scope, by slot. A `let` with an error has none.
pub type Slots = [Option<Value>];

/// Why an expression has no value.
pub enum Trap<'a> {
    Error(&'a Expression, String),
    /// It reads a `let` that has none.
    Known,
}

impl Expression {
    /// The value of an integer or Boolean.
    pub fn evaluate(&self, slots: &Slots) -> Result<i128, Trap<'_>> {
        self.integer(slots, &mut Evaluation::default())
    }

    pub fn value(&self, slots: &Slots) -> Result<Value, Trap<'_>> {
        self.within(slots, &mut Evaluation::default())
    }

    fn integer(&self, slots: &Slots, frame: &mut Evaluation) -> Result<i128, Trap<'_>> {
        Ok(self.within(slots, frame)?.integer())
    }

    fn int_type(&self) -> IntType {
        self.ty.scalar().unwrap_or(IntType::USIZE)
    }

    pub(super) fn within(&self, slots: &Slots, frame: &mut Evaluation) -> Result<Value, Trap<'_>> {
        if frame.nesting == DEEPEST_EXPRESSION {
            let message = format!(
                "expressions and calls go more than {DEEPEST_EXPRESSION} deep here\nhelp: use a loop"
            );
            return Err(Trap::Error(self, message));
        }
        frame.nesting += 1;
        let value = self.of_its_term(slots, frame);
        frame.nesting -= 1;
        value
    }

    fn of_its_term(&self, slots: &Slots, frame: &mut Evaluation) -> Result<Value, Trap<'_>> {
        let value = match &self.term {
            Term::Match(..) => return self.follow_matches(slots, frame),
            Term::Value(Value::Integer(value)) => *value,
            Term::Value(table) => return Ok(table.clone()),
            Term::Slot(slot) => return slots[*slot].clone().ok_or(Trap::Known),
            Term::Local(local) => return Ok(frame.locals[*local].clone()),
            Term::Negate(operand) => -operand.integer(slots, frame)?,
            Term::Not(operand) => self.int_type().wrap(!operand.integer(slots, frame)?),
            Term::Cast(operand) => self.int_type().wrap(operand.integer(slots, frame)?),
            Term::If(parts) => {
                return parts[2 - parts[0].integer(slots, frame)? as usize].within(slots, frame);
            }
            Term::Binary(name, operands) => {
                return self.apply(name, operands, slots, frame).map(Value::Integer);
            }
            Term::Closure(_)
            | Term::Call(..)
            | Term::Assign(_)
            | Term::While(_)
            | Term::Jump(..)
            | Term::Panic(_) => return self.run(slots, frame),
            _ => return self.of_tables(slots, frame),
        };
        if self.int_type().wrap(value) == value {
            return Ok(value.into());
        }
        Err(Trap::Error(self, format!("overflow: {value} does not fit in `{}`", self.ty)))
    }

    /// Each statement is a `match` around the rest of its block, so this goes from one to the next in a loop.
    fn follow_matches(&self, slots: &Slots, frame: &mut Evaluation) -> Result<Value, Trap<'_>> {
        let depth = frame.locals.len();
        let mut rest = Ok(self);
        while let Ok(Self { term: Term::Match(subject, arms), .. }) = rest {
            rest = subject.choose_arm(arms, slots, frame);
        }
        let value = rest.and_then(|rest| rest.within(slots, frame));
        frame.locals.truncate(depth);
        value
    }

    /// The body of the first of `arms` that this fits, whose variables are then bound.
    fn choose_arm<'a>(
        &'a self,
        arms: &'a [Arm],
        slots: &Slots,
        frame: &mut Evaluation,
    ) -> Result<&'a Self, Trap<'a>> {
        let value = self.within(slots, frame)?;
        let depth = frame.locals.len();
        for Arm { pattern, guard, body } in arms {
            if let Some(guard) = guard {
                for variables in pattern.bindings(&value) {
                    frame.locals.extend(variables);
                    if guard.integer(slots, frame)? != 0 {
                        return Ok(body);
                    }
                    frame.locals.truncate(depth);
                }
            } else if pattern.bind(&value, &mut frame.locals) {
                return Ok(body);
            }
            frame.locals.truncate(depth);
        }
        Err(Trap::Error(self, "no pattern fits this value\nhelp: add an arm `_ => …`".into()))
    }

    fn of_tables(&self, slots: &Slots, frame: &mut Evaluation) -> Result<Value, Trap<'_>> {
        let table = match &self.term {
            Term::List(items) => Value::list(
                items
                    .iter()
                    .map(|expression| expression.within(slots, frame))
                    .collect::<Result<_, _>>()?,
            ),
            Term::Repeat(parts) => Value::Repeat(
                parts[0].within(slots, frame)?.into(),
                parts[1].integer(slots, frame)? as usize,
            ),
            Term::Index(parts) => {
                let table = parts[0].within(slots, frame)?;
                let index = parts[1].integer(slots, frame)?;
                let message = || {
                    format!(
                        "index out of bounds: the length is {} but the index is {index}",
                        table.len()
                    )
                };
                return table
                    .get(index as usize)
                    .cloned()
                    .ok_or_else(|| Trap::Error(self, message()));
            }
            Term::Field(tuple, field) => {
                return tuple.within(slots, frame)?.get(*field).cloned().ok_or(Trap::Known);
            }
            _ => return Err(Trap::Known),
        };
        if table.size() > MOST_ITEMS {
            return Err(Trap::Error(self, "this table holds more than 1,000,000 integers".into()));
        }
        Ok(table)
    }

    fn apply<'a>(
        &'a self,
        name: &str,
        [left, right]: &'a [Self; 2],
        slots: &Slots,
        frame: &mut Evaluation,
    ) -> Result<i128, Trap<'a>> {
        let a = left.within(slots, frame)?;
        match (name, &a) {
            ("&&", Value::Integer(0)) | ("||", Value::Integer(1)) => return Ok(a.integer()),
            ("len", _) => return Ok(a.len() as i128),
            ("is_empty", _) => return Ok((a.len() == 0).into()),
            _ => {}
        }
        let b = right.within(slots, frame)?;
        let (Value::Integer(a), Value::Integer(b)) = (&a, &b) else {
            let holds = if name == "contains" {
                a.items().any(|value| value.equals(&b))
            } else {
                a.equals(&b)
            };
            return Ok((holds != (name == "!=")).into());
        };
        let ty = self.int_type();
        let value = methods::apply(name, left.int_type(), *a, *b)
            .map_err(|text| Trap::Error(self, text))?;
        value.filter(|&value| ty.wrap(value) == value).ok_or_else(|| {
            let sum = methods::spelling(name, *a, *b);
            Trap::Error(self, format!("overflow: `{sum}` does not fit in `{}`", ty.name))
        })
    }
}
