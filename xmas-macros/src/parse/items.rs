//! Cuts an invocation into its items.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;
use syn::visit_mut::VisitMut;
use syn::{Attribute, UseTree, Visibility, parse::Parse};

use super::tokens::{braces, is_punct, is_word, parse_all, stream, ungrouped};
use crate::report::{Fault, Report, did_you_mean, fail};

#[derive(Default)]
pub struct Items {
    pub blocks: Vec<BlockItem>,
    pub constants: Vec<syn::ItemConst>,
    pub functions: Vec<syn::ItemFn>,
    /// The alias and path of each imported block.
    pub uses: Vec<(Ident, TokenStream)>,
    /// The names of constants that did not parse.
    pub broken_names: Vec<Ident>,
}

/// A `block` or `network`, with its head and body still unread.
pub struct BlockItem {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub is_network: bool,
    pub name: Ident,
    /// Its generics and parameters.
    pub head: Vec<TokenTree>,
    pub body: TokenStream,
    pub source: TokenStream,
}

const KEYWORDS: [&str; 4] = ["network", "block", "const", "use"];

pub fn split(tokens: TokenStream, report: &mut Report) -> Items {
    let mut items = Items::default();
    let tokens = open_prefixes(tokens);
    let mut rest = tokens.as_slice();
    while !rest.is_empty() {
        let (keyword, length) = item_lengths(rest);
        let item;
        (item, rest) = rest.split_at(length);
        let result = items.add(item, keyword, report);
        report.take(result);
    }
    items
}

/// Opens `$vis` and `$item` fragments, but not those that an item needs to stay whole.
pub fn open_prefixes(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token: TokenTree| {
        let inside = ungrouped(token.clone().into());
        let is_prefix = inside
            .get(prefix_length(&inside))
            .is_none_or(|next| is_word(next, "const") || is_word(next, "use"));
        if is_prefix { inside } else { vec![token] }
    };
    tokens.into_iter().flat_map(open).collect()
}

/// How many tokens the attributes and the visibility take.
fn prefix_length(tokens: &[TokenTree]) -> usize {
    let mut length = 0;
    while let [first, rest @ ..] = &tokens[length..] {
        let group_follows = matches!(rest.first(), Some(TokenTree::Group(_)));
        if is_word(first, "pub") || is_punct(first, '#') && group_follows {
            length += 1 + usize::from(group_follows);
        } else {
            break;
        }
    }
    length
}

/// How many tokens the first item has before its keyword, and in all.
pub fn item_lengths(tokens: &[TokenTree]) -> (usize, usize) {
    let keyword = prefix_length(tokens);
    (keyword, item_length(tokens, keyword))
}

fn is_a_function(tokens: &[TokenTree], keyword: usize) -> bool {
    matches!(&tokens[keyword.min(tokens.len())..], [first, second, ..] if is_word(first, "const") && is_word(second, "fn"))
}

fn item_length(tokens: &[TokenTree], keyword: usize) -> usize {
    let ends_in_semicolon =
        tokens.get(keyword).is_some_and(|word| is_word(word, "const") || is_word(word, "use"))
            && !is_a_function(tokens, keyword);
    for index in keyword..tokens.len() {
        // A const generic's default may be in braces too.
        let is_default = index > 0 && is_punct(&tokens[index - 1], '=');
        let is_body = !ends_in_semicolon && !is_default && braces(&tokens[index]).is_some();
        if is_punct(&tokens[index], ';') || is_body {
            return index + 1;
        }
        // A `const` or `use` that lacks its `;` ends where the next item begins.
        let next = index + prefix_length(&tokens[index..]);
        if let [word, TokenTree::Ident(name), ..] = &tokens[next..]
            && ends_in_semicolon
            && index > keyword
            && name != "as"
            && KEYWORDS.iter().any(|keyword| is_word(word, keyword))
        {
            return index;
        }
    }
    tokens.len()
}

/// Whether a statement among `tokens` calls `name` as a block.
fn calls(tokens: TokenStream, name: &Ident) -> bool {
    let tokens = ungrouped(tokens);
    (0..tokens.len()).any(|at| match &tokens[at..] {
        [TokenTree::Ident(word), TokenTree::Group(_), ..] => {
            word == name && braces(&tokens[at + 1]).is_none()
        }
        [TokenTree::Ident(word), colon, _, angle, ..] => {
            word == name && is_punct(colon, ':') && is_punct(angle, '<')
        }
        [group, ..] => braces(group).is_some_and(|body| calls(body.stream(), name)),
        [] => false,
    })
}

