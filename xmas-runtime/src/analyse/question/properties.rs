//! What a [`Search`] can ask beyond the absence of deadlock.

use std::{
    any::{Any, type_name},
    cell::RefCell,
};

use super::{assumptions::matching, search::Search};
use crate::{
    Wires,
    engine::{View, opaque::overlooked, store::Pool},
    error::{LONGEST_PACKET, shortened},
    netlist::{ChannelId, Component, ComponentId, Kind},
    observe::wires::Reads,
};

/// An explanation lists so many states.
const MOST_STATES: usize = 16;

pub(crate) struct Property<'a> {
    pub name: String,
    pub claim: Claim<'a>,
    pub reads: RefCell<Reads>,
}

pub(crate) enum Claim<'a> {
    Invariant(Box<dyn FnMut(&Wires<'_>) -> bool + 'a>),
    Always(Always<'a>),
    Arrives(Arrives<'a>),
    Productive,
}

/// A pattern, and the type that its matches must have.
struct Selection {
    pattern: String,
    is_its_type: fn(&dyn Any) -> bool,
    type_name: &'static str,
}

type OnStates<'a> = dyn FnMut(&[&dyn Any]) -> bool + 'a;
type OnArrival<'a> = dyn FnMut(&[usize], &dyn Any) -> bool + 'a;

pub(crate) struct Always<'a> {
    selection: Selection,
    holds: Box<OnStates<'a>>,
    /// The matches, in the order of their indices.
    pub members: Vec<ComponentId>,
}

pub(crate) struct Arrives<'a> {
    selection: Selection,
    is_right: Box<OnArrival<'a>>,
    /// The channel into each match, and the indices in its path.
    pub ends: Vec<(ChannelId, Vec<usize>)>,
}

impl<'a> Search<'a> {
    /// Asks whether the states of the components whose paths match `pattern`, in the order of their
    /// indices, always satisfy `holds`. A `*` matches any text.
    ///
    /// Matches without a state are left out. The search panics if none is left, or if the state of
    /// one is not an `S`.
    ///
    /// ```
    /// # use xmas_runtime::{Network, Search, xmas_network};
    /// # xmas_network! { network Pair { for n in 0..2 {
    /// #     src[n] = source::<()>(state: bool = n == 0, |is_on, _| { *is_on = !*is_on; None }); src[n] -> sink();
    /// # } } }
    /// let search = Search::new().always("one is on", "src[*]", |on: &[&bool]| on[0] != on[1]);
    /// assert!(Pair::new().verify_with(search).proved().eq(["one is on"]));
    /// ```
    pub fn always<S: 'static>(
        self,
        name: impl Into<String>,
        pattern: &str,
        mut holds: impl FnMut(&[&S]) -> bool + 'a,
    ) -> Self {
        let holds = move |states: &[&dyn Any]| {
            holds(&Vec::from_iter(states.iter().filter_map(|state| state.downcast_ref())))
        };
        let selection = Selection {
            pattern: pattern.into(),
            is_its_type: |state| state.is::<S>(),
            type_name: type_name::<S>(),
        };
        self.ask(
            name.into(),
            Claim::Always(Always { selection, holds: Box::new(holds), members: Vec::new() }),
        )
    }

    /// Asks whether every packet that reaches a sink or output port whose path matches `pattern`
    /// `is_right`, given the indices in that path. The property is called `arrives at PATTERN`.
    ///
    /// The search panics if nothing matches, or if a match takes no `T`.
    pub fn arrives<T: 'static>(
        self,
        pattern: &str,
        mut is_right: impl FnMut(&[usize], &T) -> bool + 'a,
    ) -> Self {
        let is_right = move |at: &[usize], packet: &dyn Any| {
            packet.downcast_ref().is_some_and(|packet| is_right(at, packet))
        };
        let selection = Selection {
            pattern: pattern.into(),
            is_its_type: |pool| pool.is::<Pool<T>>(),
            type_name: type_name::<T>(),
        };
        self.ask(
            format!("arrives at {pattern}"),
            Claim::Arrives(Arrives { selection, is_right: Box::new(is_right), ends: Vec::new() }),
        )
    }

    /// Asks whether there is neither starvation nor livelock: in every fair run, each packet in a
    /// queue or source that is not `patient` reaches an end, wherever it has come from. The property is called `productive`.
    ///
    /// A run is fair if each sink that can become ready does so again and again, each source that
    /// can offer does, and each `policy = oracle` serves every input that keeps asking.
    pub fn productive(self) -> Self {
        self.ask("productive".into(), Claim::Productive)
    }

    /// Its properties, each of which has found its components in `view`.
    #[track_caller]
    pub(crate) fn take_properties(&mut self, view: View<'_>) -> Vec<Property<'a>> {
        let mut properties = std::mem::take(&mut self.properties);
        for property in &mut properties {
            property.resolve(view);
        }
        properties
    }

    pub(crate) fn ask(mut self, name: String, claim: Claim<'a>) -> Self {
        self.properties.push(Property { name, claim, reads: RefCell::default() });
        self
    }
}

