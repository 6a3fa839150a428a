//! The steps of a schedule. Words are offsets in the frame, and members index the group's.

/// One step, for all lanes of a word.
pub enum Op {
    /// Packs the flags from `flags`.
    Load {
        to: u32,
        flags: u32,
    },
    Both {
        to: u32,
        a: u32,
        b: u32,
    },
    Unless {
        to: u32,
        a: u32,
        b: u32,
    },
    AnyPair {
        to: u32,
        pairs: Vec<(u32, u32)>,
    },
    Arbitrate {
        member: usize,
        arbiter: u32,
        requests: Vec<u32>,
    },
    /// Moves an arbiter on, after everything that reads it.
    Remember {
        member: usize,
        arbiter: u32,
        trdy: u32,
    },
    /// Runs `actions` for each lane of `lanes`, except those whose results are still `kept`.
    EachLane {
        lanes: u32,
        kept: Option<u32>,
        actions: Vec<Action>,
    },
}

/// One step for one lane, on the packets at the origins `from`.
pub enum Action {
    /// Sets the lane's bit in the words from `to`, for the outputs that the closure allows.
    Select {
        member: usize,
        from: u32,
        to: u32,
    },
    /// Runs a function or join. Any further `members` are functions with the same closure in a
    /// row behind it, with the following cells.
    Compute {
        members: Vec<usize>,
        from: Vec<u32>,
        cell: u32,
    },
    Copy {
        from: u32,
        cell: u32,
    },
    /// Runs `update` on a member's state.
    Update {
        member: usize,
        from: u32,
    },
    /// Runs a merge's `last`.
    Lock {
        member: usize,
        from: u32,
        arbiter: u32,
    },
}

impl Op {
    /// Roughly how much code it becomes, in a group with this many different sets of closures.
    pub fn weight(&self, variants: usize) -> usize {
        match self {
            Self::AnyPair { pairs, .. } => pairs.len(),
            Self::Arbitrate { requests, .. } => 4 * requests.len(),
            Self::Remember { .. } => 6,
            Self::EachLane { actions, .. } => (7 + variants) * actions.len(),
            _ => 1,
        }
    }
}
