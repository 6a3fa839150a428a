use super::{steps::Levels, *};
use crate::{
    primitive::{Kind, Policy},
    sample::{self, SINK},
};

const MERGE: Kind = Kind::Merge { policy: Policy::RoundRobin, locks: false };
const ADAPTIVE: Kind = Kind::Adaptive { policy: Policy::Priority };

#[test]
fn components_that_differ_only_in_an_index_are_one_family_and_share_rows() {
    let network = sample::network(&[
        ("q[0]", Kind::Queue, &["end[0]"]),
        ("q[1]", Kind::Queue, &["end[1]"]),
        ("end[0]", SINK, &[]),
        ("end[1]", SINK, &[]),
        ("left", Kind::Source, &["q[0]"]),
        ("right", Kind::Source, &["q[1]"]),
    ]);
    let families = Families::new(&network, 10).unwrap();
    let [queues, ends, left, _] = &families.all[..] else { panic!("{families:?}") };
    assert!(queues.exits[0].is_aligned && queues.table.base == ends.table.base);
    assert!(!left.exits[0].is_aligned && left.table.base != queues.table.base);
    assert!(Families::new(&network, 3).is_none());
}

#[test]
fn each_output_of_an_adaptive_is_a_level() {
    let network = sample::network(&[
        ("steer[0]", ADAPTIVE, &["claim[0]", "claim[1]", "claim[2]"]),
        ("steer[1]", ADAPTIVE, &["claim[0]", "claim[1]", "claim[2]"]),
        ("claim[0]", MERGE, &["end[0]"]),
        ("claim[1]", MERGE, &["end[1]"]),
        ("claim[2]", MERGE, &["end[2]"]),
        ("end[0]", SINK, &[]),
        ("end[1]", SINK, &[]),
        ("end[2]", SINK, &[]),
        ("left", Kind::Source, &["steer[0]"]),
        ("right", Kind::Source, &["steer[1]"]),
    ]);
    let families = Families::new(&network, 10).unwrap();
    let [Stage { steps, has_levels: true }] = &families.stages[..] else { panic!("{families:?}") };
    assert_eq!(Vec::from_iter(steps.iter().map(|step| step.task)), [Task::Decide, Task::Retry]);
    let mut levels = Levels::new(&network, &families);
    assert!(levels.of(ComponentId(4), Task::Decide).eq([(0, 2)]));
    assert!(levels.of(ComponentId(0), Task::Retry).eq([(0, 0), (1, 1)]));
}

#[test]
fn a_fork_with_one_leg_into_a_merge_needs_no_step_of_its_own() {
    let network = sample::network(&[
        ("split", Kind::Fork, &["copy", "arbiter"]),
        ("arbiter", MERGE, &["end"]),
        ("copy", SINK, &[]),
        ("end", SINK, &[]),
        ("src", Kind::Source, &["split"]),
    ]);
    let families = Families::new(&network, 10).unwrap();
    assert_eq!(families.all[0].form, Form::Fork { lead: Some(1) });
    assert!(matches!(families.stages[..], [Stage { has_levels: false, .. }]));
}
