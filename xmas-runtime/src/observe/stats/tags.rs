//! Knows where and when each packet was made, without touching it: a tag lies beside its handle.

use super::LastFlit;
use crate::{
    engine::{PacketId, View},
    netlist::{ComponentId, Kind},
};

/// Its times are the low bits of cycles.
#[derive(Clone, Copy)]
pub struct Tag {
    /// Its source's place among all sources.
    pub origin: u32,
    pub created: u32,
    /// The same, but for an input port the cycle of the first offer.
    pub made: u32,
    /// When the network took it from its source.
    pub entered: u32,
    /// When the first flit of its packet was created.
    pub began: u32,
    pub is_last: bool,
}

/// For a packet from a `patient` source, or one that was under way before the watching began.
const UNKNOWN: Tag =
    Tag { origin: u32::MAX, created: 0, made: 0, entered: 0, began: 0, is_last: false };

/// What is known about a source or input port.
#[derive(Clone)]
pub struct Origin {
    /// How many packets it has offered, and how many more it would have created if never blocked.
    pub offers: u64,
    pub surplus: i64,
    /// That is over all cycles, and not only those in which it was free.
    pub is_always_asked: bool,
    pub delivered: u64,
    /// When the first flit was created, of a packet whose last one is yet to come.
    worm: Option<u32>,
    is_patient: bool,
    is_port: bool,
    is_open: bool,
    /// Its packets are whole, and created when they are first offered.
    is_plain: bool,
}

impl Origin {
    /// Corrects the `tag` that a new packet would have if its source were plain.
    #[inline(never)]
    fn amend(
        &mut self,
        tag: &mut Tag,
        view: View<'_>,
        (source, packet): (ComponentId, PacketId),
        last: &Option<LastFlit>,
    ) {
        if self.is_patient || packet.handle == 0 {
            *tag = UNKNOWN;
            return;
        }
        let is_last = last.as_ref().and_then(|last| last.of(view, packet)).unwrap_or(true);
        let created = if self.is_open { view.birth(source) } else { tag.created };
        let made = if self.is_port { tag.made } else { created };
        let began = self.worm.unwrap_or(created);
        self.worm = (!is_last).then_some(began);
        *tag = Tag { created, made, began, is_last, ..*tag };
    }
}

#[derive(Clone)]
pub struct Tags {
    /// By pool and handle.
    tags: Vec<Vec<Tag>>,
    /// For each component, its place among the `origins`.
    places: Vec<u32>,
    pub origins: Vec<Origin>,
    clock_readers: u32,
    pub last: Option<LastFlit>,
}

impl Tags {
    pub fn new(view: View<'_>, last: Option<LastFlit>) -> Self {
        let netlist = view.netlist();
        let mut origins = Vec::new();
        let places = netlist.all_components().map(|(id, component)| {
            let is_open = component.kind == Kind::Input || component.options.backlog;
            origins.extend(component.kind.is_source().then(|| Origin {
                offers: 0,
                surplus: 0,
                is_always_asked: view.is_always_asked(id),
                delivered: 0,
                worm: None,
                is_patient: component.options.patient,
                is_port: component.kind == Kind::Input,
                is_open,
                is_plain: !is_open && !component.options.patient && last.is_none(),
            }));
            origins.len().saturating_sub(1) as u32
        });
        let places = places.collect();
        let tags = vec![Vec::new(); netlist.pools as usize];
        Self { tags, places, origins, clock_readers: view.clock_readers(), last }
    }

    pub fn reset(&mut self) {
        self.origins
            .iter_mut()
            .for_each(|origin| (origin.offers, origin.surplus, origin.delivered) = (0, 0, 0));
    }

    /// The network has run unwatched, so the packets in it are strangers.
    pub fn lose_track(&mut self) {
        self.tags.iter_mut().for_each(|tags| tags.fill(UNKNOWN));
        self.origins.iter_mut().for_each(|origin| origin.worm = None);
    }

    pub fn get(&self, packet: PacketId) -> Option<&Tag> {
        let tag = self.tags[packet.pool as usize].get(packet.handle as usize);
        tag.filter(|tag| tag.origin != UNKNOWN.origin)
    }

    #[inline]
    fn origin(&mut self, source: ComponentId) -> &mut Origin {
        &mut self.origins[self.places[source.index()] as usize]
    }

    /// Tags this cycle's new packets.
    #[inline(never)]
    pub fn begin(&mut self, view: View<'_>) {
        if std::mem::replace(&mut self.clock_readers, view.clock_readers()) != self.clock_readers {
            for (id, _) in
                view.netlist().all_components().filter(|(_, component)| component.kind.is_source())
            {
                self.origin(id).is_always_asked = view.is_always_asked(id);
            }
        }
        view.each_surplus(|source, count| self.origin(source).surplus += count);
        let tags = &mut *self.tags;
        let origins = &mut *self.origins;
        let places = &*self.places;
        let now = view.cycle() as u32;
        let last = &self.last;
        view.each_first_offer(|source, packet| {
            let place = places[source.index()];
            let origin = &mut origins[place as usize];
            origin.offers += 1;
            let [created, made, entered, began] = [now; 4];
            let tag = slot(tags, view, packet);
            *tag = Tag { origin: place, created, made, entered, began, is_last: true };
            if !origin.is_plain || packet.handle == 0 {
                origin.amend(tag, view, (source, packet), last);
            }
        });
        view.each_late_start(|packet| slot(tags, view, packet).entered = now);
    }

    /// Gives the packets that are made from others their tags.
    #[inline(never)]
    pub fn hand_on(&mut self, view: View<'_>) {
        let tags = &mut *self.tags;
        view.each_derived(
            #[inline(always)]
            |from, made| {
                let tag = tags[from.pool as usize].get(from.handle as usize).copied();
                *slot(tags, view, made) = tag.unwrap_or(UNKNOWN);
            },
        );
    }

    /// Shows `arrive` each sink with what it takes, and whether that is known to be a last flit.
    #[inline(never)]
    pub fn each_arrival(
        &mut self,
        view: View<'_>,
        mut arrive: impl FnMut(ComponentId, &Tag, bool),
    ) {
        let tags = &*self.tags;
        let origins = &mut *self.origins;
        let last = &self.last;
        view.each_arrival(|sink, packet| {
            let Some(tag) = tags[packet.pool as usize].get(packet.handle as usize) else { return };
            let Some(origin) = origins.get_mut(tag.origin as usize) else { return };
            origin.delivered += 1;
            let is_last =
                last.as_ref().is_some_and(|last| last.of(view, packet).unwrap_or(tag.is_last));
            arrive(sink, tag, is_last);
        });
    }
}

#[inline(always)]
fn slot<'a>(tags: &'a mut [Vec<Tag>], view: View<'_>, packet: PacketId) -> &'a mut Tag {
    let tags = &mut tags[packet.pool as usize];
    let handle = packet.handle as usize;
    if handle < tags.len() { &mut tags[handle] } else { grow(tags, view, packet) }
}

#[cold]
fn grow<'a>(tags: &'a mut Vec<Tag>, view: View<'_>, packet: PacketId) -> &'a mut Tag {
    tags.resize(view.handles(packet.pool), UNKNOWN);
    &mut tags[packet.handle as usize]
}
