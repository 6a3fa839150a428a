//! The macro's cycle check against the reference's.

use rayon::prelude::*;

use crate::{
    errors, expand,
    harness::{
        generate::{self, Purpose},
        print,
        reference::{Reference, Signal},
    },
};

const NETWORKS: u64 = 10_000;

/// Returns whether the network of `seed` has a cycle.
fn check(seed: u64) -> bool {
    let design = generate::design(seed, Purpose::CycleCheck);
    let (source, reference) = (print::items(&design), Reference::new(design.flatten()));
    let (has_cycle, reads) = reference.dependencies();
    let errors = errors(expand(source.parse().unwrap()));
    assert_eq!(!errors.is_empty(), has_cycle, "{errors:?} for\n{source}");

    let signal = |name: &str| {
        let (path, signal) = name.rsplit_once('.').unwrap();
        let channel = reference.flat.channels.iter().position(|channel| channel.path == path);
        let channel = channel.unwrap_or_else(|| panic!("there is no `{name}` in\n{source}"));
        if signal == "irdy" { Signal::Irdy(channel) } else { Signal::Trdy(channel) }
    };
    for error in errors {
        assert!(error.starts_with("combinatorial cycle"), "{error} for\n{source}");
        let cycle: Vec<_> = error.lines().nth(1).unwrap().split(" <- ").map(signal).collect();
        let is_real = cycle.len() > 1
            && cycle.first() == cycle.last()
            && cycle.windows(2).all(|it| reads.contains(&(it[0], it[1])));
        assert!(is_real, "{error}\nis no cycle of\n{source}");
    }
    has_cycle
}

#[test]
fn verdicts_equal_the_references_and_each_cycle_is_real() {
    let cyclic = (0..NETWORKS).into_par_iter().filter(|&seed| check(seed)).count() as u64;
    println!("{cyclic} of {NETWORKS} networks have a cycle");
    assert!(
        (NETWORKS / 4..NETWORKS * 3 / 4).contains(&cyclic),
        "the verdicts are one-sided: {cyclic} cycles"
    );
}
