//! How the oracles of random runs lean.

use crate::{
    analyse::tables::net::{Place, Tables},
    engine::{
        View,
        oracle::{Leaning, Script, split_mix},
    },
};

/// The odds of one kind of run, in sixteenths. `None` draws them for each component.
struct Chances {
    /// That a source offers, and that a sink is ready.
    offers: Option<u64>,
    accepts: Option<u64>,
    /// That a source makes its favourite packet.
    favourite: u64,
}

const KINDS: [Chances; 4] = [
    Chances { offers: Some(15), accepts: Some(8), favourite: 0 },
    Chances { offers: Some(15), accepts: Some(2), favourite: 0 },
    Chances { offers: Some(15), accepts: Some(2), favourite: 15 },
    Chances { offers: None, accepts: None, favourite: 8 },
];
const DRAWN_ODDS: [u64; 4] = [1, 4, 8, 15];

/// Makes the scripts of random runs. They take turns: heavy traffic, with slow sinks, with
/// favourite packets, and anything.
pub struct Stimuli<'a> {
    pub start: View<'a>,
    pub tables: Option<&'a Tables>,
    /// The packets that the sources should like to make.
    pub wanted: &'a [Place],
    pub random: u64,
}

/// The packets among which a source has its favourite.
#[derive(Clone, Copy, PartialEq)]
enum Preference {
    Any,
    Wanted,
    Others,
}

impl Stimuli<'_> {
    pub fn script(&mut self, run: u64) -> Script {
        let favourites =
            self.favourites(if run % 8 == 6 { Preference::Any } else { Preference::Wanted });
        let leanings =
            self.start.netlist().components.iter().zip(favourites).map(|(component, favourite)| {
                let odds = &KINDS[run as usize % KINDS.len()];
                let fixed = if component.kind.is_sink() { odds.accepts } else { odds.offers };
                let eagerness = fixed.unwrap_or_else(|| {
                    DRAWN_ODDS[split_mix(&mut self.random) as usize % DRAWN_ODDS.len()]
                });
                Leaning { eagerness, loyalty: odds.favourite, favourite }
            });
        let leanings = leanings.collect();
        Script::leaning(leanings, split_mix(&mut self.random))
    }

    /// Two scripts that leave nothing to chance. In both the sinks are ready. In the first each
    /// source offers its favourite, and in the second it declines where it can.
    pub fn habits(&mut self, likes_the_wanted: bool) -> [Script; 2] {
        let favourites =
            self.favourites(if likes_the_wanted { Preference::Wanted } else { Preference::Others });
        [true, false].map(|offers| {
            let leanings = self.start.netlist().components.iter().zip(&favourites).map(
                |(component, favourite)| {
                    let rests = component.kind.is_source() && !offers;
                    let favourite =
                        if rests { vec![0; favourite.len()] } else { favourite.clone() };
                    Leaning { eagerness: if rests { 0 } else { 16 }, loyalty: 16, favourite }
                },
            );
            Script::leaning(leanings.collect(), 0)
        })
    }

    /// For each component, its favourite answers. A source's make one of its packets.
    fn favourites(&mut self, preference: Preference) -> Vec<Vec<u64>> {
        let netlist = self.start.netlist();
        let key = |tables: &Tables, place: Place| {
            (netlist.link(tables.net.channel(place)).pool, tables.packets[place as usize])
        };
        let wanted = self
            .tables
            .iter()
            .flat_map(|tables| self.wanted.iter().map(|&place| key(tables, place)));
        let wanted = hashbrown::HashSet::<_>::from_iter(wanted);
        let favourites = netlist.components.iter().map(|component| {
            let recipe = self.tables.filter(|_| component.kind.is_source()).and_then(|tables| {
                let mut own = tables.net.on(component.output()).to_vec();
                own.retain(|&place| {
                    preference == Preference::Any
                        || wanted.contains(&key(tables, place))
                            == (preference == Preference::Wanted)
                });
                let chosen = own.get(split_mix(&mut self.random) as usize % own.len().max(1))?;
                tables.recipes.get(chosen).cloned()
            });
            recipe.unwrap_or_else(|| (0..4).map(|_| split_mix(&mut self.random)).collect())
        });
        favourites.collect()
    }
}
