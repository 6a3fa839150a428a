//! A network with the bits of all that it can hold. Whatever cannot be exported is refused here.

use std::{rc::Rc, time::Instant};

use hashbrown::HashMap;

use super::{
    expression::{Expr, Signal},
    layout::{Layout, TableBit, Value, bits_for},
    outcomes::{TabledMove, outcomes},
    reach::{Reach, module_advice},
    shapes::Shapes,
    sites::Sites,
};
use crate::{
    Error,
    analyse::tables::{
        gate,
        net::{Place, Tables},
        runner::{Numbered, Runner},
        tabulate::Numbers,
    },
    engine::{PacketId, View},
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, ComponentId, Kind, Netlist, StateRow},
};

/// A queue has a register for each cycle of its latency.
const LONGEST_LATENCY: u64 = 4_096;

/// When the export has to give up.
#[derive(Clone, Copy, Default)]
pub struct Deadline(pub Option<Instant>);

impl Deadline {
    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|deadline| Instant::now() > deadline)
    }

    /// Fails if it has passed, at the component with this `path`.
    pub fn check(self, path: impl FnOnce() -> String) -> Result<(), Error> {
        if !self.has_passed() {
            return Ok(());
        }
        let path = path();
        Err(Error::new(format!(
            "the limit on time ended the export at `{path}`\nhelp: raise `Search::max_time`, or {}",
            module_advice(&path)
        )))
    }
}

/// A packet or state of the tables.
pub struct TableValue {
    pub value: Value,
    pub bits: Vec<TableBit>,
}

pub struct States {
    pub layout: Layout,
    /// If its type has no layout, a state is its number.
    pub is_numbered: bool,
    pub entries: Vec<TableValue>,
    /// The bits after a reset.
    pub first: Vec<bool>,
}

/// For each bit, its value if that never varies. Only the others are stored.
pub struct StoredBits(Vec<Option<bool>>);

pub struct Design<'a> {
    pub start: View<'a>,
    pub netlist: &'static Netlist,
    pub shapes: &'a Shapes,
    pub sites: Sites,
    pub tables: Tables,
    pub deadline: Deadline,
    pub is_wide: Vec<bool>,
    /// No component inside is without a table.
    pub is_fully_tabled: bool,
    /// For each place.
    pub packets: Vec<Rc<TableValue>>,
    /// These are only known for the components whose logic is generated.
    pub states: HashMap<ComponentId, States>,
    pub outcomes: HashMap<ComponentId, Vec<TabledMove>>,
    /// The packets in each queue after a reset, and that of each constant source.
    pub contents: HashMap<ComponentId, Vec<Vec<bool>>>,
}

impl TableValue {
    pub fn new(layout: &Layout, mut value: Value) -> Result<Self, String> {
        let mut opaque = Vec::new();
        layout.each_opaque(&mut value, 0, &mut |lowest, inner, value| {
            opaque.push(lowest..lowest + inner.width());
            *value = inner.nth(0);
        });
        let mut bits = Vec::from_iter(layout.encode(&value)?.into_iter().map(TableBit::from));
        opaque.into_iter().for_each(|range| bits[range].fill(TableBit::Opaque));
        Ok(Self { value, bits })
    }
}

impl StoredBits {
    pub fn of<'a>(width: usize, entries: impl Iterator<Item = &'a TableValue> + Clone) -> Self {
        let constant = |bit: usize| {
            let is_always =
                |value: bool| entries.clone().all(|entry| entry.bits[bit] == value.into());
            [false, true].into_iter().find(|&value| is_always(value))
        };
        Self((0..width).map(constant).collect())
    }

    pub fn width(&self) -> usize {
        self.0.iter().filter(|constant| constant.is_none()).count()
    }

    /// The stored ones among all `bits`.
    pub fn select<T: Clone>(&self, bits: &[T]) -> Vec<T> {
        bits.iter()
            .zip(&self.0)
            .filter(|(_, constant)| constant.is_none())
            .map(|(bit, _)| bit.clone())
            .collect()
    }

    pub fn narrow(&self, whole: &Signal) -> Expr {
        Expr::joined(self.select(&Vec::from_iter((0..whole.width).map(|bit| whole.bit(bit)))))
    }

    pub fn widen(&self, stored: &Signal) -> Expr {
        let mut varying = (0..).map(|bit| stored.bit(bit));
        Expr::joined(
            self.0
                .iter()
                .filter_map(|constant| constant.map(Expr::from).or_else(|| varying.next())),
        )
    }
}

