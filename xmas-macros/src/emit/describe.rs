//! Completes the description that the runtime reads.

use xmas_ir::description::Description;

use super::{Emitter, uses::Uses};

impl Emitter<'_> {
    /// It still lacks the expressions of `new`.
    pub fn describe(&self, uses: &Uses) -> Description {
        let mut description = Description {
            closures: uses.closures.clone(),
            pools: self.pools.len() as u32,
            spilled: uses.spilled.clone(),
            has_evaluation: self.is_small,
            has_loops: self.is_large,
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
