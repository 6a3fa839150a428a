//! The statements of a block or network.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use syn::{Attribute, Expr, Token, ext::IdentExt, parse::Parse};

use super::{
    ast::{
        Block, BlockId, Body, Capture, Chain, Name, Port, Program, Side, Statement, Step, Symbol,
        Variable,
    },
    constants::Values,
    fragment,
    tokens::{
        body_position, braces, digest, each_leaf, is_punct, is_word, parse_all, statement_length,
        stream, trees,
    },
    wiring::{NameSyntax, StepSyntax, WiringSyntax},
};
use crate::report::{Fault, Report, fail};

/// What a body can refer to outside itself.
#[derive(Clone, Copy)]
pub struct Enclosing<'a> {
    pub program: &'a Program,
    pub blocks: &'a HashMap<String, BlockId>,
    pub constants: &'a Values,
}

pub struct BodyParser<'a> {
    pub around: Enclosing<'a>,
    pub body: Body,
    pub block: &'a Block,
    symbols: HashMap<String, Symbol>,
    /// The parameters and integers in scope, the innermost last.
    pub scope: Vec<(String, Capture)>,
    loops: Vec<usize>,
    pub next_id: usize,
    /// The lint levels of the block, and of the statements that are being read.
    pub lints: TokenStream,
    /// The names that types and other constant positions mention.
    pub in_constants: HashSet<String>,
}

pub fn body(around: Enclosing<'_>, id: BlockId, tokens: TokenStream, report: &mut Report) -> Body {
    let block = around.program.block(id);
    if block.broken {
        return Body::default();
    }
    let mut parser = BodyParser {
        around,
        body: Body { associated: block.body.associated.clone(), ..Body::default() },
        lints: fragment::lints(&block.attributes),
        block,
        symbols: HashMap::new(),
        scope: Vec::new(),
        loops: Vec::new(),
        next_id: block.parameters.len(),
        in_constants: block
            .parameters
            .iter()
            .flat_map(|parameter| fragment::mentions(parameter.ty.tokens.clone()))
            .collect(),
    };
    parser
        .in_constants
        .extend(block.type_generics().flat_map(|(_, bounds)| fragment::mentions(bounds.clone())));
    parser.in_constants.extend(fragment::mentions(block.predicates.clone()));
    let callbacks = block.parameters.iter().filter_map(|parameter| parameter.callback.as_ref());
    let arguments = callbacks.flat_map(|callback| &callback.arguments);
    parser.in_constants.extend(arguments.flat_map(|(_, ty)| fragment::mentions(ty.tokens.clone())));
    parser.bind_all(block.const_generics().map(|(name, ty)| (name.clone(), ty.clone())).collect());
    for (index, parameter) in block.parameters.iter().enumerate() {
        parser.bind(&parameter.name, Variable::Parameter(index));
    }
    parser.body.statements = parser.statements(tokens, report);
    let generics = block.const_generics().enumerate();
    let fixed = generics.filter(|(_, (name, ty))| {
        ty.scalar().is_some() && parser.in_constants.contains(&name.unraw().to_string())
    });
    parser.body.fixed = fixed.map(|(slot, _)| slot).collect();
    parser.body
}

