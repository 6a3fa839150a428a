//! Leads each signal through the hierarchy, from the site that drives it to the one that reads it.

use hashbrown::HashMap;

use super::{
    design::Design,
    expression::Signal,
    layout::bits_for,
    module::ModulePort,
    names::Names,
    sites::{InstanceId, TOP},
};
use crate::{
    analyse::facts::invariants::{Invariants, Quantity},
    netlist::{ChannelId, ComponentId, Kind, Policy},
};

/// What runs from one site to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Connection {
    Channel(ChannelId),
    /// What the oracle of this arbiter says.
    Choice(ComponentId),
    /// By their numbers, an invariant and a term of it.
    Term(usize, usize),
}

/// How a net meets a site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passage {
    Enters,
    Leaves,
    Stays,
}

/// The signals of a net in one module. Only a channel's `valid` and `ready` have a bit.
#[derive(Clone, Debug)]
pub struct LinkSignals {
    pub name: String,
    pub valid: Signal,
    pub ready: Signal,
    pub data: Signal,
}

pub struct Passages {
    /// For each site.
    pub passages: Vec<Vec<(Connection, Passage)>>,
    /// For each site, the numbers of the invariants that are asserted there.
    pub asserted: Vec<Vec<usize>>,
    /// For each component, its terms in those.
    pub terms: HashMap<ComponentId, Vec<(Connection, Quantity)>>,
    /// By a block's site and a channel, the number of the alias that names it there.
    pub aliases: HashMap<(InstanceId, ChannelId), usize>,
}

pub fn owner(quantity: Quantity) -> ComponentId {
    let (Quantity::Held(id, _) | Quantity::State(id, _)) = quantity;
    id
}

impl LinkSignals {
    pub fn new(net: Connection, width: usize, name_hint: &str, names: &mut Names) -> Self {
        let (ending, handshake) = match net {
            Connection::Channel(_) => ("_data", 1),
            Connection::Choice(_) => ("_choice", 0),
            Connection::Term(..) => ("_term", 0),
        };
        let endings = [ending, "_valid", "_ready"];
        let name = names.claim_with(name_hint, &endings[..1 + 2 * handshake]);
        let signal = |ending: &str, width: usize| Signal::new(&format!("{name}{ending}"), width);
        Self {
            valid: signal("_valid", handshake),
            ready: signal("_ready", handshake),
            data: signal(ending, width),
            name,
        }
    }

    pub fn signals(&self) -> [&Signal; 3] {
        [&self.valid, &self.ready, &self.data]
    }

    pub fn ports(&self, net: Connection, passage: Passage) -> [ModulePort; 3] {
        let enters = passage == Passage::Enters;
        let port = |signal: &Signal, is_input: bool| ModulePort {
            signal: signal.clone(),
            is_input,
            is_formal: matches!(net, Connection::Term(..)),
        };
        [port(&self.valid, enters), port(&self.ready, !enters), port(&self.data, enters)]
    }
}

impl Passages {
    pub fn new(design: &Design<'_>, invariants: &Invariants) -> Self {
        let Design { netlist, sites, .. } = design;
        let count = sites.instances.len();
        let aliases = netlist
            .aliases
            .iter()
            .enumerate()
            .rev()
            .map(|(number, alias)| ((alias.scope.index(), alias.channel), number));
        let mut routes = Self {
            passages: vec![Vec::new(); count],
            asserted: vec![Vec::new(); count],
            terms: HashMap::new(),
            aliases: aliases.collect(),
        };
        for (channel, link) in netlist.all_channels().zip(&netlist.channels) {
            routes.add(
                design,
                Connection::Channel(channel),
                sites.home(link.initiator),
                sites.home(link.target),
            );
        }
        for (id, arbiter) in netlist.all_components() {
            if arbiter.kind.policy() == Some(Policy::Oracle) && arbiter.choices() > 1 {
                routes.add(design, Connection::Choice(id), None, sites.home(id));
            }
        }
        for (number, invariant) in invariants.all.iter().enumerate() {
            let home = |&(_, quantity): &(i32, Quantity)| {
                let id = owner(quantity);
                sites.home(id).filter(|_| {
                    !sites.is_handwritten(id) && !netlist.component(id).kind.is_source()
                })
            };
            let Some(homes) = invariant.terms.iter().map(home).collect::<Option<Vec<_>>>() else {
                continue;
            };
            let common = homes.iter().copied().reduce(|a, b| sites.common(a, b)).unwrap_or(TOP);
            routes.asserted[common].push(number);
            for (term, (&home, &(_, quantity))) in homes.iter().zip(&invariant.terms).enumerate() {
                routes.add(design, Connection::Term(number, term), Some(home), Some(common));
                routes
                    .terms
                    .entry(owner(quantity))
                    .or_default()
                    .push((Connection::Term(number, term), quantity));
            }
        }

        // The ports come first, in the order in which the user has declared them.
        for (site, passages) in routes.passages.iter_mut().enumerate() {
            passages.sort_by_key(|&(net, passage)| {
                let rank = match net {
                    Connection::Channel(channel) if site == TOP && passage != Passage::Stays => {
                        let end = bench_end(design, channel, passage);
                        Some((
                            !matches!(netlist.component(end).kind, Kind::Input | Kind::Output),
                            end.index(),
                        ))
                    }
                    Connection::Channel(channel) if passage != Passage::Stays => {
                        routes.aliases.get(&(site, channel)).map(|&alias| (false, alias))
                    }
                    _ => None,
                };
                (passage == Passage::Stays, rank.is_none(), rank, net)
            });
        }
        routes
    }

    /// An end that is `None` is outside the design.
    fn add(
        &mut self,
        design: &Design<'_>,
        net: Connection,
        from: Option<InstanceId>,
        to: Option<InstanceId>,
    ) {
        let sites = &design.sites;
        let common = from.zip(to).map(|(from, to)| sites.common(from, to));
        if let Some(common) = common.filter(|&site| !sites.instances[site].is_handwritten) {
            self.passages[common].push((net, Passage::Stays));
        }
        for (end, other, passage) in [(to, from, Passage::Enters), (from, to, Passage::Leaves)] {
            let end = end.or(other.is_none().then_some(TOP));
            let between = end
                .into_iter()
                .flat_map(|site| sites.outwards(site))
                .take_while(|&site| Some(site) != common);
            between.for_each(|site| self.passages[site].push((net, passage)));
        }
    }
}

/// The end of `channel` that lies beyond a site which it passes in this way.
pub fn bench_end(design: &Design<'_>, channel: ChannelId, passage: Passage) -> ComponentId {
    let link = design.netlist.link(channel);
    if passage == Passage::Enters { link.initiator } else { link.target }
}

/// The bits of a net's data.
pub fn width(design: &Design<'_>, invariants: &Invariants, net: Connection) -> usize {
    match net {
        Connection::Channel(channel) => design.layout(channel).width(),
        Connection::Choice(id) => bits_for(design.netlist.component(id).choices() as u128 - 1),
        Connection::Term(invariant, term) => match invariants.all[invariant].terms[term] {
            (_, Quantity::Held(id, _)) => {
                bits_for(design.start.capacity(id).max(design.start.held(id)) as u128)
            }
            (_, Quantity::State(..)) => 1,
        },
    }
}