impl<'a> Design<'a> {
    pub fn new(
        start: View<'a>,
        shapes: &'a Shapes,
        mut sites: Sites,
        reach: Reach,
        deadline: Deadline,
    ) -> Result<Self, Error> {
        let netlist = start.netlist();
        let Reach { tables, mut numbers, untabled, is_wide } = reach;
        if let Some([a, b]) = &tables.lookalikes {
            return Err(Error::new(format!(
                "{a} and {b} differ, but their `Eq` takes them for one\nhelp: derive `PartialEq` and `Hash`, and make data that is only carried `Opaque`"
            )));
        }
        if let Some(numbered) = numbers.runner.unequal_bits {
            let subject = match numbered {
                Numbered::Packets(pool) => {
                    format!("two packets of `{}`", shapes.pools[pool as usize].name)
                }
                Numbered::States(store) => {
                    let mut all = netlist.all_components();
                    let owner = all
                        .find(|(_, owner)| owner.state.is_some_and(|state| state.store == store));
                    format!(
                        "two states of `{}`",
                        owner.map(|(id, _)| netlist.path(id)).unwrap_or_default()
                    )
                }
            };
            return Err(Error::new(format!(
                "{subject} differ in their bits, but their `Eq` takes them for one\nhelp: derive `PartialEq` and `Hash`, and make data that is only carried `Opaque`"
            )));
        }
        for (id, sink) in netlist.all_components().filter(|(_, sink)| sink.kind.is_sink()) {
            if tables.net.on(netlist.inputs(sink)[0]).is_empty() {
                sites.retire(id, sink);
            }
        }
        let mut design = Self {
            start,
            netlist,
            shapes,
            sites,
            tables,
            deadline,
            is_wide,
            is_fully_tabled: untabled.iter().all(|&id| netlist.component(id).kind.is_source()),
            packets: Vec::new(),
            states: HashMap::new(),
            outcomes: HashMap::new(),
            contents: HashMap::new(),
        };
        design.read_packets(&mut numbers)?;
        for (id, component) in netlist.all_components() {
            if design.sites.home(id).is_none() || design.sites.is_handwritten(id) {
                continue;
            }
            if component.kind.holds_packets() {
                let contents = design.read_contents(id, &mut numbers)?;
                design.contents.insert(id, contents);
            } else if !component.kind.is_sink() {
                design.read_states(id, &mut numbers)?;
                let outcomes = outcomes(&design, id, &mut numbers)?;
                design.outcomes.insert(id, outcomes);
            }
        }
        Ok(design)
    }

