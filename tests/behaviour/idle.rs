//! Time in which nothing can happen, and ports that have nothing to do.

use xmas_runtime::{
    __private::{cycles_on_lists, force_lists},
    Input, Network, Outcome, Output, Probe, Statistics, Waveform, Wires,
    fabrics::{Flit, Order, Replay, Routing, Waiting},
    xmas_network,
};

const GAP: u64 = 1_000_000_000_000;

xmas_network! {
    use xmas_runtime::{blocks::CreditCounter, fabrics::{Mesh, Player, VcMesh}};

    network Small {
        input rx[1]: Flit<u32>;
        output tx[1]: Flit<u32>;
        counter = CreditCounter::<2>();
        spend = join();
        leave = fork();
        rx[0] -> spend.a -> queue(4, latency = 700) -> leave.a -> tx[0];
        counter -> queue(2, patient = true) -> spend.b;
        leave.b -> function(|_| -> () {}) -> queue(2, latency = 3) -> counter;
    }

    network Large {
        input rx[16]: Flit<u32>;
        output tx[16]: Flit<u32>;
        mesh = VcMesh::<u32, 4, 4, 1>(Routing::Xy, 40);
        for n in 0..16 { rx[n] -> mesh.rx[n][0]; mesh.tx[n][0] -> tx[n]; }
    }

    network Played {
        input packets[16]: Waiting;
        mesh = Mesh::<(), 4, 4, 1>(Order::Xy, 4);
        for n in 0..16 {
            node[n] = Player::<1>(n);
            packets[n] -> node[n].packets;
            node[n].tx[0] -> mesh.rx[n][0];
            mesh.tx[n][0] -> node[n].rx[0];
        }
    }

    network Late {
        end = sink(state: u8 = 0, take = |sum, n| *sum += n);
        source::<u8>(|oracle| (oracle.cycle() == 5_000).then_some(1)) -> queue(1) -> end;
    }
}

type PortsOf<N> = fn(&mut N) -> (&mut [Input<Flit<u32>>], &mut [Output<Flit<u32>>]);

const SMALL: PortsOf<Small> = |net| (&mut net.ports.rx, &mut net.ports.tx);
const LARGE: PortsOf<Large> = |net| (&mut net.ports.rx, &mut net.ports.tx);

fn on(wants_lists: bool) -> Large {
    let mut net = Large::new();
    force_lists(&mut net, Some(wants_lists));
    net
}

/// Bursts with gaps between them, and an output that is stalled for a while. `watch` runs so many cycles.
fn drive<N: Network>(
    mut net: N,
    ports: PortsOf<N>,
    mut watch: impl FnMut(&mut N, u64),
) -> (N, Vec<u32>) {
    let (rx, tx) = ports(&mut net);
    let last = tx.len() - 1;
    for (number, cycle) in (0..).zip([3, 3, 900, 2_500, 2_501, 2_502, 6_000]) {
        rx[number as usize % rx.len()].push_at(cycle, Flit::new(last, number));
    }
    let mut arrivals = Vec::new();
    for (cycles, stalls) in [(2_000, false), (2_777, true), (3_000, false)] {
        let port = &mut ports(&mut net).1[last];
        if stalls {
            port.stall()
        } else {
            port.resume()
        }
        watch(&mut net, cycles);
        arrivals.extend(ports(&mut net).1[last].drain().map(Flit::into_payload).chain([99]));
    }
    (net, arrivals)
}

/// Holds statistics that may skip against those that a closure shows every cycle.
fn assert_skips_exactly<N: Network>(net: N, ports: PortsOf<N>) -> N {
    let mut every_cycle = Statistics::new(&net);
    let mut skipping = Statistics::new(&net);
    let (slow, expected) = drive(net.clone(), ports, |net, cycles| {
        net.watch(cycles, &mut |wires: &Wires| every_cycle.observe(wires));
    });
    let (counted, counted_arrivals) =
        drive(net.clone(), ports, |net, cycles| net.watch(cycles, &mut skipping));
    let (unwatched, arrivals) = drive(net, ports, N::run);
    assert_eq!(expected.len(), 10);
    assert_eq!([&counted_arrivals, &arrivals], [&expected; 2]);
    assert_eq!(format!("{:#?}", skipping.report()), format!("{:#?}", every_cycle.report()));
    for other in [&counted, &unwatched] {
        assert_eq!(format!("{:?}", other.evaluate()), format!("{:?}", slow.evaluate()));
    }
    counted
}

#[test]
fn skipped_time_changes_no_figure_on_any_engine() {
    assert_skips_exactly(Small::new(), SMALL);
    assert_eq!(cycles_on_lists(&assert_skips_exactly(on(false), LARGE)), Some(0));
    let cycles = cycles_on_lists(&assert_skips_exactly(on(true), LARGE)).unwrap();
    assert!((1..3_000).contains(&cycles), "the lists have run {cycles} of 7,777 cycles");
}

fn assert_crosses_a_gap<N: Network>(mut net: N, ports: PortsOf<N>, latency: u64) {
    ports(&mut net).0[0].push_at(GAP, Flit::new(0, 7));
    let mut ended = net.clone();
    assert_eq!(ended.run_to_end(u64::MAX), Outcome::Drained);
    assert!((GAP + latency..GAP + latency + 10).contains(&ended.cycle()), "{}", ended.cycle());

    let mut run = net.clone();
    run.run(GAP + latency);
    assert!(ports(&mut run).1[0].is_empty());
    run.step();
    assert_eq!(ports(&mut run).1[0].len(), 1);

    let mut statistics = Statistics::new(&net);
    net.watch(2 * GAP, &mut statistics);
    let report = statistics.report();
    assert_eq!((report.cycles(), report.latency().mean()), (2 * GAP, Some(latency as f64)));
}

