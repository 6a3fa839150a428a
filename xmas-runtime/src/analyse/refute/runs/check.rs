//! Holds a finished proof against short random runs.
//!
//! That finds a closure which depends on something outside the network, and would find a fault of
//! the prover's own.

use hashbrown::HashMap;

use super::{Subject, hunt::double, stimuli::Stimuli, walk::Walk};
use crate::{
    analyse::{
        facts::invariants::{Invariants, Quantity},
        question::{budget::Budget, limit::Limit, properties::Property},
        rules::problem::Unsolvable,
        tables::{
            net::{KeptPackets, Place, Tables},
            tabulate::Numbers,
        },
    },
    engine::{PacketId, View},
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, ComponentId, StateRow},
};

/// One run has heavy traffic, and the other slow sinks.
const RUNS: u64 = 2;
const CYCLES: usize = 128;

struct SelfCheck<'a> {
    tables: &'a Tables,
    invariants: &'a Invariants,
    numbers: &'a mut Numbers,
    /// By machine, the packets that it keeps.
    kept: HashMap<ComponentId, KeptPackets>,
}

/// The limit equations have no solution, and random runs agree with all that they rest on.
pub struct Confirmed(());

impl Subject<'_> {
    /// Fails unless every packet is in its table, the flow invariants hold, and nothing jams.
    pub fn check(
        self,
        _: Unsolvable,
        tables: &Tables,
        numbers: &mut Numbers,
        invariants: &Invariants,
        budget: &mut Budget<'_>,
    ) -> Result<Confirmed, Limit> {
        let mut stimuli = Stimuli { start: self.start, tables: None, wanted: &[], random: 0 };
        for number in 0..RUNS {
            let mut walk = Walk::new(self.start, self.ports, stimuli.script(number));
            let mut check = SelfCheck { tables, invariants, numbers, kept: HashMap::new() };
            let mut is_jammed = false;
            while walk.answers.len() < CYCLES {
                is_jammed = double(&mut walk, tables.bytes, budget, |view| check.follow(view))?;
                check.state(walk.view()).map_err(Limit::SelfCheck)?;
                walk.cycle(|view| check.channels(view))?.map_err(Limit::SelfCheck)?;
            }
            if let Some(deadlock) = is_jammed.then(|| walk.deadlock(None)).flatten() {
                return Err(Limit::SelfCheck(deadlock.to_string()));
            }
        }
        Ok(Confirmed(()))
    }

    /// The same for the tables and a `property` that is proved on them.
    pub fn check_property(
        self,
        property: &mut Property<'_>,
        tables: &Tables,
        numbers: &mut Numbers,
        budget: &mut Budget<'_>,
    ) -> Result<(), Limit> {
        let mut check =
            SelfCheck { tables, invariants: &Invariants::default(), numbers, kept: HashMap::new() };
        let mut walk = Walk::new(
            self.start,
            self.ports,
            Stimuli { start: self.start, tables: None, wanted: &[], random: 1 }.script(0),
        );
        while walk.answers.len() < CYCLES {
            let between = property.fault_between_cycles(walk.view());
            let within = walk.cycle(|view| {
                check.follow(view);
                property.fault(view)
            });
            if let Some(fault) = within?.or(between) {
                return Err(Limit::SelfCheck(fault));
            }
            budget.check(tables.bytes)?;
        }
        check.state(walk.view()).map_err(Limit::SelfCheck)
    }
}

impl SelfCheck<'_> {
    /// Notes which packets the machines keep after the cycle in `view`.
    fn follow(&mut self, view: View<'_>) {
        for &input in &self.tables.keeping {
            let link = view.netlist().link(input);
            if view.winner(link.target) == Some(link.target_port as usize) {
                let kept = self.kept.entry(link.target).or_default();
                kept.retain(|place| self.tables.net.channel(*place) != input);
                let packet = view.offered(input).filter(|_| !view.fires(input));
                kept.extend(packet.and_then(|packet| self.numbers.place(view, input, packet)));
                kept.sort_unstable();
            }
        }
    }

    fn channels(&mut self, view: View<'_>) -> Result<(), String> {
        self.follow(view);
        let mut offers = view
            .netlist()
            .all_channels()
            .filter_map(|channel| Some((channel, view.offered(channel)?)));
        offers.try_for_each(|(channel, packet)| self.place(view, channel, packet).map(drop))
    }

    fn place(
        &mut self,
        view: View<'_>,
        channel: ChannelId,
        packet: PacketId,
    ) -> Result<Place, String> {
        let place = self.numbers.place(view, channel, packet);
        place.filter(|place| self.tables.net.on(channel).binary_search(place).is_ok()).ok_or_else(
            || {
                let text =
                    view.packet(packet).map(|packet| format!("{packet:?}")).unwrap_or_default();
                let path = view.netlist().channel_path(channel);
                format!(
                    "`{path}` carries {}, which its table lacks",
                    shortened(&text, LONGEST_PACKET)
                )
            },
        )
    }

    fn state(&mut self, view: View<'_>) -> Result<(), String> {
        let mut values = HashMap::<Quantity, i64>::new();
        for (id, component) in
            view.netlist().all_components().filter(|(_, component)| !component.kind.is_sink())
        {
            let kept = self.kept.get(&id).map_or(&[][..], |kept| kept);
            let state = self
                .numbers
                .states_for(view, id)
                .find(|&state| self.tables.kept_in(id, state) == kept);
            let state = state.ok_or_else(|| {
                format!("`{}` is in a state that its table lacks", view.netlist().path(id))
            })?;
            values.extend(
                (self.tables.states[id.index()] > 1).then_some((Quantity::State(id, state), 1)),
            );
            for packet in
                component.kind.holds_packets().then(|| view.contents(id)).into_iter().flatten()
            {
                let place = self.place(view, component.output(), packet)?;
                let mut groups = self.invariants.groups.get(&id).into_iter().flatten();
                if let Some(group) = groups.position(|places| places.contains(&place)) {
                    *values.entry(Quantity::Held(id, group)).or_default() += 1;
                }
            }
        }
        for invariant in &self.invariants.all {
            let terms = invariant
                .terms
                .iter()
                .map(|(factor, quantity)| i64::from(*factor) * values.get(quantity).unwrap_or(&0));
            if terms.sum::<i64>() != invariant.total {
                return Err(format!(
                    "{} does not hold",
                    self.invariants.text(invariant, self.tables)
                ));
            }
        }
        Ok(())
    }
}

impl Numbers {
    /// The place of a `packet` of the network in `view`, if it has one on `channel`.
    pub fn place(&mut self, view: View<'_>, channel: ChannelId, packet: PacketId) -> Option<Place> {
        let number = self.runner.codecs.pools[packet.pool as usize]
            .save(view.pool(packet.pool), packet.handle as usize);
        self.places.get(&(channel, number)).copied()
    }

    /// The tables' numbers for the state of a component in `view`.
    fn states_for(&mut self, view: View<'_>, id: ComponentId) -> impl Iterator<Item = u32> {
        let number = match (view.oracles().menu(id), view.netlist().component(id).state) {
            (Some((menu, _)), _) => Some(view.oracles().cursors[menu] as u32),
            (None, Some(StateRow { store, row })) => {
                let codec = self.runner.codecs.states[store as usize].as_mut();
                codec.map(|codec| codec.save(view.states(store), row as usize))
            }
            (None, None) => Some(0),
        };
        let states = (0..).zip(&self.states[id.index()]);
        states.filter(move |&(_, &known)| Some(known) == number).map(|(state, _)| state)
    }
}
