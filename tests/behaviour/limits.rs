//! Limits that hold, and faults that are not silent.

use std::{
    hash::{Hash, Hasher},
    time::Duration,
};

use xmas_runtime::{Diagram, Limit, Network, Search, Waveform, xmas_network};

use crate::panic_of;

#[test]
fn every_phase_of_a_search_keeps_the_time_and_reports() {
    xmas_network! {
        network Slow {
            m = merge(policy = priority);
            for n in 0..2 { source::<u8>(|_| Some(0)) -> m.i[n]; }
            m -> sink();
            source::<u8>(|_| Some(0)) -> queue(1 << 20, initial = vec![0; 50_000])
                -> sink(state: u32 = 0, take = |count, _| *count = (*count + 1) % 10_000);
        }
    }
    // The phases stop at the first look at the clock, so the states tell how much was done.
    let mut reports = 0;
    let verdict = Slow::new()
        .verify_with(Search::new().max_time(Duration::ZERO).on_progress(|_| reports += 1));
    assert_eq!((verdict.limit(), verdict.states()), (Some(&Limit::Time), 2));
    assert!(reports > 0);
}

xmas_network! {
    pub block Noise {
        for n in 0..2 { source::<u8>(|oracle| Some(oracle.below(3))) -> queue(30) -> sink(ready = |oracle| oracle.chance(0.5)); }
    }
}

#[test]
fn a_search_stops_when_it_has_a_shortest_trace() {
    xmas_network! {
        use self::Noise;
        block Ring {
            enter = merge();
            source::<u8>(|_| Some(7)) -> enter.a -> queue(1) -> queue(1) -> enter.b;
        }
        network Alone { ring = Ring(); }
        network Beside { ring = Ring(); noise = Noise(); }
    }
    let (alone, beside) = (Alone::new().verify(), Beside::new().verify());
    assert!(beside.limit().is_none() && beside.states() < 100_000, "{}", beside.states());
    assert_eq!(beside.trace().unwrap().cycles(), alone.trace().unwrap().cycles());
    assert_eq!(beside.deadlock().unwrap().chain(), alone.deadlock().unwrap().chain());
}

#[test]
fn an_unknown_verdict_says_what_makes_the_states_many() {
    xmas_network! {
        network Counts {
            count = sink(state: u64 = 0, take = |count, _| *count += 1);
            source::<u8>(|oracle| oracle.chance(0.5).then_some(0)) -> queue(2) -> count;
        }
    }
    let verdict = Counts::new().verify_with(Search::new().max_states(1_000));
    assert_eq!(verdict.most_varied().next(), Some("count"));
    assert!(
        verdict.to_string().contains("the states differ most in `count` (at least"),
        "{verdict}"
    );
}

/// Its `Eq` ignores the tag.
#[derive(Clone, Debug)]
struct Tagged(u32);

impl PartialEq for Tagged {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Tagged {}

impl Hash for Tagged {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[test]
fn an_eq_that_hides_what_a_switch_reads_gives_no_false_proof() {
    xmas_network! {
        network Hidden(jams_on: u32) {
            sort = switch(|packet| packet.0 == jams_on);
            source::<Tagged>(|oracle| Some(Tagged(oracle.below(2)))) -> queue(1) -> sort.a -> sink(ready = |_| false);
            sort.b -> sink();
        }
        network Numbered {
            source::<Tagged>(state: Tagged = Tagged(0), |last, _| { last.0 += 1; Some(last.clone()) })
                -> queue(1) -> sink();
        }
    }
    assert!(Hidden::new(1).verify().is_deadlock());
    assert_eq!(Hidden::new(2).verify().to_string(), "live in all 3 states");
    Numbered::new().assert_live();
}

#[test]
fn a_network_refuses_to_go_on_after_a_panic_in_a_cycle() {
    xmas_network! {
        network Fragile {
            source::<u8>(|_| Some(0)) -> sink(state: u8 = 0, take = |count, _| { *count += 1; assert!(*count != 3) });
        }
    }
    let mut net = Fragile::new();
    net.run(1);
    let mut earlier = net.clone();
    panic_of(|| net.run(10));
    for message in [
        panic_of(|| net.step()),
        panic_of(|| net.clone().run(1)),
        panic_of(|| net.deadlock()),
        panic_of(|| net.verify()),
    ] {
        assert!(
            message.starts_with("`Fragile` cannot go on: a panic left its cycle 2 half done"),
            "{message}"
        );
    }
    earlier.step();
    assert_eq!((earlier.cycle(), net.cycle()), (2, 2));
}

#[test]
fn deep_queues_take_their_room_as_they_fill() {
    xmas_network! {
        network Vast {
            for n in 0..32 { q[n] = queue(1 << 24); source::<[u64; 8]>(|_| Some([0; 8])) -> q[n] -> sink(ready = |_| false); }
        }
    }
    let mut net = Vast::new();
    net.run(10_000);
    assert_eq!(net.occupancy("q[31]"), Ok(10_000));
}

#[test]
fn a_long_packet_is_shortened_in_reports_and_diagrams() {
    xmas_network! { network Long { ring = queue::<String>(1, initial = ["é".repeat(20_000)]); ring -> ring; } }
    let net = Long::new();
    let deadlock = net.deadlock().unwrap();
    assert_eq!(deadlock.chain()[0].head().unwrap().chars().count(), 20_002);
    assert!(deadlock.to_string().len() < 500);
    assert!(Diagram::new(&net).deadlock(&deadlock).to_string().len() < 1_500);
}

#[test]
fn a_waveform_without_a_cycle_is_a_valid_file() {
    xmas_network! { network Broken { source::<u8>(|_| panic!("at once")) -> sink(); } }
    for cycles in [0, 1] {
        let mut vcd = Vec::new();
        let run = std::panic::AssertUnwindSafe(|| {
            Broken::new().watch(cycles, &mut Waveform::new(&mut vcd))
        });
        assert_eq!(std::panic::catch_unwind(run).is_err(), cycles > 0);
        let read = wellen::simple::read_from_reader(std::io::Cursor::new(vcd)).unwrap();
        assert_eq!(read.time_table(), [0]);
    }
}
