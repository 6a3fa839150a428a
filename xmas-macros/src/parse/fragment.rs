//! The Rust inside a network: its types and expressions, and what they mention.

use std::collections::{BTreeMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{
    Expr,
    ext::IdentExt,
    visit::{self, Visit},
    visit_mut::{self, VisitMut},
};

use super::{
    ast::Type,
    tokens::{digest, each_leaf},
};
use crate::report::Place;

/// The types such as `T::Item` in a block. Outside its generics Rust cannot tell what they mean, so
/// each gets a key, under which the generated code offers it.
#[derive(Clone, Default)]
pub struct Associated {
    block: String,
    generics: Vec<Ident>,
    pub types: BTreeMap<u64, TokenStream>,
}

impl Associated {
    pub fn new(block: &Ident, generics: Vec<Ident>) -> Self {
        Self { block: block.to_string(), generics, types: BTreeMap::new() }
    }

    /// Another spelling for the first two segments of `path`, if they need one.
    fn spelling(&mut self, path: &syn::Path) -> Option<TokenStream> {
        let generic = path.segments.get(0)?;
        let name = path.segments.get(1)?;
        (path.leading_colon.is_none() && self.generics.contains(&generic.ident)).then_some(())?;
        let tokens = quote!(#generic::#name);
        let generics = &self.generics;
        let key = digest(&format!("{} {tokens}", self.block));
        self.types.insert(key, tokens);
        Some(quote!(<__XmasAssociated as __xmas::TypeAt<#key, (#(#generics,)*)>>::Is))
    }
}

impl VisitMut for Associated {
    fn visit_type_mut(&mut self, ty: &mut syn::Type) {
        if let syn::Type::Path(syn::TypePath { qself: None, path, .. }) = ty
            && path.segments.len() == 2
            && let Some(spelling) = self.spelling(path)
        {
            return *ty = syn::Type::Verbatim(spelling);
        }
        visit_mut::visit_type_mut(self, ty);
    }

    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        if let Expr::Path(syn::ExprPath { qself: None, path, .. }) = expression
            && path.segments.len() == 3
            && let Some(spelling) = self.spelling(path)
        {
            let last = &path.segments[2];
            return *expression = Expr::Verbatim(quote!(<#spelling>::#last));
        }
        visit_mut::visit_expr_mut(self, expression);
    }
}

/// The attributes that set lint levels. The generated code repeats what they cover, and no single
/// copy need meet an `expect`, so that becomes an `allow`.
pub fn lints(attributes: &[syn::Attribute]) -> TokenStream {
    attributes.iter().filter_map(as_lint).collect()
}

pub fn as_lint(attribute: &syn::Attribute) -> Option<TokenStream> {
    let name = attribute.path().get_ident()?;
    let list = &attribute.meta.require_list().ok()?.tokens;
    if name == "expect" {
        return Some(quote!(#[allow(#list)]));
    }
    ["allow", "warn", "deny"].iter().any(|text| name == text).then(|| attribute.to_token_stream())
}

pub fn ty(id: usize, mut ty: syn::Type, associated: &mut Associated) -> Type {
    let place = Place::of(&ty);
    associated.visit_type_mut(&mut ty);
    Static.visit_type_mut(&mut ty);
    Type { id, tokens: peel_type(&ty).to_token_stream(), place }
}

pub fn peel_type(ty: &syn::Type) -> &syn::Type {
    match ty {
        syn::Type::Group(inner) => peel_type(&inner.elem),
        syn::Type::Paren(inner) => peel_type(&inner.elem),
        _ => ty,
    }
}

/// Fills in `'static`, the only lifetime that anything kept in a network can have.
struct Static;

impl VisitMut for Static {
    fn visit_type_mut(&mut self, ty: &mut syn::Type) {
        match ty {
            syn::Type::FnPtr(_) | syn::Type::TraitObject(_) => return,
            syn::Type::Reference(reference) => {
                reference
                    .lifetime
                    .get_or_insert_with(|| syn::Lifetime::new("'static", Span::call_site()));
            }
            _ => {}
        }
        visit_mut::visit_type_mut(self, ty);
    }
}

/// The tokens of `expression`. rustc ignores the invisible group around a `$x:expr` once a macro
/// has handled it, which would turn `$x * 2` into `1 + 1 * 2`, so such groups become parentheses.
pub fn expression_tokens(expression: &Expr, associated: &mut Associated) -> TokenStream {
    let mut expression = expression;
    while let Expr::Group(group) = expression {
        expression = &group.expr;
    }
    let mut expression = expression.clone();
    Parenthesise.visit_expr_mut(&mut expression);
    if !associated.generics.is_empty() {
        associated.visit_expr_mut(&mut expression);
    }
    expression.into_token_stream()
}

/// Writes out the invisible groups of `macro_rules!`, which rustc would lose in our output.
pub struct Parenthesise;

impl VisitMut for Parenthesise {
    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        visit_mut::visit_expr_mut(self, expression);
        if let Expr::Group(group) = expression
            && matches!(
                *group.expr,
                Expr::Binary(_)
                    | Expr::Cast(_)
                    | Expr::Range(_)
                    | Expr::Unary(_)
                    | Expr::Reference(_)
                    | Expr::Closure(_)
            )
        {
            let attrs = Vec::new();
            let expr = group.expr.clone();
            *expression =
                Expr::Paren(syn::ExprParen { attrs, paren_token: Default::default(), expr });
        }
    }
}

/// Every name in `tokens`, with the words of format strings, which may be captures.
pub fn mentions(tokens: TokenStream) -> HashSet<String> {
    let mut names = HashSet::new();
    each_leaf(tokens, &mut |token| match token {
        TokenTree::Ident(name) => {
            names.insert(name.unraw().to_string());
        }
        TokenTree::Literal(literal) => {
            let text = literal.to_string();
            let holes = text.split('{').skip(1).filter_map(|rest| rest.split('}').next());
            let words =
                holes.flat_map(|hole| hole.split(|c: char| !c.is_alphanumeric() && c != '_'));
            names.extend(words.map(String::from));
        }
        _ => {}
    });
    names
}

/// The names that `expression` may use where Rust needs a constant.
pub fn constant_mentions(expression: &Expr) -> HashSet<String> {
    struct Finder(HashSet<String>);

    impl Finder {
        fn add(&mut self, syntax: &impl ToTokens) {
            self.0.extend(mentions(syntax.to_token_stream()));
        }
    }

    impl Visit<'_> for Finder {
        fn visit_type(&mut self, ty: &syn::Type) {
            self.add(ty);
        }

        fn visit_generic_argument(&mut self, argument: &syn::GenericArgument) {
            self.add(argument);
        }

        fn visit_pat(&mut self, pattern: &syn::Pat) {
            self.add(pattern);
        }

        fn visit_item(&mut self, item: &syn::Item) {
            self.add(item);
        }

        fn visit_macro(&mut self, call: &syn::Macro) {
            self.add(call);
        }

        fn visit_expr_const(&mut self, block: &syn::ExprConst) {
            self.add(block);
        }

        fn visit_expr_repeat(&mut self, array: &syn::ExprRepeat) {
            self.add(&array.len);
            visit::visit_expr(self, &array.expr);
        }
    }

    let mut finder = Finder(HashSet::new());
    finder.visit_expr(expression);
    finder.0
}
