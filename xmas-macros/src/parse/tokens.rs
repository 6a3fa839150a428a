//! Cuts token streams into pieces, so that an error in one piece leaves the others readable.

use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use syn::{
    ext::IdentExt,
    parse::{ParseStream, Parser},
};

/// Parses all of `tokens`. If they end too soon, the error is at `end`.
pub fn parse_all<T>(
    tokens: &[TokenTree],
    end: Span,
    parser: impl FnOnce(ParseStream<'_>) -> syn::Result<T>,
) -> syn::Result<T> {
    let mut group = Group::new(Delimiter::Parenthesis, stream(tokens));
    group.set_span(end);
    let inside = |input: ParseStream<'_>| {
        let content;
        syn::parenthesized!(content in input);
        parser(&content)
    };
    inside.parse2(TokenTree::Group(group).into())
}

pub fn stream(tokens: &[TokenTree]) -> TokenStream {
    tokens.iter().cloned().collect()
}

pub fn trees(tokens: TokenStream) -> Vec<TokenTree> {
    tokens.into_iter().collect()
}

/// The tokens, with the invisible groups of a `macro_rules!` fragment opened.
pub fn ungrouped(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
            ungrouped(group.stream())
        }
        other => vec![other],
    };
    tokens.into_iter().flat_map(open).collect()
}

pub fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

pub fn is_word(token: &TokenTree, wanted: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == wanted)
}

pub fn braces(token: &TokenTree) -> Option<&Group> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group),
        _ => None,
    }
}

/// Where the body of the `for` or `if` at the start of `tokens` is. Its head may have braces too.
pub fn body_position(tokens: &[TokenTree]) -> Option<usize> {
    let mut open_ifs = 0;
    (1..tokens.len()).take_while(|&at| !is_punct(&tokens[at], ';')).find(|&at| {
        open_ifs += usize::from(is_word(&tokens[at], "if") || is_word(&tokens[at], "match"));
        let before = &tokens[at - 1];
        let is_operand = matches!(before, TokenTree::Punct(_))
            || ["if", "in", "else"].iter().any(|text| is_word(before, text));
        // After a half-typed head, such as `0..`, the body looks like an operand.
        let continues = tokens.get(at + 1).is_some_and(|next| {
            !matches!(next, TokenTree::Ident(_)) || open_ifs > 0 || is_word(next, "as")
        });
        if braces(&tokens[at]).is_none() || is_operand && continues {
            return false;
        }
        let is_body = open_ifs == 0;
        open_ifs = open_ifs.saturating_sub(1);
        is_body
    })
}

/// How many tokens the first statement takes.
pub fn statement_length(tokens: &[TokenTree]) -> usize {
    let mut start = 0;
    while let [hash, TokenTree::Group(_), _, ..] = &tokens[start..]
        && is_punct(hash, '#')
    {
        start += 2;
    }
    while (is_word(&tokens[start], "for") || is_word(&tokens[start], "if"))
        && let Some(body) = body_position(&tokens[start..])
    {
        start += body + 1;
        match &tokens[start..] {
            [word, TokenTree::Group(_), ..] if is_word(word, "else") => return start + 2,
            [word, _, ..] if is_word(word, "else") => start += 1,
            _ => return start,
        }
    }
    tokens[start..]
        .iter()
        .position(|token| is_punct(token, ';'))
        .map_or(tokens.len(), |end| start + end + 1)
}

/// Calls `visit` with every token that is not a group, at any depth.
pub fn each_leaf(tokens: TokenStream, visit: &mut impl FnMut(TokenTree)) {
    for token in tokens {
        match token {
            TokenTree::Group(group) => each_leaf(group.stream(), visit),
            leaf => visit(leaf),
        }
    }
}

/// `tokens`, with the names that `replacement` knows replaced.
pub fn replace_names(
    tokens: TokenStream,
    replacement: &dyn Fn(&Ident) -> Option<TokenStream>,
) -> TokenStream {
    let mut colons = 0;
    let mut replace = |token: TokenTree| {
        let ends_a_path = colons == 2;
        colons = if is_punct(&token, ':') { colons + 1 } else { 0 };
        match token {
            TokenTree::Group(old) => {
                let mut new = Group::new(old.delimiter(), replace_names(old.stream(), replacement));
                new.set_span(old.span());
                TokenTree::from(new).into()
            }
            TokenTree::Ident(ref name) if !ends_a_path => {
                replacement(name).unwrap_or_else(|| token.into())
            }
            other => TokenStream::from(other),
        }
    };
    tokens.into_iter().flat_map(&mut replace).collect()
}

/// The first token at which an expression has more than `most` operators, those of the expressions
/// around it included. Parsers recurse that deep, and rustc's stack is finite.
pub fn too_deep(tokens: TokenStream, most: usize) -> Option<TokenTree> {
    let mut count = 0;
    let mut is_joined = false;
    tokens.into_iter().find_map(|token| {
        let is_arrow = std::mem::take(&mut is_joined) && is_punct(&token, '>');
        match &token {
            TokenTree::Punct(punct) if is_arrow || ",;#".contains(punct.as_char()) => count = 0,
            TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint => {
                is_joined = "-=".contains(punct.as_char())
            }
            TokenTree::Punct(_) => count += 1,
            TokenTree::Group(group) => {
                let inside = most
                    .checked_sub(count + 1)
                    .map_or(Some(token.clone()), |depth| too_deep(group.stream(), depth));
                count *= usize::from(group.delimiter() != Delimiter::Brace);
                return inside;
            }
            _ => {}
        }
        (count > most).then_some(token)
    })
}

/// Reads `<a, b<c>, d>` as its arguments, without knowing which are types.
pub fn angle_arguments(input: ParseStream<'_>) -> syn::Result<Vec<Vec<TokenTree>>> {
    let open: syn::Token![<] = input.parse()?;
    input.step(|cursor| {
        let mut rest = *cursor;
        let mut depth = 0;
        let mut after_minus = false;
        let mut arguments = Vec::new();
        let mut argument = Vec::new();
        while let Some((token, next)) = rest.token_tree() {
            rest = next;
            let closes = is_punct(&token, '>') && !after_minus;
            after_minus = matches!(&token, TokenTree::Punct(minus)
                if minus.as_char() == '-' && minus.spacing() == Spacing::Joint);
            if depth == 0 && closes {
                arguments.extend((!argument.is_empty()).then_some(argument));
                return Ok((arguments, rest));
            } else if depth == 0 && is_punct(&token, ',') {
                arguments.push(std::mem::take(&mut argument));
            } else {
                depth += i32::from(is_punct(&token, '<')) - i32::from(closes);
                argument.push(token);
            }
        }
        Err(syn::Error::new(open.span, "this `<` is never closed"))
    })
}

/// Whether two variables are one. Two of the same name differ if a `macro_rules!` wrote only one.
///
/// Stable Rust shows a span's hygiene only in its `Debug` text, as `#3 bytes(…)`. Where that has
/// another form, the name alone decides.
pub fn is_same_variable(a: &Ident, b: &Ident) -> bool {
    let hygiene = |name: &Ident| {
        format!("{:?}", name.span()).split_once(" bytes").map(|(context, _)| context.to_owned())
    };
    a.unraw() == b.unraw() && hygiene(a) == hygiene(b)
}

/// The FNV-1a hash of `text` without its white space, which differs from compiler to compiler.
pub fn digest(text: &str) -> u64 {
    let bytes = text.bytes().filter(|byte| !byte.is_ascii_whitespace());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
