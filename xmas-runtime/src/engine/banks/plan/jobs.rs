//! Sorts the equations into *jobs*: the same equation of the same bank, for those lanes whose
//! operands are known by then.

use std::mem::discriminant;

use hashbrown::HashMap;
use xmas_ir::{
    equations::{Circuit, Rule},
    schedule::{self, GroupId, Schedule},
};

use super::placement::Placement;

/// Whether a rule only names a value that is there anyway, and so needs no step.
fn is_free(rule: &Rule) -> bool {
    matches!(
        rule,
        Rule::Flag
            | Rule::Head
            | Rule::Same(_)
            | Rule::Part(..)
            | Rule::AnyPart(_)
            | Rule::Sent(..)
    )
}

pub fn schedule(circuit: &Circuit, placement: &Placement) -> Schedule {
    let mut numbers = HashMap::new();
    let groups = circuit.equations.iter().map(|equation| {
        (!is_free(&equation.rule)).then(|| {
            let bank = placement.positions[equation.member as usize].bank;
            let next = GroupId(numbers.len() as u32);
            *numbers.entry((bank, discriminant(&equation.rule), equation.ordinal)).or_insert(next)
        })
    });
    schedule::sort_in_groups(circuit, &Vec::from_iter(groups))
        .expect("the macro has refused cycles")
}
