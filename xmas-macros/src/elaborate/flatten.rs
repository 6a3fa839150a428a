//! Stamps out the instances of templates.

use std::{collections::HashMap, rc::Rc};

use proc_macro2::Span;
use smallvec::SmallVec;
use syn::ext::IdentExt;
use xmas_ir::{
    description::{Component, Description, Link, Scope, ScopeId},
    primitive::Kind,
};

use super::{
    Arrow, Binding, ChannelId, ComponentId, Elaborated,
    binding::Argument,
    code::Codes,
    hops::{Hop, NEW_HOP, Next},
    template::{Member, Part, Template},
    types::{ContextId, TypeId, Types},
};
use crate::{
    parse::ast::{Block, Instance, Primitive, Program, Side},
    report::{Mistake, Place, Report},
};

/// The instance that is being stamped out.
pub struct Stamp<'a> {
    pub block: &'a Block,
    scope: ScopeId,
    level: u32,
    pub context: ContextId,
    pub parameters: Vec<Argument>,
    /// Its parent's hop from its first output.
    exit: Option<u32>,
}

pub struct Flattener<'a, 't> {
    program: &'a Program,
    templates: &'t [Template<'a>],
    pub netlist: Elaborated<'a>,
    pub hops: Vec<Hop>,
    /// For each channel, its first hop.
    pub starts: Vec<u32>,
    /// The scope and label of each instance's port, and the hop after it.
    pub ports: Vec<(ScopeId, u32, u32)>,
    /// For each template, the label of its first member. Its block's name comes just before.
    labels: Vec<u32>,
    typings: HashMap<(usize, ContextId), Rc<[TypeId]>>,
    untyped: Vec<(&'a Primitive, Place, String)>,
}

