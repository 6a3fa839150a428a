//! Knows where and when each packet was made, without touching it: a tag lies beside its handle.

use std::{
    any::{Any, type_name},
    fmt,
    panic::AssertUnwindSafe,
    sync::Arc,
};

use crate::{
    engine::{PacketId, View, store::Pool},
    netlist::{ComponentId, Kind},
};

/// Its times are the low bits of cycles.
#[derive(Clone, Copy)]
pub struct Tag {
    pub source: ComponentId,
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
const UNKNOWN: Tag = Tag {
    source: ComponentId(u32::MAX),
    created: 0,
    made: 0,
    entered: 0,
    began: 0,
    is_last: false,
};

type Test = dyn Fn(&dyn Any) -> Option<bool> + Send + Sync;

/// Tells the last flit of a packet.
#[derive(Clone)]
pub struct LastFlit {
    test: Arc<AssertUnwindSafe<Box<Test>>>,
    is_its_pool: fn(&dyn Any) -> bool,
    type_name: &'static str,
}

impl LastFlit {
    pub fn new<T: 'static>(is_last: impl Fn(&T) -> bool + Send + Sync + 'static) -> Self {
        let test: Box<Test> = Box::new(move |flit| flit.downcast_ref().map(&is_last));
        let is_its_pool = |pool: &dyn Any| pool.is::<Pool<T>>();
        Self { test: Arc::new(AssertUnwindSafe(test)), is_its_pool, type_name: type_name::<T>() }
    }

    #[track_caller]
    pub fn assert_fits(&self, view: View<'_>) {
        let (netlist, ty) = (view.netlist(), self.type_name);
        let fits = (0..netlist.pools).any(|pool| (self.is_its_pool)(view.pool(pool)));
        assert!(fits, "no channel of `{}` carries flits of type `{ty}`", netlist.name());
    }

    /// `None` if the packet is of another type.
    fn of(&self, view: View<'_>, packet: PacketId) -> Option<bool> {
        (self.test)(view.packet(packet)?)
    }
}

impl fmt::Debug for LastFlit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LastFlit").field(&self.type_name).finish()
    }
}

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
        let (netlist, mut origins) = (view.netlist(), Vec::new());
        let places = netlist.all_components().map(|(id, it)| {
            origins.extend(it.kind.is_source().then(|| Origin {
                offers: 0,
                surplus: 0,
                is_always_asked: view.is_always_asked(id),
                delivered: 0,
                worm: None,
                is_patient: it.options.patient,
                is_port: it.kind == Kind::Input,
                is_open: it.kind == Kind::Input || it.options.backlog,
            }));
            origins.len().saturating_sub(1) as u32
        });
        let (places, tags) = (places.collect(), vec![Vec::new(); netlist.pools as usize]);
        Self { tags, places, origins, clock_readers: view.clock_readers(), last }
    }

    pub fn reset(&mut self) {
        self.origins.iter_mut().for_each(|it| (it.offers, it.surplus, it.delivered) = (0, 0, 0));
    }

    /// The network has run unwatched, so the packets in it are strangers.
    pub fn lose_track(&mut self) {
        self.tags.iter_mut().for_each(|tags| tags.fill(UNKNOWN));
        self.origins.iter_mut().for_each(|origin| origin.worm = None);
    }

    #[inline]
    pub fn get(&self, packet: PacketId) -> Option<&Tag> {
        let tag = self.tags[packet.pool as usize].get(packet.handle as usize);
        tag.filter(|tag| tag.source != UNKNOWN.source)
    }

    #[inline]
    fn set(&mut self, view: View<'_>, packet: PacketId, tag: Tag) {
        let tags = &mut self.tags[packet.pool as usize];
        if tags.len() <= packet.handle as usize {
            tags.resize(view.handles(packet.pool), UNKNOWN);
        }
        tags[packet.handle as usize] = tag;
    }

    #[inline]
    fn origin(&mut self, source: ComponentId) -> &mut Origin {
        &mut self.origins[self.places[source.index()] as usize]
    }

    /// Tags a packet that `source` offers for the first time.
    #[inline(always)]
    fn begin(&mut self, view: View<'_>, source: ComponentId, packet: PacketId) {
        let is_last = self.last.as_ref().and_then(|last| last.of(view, packet)).unwrap_or(true);
        let (origin, now) = (self.origin(source), view.cycle() as u32);
        origin.offers += 1;
        if origin.is_patient || packet.handle == 0 {
            return self.set(view, packet, UNKNOWN);
        }
        let created = if origin.is_open { view.birth(source) } else { now };
        let made = if origin.is_port { now } else { created };
        let began = origin.worm.unwrap_or(created);
        origin.worm = (!is_last).then_some(began);
        self.set(view, packet, Tag { source, created, made, entered: now, began, is_last });
    }

    /// Tags this cycle's new packets. Shows `arrive` each sink with what it takes, and whether that
    /// is known to be a last flit.
    pub fn follow(&mut self, view: View<'_>, mut arrive: impl FnMut(ComponentId, &Tag, bool)) {
        if std::mem::replace(&mut self.clock_readers, view.clock_readers()) != self.clock_readers {
            for (id, _) in view.netlist().all_components().filter(|(_, it)| it.kind.is_source()) {
                self.origin(id).is_always_asked = view.is_always_asked(id);
            }
        }
        view.each_surplus(|source, count| self.origin(source).surplus += count);
        view.each_start(|source, packet, is_new| {
            if is_new {
                self.begin(view, source, packet);
            } else if let Some(tag) =
                self.tags[packet.pool as usize].get_mut(packet.handle as usize)
            {
                tag.entered = view.cycle() as u32;
            }
        });
        view.each_derived(|from, made| self.set(view, made, *self.get(from).unwrap_or(&UNKNOWN)));
        let Self { tags, places, origins, last, .. } = self;
        view.each_arrival(|sink, packet| {
            let Some(tag) = tags[packet.pool as usize].get(packet.handle as usize) else { return };
            let Some(&place) = places.get(tag.source.index()) else { return };
            origins[place as usize].delivered += 1;
            arrive(
                sink,
                tag,
                last.as_ref().is_some_and(|it| it.of(view, packet).unwrap_or(tag.is_last)),
            );
        });
    }
}
