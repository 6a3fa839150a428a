//! Where each component keeps its state, and which handles are its own.

use std::{collections::HashMap, ops::Range};

use super::Signals;
use crate::{
    description::{ComponentId, Description},
    equations::{Node, Rule, Wire},
    primitive::Kind,
};

/// A deeper queue takes its handles as it fills.
const DEEPEST_RING: u32 = 64;

/// A component's number in the list of its sort, and its handles.
#[derive(Clone, Debug)]
pub enum Home {
    Stateless,
    /// An open-loop one also has a `backlog`.
    Source {
        number: usize,
        handle: u32,
        backlog: Option<usize>,
    },
    /// Its packets lie in a ring, whose length is a power of two that leaves a place to spare.
    Queue {
        number: usize,
        ring: Range<u32>,
    },
    /// A queue that has a latency, is deep, or has a depth that only rustc knows.
    LongQueue {
        number: usize,
    },
    /// A sink that can refuse. An output port finds what it takes under `handle`.
    Gate {
        number: usize,
        handle: u32,
    },
    Arbiter {
        number: usize,
    },
}

#[derive(Debug, Default)]
pub struct Homes {
    homes: Vec<Home>,
    pub sources: Vec<ComponentId>,
    pub backlogs: Vec<ComponentId>,
    pub queues: Vec<ComponentId>,
    pub long_queues: Vec<ComponentId>,
    pub gates: Vec<ComponentId>,
    pub arbiters: Vec<ComponentId>,
    /// For each pool, how many handles are somebody's own. Handle 0 is nobody's.
    pub handles: Vec<u32>,
    /// The `data` that always has the same handle.
    fixed: HashMap<Node, u32>,
}

impl Homes {
    pub(super) fn new(network: &Description, signals: &Signals) -> Self {
        let mut homes = Self { handles: vec![1; network.pools as usize], ..Self::default() };
        for (id, component) in network.all_components() {
            let home = homes.settle(network, id);
            homes.homes.push(home);
            for output in component.outputs() {
                let data = Wire::from(output).data();
                if matches!(
                    signals.circuit.rule(data),
                    Rule::Compute { .. } | Rule::Copy { .. } | Rule::Sent(..)
                ) {
                    let handle = homes.reserve(network.link(output).pool, 1).start;
                    homes.fixed.insert(data, handle);
                }
            }
        }
        homes
    }

    fn reserve(&mut self, pool: u32, count: u32) -> Range<u32> {
        let taken = &mut self.handles[pool as usize];
        *taken += count;
        *taken - count..*taken
    }

    fn settle(&mut self, network: &Description, id: ComponentId) -> Home {
        let component = network.component(id);
        let join = |list: &mut Vec<ComponentId>| {
            list.push(id);
            list.len() - 1
        };
        let output_pool = || network.link(component.output()).pool;
        match component.kind {
            Kind::Source | Kind::Input => {
                let handle = self.reserve(output_pool(), 1).start;
                self.fixed.insert(Wire::from(component.output()).data(), handle);
                let backlog = component.options.backlog.then(|| join(&mut self.backlogs));
                Home::Source { number: join(&mut self.sources), handle, backlog }
            }
            Kind::Queue
                if (1..=DEEPEST_RING).contains(&component.depth) && !component.options.delayed =>
            {
                let ring = self.reserve(output_pool(), (component.depth + 1).next_power_of_two());
                Home::Queue { number: join(&mut self.queues), ring }
            }
            Kind::Queue => Home::LongQueue { number: join(&mut self.long_queues) },
            Kind::Sink { gated: true } => Home::Gate { number: join(&mut self.gates), handle: 0 },
            Kind::Output => {
                let handle = self.reserve(network.link(network.inputs(component)[0]).pool, 1).start;
                Home::Gate { number: join(&mut self.gates), handle }
            }
            Kind::Adaptive { .. } if !component.kind.balances() => Home::Stateless,
            Kind::Merge { .. } | Kind::Machine { .. } | Kind::Adaptive { .. } => {
                Home::Arbiter { number: join(&mut self.arbiters) }
            }
            Kind::Sink { gated: false }
            | Kind::Bin
            | Kind::Function
            | Kind::Fork
            | Kind::Join { .. }
            | Kind::Switch
            | Kind::Filter => Home::Stateless,
        }
    }

    #[inline]
    pub fn of(&self, id: ComponentId) -> &Home {
        &self.homes[id.index()]
    }

    /// The number of a merge, machine or balancing `adaptive`.
    #[inline]
    pub fn arbiter(&self, id: ComponentId) -> usize {
        let &Home::Arbiter { number } = self.of(id) else { unreachable!("it has no arbiter") };
        number
    }

    /// The handle of `data`, if a source or a closure makes that in a place of its own.
    pub fn handle(&self, data: Node) -> Option<u32> {
        self.fixed.get(&data).copied()
    }
}
