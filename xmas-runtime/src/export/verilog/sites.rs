//! Where each component stands in the hierarchy of modules.

use hashbrown::HashMap;

use super::names::{identifier, is_reserved};
use crate::{
    Error,
    analyse::tables::gate::try_closures,
    engine::{View, oracle::Script},
    netlist::{Component, ComponentId, Kind, Role, ScopeId, matches},
};

/// An instance of a module: the network, an instance of a block, or a component that is left to the
/// user. Those of blocks are numbered as their scopes are.
pub type InstanceId = usize;

pub const TOP: InstanceId = 0;

pub struct ModuleInstance {
    pub parent: InstanceId,
    pub label: String,
    pub path: String,
    /// The name of its block, or of the user's module.
    pub module: String,
    pub is_handwritten: bool,
}

pub struct Sites {
    pub instances: Vec<ModuleInstance>,
    /// For each component. `None` if it belongs to the test bench.
    homes: Vec<Option<InstanceId>>,
    /// For each constant source and sink, whether it always offers or is ready.
    pub constants: HashMap<ComponentId, bool>,
}

impl Sites {
    /// `modules` has patterns, each with the name of the user's module.
    pub fn new(start: View<'_>, modules: &[(String, String)]) -> Result<Self, Error> {
        let netlist = start.netlist();
        let instance = |(number, scope): (u32, &xmas_ir::description::Scope)| ModuleInstance {
            parent: scope.parent.index(),
            label: netlist.label(scope.label).into(),
            path: netlist.scope_labels(ScopeId(number)).join("."),
            module: netlist.label(scope.block).into(),
            is_handwritten: false,
        };
        let mut sites = Self {
            instances: (0..).zip(&netlist.scopes).map(instance).collect(),
            homes: netlist
                .components
                .iter()
                .map(|component| Some(component.scope.index()))
                .collect(),
            constants: constants(start),
        };
        for (id, component) in netlist.all_components() {
            if (component.kind.is_source() || component.kind.is_sink())
                && !sites.constants.contains_key(&id)
            {
                sites.homes[id.index()] = None;
            }
        }
        for (pattern, module) in modules {
            sites.hand_over(start, pattern, module)?;
        }
        for id in 0..sites.homes.len() {
            let around = sites.homes[id].into_iter().flat_map(|home| sites.outwards(home));
            let outermost = around.filter(|&site| sites.instances[site].is_handwritten).last();
            sites.homes[id] = outermost.or(sites.homes[id]);
        }
        Ok(sites)
    }

    fn hand_over(&mut self, start: View<'_>, pattern: &str, module: &str) -> Result<(), Error> {
        let netlist = start.netlist();
        if identifier(module) != module || is_reserved(module) || module == netlist.name() {
            let advice = "use letters, digits and single underscores, and neither a keyword nor the network's name";
            return Err(Error::new(format!("{module:?} cannot be the name of a module: {advice}")));
        }
        let mut is_found = false;
        let blocks = &mut self.instances[1..netlist.scopes.len()];
        for instance in blocks.iter_mut().filter(|instance| matches(pattern, &instance.path)) {
            instance.module = module.into();
            instance.is_handwritten = true;
            is_found = true;
        }
        let components = netlist.all_components().filter(|(_, component)| {
            !matches!(component.kind, Kind::Input | Kind::Output | Kind::Bin)
        });
        for (id, component) in
            components.clone().filter(|&(id, _)| matches(pattern, &netlist.path(id)))
        {
            if self
                .outwards(component.scope.index())
                .any(|site| self.instances[site].is_handwritten)
            {
                continue;
            }
            let mut members = vec![id];
            members.extend(
                (component.kind == Kind::Filter)
                    .then(|| netlist.link(component.nth_output(1)).target),
            );
            members
                .iter()
                .for_each(|member| self.homes[member.index()] = Some(self.instances.len()));
            self.instances.push(ModuleInstance {
                parent: component.scope.index(),
                label: netlist.label(component.label).into(),
                path: netlist.path(id),
                module: module.into(),
                is_handwritten: true,
            });
            is_found = true;
        }
        let paths = components
            .map(|(id, _)| netlist.path(id))
            .chain(self.instances[1..].iter().map(|instance| instance.path.clone()));
        let problem =
            || format!("no component or instance in `{}` matches `{pattern}`", netlist.name());
        is_found.then_some(()).ok_or_else(|| Error::with_nearest(problem(), pattern, paths))
    }

    pub fn home(&self, id: ComponentId) -> Option<InstanceId> {
        self.homes[id.index()]
    }

    /// Takes a sink that never gets a packet off the bench, if it has no say in when it is ready.
    pub fn retire(&mut self, id: ComponentId, sink: &Component) {
        if self.home(id).is_none() && sink.kind == (Kind::Sink { gated: false }) {
            let around = self
                .outwards(sink.scope.index())
                .filter(|&site| self.instances[site].is_handwritten);
            self.homes[id.index()] = around.last().or(Some(sink.scope.index()));
            self.constants.insert(id, true);
        }
    }

    pub fn is_handwritten(&self, id: ComponentId) -> bool {
        self.home(id).is_some_and(|site| self.instances[site].is_handwritten)
    }

    /// `site`, and those around it.
    pub fn outwards(&self, site: InstanceId) -> impl Iterator<Item = InstanceId> {
        std::iter::successors(Some(site), |&site| {
            (site != TOP).then(|| self.instances[site].parent)
        })
    }

    /// The innermost site that has both.
    pub fn common(&self, a: InstanceId, b: InstanceId) -> InstanceId {
        self.outwards(a).find(|&site| self.outwards(b).any(|other| other == site)).unwrap_or(TOP)
    }
}

/// The sources and sinks that have no state, ask nothing and take nothing.
fn constants(start: View<'_>) -> HashMap<ComponentId, bool> {
    let netlist = start.netlist();
    let mut network = start.snapshot();
    let mut constants = HashMap::new();
    for (id, end) in netlist.all_components() {
        if end.state.is_some()
            || netlist.closure(end, Role::Take).is_some()
            || start.oracles().menu(id).is_some()
        {
            continue;
        }
        network.oracles_mut().script = Some(Box::<Script>::default());
        let answer = match end.kind {
            Kind::Source if end.options.trivial => Some(false),
            Kind::Source => {
                let handle = network.spare(netlist.pool_of(id));
                try_closures(&mut network, id, |network| network.makes(id, handle)).ok()
            }
            Kind::Sink { gated: true } => {
                try_closures(&mut network, id, |network| network.becomes_ready(id)).ok()
            }
            Kind::Sink { gated: false } | Kind::Bin => Some(true),
            _ => None,
        };
        let has_asked = network.oracles().script.iter().any(|script| !script.answers.is_empty());
        constants.extend(answer.filter(|_| !has_asked).map(|answer| (id, answer)));
    }
    constants
}
