//! Stamps out the instances of templates, and binds their closures and arguments.

use std::{collections::HashMap, rc::Rc};

use proc_macro2::Span;
use smallvec::SmallVec;
use syn::ext::IdentExt;

use super::{
    Arrow, Channel, ChannelId, Component, ComponentId, Netlist, Scope,
    code::{Codes, Holds, Setting, Store, StoreId, Use, passed},
    hops::{Hop, NEW_HOP, Next},
    template::{Member, Part, Template},
    types::{ContextId, TypeId, Types},
};
use crate::{
    parse::ast::{Block, Fragment, Instance, Parameter, Primitive, Program, Side, Variable},
    report::{Mistake, Place, Report},
    shared::primitive::Kind,
};

/// The instance that is being stamped out.
struct Stamp<'a> {
    block: &'a Block,
    scope: u32,
    level: u32,
    context: ContextId,
    parameters: Vec<(StoreId, u32)>,
    /// Its parent's hop from its first output.
    exit: Option<u32>,
}

pub struct Flattener<'a, 't> {
    program: &'a Program,
    templates: &'t [Template<'a>],
    pub netlist: Netlist<'a>,
    pub hops: Vec<Hop>,
    /// For each channel, its first hop.
    pub starts: Vec<u32>,
    /// The scope and label of each instance's port, and the hop after it.
    pub ports: Vec<(u32, u32, u32)>,
    /// For each template, the label of its first member. Its block's name comes just before.
    labels: Vec<u32>,
    typings: HashMap<(usize, ContextId), Rc<[TypeId]>>,
    untyped: Vec<(&'a Primitive, Place, String)>,
}

pub fn flatten<'a>(
    program: &'a Program,
    templates: &[Template<'a>],
    report: &mut Report,
) -> Netlist<'a> {
    let (labels, scopes, components, channels, inputs, aliases, ports, parameters, setup) =
        Default::default();
    let (types, codes) = (Types::new(program), Codes::default());
    let netlist = Netlist {
        labels,
        scopes,
        components,
        channels,
        inputs,
        aliases,
        ports,
        parameters,
        setup,
        types,
        codes,
    };
    let (hops, starts, ports, labels, typings, untyped) = Default::default();
    let mut flattener =
        Flattener { program, templates, netlist, hops, starts, ports, labels, typings, untyped };
    flattener.root();
    flattener.follow_channels();
    flattener.report_port_loops(report);
    // An open port or a missing component leaves channels without a type, too.
    if report.is_empty() {
        for (primitive, place, path) in flattener.untyped {
            let word = if primitive.kind == Kind::Queue { "queue" } else { "source" };
            report.once(Mistake::new(primitive, "type"), place, || {
                format!("nothing gives the packet type of `{path}`\nhelp: write `{word}::<T>(…)`")
            });
        }
    }
    flattener.netlist
}

