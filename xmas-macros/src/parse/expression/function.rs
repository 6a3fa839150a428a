//! The `const fn`s of an invocation, and the closures that stand for them as const generics.

use std::{
    cell::{OnceCell, RefCell},
    collections::HashMap,
    hash::{Hash, Hasher},
    rc::Rc,
};

use quote::ToTokens;
use syn::{Expr, ItemFn, Pat, ReturnType};

use super::{Expression, Pattern, Reader, Term, Ty, Value, peel, statements};
use crate::report::{Fault, fail};

/// A function is known before its body, which may call it.
pub struct Function {
    body: OnceCell<FunctionBody>,
    /// A `const fn` has this, for rustc to check: by their arguments, the order and the results of its calls.
    calls: Option<RefCell<NotedCalls>>,
}

type NotedCalls = HashMap<Vec<Value>, (usize, Value)>;

pub struct FunctionBody {
    pub parameters: Vec<Pattern>,
    pub value: Expression,
}

/// A function as a value. A closure has the variables of the block around it.
#[derive(Clone)]
pub struct FunctionValue {
    pub function: Rc<Function>,
    pub slots: Rc<[Option<Value>]>,
}

impl PartialEq for FunctionValue {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.function, &other.function) && self.slots == other.slots
    }
}

impl Eq for FunctionValue {}

impl Hash for FunctionValue {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.slots.hash(hasher);
    }
}

impl Function {
    /// `None` if it has an error.
    pub fn body(&self) -> Option<&FunctionBody> {
        self.body.get()
    }

    /// Whether rustc can make the same call.
    pub fn is_checked_on(&self, arguments: &[Value]) -> bool {
        self.calls.is_some() && !arguments.iter().any(Value::has_a_function)
    }

    pub fn note_call(&self, arguments: &[Value], result: &Value) {
        if let Some(mut calls) = self.calls.as_ref().map(RefCell::borrow_mut) {
            let number = calls.len();
            calls.entry(arguments.to_vec()).or_insert_with(|| (number, result.clone()));
        }
    }

    /// The arguments and the result of each call that has been noted, in order.
    pub fn calls(&self) -> Vec<(Vec<Value>, Value)> {
        let mut calls = Vec::from_iter(self.calls.iter().flat_map(RefCell::take));
        calls.sort_by_key(|&(_, (number, _))| number);
        calls.into_iter().map(|(arguments, (_, result))| (arguments, result)).collect()
    }
}

/// The patterns and the types of the parameters of `item`.
fn parameters(item: &ItemFn) -> Result<Vec<(&Pat, &syn::Type)>, Fault> {
    if !item.sig.generics.params.is_empty() {
        return fail(
            &item.sig.generics,
            "the macro cannot evaluate a generic function\nhelp: pass the integers as arguments",
        );
    }
    let typed = item.sig.inputs.iter().map(|input| match input {
        syn::FnArg::Typed(typed) => Ok((&*typed.pat, &*typed.ty)),
        other => fail(other, "expected a name and its type"),
    });
    typed.collect()
}

