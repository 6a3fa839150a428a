//! Offered load, latency from creation and bottlenecks, where a simple count would mislead.

use xmas_runtime::{Network, Outcome, Statistics, Wires, xmas_network};

use crate::{
    drained, panic_of,
    statistics::{assert_near, measure},
};

#[test]
fn offered_load_is_what_a_source_would_make_if_never_blocked() {
    xmas_network! {
        network Ticks(period: u64, burst: u64) {
            all = merge(4);
            for n in 0..4 {
                timed[n] = source::<u8>(|oracle| (oracle.cycle() % period < burst).then_some(0));
                counted[n] = source::<u8>(state: u64 = 0, |asked, _| {
                    *asked += 1;
                    (*asked % period < burst).then_some(0)
                });
                timed[n] -> all.i[n];
                counted[n] -> queue(1) -> sink(ready = |oracle| oracle.chance(0.2));
            }
            all -> sink();
        }
    }
    for (period, burst) in [(10, 1), (10, 3), (2, 1), (7, 5)] {
        let report = measure(Ticks::new(period, burst), 700, 70_000);
        for source in report.sources() {
            assert_near(source.offered(), burst as f64 / period as f64, 0.001);
        }
    }
}

xmas_network! { network Narrow { input rx: u32; rx -> queue(1) -> sink(); } }

#[test]
fn a_ports_packets_count_from_the_cycle_that_they_are_pushed_for() {
    let mut net = Narrow::new();
    (0..1_000).step_by(100).for_each(|cycle| (0..40).for_each(|n| net.ports.rx.push_at(cycle, n)));
    let report = measure(net, 0, 1_000);
    assert_eq!(report.source("rx").unwrap().offered(), Some(0.4));
    let total = report.total_latency();
    assert_eq!((total.mean(), total.max()), (Some(40.0), Some(79)));
    assert_eq!(
        (report.source_wait().mean(), report.network_latency().mean()),
        (Some(39.0), Some(1.0))
    );
    assert_eq!(report.latency().max(), Some(2));

    // A packet is not older than its push.
    let mut net = Narrow::new();
    net.run(50);
    net.ports.rx.push(0);
    net.ports.rx.push_at(10, 1);
    assert_eq!(measure(net, 0, 10).total_latency().mean(), Some(2.0));
}

xmas_network! {
    /// Serves a packet in exactly `service` cycles.
    network Server(load: f64, service: usize) {
        output done: u64;
        client = source::<u64>(|oracle| oracle.chance(load).then(|| oracle.cycle()), backlog = true);
        client -> queue(1, latency = service - 1) -> done;
    }
}

#[test]
fn an_open_loop_source_is_asked_in_every_cycle_and_keeps_the_order() {
    let mut net = Server::new(1.0, 3);
    net.run(30);
    let mut copy = net.clone();
    net.run(3_000);
    copy.run(3_000);
    assert_eq!(drained(&mut net.ports.done), Vec::from_iter(0..1_010));
    assert_eq!(drained(&mut copy.ports.done), Vec::from_iter(0..1_010));
}

#[test]
fn the_wait_for_a_fixed_service_time_is_that_of_theory() {
    for (load, service) in [(0.35, 2), (0.15, 4), (0.1, 5)] {
        let report = measure(Server::new(load, service), 1_000, 1_500_000);
        let busy = load * service as f64;
        let wait = busy * (service - 1) as f64 / (2.0 * (1.0 - busy));
        assert_near(report.source_wait().mean(), wait, 0.02 * wait);
        assert_eq!(report.network_latency().mean(), Some((service - 1) as f64));
        assert_eq!(report.latency(), report.total_latency());
    }
}

#[test]
fn a_crossbar_meets_its_head_of_line_limit() {
    xmas_network! {
        block Switch<const N: usize> {
            for n in 0..N {
                route[n] = switch(N, |way| *way);
                out[n] = merge(N, policy = oracle);
                source::<usize>(|oracle| Some(oracle.below(N))) -> route[n];
                out[n] -> sink();
                for from in 0..N { route[from].o[n] -> out[n].i[from]; }
            }
        }
        network Switches { two = Switch::<2>(); four = Switch::<4>(); eight = Switch::<8>(); }
    }
    let report = measure(Switches::new(), 100, 50_000);
    // Karol, Hluchyj and Morgan, 1987.
    for (name, ports, limit) in [("two", 2.0, 0.75), ("four", 4.0, 0.6553), ("eight", 8.0, 0.6184)]
    {
        let sources = report.sources().iter().filter(|it| it.path().starts_with(name));
        assert_near(
            Some(sources.map(|it| it.delivered().unwrap()).sum::<f64>() / ports),
            limit,
            0.005,
        );
    }
}