#[test]
fn a_gap_of_a_trillion_cycles_is_crossed_on_any_engine() {
    assert_crosses_a_gap(Small::new(), SMALL, 700);
    assert_crosses_a_gap(on(false), LARGE, 41);
    assert_crosses_a_gap(on(true), LARGE, 41);
}

#[test]
fn a_trace_may_begin_long_after_power_on() {
    let play = |start: u64| {
        let text = format!("cycle,source,target,flits\n{start},0,5,64\n{},1,5,64\n", start + 130);
        let mut net = Played::new();
        let mut statistics = Statistics::with_last_flit(&net, Flit::<()>::is_last);
        let trace = Replay::new(text.as_bytes()).unwrap();
        let end = trace.play(&mut net, |net| &mut net.ports.packets, &mut statistics).unwrap();
        (end - start, statistics.report().head_to_tail().clone())
    };
    assert_eq!(play(GAP), play(0));
    assert_eq!(play(0).1.packets(), 2);
}

#[test]
fn a_waveform_skips_a_gap_and_keeps_a_window_within_it() {
    let mut net = Small::new();
    net.ports.rx[0].push_at(GAP, Flit::new(0, 7));
    let mut vcd = Vec::new();
    let mut waveform = Waveform::new(&mut vcd).cycles(GAP / 2..);
    net.watch(2 * GAP, &mut waveform);
    waveform.finish().unwrap();
    let text = String::from_utf8(vcd).unwrap();
    let times =
        Vec::from_iter(text.lines().filter_map(|line| line.strip_prefix('#')?.parse::<u64>().ok()));
    assert_eq!([times[0], times[times.len() - 1]], [GAP / 2, 2 * GAP]);
    assert!(times.contains(&GAP) && times.contains(&(GAP + 700)));
}

#[test]
fn a_source_is_asked_in_every_cycle_of_a_silence() {
    let mut net = Late::new();
    net.run(10_000);
    assert_eq!(net.state::<u8>("end"), Ok(&1));
    assert!(!net.is_idle());
}

fn assert_knows_when_it_is_idle<N: Network>(mut net: N, ports: PortsOf<N>) {
    net.run(50);
    assert!(net.is_idle());
    ports(&mut net).0[0].push_at(100, Flit::new(0, 7));
    while ports(&mut net).1[0].is_empty() {
        assert!(!net.is_idle() && !net.clone().is_idle(), "in cycle {}", net.cycle());
        net.step();
    }
    assert!(net.run_until(10, N::is_idle));
}

#[test]
fn a_network_is_idle_unless_a_packet_is_pending_or_under_way() {
    assert_knows_when_it_is_idle(Small::new(), SMALL);
    assert_knows_when_it_is_idle(on(false), LARGE);
    assert_knows_when_it_is_idle(on(true), LARGE);
}

#[test]
fn a_mesh_with_a_stalled_port_is_blocked() {
    let mut net = Large::new();
    net.ports.tx[3].stall();
    net.ports.rx[0].push(Flit::new(3, 0));
    assert_eq!(net.run_to_end(GAP), Outcome::Blocked);
}

#[test]
fn the_host_is_told_of_each_output_that_has_packets() {
    for mut net in [on(false), on(true)] {
        net.ports.rx[0].extend([5, 9, 5, 2].map(|target| Flit::new(target, 0)));
        net.run_to_end(1_000);
        net.ports.tx[2].pop();
        let mut told = Vec::from_iter(std::iter::from_fn(|| net.next_output()));
        told.sort_by_key(|port| port.indices());
        assert_eq!(Vec::from_iter(told.iter().map(|port| port.to_string())), ["tx[5]", "tx[9]"]);
        assert_eq!((told[1].field(), told[1].indices()), ("tx", &[9][..]));
    }
}

#[test]
fn ports_may_be_swapped_and_replaced_between_cycles() {
    let mut net = Large::new();
    let mut other = Large::new();
    other.ports.rx[7].push(Flit::new(1, 10));
    net.step();
    net.ports.rx[4] = other.ports.rx[7].clone();
    net.run(500);
    net.ports.rx.swap(2, 3);
    net.ports.rx[2].push(Flit::new(1, 11));
    net.run(500);
    assert!(net.ports.tx[1].drain().map(Flit::into_payload).eq([10, 11]));
    std::mem::swap(&mut net.ports, &mut other.ports);
    net.run(500);
    assert!(net.ports.tx[1].drain().map(Flit::into_payload).eq([10]));
}

#[test]
fn the_engine_follows_the_load_by_itself() {
    let mut net = Played::new();
    let mut share_of_the_lists = |flits: usize| {
        let before = cycles_on_lists(&net).unwrap();
        for cycle in 0..4_000 {
            for node in
                (0..16).filter(|node| cycle % 100 == 0 && flits > 1 || cycle % 1_600 == node * 100)
            {
                net.ports.packets[node].push(Waiting::new(15 - node, flits));
            }
            net.step();
        }
        (cycles_on_lists(&net).unwrap() - before) as f64 / 4_000.0
    };
    assert!(share_of_the_lists(1) > 0.95);
    assert!(share_of_the_lists(48) < 0.1);
    assert!(share_of_the_lists(1) > 0.5);
}
