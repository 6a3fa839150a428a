//! Holds a finished proof against short random runs.
//!
//! That finds a closure which depends on something outside the network, and would find a fault of
//! the prover's own.

use hashbrown::HashMap;

use super::{
    Subject,
    hunt::double,
    walk::{Moods, Walk},
};
use crate::{
    analyse::{
        facts::invariants::{Invariants, Quantity},
        question::{budget::Clock, limit::Limit, properties::Property},
        tables::{
            net::{Place, Tables},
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
}

impl Subject<'_> {
    /// Fails unless every packet is in its table, the flow invariants hold, and nothing jams.
    pub fn check(
        self,
        tables: &Tables,
        numbers: &mut Numbers,
        invariants: &Invariants,
        clock: &mut Clock<'_, '_>,
    ) -> Result<(), Limit> {
        let mut check = SelfCheck { tables, invariants, numbers };
        let mut moods = Moods { start: self.start, tables: None, wanted: &[], random: 0 };
        for number in 0..RUNS {
            let mut walk = Walk::new(self.start, self.ports, moods.script(number));
            let mut is_jammed = false;
            while walk.answers.len() < CYCLES {
                is_jammed = double(&mut walk, tables.bytes, clock)?;
                check.state(walk.view()).map_err(Limit::SelfCheck)?;
                walk.cycle(|view| check.channels(view))?.map_err(Limit::SelfCheck)?;
            }
            if let Some(deadlock) = is_jammed.then(|| walk.deadlock(None)).flatten() {
                return Err(Limit::SelfCheck(deadlock.to_string()));
            }
        }
        Ok(())
    }
}

impl Subject<'_> {
    /// The same for the tables and a `property` that is proved on them.
    pub fn check_property(
        self,
        property: &mut Property<'_>,
        tables: &Tables,
        numbers: &mut Numbers,
        clock: &mut Clock<'_, '_>,
    ) -> Result<(), Limit> {
        let mut check = SelfCheck { tables, invariants: &Invariants::default(), numbers };
        let mut walk = Walk::new(
            self.start,
            self.ports,
            Moods { start: self.start, tables: None, wanted: &[], random: 1 }.script(0),
        );
        while walk.answers.len() < CYCLES {
            if let Some(fault) = walk.cycle(|view| property.fault(view))? {
                return Err(Limit::SelfCheck(fault));
            }
            clock.check(tables.bytes)?;
        }
        check.state(walk.view()).map_err(Limit::SelfCheck)
    }
}

impl SelfCheck<'_> {
    fn channels(&mut self, view: View<'_>) -> Result<(), String> {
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
            let state = self.numbers.state(view, id);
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

    /// The tables' number for the state of a component in `view`, if they have one.
    pub fn state(&mut self, view: View<'_>, id: ComponentId) -> Option<u32> {
        let number = match (view.oracles().menu(id), view.netlist().component(id).state) {
            (Some((menu, _)), _) => view.oracles().cursors[menu] as u32,
            (None, Some(StateRow { store, row })) => self.runner.codecs.states[store as usize]
                .as_mut()?
                .save(view.states(store), row as usize),
            (None, None) => 0,
        };
        self.states[id.index()].iter().position(|&known| known == number).map(|state| state as u32)
    }
}