impl Reader<'_, '_> {
    pub(super) fn function_type<'t>(
        &mut self,
        parameters: impl Iterator<Item = &'t syn::Type>,
        result: &ReturnType,
    ) -> Result<Ty, Fault> {
        let parameters = parameters.map(|ty| self.written_type(ty)).collect::<Result<_, _>>()?;
        let result = match result {
            ReturnType::Type(_, ty) => self.written_type(ty)?,
            ReturnType::Default => Ty::unit(),
        };
        Ok(Ty::Function(parameters, result.into()))
    }

    /// The function `item`, still without its body, and its type.
    pub fn declare(&mut self, item: &ItemFn) -> Result<(Value, Ty), Fault> {
        let ty =
            self.function_type(parameters(item)?.into_iter().map(|(_, ty)| ty), &item.sig.output)?;
        let function = Rc::new(Function { body: OnceCell::new(), calls: Some(RefCell::default()) });
        Ok((Value::Function(FunctionValue { function, slots: Rc::new([]) }), ty))
    }

    /// Gives what [`declare`](Self::declare) has made its body.
    pub fn define(&mut self, item: &ItemFn, (value, ty): &(Value, Ty)) -> Result<(), Fault> {
        let item = statements::simplified(item);
        let patterns = Vec::from_iter(parameters(&item)?.into_iter().map(|(pattern, _)| pattern));
        let mut typed = item.clone();
        self.annotate(&mut typed, ty);
        // A mistake is told in the user's own words.
        let body = self
            .body(&patterns, ty, &statements::as_expression(&typed.block))
            .or_else(|_| self.body(&patterns, ty, &statements::as_expression(&item.block)))?;
        if let Value::Function(callable) = value {
            callable.function.body.get_or_init(|| body);
        }
        Ok(())
    }

    fn body(&mut self, patterns: &[&Pat], ty: &Ty, value: &Expr) -> Result<FunctionBody, Fault> {
        let Ty::Function(types, result) = ty else { unreachable!("it is declared as one") };
        let mut inner = Reader::new(self.lookup);
        inner.result = Some(Ty::clone(result));
        let mut parameters = Vec::new();
        for (pattern, ty) in patterns.iter().zip(&**types) {
            let (pattern, variables) = inner.binding(pattern, ty)?;
            inner.locals.extend(variables);
            parameters.push(pattern);
        }
        Ok(FunctionBody { parameters, value: inner.read(value, result)? })
    }

    /// A closure that has to be a `ty`.
    pub(super) fn closure(&mut self, closure: &syn::ExprClosure, ty: &Ty) -> Result<Term, Fault> {
        if !matches!(ty, Ty::Function(parameters, _) if parameters.len() == closure.inputs.len())
            || !self.locals.is_empty()
        {
            return fail(
                closure,
                format!(
                    "mismatched types: expected `{ty}`, found a closure of {} arguments",
                    closure.inputs.len()
                ),
            );
        }
        let patterns = closure
            .inputs
            .iter()
            .map(|pattern| if let Pat::Type(typed) = pattern { &*typed.pat } else { pattern });
        let body = self.body(&Vec::from_iter(patterns), ty, &closure.body)?;
        self.reads += 1;
        Ok(Term::Closure(Function { body: body.into(), calls: None }.into()))
    }

    /// The types of the parameters and of the result of what `call` calls.
    pub(super) fn signature(&mut self, call: &syn::ExprCall) -> Result<(Rc<[Ty]>, Ty), Fault> {
        let callee = peel(&call.func);
        let name = callee.to_token_stream();
        let is_known = matches!(callee, Expr::Path(path) if path.path.get_ident().is_some());
        match is_known.then(|| self.natural(callee)) {
            Some(Ok(Ty::Function(parameters, result))) if parameters.len() == call.args.len() => {
                Ok((parameters, Ty::clone(&result)))
            }
            Some(Ok(Ty::Function(parameters, _))) => fail(
                call,
                format!(
                    "`{name}` takes {}, but is given {}",
                    crate::report::count(parameters.len(), "argument"),
                    call.args.len()
                ),
            ),
            Some(Err(Fault::Known)) => Err(Fault::Known),
            _ => fail(
                call,
                format!(
                    "the macro cannot call `{name}`\nhelp: if it is a `const fn`, move it into the macro; the Rust around it still sees it"
                ),
            ),
        }
    }

    pub(super) fn call(&mut self, call: &syn::ExprCall) -> Result<Term, Fault> {
        let (parameters, _) = self.signature(call)?;
        let arguments =
            call.args.iter().zip(&*parameters).map(|(argument, ty)| self.read(argument, ty));
        let arguments = arguments.collect::<Result<_, _>>()?;
        Ok(Term::Call(self.read_alone(&call.func)?.into(), arguments))
    }
}