impl BodyParser<'_> {
    fn statements(&mut self, tokens: TokenStream, report: &mut Report) -> Vec<Statement> {
        let tokens = trees(tokens);
        let depth = self.scope.len();
        let mut rest = tokens.as_slice();
        let mut statements = Vec::new();
        while !rest.is_empty() {
            let tokens;
            (tokens, rest) = rest.split_at(statement_length(rest));
            if !is_punct(&tokens[0], ';') {
                let lints = self.lints.clone();
                let statement = self.statement(tokens, report);
                self.lints = lints;
                statements.push(report.take(statement).unwrap_or_else(|| self.broken(tokens)));
            }
        }
        self.scope.truncate(depth);
        statements
    }

    fn broken(&mut self, tokens: &[TokenTree]) -> Statement {
        let mut names = Vec::new();
        each_leaf(stream(tokens), &mut |token| {
            if let TokenTree::Ident(name) = token {
                self.body.lacks_ports |= name == "input" || name == "output";
                names.push(self.symbol(&name));
            }
        });
        if is_word(&tokens[0], "let") {
            let pattern = tokens[1..]
                .iter()
                .take_while(|token| !is_punct(token, '=') && !is_punct(token, ':'));
            each_leaf(pattern.cloned().collect(), &mut |token| {
                if let TokenTree::Ident(name) = token {
                    self.bind(&name, Variable::Broken);
                }
            });
        }
        Statement::Broken(names)
    }

    fn statement(&mut self, tokens: &[TokenTree], report: &mut Report) -> Result<Statement, Fault> {
        let end = tokens[tokens.len() - 1].span();
        let mut rest = tokens;
        while let [hash, TokenTree::Group(_), _, ..] = rest
            && is_punct(hash, '#')
        {
            rest = &rest[2..];
        }
        let attributes =
            parse_all(&tokens[..tokens.len() - rest.len()], end, Attribute::parse_outer)?;
        let is_other = |attribute: &&Attribute| {
            !attribute.path().is_ident("doc") && fragment::as_lint(attribute).is_none()
        };
        if let Some(other) = attributes.iter().find(is_other) {
            return fail(
                other,
                "only doc comments, `cfg` and lint levels can stand before a statement",
            );
        }
        self.lints.extend(fragment::lints(&attributes));
        let attributes =
            attributes.into_iter().filter(|attribute| attribute.path().is_ident("doc")).collect();
        match rest {
            [word, ..] if is_word(word, "for") => self.repetition(rest, report),
            [word, ..] if is_word(word, "if") => self.condition(rest, report),
            [word, rest @ ..] if is_word(word, "let") => self.definition(rest, end),
            [word, TokenTree::Ident(_), ..]
                if is_word(word, "input") || is_word(word, "output") =>
            {
                let side = if is_word(word, "input") { Side::Input } else { Side::Output };
                self.port(attributes, side, &rest[1..], end)
            }
            _ => self.wiring(rest, end),
        }
    }

    /// Splits `keyword head { body } rest`.
    fn head_and_body(
        tokens: &[TokenTree],
    ) -> Result<(&[TokenTree], &proc_macro2::Group, &[TokenTree]), Fault> {
        match body_position(tokens).and_then(|at| Some((at, braces(&tokens[at])?))) {
            Some((at, body)) => Ok((&tokens[1..at], body, &tokens[at + 1..])),
            None => fail(&tokens[0], format!("this `{}` needs a body in braces", tokens[0])),
        }
    }

    fn repetition(
        &mut self,
        tokens: &[TokenTree],
        report: &mut Report,
    ) -> Result<Statement, Fault> {
        let (head, body, rest) = Self::head_and_body(tokens)?;
        if let Some(word) = rest.first() {
            return fail(word, "a `for` has no `else`");
        }
        let (pattern, _, sequence): (_, Token![in], Expr) =
            parse_all(head, body.span_open(), |input| {
                Ok((input.call(syn::Pat::parse_single)?, input.parse()?, input.parse()?))
            })?;
        let (sequence, ty) = self.reading(|reader| reader.sequence(&sequence))?;
        let (pattern, variables) = self.reading(|reader| reader.binding(&pattern, &ty))?;
        let slot = self.bind_hidden();
        self.bind_all(variables);
        self.loops.push(slot);
        let body = self.statements(body.stream(), report);
        self.loops.pop();
        self.scope.truncate(slot);
        Ok(Statement::For { slot, pattern, sequence, body })
    }

    fn condition(&mut self, tokens: &[TokenTree], report: &mut Report) -> Result<Statement, Fault> {
        let (head, body, rest) = Self::head_and_body(tokens)?;
        let condition = parse_all(head, body.span_open(), Expr::parse)?;
        let condition = self.boolean(&condition)?;
        let then = self.statements(body.stream(), report);
        let otherwise = match rest {
            [] => Vec::new(),
            [_, word, ..] if is_word(word, "if") => vec![self.condition(&rest[1..], report)?],
            [_, TokenTree::Group(body)] if body.delimiter() == proc_macro2::Delimiter::Brace => {
                self.statements(body.stream(), report)
            }
            [word, ..] => return fail(word, "expected `if` or a body in braces after `else`"),
        };
        Ok(Statement::If { condition, then, otherwise })
    }

    fn definition(&mut self, tokens: &[TokenTree], end: Span) -> Result<Statement, Fault> {
        let (pattern, ty, value) = parse_all(tokens, end, |input| {
            let (name, colon): (_, Option<Token![:]>) =
                (input.call(syn::Pat::parse_single)?, input.parse()?);
            let ty: Option<syn::Type> = colon.map(|_| input.parse()).transpose()?;
            let (_, value, _): (Token![=], Expr, Token![;]) =
                (input.parse()?, input.parse()?, input.parse()?);
            Ok((name, ty, value))
        })?;
        let value =
            self.reading(|reader| match ty.map(|ty| reader.written_type(&ty)).transpose()? {
                Some(ty) => reader.read(&value, &ty),
                None => reader.read_alone(&value),
            })?;
        let (pattern, variables) = self.reading(|reader| reader.binding(&pattern, &value.ty))?;
        Ok(Statement::Let { slots: self.bind_all(variables), pattern, value })
    }

    fn port(
        &mut self,
        attributes: Vec<Attribute>,
        side: Side,
        tokens: &[TokenTree],
        end: Span,
    ) -> Result<Statement, Fault> {
        let (name, _, ty, _): (NameSyntax, Token![:], syn::Type, Token![;]) =
            parse_all(tokens, end, |input| {
                Ok((input.parse()?, input.parse()?, input.parse()?, input.parse()?))
            })?;
        let port = Port {
            attributes,
            ident: name.ident.clone(),
            side,
            name: self.name(name)?,
            ty: self.ty(ty),
        };
        self.body.ports.push(port);
        Ok(Statement::Port(self.body.ports.len() - 1))
    }

    fn wiring(&mut self, tokens: &[TokenTree], end: Span) -> Result<Statement, Fault> {
        let steps = match parse_all(tokens, end, WiringSyntax::parse)? {
            WiringSyntax::Declare(name, call) => {
                return Ok(Statement::Declare(self.name(name)?, self.call(call)?));
            }
            WiringSyntax::Chain(steps) => steps,
        };
        let steps = steps.into_iter().map(|step| match step {
            StepSyntax::Unnamed(call) => self.call(call).map(Step::Unnamed),
            StepSyntax::Named(name, port) => Ok(Step::Named {
                name: self.name(name)?,
                port: port.map(|port| self.name(port)).transpose()?,
            }),
        });
        let steps = steps.collect::<Result<Vec<_>, _>>()?;
        let is_nameless = steps.iter().all(|step| matches!(step, Step::Unnamed(_)));
        let digest =
            if is_nameless { (digest(&stream(tokens).to_string()) >> 32) as u16 } else { 0 };
        Ok(Statement::Chain(Chain { steps, digest, loops: self.loops.clone() }))
    }

    fn symbol(&mut self, name: &Ident) -> Symbol {
        *self.symbols.entry(name.unraw().to_string()).or_insert_with_key(|name| {
            self.body.names.push(name.clone());
            Symbol(self.body.names.len() as u32 - 1)
        })
    }

    fn name(&mut self, name: NameSyntax) -> Result<Name, Fault> {
        let indices =
            name.indices.iter().map(|index| self.number(index)).collect::<Result<_, _>>()?;
        Ok(Name { symbol: self.symbol(&name.ident), indices, place: name.place })
    }
}
