//! The kinds of component, and what the user's code in them is for.

/// How a merge picks its winner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Policy {
    RoundRobin,
    Priority,
    Oracle,
}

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
    Adaptive,
    /// With `last` it `locks`.
    Merge {
        policy: Policy,
        locks: bool,
    },
}

impl Kind {
    pub fn is_source(self) -> bool {
        matches!(self, Self::Source | Self::Input)
    }

    pub fn is_sink(self) -> bool {
        matches!(self, Self::Sink { .. } | Self::Output | Self::Bin)
    }

    /// Whether packets wait here from one cycle to the next.
    pub fn holds_packets(self) -> bool {
        self.is_source() || self == Self::Queue
    }

    pub fn is_resource(self) -> bool {
        self.holds_packets() || self.is_sink()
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
            Self::Adaptive => "adaptive",
            Self::Merge { .. } => "merge",
        }
    }

    /// How many inputs and outputs the user connects.
    pub fn ports(self, ways: u32) -> [u32; 2] {
        match self {
            Self::Source | Self::Input => [0, 1],
            Self::Sink { .. } | Self::Output | Self::Bin => [1, 0],
            Self::Queue | Self::Function | Self::Filter => [1, 1],
            Self::Fork | Self::Switch | Self::Adaptive => [1, ways],
            Self::Join { .. } => [2, 1],
            Self::Merge { .. } => [ways, 1],
        }
    }

    /// The name of output `port` of `ways` in a channel's path, unless the path needs none.
    pub fn output_name(self, ways: u32, port: u32) -> Option<String> {
        match (self, ways, port) {
            (_, 1, _) | (Self::Filter, _, 0) => None,
            (Self::Filter, ..) => Some("drop".into()),
            _ => Some(port_name("o", ways, port)),
        }
    }
}

/// The name of a primitive's port `index`, of the `ways` on the side called `letter`.
pub fn port_name(letter: &str, ways: u32, index: u32) -> String {
    match (ways, index) {
        (1, _) => letter.into(),
        (2, 0) => "a".into(),
        (2, _) => "b".into(),
        _ => format!("{letter}[{index}]"),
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
    /// The clone that a fork makes.
    Copy,
    Argument,
    State,
    Depth,
    Capacity,
    Initial,
    Latency,
}

impl Role {
    /// Whether it runs in cycles, rather than once in `new`.
    pub fn is_closure(self) -> bool {
        (self as u8) < Self::Argument as u8
    }
}
