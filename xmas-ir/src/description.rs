//! A network without blocks, as the macro hands it to the runtime.

use std::ops::Range;

use super::{
    format::{Field, records},
    primitive::{Kind, Role},
};

/// A closure with this many uses also gets a loop of its own, to run over many lanes.
pub const USES_FOR_A_LOOP: usize = 4;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Field for $name {
            fn write(&self, output: &mut Vec<u8>) {
                self.0.write(output);
            }

            fn read(input: &mut &[u8]) -> Self {
                Self(u32::read(input))
            }
        }
    )*};
}

ids! {
    /// A primitive, or a port of the network.
    ComponentId,
    /// A channel. The outputs of one component are numbered in a row.
    ChannelId,
    /// An instance of a block. The network itself is scope 0.
    ScopeId
}

records! {
    #[derive(Default)]
    Description {
        labels: Vec<String>,
        /// The network, and each instance after its parent.
        scopes: Vec<Scope>,
        components: Vec<Component>,
        channels: Vec<Link>,
        /// The input channels of every component, in a row.
        inputs: Vec<ChannelId>,
        /// The closures of every component, in a row.
        closures: Vec<Closure>,
        aliases: Vec<Alias>,
        /// How many types of packet there are. Those of one type are kept in one *pool*.
        pools: u32,
        /// What closures capture beyond the room in [`Closure::values`].
        spilled: Vec<u64>,
        /// The depths that only rustc could evaluate.
        depths: Vec<Expression>,
        /// What `new` evaluates, in order.
        setup: Vec<Expression>,
        /// The macro has emitted straight-line code, the loops that the banks call, and loops over lists.
        has_evaluation: bool,
        has_loops: bool,
        has_lists: bool,
    }

    Scope {
        parent: ScopeId,
        label: u32,
        /// The label of its block's name.
        block: u32,
    }

    Component {
        scope: ScopeId,
        label: u32,
        kind: Kind,
        options: Options,
        inputs: Range<u32>,
        outputs: Range<u32>,
        closures: Range<u32>,
        state: Option<StateRow>,
        /// A queue's depth. In the macro it is 0 if only rustc can evaluate it.
        depth: u32,
    }

    /// Where a state is: each *store* is a vector of the states of one type.
    #[derive(Copy)]
    StateRow {
        store: u32,
        row: u32,
    }

    #[derive(Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
    Options {
        patient: bool,
        /// A source whose closure is `|_| None`, or a function whose closure is `|_| ()`.
        trivial: bool,
        /// A queue with a `latency`.
        delayed: bool,
        /// An open-loop source.
        backlog: bool,
        bypass: bool,
        /// A queue with `initial` packets.
        prefilled: bool,
        /// A merge with `weights`.
        weighted: bool,
        /// Its `update` takes an event, and so has to know the output.
        asks_way: bool,
    }

    /// One channel.
    Link {
        initiator: ComponentId,
        target: ComponentId,
        target_port: u32,
        pool: u32,
    }

    /// One component's use of a closure.
    #[derive(Copy)]
    Closure {
        role: Role,
        /// Its place in the generated table.
        code: u32,
        /// The integers and rows that differ from use to use, or else where they are `spilled`.
        values: [u32; 3],
        /// It is a function's, and its answer is the way of the switch behind that.
        chooses: bool,
    }

    /// The port of an instance, as a further name for the channel through it.
    Alias {
        scope: ScopeId,
        label: u32,
        channel: ChannelId,
    }

    /// One call of a generated function that evaluates an expression of the user's.
    Expression {
        function: u32,
        component: ComponentId,
        values: Vec<u64>,
    }
}

impl Description {
    pub fn name(&self) -> &str {
        self.label(self.scopes[0].block)
    }

    #[inline]
    pub fn label(&self, label: u32) -> &str {
        &self.labels[label as usize]
    }

    #[inline]
    pub fn component(&self, id: ComponentId) -> &Component {
        &self.components[id.index()]
    }

    #[inline]
    pub fn link(&self, id: ChannelId) -> &Link {
        &self.channels[id.index()]
    }

    #[inline]
    pub fn initiator(&self, id: ChannelId) -> &Component {
        self.component(self.link(id).initiator)
    }

    #[inline]
    pub fn target(&self, id: ChannelId) -> &Component {
        self.component(self.link(id).target)
    }

    /// The pool of the packets on a component's first output.
    #[inline]
    pub fn pool_of(&self, id: ComponentId) -> u32 {
        self.link(self.component(id).output()).pool
    }

    #[inline]
    pub fn inputs(&self, component: &Component) -> &[ChannelId] {
        &self.inputs[component.inputs.start as usize..component.inputs.end as usize]
    }

    #[inline]
    pub fn closure(&self, component: &Component, role: Role) -> Option<&Closure> {
        let range = component.closures.start as usize..component.closures.end as usize;
        self.closures[range].iter().find(|closure| closure.role == role)
    }

    pub fn all_components(&self) -> impl Iterator<Item = (ComponentId, &Component)> + Clone {
        (0..).map(ComponentId).zip(&self.components)
    }

    pub fn all_of(&self, kind: Kind) -> impl Iterator<Item = (ComponentId, &Component)> + Clone {
        self.all_components().filter(move |(_, component)| component.kind == kind)
    }

    pub fn all_channels(&self) -> impl ExactSizeIterator<Item = ChannelId> + use<> {
        (0..self.channels.len() as u32).map(ChannelId)
    }

    /// For each channel, whether it is one of `start` or `next` leads to it from there.
    pub fn reach<I: IntoIterator<Item = ChannelId>>(
        &self,
        start: impl IntoIterator<Item = ChannelId>,
        next: impl Fn(ChannelId) -> I,
    ) -> Vec<bool> {
        let mut reached = vec![false; self.channels.len()];
        let mut open = Vec::from_iter(start);
        while let Some(channel) = open.pop() {
            if !std::mem::replace(&mut reached[channel.index()], true) {
                open.extend(next(channel));
            }
        }
        reached
    }
}

impl Component {
    pub fn outputs(&self) -> impl ExactSizeIterator<Item = ChannelId> + Clone + use<> {
        self.outputs.clone().map(ChannelId)
    }

    /// Whether packets arrive here: it is a sink, or a machine without outputs.
    #[inline]
    pub fn is_an_end(&self) -> bool {
        self.outputs.is_empty()
    }

    /// Whether it holds packets that have to leave: it is a source or a queue, and not `patient`.
    #[inline]
    pub fn must_drain(&self) -> bool {
        self.kind.holds_packets() && !self.options.patient
    }

    /// How many inputs or outputs it chooses among.
    #[inline]
    pub fn ways(&self) -> usize {
        self.inputs.len().max(self.outputs.len())
    }

    /// How many ways its arbiter picks among. A machine's are its inputs, however many outputs it has.
    #[inline]
    pub fn choices(&self) -> usize {
        if self.kind.is_machine() { self.inputs.len() } else { self.ways() }
    }

    /// Its first output.
    #[inline]
    pub fn output(&self) -> ChannelId {
        ChannelId(self.outputs.start)
    }

    #[inline]
    pub fn nth_output(&self, way: usize) -> ChannelId {
        ChannelId(self.outputs.start + way as u32)
    }
}
