//! Binds closures and arguments to what they capture in one instance.

use smallvec::SmallVec;
use xmas_ir::description::StateRow;

use super::{
    ComponentId,
    code::{Captured, Holds, Setting, Store, StoreId, Use, passed},
    flatten::{Flattener, Stamp},
    template::Member,
    types::{ContextId, TypeId},
};
use crate::parse::ast::{Fragment, Parameter, Primitive, Variable};

/// The value of a parameter.
#[derive(Clone)]
pub enum Argument {
    Stored(StoreId, u32),
    Callback(Use),
}

impl<'a> Flattener<'a, '_> {
    fn bind(
        &mut self,
        fragment: &'a Fragment,
        member: &Member<'_>,
        stamp: &Stamp<'a>,
        mut setting: Setting,
    ) -> Use {
        let mut values = SmallVec::new();
        for capture in passed(stamp.block, fragment) {
            let variable = |slot: usize| member.variables[slot].clone().unwrap_or(0.into());
            match capture.variable {
                Variable::Parameter(index) => match &stamp.parameters[index] {
                    &Argument::Stored(store, row) => {
                        let ty = self
                            .netlist
                            .types
                            .resolve(stamp.context, &stamp.block.parameters[index].ty);
                        setting.parameters.push(Captured::Stored(store, ty));
                        values.push(row.into());
                    }
                    Argument::Callback(callback) => {
                        setting.parameters.push(Captured::Callback(callback.code));
                        values.extend_from_slice(&callback.values);
                    }
                },
                Variable::Integer { slot, .. } => values.push(variable(slot).integer() as u64),
                Variable::Table { slot, ref ty } => {
                    values.push(self.netlist.codes.table_row(ty, variable(slot)))
                }
                Variable::Broken => {}
            }
        }
        Use { code: self.netlist.codes.intern(fragment, setting), values }
    }

    pub fn bind_fragments(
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
        let output = netlist.binding(id).ty;
        netlist.description.components[id.index()].state =
            state.map(|(store, row)| StateRow { store: store.0, row });
        for fragment in &primitive.fragments {
            let context = stamp.context;
            let store = state.map(|(store, _)| store);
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
                self.netlist.bindings[id.index()].closures.push(bound);
            } else {
                self.netlist.initialisers.push((id, bound));
            }
        }
    }

    /// The value of `parameter`, of a block in `context`. One that is only handed on keeps its row,
    /// so a table is copied once however many instances read it.
    pub fn argument(
        &mut self,
        argument: &'a Fragment,
        (parameter, context): (&Parameter, ContextId),
        member: &Member<'_>,
        outer: &Stamp<'a>,
    ) -> Argument {
        let (parameters, store, inputs, output) = Default::default();
        let setting = Setting { context: outer.context, parameters, store, inputs, output };
        if let Some(callback) = &parameter.callback {
            let types = &mut self.netlist.types;
            let inputs =
                callback.arguments.iter().map(|(_, ty)| types.resolve(context, ty)).collect();
            let setting =
                Setting { inputs, output: types.resolve(context, &parameter.ty), ..setting };
            return Argument::Callback(self.bind(argument, member, outer, setting));
        }
        let store = self.store_for(context, parameter);
        if argument.is_name
            && let Variable::Parameter(index) = argument.captures[0].variable
            && let Argument::Stored(id, row) = outer.parameters[index]
            && let known = self.netlist.codes.store(id)
            && (known == store || known.holds == Holds::Targets && store.holds == Holds::Targets)
        {
            return Argument::Stored(id, row);
        }
        let (id, row) = self.netlist.codes.take_row(store);
        let bound = self.bind(argument, member, outer, Setting { store: Some(id), ..setting });
        self.netlist.initialisers.push((ComponentId(0), bound));
        Argument::Stored(id, row)
    }

    pub fn store_for(&mut self, context: ContextId, parameter: &Parameter) -> Store {
        let holds = if parameter.borrowed { Holds::Targets } else { Holds::Parameters };
        Store { holds, ty: self.netlist.types.resolve(context, &parameter.ty), is_sealed: false }
    }
}
