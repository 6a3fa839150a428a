//! A design as source for the macro.

use std::fmt::Write;

use super::design::{Block, Design, End, Kind, Policy};

fn word(policy: Policy) -> &'static str {
    match policy {
        Policy::RoundRobin => "round_robin",
        Policy::Priority => "priority",
        Policy::Oracle => "oracle",
    }
}

/// A part's right-hand side. `salt` is an expression.
pub fn call(design: &Design, kind: Kind, salt: &str, has_state: bool) -> String {
    let domain = design.domain;
    let (state, s, value) =
        if has_state { ("state: u32 = 1, ", "s, ", "*s") } else { ("", "", "0") };
    let (event, way) =
        if kind.has_event() { (", event", " + event.way() as u32") } else { ("", "") };
    let update = if has_state {
        format!(", update = |s, p{event}| *s = mix(p.value(), *s, {salt} + 1{way}, {domain})")
    } else {
        String::new()
    };
    let mixed = |range: u32| format!("mix(p.value(), {value}, {salt}, {range})");
    match kind {
        Kind::Source { rate: 0.0, patient, .. } if !has_state => {
            format!("source::<P>(|_| None, patient = {patient})")
        }
        Kind::Token if salt.len().is_multiple_of(2) => "function(|_| -> () {})".into(),
        Kind::Token => "function(|p| -> () { p.value(); })".into(),
        Kind::Tokens(depth) => format!("queue({depth}, initial = [(); {depth}], patient = true)"),
        Kind::Source { rate, patient, backlog } => {
            let packet = format!("oracle.below({domain})");
            let packet = if has_state {
                format!("{{ *s = (*s + 1 + {packet}) % {domain}; *s }}")
            } else {
                packet
            };
            format!(
                "source::<P>({state}|{s}oracle| oracle.chance({rate:?}).then(|| P::of({packet})), patient = {patient}, backlog = {backlog})"
            )
        }
        Kind::Sink { rate } => {
            let ready = rate.map(|rate| {
                format!(
                    "ready = |{}oracle| oracle.chance({rate:?}), ",
                    if has_state { "_, " } else { "" }
                )
            });
            let now = if kind.has_event() { " + event.cycle() as u32" } else { "" };
            let take = has_state.then(|| {
                format!("take = |s, p{event}| *s = mix(p.value(), *s, {salt}{now}, 60_000)")
            });
            format!("sink({state}{}{})", ready.unwrap_or_default(), take.unwrap_or_default())
        }
        Kind::Queue { depth, grows, initial, latency, capacity, patient, bypass } => {
            let options = [
                grows.then(|| " + GROWTH".into()),
                (latency > 1).then(|| format!(", latency = {latency}")),
                (initial > 0).then(|| {
                    format!(
                        ", initial = (0..{initial}).map(|n| P::of(mix(n, 0, {salt}, {domain})))"
                    )
                }),
                capacity.map(|capacity| format!(", capacity = {capacity}")),
                patient.then(|| ", patient = true".into()),
                bypass.then(|| ", bypass = true".into()),
            ];
            format!("queue::<P>({depth}{})", options.into_iter().flatten().collect::<String>())
        }
        Kind::Function => format!("function({state}|{s}p| P::of({}){update})", mixed(domain)),
        Kind::Fork(ways) => format!("fork({ways})"),
        Kind::Join { combines: false } => "join()".into(),
        Kind::Join { combines: true } => {
            format!("join(|a, b| P::of(mix(a.value(), b.value(), {salt}, {domain})))")
        }
        Kind::Switch(2) => format!("switch({state}|{s}p| {} == 0{update})", mixed(2)),
        Kind::Switch(ways) => {
            format!("switch({state}{ways}, |{s}p| {} as usize{update})", mixed(ways as u32))
        }
        Kind::Filter => format!("filter({state}|{s}p| {} != 0{update})", mixed(3)),
        Kind::Machine { ports: [inputs, outputs], policy } => format!(
            "machine({inputs}, {outputs}, {state}|s, input, p| -> xmas_runtime::Step<u32, P> {{ \
 step(machine(*s, input, p.value(), [{salt}, {outputs}, {domain}])) }}, policy = {})",
            word(policy)
        ),
        Kind::Adaptive(ways, policy) => {
            let policy = word(policy);
            format!(
                "adaptive({state}{ways}, |{s}p, way| (1 + {}) >> way & 1 == 1{update}, policy = {policy})",
                mixed((1 << ways) - 1)
            )
        }
        Kind::Merge { ways, policy, locks, weighted } => {
            let policy = match policy {
                _ if weighted => format!(", weights = (0..{ways}).map(|way| weight(way, {salt}))"),
                Policy::RoundRobin => String::new(),
                _ => format!(", policy = {}", word(policy)),
            };
            let last =
                if locks { format!(", last = |p| {} == 0", mixed(2)) } else { String::new() };
            format!("merge({ways}{policy}{last})")
        }
        Kind::Instance { block, growth } => format!("B{block}::<{growth}>({salt})"),
        Kind::Input | Kind::Output => unreachable!("ports are not parts"),
    }
}

