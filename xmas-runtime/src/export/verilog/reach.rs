//! Finds what each channel can carry.
//!
//! That comes from the prover's tables. But an input port without `offers`, a source with too many
//! packets and a hand-written module may give any value. Those are tried one by one if they reach a
//! closure, and otherwise their channels are *wide*: they have no table, and all their bits are kept.

use std::rc::Rc;

use hashbrown::HashSet;

use super::{shapes::Shapes, sites::Sites};
use crate::{
    Error, Limit,
    analyse::{
        facts::collectors::tabulate,
        question::budget::Budget,
        tables::{
            codec::{Codecs, Sameness},
            net::Tables,
            runner::{BitsOf, Runner},
            tabulate::{Material, Numbers, Untabled},
        },
    },
    engine::{View, ports::Ports},
    netlist::{ChannelId, Component, ComponentId, Kind, Netlist, Role},
};

/// The most values of a type that are tried one by one.
const MOST_VALUES: u128 = 1 << 16;

pub struct Reach {
    pub tables: Tables,
    pub numbers: Numbers,
    pub untabled: HashSet<ComponentId>,
    /// For each channel.
    pub is_wide: Vec<bool>,
}

/// Whether its logic comes from a table.
fn needs_a_table(component: &Component) -> bool {
    match component.kind {
        Kind::Function => !component.options.trivial || component.state.is_some(),
        Kind::Join { combines } => combines,
        Kind::Merge { locks, .. } => locks,
        Kind::Switch | Kind::Filter | Kind::Adaptive { .. } | Kind::Machine { .. } => true,
        Kind::Source
        | Kind::Input
        | Kind::Queue
        | Kind::Sink { .. }
        | Kind::Output
        | Kind::Bin
        | Kind::Fork => false,
    }
}

/// The outputs on which the packets of `channel` go on without a closure's doing.
fn onward(netlist: &Netlist, channel: ChannelId) -> impl Iterator<Item = ChannelId> {
    let target = netlist.target(channel);
    let is_spent = target.kind == Kind::Function
        || matches!(target.kind, Kind::Join { .. }) && netlist.link(channel).target_port == 1;
    target.outputs().filter(move |_| !is_spent && !needs_a_table(target))
}

pub fn reach(
    start: View<'_>,
    ports: &dyn Ports,
    codecs: fn(Sameness) -> Codecs,
    shapes: &Shapes,
    sites: &Sites,
    budget: &mut Budget<'_>,
) -> Result<Reach, Error> {
    let netlist = start.netlist();
    let unknown = netlist
        .all_of(Kind::Input)
        .map(|(id, _)| id)
        .filter(|&id| start.oracles().menu(id).is_none());
    let mut untabled = HashSet::from_iter(unknown);
    let bits: &Rc<dyn BitsOf> = &(Rc::new(shapes.clone()) as _);
    loop {
        let is_wide = spread_width(netlist, shapes, sites, &mut untabled)?;
        let packets = |channel: ChannelId, runner: &mut Runner| {
            let slot = runner.slot(channel);
            let shape = &shapes.pools[slot.pool as usize];
            let number = |nth: u128| {
                (shape.write)(
                    runner.network.pool_mut(slot.pool),
                    slot.handle,
                    &shape.layout.nth(nth),
                );
                runner.made(channel)
            };
            // One packet stands for all, so that the tables know which channels are used.
            (0..if is_wide[channel.index()] { 1 } else { shape.layout.count() })
                .map(number)
                .collect()
        };
        let exempt = Untabled { components: &untabled, bits, packets: &packets };
        let material = Material { start, ports, codecs, fair_sinks: &[], untabled: Some(exempt) };
        let limit = match tabulate(material, budget) {
            Ok((tables, numbers)) => return Ok(Reach { tables, numbers, untabled, is_wide }),
            Err(limit) => limit,
        };
        let (Limit::Table(path)
        | Limit::ReadsCycle(path)
        | Limit::Questions(path)
        | Limit::LooksInside(path)) = &limit
        else {
            return Err(Error::new(format!(
                "the tables cannot be made: {limit}\nhelp: make wide data `Opaque`, or raise the limit in the `Search`"
            )));
        };
        let id = netlist.find(path, "component", |_| true)?;
        let culprit = netlist.component(id);
        if untabled.contains(&id) || !culprit.kind.is_source() && !sites.is_handwritten(id) {
            return Err(Error::new(format!("{limit}\nhelp: {}", module_advice(path))));
        }
        untabled.insert(id);
        // Other sources with the same closure would fare no better.
        let code =
            |source: &Component| netlist.closure(source, Role::Make).map(|closure| closure.code);
        let is_alike = |&(other, source): &(ComponentId, &Component)| {
            code(culprit).is_some()
                && code(source) == code(culprit)
                && sites.home(other).is_none()
                && start.oracles().menu(other).is_none()
        };
        untabled.extend(netlist.all_components().filter(is_alike).map(|(id, _)| id));
    }
}

pub fn module_advice(path: &str) -> String {
    format!(
        "leave it to a module of your own, with `Search::new().with_module(\"{path}\", \"name\")`"
    )
}

/// For each channel, whether it is wide. A hand-written module that gets such packets is untabled too.
fn spread_width(
    netlist: &Netlist,
    shapes: &Shapes,
    sites: &Sites,
    untabled: &mut HashSet<ComponentId>,
) -> Result<Vec<bool>, Error> {
    let mut origins =
        Vec::from_iter(untabled.iter().flat_map(|&id| netlist.component(id).outputs()));
    origins.sort_unstable_by(|a, b| b.cmp(a));
    let mut is_wide = vec![false; netlist.channels.len()];
    while let Some(origin) = origins.pop() {
        let is_reached = netlist.reach([origin], |channel| onward(netlist, channel));
        let channels =
            Vec::from_iter(netlist.all_channels().filter(|channel| is_reached[channel.index()]));
        let readers = channels.iter().map(|&channel| netlist.link(channel).target);
        let readers = readers.filter(|&id| needs_a_table(netlist.component(id)));
        let (handwritten, generated): (Vec<_>, Vec<_>) =
            readers.partition(|&id| sites.is_handwritten(id));
        let shape = &shapes.pools[netlist.link(origin).pool as usize];
        match generated.first() {
            None => {
                channels.iter().for_each(|channel| is_wide[channel.index()] = true);
                let new = handwritten.into_iter().filter(|&id| untabled.insert(id));
                origins.extend(new.flat_map(|id| netlist.component(id).outputs()));
            }
            Some(_) if shape.layout.count() <= MOST_VALUES => {}
            Some(&reader) => return Err(too_wide(netlist, origin, reader, &shape.name)),
        }
    }
    Ok(is_wide)
}

fn too_wide(netlist: &Netlist, origin: ChannelId, reader: ComponentId, type_name: &str) -> Error {
    let from = netlist.channel_path(origin);
    let path = netlist.path(reader);
    let mut message = format!(
        "{} `{path}` may get any `{type_name}` from `{from}`, which is too many for a table\n\
         help: make the fields that it only carries `Opaque`, and narrow the others with `#[bits(n)]`\n",
        netlist.component(reader).kind.word()
    );
    if netlist.initiator(origin).kind.is_source() {
        message += &format!(
            "help: or say what can come, with `Search::new().offers(\"{from}\", [packet, …])`\n"
        );
    }
    Error::new(format!("{message}help: or {}", module_advice(&path)))
}
