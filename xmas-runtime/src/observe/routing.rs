//! Where a packet could go, and where it goes now, after van Gastel and Schmaltz.
//!
//! In their triples only a `trdy` carries targets, and it takes them from the `trdy` signals that
//! its equation reads. So both sets come from a walk downstream to the next resources.

use std::{
    collections::{HashMap, HashSet},
    fmt,
    rc::Rc,
};

use smallvec::SmallVec;

use crate::{
    engine::{PacketId, View},
    error::debug_as_display,
    netlist::{ChannelId, ComponentId, Kind},
    observe::wires::cloned,
};

/// A resource, and the packet that would arrive there.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    view: View<'a>,
    resource: ComponentId,
    packet: Option<PacketId>,
}

impl Target<'_> {
    /// The path of the queue, sink or output port, or of a machine that uses the packet up.
    pub fn resource(&self) -> String {
        self.view.netlist().path(self.resource)
    }

    /// A clone of the packet, after any functions on the way.
    ///
    /// `None` if nothing is offered, if a closure would have to run on a packet that is not
    /// offered to it, or if the packet is not a `T`.
    pub fn packet<T: Clone + 'static>(&self) -> Option<T> {
        cloned(self.view.packet(self.packet?))
    }
}

/// Prints `q1: Red`, or `q1` without a packet.
impl fmt::Display for Target<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.resource())?;
        self.packet
            .and_then(|packet| self.view.packet(packet))
            .map_or(Ok(()), |packet| write!(f, ": {packet:?}"))
    }
}

/// A point of the walk.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Visited {
    channel: ChannelId,
    /// The packet that would come this way.
    packet: Option<PacketId>,
    /// The channel really offers that packet.
    is_offered: bool,
    /// It goes no further than the machine that the channel leads to.
    ends: bool,
}

impl Visited {
    fn at(view: View<'_>, channel: ChannelId) -> Self {
        Self { channel, packet: view.offered(channel), is_offered: view.irdy(channel), ends: false }
    }

