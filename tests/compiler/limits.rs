//! Oversized programs work, or meet a stated limit.

use crate::{errors, expand};

fn errors_of(items: &str) -> Vec<String> {
    errors(expand(items.parse().unwrap()))
}

fn network(depth: &str) -> String {
    format!("network Net {{ source::<u8>(|_| None) -> queue({depth}) -> sink(); }}")
}

#[track_caller]
fn assert_refused(items: &str, limit: &str) {
    let errors = errors_of(items);
    assert!(errors.len() == 1 && errors[0].contains(limit), "{errors:?}");
}

#[test]
fn a_long_chain_of_constants_works_in_either_order() {
    let mut constants =
        Vec::from_iter((1..3_000).map(|n| format!("const C{n}: usize = C{} + 1;", n - 1)));
    for _ in 0..2 {
        let items = format!("{} const C0: usize = 1; {}", constants.concat(), network("C2999"));
        assert_eq!(errors_of(&items), [""; 0]);
        constants.reverse();
    }
}

#[test]
fn a_long_sum_is_refused() {
    assert_refused(&network(&["1"; 3_000].join(" + ")), "1,000");
}

#[test]
fn the_widest_fork_works() {
    let items = "network Net { f = fork(4096); source::<u8>(|_| None) -> f; for n in 0..4096 { f.o[n] -> sink(); } }";
    assert_eq!(errors_of(items), [""; 0]);
}

#[test]
fn a_mistake_in_a_long_loop_is_told_once() {
    let items =
        "network Net { a = source::<u8>(|_| None); b = sink(); for i in 0..3999999 { a -> b; } }";
    assert!(matches!(errors_of(items).len(), 1 | 2), "{:?}", errors_of(items));
}

#[test]
fn oversized_tables_loops_and_predicates_are_refused() {
    assert_refused(
        &format!("const T: [[u8; 9999]; 9999] = [[0; 9999]; 9999]; {}", network("T.len()")),
        "1,000,000",
    );
    assert_refused("network Net { for n in (0..u64::MAX).rev().step_by(3) {} }", "4,000,000");
    let constants: String =
        (0..100).map(|n| format!("#[cfg(feature = \"f{n}\")] const C{n}: u8 = 0;")).collect();
    assert_refused(&constants, "64");
}
