//! Gives each bare literal in a `const fn` the type that rustc gives it.
//!
//! The reader types an expression by what stands beside it. But rustc compiles these functions too,
//! and it follows a variable to all its uses: `let mut count = 0` is whatever `count` later meets, or
//! else an `i32`.

use std::collections::HashMap;

use proc_macro2::Ident;
use syn::{
    Block, Expr, ItemFn, Lit, LitInt, Pat, Stmt, parse_quote_spanned,
    spanned::Spanned,
    visit_mut::{self, VisitMut},
};

use super::{
    IntType, Reader, Ty,
    methods::{Gives, Operation, Takes, operation},
    peel,
};

/// A type, with a variable for each of its integers. References are left out.
#[derive(Clone)]
enum Shape {
    Integer(usize),
    Items(Box<Shape>),
    Fields(Vec<Shape>),
    Unknown,
}

#[derive(Clone, Copy)]
enum Solution {
    Open,
    Same(usize),
    Is(IntType),
}

struct Inference<'a, 'b, 'c> {
    reader: &'a mut Reader<'b, 'c>,
    solutions: Vec<Solution>,
    locals: Vec<(Ident, Shape)>,
    /// The shape of the result, and then those of the loops around the present expression.
    exits: Vec<Shape>,
    /// The variable of each bare literal and each loop with a value, by its address.
    untyped: HashMap<*const Expr, usize>,
}

impl Reader<'_, '_> {
    /// Writes out the types in the simplified function `item`, which is a `ty`.
    pub(super) fn annotate(&mut self, item: &mut ItemFn, ty: &Ty) {
        let Ty::Function(parameters, result) = ty else { return };
        let mut inference = Inference {
            reader: self,
            solutions: Vec::new(),
            locals: Vec::new(),
            exits: Vec::new(),
            untyped: HashMap::new(),
        };
        for (input, ty) in item.sig.inputs.iter().zip(&**parameters) {
            if let syn::FnArg::Typed(typed) = input {
                let shape = inference.shape(ty);
                inference.bind(&typed.pat, &shape);
            }
        }
        let result = inference.shape(result);
        inference.exits.push(result.clone());
        let body = inference.block(&item.block);
        inference.unify(body, &result);
        inference.visit_block_mut(&mut item.block);
    }
}