/// The indices in `path`, as 3 and 0 in `router[3].buffer[0]`.
fn indices(path: &str) -> Vec<usize> {
    path.split('[').skip(1).filter_map(|rest| rest.split_once(']')?.0.parse().ok()).collect()
}

impl Selection {
    /// The matches that `fit`, in the order of their indices. `typed` gives what has a match's type.
    #[track_caller]
    fn find<'v>(
        &self,
        view: View<'v>,
        wanted: &str,
        fits: impl Fn(&Component) -> bool,
        typed: impl Fn(ComponentId) -> &'v dyn Any,
    ) -> Vec<ComponentId> {
        let netlist = view.netlist();
        let mut found = matching(netlist, &self.pattern, wanted, fits);
        if let Some(&other) = found.iter().find(|&&id| !(self.is_its_type)(typed(id))) {
            panic!(
                "`{}` matches `{}`, but that is no {wanted} of type `{}`",
                self.pattern,
                netlist.path(other),
                self.type_name
            );
        }
        found.sort_by_cached_key(|&id| indices(&netlist.path(id)));
        found
    }
}

fn state_of(view: View<'_>, id: ComponentId) -> &dyn Any {
    view.state_of(id).expect("only these match").value
}

impl Always<'_> {
    pub fn holds(&mut self, view: View<'_>) -> bool {
        (self.holds)(&Vec::from_iter(self.members.iter().map(|&id| state_of(view, id))))
    }

    fn describe(&self, view: View<'_>) -> String {
        let state = |&id: &ComponentId| {
            let text = shortened(&format!("{:?}", view.debug_state(id)?), LONGEST_PACKET);
            Some(format!("`{}` is {text}", view.netlist().path(id)))
        };
        Vec::from_iter(self.members.iter().take(MOST_STATES).filter_map(state)).join(", ")
    }
}

impl Arrives<'_> {
    /// Whether `packet` may arrive at the match with the number `end`.
    pub fn is_right(&mut self, end: usize, packet: &dyn Any) -> bool {
        (self.is_right)(&self.ends[end].1, packet)
    }

    fn wrong_arrival(&mut self, view: View<'_>) -> Option<String> {
        (0..self.ends.len()).find_map(|end| {
            let (channel, _) = self.ends[end];
            let packet = view
                .data(channel)
                .filter(|&packet| view.fires(channel) && !self.is_right(end, packet))?;
            let path = view.netlist().path(view.netlist().link(channel).target);
            let text = overlooked(|| format!("{packet:?}"));
            Some(format!("{} arrives at `{path}`", shortened(&text, LONGEST_PACKET)))
        })
    }
}

impl Property<'_> {
    /// Finds the components that it is about.
    #[track_caller]
    fn resolve(&mut self, view: View<'_>) {
        let netlist = view.netlist();
        let input = |id: ComponentId| netlist.inputs(netlist.component(id))[0];
        match &mut self.claim {
            Claim::Always(always) => {
                let has_a_state = |component: &Component| component.state.is_some();
                always.members =
                    always
                        .selection
                        .find(view, "component with a state", has_a_state, |id| state_of(view, id));
                self.reads.get_mut().states.extend(&always.members);
            }
            Claim::Arrives(arrives) => {
                let is_an_end = |end: &Component| end.kind.is_sink() && end.kind != Kind::Bin;
                let ends = arrives.selection.find(view, "sink or output port", is_an_end, |id| {
                    view.pool(netlist.link(input(id)).pool)
                });
                arrives.ends =
                    ends.into_iter().map(|id| (input(id), indices(&netlist.path(id)))).collect();
            }
            Claim::Invariant(_) | Claim::Productive => {}
        }
    }

    pub fn is_productivity(&self) -> bool {
        matches!(self.claim, Claim::Productive)
    }

    pub fn is_an_invariant(&self) -> bool {
        matches!(self.claim, Claim::Invariant(_))
    }

    /// Why it cannot be judged on `view`, if it has read the state of a source that is played there.
    pub fn obstacle(&self, view: View<'_>) -> Option<String> {
        if view.oracles().menus.is_empty() {
            return None;
        }
        let reads = self.reads.borrow();
        let played = reads.states.iter().find(|&&id| view.oracles().menu(id).is_some())?;
        let path = view.netlist().path(*played);
        Some(format!("the state of `{path}` is not kept while it has `offers`; make it a machine"))
    }

    /// If the cycle in `view` breaks it, how. No single cycle breaks productivity.
    pub fn fault(&mut self, view: View<'_>) -> Option<String> {
        let fault = match &mut self.claim {
            Claim::Invariant(holds) => (!holds(&Wires::noted(view, &self.reads))).then(String::new),
            Claim::Always(always) => {
                (!always.holds(view)).then(|| overlooked(|| always.describe(view)))
            }
            Claim::Arrives(arrives) => arrives.wrong_arrival(view),
            Claim::Productive => None,
        };
        fault.filter(|_| self.obstacle(view).is_none())
    }

    /// The same before the oracles of the cycle, which may change a state again. There are no wires yet.
    pub fn fault_between_cycles(&mut self, view: View<'_>) -> Option<String> {
        matches!(self.claim, Claim::Always(_)).then(|| self.fault(view))?
    }
}
