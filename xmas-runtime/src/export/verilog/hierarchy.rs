//! Writes a module for each site, from the inside out.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use xmas_ir::equations::Circuit;

use super::{
    design::Design,
    expression::Expr,
    library::Library,
    module::{Module, ModulePort, header},
    names::identifier,
    routes::{self, Connection, LinkSignals, Passage, Passages, bench_end, owner},
    sites::{InstanceId, TOP},
    taps::{Tap, Tapped},
};
use crate::{
    Error,
    analyse::facts::invariants::Invariants,
    netlist::{ChannelId, ComponentId},
};

/// What is the same for all modules.
pub struct Project<'a> {
    pub design: &'a Design<'a>,
    pub circuit: Circuit,
    pub invariants: &'a Invariants,
    pub routes: Passages,
    /// The name of the top module, with which all others begin.
    pub top: String,
    /// For each site, its own components and the sites in it that are not empty.
    members: Vec<Vec<ComponentId>>,
    children: Vec<Vec<InstanceId>>,
}

/// The ports of a module.
pub type Interface = Vec<(Connection, Passage, LinkSignals)>;

/// One module in the making.
pub struct ModuleWriter<'a> {
    pub context: &'a Project<'a>,
    pub design: &'a Design<'a>,
    pub library: &'a mut Library,
    pub module: Module,
    bundles: HashMap<Connection, LinkSignals>,
    pub taps: Vec<Tap>,
}

/// The module of one site.
struct Written {
    /// What follows its name.
    text: String,
    interface: Interface,
    taps: Vec<Tap>,
}

pub struct Modules {
    pub top: String,
    pub text: String,
    pub interface: Interface,
    pub taps: Vec<Tap>,
    /// By their names, the hand-written modules with nothing in them.
    pub stubs: BTreeMap<String, String>,
}

pub fn write(design: &Design<'_>, invariants: &Invariants) -> Result<Modules, Error> {
    let Design { netlist, sites, .. } = design;
    let mut library = Library::default();
    let handwritten = sites.instances.iter().filter(|instance| instance.is_handwritten);
    handwritten.for_each(|instance| _ = library.names.claim(&instance.module));
    let mut context = Project {
        design,
        circuit: Circuit::of(netlist),
        invariants,
        routes: Passages::new(design, invariants),
        top: library.names.claim(netlist.name()),
        members: vec![Vec::new(); sites.instances.len()],
        children: vec![Vec::new(); sites.instances.len()],
    };
    let mut is_listed = vec![false; sites.instances.len()];
    for (id, home) in netlist.all_components().filter_map(|(id, _)| Some((id, sites.home(id)?))) {
        context.members[home].push(id);
        for site in sites
            .outwards(home)
            .take_while(|&site| site != TOP && !std::mem::replace(&mut is_listed[site], true))
        {
            context.children[sites.instances[site].parent].push(site);
        }
    }
    let mut stubs = BTreeMap::new();
    let Written { text, interface, taps } = context.module(TOP, &mut library, &mut stubs)?;
    let text = library.finish(&context.top, &text);
    Ok(Modules { top: context.top, text, interface, taps, stubs })
}

