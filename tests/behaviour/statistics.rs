//! The statistics, against theory.

use xmas_runtime::{Network, Report, Statistics, Wires, xmas_network};

use crate::mesh::{Mesh, SIDE};

xmas_network! {
    network Line(load: f64, service: f64) {
        src = source::<()>(|oracle| oracle.chance(load).then_some(()));
        q = queue(50);
        drain = sink(ready = |oracle| oracle.chance(service));
        src -> q -> drain;
    }
}

pub fn measure(mut net: impl Network, warm_up: u64, cycles: u64) -> Report {
    let mut statistics = Statistics::new(&net);
    net.watch(warm_up, &mut statistics);
    statistics.reset();
    net.watch(cycles, &mut statistics);
    statistics.report()
}

#[track_caller]
pub fn assert_near(value: Option<f64>, expected: f64, tolerance: f64) {
    assert!((value.unwrap() - expected).abs() <= tolerance, "{value:?} is not {expected}");
}

#[test]
fn zero_load_latency_is_the_hop_count_plus_one() {
    let report = measure(Mesh::new(0.002), 0, 40_000);
    let place = |path: &str| path.bytes().filter(u8::is_ascii_digit).collect::<Vec<_>>();
    let mut exact = 0;
    for flow in report.flows() {
        let hops: u8 = place(flow.source())
            .into_iter()
            .zip(place(flow.sink()))
            .map(|(a, b)| a.abs_diff(b))
            .sum();
        assert!(flow.latency().min() > Some(hops.into()), "{flow:?}");
        exact += usize::from(flow.latency().min() == Some(u64::from(hops) + 1));
    }
    assert!(exact > 2_000 && exact * 100 > report.flows().len() * 99);
    let side = SIDE as f64;
    assert_near(report.latency().mean(), 2.0 * (side * side - 1.0) / (3.0 * side) + 1.0, 0.1);
}

#[test]
fn a_queue_obeys_littles_law() {
    let report = measure(Line::new(0.4, 0.5), 1_000, 100_000);
    assert_eq!(report.channel("src").unwrap().stalls(), 0, "no packet waits outside the queue");
    let (throughput, wait) =
        (report.channel("q").unwrap().utilisation().unwrap(), report.latency().mean().unwrap());
    assert!(wait > 2.0);
    assert_near(report.queue("q").unwrap().mean(), throughput * wait, 0.005);
}

#[test]
fn the_mesh_stays_under_its_bisection_bound() {
    for load in [0.45, 0.6, 1.0] {
        let report = measure(Mesh::new(load), 500, 2_000);
        let accepted = report.sources().iter().map(|it| it.accepted().unwrap()).sum::<f64>()
            / (SIDE * SIDE) as f64;
        assert!((0.3..=0.5).contains(&accepted), "{accepted} at {load}");
    }
}

#[test]
fn offered_and_accepted_load_part_at_saturation() {
    for (load, accepted) in [(0.2, 0.2), (0.8, 0.4)] {
        let report = measure(Line::new(load, 0.4), 1_000, 50_000);
        assert_near(report.source("src").unwrap().offered(), load, 0.01);
        assert_near(report.source("src").unwrap().accepted(), accepted, 0.01);
    }
}

#[test]
fn a_reset_keeps_the_occupancy_and_the_packets_ages() {
    xmas_network! { network Holds { input rx: u8; output tx: u8; q = queue(4); rx -> q -> tx; } }
    let mut net = Holds::new();
    let mut statistics = Statistics::new(&net);
    net.ports.rx.extend([1, 2, 3]);
    net.ports.tx.stall();
    net.watch(3, &mut statistics);
    statistics.reset();
    let report = statistics.report();
    let queue = report.queue("q").unwrap();
    assert_eq!((queue.occupancy(), queue.peak(), queue.mean()), (3, 3, None));
    assert_eq!((report.latency().mean(), report.latency().percentile(50.0)), (None, None));
    assert_eq!(
        (report.channel("q").unwrap().utilisation(), report.source("rx").unwrap().offered()),
        (None, None)
    );

    net.ports.tx.resume();
    net.watch(3, &mut statistics);
    let report = statistics.report();
    assert_eq!((report.latency().packets(), report.latency().mean()), (3, Some(3.0)));
    assert_eq!(report.queue("q").unwrap().mean(), Some(2.0));
}

