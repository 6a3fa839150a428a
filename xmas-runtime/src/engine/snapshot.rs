//! A copy of a network: to look ahead in, and to put into other states.

use super::{Engine, Model, Turn, View, oracle::Oracles, plan::Place, ports::Ports, store::Store};
use crate::netlist::ComponentId;

pub(crate) struct Snapshot {
    pub(super) engine: Engine,
    pub(super) model: Box<dyn Model>,
}

impl View<'_> {
    pub fn snapshot(self) -> Snapshot {
        self.engine.assert_whole();
        Snapshot { engine: self.engine.clone(), model: self.model.duplicate() }
    }

    /// A copy, between the evaluation and the update of the coming cycle.
    pub fn ahead(self, ports: &dyn Ports) -> Snapshot {
        let mut snapshot = self.snapshot();
        snapshot.evaluate(ports, &mut vec![0; self.netlist().ports.len()]);
        snapshot
    }
}

impl Snapshot {
    pub fn view(&self) -> View<'_> {
        View { engine: &self.engine, model: &*self.model }
    }

    pub fn oracles(&self) -> &Oracles {
        &self.engine.oracles
    }

    pub fn oracles_mut(&mut self) -> &mut Oracles {
        &mut self.engine.oracles
    }

    /// Runs the first two phases of a cycle, leaving `ports` as they are. `fed` counts, for each
    /// port, the pending packets that this copy has taken already.
    pub fn evaluate(&mut self, ports: &dyn Ports, fed: &mut [usize]) {
        let (engine, model) = (&mut self.engine, &mut *self.model);
        let mut index = 0;
        ports.each(&mut |port| {
            if let Some(packet) = engine.poll(index, port, fed[index]) {
                port.copy_to(fed[index], model.pool_mut(packet.pool as usize), packet.handle);
                fed[index] += 1;
            }
            index += 1;
        });
        engine.evaluate(model);
        engine.run(&engine.plan.revelation, model);
    }

    /// Ends the cycle. What the output ports take is dropped.
    pub fn update(&mut self) {
        let plan = self.engine.plan;
        self.engine.run(&plan.cycle[plan.update..], &mut *self.model);
        self.engine.oracles.next_cycle();
    }

    /// Empties every queue and source.
    pub fn clear(&mut self) {
        let Engine { netlist, plan, words, cells, rings, delays, backlogs, handles, .. } =
            &mut self.engine;
        for &id in &plan.queues_with_handles {
            let Place { bank, lane } = plan.places[id.index()];
            let queues = &plan.queues[bank as usize];
            let held = (0..queues.len(words, rings, lane))
                .map(|nth| queues.handle(cells, rings, lane, nth));
            handles[netlist.link(netlist.component(id).output()).pool as usize].give(held);
        }
        plan.queues.iter().for_each(|queues| queues.clear(words, rings));
        delays.iter_mut().for_each(|delay| delay.clear(words));
        plan.sources.iter().for_each(|sources| sources.clear(words, backlogs, handles));
        self.engine.forget_results();
    }

    /// Runs a source's closure as if in `cycle`, and returns whether it makes a packet.
    pub fn ask(&mut self, source: ComponentId, cycle: u64) -> bool {
        self.engine.ask(source, cycle, &mut *self.model)
    }

    /// Says whether a sink with a `ready` closure is ready.
    pub fn set_ready(&mut self, sink: ComponentId, is_ready: bool) {
        let Engine { netlist, plan, words, .. } = &mut self.engine;
        plan.wire(netlist.inputs(netlist.component(sink))[0]).ready[0].set(words, is_ready);
    }

    pub fn set_turn(&mut self, id: ComponentId, turn: Turn) {
        let Engine { netlist, plan, words, cells, .. } = &mut self.engine;
        let Place { bank, lane } = plan.places[id.index()];
        if netlist.component(id).kind.is_machine() {
            cells[plan.machines[bank as usize].turn()] = turn.favourite.unwrap_or(0) as u32;
        } else {
            plan.arbiters[bank as usize].set_turn(words, cells, lane, turn);
        }
    }

    pub fn states_mut(&mut self, store: u32) -> &mut dyn Store {
        self.model.states_mut(store as usize)
    }
}