    /// The resource at the end of the channel, or else the steps through the component there.
    fn onward(self, view: View<'_>) -> Result<Target<'_>, SmallVec<[Self; 2]>> {
        let netlist = view.netlist();
        let link = view.netlist().link(self.channel);
        let component = netlist.component(link.target);
        if component.kind == Kind::Queue || component.is_an_end() || self.ends {
            return Ok(Target { view, resource: link.target, packet: self.packet });
        }
        let loses = matches!(component.kind, Kind::Merge { .. } | Kind::Machine { .. })
            && view.winner(link.target) != Some(link.target_port as usize);
        let passes = self.is_offered && !loses;
        let next = |channel| match component.kind {
            Kind::Function | Kind::Join { combines: true } | Kind::Machine { .. } if passes => {
                Self::at(view, channel)
            }
            Kind::Function | Kind::Join { combines: true } | Kind::Machine { .. } => {
                Self { channel, packet: None, is_offered: false, ends: false }
            }
            Kind::Join { .. } if link.target_port == 1 => Self {
                packet: view.offered(netlist.inputs(component)[0]),
                ..Self::at(view, channel)
            },
            Kind::Fork
            | Kind::Join { .. }
            | Kind::Switch
            | Kind::Filter
            | Kind::Adaptive { .. }
            | Kind::Merge { .. } => {
                Self { channel, is_offered: passes && view.irdy(channel), ..self }
            }
            Kind::Source
            | Kind::Input
            | Kind::Queue
            | Kind::Sink { .. }
            | Kind::Output
            | Kind::Bin => unreachable!("the walk ends at a resource"),
        };
        let end = component.kind.is_machine().then_some(Self { ends: true, ..self });
        Err(component.outputs().map(next).chain(end).collect())
    }

    fn target_kind(self, view: View<'_>) -> Kind {
        view.netlist().component(view.netlist().link(self.channel).target).kind
    }
}

/// The resources that a channel reaches through combinatorial components: any of those behind a
/// switch, all of those behind a fork. A machine may send to those behind it, or use the packet up
/// itself. It is never empty.
///
/// It prints as `any of (q1: Red, all of (q2: Red, log))`.
#[derive(Clone)]
pub struct Routing<'a> {
    view: View<'a>,
    /// Equal parts are shared, since ways that part and meet again would otherwise multiply.
    terms: Rc<[Branch]>,
    root: usize,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Branch {
    Target(ComponentId, Option<PacketId>),
    Several { all: bool, parts: Vec<usize> },
}

/// The outermost level of a [`Routing`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Route<'a> {
    /// One resource.
    Target(Target<'a>),
    /// A packet takes one of these ways.
    AnyOf(Vec<Routing<'a>>),
    /// A packet takes all of these ways at once.
    AllOf(Vec<Routing<'a>>),
}

impl<'a> Routing<'a> {
    pub(crate) fn of(view: View<'a>, channel: ChannelId) -> Self {
        let mut terms = Vec::new();
        let mut numbers = HashMap::new();
        let mut done = HashMap::new();
        let start = Visited::at(view, channel);
        let mut open = vec![start];
        while let Some(&step) = open.last() {
            let term = match step.onward(view) {
                Ok(target) => Branch::Target(target.resource, target.packet),
                Err(next) if next.iter().all(|step| done.contains_key(step)) => {
                    let mut seen = HashSet::new();
                    let parts: Vec<usize> = next
                        .iter()
                        .map(|step| done[step])
                        .filter(|&part| seen.insert(part))
                        .collect();
                    match parts[..] {
                        [only] => Branch::clone(&terms[only]),
                        _ => Branch::Several { all: step.target_kind(view) == Kind::Fork, parts },
                    }
                }
                Err(next) => {
                    open.extend(next.into_iter().filter(|step| !done.contains_key(step)));
                    continue;
                }
            };
            let number = *numbers.entry(term).or_insert_with_key(|term| {
                terms.push(term.clone());
                terms.len() - 1
            });
            done.insert(step, number);
            open.pop();
        }
        Self { view, terms: terms.into(), root: done[&start] }
    }

    /// The targets as a flat list, in the order of the ports.
    pub fn targets(&self) -> impl ExactSizeIterator<Item = Target<'a>> + use<'a> {
        let mut targets = Vec::new();
        let mut seen = HashSet::new();
        let mut open = vec![self.root];
        while let Some(term) = open.pop() {
            match self.terms[term] {
                _ if !seen.insert(term) => {}
                Branch::Target(resource, packet) => {
                    targets.push(Target { view: self.view, resource, packet })
                }
                Branch::Several { ref parts, .. } => open.extend(parts.iter().rev()),
            }
        }
        targets.into_iter()
    }

    /// The expression, one level at a time.
    pub fn route(&self) -> Route<'a> {
        match self.terms[self.root] {
            Branch::Target(resource, packet) => {
                Route::Target(Target { view: self.view, resource, packet })
            }
            Branch::Several { all, ref parts } => {
                let parts = parts.iter().map(|&root| Self { root, ..self.clone() }).collect();
                if all { Route::AllOf(parts) } else { Route::AnyOf(parts) }
            }
        }
    }
}

impl fmt::Display for Routing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // What is still to print: a text, and then perhaps a term.
        let mut open = vec![("", Some(self.root))];
        while let Some((text, term)) = open.pop() {
            f.write_str(text)?;
            match term.map(|term| &self.terms[term]) {
                None => {}
                Some(&Branch::Target(resource, packet)) => {
                    Target { view: self.view, resource, packet }.fmt(f)?
                }
                Some(Branch::Several { all, parts }) => {
                    f.write_str(if *all { "all of" } else { "any of" })?;
                    open.push((")", None));
                    let parts = parts.iter().enumerate().rev();
                    open.extend(
                        parts.map(|(index, &part)| {
                            (if index == 0 { " (" } else { ", " }, Some(part))
                        }),
                    );
                }
            }
        }
        Ok(())
    }
}

/// The part of a channel's [`Routing`] that accepts a packet now. It is empty while `trdy` is low.
///
/// It prints as `q1: Red, q2: Red`, or as `nothing`.
#[derive(Clone)]
pub struct Transfer<'a> {
    targets: Vec<Target<'a>>,
}

impl<'a> Transfer<'a> {
    pub(crate) fn of(view: View<'a>, channel: ChannelId) -> Self {
        let mut targets = Vec::new();
        let mut open = Vec::from_iter(view.trdy(channel).then(|| Visited::at(view, channel)));
        while let Some(step) = open.pop() {
            let chooses = matches!(
                step.target_kind(view),
                Kind::Switch | Kind::Filter | Kind::Adaptive { .. } | Kind::Machine { .. }
            );
            match step.onward(view) {
                Ok(target) => targets.push(target),
                Err(mut next) => {
                    next.retain(|hop| !chooses || view.fires(hop.channel));
                    let sends = next.iter().any(|hop| !hop.ends);
                    open.extend(next.into_iter().rev().filter(|hop| !(hop.ends && sends)));
                }
            }
        }
        Self { targets }
    }

    /// The targets, in the order of the ports.
    pub fn targets(&self) -> impl ExactSizeIterator<Item = Target<'a>> + use<'a> {
        self.targets.clone().into_iter()
    }
}

impl fmt::Display for Transfer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((first, others)) = self.targets.split_first() else {
            return f.write_str("nothing");
        };
        first.fmt(f)?;
        others.iter().try_for_each(|target| write!(f, ", {target}"))
    }
}

debug_as_display!(Target<'_>, Routing<'_>, Transfer<'_>);
