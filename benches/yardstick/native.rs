//! The baseline: a simulator that is written by hand for one fabric, and does nothing else.
//!
//! A mesh of wormhole routers with XY routing, 2 channels of 8 flits that are allocated at each hop, one crossbar,
//! credits and 4 cycles a hop, under uniform traffic in packets of 5 flits. It visits only routers with a flit to send.
//!
//! Usage: `native SIDE LOAD CYCLES`, where SIDE is 8, 16 or 32. It prints the packets that arrive, their mean
//! latency, and the ns for each cycle.
use std::{collections::VecDeque, time::Instant};

const VCS: usize = 2;
const CHANNELS: usize = 5 * VCS;
const DEPTH: usize = 8;
const FLITS: u8 = 5;
const UNALLOCATED: u8 = u8::MAX;

#[derive(Clone, Copy, Default)]
struct Flit {
    due: u32,
    born: u32,
    target: u16,
    is_last: bool,
}

#[derive(Clone, Copy, Default)]
struct Buffer {
    first: u8,
    count: u8,
    output: u8,
    slots: [Flit; DEPTH],
}

/// The masks have a bit for each input or output channel.
#[derive(Clone, Default)]
struct Router {
    offering: u32,
    owned: u32,
    has_credit: u32,
    turn: u32,
    credits: [u8; 16],
    buffers: [Buffer; CHANNELS],
}

#[derive(Clone, Default)]
struct Node {
    packets: VecDeque<(u32, u16)>,
    sent: u8,
    vc: usize,
}

/// For each of the coming cycles, the buffers that offer then, as `router << 4 | channel`.
type Wheel = [Vec<u32>; 8];

#[inline(always)]
fn put(routers: &mut [Router], wheel: &mut Wheel, router: usize, channel: usize, flit: Flit) {
    let buffer = &mut routers[router].buffers[channel];
    if buffer.count == 0 {
        wheel[flit.due as usize % 8].push((router << 4 | channel) as u32)
    }
    buffer.slots[(buffer.first + buffer.count) as usize % DEPTH] = flit;
    buffer.count += 1;
}

#[inline(always)]
fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        (mask != 0).then(|| {
            let bit = mask.trailing_zeros();
            mask &= mask - 1;
            bit as usize
        })
    })
}

