//! Finds components and channels by their paths.

use std::collections::HashMap;

use super::{ChannelId, ComponentId, Netlist};
use crate::Error;

impl Netlist {
    fn by_path(&self) -> &HashMap<String, ComponentId> {
        self.by_path
            .get_or_init(|| self.all_components().map(|(id, _)| (self.path(id), id)).collect())
    }

    /// Finds the component at `path`, which must be one that `fits`, described as `wanted`.
    pub(crate) fn find(
        &self,
        path: &str,
        wanted: &str,
        fits: impl Fn(ComponentId) -> bool,
    ) -> Result<ComponentId, Error> {
        let found = self.by_path().get(path).copied();
        found.filter(|&id| fits(id)).ok_or_else(|| {
            let problem = match found {
                Some(id) => {
                    format!("{} `{path}` is not a {wanted}", self.component(id).kind.word())
                }
                None => format!("`{}` has no {wanted} `{path}`", self.name()),
            };
            let fitting = self.by_path().iter().filter(|&(_, &id)| fits(id));
            Error::with_nearest(problem, path, fitting.map(|(path, _)| path))
        })
    }

    pub(crate) fn find_channel(&self, path: &str) -> Result<ChannelId, Error> {
        let by_path = self.channels_by_path.get_or_init(|| {
            let aliases = self.aliases.iter();
            let mut paths: HashMap<_, _> = aliases
                .map(|alias| (self.path_in(alias.scope, alias.label), alias.channel))
                .collect();
            for id in self.all_channels() {
                let initiator = self.link(id).initiator;
                let port = id.0 - self.component(initiator).output().0;
                let name = self.port_name(id);
                let initiator = self.path(initiator);
                match name.as_deref() {
                    None => {
                        paths.insert(format!("{initiator}.o"), id);
                        paths.insert(format!("{initiator}.o[0]"), id)
                    }
                    Some("a" | "b") => paths.insert(format!("{initiator}.o[{port}]"), id),
                    Some(_) => None,
                };
                paths.insert(self.channel_path(id), id);
            }
            paths
        });
        by_path.get(path).copied().ok_or_else(|| {
            let problem = format!("`{}` has no channel `{path}`", self.name());
            Error::with_nearest(problem, path, by_path.keys())
        })
    }
}

/// Whether `path` fits `pattern`, in which a `*` stands for any text.
pub(crate) fn matches(pattern: &str, path: &str) -> bool {
    let Some((first, rest)) = pattern.split_once('*') else { return pattern == path };
    let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = path.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inner
        .and_then(|inner| {
            middle.split('*').try_fold(inner, |rest, part| Some(rest.split_once(part)?.1))
        })
        .is_some()
}
