//! The paths of components and channels, such as `mesh.router[3].buffer[0]`.

use crate::description::{ChannelId, ComponentId, Description, ScopeId};

impl Description {
    /// The labels of the instances around and including `scope`, the outermost first.
    pub fn scope_labels(&self, mut scope: ScopeId) -> Vec<&str> {
        let mut labels = Vec::new();
        while scope != ScopeId(0) {
            labels.push(self.label(self.scopes[scope.index()].label));
            scope = self.scopes[scope.index()].parent;
        }
        labels.reverse();
        labels
    }

    pub fn path_in(&self, scope: ScopeId, label: u32) -> String {
        let mut labels = self.scope_labels(scope);
        labels.push(self.label(label));
        labels.join(".")
    }

    pub fn path(&self, id: ComponentId) -> String {
        let component = self.component(id);
        self.path_in(component.scope, component.label)
    }

    /// The name of the initiator's port, unless that is its only one.
    pub fn port_name(&self, id: ChannelId) -> Option<String> {
        let initiator = self.component(self.link(id).initiator);
        let port = id.0 - initiator.output().0;
        initiator.kind.output_name(initiator.outputs.len() as u32, port)
    }

    /// A channel goes by the name of its initiator's port.
    pub fn channel_path(&self, id: ChannelId) -> String {
        let initiator = self.path(self.link(id).initiator);
        match self.port_name(id) {
            Some(port) => format!("{initiator}.{port}"),
            None => initiator,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{description::ComponentId, sample};

    #[test]
    fn a_channel_is_named_for_its_initiators_port() {
        let network = sample::red_and_blue();
        let paths = Vec::from_iter(network.all_channels().map(|id| network.channel_path(id)));
        assert_eq!(paths, ["src", "q0", "sw.a", "sw.b", "q1", "q2"]);
        assert_eq!(network.path(ComponentId(2)), "sw");
    }
}
