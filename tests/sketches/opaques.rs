//! Holds the analyses of networks with an `Opaque` against a search of the same ones with their cargo in sight.

use rayon::prelude::*;
use xmas_runtime::{Limit, Network, Opaque, Search, Verdict};

use crate::{
    network::build,
    proofs::{MOST_STATES, seeds},
    sketch::{Family, Sketch},
};

fn liveness(verdict: &Verdict) -> Option<bool> {
    (verdict.is_live() || verdict.is_deadlock()).then(|| verdict.is_live())
}

/// The proof's verdict, if the network is small enough to know the truth.
fn compare(seed: u32) -> Option<Verdict> {
    let family = [Family::Everything, Family::Bursting][seed as usize % 2];
    let Sketch { parts, targets, .. } = &Sketch::new(family, seed);
    let search = |states| Search::new().max_states(states);
    let truth = liveness(&build::<(u8, bool)>(parts, targets).verify_with(search(MOST_STATES)))?;
    let net = build::<(u8, Opaque<bool>)>(parts, targets);
    let searched = net.verify_with(search(MOST_STATES));
    let proved = net.prove_with(search(0));
    for verdict in [&searched, &proved] {
        assert_ne!(liveness(verdict), Some(!truth), "{family:?} {seed}: {verdict}");
        assert!(!matches!(verdict.limit(), Some(Limit::SelfCheck(_))), "{seed}: {verdict}");
    }
    Some(proved)
}

#[test]
fn a_look_inside_an_opaque_makes_no_verdict_wrong() {
    let verdicts = Vec::from_par_iter(seeds(400, 1_500).into_par_iter().filter_map(compare));
    let count = |is_it: fn(&Verdict) -> bool| verdicts.iter().filter(|it| is_it(it)).count();
    let proved = count(Verdict::is_live);
    let found = count(Verdict::is_deadlock);
    let seen = count(|verdict| matches!(verdict.limit(), Some(Limit::LooksInside(_))));
    println!(
        "Opaques: of {} networks, {proved} proved and {found} with a deadlock found; {seen} look inside",
        verdicts.len()
    );
    assert!(proved.min(found).min(seen) > 0, "the verdicts are one-sided");
}
