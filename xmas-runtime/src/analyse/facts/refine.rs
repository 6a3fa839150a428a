//! Takes out of the tables what whole worms never do.
//!
//! The tables let every packet meet every state. But a switch that holds a worm's way meets only the
//! rest of that worm, and one that holds none meets only a packet that can come *first*: one that is
//! not always the sequel of an open packet on its channel.

use hashbrown::HashSet;

use super::{
    persistence::Persistence,
    worms::{
        Rival, Worms,
        machines::{StepsByState, gift_on},
    },
};
use crate::{
    analyse::{
        question::{budget::Budget, limit::Limit},
        tables::net::{Mark, Move, Place, Tables, equal_range},
    },
    netlist::{Component, ComponentId},
};

/// Which packet can come after which, on a channel whose worms are whole.
pub struct Succession {
    is_first: Vec<bool>,
    /// Each open packet with each of its sequels, sorted.
    pairs: Vec<(Place, Place)>,
}

impl Succession {
    pub fn new(tables: &Tables, worms: &Worms, budget: &mut Budget<'_>) -> Result<Self, Limit> {
        let mut pairs = Vec::from_iter(
            worms.pairs.iter().filter_map(|&(place, sequel)| Some((place, sequel?.0))),
        );
        pairs.sort_unstable();
        Ok(Self { is_first: first_places(tables, worms, budget)?, pairs })
    }

    /// Those of a channel's `places` that can follow this `open` packet, or else come first.
    pub fn after<'a>(
        &'a self,
        open: Option<Place>,
        places: &'a [Place],
    ) -> impl Iterator<Item = Place> {
        let sequels = open
            .into_iter()
            .flat_map(|place| equal_range(&self.pairs, place, |&(earlier, _)| earlier));
        let firsts = if open.is_none() { places } else { &[] };
        let firsts = firsts.iter().copied().filter(|&place| self.is_first[place as usize]);
        sequels.map(|&(_, sequel)| sequel).chain(firsts)
    }
}

/// For some components, the only pairs of a packet and a state that ever meet.
pub type Meetings = Vec<(ComponentId, HashSet<(Place, u32)>)>;

pub fn meetings(
    tables: &Tables,
    worms: &Worms,
    budget: &mut Budget<'_>,
) -> Result<Meetings, Limit> {
    let netlist = tables.netlist;
    let persistence = Persistence::of(netlist);
    let follows_worms = |&(id, component): &(ComponentId, &Component)| {
        let &[input] = netlist.inputs(component) else { return false };
        let steers = !component.kind.is_resource()
            && !component.kind.is_machine()
            && tables.states[id.index()] > 1;
        steers
            && worms.are_whole(input)
            && persistence.is_steady(input)
            && tables.net.on(input).iter().any(|&place| worms.is_open[place as usize])
    };
    let followers =
        Vec::from_iter(netlist.all_components().filter(follows_worms).map(|(id, _)| id));
    if followers.is_empty() {
        return Ok(Vec::new());
    }
    let succession = Succession::new(tables, worms, budget)?;
    let mut meetings = Vec::new();
    for id in followers {
        let moves = tables.net.of(id);
        let input = netlist.inputs(netlist.component(id))[0];
        // A state, and the open packet that has led to it.
        let mut open = vec![(0, None)];
        let mut seen = HashSet::new();
        let mut meet = HashSet::new();
        while let Some((state, before)) = open.pop() {
            budget.check(tables.bytes)?;
            for place in succession.after(before, &tables.net.places[input.index()]) {
                meet.insert((place, state));
                let own =
                    equal_range(moves, (place, state), |action| (action.takes[0], action.from))
                        .iter()
                        .filter(|action| action.has_effect());
                open.extend(
                    own.map(|action| (action.to, worms.is_open[place as usize].then_some(place)))
                        .filter(|&next| seen.insert(next)),
                );
            }
        }
        meetings.push((id, meet));
    }
    Ok(meetings)
}

impl Tables {
    /// The tables in which no other pairs meet.
    pub fn with_only(mut self, meetings: Meetings) -> Self {
        for (id, meet) in meetings {
            for action in &mut self.net.moves[id.index()] {
                if !meet.contains(&(action.takes[0], action.from)) {
                    *action = Move::none(action.takes[0], action.from, Mark::Never);
                }
            }
        }
        self.without_unreached_places()
    }

