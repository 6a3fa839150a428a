//! Each rule of the prover has a network that is unknown without it, and each side condition has one
//! that would be wrongly proved. `witnesses.txt` has them, so that no change to the generator loses one.

use rayon::prelude::*;
use xmas_ir::{
    description::Options,
    primitive::{Kind, Policy},
};
use xmas_runtime::{
    __private::{rule_names, without_rule},
    Limit, Network, Search, Verdict,
};

use crate::{
    network::{self, Net},
    parts::{Part, Style},
    proofs::{MOST_STATES, seeds},
    sketch::{End, Family, Sketch},
};

/// Their networks have closures of their own, and are in `tests/behaviour/{bursts,conditions}.rs`.
const WRITTEN_IN_THE_LANGUAGE: [&str; 11] = [
    "KeptPacket",
    "MachineWorms",
    "WormsEnd",
    "OfferIsSteady",
    "ReadyIsFirm",
    "SourceEndsWorms",
    "SwitchInputIsSteady",
    "OutputsAreCertain",
    "LegsAreReadyTogether",
    "OtherLegsAreFirm",
    "WormIsAlone",
];

/// The arguments for their rules need these, but no known network does. No search ends on a backlog
/// that grows for ever. And the solver may take an offer that comes and goes before a merge for one that stays.
const WITHOUT_A_WITNESS: [&str; 2] = ["NoBacklog", "MergeInputsAreSteady"];

fn flags(options: &mut Options) -> [(&'static str, &mut bool); 7] {
    [
        ("patient", &mut options.patient),
        ("backlog", &mut options.backlog),
        ("weighted", &mut options.weighted),
        ("asks_way", &mut options.asks_way),
        ("delayed", &mut options.delayed),
        ("bypass", &mut options.bypass),
        ("trivial", &mut options.trivial),
    ]
}

fn kinds() -> Vec<Kind> {
    let mut kinds = vec![Kind::Source, Kind::Input, Kind::Output, Kind::Queue, Kind::Function];
    kinds.extend([Kind::Fork, Kind::Switch, Kind::Filter]);
    for flag in [false, true] {
        kinds.extend([Kind::Sink { gated: flag }, Kind::Join { combines: flag }]);
        for policy in [Policy::RoundRobin, Policy::Priority, Policy::Oracle] {
            kinds.push(Kind::Merge { policy, locks: flag });
            kinds.extend([Kind::Machine { policy }, Kind::Adaptive { policy }]);
        }
    }
    kinds
}

fn write(name: &str, sketch: &Sketch) -> String {
    let mut text = format!("{name}\n");
    for (id, (part, targets)) in sketch.parts.iter().zip(&sketch.targets).enumerate() {
        let Part { kind, mut options, style, salt, states, ports, sizes, .. } = part.clone();
        let set = flags(&mut options).into_iter().filter(|(_, is_set)| **is_set);
        let set = String::from_iter(set.map(|(flag, _)| format!(" {flag}")));
        let [depth, capacity, latency, initial] = sizes;
        let numbers =
            format!("{salt} {states} {} {depth} {capacity} {latency} {initial}", ports[0]);
        let targets =
            String::from_iter(targets.iter().map(|(part, port)| format!(" {part}.{port}")));
        text += &format!("{id}; {kind:?}; {style:?}{set}; {numbers};{targets}\n");
    }
    text
}

fn read_part(line: &str) -> (Part, Vec<End>) {
    let cells = Vec::from_iter(line.split(';').map(str::trim));
    let number = |word: &str| word.parse::<usize>().unwrap();
    let numbers = Vec::from_iter(cells[3].split(' ').map(number));
    let ends = cells[4].split_whitespace().map(|end| end.split_once('.').unwrap());
    let targets = Vec::from_iter(ends.map(|(part, port)| (number(part), number(port))));
    let has = |word: &str| cells[2].split(' ').any(|own| own == word);
    let mut options = Options::default();
    flags(&mut options).into_iter().for_each(|(flag, is_set)| *is_set = has(flag));
    let part = Part {
        kind: kinds().into_iter().find(|kind| format!("{kind:?}") == cells[1]).unwrap(),
        options,
        style: Style::ALL.into_iter().find(|style| has(&format!("{style:?}"))).unwrap(),
        salt: numbers[0] as u32,
        states: numbers[1] as u32,
        ports: [numbers[2], targets.len()],
        sizes: numbers[3..].try_into().unwrap(),
        forbidden: 0,
        met: Default::default(),
    };
    (part, targets)
}

fn written(name: &str) -> Option<Net> {
    let text = include_str!("witnesses.txt").replace('\r', "");
    let paragraph = text.split("\n\n").find(|paragraph| paragraph.lines().next() == Some(name))?;
    let (parts, targets): (Vec<_>, Vec<_>) = paragraph.lines().skip(1).map(read_part).unzip();
    Some(network::build(&parts, &targets))
}

fn prove(net: &Net, without: &str) -> Verdict {
    net.prove_with(without_rule(Search::new().max_states(0), without))
}

/// The names among `wanted` that `net` shows to be needed.
fn shown_by<'a>(net: &Net, wanted: &[&'a String], are_rules: bool) -> Vec<&'a String> {
    let truth = net.verify_with(Search::new().max_states(MOST_STATES));
    let is_fit = if are_rules { truth.is_live() } else { truth.is_deadlock() };
    if !is_fit || prove(net, "").is_live() != are_rules {
        return Vec::new();
    }
    // The random runs after a false proof may notice, but nothing says that they will.
    let equations_hold = |verdict: Verdict| {
        verdict.is_live() || matches!(verdict.limit(), Some(Limit::SelfCheck(_)))
    };
    wanted.iter().copied().filter(|name| equations_hold(prove(net, name)) != are_rules).collect()
}

/// Small generated networks for those of the `wanted` names that have one.
fn suggestions(mut wanted: Vec<&String>, are_rules: bool) -> String {
    let cases = Family::ALL
        .into_iter()
        .flat_map(|family| seeds(2_000, 2_000).map(move |seed| (family, seed)));
    let mut sketches = Vec::from_iter(cases.map(|(family, seed)| Sketch::new(family, seed)));
    sketches.sort_by_key(|sketch| sketch.parts.len());
    let mut text = String::new();
    for batch in sketches.chunks(8) {
        let build = |sketch: &Sketch| network::build(&sketch.parts, &sketch.targets);
        let shown =
            Vec::from_par_iter(batch.par_iter().map(|it| shown_by(&build(it), &wanted, are_rules)));
        for (sketch, names) in batch.iter().zip(shown) {
            for name in wanted.extract_if(.., |name| names.contains(name)) {
                text += &format!("\n{}", write(name, sketch));
            }
        }
        if wanted.is_empty() {
            break;
        }
    }
    text
}

fn hold(names: &[String], are_rules: bool) {
    let is_shown = |name: &String| {
        WRITTEN_IN_THE_LANGUAGE.iter().chain(&WITHOUT_A_WITNESS).any(|other| other == name)
            || written(name).is_some_and(|net| !shown_by(&net, &[name], are_rules).is_empty())
    };
    let lacking = Vec::from_iter(names.iter().filter(|name| !is_shown(name)));
    assert!(
        lacking.is_empty(),
        "nothing shows {lacking:?}; try:\n{}",
        suggestions(lacking.clone(), are_rules)
    );
}

#[test]
fn each_rule_has_a_network_that_is_unknown_without_it() {
    hold(&rule_names()[0], true);
}

#[test]
fn each_side_condition_has_a_network_that_is_wrongly_proved_without_it() {
    hold(&rule_names()[1], false);
}