impl<'a> Flattener<'a, '_> {
    fn root(&mut self) {
        let netlist = &mut self.netlist;
        netlist.types.intern(quote::quote!(()), Span::call_site());
        for template in self.templates {
            netlist.labels.push(self.program.block(template.block).name.unraw().to_string());
            self.labels.push(netlist.labels.len() as u32);
            netlist.labels.extend(template.members.iter().map(|member| member.label.clone()));
        }
        let root = self.templates.len() - 1;
        let (template, name) = (&self.templates[root], self.labels[root] - 1);
        let block = self.program.block(template.block);
        let context = netlist.types.context(template, Vec::new());
        netlist.scopes.push(Scope { parent: 0, label: name, block: name });
        for array in &template.ports {
            netlist.ports.push((
                array.port,
                array.lengths.clone(),
                netlist.types.resolve(context, &array.port.ty),
            ));
        }
        let parameters: Vec<_> = block
            .parameters
            .iter()
            .map(|it| {
                let store = self.store_for(context, it);
                self.netlist.codes.take_row(store)
            })
            .collect();
        self.netlist.parameters = parameters.iter().map(|&(store, _)| store).collect();
        self.stamp(root, &Stamp { block, scope: 0, level: 0, context, parameters, exit: None });
    }

    fn store_for(&mut self, context: ContextId, parameter: &Parameter) -> Store {
        let holds = if parameter.borrowed { Holds::Targets } else { Holds::Parameters };
        Store { holds, ty: self.netlist.types.resolve(context, &parameter.ty), is_sealed: false }
    }

    fn typing(&mut self, index: usize, stamp: &Stamp<'a>) -> Rc<[TypeId]> {
        let typing = self.typings.entry((index, stamp.context)).or_insert_with(|| {
            let template = &self.templates[index];
            let (types, untyped) = self.netlist.types.flow(self.templates, template, stamp.context);
            if let Some(member) = untyped
                && let Member { part: Part::Primitive { primitive, .. }, place, .. } =
                    template.members[member as usize]
            {
                self.untyped.push((
                    primitive,
                    place,
                    self.netlist.path_in(stamp.scope, self.labels[index] + member),
                ));
            }
            types.into()
        });
        typing.clone()
    }

    /// Adds one instance of a template, and returns the hop of its first output pin.
    fn stamp(&mut self, index: usize, stamp: &Stamp<'a>) -> u32 {
        let (template, types) = (&self.templates[index], self.typing(index, stamp));
        let [inputs, outputs] = &template.pins;
        let first_hop = self.hops.len() as u32;
        self.hops.resize(self.hops.len() + outputs.len(), NEW_HOP);
        let incoming = |pin: u32| {
            inputs[pin as usize].peer.map(|peer| types[peer as usize]).unwrap_or_default()
        };

        for (member, label) in template.members.iter().zip(self.labels[index]..) {
            let [(first_input, input_count), (first_output, output_count)] = member.pins;
            let hop = first_hop + first_output;
            let ty = if output_count > 0 {
                types[first_output as usize]
            } else if input_count > 0 {
                incoming(first_input)
            } else {
                TypeId(0)
            };
            // Where a hop to the member's first input leads, and the hops of an instance's inputs.
            let (mut next, mut entries) =
                (Next::Input(ComponentId(self.netlist.components.len() as u32), 0), None);
            match (&member.part, stamp.exit) {
                (&Part::Primitive { primitive, depth, options }, _) => {
                    let inputs =
                        (first_input..first_input + input_count.min(2)).map(incoming).collect();
                    let id = self.add(
                        stamp.scope,
                        label,
                        primitive.kind,
                        ty,
                        input_count,
                        hop..hop + output_count,
                    );
                    let component = &mut self.netlist.components[id.0 as usize];
                    (component.depth, component.options) = (depth, options);
                    self.bind_fragments(id, primitive, member, inputs, stamp);
                    if primitive.kind == Kind::Filter {
                        self.add_bin(id, member);
                    }
                }
                (&Part::Instance { instance, template }, _) => {
                    entries = Some((
                        self.instance(instance, template, member, label, hop, stamp),
                        &self.templates[template],
                    ));
                }
                (Part::Port { port, .. }, None) => {
                    let kind = if port.side == Side::Input { Kind::Input } else { Kind::Output };
                    self.add(0, label, kind, ty, input_count, hop..hop + output_count);
                }
                (Part::Port { port, index }, Some(exit)) => {
                    let after = if port.side == Side::Input { hop } else { exit + index };
                    self.ports.push((stamp.scope, label, after));
                    next = Next::Hop(after);
                }
            }
            for port in 0..input_count {
                let pin = &inputs[(first_input + port) as usize];
                let Some(peer) = pin.peer else { continue };
                let next = match (entries, next) {
                    (Some((first, inner)), _) => Next::Hop(
                        first + inner.members[inner.boundary[0][port as usize] as usize].pins[1].0,
                    ),
                    (None, Next::Input(component, _)) => Next::Input(component, port),
                    (None, other) => other,
                };
                self.hops[(first_hop + peer) as usize] = Hop {
                    next,
                    arrow: pin.arrow.map(|arrow| Arrow { level: stamp.level, ..arrow }),
                    channel: None,
                };
            }
        }
        first_hop
    }

    pub fn add(
        &mut self,
        scope: u32,
        label: u32,
        kind: Kind,
        ty: TypeId,
        inputs: u32,
        hops: std::ops::Range<u32>,
    ) -> ComponentId {
        let netlist = &mut self.netlist;
        let id = ComponentId(netlist.components.len() as u32);
        let (first_input, first_output) =
            (netlist.inputs.len() as u32, netlist.channels.len() as u32);
        netlist.inputs.resize((first_input + inputs) as usize, ChannelId(u32::MAX));
        for hop in hops {
            netlist.channels.push(Channel {
                initiator: id,
                target: id,
                target_port: 0,
                arrow: None,
            });
            self.starts.push(hop);
        }
        let (inputs, outputs) =
            (first_input..first_input + inputs, first_output..netlist.channels.len() as u32);
        netlist.components.push(Component {
            scope,
            label,
            kind,
            options: Default::default(),
            depth: 0,
            inputs,
            outputs,
            ty,
            state: None,
            closures: SmallVec::new(),
        });
        id
    }

    pub fn new_hop(&mut self, next: Next) -> u32 {
        self.hops.push(Hop { next, ..NEW_HOP });
        self.hops.len() as u32 - 1
    }

    /// Gives the filter that was added last a second output, to a sink of its own.
    fn add_bin(&mut self, filter: ComponentId, member: &Member<'_>) {
        let hop = self.new_hop(Next::Input(ComponentId(filter.0 + 1), 0));
        let netlist = &mut self.netlist;
        self.starts.push(hop);
        netlist.channels.push(Channel {
            initiator: filter,
            target: filter,
            target_port: 0,
            arrow: None,
        });
        netlist.labels.push(format!("{}.dropped", member.label));
        let Component { scope, ty, ref mut outputs, .. } = netlist.components[filter.0 as usize];
        outputs.end += 1;
        self.add(scope, self.netlist.labels.len() as u32 - 1, Kind::Bin, ty, 1, 0..0);
    }

    fn bind(
        &mut self,
        fragment: &'a Fragment,
        member: &Member<'_>,
        stamp: &Stamp<'a>,
        mut setting: Setting,
    ) -> Use {
        let mut values = SmallVec::new();
        for capture in passed(stamp.block, fragment) {
            values.push(match capture.variable {
                Variable::Parameter(index) => {
                    let ty = self
                        .netlist
                        .types
                        .resolve(stamp.context, &stamp.block.parameters[index].ty);
                    setting.parameters.push((stamp.parameters[index].0, ty));
                    stamp.parameters[index].1.into()
                }
                Variable::Integer { slot, .. } => member.integers[slot],
                Variable::Broken => 0,
            });
        }
        Use { code: self.netlist.codes.intern(fragment, setting), values }
    }

    fn bind_fragments(
        &mut self,
        id: ComponentId,
        primitive: &'a Primitive,
        member: &Member<'_>,
        inputs: SmallVec<[TypeId; 2]>,
        stamp: &Stamp<'a>,
    ) {
        let netlist = &mut self.netlist;
        let state = primitive.state.as_ref().map(|ty| {
            let sealed = netlist.types.imported(stamp.context, ty);
            let ty = sealed.unwrap_or_else(|| netlist.types.resolve(stamp.context, ty));
            netlist.codes.take_row(Store { holds: Holds::States, ty, is_sealed: sealed.is_some() })
        });
        let output = netlist.component(id).ty;
        netlist.components[id.0 as usize].state = state;
        for fragment in &primitive.fragments {
            let (context, store) = (stamp.context, state.map(|(store, _)| store));
            let setting = Setting {
                context,
                parameters: SmallVec::new(),
                store,
                inputs: inputs.clone(),
                output,
            };
            let mut bound = self.bind(fragment, member, stamp, setting);
            if fragment.role.is_closure() {
                bound.values.extend(state.map(|(_, row)| row.into()));
                self.netlist.components[id.0 as usize].closures.push(bound);
            } else {
                self.netlist.setup.push((id, bound));
            }
        }
    }

    fn instance(
        &mut self,
        instance: &'a Instance,
        template: usize,
        member: &Member<'_>,
        label: u32,
        exit: u32,
        outer: &Stamp<'a>,
    ) -> u32 {
        let block = self.program.block(instance.block);
        let context = self.netlist.types.inner_context(
            outer.context,
            &instance.types,
            &self.templates[template],
        );
        let arguments = instance.arguments.iter().zip(&block.parameters);
        let parameters = arguments.map(|(argument, parameter)| {
            let store = self.store_for(context, parameter);
            self.argument(argument, store, member, outer)
        });
        let parameters = parameters.collect();
        self.netlist.scopes.push(Scope {
            parent: outer.scope,
            label,
            block: self.labels[template] - 1,
        });
        let scope = self.netlist.scopes.len() as u32 - 1;
        self.stamp(
            template,
            &Stamp { block, scope, level: outer.level + 1, context, parameters, exit: Some(exit) },
        )
    }

    /// The row that holds an argument. A parameter that is only handed on keeps its row, so a
    /// table is copied once however many instances read it.
    fn argument(
        &mut self,
        argument: &'a Fragment,
        store: Store,
        member: &Member<'_>,
        outer: &Stamp<'a>,
    ) -> (StoreId, u32) {
        if argument.is_name
            && let Variable::Parameter(index) = argument.captures[0].variable
        {
            let known = self.netlist.codes.store(outer.parameters[index].0);
            if known == store || known.holds == Holds::Targets && store.holds == Holds::Targets {
                return outer.parameters[index];
            }
        }
        let (id, row) = self.netlist.codes.take_row(store);
        let (parameters, inputs, output) = Default::default();
        let bound = self.bind(
            argument,
            member,
            outer,
            Setting { context: outer.context, parameters, store: Some(id), inputs, output },
        );
        self.netlist.setup.push((ComponentId(0), bound));
        (id, row)
    }
}