impl Project<'_> {
    /// `path`, as it is known inside `site`.
    fn relative(&self, site: InstanceId, path: String) -> String {
        let around = &self.design.sites.instances[site].path;
        path.strip_prefix(around)
            .and_then(|rest| rest.strip_prefix('.'))
            .map(String::from)
            .unwrap_or(path)
    }

    fn port_name(&self, site: InstanceId, channel: ChannelId, passage: Passage) -> String {
        let netlist = self.design.netlist;
        let link = netlist.link(channel);
        if let Some(&alias) = self.routes.aliases.get(&(site, channel)).filter(|_| site != TOP) {
            netlist.label(netlist.aliases[alias].label).into()
        } else if site < netlist.scopes.len() {
            self.relative(site, netlist.path(bench_end(self.design, channel, passage)))
        } else if passage == Passage::Enters {
            let target = netlist.target(channel);
            target.kind.port_name("i", target.inputs.len() as u32, link.target_port)
        } else {
            netlist.port_name(channel).unwrap_or_else(|| "o".into())
        }
    }

    fn name_hint(
        &self,
        site: InstanceId,
        net: Connection,
        passage: Passage,
        children: &[(InstanceId, String, Interface)],
    ) -> String {
        let Design { netlist, sites, .. } = self.design;
        match net {
            Connection::Channel(channel) if passage != Passage::Stays => {
                self.port_name(site, channel, passage)
            }
            Connection::Channel(channel) => {
                let driver = sites
                    .home(netlist.link(channel).initiator)
                    .into_iter()
                    .flat_map(|home| sites.outwards(home));
                let child = driver.take_while(|&inner| inner != site).last();
                let from_a_child = children
                    .iter()
                    .find(|&&(inner, ..)| Some(inner) == child)
                    .and_then(|(inner, _, interface)| {
                        let (.., bundle) = interface.iter().find(|&&(own, ..)| own == net)?;
                        Some(format!("{}_{}", sites.instances[*inner].label, bundle.name))
                    });
                from_a_child.unwrap_or_else(|| self.relative(site, netlist.channel_path(channel)))
            }
            Connection::Choice(_) if site >= netlist.scopes.len() => "oracle".into(),
            Connection::Choice(id) => self.relative(site, netlist.path(id)),
            Connection::Term(invariant, term) => self
                .relative(site, netlist.path(owner(self.invariants.all[invariant].terms[term].1))),
        }
    }

    fn module(
        &self,
        site: InstanceId,
        library: &mut Library,
        stubs: &mut BTreeMap<String, String>,
    ) -> Result<Written, Error> {
        let instances = &self.design.sites.instances;
        let mut children = Vec::new();
        let mut inner_taps = Vec::new();
        for &child in &self.children[site] {
            let Written { text, interface, taps } = self.module(child, library, stubs)?;
            inner_taps.push(taps);
            let name = &instances[child].module;
            if !instances[child].is_handwritten {
                children.push((
                    child,
                    library.add(&format!("{}_{}", self.top, identifier(name)), text),
                    interface,
                ));
            } else if *stubs.entry(name.clone()).or_insert_with(|| format!("module {name} {text}"))
                == format!("module {name} {text}")
            {
                children.push((child, name.clone(), interface));
            } else {
                let path = &instances[child].path;
                return Err(Error::new(format!(
                    "`{path}` has other ports than the rest of what is left to the module `{name}`\nhelp: give it a module of its own"
                )));
            }
        }

        let mut writer = ModuleWriter {
            context: self,
            design: self.design,
            library,
            module: Module::new(self.design.deadline),
            bundles: HashMap::new(),
            taps: Vec::new(),
        };
        let mut interface = Interface::new();
        for &(net, passage) in &self.routes.passages[site] {
            let name_hint = self.name_hint(site, net, passage, &children);
            let bundle = writer.connect(net, passage, &name_hint);
            interface.extend((passage != Passage::Stays).then_some((net, passage, bundle)));
        }
        if instances[site].is_handwritten {
            let text = header(&writer.module.ports) + "endmodule\n";
            return Ok(Written { text, interface, taps: Vec::new() });
        }
        for ((child, module, interface), taps) in children.iter().zip(inner_taps) {
            let name = writer.instance(&instances[*child].label, module, interface);
            writer.taps.extend(taps.iter().map(|tap| tap.inside(&name)));
            for (net, ..) in interface.iter().filter(|_| instances[*child].is_handwritten) {
                if let &Connection::Channel(channel) = net {
                    writer.tap(channel);
                }
            }
        }
        for &id in &self.members[site] {
            writer.component(id);
            self.design.deadline.check(|| self.design.netlist.path(id))?;
        }
        self.routes.asserted[site].iter().for_each(|&invariant| writer.assert_invariant(invariant));
        if site == TOP {
            writer.check_ports(&interface);
        }
        Ok(Written { text: writer.module.finish(), interface, taps: writer.taps })
    }
}

impl ModuleWriter<'_> {
    pub fn bundle(&self, net: Connection) -> LinkSignals {
        self.bundles[&net].clone()
    }

    pub fn channel(&self, channel: ChannelId) -> LinkSignals {
        self.bundle(Connection::Channel(channel))
    }

    /// Has the test bench compare `channel`.
    pub fn tap(&mut self, channel: ChannelId) {
        let LinkSignals { name, data, .. } = self.channel(channel);
        self.taps.push(Tap { path: name, subject: Tapped::Channel(channel, data.width) });
    }

    /// Declares the signals of `net`.
    fn connect(&mut self, net: Connection, passage: Passage, name_hint: &str) -> LinkSignals {
        let width = routes::width(self.design, self.context.invariants, net);
        let bundle = LinkSignals::new(net, width, name_hint, &mut self.module.names);
        match (net, passage) {
            (Connection::Term(..), Passage::Stays) => self.module.declare_formal(&bundle.data),
            (_, Passage::Stays) => {
                bundle.signals().into_iter().for_each(|signal| self.module.declare("wire", signal))
            }
            _ => bundle.ports(net, passage).into_iter().for_each(|port| self.module.port(port)),
        }
        // A channel from the test bench straight back to it is two ports.
        if let Some(other) = self.bundles.insert(net, bundle.clone()) {
            let (from, to) =
                if passage == Passage::Enters { (&bundle, &other) } else { (&other, &bundle) };
            self.module.assign(&to.valid, &from.valid.whole());
            self.module.assign(&from.ready, &to.ready.whole());
            self.module.assign(&to.data, &from.data.whole());
        }
        bundle
    }

    /// Returns its name.
    fn instance(&mut self, label: &str, module: &str, interface: &Interface) -> String {
        let connections = interface.iter().flat_map(|(net, passage, inner)| {
            inner
                .ports(*net, *passage)
                .into_iter()
                .zip(self.bundles[net].signals().map(|signal| signal.whole()))
        });
        let connections: Vec<(ModulePort, Expr)> = connections.collect();
        let name = self.module.names.claim_instance(label);
        self.module.heading(&format!("instance {label}"));
        self.module.instance(module, &name, &connections);
        name
    }
}
