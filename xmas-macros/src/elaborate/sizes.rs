//! The numbers and flags of a primitive, for one declaration of it.

use xmas_ir::description::Options;

use super::{
    measure::MOST_WAYS,
    template::{Builder, MOST_DEPTH, Part},
    walk::Slots,
};
use crate::{
    parse::{
        ast::{Primitive, Role},
        expression::Expression,
    },
    report::Mistake,
};

impl<'a> Builder<'a, '_> {
    /// The value of `integer` if it is within `range`, or else an error from `complain`.
    fn within(
        &mut self,
        integer: &Expression,
        slots: &Slots,
        range: [i128; 2],
        complain: impl FnOnce(&str, i128) -> String,
    ) -> Option<u32> {
        let value = self.trap(integer.evaluate(slots))?;
        if value < range[0] || value > range[1] {
            self.error(Mistake::new(integer, "range"), integer.place, |prefix| {
                complain(prefix, value)
            });
            return None;
        }
        Some(value as u32)
    }

    /// The member `label`, and how many inputs and outputs it has.
    pub fn primitive(
        &mut self,
        primitive: &'a Primitive,
        label: &str,
        slots: &Slots,
    ) -> Option<(Part<'a>, [u32; 2])> {
        let word = primitive.kind.word();
        let is_machine = primitive.kind.is_machine();
        let mut count = |count: &Expression, least: i128, noun: &str| {
            self.within(count, slots, [least, MOST_WAYS], |prefix, value| {
                let rule = if value < least {
                    format!("at least {least}")
                } else {
                    format!("at most {MOST_WAYS}\nhelp: use a tree of them")
                };
                format!("{word} `{prefix}{label}` has {value} {noun}, but it needs {rule}")
            })
        };
        let noun = if is_machine { "inputs" } else { "ways" };
        let mut pins = primitive.kind.ports(
            primitive.ways.as_ref().map_or(Some(2), |expression| count(expression, 1, noun))?,
        );
        pins[1] = primitive
            .outputs
            .as_ref()
            .map_or(Some(pins[1]), |expression| count(expression, 0, "outputs"))?;
        let depth = primitive.depth.as_ref().map_or(Some(0), |depth| {
            self.within(depth, slots, [1, MOST_DEPTH.into()], |prefix, value| {
                let rule = if value < 1 {
                    "at least 1\nhelp: for no queue, connect its neighbours directly".into()
                } else {
                    format!("at most {MOST_DEPTH}")
                };
                format!("queue `{prefix}{label}` has depth {value}, but a depth must be {rule}")
            })
        })?;
        let mut flag = |flag: &Option<Expression>| {
            flag.as_ref()
                .map_or(Some(false), |expression| Some(self.trap(expression.evaluate(slots))? != 0))
        };
        let fragment =
            |role: Role| primitive.fragments.iter().find(|fragment| fragment.role == role);
        let options = Options {
            patient: flag(&primitive.patient)?,
            trivial: primitive.trivial,
            delayed: fragment(Role::Latency).is_some(),
            backlog: flag(&primitive.backlog)? && !primitive.trivial,
            bypass: flag(&primitive.bypass)?,
            prefilled: fragment(Role::Initial).is_some(),
            weighted: fragment(Role::Weights).is_some(),
            asks_way: fragment(Role::Update).is_some_and(|fragment| fragment.has_event),
        };
        Some((Part::Primitive { primitive, depth, options }, pins))
    }
}
