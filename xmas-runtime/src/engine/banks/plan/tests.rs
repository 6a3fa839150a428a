use xmas_ir::{
    equations::{Rule, Wire},
    sample::{self, SINK},
};

use super::*;
use crate::netlist::{Kind, Policy};

const WORDS: PoolTraits =
    PoolTraits { are_all_alike: false, are_units: false, need_drop: false, are_flits: false };
const UNITS: PoolTraits =
    PoolTraits { are_all_alike: true, are_units: true, need_drop: false, are_flits: false };

fn design(netlist: &Description) -> (Blueprint<'_>, xmas_ir::schedule::Schedule) {
    let packets = packets::classify(netlist, &[WORDS]);
    let circuit = packets::circuit(netlist, &packets);
    let placement = placement::choose(netlist, &packets);
    let schedule = jobs::schedule(&circuit, &placement);
    (Blueprint::new(netlist, packets, circuit, placement, &schedule), schedule)
}

#[test]
fn the_plan_of_red_and_blue_prints() {
    let plan = Plan::new(&sample::red_and_blue(), &[WORDS]).to_string();
    assert_eq!(plan, include_str!("red_and_blue.txt"), "\n{plan}");
}

#[test]
fn packets_of_no_size_are_tokens_unless_their_age_is_kept() {
    let mut netlist = sample::network(&[
        ("src", Kind::Source, &["split"]),
        ("split", Kind::Fork, &["a", "b"]),
        ("a", SINK, &[]),
        ("b", SINK, &[]),
    ]);
    assert_eq!(packets::classify(&netlist, &[UNITS]).are_tokens, [false]);
    netlist.components[0].options.patient = true;
    let packets = packets::classify(&netlist, &[UNITS]);
    assert_eq!(packets.are_tokens, [true]);
    assert!(matches!(packets::circuit(&netlist, &packets).rule(Wire(1).data()), Rule::Head));
}

#[test]
fn a_queue_shares_its_lane_with_the_sink_behind_it() {
    let netlist = sample::red_and_blue();
    let positions = design(&netlist).0.placement.positions;
    let [_, q0, _, q1, q2, red, blue] = positions[..] else { panic!() };
    assert_eq!((q0.bank, q1.bank), (q2.bank, q2.bank));
    assert_eq!((q1.lane, q2.lane), (red.lane, blue.lane));
    assert_ne!(q1.lane, q2.lane);
}

#[test]
fn like_functions_are_one_job() {
    let netlist = sample::network(&[
        ("a", Kind::Source, &["f"]),
        ("f", Kind::Function, &["x"]),
        ("x", SINK, &[]),
        ("b", Kind::Source, &["g"]),
        ("g", Kind::Function, &["y"]),
        ("y", SINK, &[]),
    ]);
    let (design, schedule) = design(&netlist);
    let jobs = schedule.jobs().filter(|job| matches!(design.rule(job[0]), Rule::Compute { .. }));
    assert_eq!(Vec::from_iter(jobs.map(<[_]>::len)), [2]);
}

#[test]
fn only_what_an_adaptive_offers_is_unsteady() {
    let netlist = sample::network(&[
        ("src", Kind::Source, &["before"]),
        ("before", Kind::Function, &["either"]),
        ("either", Kind::Adaptive { policy: Policy::Priority }, &["behind", "y"]),
        ("behind", Kind::Function, &["x"]),
        ("x", SINK, &[]),
        ("y", SINK, &[]),
    ]);
    let (design, _) = design(&netlist);
    let is_steady = |function: u32| design.is_steady(design.output(ComponentId(function)).data());
    assert_eq!([is_steady(1), is_steady(3)], [true, false]);
}

#[test]
fn each_pass_adds_its_own_part() {
    let netlist = sample::red_and_blue();
    let (design, schedule) = design(&netlist);
    let placed = resources::place(&design);
    assert_eq!((placed.resources.queues.len(), placed.resources.sources.len()), (1, 1));
    assert!(placed.path.can_offer(Wire(1)) && !placed.path.can_offer(Wire(2)));

    let evaluated = evaluation::lower(placed, &schedule);
    assert!(evaluated.path.can_offer(Wire(2)));
    assert_eq!(evaluated.path.cell(Wire(2)).index, evaluated.path.cell(Wire(1)).index);

    let updated = update::lower(evaluated);
    assert!(updated.states.is_empty());
    assert_eq!(updated.endings.takers.len(), 1);
    assert!(matches!(updated.resources[0], Op::Queues(_)));
}
