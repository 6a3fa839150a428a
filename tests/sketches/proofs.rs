//! Holds `prove` against a search of all states.
//!
//! `XMAS_NETWORKS=30000` makes the run longer, and `XMAS_SEED=5000` starts it elsewhere.

use rayon::prelude::*;
use xmas_ir::primitive::Kind;
use xmas_runtime::{Network, Search};

use crate::{
    network::{self, Port},
    parts::LAST,
    sketch::{Family, Sketch},
};

/// The search's verdict and the proof's, each of which may be unknown.
fn compare(family: Family, seed: u32) -> [Option<bool>; 2] {
    let mut sketch = Sketch::new(family, seed);
    let mut net = network::build(&sketch);
    for port in &mut net.1 {
        if let Port::In(port) = port {
            (0..sketch.below(4)).for_each(|nth| port.push_at(nth as u64, sketch.below(4) as u8));
        }
    }
    net.run(if seed.is_multiple_of(8) { sketch.below(6) as u64 } else { 0 });
    let assumed = sketch.below(3);
    let colour = sketch.below(2) as u8;
    let search = |states: usize| {
        let is_assumed = |kind| {
            family != Family::Basic
                && (assumed > 0 && kind == Kind::Input || seed % 16 == 1 && kind == Kind::Source)
        };
        let sources = (0..sketch.parts.len()).filter(|&id| is_assumed(sketch.parts[id].kind));
        sources.fold(Search::new().max_states(states), |search, id| match assumed {
            1 => search.offers(&format!("c{id}"), [LAST, colour]),
            _ => search.offers_worms(&format!("c{id}"), [[colour, colour | LAST], [0, LAST]]),
        })
    };

    let truth = net.verify_with(search(1_500));
    let verdict = net.prove_with(search(0));
    let story = || {
        format!(
            "{family:?} {seed}\nsearch: {truth}\nproof: {verdict}\n{:#?}",
            Vec::from_iter(
                sketch.parts.iter().zip(&sketch.targets).enumerate().map(|it| format!("{it:?}"))
            )
        )
    };
    assert!(
        !(verdict.is_live() && truth.is_deadlock() || verdict.is_deadlock() && truth.is_live()),
        "{}",
        story()
    );
    assert!(
        !truth.is_live() || !matches!(net.deadlock_with(search(0)), Ok(Some(_))),
        "{}",
        story()
    );
    if let Some(proof) = verdict.proof().filter(|_| seed % 16 != 1) {
        net.watch(40, &mut |wires: &xmas_runtime::Wires| {
            for (channel, packet) in
                wires.channels().filter_map(|it| Some((it.path(), it.data::<u8>()?.to_string())))
            {
                assert!(
                    proof.packets(&channel).unwrap().any(|it| it == packet),
                    "{packet} on {channel}: {}",
                    story()
                );
            }
        });
    }
    if let Some((deadlock, trace)) = verdict.deadlock().zip(verdict.trace()) {
        net.follow(trace);
        net.run(trace.cycles());
        for _ in 0..20 {
            let wires = net.evaluate();
            let is_stuck = |path| {
                wires.channel(path).is_ok_and(|it| !it.fires()) && wires.occupancy(path) != Ok(0)
            };
            // After the trace, a source with an assumption is itself again.
            assert!(
                seed % 16 == 1 || deadlock.stuck().all(is_stuck),
                "the trace leads elsewhere: {}",
                story()
            );
            net.step();
        }
    }
    [truth, verdict].map(|it| (it.is_live() || it.is_deadlock()).then(|| it.is_live()))
}

/// Returns the share that the proof settles, of the networks that the search does.
fn hold(family: Family) -> f64 {
    let setting =
        |name, default| std::env::var(name).map_or(default, |text| text.parse().expect(name));
    let first = setting("XMAS_SEED", 0);
    let count = setting("XMAS_NETWORKS", 1_200) / 4;
    let mut verdicts = Vec::from_par_iter(
        (first..first + count).into_par_iter().map(|seed| compare(family, seed)),
    );
    verdicts.retain(|[truth, _]| truth.is_some());
    let tally =
        |truth, verdict| verdicts.iter().filter(|it| **it == [Some(truth), verdict]).count();
    let [proved, found] = [true, false].map(|truth| tally(truth, Some(truth)));
    println!(
        "{family:?}: of {} networks, {proved} proved and {found} with a deadlock found; {} live and {} dead ones unknown",
        verdicts.len(),
        tally(true, None),
        tally(false, None)
    );
    assert!(
        10 * proved.min(found) > verdicts.len() && 2 * verdicts.len() > count as usize,
        "the verdicts are one-sided"
    );
    (proved + found) as f64 / verdicts.len() as f64
}

#[test]
fn basic_networks_agree_and_nine_in_ten_are_settled() {
    assert!(hold(Family::Basic) >= 0.9);
}

#[test]
fn networks_with_every_option_agree() {
    assert!(hold(Family::Everything) >= 0.8);
}

#[test]
fn whole_and_broken_worms_agree() {
    assert!(hold(Family::Worms) >= 0.8);
}

#[test]
fn offers_that_come_and_go_agree() {
    assert!(hold(Family::Unsteady) >= 0.8);
}

/// Each of these gets a false proof if one rarely needed condition is left out.
#[test]
fn networks_that_need_a_rare_condition_agree() {
    let rare = [
        (Family::Everything, 1312),
        (Family::Everything, 1688),
        (Family::Worms, 517),
        (Family::Worms, 1076),
    ];
    for (family, seed) in rare {
        assert_eq!(
            compare(family, seed)[0],
            Some(false),
            "{family:?} {seed} no longer has a deadlock"
        );
    }
    // Here a sequel comes first on a channel, and so belongs in the tables behind that.
    assert_eq!(compare(Family::Worms, 1022)[1], Some(true));
}
