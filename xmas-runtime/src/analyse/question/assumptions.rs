//! What the user says that sources, input ports and sinks may do.

use std::{any::Any, collections::BTreeMap, sync::Arc};

use super::search::{Inquiry, Search};
use crate::{
    engine::{
        Snapshot, View,
        oracle::{Item, Menu},
        store::{Packet, Pool},
    },
    error::{listing, shortened},
    netlist::{Component, ComponentId, Kind, Netlist, matches},
};

/// That the sources which match a pattern may offer some worms.
pub struct Offers {
    pattern: String,
    items: Vec<Item>,
    is_its_pool: fn(&dyn Any) -> bool,
    type_name: &'static str,
}

/// What a verdict rests on.
#[derive(Clone, Default)]
pub(crate) struct Assumptions {
    pub sentences: Vec<String>,
    /// A source is played that may never be silent by itself.
    pub may_fall_silent: bool,
    /// The parts of the search that have had no effect.
    pub unheeded: Vec<String>,
}

/// What has to be assumed of `sinks` whose closures could not be tried on all that they may meet.
pub fn untried_sinks(netlist: &Netlist, sinks: &[ComponentId]) -> Option<String> {
    let paths = sinks.iter().map(|&id| format!("`{}`", netlist.path(id)));
    let paths = listing(paths, "or");
    (!sinks.is_empty())
        .then(|| format!("{paths} meets nothing beyond the cases tried that makes it panic"))
}

impl Offers {
    /// The sources and input ports that it plays, in order.
    #[track_caller]
    fn sources(&self, view: View<'_>) -> Vec<ComponentId> {
        let netlist = view.netlist();
        let fits = |source: &Component| {
            source.kind.is_source()
                && !source.options.trivial
                && (self.is_its_pool)(view.pool(netlist.link(source.output()).pool))
        };
        matching(
            netlist,
            &self.pattern,
            &format!("input port or active source of `{}`", self.type_name),
            fits,
        )
    }

    /// A wide pattern such as `node[*].*` rightly passes over tie-offs and sources of credits. But
    /// what the pattern names outright is meant, and must not stay silent unnoticed.
    #[track_caller]
    fn assert_may_skip(&self, netlist: &Netlist, id: ComponentId) {
        let Self { pattern, type_name, .. } = self;
        let source = netlist.component(id);
        let last_name = pattern.rsplit('.').next().unwrap_or_default();
        let is_named =
            !last_name.starts_with('*') && matches(last_name, netlist.label(source.label));
        let problem = match source.kind {
            Kind::Input => format!("carries no `{type_name}`: say what it offers too"),
            _ if source.options.trivial => {
                "is `|_| None`, which is compiled away: make it an input port".into()
            }
            _ => return,
        };
        assert!(
            !is_named,
            "`{pattern}` matches `{}`, but that {problem}, or narrow the pattern",
            netlist.path(id)
        );
    }

    fn sentence(&self, netlist: &Netlist, skipped: &[ComponentId]) -> String {
        let worms = self.items.split_inclusive(|item| item.is_last).map(|worm| match worm {
            [only] => shortened(&only.text, 80),
            flits => shortened(&format!("{flits:?}"), 80),
        });
        let worms = if self.items.is_empty() { "nothing".into() } else { listing(worms, "or") };
        let mut sentence = format!("`{}` may offer {worms} at any time", self.pattern);
        if !skipped.is_empty() {
            let paths = skipped.iter().map(|&id| format!("`{}`", netlist.path(id)));
            sentence += &format!(", except for {}", listing(paths, "and"));
        }
        sentence
    }
}