    pub fn layout(&self, channel: ChannelId) -> &'a Layout {
        &self.shapes.pools[self.netlist.link(channel).pool as usize].layout
    }

    pub fn packet(&self, place: Place) -> &TableValue {
        &self.packets[place as usize]
    }

    pub fn is_used(&self, channel: ChannelId) -> bool {
        !self.tables.net.on(channel).is_empty()
    }

    pub fn storage(&self, channel: ChannelId) -> StoredBits {
        let width = self.layout(channel).width();
        if self.is_wide[channel.index()] {
            return StoredBits(vec![None; width]);
        }
        StoredBits::of(width, self.tables.net.on(channel).iter().map(|&place| self.packet(place)))
    }

    fn read_packets(&mut self, numbers: &mut Numbers) -> Result<(), Error> {
        let mut known = HashMap::<_, Rc<TableValue>>::new();
        for (place, (&channel, &number)) in
            (0..).zip(self.tables.net.channels.iter().zip(&self.tables.packets))
        {
            let pool = self.netlist.link(channel).pool;
            if !known.contains_key(&(pool, number)) {
                let handle = numbers.runner.put(channel, number);
                let value =
                    self.shapes.packet(numbers.runner.network.view(), PacketId { pool, handle });
                let entry = TableValue::new(self.layout(channel), value).map_err(|problem| {
                    let packet = shortened(self.tables.text(place), LONGEST_PACKET);
                    misfit(
                        &format!("`{}` may carry {packet}", self.netlist.channel_path(channel)),
                        &problem,
                    )
                })?;
                known.insert((pool, number), entry.into());
            }
            self.packets.push(known[&(pool, number)].clone());
        }
        Ok(())
    }

    fn read_contents(
        &self,
        id: ComponentId,
        numbers: &mut Numbers,
    ) -> Result<Vec<Vec<bool>>, Error> {
        let holder = self.netlist.component(id);
        let path = self.netlist.path(id);
        let mut values = Vec::from_iter(
            self.start.contents(id).map(|packet| self.shapes.packet(self.start, packet)),
        );
        if self.sites.constants.get(&id) == Some(&true) {
            let slot = numbers.runner.slot(holder.output());
            numbers.runner.network.makes(id, slot.handle);
            values.push(self.shapes.packet(numbers.runner.network.view(), slot));
        }
        if holder.kind == Kind::Queue && self.start.latency(id) > LONGEST_LATENCY {
            return Err(Error::new(format!(
                "queue `{path}` has a latency of more than {LONGEST_LATENCY} cycles\nhelp: {}",
                module_advice(&path)
            )));
        }
        let encode = |value: &Value| {
            self.layout(holder.output())
                .encode(value)
                .map_err(|problem| misfit(&format!("`{path}` begins with a packet"), &problem))
        };
        values.iter().map(encode).collect()
    }

    fn read_states(&mut self, id: ComponentId, numbers: &mut Numbers) -> Result<(), Error> {
        let Some(StateRow { store, row }) = self.netlist.component(id).state else { return Ok(()) };
        let path = self.netlist.path(id);
        let all = &numbers.states[id.index()];
        let runner = &mut numbers.runner;
        let (layout, values, first) = if let Some(shape) = self.shapes.states.get(&store) {
            let read = |view: View<'_>| {
                (shape.read)(view.states(store).value(row as usize).expect("it has a state"))
            };
            let values = Vec::from_iter(all.iter().map(|&number| {
                runner.set_state(id, number);
                read(runner.network.view())
            }));
            let longest = values.iter().map(|value| value.fields().len()).max().unwrap_or(0);
            ((shape.layout)(longest), values, read(self.start))
        } else if has_opaque_states(runner, id, store, all) {
            return Err(Error::new(format!(
                "the state of `{path}` holds an `Opaque`, but has no layout\nhelp: derive `Bits` for its type"
            )));
        } else {
            let count = all.len() as u128;
            (
                Layout::number(bits_for(count - 1), false),
                (0..count).map(Value::Number).collect(),
                Value::Number(0),
            )
        };
        let does_not_fit =
            |problem: String| misfit(&format!("`{path}` may have a state"), &problem);
        let entries = values
            .into_iter()
            .map(|value| TableValue::new(&layout, value))
            .collect::<Result<_, _>>()
            .map_err(does_not_fit)?;
        let first = layout.encode(&first).map_err(does_not_fit)?;
        self.states.insert(
            id,
            States {
                layout,
                is_numbered: !self.shapes.states.contains_key(&store),
                entries,
                first,
            },
        );
        Ok(())
    }
}

/// Whether the `Hash`, `Eq` or `Debug` of one of the states with these `numbers` shows an `Opaque`.
fn has_opaque_states(runner: &mut Runner, id: ComponentId, store: u32, numbers: &[u32]) -> bool {
    runner.codecs.states[store as usize].iter().any(|codec| codec.has_opaque())
        || numbers.iter().any(|&number| {
            runner.set_state(id, number);
            gate::observe(|| format!("{:?}", runner.network.view().debug_state(id))).is_err()
        })
}

pub fn misfit(subject: &str, problem: &str) -> Error {
    Error::new(format!(
        "{subject} in which {problem}\nhelp: give the field more bits, or keep it smaller"
    ))
}
