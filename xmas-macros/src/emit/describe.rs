//! Writes the description that the runtime's `layout/decode.rs` reads, in the same order.
//!
//! One byte string costs rustc next to nothing, however many components it lists.

use std::collections::HashMap;

use super::Emitter;
use crate::{
    elaborate::{ComponentId, code::CodeId},
    parse::ast::Role,
    schedule::{GroupPlan, Origin},
};

#[derive(Default)]
struct Writer(Vec<u8>);

impl Writer {
    fn wide(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
    }

    fn numbers(&mut self, values: &[u32]) {
        for &value in values {
            self.wide(value.into());
        }
    }

    fn optional(&mut self, value: Option<u32>) {
        self.numbers(&[value.map_or(0, |value| value + 1)]);
    }

    fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.wide(items.len() as u64);
        for item in items {
            write(self, item);
        }
    }

    fn components(&mut self, components: &[ComponentId]) {
        self.list(components, |out, id| out.wide(id.0.into()));
    }

    fn group(&mut self, plan: &GroupPlan<'_>) {
        self.numbers(&[plan.first_word, plan.stride]);
        self.list(&plan.group.members, |out, member| out.components(&member.lanes));
        self.list(&plan.origins, |out, origin| match origin {
            Origin::Cell { member, first, pool, made_from } => {
                out.optional(Some(*member as u32));
                out.numbers(&[*first, *pool]);
                out.optional(*made_from);
            }
            Origin::Merge { planes, ways, .. } => {
                out.optional(None);
                out.numbers(&[*planes]);
                out.list(ways, |out, &way| out.numbers(&[way]));
            }
        });
        let wires: Vec<_> = plan.group.wires.iter().zip(&plan.wires).collect();
        self.list(&wires, |out, &(&(member, port), signals)| {
            out.numbers(&[member as u32, port]);
            out.numbers(signals);
        });
        self.list(&plan.inlets, |out, inlet| out.numbers(inlet));
        self.list(&plan.outlets, |out, outlet| out.numbers(outlet));
        self.list(&plan.merges, |out, merge| out.numbers(merge));
        self.list(&plan.caches, |out, &cache| out.numbers(&[cache]));
        self.list(&plan.drains, |out, drain| {
            out.numbers(&[plan.origins[drain.origin as usize].pool(), drain.fire, drain.origin]);
            out.list(&drain.outlets, |out, &member| out.numbers(&[member as u32]));
        });
    }
}

/// `functions` numbers the codes that the setup runs.
pub fn describe(emitter: &Emitter<'_>, functions: &HashMap<CodeId, u32>) -> Vec<u8> {
    let (Emitter { netlist, plan, columns, .. }, mut out) = (emitter, Writer::default());
    out.list(&netlist.labels, |out, label| {
        out.list(label.as_bytes(), |out, &byte| out.0.push(byte))
    });
    out.list(&netlist.scopes, |out, scope| out.numbers(&[scope.parent, scope.label, scope.block]));
    out.numbers(&[
        plan.space.words,
        plan.space.flags,
        plan.space.cells,
        plan.space.pools.len() as u32,
    ]);
    out.list(&netlist.components, |out, component| {
        out.numbers(&[component.inputs.len() as u32]);
        let outputs =
            &netlist.channels[component.outputs.start as usize..component.outputs.end as usize];
        out.list(outputs, |out, channel| out.numbers(&[channel.target.0, channel.target_port]));
        out.numbers(&[
            component.scope,
            component.label,
            component.kind.number(),
            component.patient.into(),
        ]);
        out.optional(component.state.map(|(store, _)| store.0));
        out.numbers(component.state.map(|(_, row)| row).as_slice());
        out.numbers(&[component.depth]);
    });
    out.list(&netlist.aliases, |out, &(scope, label, channel)| {
        out.numbers(&[scope, label, channel.0])
    });
    out.list(&plan.groups, Writer::group);
    out.list(&plan.sinks, |out, bank| {
        out.numbers(&[bank.pool, bank.flags, bank.first_cell]);
        out.components(&bank.members);
    });
    out.list(&plan.sources, |out, bank| out.components(bank));
    out.list(&columns.table, |out, &value| out.wide(value));

    let needs_room = |code| {
        matches!(
            netlist.codes.code(code).fragment.role,
            Role::Capacity | Role::Initial | Role::Latency
        )
    };
    let (late, early): (Vec<_>, Vec<_>) =
        netlist.setup.iter().partition(|(_, step)| needs_room(step.code));
    for steps in [early, late] {
        out.list(&steps, |out, (component, step)| {
            out.numbers(&[functions[&step.code], component.0]);
            out.list(&step.values, |out, &value| out.wide(value));
        });
    }
    out.0
}
