//! The statements in the body of a `const fn`.
//!
//! They are first rewritten into few forms: each is a `let`, each `if` has an `else`, and `a += b` is
//! `a = a + b`. That leaves assignments, loops, jumps and panics to read.

use proc_macro2::Span;
use quote::{ToTokens, format_ident, quote_spanned};
use syn::{
    BinOp, Block, Expr, ItemFn, Stmt, Token, parse_quote_spanned,
    punctuated::Punctuated,
    spanned::Spanned,
    visit_mut::{self, VisitMut},
};

use super::{Expression, Jump, Reader, Term, Ty, peel, read::unsupported};
use crate::report::{Fault, fail};

pub fn simplified(item: &ItemFn) -> ItemFn {
    let mut item = item.clone();
    Simplifier.visit_item_fn_mut(&mut item);
    item
}

pub fn as_expression(block: &Block) -> Expr {
    Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block: block.clone() })
}

fn is_a_panic(call: &syn::Macro) -> bool {
    ["panic", "unreachable"].iter().any(|name| call.path.is_ident(name))
}

/// Whether the code after it is never reached.
fn diverges(expression: &Expr) -> bool {
    match expression {
        Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) => true,
        Expr::Macro(call) => is_a_panic(&call.mac),
        Expr::Loop(endless) => breaks(&endless.body).is_none(),
        _ => false,
    }
}

/// If a `break` ends the loop with this body, whether it has a value.
fn breaks(body: &Block) -> Option<bool> {
    struct Finder(Option<bool>);

    impl syn::visit::Visit<'_> for Finder {
        fn visit_expr(&mut self, expression: &Expr) {
            match expression {
                Expr::Break(jump) => self.0 = Some(jump.expr.is_some()),
                Expr::Loop(_) | Expr::While(_) => {}
                _ => syn::visit::visit_expr(self, expression),
            }
        }
    }

    let mut finder = Finder(None);
    syn::visit::Visit::visit_block(&mut finder, body);
    finder.0
}

/// Whether evaluating it may change a variable.
fn assigns(expression: &Expr) -> bool {
    struct Finder(bool);

    impl syn::visit::Visit<'_> for Finder {
        fn visit_expr_assign(&mut self, _: &syn::ExprAssign) {
            self.0 = true;
        }
    }

    let mut finder = Finder(false);
    syn::visit::Visit::visit_expr(&mut finder, expression);
    finder.0
}