fn run<const SIDE: usize>(load: f64, cycles: u32) {
    let count = SIDE * SIDE;
    let empty = Buffer { output: UNALLOCATED, ..Buffer::default() };
    let mut routers = vec![
        Router {
            has_credit: !0,
            credits: [DEPTH as u8; 16],
            buffers: [empty; CHANNELS],
            ..Router::default()
        };
        count
    ];
    let mut nodes = vec![Node::default(); count];
    let mut wheel = Wheel::default();
    let mut active = vec![0_u64; count / 64];
    let mut sending = vec![0_u64; count / 64];
    let mut returned = Vec::new();
    let mut random = 88_172_645_463_325_252_u64;
    let mut owed = 0.0;
    let mut latencies = 0_u64;
    let mut arrived = 0_u64;
    let across = |router: usize, channel: usize| {
        let port = channel / VCS;
        (
            (router + [0, 1, count - 1, SIDE, count - SIDE][port]) % count,
            (1 + ((port - 1) ^ 1)) * VCS + channel % VCS,
        )
    };
    let start = Instant::now();
    for now in 0..cycles {
        owed += load * count as f64 / f64::from(FLITS);
        while owed >= 1.0 {
            owed -= 1.0;
            random ^= random << 13;
            random ^= random >> 7;
            random ^= random << 17;
            let source = random as usize % count;
            nodes[source].packets.push_back((now, ((random >> 20) as usize % count) as u16));
            sending[source / 64] |= 1 << (source % 64);
        }
        for id in wheel[now as usize % 8].drain(..) {
            let here = id as usize >> 4;
            routers[here].offering |= 1 << (id & 15);
            active[here / 64] |= 1 << (here % 64);
        }
        for word in 0..count / 64 {
            for here in bits(sending[word]).map(|bit| word * 64 + bit) {
                let node = &mut nodes[here];
                if routers[here].buffers[node.vc].count == DEPTH as u8 {
                    continue;
                }
                let (born, target) = node.packets[0];
                node.sent += 1;
                put(
                    &mut routers,
                    &mut wheel,
                    here,
                    node.vc,
                    Flit { due: now + 5, born, target, is_last: node.sent == FLITS },
                );
                if node.sent == FLITS {
                    node.sent = 0;
                    node.vc ^= 1;
                    node.packets.pop_front();
                    sending[word] &= !(u64::from(node.packets.is_empty()) << (here % 64));
                }
            }
            for here in bits(active[word]).map(|bit| word * 64 + bit) {
                let turn = routers[here].turn;
                routers[here].turn = (turn + 3) % CHANNELS as u32;
                let mut used_inputs = 0_u32;
                let mut used_outputs = 0_u32;
                for input in bits(routers[here].offering.rotate_right(turn).into())
                    .map(|bit| (bit + turn as usize) % 32)
                {
                    let router = &mut routers[here];
                    let buffer = &mut router.buffers[input];
                    let flit = buffer.slots[buffer.first as usize % DEPTH];
                    if buffer.output == UNALLOCATED {
                        let there = flit.target as usize;
                        let port = if there % SIDE != here % SIDE {
                            1 + usize::from(there % SIDE < here % SIDE)
                        } else if there != here {
                            3 + usize::from(there < here)
                        } else {
                            0
                        };
                        let free = !router.owned & router.has_credit & 3 << (port * VCS);
                        if free == 0 {
                            continue;
                        }
                        buffer.output = free.trailing_zeros() as u8;
                        router.owned |= 1 << buffer.output;
                    }
                    let output = buffer.output as usize % 16;
                    if (!router.has_credit >> output
                        | used_inputs >> (input / VCS)
                        | used_outputs >> (output / VCS))
                        & 1
                        == 1
                    {
                        continue;
                    }
                    used_inputs |= 1 << (input / VCS);
                    used_outputs |= 1 << (output / VCS);
                    buffer.first = (buffer.first + 1) % DEPTH as u8;
                    buffer.count -= 1;
                    router.offering &= !(1 << input);
                    if buffer.count > 0 {
                        let due = buffer.slots[buffer.first as usize % DEPTH].due.max(now + 1);
                        wheel[due as usize % 8].push((here << 4 | input) as u32);
                    }
                    if flit.is_last {
                        buffer.output = UNALLOCATED;
                        router.owned &= !(1 << output);
                    }
                    if input >= VCS {
                        let (upstream, channel) = across(here, input);
                        returned.push((upstream << 4 | channel) as u32);
                    }
                    if output >= VCS {
                        router.credits[output] -= 1;
                        router.has_credit &= !(u32::from(router.credits[output] == 0) << output);
                        let (next, channel) = across(here, output);
                        put(&mut routers, &mut wheel, next, channel, Flit { due: now + 4, ..flit });
                    } else if flit.is_last {
                        latencies += u64::from(now + 1 - flit.born);
                        arrived += 1;
                    }
                }
                if routers[here].offering == 0 {
                    active[word] &= !(1 << (here % 64))
                }
            }
        }
        for id in returned.drain(..) {
            let router = &mut routers[id as usize >> 4];
            router.credits[id as usize & 15] += 1;
            router.has_credit |= 1 << (id & 15);
        }
    }
    println!(
        "{arrived} {:.1} {:.1}",
        latencies as f64 / arrived as f64,
        start.elapsed().as_nanos() as f64 / f64::from(cycles)
    );
}

fn main() {
    let words = Vec::from_iter(std::env::args());
    let load = words[2].parse().unwrap();
    let cycles = words[3].parse().unwrap();
    match words[1].as_str() {
        "8" => run::<8>(load, cycles),
        "16" => run::<16>(load, cycles),
        _ => run::<32>(load, cycles),
    }
}
