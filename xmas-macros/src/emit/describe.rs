//! Completes the description that the runtime reads.

use xmas_ir::description::{Description, Expression};

use super::{Emitter, uses::Uses};

impl Emitter<'_> {
    pub fn describe(
        &self,
        uses: &Uses,
        depths: Vec<Expression>,
        setup: Vec<Expression>,
    ) -> Description {
        let mut description = Description {
            closures: uses.closures.clone(),
            pools: self.pools.len() as u32,
            spilled: uses.spilled.clone(),
            depths,
            setup,
            ..self.netlist.description.clone()
        };
        for (component, closures) in description.components.iter_mut().zip(&uses.ranges) {
            component.closures = closures.clone();
        }
        for link in &mut description.channels {
            link.pool = self.pool_number(self.netlist.binding(link.initiator).ty);
        }
        description
    }
}