fn end(design: &Design, block: &Block, (part, port): End, side: usize) -> String {
    let Some(part) = part.map(|part| &block.parts[part]) else {
        return format!("{}[{port}]", ["tx", "rx"][side]);
    };
    match (part.kind, design.ports(part.kind)[side]) {
        (Kind::Instance { .. }, _) => format!("{}.{}[{port}]", part.name, ["rx", "tx"][side]),
        (_, 1) => part.name.clone(),
        (kind, 2) if !matches!(kind, Kind::Machine { .. }) => {
            format!("{}.{}", part.name, ["a", "b"][port])
        }
        _ => format!("{}.{}[{port}]", part.name, ["i", "o"][side]),
    }
}

fn body(design: &Design, block: &Block) -> String {
    let [inputs, outputs] = block.ports;
    let mut text = format!("        input rx[{inputs}]: P;\n        output tx[{outputs}]: P;\n");
    if let Some(row) = &block.text {
        return text + row;
    }
    for part in &block.parts {
        let call = call(design, part.kind, &format!("k + {}", part.salt), part.has_state);
        writeln!(text, "        {} = {call};", part.name).unwrap();
    }
    for &(from, to) in &block.links {
        writeln!(text, "        {} -> {};", end(design, block, from, 1), end(design, block, to, 0))
            .unwrap();
    }
    text
}

/// Larger networks only run on the banks.
const MOST_FOR_BOTH_ENGINES: usize = 350;

fn block(design: &Design, index: usize) -> String {
    let block = &design.blocks[index];
    if index + 1 == design.blocks.len() {
        let is_small_enough = design.flatten().components.len() <= MOST_FOR_BOTH_ENGINES;
        let both = if is_small_enough { "#[__xmas_both_engines]" } else { "" };
        return format!(
            "    const GROWTH: usize = 0;\n    {both} pub network Net(k: u32) {{\n{}    }}\n",
            body(design, block)
        );
    }
    format!("    block B{index}<const GROWTH: usize>(k: u32) {{\n{}    }}\n", body(design, block))
}

/// The items of one invocation. Make the network with `Net::new(0)`.
pub fn items(design: &Design) -> String {
    (0..design.blocks.len()).map(|index| block(design, index)).collect()
}

/// Rust that declares the network. A public first block is imported from an invocation of its own.
pub fn source(design: &Design) -> String {
    format!("pub type P = {};\n{}", design.packet, invocations(design))
}

fn invocations(design: &Design) -> String {
    if design.blocks.len() == 1 || !design.blocks[0].is_public {
        return format!("xmas_network! {{\n{}}}\n", items(design));
    }
    let others: String = (1..design.blocks.len()).map(|index| block(design, index)).collect();
    format!(
        "xmas_network! {{\n    pub {}}}\nxmas_network! {{\n    use self::B0;\n{others}}}\n",
        block(design, 0).trim_start()
    )
}
