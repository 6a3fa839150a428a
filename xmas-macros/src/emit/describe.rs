//! Turns the macro's netlist into the description that the runtime reads.

use xmas_ir::description::{Alias, Component, Description, Expression, Link, Scope, ScopeId};

use super::{Emitter, uses::Uses};

impl Emitter<'_> {
    pub fn describe(
        &self,
        uses: &Uses,
        depths: Vec<Expression>,
        setup: Vec<Expression>,
    ) -> Description {
        let netlist = self.netlist;
        let scopes = netlist.scopes.iter().map(|scope| Scope {
            parent: ScopeId(scope.parent),
            label: scope.label,
            block: scope.block,
        });
        let components = netlist.components.iter().zip(&uses.ranges);
        let components = components.map(|(component, closures)| Component {
            scope: ScopeId(component.scope),
            label: component.label,
            kind: component.kind,
            options: component.options,
            inputs: component.inputs.clone(),
            outputs: component.outputs.clone(),
            closures: closures.clone(),
            state: component.state.map(|(store, row)| [store.0, row]),
            depth: component.depth,
        });
        let channels = netlist.channels.iter().map(|channel| Link {
            initiator: channel.initiator,
            target: channel.target,
            target_port: channel.target_port,
            pool: self.pool_number(netlist.component(channel.initiator).ty),
        });
        let alias = |&(scope, label, channel)| Alias { scope: ScopeId(scope), label, channel };
        Description {
            labels: netlist.labels.clone(),
            scopes: scopes.collect(),
            components: components.collect(),
            channels: channels.collect(),
            inputs: netlist.inputs.clone(),
            closures: uses.closures.clone(),
            aliases: netlist.aliases.iter().map(alias).collect(),
            pools: self.pools.len() as u32,
            spilled: uses.spilled.clone(),
            depths,
            setup,
        }
    }
}
