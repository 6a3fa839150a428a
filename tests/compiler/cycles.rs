//! The macro's cycle check against the reference's.

use proc_macro2::TokenStream;
use quote::quote;
use rayon::prelude::*;

use crate::{
    elaborate, errors,
    harness::{
        generate::{self, Purpose},
        print,
        reference::{Reference, Signal},
    },
    parse::{self, Parsed},
    report::Report,
};

/// Runs the stages up to the check, and emits nothing.
fn errors_of_the_check(source: &str) -> Vec<String> {
    let (items, mut report): (TokenStream, _) = (source.parse().unwrap(), Report::default());
    let parsed = parse::invocation(quote!({ xmas_runtime } {} #items), &mut report);
    let Parsed::Program(program) = parsed else { panic!("it imports a block:\n{source}") };
    for (id, _) in program.own_blocks().filter(|(_, block)| block.is_network) {
        if let Some(netlist) = elaborate::netlist(&program, id, &mut report) {
            crate::check::cycles(&netlist, &mut report);
        }
    }
    errors(report.into_errors().collect())
}

/// Returns whether the network of `seed` has a cycle.
fn check(seed: u64) -> bool {
    let design = generate::design(seed, Purpose::CycleCheck);
    let source = print::items(&design);
    let reference = Reference::new(design.flatten());
    let (has_cycle, reads) = reference.dependencies();
    let errors = errors_of_the_check(&source);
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
    let networks = u64::from(crate::share::share("XMAS_NETWORKS", 100, 10_000));
    let cyclic = (0..networks).into_par_iter().filter(|&seed| check(seed)).count() as u64;
    println!("{cyclic} of {networks} networks have a cycle");
    assert!(
        (networks / 4..networks * 3 / 4).contains(&cyclic),
        "the verdicts are one-sided: {cyclic} cycles"
    );
}
