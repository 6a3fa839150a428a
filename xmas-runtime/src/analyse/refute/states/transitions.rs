//! A graph of states whose transitions say where packets go, and what the oracles have granted.

use crate::{
    engine::{View, oracle::Answer},
    netlist::{ChannelId, ComponentId, Kind, Netlist, Policy},
};

/// A transition beside the contents of its five lists, with spare room.
const TRANSITION_BYTES: usize = 2 * size_of::<Transition>() + 5 * 24;

/// Something that a fair run grants again and again.
#[derive(Clone, Copy)]
pub enum Duty {
    /// A source offers on this channel.
    Offer(ChannelId),
    /// A sink is ready on it.
    Accept(ChannelId),
    /// It wins at its `policy = oracle`, or does not ask. That is only owed while the oracle chooses.
    Serve(ChannelId),
}

pub struct Transition {
    pub to: u32,
    pub answers: Vec<Answer>,
    /// For each duty.
    pub grants: Box<[bool]>,
    /// For each holder: how many packets it has after the oracles, and whether the oldest leaves.
    pub held: Box<[u32]>,
    pub pops: Box<[bool]>,
    /// The numbers of two holders, if the second gets what is made of the first one's oldest.
    pub flows: Box<[(u32, u32)]>,
}

pub struct Transitions {
    pub netlist: &'static Netlist,
    pub duties: Vec<Duty>,
    /// The queues and sources that are not `patient`, in order.
    pub holders: Vec<ComponentId>,
    /// For each state. State 0 is the start.
    pub from: Vec<Vec<Transition>>,
    /// The memory in use, with that of the search.
    pub bytes: usize,
}

impl Transitions {
    pub fn new(start: View<'_>) -> Self {
        let netlist = start.netlist();
        let mut duties = Vec::new();
        for component in &netlist.components {
            let inputs = netlist.inputs(component).iter().copied();
            match component.kind {
                Kind::Source | Kind::Input => duties.push(Duty::Offer(component.output())),
                Kind::Sink { gated: true } | Kind::Output => {
                    duties.extend(inputs.map(Duty::Accept))
                }
                Kind::Merge { policy: Policy::Oracle, .. }
                | Kind::Machine { policy: Policy::Oracle } => {
                    duties.extend(inputs.map(Duty::Serve))
                }
                // Fairness asks nothing of these.
                Kind::Queue
                | Kind::Sink { gated: false }
                | Kind::Bin
                | Kind::Function
                | Kind::Fork
                | Kind::Join { .. }
                | Kind::Switch
                | Kind::Filter
                | Kind::Adaptive { .. }
                | Kind::Merge { .. }
                | Kind::Machine { .. } => {}
            }
        }
        let holders = netlist.all_components().filter(|(_, holder)| holder.must_drain());
        Self {
            netlist,
            duties,
            holders: holders.map(|(id, _)| id).collect(),
            from: Vec::new(),
            bytes: 0,
        }
    }

    /// The transition in `view`, which still lacks its answers and its end.
    pub fn observe(&self, view: View<'_>) -> Transition {
        let grants = self.duties.iter().map(|&duty| match duty {
            Duty::Offer(channel) => view.irdy(channel),
            Duty::Accept(channel) => view.trdy(channel),
            Duty::Serve(channel) => !view.irdy(channel) || wins(view, channel),
        });
        let output = |id: ComponentId| self.netlist.component(id).output();
        let mut flows = Vec::new();
        for (number, &id) in (0..).zip(&self.holders).filter(|&(_, &id)| view.held(id) > 0) {
            flows.extend(self.destinations(view, output(id)).into_iter().map(|to| (number, to)));
        }
        Transition {
            to: 0,
            answers: Vec::new(),
            grants: grants.collect(),
            held: self.holders.iter().map(|&id| view.held(id) as u32).collect(),
            pops: self
                .holders
                .iter()
                .map(|&id| view.held(id) > 0 && view.fires(output(id)))
                .collect(),
            flows: flows.into(),
        }
    }

    pub fn add(&mut self, from: u32, transition: Transition) {
        let lists = size_of_val(&transition.answers[..]) + size_of_val(&*transition.flows);
        self.bytes += TRANSITION_BYTES + lists + self.duties.len() + 5 * self.holders.len();
        self.from.resize_with(self.from.len().max(from.max(transition.to) as usize + 1), Vec::new);
        self.from[from as usize].push(transition);
    }

    /// The holders that get the packet on `channel`, or what is made of it. A packet keeps its
    /// identity as in the statistics: a join passes on its first, and a machine its winner's.
    fn destinations(&self, view: View<'_>, channel: ChannelId) -> Vec<u32> {
        let mut found = Vec::new();
        let mut open = vec![channel];
        while let Some(channel) = open.pop() {
            let link = self.netlist.link(channel);
            let target = self.netlist.component(link.target);
            let goes_on = match target.kind {
                Kind::Queue
                    if target.options.bypass
                        && view.held(link.target) == 0
                        && view.irdy(channel) =>
                {
                    // A machine may use the packet while it is stored as well.
                    let is_stored = view.fires(channel) && !view.fires(target.output());
                    found.extend(
                        self.holders.binary_search(&link.target).ok().filter(|_| is_stored),
                    );
                    !target.options.patient
                }
                Kind::Queue => {
                    found.extend(
                        self.holders
                            .binary_search(&link.target)
                            .ok()
                            .filter(|_| view.fires(channel)),
                    );
                    false
                }
                Kind::Merge { .. } | Kind::Machine { .. } => wins(view, channel),
                Kind::Join { .. } => link.target_port == 0,
                Kind::Function
                | Kind::Fork
                | Kind::Switch
                | Kind::Filter
                | Kind::Adaptive { .. } => true,
                Kind::Source | Kind::Input | Kind::Sink { .. } | Kind::Output | Kind::Bin => false,
            };
            open.extend(target.outputs().filter(|&output| goes_on && view.irdy(output)));
        }
        found.into_iter().map(|holder| holder as u32).collect()
    }
}

fn wins(view: View<'_>, input: ChannelId) -> bool {
    let link = view.netlist().link(input);
    view.winner(link.target) == Some(link.target_port as usize)
}