impl Items {
    /// Takes out the `use` items that are of no block, and so are plain Rust.
    pub fn plain_uses(&mut self) -> TokenStream {
        let is_block = |alias: &Ident| {
            self.blocks.iter().any(|block_item| calls(block_item.body.clone(), alias))
        };
        let plain = self.uses.extract_if(.., |(alias, _)| !is_block(alias));
        let plain = plain.filter(|(alias, path)| *alias != path.to_string());
        plain.map(|(alias, path)| quote!(#[allow(unused_imports)] use #path as #alias;)).collect()
    }

    fn add(
        &mut self,
        item: &[TokenTree],
        keyword: usize,
        report: &mut Report,
    ) -> Result<(), Fault> {
        let last = &item[item.len() - 1];
        let word = item.get(keyword).unwrap_or(last);
        let name = match item.get(keyword + 1) {
            Some(name @ TokenTree::Ident(_)) => syn::parse2::<Ident>(name.clone().into()).ok(),
            _ => None,
        };
        if is_a_function(item, keyword) {
            let function = parse_all(item, last.span(), syn::ItemFn::parse);
            if let (Err(_), Some(TokenTree::Ident(name))) = (&function, item.get(keyword + 2)) {
                self.broken_names.push(name.clone());
            }
            let mut function = function?;
            VisitMut::visit_item_fn_mut(&mut super::fragment::Parenthesise, &mut function);
            self.functions.push(function);
            return Ok(());
        }
        if is_word(word, "const") {
            let constant = parse_all(item, last.span(), syn::ItemConst::parse);
            self.broken_names.extend(name.filter(|_| constant.is_err()));
            self.constants.push(constant?);
            return Ok(());
        }
        if is_word(word, "use") {
            let item = parse_all(item, last.span(), syn::ItemUse::parse)?;
            if !matches!(item.vis, Visibility::Inherited) {
                report.error(
                    &item.vis,
                    "a `use` here is private\nhelp: re-export the block outside the macro",
                );
            }
            let root = item.leading_colon;
            return self.add_uses(&item.tree, quote!(#root));
        }

        let mut is_network = is_word(word, "network");
        if !is_network && !is_word(word, "block") {
            let help = did_you_mean(&word.to_string(), KEYWORDS);
            let error = fail(word, format!("expected `network`, `block`, `const` or `use`{help}"));
            // Reading on as if the keyword were right keeps the item's uses quiet.
            is_network = help.contains("network");
            if !is_network && !help.contains("block") || name.is_none() {
                return error;
            }
            report.take(error);
        }
        let Some(name) = name else {
            return fail(
                item.get(keyword + 1).unwrap_or(word),
                format!("expected a name after `{word}`"),
            );
        };
        let body = braces(last).map(|body| body.stream());
        if body.is_none() {
            report.error(last, format!("`{name}` needs a body in braces"));
        }
        let (attributes, visibility) = parse_all(&item[..keyword], word.span(), |input| {
            Ok((input.call(Attribute::parse_outer)?, input.parse()?))
        })?;
        let head =
            if body.is_some() { item[keyword + 2..item.len() - 1].to_vec() } else { Vec::new() };
        let body = body.unwrap_or_default();
        let source = stream(&item[keyword..]);
        self.blocks.push(BlockItem {
            attributes,
            visibility,
            is_network,
            name,
            head,
            body,
            source,
        });
        Ok(())
    }

    fn add_uses(&mut self, tree: &UseTree, prefix: TokenStream) -> Result<(), Fault> {
        let (name, alias) = match tree {
            UseTree::Path(syn::UsePath { ident, tree, .. }) => {
                return self.add_uses(tree, quote!(#prefix #ident ::));
            }
            UseTree::Group(group) => {
                return group.items.iter().try_for_each(|tree| self.add_uses(tree, prefix.clone()));
            }
            UseTree::Glob(glob) => {
                return fail(glob, "the macro cannot see through `*`\nhelp: name each block");
            }
            UseTree::Name(name) => (&name.ident, &name.ident),
            UseTree::Rename(rename) => (&rename.ident, &rename.rename),
        };
        if alias == "_" || alias == "self" {
            return fail(alias, "expected the name of a block");
        }
        self.uses.push((alias.clone(), quote!(#prefix #name)));
        Ok(())
    }
}