#[test]
fn counts_equal_those_of_a_plain_probe() {
    let mut net = Mesh::new(0.4);
    let mut counts = vec![(0, 0); net.evaluate().channels().len()];
    net.clone().watch(600, &mut |wires: &Wires| {
        for (channel, (transfers, stalls)) in wires.channels().zip(&mut counts) {
            *transfers += u64::from(channel.fires());
            *stalls += u64::from(channel.irdy() && !channel.trdy());
        }
    });
    let mut statistics = Statistics::new(&net);
    net.watch(600, &mut statistics);
    assert_eq!(
        statistics
            .report()
            .channels()
            .iter()
            .map(|it| (it.transfers(), it.stalls()))
            .collect::<Vec<_>>(),
        counts
    );
}

#[test]
fn latency_follows_packets_through_every_primitive() {
    // Each packet carries the cycle that it was made in, so the test knows the right answer.
    xmas_network! {
        network Maze {
            output made[2]: u64;
            arbiter = merge();
            route = switch(|made| made % 3 == 0);
            again = merge();
            split = fork();
            gate = join();
            for n in 0..2 { source::<u64>(|oracle| oracle.chance(0.2).then(|| oracle.cycle())) -> arbiter.i[n]; }
            arbiter -> route.a -> function(|made| -> String { made.to_string() }) -> queue(1) -> function(|text| -> u64 { text.parse().unwrap() }) -> again.a;
            route.b -> queue(4, latency = 300) -> filter(|made| made % 5 != 0) -> again.b -> gate.a -> queue(2) -> split;
            source::<()>(|oracle| oracle.chance(0.5).then_some(())) -> gate.b;
            split.a -> made[0];
            split.b -> queue(1) -> made[1];
        }
    }
    let (mut net, mut ages) = (Maze::new(), Vec::new());
    let mut statistics = Statistics::new(&net);
    for cycle in 0..20_000 {
        net.watch(1, &mut statistics);
        ages.extend(net.ports.made.iter_mut().filter_map(|port| Some(cycle - port.pop()?)));
    }
    ages.sort();
    let report = statistics.report();
    let latency = report.latency();
    assert_eq!(
        (latency.packets(), latency.min(), latency.max()),
        (ages.len() as u64, ages.first().copied(), ages.last().copied())
    );
    assert_eq!(latency.mean(), Some(ages.iter().sum::<u64>() as f64 / ages.len() as f64));
    for percent in [10, 50, 90, 100] {
        let exact = ages[(ages.len() * percent).div_ceil(100) - 1] as f64;
        assert_near(latency.percentile(percent as f64).map(|it| it as f64), exact, exact / 100.0);
    }
    assert_eq!(report.flows().len(), 4);
    assert!(report.flow("arbiter.a.from_source", "made[1]").unwrap().is_some());
    assert_eq!(report.flow("gate.b.from_source", "made[1]"), Ok(None));
}

#[test]
fn packets_from_an_unwatched_stretch_are_left_out() {
    let mut net = Line::new(1.0, 0.1);
    let mut statistics = Statistics::new(&net);
    net.watch(100, &mut statistics);
    net.run(1_000);
    statistics.reset();
    net.watch(100, &mut statistics);
    let report = statistics.report();
    assert!(report.channel("q").unwrap().transfers() > 0 && report.latency().packets() == 0);
}

