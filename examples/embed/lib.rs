//! A fabric as a C library. `fabric.h` documents each function, and `host.cpp` uses them.

mod network;

use std::{
    mem::MaybeUninit,
    panic::{AssertUnwindSafe, catch_unwind},
};

use xmas_runtime::{
    Network, Statistics,
    fabrics::{Embedded, Flit, Message},
};

pub struct Fabric {
    embedded: Embedded<network::Noc>,
    statistics: Statistics,
    has_panicked: bool,
}

#[repr(C)]
pub struct Packet {
    source: u32,
    target: u32,
    flits: u32,
    tag: u64,
}

#[repr(C)]
pub struct Figures {
    cycles: u64,
    packets: u64,
    mean_latency: f64,
    greatest_latency: u64,
}

/// What `call` gives, or else false or 0: a panic never crosses into C.
fn guarded<R: Default>(fabric: Option<&mut Fabric>, call: impl FnOnce(&mut Fabric) -> R) -> R {
    let Some(fabric) = fabric.filter(|fabric| !fabric.has_panicked) else { return R::default() };
    let result = catch_unwind(AssertUnwindSafe(|| call(fabric)));
    fabric.has_panicked = result.is_err();
    result.unwrap_or_default()
}

/// Writes what `make` gives to `place`, and says whether it has.
fn give<T>(place: Option<&mut MaybeUninit<T>>, make: impl FnOnce() -> Option<T>) -> bool {
    place.and_then(|place| Some(place.write(make()?))).is_some()
}

impl From<Message> for Packet {
    fn from(message: Message) -> Self {
        let [source, target, flits] =
            [message.source(), message.target(), message.flits()].map(|number| number as u32);
        Self { source, target, flits, tag: message.tag() }
    }
}

impl Fabric {
    fn run(&mut self, cycles: u64) -> bool {
        self.embedded.network_mut().watch(cycles, &mut self.statistics);
        true
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_new(hop: u32, room: u32) -> Option<Box<Fabric>> {
    let make = || {
        let embedded = network::embedded(hop as usize, room as usize);
        let statistics = Statistics::with_last_flit(embedded.network(), Flit::<Message>::is_last);
        Box::new(Fabric { embedded, statistics, has_panicked: false })
    };
    (hop > 0 && room > 0).then(|| catch_unwind(make).ok())?
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_free(fabric: Option<Box<Fabric>>) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(fabric)));
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_nodes() -> u32 {
    network::NODES as u32
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_cycle(fabric: Option<&mut Fabric>) -> u64 {
    guarded(fabric, |fabric| fabric.embedded.network().cycle())
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_has_room(fabric: Option<&mut Fabric>, node: u32) -> bool {
    guarded(fabric, |fabric| fabric.embedded.has_room(node as usize))
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_push(fabric: Option<&mut Fabric>, packet: Packet) -> bool {
    let numbers = [packet.source, packet.target, packet.flits].map(u16::try_from);
    let [Ok(source), Ok(target), Ok(flits @ 1..)] = numbers else { return false };
    let message = Message::new(source.into(), target.into(), flits.into(), packet.tag);
    guarded(fabric, |fabric| fabric.embedded.push(message).is_ok())
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_step(fabric: Option<&mut Fabric>) -> bool {
    guarded(fabric, |fabric| fabric.run(1))
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_skip_to(fabric: Option<&mut Fabric>, cycle: u64) -> bool {
    guarded(fabric, |fabric| {
        cycle
            .checked_sub(fabric.embedded.network().cycle())
            .is_some_and(|cycles| fabric.run(cycles))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_pop(
    fabric: Option<&mut Fabric>,
    node: u32,
    packet: Option<&mut MaybeUninit<Packet>>,
) -> bool {
    guarded(fabric, |fabric| give(packet, || fabric.embedded.pop(node as usize).map(Packet::from)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_pop_any(
    fabric: Option<&mut Fabric>,
    packet: Option<&mut MaybeUninit<Packet>>,
) -> bool {
    guarded(fabric, |fabric| give(packet, || fabric.embedded.pop_any().map(Packet::from)))
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_is_busy(fabric: Option<&mut Fabric>) -> bool {
    guarded(fabric, |fabric| fabric.embedded.is_busy())
}

#[unsafe(no_mangle)]
pub extern "C" fn xmas_get_statistics(
    fabric: Option<&mut Fabric>,
    figures: Option<&mut MaybeUninit<Figures>>,
) -> bool {
    guarded(fabric, |fabric| {
        let report = fabric.statistics.report();
        let latency = report.head_to_tail();
        give(figures, || {
            Some(Figures {
                cycles: report.cycles(),
                packets: latency.packets(),
                mean_latency: latency.mean().unwrap_or(0.0),
                greatest_latency: latency.max().unwrap_or(0),
            })
        })
    })
}