/// `place op= value` as an assignment. Rust evaluates the value first, and then each index once.
fn compound_assignment(span: Span, place: &Expr, op: BinOp, value: &Expr) -> Expr {
    if !assigns(place) && !assigns(value) {
        return parse_quote_spanned!(span=> #place = #place #op (#value));
    }
    let mut place = place.clone();
    let mut indices = Vec::new();
    let mut part = &mut place;
    loop {
        part = match part {
            Expr::Index(index) => {
                let name = format_ident!("__index{}", indices.len());
                let own = std::mem::replace(&mut *index.index, parse_quote_spanned!(span=> #name));
                indices.insert(0, quote_spanned!(span=> let #name: usize = #own;));
                &mut index.expr
            }
            Expr::Field(field) => &mut field.base,
            Expr::Paren(inner) => &mut inner.expr,
            _ => break,
        };
    }
    parse_quote_spanned!(span=> { let __value = #value; #(#indices)* #place = #place #op __value })
}

struct Simplifier;

impl VisitMut for Simplifier {
    /// rustc sees the function too, and checks what may change.
    fn visit_pat_ident_mut(&mut self, name: &mut syn::PatIdent) {
        name.mutability.take_if(|_| name.by_ref.is_none());
        visit_mut::visit_pat_ident_mut(self, name);
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        let count = block.stmts.len();
        let mut has_a_value = false;
        for (number, statement) in (1..).zip(&mut block.stmts) {
            let (expression, is_open) = match statement.clone() {
                Stmt::Expr(expression, semicolon) => (expression, semicolon.is_none()),
                Stmt::Macro(call) => (
                    Expr::Macro(syn::ExprMacro { attrs: call.attrs, mac: call.mac }),
                    call.semi_token.is_none(),
                ),
                Stmt::Local(_) | Stmt::Item(_) => continue,
            };
            has_a_value = number == count && (is_open || diverges(&expression));
            *statement = if has_a_value {
                Stmt::Expr(expression, None)
            } else {
                parse_quote_spanned!(expression.span()=> let _ = #expression;)
            };
        }
        if !has_a_value {
            block
                .stmts
                .push(Stmt::Expr(parse_quote_spanned!(block.brace_token.span.close()=> ()), None));
        }
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        let span = expression.span();
        if let Expr::Macro(call) = expression
            && call.mac.path.is_ident("assert")
            && let Ok(arguments) =
                call.mac.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)
            && let Some(condition) = arguments.first()
        {
            let failure = format!("assertion failed: {}", condition.to_token_stream());
            let message = arguments
                .get(1)
                .map_or_else(|| quote_spanned!(span=> #failure), ToTokens::to_token_stream);
            *expression = parse_quote_spanned!(span=> if !(#condition) { panic!(#message) });
        }
        visit_mut::visit_expr_mut(self, expression);
        match expression {
            Expr::If(branch) => {
                let then = &branch.then_branch;
                branch.then_branch = parse_quote_spanned!(then.span()=> { #then });
                branch.else_branch.get_or_insert_with(|| {
                    (Token![else](span), parse_quote_spanned!(span=> { () }))
                });
            }
            Expr::Binary(syn::ExprBinary { left, op, right, .. }) => {
                let text = op.to_token_stream().to_string();
                let is_a_test =
                    matches!(op, BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Le(_) | BinOp::Ge(_));
                if let Some(Ok(plain)) =
                    text.strip_suffix('=').filter(|_| !is_a_test).map(syn::parse_str::<BinOp>)
                {
                    *expression = compound_assignment(span, left, plain, right);
                }
            }
            _ => {}
        }
    }
}

impl Reader<'_, '_> {
    /// The type of `expression`, if it is one of the forms that only a function's body has.
    pub(super) fn statement_type(&self, expression: &Expr) -> Option<Ty> {
        self.result.as_ref()?;
        let is_a_statement = matches!(expression, Expr::Assign(_) | Expr::While(_) | Expr::Loop(_));
        // A loop with a value takes the type that is expected of it.
        let has_a_value =
            matches!(expression, Expr::Loop(inner) if breaks(&inner.body) == Some(true));
        (diverges(expression) || has_a_value).then_some(Ty::Never).or(is_a_statement.then(Ty::unit))
    }

    pub(super) fn statement(&mut self, expression: &Expr, ty: &Ty) -> Result<Term, Fault> {
        let unit: Expr = parse_quote_spanned!(expression.span()=> ());
        let mut repeat = |condition: &Expr, body: &Block| {
            let condition = self.read(condition, &Ty::BOOL)?;
            self.loops.push(ty.clone());
            let body = self.read(&as_expression(body), &Ty::unit());
            self.loops.pop();
            Ok(Term::While(Box::new([condition, body?])))
        };
        match expression {
            Expr::While(repeated) if repeated.label.is_none() => {
                repeat(&repeated.cond, &repeated.body)
            }
            Expr::Loop(repeated) if repeated.label.is_none() => {
                repeat(&parse_quote_spanned!(expression.span()=> true), &repeated.body)
            }
            Expr::Break(syn::ExprBreak { label: None, expr: None, .. }) => {
                Ok(Term::Jump(Jump::Break, self.read_alone(&unit)?.into()))
            }
            Expr::Break(syn::ExprBreak { label: None, expr: Some(value), .. }) => {
                let value = match self.loops.last().cloned() {
                    None | Some(Ty::Never) => self.read_alone(value)?,
                    Some(ty) => self.read(value, &ty)?,
                };
                Ok(Term::Jump(Jump::Break, value.into()))
            }
            Expr::Continue(syn::ExprContinue { label: None, .. }) => {
                Ok(Term::Jump(Jump::Continue, self.read_alone(&unit)?.into()))
            }
            Expr::Return(result) => {
                let ty = self.result.clone().ok_or(Fault::Known)?;
                Ok(Term::Jump(
                    Jump::Return,
                    self.read(result.expr.as_deref().unwrap_or(&unit), &ty)?.into(),
                ))
            }
            Expr::Macro(call) => Ok(Term::Panic(
                call.mac
                    .parse_body::<syn::LitStr>()
                    .map_or_else(|_| "explicit panic".into(), |text| text.value()),
            )),
            Expr::Assign(assignment) => {
                let place = self.read_alone(&assignment.left)?;
                if !place.is_assignable() {
                    return fail(
                        &assignment.left,
                        "the macro can only assign to a variable, or to a part of one",
                    );
                }
                let value = self.read(peel(&assignment.right), &place.ty)?;
                Ok(Term::Assign(Box::new([place, value])))
            }
            _ => unsupported(expression),
        }
    }
}

impl Expression {
    fn is_assignable(&self) -> bool {
        match &self.term {
            Term::Local(_) => true,
            Term::Index(parts) => parts[0].is_assignable(),
            Term::Field(whole, _) => whole.is_assignable(),
            _ => false,
        }
    }
}