#[test]
fn the_table_leads_with_the_bottleneck_and_the_data_can_be_read_back() {
    let report = measure(Line::new(1.0, 0.25), 500, 1_000);
    assert_eq!(report.bottlenecks()[0].path(), "drain");
    let table = report.to_string();
    assert!(
        table.lines().nth(2).unwrap().starts_with("bottleneck")
            && table.lines().nth(3).unwrap().starts_with("drain"),
        "{table}"
    );

    let transfers = report.channel("q").unwrap().transfers();
    let mut csv = Vec::new();
    report.write_csv(&mut csv).unwrap();
    let rows: Vec<Vec<_>> =
        str::from_utf8(&csv).unwrap().lines().map(|line| line.split(',').collect()).collect();
    let cell = |kind, path, column| {
        rows.iter().find(|row| row[..2] == [kind, path]).unwrap()
            [rows[0].iter().position(|&name| name == column).unwrap()]
    };
    assert_eq!(cell("channel", "q", "transfers"), transfers.to_string());
    assert_eq!(
        (cell("queue", "q", "peak_occupancy"), cell("source", "src", "offered")),
        ("50", "1")
    );
    assert_eq!(cell("flow", "src", "max_latency"), report.latency().max().unwrap().to_string());
    assert!(report.write_csv(&mut [0; 10][..]).is_err());
}

#[test]
fn short_and_long_latencies_are_counted_exactly_however_many_there_are() {
    xmas_network! {
        network Delays {
            for n in 0..4 {
                let latency = if n == 0 { 1 } else { 253 + n };
                source::<u8>(|_| Some(0)) -> queue(300, latency = latency) -> sink();
            }
        }
    }
    let report = measure(Delays::new(), 0, 70_000);
    let latencies = [1, 254, 255, 256];
    assert_eq!(report.flows().len(), latencies.len());
    for (flow, latency) in report.flows().iter().zip(latencies) {
        let seen = flow.latency();
        assert_eq!((seen.packets(), seen.mean()), (70_000 - latency, Some(latency as f64)));
        assert_eq!([seen.min(), seen.max(), seen.percentile(50.0)], [Some(latency); 3]);
    }
    assert_eq!(report.latency().packets(), 4 * 70_000 - latencies.iter().sum::<u64>());
}

#[test]
fn each_flow_has_the_latencies_that_its_sink_saw() {
    type Seen = Vec<(usize, u64)>;
    xmas_network! {
        network Crossing(load: f64) {
            all = merge(3);
            route = switch(3, |packet: &(usize, usize, u64)| packet.1);
            all -> queue(60) -> route;
            for n in 0..3 {
                src[n] = source(|oracle| {
                    let is_rare = oracle.chance(0.002);
                    let to = if is_rare { 2 } else { usize::from(oracle.chance(0.3)) };
                    oracle.chance(load).then_some((n, to, oracle.cycle()))
                });
                end[n] = sink(state: Seen = Vec::new(), ready = |_, oracle| oracle.chance(0.3),
                    take = |seen, (from, _, made), event| seen.push((from, event.cycle() - made)));
                src[n] -> all.i[n];
                route.o[n] -> end[n];
            }
        }
    }
    for (load, cycles) in [(0.05, 300), (0.05, 60_000), (0.13, 60_000), (1.0, 60_000)] {
        let mut net = Crossing::new(load);
        let mut statistics = Statistics::new(&net);
        net.watch(cycles, &mut statistics);
        let report = statistics.report();
        let mut flows = report.flows().iter();
        for (from, to) in (0..3).flat_map(|from| (0..3).map(move |to| (from, to))) {
            let (source, sink) = (format!("src[{from}]"), format!("end[{to}]"));
            let seen = net.state::<Seen>(&sink).unwrap().iter();
            let mut seen = Vec::from_iter(seen.filter(|it| it.0 == from).map(|it| it.1));
            if seen.is_empty() {
                continue;
            }
            seen.sort();
            let flow = flows.next().unwrap();
            let latency = flow.latency();
            assert_eq!((flow.source(), flow.sink()), (&*source, &*sink));
            assert_eq!(latency.packets(), seen.len() as u64);
            assert_eq!(
                (latency.min(), latency.max()),
                (seen.first().copied(), seen.last().copied())
            );
            assert_near(latency.mean(), seen.iter().sum::<u64>() as f64 / seen.len() as f64, 1e-9);
            for percent in 1..=100 {
                let exact = seen[(percent * seen.len()).div_ceil(100) - 1];
                let tolerance = if exact < 256 { 0.0 } else { exact as f64 / 100.0 };
                let found = latency.percentile(percent as f64).map(|it| it as f64);
                assert_near(found, exact as f64, tolerance);
            }
        }
        assert!(flows.next().is_none() && report.flows().len() >= 6);
    }
}
