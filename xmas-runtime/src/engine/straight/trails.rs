//! Where packets begin, are made from others or moved, and end: all that it takes to follow them.

use std::ops::Range;

use xmas_ir::{
    equations::Rule,
    layout::{Home, Layout, NEVER},
};

use super::Straight;
use crate::{
    engine::{PacketId, lanes::Lanes, seam::Core, trails::Trails},
    netlist::{ChannelId, ComponentId, Description, Kind},
};

/// A channel's packet: its pool, and the place of its handle in the record.
#[derive(Clone, Copy, Debug)]
struct OnChannel {
    pool: u32,
    data: u32,
}

/// Things that happen in a cycle, each if a flag of the record is set.
#[derive(Debug)]
struct Events<T> {
    /// In groups of eight. The last is filled up with [`NEVER`].
    flags: Vec<[u32; 8]>,
    events: Vec<T>,
}

/// What a packet is made from.
#[derive(Debug)]
enum MadeFrom {
    Input(OnChannel),
    WinnerOf(ComponentId),
}

#[derive(Debug)]
pub(super) struct Routes {
    /// The sources, by their `irdy` and by their transfers.
    offers: Events<(ComponentId, PacketId, usize)>,
    starts: Events<(PacketId, usize)>,
    /// From upstream to downstream.
    derivations: Events<(MadeFrom, PacketId)>,
    /// Each with its queue's number, and with its ring if it has one.
    pushes: Events<(OnChannel, usize, Range<u32>)>,
    long_pushes: Events<(OnChannel, usize)>,
    arrivals: Events<(ComponentId, OnChannel)>,
}

impl<T> Events<T> {
    fn new() -> Self {
        Self { flags: Vec::new(), events: Vec::new() }
    }

    fn add(&mut self, flag: u32, event: T) {
        if flag != NEVER {
            let place = self.events.len();
            self.flags.resize(place / 8 + 1, [NEVER; 8]);
            self.flags[place / 8][place % 8] = flag;
            self.events.push(event);
        }
    }

    /// The flags are gathered first, so that the processor has one branch to mispredict and not many.
    #[inline(always)]
    fn each(&self, record: &[bool], mut visit: impl FnMut(&T)) {
        for (flags, events) in self.flags.chunks(8).zip(self.events.chunks(64)) {
            let byte = |flags: &[u32; 8]| {
                (0..8).fold(0, |byte, bit| byte | u64::from(record[flags[bit] as usize]) << bit)
            };
            let set = flags.iter().rfold(0, |set, flags| set << 8 | byte(flags));
            for place in Lanes(set) {
                visit(&events[place]);
            }
        }
    }
}

impl Routes {
    pub fn new(netlist: &Description, layout: &Layout) -> Self {
        let on = |channel: ChannelId| OnChannel {
            pool: netlist.link(channel).pool,
            data: layout.channel(channel).data,
        };
        let fires = |channel: ChannelId| layout.channel(channel).fires;
        let mut routes = Self {
            offers: Events::new(),
            starts: Events::new(),
            derivations: Events::new(),
            pushes: Events::new(),
            long_pushes: Events::new(),
            arrivals: Events::new(),
        };
        let circuit = &layout.signals.circuit;
        let is_read_early = xmas_ir::ownership::read_by_machines(netlist);
        for &node in layout.signals.schedule.nodes() {
            let Some(channel) = circuit.wire(node).map(ChannelId::from) else { continue };
            let maker = circuit.owner(node);
            let origin = match circuit.rule(node) {
                Rule::Compute { .. } | Rule::Copy { .. } => {
                    MadeFrom::Input(on(netlist.inputs(netlist.component(maker))[0]))
                }
                Rule::Sent(..) => MadeFrom::WinnerOf(maker),
                _ => continue,
            };
            let when = if is_read_early[channel.index()] {
                layout.channel(channel).irdy
            } else {
                fires(channel)
            };
            let handle = layout.homes.handle(node).expect("what is made has a place");
            routes
                .derivations
                .add(when, (origin, PacketId { pool: netlist.link(channel).pool, handle }));
        }
        for (id, component) in netlist.all_components() {
            if let Home::Source { number, handle, .. } = *layout.homes.of(id) {
                let packet = PacketId { pool: netlist.pool_of(id), handle };
                routes.offers.add(layout.channel(component.output()).irdy, (id, packet, number));
                routes.starts.add(fires(component.output()), (packet, number));
            }
            for &input in netlist.inputs(component) {
                match layout.homes.of(id) {
                    Home::Queue { number, ring } => {
                        routes.pushes.add(fires(input), (on(input), *number, ring.clone()))
                    }
                    Home::LongQueue { number } => {
                        routes.long_pushes.add(fires(input), (on(input), *number))
                    }
                    _ if component.is_an_end() && component.kind != Kind::Bin => {
                        routes.arrivals.add(fires(input), (id, on(input)))
                    }
                    _ => {}
                }
            }
        }
        routes
    }
}

