//! The rules of the limit equations, and their side conditions.
//!
//! Each rule holds in the limit of every run that a proof is about. "Always" and "never" mean from some
//! cycle on. Leaving a rule out is always sound, and leaving a condition out is not. The tests have
//! networks that show it, and list those that lack one.

macro_rules! rules {
    ($($(#[$reason:meta])* $name:ident,)*) => {
        /// A fact about the limit.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Rule {
            $($(#[$reason])* $name,)*
        }

        const RULES: &[Rule] = &[$(Rule::$name),*];
    };
}

macro_rules! conditions {
    ($($name:ident of $rule:ident else $otherwise:literal,)*) => {
        /// What a rule needs to know of a component.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Condition {
            $(#[doc = concat!("[`Rule::", stringify!($rule), "`] does not apply if ", $otherwise, ".")] $name,)*
        }

        const CONDITIONS: &[Condition] = &[$(Condition::$name),*];

        impl Condition {
            /// Its rule, and what is the case where it is not met.
            pub fn unmet(self) -> (Rule, &'static str) {
                match self {
                    $(Self::$name => (Rule::$rule, $otherwise),)*
                }
            }
        }
    };
}

rules! {
    /// No move changes the sum of a flow invariant.
    FlowInvariants,
    /// The legs of a fork hold the latest packets that have passed it.
    ForkOrder,
    /// A machine meets the packet that it has kept until it lets that go, and no other.
    KeptPacket,
    /// A switch that holds a whole worm's way meets only the rest of that worm.
    WholeWorms,
    /// A worm that any machine begins only hangs while that pauses in it.
    MachineWorms,
    /// What always offers and never fires is never ready, and what is never ready never fires.
    Handshake,
    /// A blocked packet is not replaced, so an offer either fires or stays.
    SteadyOffer,
    /// A `trdy` that rises stays up until the next offer, which then fires.
    FirmReady,
    /// A packet flows just if moves that make it and use it up happen again and again.
    Balance,
    /// A state is left again and again just if it is entered again and again.
    StatesRecur,
    /// A stuck packet is held, and a held one leaves unless the head never does.
    Contents,
    /// Only a full queue refuses, and one that is full and stuck stays full.
    FullQueue,
    /// A source that is not stuck is asked again and again, and gives its answers.
    SourceAnswers,
    /// A packet that is stuck for good is stuck too when the sources fall silent.
    Silence,
    /// A sink is ready as its table says.
    SinkReadiness,
    /// A queue that always refuses always offers, and has passed nothing on.
    QueueBlocks,
    /// The two channels of a function have one handshake.
    FunctionBlocks,
    /// A packet that stays at a switch is offered on its output, and not taken there.
    SwitchBlocks,
    /// An `adaptive` by priority offers each packet on the first output that it permits.
    FirstChoice,
    /// A machine that takes no step, or an `adaptive` that balances, would use outputs that were ready.
    ChooserBlocks,
    /// A packet on an output is made of packets on the inputs, which stay if it does.
    Origins,
    /// The input of a fork is ready just when all legs are.
    ForkBlocks,
    /// A leg of a fork offers just when the input does and the other legs are ready.
    LegOffers,
    /// An input of a join is ready just when the output is and its partner offers.
    JoinBlocks,
    /// An input of a merge that always asks wins after another has let go.
    MergeTakesTurns,
    /// An input of a merge that always asks finds the output stuck, taken by a favourite, or locked.
    MergeBlocks,
    /// A worm that hangs leaves its channel idle, and has been held up further upstream.
    WormHangs,
}

conditions! {
    OfferIsSteady of SteadyOffer else "an offer there may be taken back",
    ReadyIsFirm of FirmReady else "it may cease to be ready before it has a packet",
    NoBacklog of Silence else "a backlog may grow for ever",
    SourceEndsWorms of Silence else "a source cannot fall silent in a worm",
    SwitchInputIsSteady of SwitchBlocks else "the packet at its input may be replaced",
    ChoiceIsCertain of FirstChoice else "its choice depends on a state",
    OutputsAreCertain of ChooserBlocks else "its outputs may never be ready when a packet is offered",
    MachineHalts of ChooserBlocks else "it may keep working for another input",
    MergeInputsAreSteady of Origins else "its winner may take its offer back",
    LegsAreReadyTogether of ForkBlocks else "its legs may never be ready together",
    OtherLegsAreFirm of LegOffers else "another leg may cease to be ready",
    NoPriority of MergeTakesTurns else "it favours some inputs",
    WormsAreWhole of MergeTakesTurns else "its worms are not known to be whole",
    WormsEnd of MergeTakesTurns else "a machine may never end its worm",
    WormIsAlone of WormHangs else "other packets may come between those of a worm",
    SequelGoesOn of WormHangs else "the rest of a worm may wait there",
}

/// The rules that a proof uses. Only tests leave one out, or waive a condition.
#[derive(Clone, Copy, Default)]
pub struct Rulebook {
    omitted: Option<Rule>,
    waived: Option<Condition>,
}

impl Rulebook {
    /// Without the rule or condition that has this `name`.
    pub fn without(name: Option<&str>) -> Self {
        let is_it =
            |entry: &dyn std::fmt::Debug| name.is_some_and(|name| format!("{entry:?}") == name);
        Self {
            omitted: RULES.iter().copied().find(|rule| is_it(rule)),
            waived: CONDITIONS.iter().copied().find(|condition| is_it(condition)),
        }
    }

    pub fn has(self, rule: Rule) -> bool {
        self.omitted != Some(rule)
    }

    pub fn waives(self, condition: Condition) -> bool {
        self.waived == Some(condition)
    }
}

/// The names of the rules, and those of the conditions.
pub fn rule_names() -> [Vec<String>; 2] {
    [
        RULES.iter().map(|rule| format!("{rule:?}")).collect(),
        CONDITIONS.iter().map(|condition| format!("{condition:?}")).collect(),
    ]
}

/// A `search` whose proofs lack the rule or condition with this `name`, and so may be wrong.
pub fn without_rule<'a>(mut search: crate::Search<'a>, name: &str) -> crate::Search<'a> {
    search.omitted = Some(name.into());
    search
}