    /// The tables without the packets that no move makes any longer.
    pub fn without_unreached_places(mut self) -> Self {
        self.index_moves();
        let held = self.held.iter().flatten().copied();
        let making = self.net.moves.iter().flatten().filter(|action| action.takes.is_empty());
        let made = making.flat_map(|action| action.gives.clone());
        let is_reached = spread(&self, held.chain(made), |_| true);
        let is_reached = |place: &Place| is_reached[*place as usize];
        for places in &mut self.net.places {
            places.retain(is_reached);
        }
        for moves in &mut self.net.moves {
            moves.retain(|action| action.takes.iter().all(is_reached));
        }
        self.index_moves();
        self
    }
}

/// For each place, whether it is one of `start`, or is made from one by components that it `passes`.
fn spread(
    tables: &Tables,
    start: impl Iterator<Item = Place>,
    passes: impl Fn(&Component) -> bool,
) -> Vec<bool> {
    let mut open = Vec::from_iter(start);
    let mut is_found = vec![false; tables.net.channels.len()];
    while let Some(place) = open.pop() {
        if !std::mem::replace(&mut is_found[place as usize], true)
            && passes(tables.netlist.target(tables.net.channel(place)))
        {
            open.extend(tables.moves_for(place).flat_map(|action| &action.gives));
        }
    }
    is_found
}

/// For each place, whether its packet can come first on its channel.
fn first_places(
    tables: &Tables,
    worms: &Worms,
    budget: &mut Budget<'_>,
) -> Result<Vec<bool>, Limit> {
    let netlist = tables.netlist;
    let net = &tables.net;
    let mut firsts = tables.held.concat();
    let is_open = |place: Place| worms.is_open[place as usize];
    let has_a_sequel = |place: Place| is_open(place) && !worms.pairs.contains(&(place, None));
    let goes_on = |action: &Move| matches!(action.gives[..], [only] if has_a_sequel(only));
    for (id, origin) in netlist
        .all_components()
        .filter(|(_, component)| component.kind.is_source() || component.kind.is_machine())
    {
        if origin.outputs().any(|output| worms.pauses.contains_key(&output)) {
            let steps = StepsByState::of(tables, id);
            for output in origin.outputs() {
                let ends = net.of(id).iter().filter(|action| {
                    gift_on(net, action, output).is_some_and(|place| !has_a_sequel(place))
                });
                firsts.extend(steps.next_gifts(ends.map(|action| action.to).chain([0]), output).0);
            }
            continue;
        }
        let (pending, moves) = net.pending_and_others(id);
        firsts.extend(
            (0..pending.len())
                .filter(|&at| at == 0 || !goes_on(&pending[at - 1]))
                .map(|at| pending[at].gives[0]),
        );
        // The states between worms. A source's silence changes nothing about that.
        let is_silence = |action: &Move| origin.kind.is_source() && action.gives.is_empty();
        let mut open = Vec::from_iter(
            moves
                .iter()
                .filter(|action| action.has_effect() && !is_silence(action) && !goes_on(action))
                .map(|action| action.to)
                .chain([0]),
        );
        let mut between = HashSet::new();
        while let Some(state) = open.pop() {
            if between.insert(state) && origin.kind.is_source() {
                open.extend(
                    equal_range(moves, state, |action| action.from)
                        .iter()
                        .filter(|action| is_silence(action))
                        .map(|action| action.to),
                );
            }
        }
        firsts.extend(
            moves
                .iter()
                .filter(|action| between.contains(&action.from))
                .flat_map(|action| &action.gives),
        );
    }
    // A sequel comes first wherever the packet before it has not gone, or is no longer followed.
    for (place, (sequel, rival)) in
        worms.pairs.iter().filter_map(|&(place, sequel)| Some((place, sequel?)))
    {
        budget.check(tables.bytes)?;
        let target = netlist.target(net.channel(place));
        let nexts = Vec::from_iter(tables.moves_for(sequel));
        let is_lost = rival != Rival::None && target.state.is_some();
        for action in tables
            .moves_for(place)
            .filter(|action| action.has_effect() && !target.kind.is_machine())
        {
            let nexts = nexts.iter().filter(|next| is_lost || next.from == action.to);
            let is_led = |next: Place| {
                action
                    .gives
                    .iter()
                    .any(|&place| net.channel(place) == net.channel(next) && is_open(place))
            };
            firsts.extend(
                nexts.flat_map(|action| &action.gives).filter(|&&place| is_lost || !is_led(place)),
            );
        }
    }
    Ok(spread(tables, firsts.into_iter(), |component| !component.kind.is_machine()))
}
