//! What the user says that sources, input ports and sinks may do.

use std::{any::Any, collections::BTreeMap, sync::Arc};

use super::Search;
use crate::{
    engine::{
        Snapshot, View,
        oracle::{Item, Menu},
        store::{Packet, Pool},
    },
    error::{listing, shortened},
    netlist::{Component, ComponentId, Netlist},
};

/// That the sources which match a pattern may offer some worms.
pub struct Offers {
    pattern: String,
    items: Vec<Item>,
    is_its_pool: fn(&dyn Any) -> bool,
    type_name: &'static str,
}

impl Search<'_> {
    /// Assumes that each source or input port whose path matches `pattern` may offer any of
    /// `packets` at any time, in place of what its closure would make. A `*` matches any text.
    ///
    /// The search panics if no source or input port of this packet type matches.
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

    /// A copy of the network in which a script plays the assumed sources, and what is assumed, in words.
    #[track_caller]
    pub(crate) fn assume(&self, view: View<'_>) -> (Snapshot, Vec<String>) {
        let netlist = view.netlist();
        let mut menus = BTreeMap::<_, Vec<_>>::new();
        let mut words = Vec::new();
        for Offers { pattern, items, is_its_pool, type_name } in &self.offers {
            let fits = |component: &Component| {
                component.kind.is_source()
                    && !component.options.trivial
                    && is_its_pool(view.pool(netlist.link(component.output()).pool))
            };
            let sources = matching(
                netlist,
                pattern,
                &format!("input port or active source of `{type_name}`"),
                fits,
            );
            sources.iter().for_each(|&id| menus.entry(id).or_default().extend_from_slice(items));
            let worms = items.split_inclusive(|item| item.is_last).map(|worm| match worm {
                [only] => shortened(&only.text, 80),
                flits => shortened(&format!("{flits:?}"), 80),
            });
            let worms = Some(listing(worms, "or")).filter(|text| !text.is_empty());
            words.push(format!(
                "`{pattern}` may offer {} at any time",
                worms.as_deref().unwrap_or("nothing")
            ));
        }
        let mut start = view.snapshot();
        let menus = menus.into_iter().map(|(id, items)| Menu::new(id, items));
        start.oracles_mut().set_menus(Arc::from_iter(menus));
        start.oracles_mut().script = None;
        (start, words)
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

fn matches(pattern: &str, path: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == path };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = path.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inner
        .and_then(|inner| {
            middle.split('*').try_fold(inner, |rest, part| Some(rest.split_once(part)?.1))
        })
        .is_some()
}
