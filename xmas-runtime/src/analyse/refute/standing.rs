//! What has become of one property.

use std::fmt;

use super::trace::Trace;
use crate::analyse::question::properties::Property;

/// A property that does not hold.
#[derive(Clone, Debug)]
pub struct Violation {
    name: String,
    is_an_invariant: bool,
    /// What goes wrong, if more can be said than that it does.
    explanation: String,
    trace: Trace,
}

/// How a property stands, with a sentence on why.
#[derive(Clone)]
pub(crate) enum Standing {
    Proved(String),
    Broken(Violation),
    Unsettled(String),
}

#[derive(Clone)]
pub(crate) struct Ruling {
    pub name: String,
    pub is_an_invariant: bool,
    pub standing: Standing,
}

impl Property<'_> {
    pub fn broken(&self, explanation: String, trace: Trace) -> Standing {
        Standing::Broken(Violation {
            name: self.name.clone(),
            is_an_invariant: self.is_an_invariant(),
            explanation,
            trace,
        })
    }

    pub fn ruling(&self, standing: Standing) -> Ruling {
        Ruling { name: self.name.clone(), is_an_invariant: self.is_an_invariant(), standing }
    }
}

impl Violation {
    /// The name of the invariant or other property.
    pub fn invariant(&self) -> &str {
        &self.name
    }

    /// A way to it, and from `verify` a shortest one. After the trace's cycles,
    /// [`evaluate`](crate::Network::evaluate) shows the wires that break the property, unless the
    /// states break it before that. For
    /// starvation and livelock the trace instead ends in a [loop](Trace::loops_from).
    pub fn trace(&self) -> &Trace {
        &self.trace
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, explanation, trace, .. } = self;
        let word = if self.is_an_invariant { "invariant " } else { "" };
        write!(f, "{word}`{name}` fails")?;
        if trace.loops_from().is_none() {
            write!(f, " in cycle {}", trace.first_cycle + trace.cycles)?;
        }
        if !explanation.is_empty() {
            write!(f, ": {explanation}")?;
        }
        write!(f, "\n{trace}")
    }
}

impl fmt::Display for Ruling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.standing {
            Standing::Proved(how) => write!(f, "`{}` is proved {how}", self.name),
            Standing::Broken(violation) => violation.fmt(f),
            Standing::Unsettled(why) => write!(f, "`{}` is unsettled: {why}", self.name),
        }
    }
}
