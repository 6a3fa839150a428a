//! The names of components and channels, in both directions.

use std::collections::HashMap;

use super::{ChannelId, ComponentId, Netlist, ScopeId};
use crate::Error;

impl Netlist {
    /// The labels of the instances around and including `scope`, the outermost first.
    pub(crate) fn scope_labels(&self, mut scope: ScopeId) -> Vec<&str> {
        let mut labels = Vec::new();
        while scope != ScopeId(0) {
            labels.push(self.label(self.scopes[scope.index()].label));
            scope = self.scopes[scope.index()].parent;
        }
        labels.reverse();
        labels
    }

    fn path_in(&self, scope: ScopeId, label: u32) -> String {
        let mut labels = self.scope_labels(scope);
        labels.push(self.label(label));
        labels.join(".")
    }

    pub(crate) fn path(&self, id: ComponentId) -> String {
        let component = self.component(id);
        self.path_in(component.scope, component.label)
    }

    /// The name of the initiator's port, unless that is its only one.
    pub(crate) fn port_name(&self, id: ChannelId) -> Option<String> {
        let initiator = self.component(self.link(id).initiator);
        let port = id.0 - initiator.output().0;
        initiator.kind.output_name(initiator.outputs.len() as u32, port)
    }

    pub(crate) fn channel_path(&self, id: ChannelId) -> String {
        let initiator = self.path(self.link(id).initiator);
        match self.port_name(id) {
            Some(port) => format!("{initiator}.{port}"),
            None => initiator,
        }
    }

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
            let mut paths: HashMap<_, _> =
                aliases.map(|it| (self.path_in(it.scope, it.label), it.channel)).collect();
            for id in self.all_channels() {
                let initiator = self.link(id).initiator;
                let port = id.0 - self.component(initiator).output().0;
                let (name, initiator) = (self.port_name(id), self.path(initiator));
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