impl Inference<'_, '_, '_> {
    fn integer(&mut self, ty: Option<IntType>) -> Shape {
        self.solutions.push(ty.map_or(Solution::Open, Solution::Is));
        Shape::Integer(self.solutions.len() - 1)
    }

    fn shape(&mut self, ty: &Ty) -> Shape {
        match ty.target() {
            &Ty::Int(ty) => self.integer(Some(ty)),
            Ty::Array(item, _) => Shape::Items(self.shape(item).into()),
            Ty::Tuple(fields) => Shape::Fields(fields.iter().map(|ty| self.shape(ty)).collect()),
            _ => Shape::Unknown,
        }
    }

    fn written(&mut self, ty: &syn::Type) -> Shape {
        self.reader.written_type(ty).map_or(Shape::Unknown, |ty| self.shape(&ty))
    }

    /// The variable that stands for all that equal this one, and its type if that is known.
    fn solve(&self, mut variable: usize) -> (usize, Option<IntType>) {
        loop {
            match self.solutions[variable] {
                Solution::Open => return (variable, None),
                Solution::Is(ty) => return (variable, Some(ty)),
                Solution::Same(other) => variable = other,
            }
        }
    }

    /// What both are. Where they disagree, the reader says so.
    fn unify(&mut self, first: Shape, second: &Shape) -> Shape {
        match (first, second) {
            (Shape::Integer(first), &Shape::Integer(second)) => {
                match [first, second].map(|variable| self.solve(variable)) {
                    [(open, None), (other, _)] | [(other, _), (open, None)] if open != other => {
                        self.solutions[open] = Solution::Same(other);
                    }
                    _ => {}
                }
                Shape::Integer(first)
            }
            (Shape::Items(first), Shape::Items(second)) => {
                Shape::Items(self.unify(*first, second).into())
            }
            (Shape::Fields(first), Shape::Fields(second)) => {
                let pairs = first.into_iter().zip(second);
                Shape::Fields(pairs.map(|(first, second)| self.unify(first, second)).collect())
            }
            (Shape::Unknown, second) => second.clone(),
            (first, _) => first,
        }
    }

    fn expect(&mut self, expression: &Expr, wanted: &Shape) -> Shape {
        let found = self.infer(expression);
        self.unify(found, wanted)
    }

    fn expect_integer(&mut self, expression: &Expr, ty: IntType) {
        let wanted = self.integer(Some(ty));
        self.expect(expression, &wanted);
    }

    fn bind(&mut self, pattern: &Pat, shape: &Shape) {
        match (pattern, shape) {
            (Pat::Ident(name), _) => {
                let constant = (self.reader.lookup)(&name.ident).ok();
                match constant.map(|(_, ty)| self.shape(&ty)) {
                    None | Some(Shape::Unknown) => {
                        self.locals.push((name.ident.clone(), shape.clone()))
                    }
                    Some(constant) => _ = self.unify(constant, shape),
                }
                name.subpat.iter().for_each(|(_, inner)| self.bind(inner, shape));
            }
            (Pat::Type(typed), _) => {
                let written = self.written(&typed.ty);
                let shape = self.unify(written, shape);
                self.bind(&typed.pat, &shape);
            }
            (Pat::Guard(guarded), _) => {
                self.bind(&guarded.pat, shape);
                self.infer(&guarded.guard);
            }
            (Pat::Paren(inner), _) => self.bind(&inner.pat, shape),
            (Pat::Reference(inner), _) => self.bind(&inner.pat, shape),
            (Pat::Or(either), _) => self.bind_either(either, shape),
            (Pat::Slice(slice), Shape::Items(item)) => {
                slice.elems.iter().for_each(|own| self.bind(own, item))
            }
            (Pat::Tuple(tuple), Shape::Fields(fields)) => {
                let is_named = |(own, _): &(&Pat, &Shape)| !matches!(own, Pat::Rest(_));
                let before = Vec::from_iter(tuple.elems.iter().zip(fields).take_while(is_named));
                let after = tuple.elems.iter().skip(before.len()).rev().zip(fields.iter().rev());
                for (own, field) in before.into_iter().chain(after.take_while(is_named)) {
                    self.bind(own, field);
                }
            }
            _ => {}
        }
    }

    /// A variable has one type on all sides of a `|`.
    fn bind_either(&mut self, either: &syn::PatOr, shape: &Shape) {
        let depth = self.locals.len();
        either.cases.iter().for_each(|case| self.bind(case, shape));
        let bound = self.locals[depth..].to_vec();
        for (name, own) in &bound {
            if let Some((_, first)) = bound.iter().find(|(other, _)| other == name) {
                self.unify(own.clone(), first);
            }
        }
    }

    fn block(&mut self, block: &Block) -> Shape {
        let depth = self.locals.len();
        let mut value = Shape::Unknown;
        for statement in &block.stmts {
            match statement {
                Stmt::Local(local) => {
                    let shape =
                        local.init.as_ref().map_or(Shape::Unknown, |init| self.infer(&init.expr));
                    self.bind(&local.pat, &shape);
                }
                Stmt::Expr(expression, _) => value = self.infer(expression),
                Stmt::Item(_) | Stmt::Macro(_) => {}
            }
        }
        self.locals.truncate(depth);
        value
    }

    fn operation(&mut self, whole: &Expr, operation: &Operation<'_>) -> Shape {
        let [left, right] = operation.operands;
        let mut operands = self.infer(left);
        match operation.takes {
            Takes::Nothing => {}
            Takes::Same => operands = self.expect(right, &operands),
            Takes::Count if matches!(whole, Expr::MethodCall(_)) => {
                self.expect_integer(right, IntType::U32)
            }
            Takes::Count => _ = self.infer(right),
        }
        match (operation.gives, operands) {
            (Gives::Fixed(ty), _) => self.integer(Some(ty)),
            (Gives::Unsigned, Shape::Integer(variable)) => {
                self.integer(self.solve(variable).1.map(IntType::unsigned))
            }
            (_, operands) => operands,
        }
    }

    /// Notes that `value` leaves the function or the loop with the number `exit`.
    fn leave(&mut self, exit: usize, value: Option<&Expr>) -> Shape {
        if let Some(value) = value {
            self.exits[exit] = self.expect(value, &self.exits[exit].clone());
        }
        Shape::Unknown
    }

    fn repeat(&mut self, body: &Block) -> Shape {
        self.exits.push(Shape::Unknown);
        self.block(body);
        self.exits.pop().unwrap_or(Shape::Unknown)
    }

    fn note(&mut self, expression: &Expr, shape: Shape) -> Shape {
        if let Shape::Integer(variable) = shape {
            self.untyped.insert(expression, variable);
        }
        shape
    }

    fn infer(&mut self, expression: &Expr) -> Shape {
        let expression = peel(expression);
        if let Some(operation) = operation(expression) {
            return self.operation(expression, &operation);
        }
        match expression {
            Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) => {
                let shape = self.integer(IntType::named(literal.suffix()));
                if literal.suffix().is_empty() { self.note(expression, shape) } else { shape }
            }
            Expr::Path(path) => {
                match self.locals.iter().rfind(|(name, _)| path.path.is_ident(name)) {
                    Some((_, shape)) => shape.clone(),
                    None => {
                        self.reader.name(path).map_or(Shape::Unknown, |(_, ty)| self.shape(&ty))
                    }
                }
            }
            Expr::Cast(cast) => {
                let target = self.written(&cast.ty);
                let hint = if is_a_literal(&cast.expr) { target.clone() } else { Shape::Unknown };
                self.expect(&cast.expr, &hint);
                target
            }
            Expr::Unary(unary) => self.infer(&unary.expr),
            Expr::Reference(reference) => self.infer(&reference.expr),
            Expr::Block(inner) => self.block(&inner.block),
            Expr::If(branch) => {
                self.infer(&branch.cond);
                let then = self.block(&branch.then_branch);
                branch.else_branch.iter().fold(then, |then, (_, other)| self.expect(other, &then))
            }
            Expr::Match(choice) => {
                let subject = self.infer(&choice.expr);
                let depth = self.locals.len();
                choice.arms.iter().fold(Shape::Unknown, |all, arm| {
                    self.bind(&arm.pat, &subject);
                    let all = self.expect(&arm.body, &all);
                    self.locals.truncate(depth);
                    all
                })
            }
            Expr::Assign(assignment) => {
                let place = self.infer(&assignment.left);
                self.expect(&assignment.right, &place);
                Shape::Unknown
            }
            Expr::While(repeated) => {
                self.infer(&repeated.cond);
                self.repeat(&repeated.body)
            }
            Expr::Loop(repeated) => {
                let shape = self.repeat(&repeated.body);
                self.note(expression, shape)
            }
            Expr::Break(jump) => self.leave(self.exits.len() - 1, jump.expr.as_deref()),
            Expr::Return(jump) => self.leave(0, jump.expr.as_deref()),
            _ => self.tables_and_calls(expression),
        }
    }

    fn tables_and_calls(&mut self, expression: &Expr) -> Shape {
        match expression {
            Expr::Tuple(tuple) => {
                Shape::Fields(tuple.elems.iter().map(|own| self.infer(own)).collect())
            }
            Expr::Array(array) => {
                let item =
                    array.elems.iter().fold(Shape::Unknown, |all, own| self.expect(own, &all));
                Shape::Items(item.into())
            }
            Expr::Repeat(array) => Shape::Items(self.infer(&array.expr).into()),
            Expr::Index(index) => {
                self.expect_integer(&index.index, IntType::USIZE);
                if let Shape::Items(item) = self.infer(&index.expr) {
                    *item
                } else {
                    Shape::Unknown
                }
            }
            Expr::Field(field) => match (self.infer(&field.base), &field.member) {
                (Shape::Fields(fields), syn::Member::Unnamed(index)) => {
                    fields.into_iter().nth(index.index as usize).unwrap_or(Shape::Unknown)
                }
                _ => Shape::Unknown,
            },
            Expr::MethodCall(call) if call.method == "len" => self.integer(Some(IntType::USIZE)),
            Expr::Call(call) => {
                let Ok((parameters, result)) = self.reader.signature(call) else {
                    return Shape::Unknown;
                };
                for (argument, ty) in call.args.iter().zip(&*parameters) {
                    let wanted = self.shape(ty);
                    self.expect(argument, &wanted);
                }
                self.shape(&result)
            }
            _ => Shape::Unknown,
        }
    }
}

/// Whether a cast gives `expression` its own type.
fn is_a_literal(expression: &Expr) -> bool {
    match peel(expression) {
        Expr::Unary(unary) => is_a_literal(&unary.expr),
        other => matches!(other, Expr::Lit(_)),
    }
}

impl VisitMut for Inference<'_, '_, '_> {
    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        let variable = self.untyped.remove(&std::ptr::from_ref(expression));
        visit_mut::visit_expr_mut(self, expression);
        let Some(variable) = variable else { return };
        let name = self.solve(variable).1.map_or("i32", |ty| ty.name);
        if name == IntType::BOOL.name && matches!(expression, Expr::Lit(_)) {
            return;
        }
        let span = expression.span();
        if let Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) = expression {
            *literal = LitInt::new(&format!("{}{name}", literal.base10_digits()), span);
        } else {
            let ty = Ident::new(name, span);
            *expression = parse_quote_spanned!(span=> { let __value: #ty = #expression; __value });
        }
    }
}
