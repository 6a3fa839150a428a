//! The kinds of component, and what the user's code in them is for.

/// How a merge, machine or `adaptive` picks its winner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Policy {
    RoundRobin,
    Priority,
    Oracle,
}

/// A primitive. Whatever has to know each kind matches on it without a `_`, so that the compiler
/// lists what a new one needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Source,
    /// A port of the network.
    Input,
    Queue,
    /// With a `ready` closure it is `gated`.
    Sink {
        gated: bool,
    },
    /// A port of the network.
    Output,
    /// The sink inside a filter.
    Bin,
    Function,
    Fork,
    /// Unless a closure `combines` its inputs, it passes the first on.
    Join {
        combines: bool,
    },
    Switch,
    /// A switch whose second output leads to its own [`Kind::Bin`].
    Filter,
    /// By `Priority` it takes the first output that is ready.
    Adaptive {
        policy: Policy,
    },
    Machine {
        policy: Policy,
    },
    /// With `last` it `locks`.
    Merge {
        policy: Policy,
        locks: bool,
    },
}

/// What a kind does with packets from one cycle to the next.
#[derive(Clone, Copy, PartialEq)]
enum Class {
    Source,
    Queue,
    Sink,
    Combinatorial,
}

impl Kind {
    #[inline]
    fn class(self) -> Class {
        match self {
            Self::Source | Self::Input => Class::Source,
            Self::Queue => Class::Queue,
            Self::Sink { .. } | Self::Output | Self::Bin => Class::Sink,
            Self::Function
            | Self::Fork
            | Self::Join { .. }
            | Self::Switch
            | Self::Filter
            | Self::Adaptive { .. }
            | Self::Machine { .. }
            | Self::Merge { .. } => Class::Combinatorial,
        }
    }

    #[inline]
    pub fn is_source(self) -> bool {
        self.class() == Class::Source
    }

    #[inline]
    pub fn is_sink(self) -> bool {
        self.class() == Class::Sink
    }

    /// Whether packets wait here from one cycle to the next.
    #[inline]
    pub fn holds_packets(self) -> bool {
        matches!(self.class(), Class::Source | Class::Queue)
    }

    #[inline]
    pub fn is_resource(self) -> bool {
        self.class() != Class::Combinatorial
    }

    /// How it picks a winner, if it has an arbiter.
    #[inline]
    pub fn policy(self) -> Option<Policy> {
        match self {
            Self::Merge { policy, .. } | Self::Machine { policy } => Some(policy),
            Self::Adaptive { policy } => self.balances().then_some(policy),
            Self::Source
            | Self::Input
            | Self::Queue
            | Self::Sink { .. }
            | Self::Output
            | Self::Bin
            | Self::Function
            | Self::Fork
            | Self::Join { .. }
            | Self::Switch
            | Self::Filter => None,
        }
    }

    /// Whether its `trdy` is only ever high for a packet that it is offered.
    pub fn is_ready_only_for_offers(self) -> bool {
        match self {
            Self::Switch
            | Self::Filter
            | Self::Adaptive { .. }
            | Self::Machine { .. }
            | Self::Merge { .. } => true,
            Self::Source
            | Self::Input
            | Self::Queue
            | Self::Sink { .. }
            | Self::Output
            | Self::Bin
            | Self::Function
            | Self::Fork
            | Self::Join { .. } => false,
        }
    }

    /// The word for it in the language.
    pub fn word(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Input => "input",
            Self::Queue => "queue",
            Self::Sink { .. } | Self::Bin => "sink",
            Self::Output => "output",
            Self::Function => "function",
            Self::Fork => "fork",
            Self::Join { .. } => "join",
            Self::Switch => "switch",
            Self::Filter => "filter",
            Self::Adaptive { .. } => "adaptive",
            Self::Machine { .. } => "machine",
            Self::Merge { .. } => "merge",
        }
    }

    /// How many inputs and outputs the user connects. A machine has a number for each.
    pub fn ports(self, ways: u32) -> [u32; 2] {
        match self {
            Self::Source | Self::Input => [0, 1],
            Self::Sink { .. } | Self::Output | Self::Bin => [1, 0],
            Self::Queue | Self::Function | Self::Filter => [1, 1],
            Self::Fork | Self::Switch | Self::Adaptive { .. } => [1, ways],
            Self::Machine { .. } => [ways, 0],
            Self::Join { .. } => [2, 1],
            Self::Merge { .. } => [ways, 1],
        }
    }

    /// The name of output `port` of `ways` in a channel's path, unless the path needs none.
    pub fn output_name(self, ways: u32, port: u32) -> Option<String> {
        match (self, ways, port) {
            (_, 1, _) | (Self::Filter, _, 0) => None,
            (Self::Filter, ..) => Some("drop".into()),
            _ => Some(self.port_name("o", ways, port)),
        }
    }

    /// The name of its port `index`, of the `ways` on the side called `letter`.
    pub fn port_name(self, letter: &str, ways: u32, index: u32) -> String {
        match (ways, index) {
            (1, _) => letter.into(),
            (2, _) if !self.is_machine() => ["a", "b"][index as usize].into(),
            _ => format!("{letter}[{index}]"),
        }
    }

    pub fn is_machine(self) -> bool {
        matches!(self, Self::Machine { .. })
    }

    /// Whether it is an `adaptive` that offers only on the one ready output that it has picked.
    pub fn balances(self) -> bool {
        matches!(self, Self::Adaptive { policy } if policy != Policy::Priority)
    }
}

/// What a piece of the user's Rust is for. [`Role::is_closure`] tells when it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Make,
    Ready,
    Take,
    /// Of a function or a join.
    Compute,
    /// Of a two-way switch or a filter.
    Test,
    Choose,
    Permit,
    Update,
    Last,
    /// Of a machine.
    Step,
    /// The clone that a fork makes.
    Copy,
    Argument,
    State,
    Depth,
    Capacity,
    Initial,
    Latency,
    Weights,
    /// The argument for an `impl Fn` parameter. It is part of the closures that use that.
    Callback,
}

impl Role {
    /// Whether it runs in cycles, rather than once in `new`.
    pub fn is_closure(self) -> bool {
        (self as u8) < Self::Argument as u8
    }
}
