//! The protocol in the tables, without the fabric that carries it.
//!
//! An *agent* is a component with several states. A packet is *ample* if it is always to be had, as a
//! credit is, or what a source without a state makes. Each other packet is followed through the
//! wiring at once, to a *stop*: where an agent may take it, or where its way is not certain.
//!
//! This allows more than the network can do: any timing, any order, and queues without bounds. So
//! what holds here holds in the network. Calling more packets ample only allows still more.

use smallvec::SmallVec;

use crate::{
    analyse::tables::net::{Mark, Move, Place, Tables},
    netlist::{ComponentId, Kind},
};

pub type Bag = SmallVec<[Place; 4]>;

/// One thing that can happen, in terms of stops.
pub struct Action<'a> {
    pub component: ComponentId,
    pub action: &'a Move,
    /// The number of the agent, unless the component has no state.
    pub agent: Option<usize>,
    /// What has to be there. It is used up, unless the move keeps it.
    pub needs: Bag,
    pub gives: Bag,
}

pub struct Protocol<'a> {
    /// The components that the property is about come first.
    pub agents: Vec<ComponentId>,
    pub rules: Vec<Action<'a>>,
    /// What is under way at the start.
    pub bag: Vec<Place>,
}

struct Wiring<'a> {
    tables: &'a Tables,
    /// For each place, the moves that take it, and those that give it.
    takers: Vec<Vec<(ComponentId, &'a Move)>>,
    givers: Vec<Vec<(ComponentId, &'a Move)>>,
    is_ample: Vec<bool>,
}

impl<'a> Protocol<'a> {
    /// What can affect the states of `members`, if the places `unbounded` are ample too.
    pub fn new(tables: &'a Tables, members: &[ComponentId], unbounded: &[Place]) -> Self {
        let mut wiring = Wiring::new(tables);
        wiring.spread_ampleness(unbounded);
        let (agents, matters) = wiring.what_matters(members);
        let (stops, resolved) = wiring.resolve(&matters);
        let resolve = |places: &[Place]| {
            Bag::from_iter(
                places.iter().flat_map(|&place| resolved[place as usize].iter().copied()),
            )
        };

        let mut rules = Vec::new();
        let mut bag = Vec::from_iter(tables.held.iter().flat_map(|held| resolve(held)));
        for (component, _) in tables.netlist.all_components() {
            let agent = agents.iter().position(|&agent| agent == component);
            for action in tables.net.of(component).iter().filter(|action| action.has_effect()) {
                let needs = Bag::from_iter(
                    action.takes.iter().copied().filter(|&place| !wiring.is_ample[place as usize]),
                );
                let gives = resolve(&action.gives);
                let can_happen = needs.iter().all(|&place| stops[place as usize])
                    && (agent.is_some() || !needs.is_empty());
                if action.mark == Mark::Once {
                    bag.extend(gives);
                } else if can_happen
                    && (action.from != action.to && agent.is_some()
                        || !gives.is_empty()
                        || !needs.is_empty() && action.mark != Mark::Keeps)
                {
                    rules.push(Action { component, action, agent, needs, gives });
                }
            }
        }
        Self { agents, rules, bag }
    }
}

impl<'a> Wiring<'a> {
    fn new(tables: &'a Tables) -> Self {
        let places = tables.net.channels.len();
        let mut wiring = Self {
            tables,
            takers: vec![Vec::new(); places],
            givers: vec![Vec::new(); places],
            is_ample: vec![false; places],
        };
        for (id, _) in tables.netlist.all_components() {
            for action in tables.net.of(id).iter().filter(|action| action.has_effect()) {
                action
                    .takes
                    .iter()
                    .for_each(|&place| wiring.takers[place as usize].push((id, action)));
                action
                    .gives
                    .iter()
                    .for_each(|&place| wiring.givers[place as usize].push((id, action)));
            }
        }
        wiring
    }

    fn has_states(&self, id: ComponentId) -> bool {
        self.tables.states[id.index()] > 1
    }

    /// A machine that keeps a packet acts on it before it has left what offers it. If that has a
    /// state, or may send the packet elsewhere yet, there is no order of whole moves for this.
    fn is_read_too_early(&self, machine: ComponentId) -> bool {
        let netlist = self.tables.netlist;
        let mut open = netlist.inputs(netlist.component(machine)).to_vec();
        let mut seen = hashbrown::HashSet::new();
        while let Some(channel) = open.pop() {
            let id = netlist.link(channel).initiator;
            let initiator = netlist.component(id);
            if !initiator.kind.is_resource() || initiator.options.bypass {
                if self.has_states(id)
                    || matches!(initiator.kind, Kind::Adaptive { .. } | Kind::Join { .. })
                {
                    return true;
                }
                open.extend(netlist.inputs(initiator).iter().filter(|&&input| seen.insert(input)));
            }
        }
        false
    }

    fn spread_ampleness(&mut self, unbounded: &[Place]) {
        let Tables { netlist, net, .. } = self.tables;
        let mut open = unbounded.to_vec();
        for (id, component) in netlist.all_components() {
            let lasting = net.of(id).iter().filter(|action| action.mark != Mark::Once);
            if component.kind == Kind::Queue && component.options.patient {
                open.extend(net.on(component.output()));
            } else if component.kind.is_source() && !self.has_states(id) {
                open.extend(lasting.flat_map(|action| &action.gives));
            } else if net.of(id).iter().any(|action| action.mark == Mark::Keeps)
                && self.is_read_too_early(id)
            {
                open.extend(netlist.inputs(component).iter().flat_map(|&input| net.on(input)));
            }
        }
        while let Some(place) = open.pop() {
            if std::mem::replace(&mut self.is_ample[place as usize], true) {
                continue;
            }
            for &(id, action) in &self.takers[place as usize] {
                if !self.has_states(id)
                    && action.takes.iter().all(|&taken| self.is_ample[taken as usize])
                {
                    open.extend(&action.gives);
                }
            }
        }
    }

    /// The agents that can affect `members`, and for each place whether its packet can.
    fn what_matters(&self, members: &[ComponentId]) -> (Vec<ComponentId>, Vec<bool>) {
        let mut agents = members.to_vec();
        let mut matters = vec![false; self.is_ample.len()];
        let taken_by = |id: ComponentId| {
            self.tables.net.of(id).iter().flat_map(|action| &action.takes).copied()
        };
        let mut open = Vec::from_iter(members.iter().flat_map(|&id| taken_by(id)));
        while let Some(place) = open.pop() {
            if self.is_ample[place as usize]
                || std::mem::replace(&mut matters[place as usize], true)
            {
                continue;
            }
            for &(id, action) in &self.givers[place as usize] {
                open.extend(&action.takes);
                if self.has_states(id) && !agents.contains(&id) {
                    agents.push(id);
                    open.extend(taken_by(id));
                }
            }
        }
        (agents, matters)
    }

    /// For each place: whether it is a stop, and the stops that its packet comes to.
    fn resolve(&self, matters: &[bool]) -> (Vec<bool>, Vec<Bag>) {
        let mut is_stop = vec![false; matters.len()];
        let mut resolved: Vec<Option<Bag>> =
            matters.iter().map(|&matters| (!matters).then(Bag::new)).collect();
        for place in
            self.tables.net.downstream_first().into_iter().filter(|&place| matters[place as usize])
        {
            // `None` if the move has to be a rule, or if it leads round a loop.
            let outcome = |&(id, action): &(ComponentId, &Move)| {
                let is_alone = action
                    .takes
                    .iter()
                    .all(|&taken| taken == place || self.is_ample[taken as usize]);
                (is_alone && !self.has_states(id) && action.mark != Mark::Keeps).then_some(())?;
                let parts = action.gives.iter().map(|&given| resolved[given as usize].clone());
                let mut bag =
                    Bag::from_iter(parts.collect::<Option<Vec<_>>>()?.into_iter().flatten());
                bag.sort_unstable();
                Some(bag)
            };
            let mut outcomes = self.takers[place as usize].iter().map(outcome);
            let first = outcomes.next().unwrap_or(Some(Bag::new()));
            let certain = first.filter(|first| {
                first.len() <= 16 && outcomes.all(|other| other.as_ref() == Some(first))
            });
            is_stop[place as usize] = certain.is_none();
            resolved[place as usize] =
                Some(certain.unwrap_or_else(|| [place].into_iter().collect()));
        }
        (is_stop, resolved.into_iter().map(Option::unwrap_or_default).collect())
    }
}