pub fn flatten<'a>(
    program: &'a Program,
    templates: &[Template<'a>],
    report: &mut Report,
) -> Elaborated<'a> {
    let netlist = Elaborated {
        description: Description::default(),
        bindings: Vec::new(),
        arrows: Vec::new(),
        ports: Vec::new(),
        parameters: Vec::new(),
        initialisers: Vec::new(),
        types: Types::new(program),
        codes: Codes::default(),
    };
    let mut flattener = Flattener {
        program,
        templates,
        netlist,
        hops: Vec::new(),
        starts: Vec::new(),
        ports: Vec::new(),
        labels: Vec::new(),
        typings: HashMap::new(),
        untyped: Vec::new(),
    };
    flattener.root();
    flattener.follow_channels();
    flattener.report_port_loops(report);
    // An open port or a missing component leaves channels without a type, too.
    if report.has_only("type") {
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
            netlist
                .description
                .labels
                .push(self.program.block(template.block).name.unraw().to_string());
            self.labels.push(netlist.labels.len() as u32);
            netlist
                .description
                .labels
                .extend(template.members.iter().map(|member| member.label.clone()));
        }
        let root = self.templates.len() - 1;
        let template = &self.templates[root];
        let name = self.labels[root] - 1;
        let block = self.program.block(template.block);
        let context = netlist.types.context(template, Vec::new());
        netlist.description.scopes.push(Scope { parent: ScopeId(0), label: name, block: name });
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
            .map(|parameter| {
                let store = self.store_for(context, parameter);
                self.netlist.codes.take_row(store)
            })
            .collect();
        self.netlist.parameters = parameters.iter().map(|&(store, _)| store).collect();
        let parameters =
            parameters.into_iter().map(|(store, row)| Argument::Stored(store, row)).collect();
        self.stamp(
            root,
            &Stamp { block, scope: ScopeId(0), level: 0, context, parameters, exit: None },
        );
    }

    fn typing(&mut self, index: usize, stamp: &Stamp<'a>) -> Rc<[TypeId]> {
        let typing = self.typings.entry((index, stamp.context)).or_insert_with(|| {
            let template = &self.templates[index];
            let (types, untyped) = self.netlist.types.flow(self.templates, template, stamp.context);
            for member in untyped {
                let Member { part: Part::Primitive { primitive, .. }, place, .. } =
                    template.members[member as usize]
                else {
                    continue;
                };
                self.untyped.push((
                    primitive,
                    place,
                    self.netlist.description.path_in(stamp.scope, self.labels[index] + member),
                ));
            }
            types.into()
        });
        typing.clone()
    }

    /// Adds one instance of a template, and returns the hop of its first output pin.
    fn stamp(&mut self, index: usize, stamp: &Stamp<'a>) -> u32 {
        let template = &self.templates[index];
        let types = self.typing(index, stamp);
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
            let mut next = Next::Input(ComponentId(self.netlist.components.len() as u32), 0);
            let mut entries = None;
            match (&member.part, stamp.exit) {
                (&Part::Primitive { primitive, depth, options }, _) => {
                    let mut ty = ty;
                    let mut read = input_count.min(2);
                    if primitive.kind.is_machine() {
                        let sent = primitive
                            .output
                            .as_ref()
                            .map(|ty| self.netlist.types.resolve(stamp.context, ty));
                        ty = sent.unwrap_or(ty);
                        read = 1;
                    }
                    let inputs = (first_input..first_input + read).map(incoming).collect();
                    let id = self.add(
                        stamp.scope,
                        label,
                        primitive.kind,
                        ty,
                        input_count,
                        hop..hop + output_count,
                    );
                    let component = &mut self.netlist.description.components[id.index()];
                    component.depth = depth;
                    component.options = options;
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
                    self.add(ScopeId(0), label, kind, ty, input_count, hop..hop + output_count);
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

    /// Adds a component with so many `inputs`, and with an output for each of `hops`.
    pub fn add(
        &mut self,
        scope: ScopeId,
        label: u32,
        kind: Kind,
        ty: TypeId,
        inputs: u32,
        hops: std::ops::Range<u32>,
    ) -> ComponentId {
        let description = &mut self.netlist.description;
        let id = ComponentId(description.components.len() as u32);
        let first_input = description.inputs.len() as u32;
        let first_output = description.channels.len() as u32;
        description.inputs.resize((first_input + inputs) as usize, ChannelId(u32::MAX));
        description.components.push(Component {
            scope,
            label,
            kind,
            options: Default::default(),
            inputs: first_input..first_input + inputs,
            outputs: first_output..first_output,
            closures: 0..0,
            state: None,
            depth: 0,
        });
        self.netlist.bindings.push(Binding { ty, closures: SmallVec::new() });
        hops.for_each(|hop| self.add_output(id, hop));
        id
    }

    /// Gives the component that was added last a channel that begins with `hop`. Its target is
    /// found later.
    fn add_output(&mut self, id: ComponentId, hop: u32) {
        let description = &mut self.netlist.description;
        description.channels.push(Link { initiator: id, target: id, target_port: 0, pool: 0 });
        description.components[id.index()].outputs.end += 1;
        self.netlist.arrows.push(None);
        self.starts.push(hop);
    }

    pub fn new_hop(&mut self, next: Next) -> u32 {
        self.hops.push(Hop { next, ..NEW_HOP });
        self.hops.len() as u32 - 1
    }

    /// Gives the filter that was added last a second output, to a sink of its own.
    fn add_bin(&mut self, filter: ComponentId, member: &Member<'_>) {
        let hop = self.new_hop(Next::Input(ComponentId(filter.0 + 1), 0));
        self.add_output(filter, hop);
        let label = self.netlist.labels.len() as u32;
        self.netlist.description.labels.push(format!("{}.dropped", member.label));
        let scope = self.netlist.component(filter).scope;
        self.add(scope, label, Kind::Bin, self.netlist.binding(filter).ty, 1, 0..0);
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
            self.argument(argument, (parameter, context), member, outer)
        });
        let parameters = parameters.collect();
        self.netlist.description.scopes.push(Scope {
            parent: outer.scope,
            label,
            block: self.labels[template] - 1,
        });
        let scope = ScopeId(self.netlist.scopes.len() as u32 - 1);
        self.stamp(
            template,
            &Stamp { block, scope, level: outer.level + 1, context, parameters, exit: Some(exit) },
        )
    }
}