#[test]
fn a_backlog_without_end_stops_the_run_with_a_message() {
    xmas_network! {
        network Flood {
            for n in 0..64 { tap[n] = source::<()>(|_| Some(()), backlog = true); tap[n] -> sink(ready = |_| false); }
        }
    }
    let message = panic_of(|| Flood::new().run(200_000));
    assert!(
        message.starts_with("`Flood` is saturated: in cycle 156251 more than 10,000,000"),
        "{message}"
    );
}

#[test]
fn a_packet_of_several_flits_has_a_latency_from_head_to_tail() {
    xmas_network! {
        network Worms {
            both = merge();
            for n in 0..2 {
                source::<(u8, bool)>(backlog = true, |oracle| {
                    let flit = oracle.cycle() % 20;
                    (flit < 4).then_some((n as u8, flit == 3))
                }) -> both.i[n];
            }
            both -> queue(2) -> function(|flit| -> u8 { flit.0 }) -> sink();
        }
    }
    let mut net = Worms::new();
    let mut statistics = Statistics::with_last_flit(&net, |flit: &(u8, bool)| flit.1);
    net.watch(200, &mut statistics);
    let report = statistics.report();
    let worms = report.head_to_tail();
    assert_eq!((worms.packets(), worms.min(), worms.max()), (20, Some(7), Some(8)));
    assert_eq!(report.latency().packets(), 80);
    assert!(report.to_string().contains("head to tail"));
    assert_eq!(
        panic_of(|| Statistics::with_last_flit(&net, |_: &i64| true)),
        "no channel of `Worms` carries flits of type `i64`"
    );
}

#[test]
fn a_percentile_is_not_rounded_into_the_tail() {
    xmas_network! {
        network Tail {
            input rx[2]: u8;
            rx[0] -> queue(2) -> sink();
            rx[1] -> queue(128, latency = 100) -> sink();
        }
    }
    let mut net = Tail::new();
    net.ports.rx[0].extend(vec![0; 40_959]);
    net.ports.rx[1].extend([0; 41]);
    let report = measure(net, 0, 41_000);
    let percentiles = [0.0, 99.9, 99.901, 100.0].map(|it| report.latency().percentile(it).unwrap());
    assert_eq!(percentiles, [1, 1, 100, 100]);
}

#[test]
fn the_bottleneck_is_where_the_stalls_begin() {
    xmas_network! {
        block Busy { output tx: u8; source(|_| Some(0)) -> queue(2) -> tx; }
        network Funnel(ready: f64) {
            all = merge(4);
            slow = sink(ready = |oracle| oracle.chance(ready));
            for n in 0..4 { Busy() -> all.i[n]; }
            all -> queue(4) -> slow;
        }
        network Credits {
            spend = join();
            back = fork();
            slow = sink(ready = |oracle| oracle.chance(0.3));
            Busy() -> spend.a -> queue(4) -> back.a -> slow;
            back.b -> function(|_| -> () {}) -> queue(5, initial = [(); 4], patient = true) -> spend.b;
        }
        network Neck { neck = queue(1); Busy() -> neck -> sink(ready = |oracle| oracle.chance(0.95)); }
    }
    for (ready, cause) in [(0.2, "slow"), (0.5, "slow"), (0.9, "slow"), (1.0, "all")] {
        assert_eq!(
            measure(Funnel::new(ready), 100, 5_000).bottlenecks()[0].path(),
            cause,
            "{ready}"
        );
    }
    assert_eq!(measure(Credits::new(), 100, 5_000).bottlenecks()[0].path(), "slow");
    assert_eq!(measure(Neck::new(), 100, 5_000).bottlenecks()[0].path(), "neck");
}

#[test]
fn a_run_to_the_end_waits_for_sources_that_have_more_to_make() {
    xmas_network! {
        network Ten(gap: u64) {
            output tx: u64;
            source::<u64>(state: u64 = 0, |made, oracle| {
                (*made < 10 && oracle.cycle() % gap == gap - 1).then(|| { *made += 1; *made })
            }) -> queue(2) -> tx;
        }
        network Endless { source::<u8>(|oracle| oracle.chance(0.01).then_some(0)) -> sink(); }
    }
    for gap in [1, 50] {
        let mut net = Ten::new(gap);
        assert_eq!((net.run_to_end(1_000), net.cycle()), (Outcome::Drained, 10 * gap + 1));
        assert_eq!(drained(&mut net.ports.tx), Vec::from_iter(1..=10));
    }
    assert_eq!(Ten::new(50).run_to_end(20), Outcome::OutOfCycles);
    assert_eq!(Endless::new().run_to_end(1_000), Outcome::OutOfCycles);
}

#[test]
fn measuring_changes_no_result() {
    let mut net = Server::new(0.3, 3);
    let (mut statistics, mut plain) = (Statistics::new(&net), net.clone());
    net.watch(1_000, &mut statistics);
    plain.watch(1_000, &mut |_: &Wires| {});
    assert_eq!(drained(&mut net.ports.done), drained(&mut plain.ports.done));
}
