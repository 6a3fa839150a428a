//! The arguments of primitives.

use proc_macro2::Ident;
use syn::{Expr, ext::IdentExt};
use xmas_ir::primitive::{Kind, Policy};

use super::{
    ast::{Call, Callee, Fragment, Primitive, Role, Variable},
    expression::peel,
    fragment::{mentions, peel_type},
    signature::{POLICIES, SIGNATURES, Signature},
    statement::BodyParser,
    wiring::{CallSyntax, WrittenArgument},
};
use crate::report::{Fault, did_you_mean, fail, listing};

impl BodyParser<'_> {
    /// Adds a call to the body, and returns its index.
    pub fn call(&mut self, syntax: CallSyntax) -> Result<usize, Fault> {
        let word = syntax.word.unraw().to_string();
        // Blocks come first, so a new primitive never changes the meaning of a program.
        let callee = if let Some(&block) = self.around.blocks.get(&word) {
            Callee::Instance(self.instance(block, &syntax)?)
        } else if let Some(signature) = SIGNATURES.iter().find(|signature| signature.word == word) {
            Callee::Primitive(Box::new(self.primitive(signature, &syntax)?))
        } else {
            let known = self
                .around
                .blocks
                .keys()
                .map(String::as_str)
                .chain(SIGNATURES.iter().map(|signature| signature.word));
            let mut help = did_you_mean(&word, known);
            if help.is_empty() {
                help = format!(
                    "\nhelp: for a `pub block` from elsewhere, write `use path::to::{word};` inside the macro"
                );
            }
            return fail(
                &syntax.word,
                format!("cannot find the primitive or block `{word}`{help}"),
            );
        };
        self.body.calls.push(Call { word: syntax.word, callee });
        Ok(self.body.calls.len() - 1)
    }

    fn primitive(
        &mut self,
        signature: &Signature,
        syntax: &CallSyntax,
    ) -> Result<Primitive, Fault> {
        let Signature { word, usage, kind, .. } = *signature;
        let mut primitive = Primitive {
            kind,
            ways: None,
            depth: None,
            patient: None,
            backlog: None,
            bypass: None,
            outputs: None,
            trivial: false,
            output: None,
            hints: [None, None],
            state: None,
            fragments: Vec::new(),
        };
        let takes_type = matches!(kind, Kind::Source | Kind::Queue);
        match syntax.generics.as_slice() {
            [] => {}
            [ty] if takes_type => primitive.output = Some(self.type_argument(ty, &syntax.word)?),
            _ if takes_type => {
                return fail(&syntax.word, format!("`{word}` takes one generic, its packet type"));
            }
            _ => {
                return fail(
                    &syntax.word,
                    format!(
                        "`{word}` takes no generics\nnote: its packet type comes along the channel"
                    ),
                );
            }
        }

        let mut seen: Vec<&Ident> = Vec::new();
        // The closures have to know whether there is a state.
        let mut options = Vec::from_iter(&syntax.arguments);
        options.sort_by_key(|argument| argument.ty.is_none());
        for argument in options {
            let Some(name) = &argument.name else { continue };
            if seen.contains(&name) {
                return fail(name, format!("the option `{name}` is given twice"));
            }
            seen.push(name);
            self.option(&mut primitive, signature, name, argument)?;
        }
        let given = |option: &str| seen.iter().find(|name| **name == option);
        match (given("state"), given("update")) {
            (None, Some(update)) => {
                return fail(
                    update,
                    format!(
                        "this {word} has no state to update\nhelp: begin with `state: S = initial`"
                    ),
                );
            }
            (Some(state), None) if signature.options.contains(&"update") => {
                return fail(
                    state,
                    "nothing changes this state\nhelp: add `update = |state, packet| …`, which runs when a packet passes",
                );
            }
            (None, _) if kind.is_machine() => {
                return fail(&syntax.word, format!("a machine needs a state\nhelp: write {usage}"));
            }
            _ => {}
        }
        if let (Some(bypass), Some(_)) = (given("bypass"), given("latency"))
            && !primitive.bypass.as_ref().is_some_and(|expression| expression.is_zero())
        {
            return fail(
                bypass,
                "a queue with a `latency` has no bypass\nhelp: remove one of the two",
            );
        }
        if let (Some(weights), Kind::Merge { policy: Policy::Priority | Policy::Oracle, .. }) =
            (given("weights"), primitive.kind)
        {
            return fail(
                weights,
                "weights are for round robin\nhelp: remove them, or the `policy`",
            );
        }

        let positional: Vec<_> = syntax
            .arguments
            .iter()
            .filter(|argument| argument.name.is_none())
            .map(|argument| &argument.value)
            .collect();
        if let Some(extra) = positional.get(signature.positional[1]) {
            return fail(extra, format!("unexpected argument to `{word}`\nhelp: write {usage}"));
        }
        if positional.len() < signature.positional[0] {
            return Err(syn::Error::new(
                syntax.parentheses,
                format!("`{word}` lacks an argument\nhelp: write {usage}"),
            )
            .into());
        }
        match (kind, positional.as_slice()) {
            (Kind::Source, [make]) => self.closure(&mut primitive, signature, Role::Make, make)?,
            (Kind::Queue, [depth]) => self.depth(&mut primitive, depth)?,
            (Kind::Function, [compute]) => {
                self.closure(&mut primitive, signature, Role::Compute, compute)?
            }
            (Kind::Join { .. }, [compute]) => {
                primitive.kind = Kind::Join { combines: true };
                self.closure(&mut primitive, signature, Role::Compute, compute)?;
            }
            (Kind::Switch | Kind::Filter, [test]) => {
                self.closure(&mut primitive, signature, Role::Test, test)?
            }
            (Kind::Machine { .. }, [inputs, outputs, step]) => {
                primitive.ways = Some(self.number(inputs)?);
                primitive.outputs = Some(self.number(outputs)?);
                self.closure(&mut primitive, signature, Role::Step, step)?;
            }
            (_, [ways, closure @ ..]) => {
                if matches!(peel(ways), Expr::Closure(_)) {
                    return fail(ways, format!("expected the number of ways\nhelp: write {usage}"));
                }
                primitive.ways = Some(self.number(ways)?);
                let role = if kind == Kind::Switch { Role::Choose } else { Role::Permit };
                closure.iter().try_for_each(|closure| {
                    self.closure(&mut primitive, signature, role, closure)
                })?;
            }
            (_, []) => {}
        }
        // `new` applies the options of a queue in this order, however they are written.
        primitive.fragments.sort_by_key(|fragment| fragment.role as u8);
        Ok(primitive)
    }

    fn option(
        &mut self,
        primitive: &mut Primitive,
        signature: &Signature,
        name: &Ident,
        argument: &WrittenArgument,
    ) -> Result<(), Fault> {
        let option = name.to_string();
        let value = &argument.value;
        if !signature.options.contains(&option.as_str()) {
            let mut help = did_you_mean(&option, signature.options.iter().copied());
            if help.is_empty() && !signature.options.is_empty() {
                help = format!("\nnote: its options are {}", listing(signature.options));
            }
            return fail(name, format!("`{}` has no option `{name}`{help}", signature.word));
        }
        match (&argument.ty, option == "state") {
            (Some(ty), true) => primitive.state = Some(self.ty(ty.clone())),
            (None, true) => {
                return fail(name, "the state needs a type\nhelp: write `state: S = initial`");
            }
            (Some(ty), false) => {
                return fail(ty, format!("only `state` has a type\nhelp: write `{name} = …`"));
            }
            (None, false) => {}
        }
        let role = match option.as_str() {
            "patient" => {
                return self.boolean(value).map(|expression| primitive.patient = Some(expression));
            }
            "backlog" => {
                return self.boolean(value).map(|expression| primitive.backlog = Some(expression));
            }
            "bypass" => {
                return self.boolean(value).map(|expression| primitive.bypass = Some(expression));
            }
            "weights" => Role::Weights,
            "policy" => return policy(primitive, value),
            "state" => Role::State,
            "capacity" => Role::Capacity,
            "initial" => Role::Initial,
            "latency" => Role::Latency,
            "ready" => Role::Ready,
            "take" => Role::Take,
            "update" => Role::Update,
            _ => Role::Last,
        };
        match (&mut primitive.kind, role) {
            (Kind::Sink { gated: flag }, Role::Ready)
            | (Kind::Merge { locks: flag, .. }, Role::Last) => *flag = true,
            (_, Role::Capacity | Role::Latency)
                if self.number(value).is_ok_and(|expression| expression.is_zero()) =>
            {
                return fail(value, format!("a queue's {name} must be at least 1"));
            }
            _ => {}
        }
        if role.is_closure() {
            return self.closure(primitive, signature, role, value);
        }
        primitive.fragments.push(self.fragment(role, value));
        Ok(())
    }

    /// A depth that the macro cannot evaluate is left to rustc, as a constant expression.
    fn depth(&mut self, primitive: &mut Primitive, value: &Expr) -> Result<(), Fault> {
        match self.number(value) {
            Ok(depth) => primitive.depth = Some(depth),
            Err(Fault::Known) => return Err(Fault::Known),
            Err(Fault::New(_)) => {
                let depth = self.fragment(Role::Depth, value);
                if let Some(late) = depth
                    .captures
                    .iter()
                    .find(|capture| matches!(capture.variable, Variable::Parameter(_)))
                {
                    let name = &late.name;
                    return fail(
                        value,
                        format!(
                            "a depth is a constant, but `{name}` is a parameter\nhelp: give the greatest depth and lower it at run time: `queue(8, capacity = {name})`"
                        ),
                    );
                }
                primitive.fragments.push(depth);
            }
        }
        Ok(())
    }

    /// Adds a closure, or the path of a function, and notes the packet types that it spells out.
    fn closure(
        &mut self,
        primitive: &mut Primitive,
        signature: &Signature,
        role: Role,
        value: &Expr,
    ) -> Result<(), Fault> {
        let mut has_event = false;
        let state = usize::from(primitive.state.is_some());
        match peel(value) {
            Expr::Lit(_) => {
                return fail(value, format!("expected a closure\nhelp: write {}", signature.usage));
            }
            Expr::Closure(closure) => {
                let output = match (role, &closure.output) {
                    (Role::Compute, syn::ReturnType::Type(_, ty)) => Some((**ty).clone()),
                    (Role::Step, syn::ReturnType::Type(_, ty)) => sent_type(ty),
                    _ => None,
                };
                primitive.output = output.map(|ty| self.ty(ty)).or(primitive.output.take());
                has_event =
                    matches!(role, Role::Take | Role::Update) && closure.inputs.len() == state + 2;
                primitive.trivial |= match (role, peel(&closure.body)) {
                    (Role::Make, Expr::Path(path)) => path.path.is_ident("None"),
                    (Role::Compute, Expr::Block(block)) => block.block.stmts.is_empty(),
                    (Role::Compute, Expr::Tuple(tuple)) => tuple.elems.is_empty(),
                    _ => false,
                };
                let packets = if matches!(role, Role::Make | Role::Ready) {
                    0
                } else {
                    signature.kind.ports(1)[0]
                };
                let arguments = closure
                    .inputs
                    .iter()
                    .skip(state + usize::from(role == Role::Step))
                    .take(packets as usize);
                for (input, argument) in arguments.enumerate() {
                    let syn::Pat::Type(argument) = argument else { continue };
                    let packet = match peel_type(&argument.ty) {
                        ty if role == Role::Take => ty,
                        syn::Type::Reference(reference) => &reference.elem,
                        _ => continue,
                    };
                    let hint = self.ty(packet.clone());
                    primitive.hints[input] =
                        (!mentions(hint.tokens.clone()).contains("_")).then_some(hint);
                }
            }
            _ => {}
        }
        primitive.fragments.push(Fragment {
            has_event,
            is_closure: matches!(value, Expr::Closure(closure) if closure.attrs.is_empty()),
            ..self.fragment(role, value)
        });
        Ok(())
    }
}

/// The `O` of `Step<S, O>`.
fn sent_type(step: &syn::Type) -> Option<syn::Type> {
    let syn::Type::Path(path) = peel_type(step) else { return None };
    let last = path.path.segments.last()?;
    let syn::PathArguments::AngleBracketed(generics) = &last.arguments else { return None };
    match generics.args.get(1) {
        Some(syn::GenericArgument::Type(ty)) => {
            Some(ty.clone()).filter(|ty| !matches!(ty, syn::Type::Infer(_)))
        }
        _ => (last.ident == "Step").then(|| syn::parse_quote!(())),
    }
}

fn policy(primitive: &mut Primitive, value: &Expr) -> Result<(), Fault> {
    let text = quote::ToTokens::to_token_stream(peel(value)).to_string();
    match (POLICIES.iter().find(|(name, _)| *name == text), &mut primitive.kind) {
        (
            Some((_, chosen)),
            Kind::Merge { policy, .. } | Kind::Adaptive { policy } | Kind::Machine { policy },
        ) => *policy = *chosen,
        _ => {
            return fail(
                value,
                format!(
                    "unknown policy `{text}`\nnote: the policies are {}",
                    listing(POLICIES.map(|(name, _)| name))
                ),
            );
        }
    }
    Ok(())
}