impl Straight {
    #[inline(always)]
    fn packet(&self, on: OnChannel) -> PacketId {
        PacketId { pool: on.pool, handle: self.resources.numbers[on.data as usize] }
    }

    #[inline(never)]
    fn winning_packet(&self, machine: ComponentId) -> PacketId {
        let winner = self.winner(machine).expect("it sends a packet");
        let input = self.netlist.inputs(self.netlist.component(machine))[winner];
        PacketId { pool: self.netlist.link(input).pool, handle: self.data(input) }
    }
}

impl Trails for Straight {
    fn handles(&self, pool: u32) -> usize {
        self.resources.handles[pool as usize].all()
    }

    #[inline(always)]
    fn each_first_offer(&self, mut visit: impl FnMut(ComponentId, PacketId)) {
        self.chart.trails.offers.each(&self.resources.flags, |&(id, packet, number)| {
            if !self.resources.sources[number].is_old {
                visit(id, packet);
            }
        });
    }

    #[inline(always)]
    fn each_late_start(&self, mut visit: impl FnMut(PacketId)) {
        self.chart.trails.starts.each(&self.resources.flags, |&(packet, number)| {
            if self.resources.sources[number].is_old {
                visit(packet);
            }
        });
    }

    #[inline]
    fn each_derived(&self, mut visit: impl FnMut(PacketId, PacketId)) {
        let Routes { derivations, pushes, long_pushes, .. } = &self.chart.trails;
        let flags = &*self.resources.flags;
        let numbers = &*self.resources.numbers;
        let queues = &*self.resources.queues;
        let packet = |on: &OnChannel| PacketId { pool: on.pool, handle: numbers[on.data as usize] };
        derivations.each(
            flags,
            #[inline(always)]
            |(origin, made)| {
                let from = match origin {
                    MadeFrom::Input(input) => packet(input),
                    MadeFrom::WinnerOf(machine) => self.winning_packet(*machine),
                };
                visit(from, *made);
            },
        );
        pushes.each(
            flags,
            #[inline(always)]
            |(on, number, ring)| {
                visit(
                    packet(on),
                    PacketId { pool: on.pool, handle: queues[*number].next_place(ring.clone()) },
                )
            },
        );
        long_pushes.each(flags, |(on, number)| {
            visit(
                packet(on),
                PacketId { pool: on.pool, handle: self.resources.long_queues[*number].line.next },
            );
        });
    }

    #[inline]
    fn each_arrival(&self, mut visit: impl FnMut(ComponentId, PacketId)) {
        self.chart
            .trails
            .arrivals
            .each(&self.resources.flags, |&(id, on)| visit(id, self.packet(on)));
    }

    fn is_first_offer(&self, source: ComponentId) -> bool {
        let &Home::Source { number, .. } = self.home(source) else {
            unreachable!("it is no source")
        };
        let source = &self.resources.sources[number];
        source.holds && !source.is_old
    }

    #[inline]
    fn each_backlog_change(&self, mut visit: impl FnMut(ComponentId, i64)) {
        for backlog in &self.resources.backlogs.all {
            visit(
                backlog.source,
                i64::from(backlog.has_made) - i64::from(self.is_first_offer(backlog.source)),
            );
        }
    }

    fn birth(&self, source: ComponentId) -> u32 {
        let &Home::Source { number, backlog: Some(backlog), .. } = self.home(source) else {
            unreachable!("it is not open-loop")
        };
        let backlog = &self.resources.backlogs.all[backlog];
        let next = backlog.line.packets.0.front().filter(|_| !self.resources.sources[number].holds);
        next.map_or(backlog.birth, |&(_, birth)| birth) as u32
    }

    #[cfg(feature = "rayon")]
    fn all_waiting(&self) -> usize {
        self.resources.backlogs.total
    }
}