impl Search<'_> {
    /// Assumes that each source or input port whose path matches `pattern` may offer any of
    /// `packets` at any time, in place of what its closure would make. A `*` matches any text.
    ///
    /// Such a source may also fall silent for as long as it likes, even if its closure never does.
    /// So a packet that it starves counts as one that can leave.
    ///
    /// Matches of another packet type, and sources that are `|_| None`, are left as they are, and
    /// the verdict lists them. The search panics if nothing else matches, or if the last name in
    /// the pattern spells out such a port or silent source.
    pub fn offers<T: Packet + Send + Sync>(
        self,
        pattern: &str,
        packets: impl IntoIterator<Item = T>,
    ) -> Self {
        self.offers_worms(pattern, packets.into_iter().map(|packet| [packet]))
    }

    /// Like [`offers`](Self::offers), for packets of several flits. A worm that has begun may have
    /// gaps, but it ends before the next begins.
    pub fn offers_worms<T: Packet + Send + Sync>(
        mut self,
        pattern: &str,
        worms: impl IntoIterator<Item: IntoIterator<Item = T>>,
    ) -> Self {
        let mut items = Vec::new();
        for worm in worms {
            items.extend(worm.into_iter().map(|flit| Item::new(flit, false)));
            items.last_mut().into_iter().for_each(|item| item.is_last = true);
        }
        let is_its_pool = |pool: &dyn Any| pool.is::<Pool<T>>();
        let type_name = std::any::type_name::<T>();
        self.offers.push(Offers { pattern: pattern.into(), items, is_its_pool, type_name });
        self
    }

    /// Lets [`prove`](crate::Network::prove) assume that each sink whose path matches `pattern` can
    /// always become ready, whatever its state and the cycle. It panics if no sink matches.
    #[cfg(feature = "prove")]
    pub fn fair_sinks(mut self, pattern: &str) -> Self {
        self.fair_sinks.push(pattern.into());
        self
    }

    /// The sinks that [`fair_sinks`](Self::fair_sinks) names.
    #[cfg(feature = "prove")]
    #[track_caller]
    pub(crate) fn sinks_assumed_fair(&self, netlist: &Netlist) -> Vec<ComponentId> {
        let mut sinks = Vec::new();
        for pattern in &self.fair_sinks {
            sinks.extend(matching(netlist, pattern, "sink", |sink| sink.kind.is_sink()));
        }
        sinks
    }

    /// What [`fair_sinks`](Self::fair_sinks) assumes, in words.
    #[cfg(feature = "prove")]
    #[track_caller]
    pub(crate) fn assume_fair_sinks(&self, netlist: &Netlist) -> Vec<String> {
        let mut sentences = Vec::new();
        for pattern in &self.fair_sinks {
            let machines =
                netlist.all_components().filter(|(_, end)| end.is_an_end() && !end.kind.is_sink());
            let skipped =
                machines.map(|(id, _)| netlist.path(id)).filter(|path| matches(pattern, path));
            let skipped = listing(skipped.map(|path| format!("`{path}`")), "and");
            let exceptions =
                if skipped.is_empty() { skipped } else { format!(", except for {skipped}") };
            sentences.push(format!("`{pattern}` can always become ready{exceptions}"));
        }
        sentences
    }

    /// A copy of the network in which a script plays the assumed sources, and what is assumed, in words.
    #[track_caller]
    pub(crate) fn assume(&self, view: View<'_>, inquiry: Inquiry) -> (Snapshot, Assumptions) {
        let netlist = view.netlist();
        let mut menus = BTreeMap::<_, Vec<_>>::new();
        let mut assumptions = Assumptions {
            sentences: self.premises.clone(),
            may_fall_silent: false,
            unheeded: self.unheeded(inquiry),
        };
        let played = Vec::from_iter(self.offers.iter().map(|offers| offers.sources(view)));
        for (offers, sources) in self.offers.iter().zip(&played) {
            sources
                .iter()
                .for_each(|&id| menus.entry(id).or_default().extend_from_slice(&offers.items));
            assumptions.may_fall_silent |=
                sources.iter().any(|&id| netlist.component(id).kind == Kind::Source);
        }
        for (offers, sources) in self.offers.iter().zip(&played) {
            let mut skipped = Vec::new();
            for (id, _) in
                netlist.all_components().filter(|(_, component)| component.kind.is_source())
            {
                if sources.binary_search(&id).is_err()
                    && matches(&offers.pattern, &netlist.path(id))
                {
                    if !menus.contains_key(&id) {
                        offers.assert_may_skip(netlist, id);
                    }
                    skipped.push(id);
                }
            }
            assumptions.sentences.push(offers.sentence(netlist, &skipped));
        }
        let mut start = view.snapshot();
        let menus = menus.into_iter().map(|(id, items)| Menu::new(id, items));
        start.oracles_mut().set_menus(Arc::from_iter(menus));
        start.oracles_mut().script = None;
        (start, assumptions)
    }
}

/// The components that `fit` and whose paths match `pattern`. Panics if there is none.
#[track_caller]
pub fn matching(
    netlist: &Netlist,
    pattern: &str,
    wanted: &str,
    fits: impl Fn(&Component) -> bool,
) -> Vec<ComponentId> {
    let fitting =
        || netlist.all_components().filter(|(_, component)| fits(component)).map(|(id, _)| id);
    let found = Vec::from_iter(fitting().filter(|&id| matches(pattern, &netlist.path(id))));
    if found.is_empty() {
        let problem = format!("no {wanted} in `{}` matches `{pattern}`", netlist.name());
        panic!(
            "{}",
            crate::Error::with_nearest(problem, pattern, fitting().map(|id| netlist.path(id)))
        );
    }
    found
}
