//! How each primitive is written.

use xmas_ir::primitive::{Kind, Policy};

pub struct Signature {
    pub word: &'static str,
    pub kind: Kind,
    pub usage: &'static str,
    /// The least and the most arguments without a name.
    pub positional: [usize; 2],
    pub options: &'static [&'static str],
}

const STATEFUL: &[&str] = &["state", "update"];

#[rustfmt::skip]
pub const SIGNATURES: [Signature; 11] = [
    Signature { word: "source", kind: Kind::Source, positional: [1, 1], options: &["state", "patient", "backlog"],
        usage: "`source::<T>(|oracle| …)`" },
    Signature { word: "sink", kind: Kind::Sink { gated: false }, positional: [0, 0], options: &["state", "ready", "take"],
        usage: "`sink()` or `sink(ready = |oracle| …, take = |packet| …)`" },
    Signature { word: "queue", kind: Kind::Queue, positional: [1, 1], options: &["capacity", "initial", "latency", "patient", "bypass"],
        usage: "`queue(depth)`" },
    Signature { word: "function", kind: Kind::Function, positional: [1, 1], options: STATEFUL,
        usage: "`function(|packet| …)`" },
    Signature { word: "fork", kind: Kind::Fork, positional: [0, 1], options: &[],
        usage: "`fork()` or `fork(n)`" },
    Signature { word: "join", kind: Kind::Join { combines: false }, positional: [0, 1], options: &[],
        usage: "`join()` or `join(|a, b| …)`" },
    Signature { word: "switch", kind: Kind::Switch, positional: [1, 2], options: STATEFUL,
        usage: "`switch(|packet| …)` or `switch(n, |packet| …)`" },
    Signature { word: "merge", kind: Kind::Merge { policy: Policy::RoundRobin, locks: false }, positional: [0, 1], options: &["policy", "last", "weights"],
        usage: "`merge()` or `merge(n)`" },
    Signature { word: "filter", kind: Kind::Filter, positional: [1, 1], options: STATEFUL,
        usage: "`filter(|packet| …)`" },
    Signature { word: "adaptive", kind: Kind::Adaptive { policy: Policy::Priority }, positional: [2, 2], options: &["state", "update", "policy"],
        usage: "`adaptive(n, |packet, output| …)`" },
    Signature { word: "machine", kind: Kind::Machine { policy: Policy::RoundRobin }, positional: [3, 3], options: &["state", "policy"],
        usage: "`machine(inputs, outputs, state: S = initial, |state, input, packet| …)`" },
];

pub const POLICIES: [(&str, Policy); 3] = [
    ("round_robin", Policy::RoundRobin),
    ("priority", Policy::Priority),
    ("oracle", Policy::Oracle),
];
