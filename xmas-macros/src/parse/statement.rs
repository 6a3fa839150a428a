//! The statements of a block or network.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use syn::{
    Attribute, Expr, Token,
    ext::IdentExt,
    parse::{Parse, ParseStream},
};

use super::{
    ast::{
        Block, BlockId, Body, Capture, Chain, Fragment, Name, Port, Program, Role, Side, Statement,
        Step, Symbol, Type, Variable,
    },
    constants::{self, Values},
    fragment,
    integer::{self, Int, IntType, Term},
    tokens::{
        body_position, braces, digest, each_leaf, is_punct, is_same_variable, is_word, parse_all,
        statement_length, stream, trees,
    },
    wiring::{NameSyntax, StepSyntax, WiringSyntax},
};
use crate::report::{Fault, Place, Report, fail};

/// What a body can refer to outside itself.
#[derive(Clone, Copy)]
pub struct Around<'a> {
    pub program: &'a Program,
    pub blocks: &'a HashMap<String, BlockId>,
    pub constants: &'a Values,
}

pub struct BodyParser<'a> {
    pub around: Around<'a>,
    pub body: Body,
    block: &'a Block,
    symbols: HashMap<String, Symbol>,
    /// The parameters and integers in scope, the innermost last.
    scope: Vec<(String, Capture)>,
    loops: Vec<usize>,
    next_id: usize,
    /// The names that types and other constant positions mention.
    in_constants: HashSet<String>,
}

pub fn body(around: Around<'_>, id: BlockId, tokens: TokenStream, report: &mut Report) -> Body {
    let block = around.program.block(id);
    if block.broken {
        return Body::default();
    }
    let mut parser = BodyParser {
        around,
        body: Body::default(),
        block,
        symbols: HashMap::new(),
        scope: Vec::new(),
        loops: Vec::new(),
        next_id: block.parameters.len(),
        in_constants: block
            .parameters
            .iter()
            .flat_map(|it| fragment::mentions(it.ty.tokens.clone()))
            .collect(),
    };
    parser
        .in_constants
        .extend(block.type_generics().flat_map(|(_, bounds)| fragment::mentions(bounds.clone())));
    for (name, ty) in block.const_generics() {
        parser.bind_integer(Some(name), ty);
    }
    for (index, parameter) in block.parameters.iter().enumerate() {
        parser.bind(&parameter.name, Variable::Parameter(index));
    }
    parser.body.statements = parser.statements(tokens, report);
    let generics = block.const_generics().enumerate();
    let fixed =
        generics.filter(|(_, (name, _))| parser.in_constants.contains(&name.unraw().to_string()));
    parser.body.fixed = fixed.map(|(slot, _)| slot).collect();
    parser.body
}

/// A loop's or a `let`'s variable, or `None` for `_`.
fn binding(input: ParseStream<'_>) -> syn::Result<Option<Ident>> {
    if input.parse::<Option<Token![_]>>()?.is_some() { Ok(None) } else { input.parse().map(Some) }
}

impl BodyParser<'_> {
    fn statements(&mut self, tokens: TokenStream, report: &mut Report) -> Vec<Statement> {
        let (tokens, depth) = (trees(tokens), self.scope.len());
        let (mut rest, mut statements) = (tokens.as_slice(), Vec::new());
        while !rest.is_empty() {
            let tokens;
            (tokens, rest) = rest.split_at(statement_length(rest));
            if !is_punct(&tokens[0], ';') {
                let statement = self.statement(tokens, report);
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
        if is_word(&tokens[0], "let")
            && let Some(TokenTree::Ident(name)) = tokens[1..].iter().find(|it| !is_word(it, "mut"))
        {
            self.bind(name, Variable::Broken);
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
        if let Some(other) = attributes.iter().find(|attribute| !attribute.path().is_ident("doc")) {
            return fail(other, "only doc comments can stand before a statement");
        }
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
        let (name, _, range): (_, Token![in], Expr) = parse_all(head, body.span_open(), |input| {
            Ok((binding(input)?, input.parse()?, input.parse()?))
        })?;
        let Expr::Range(syn::ExprRange { start: Some(start), end: Some(end), limits, .. }) =
            integer::peel(&range)
        else {
            return fail(range, "expected a range: `a..b` or `a..=b`");
        };
        let [start, end] = integer::read_range(start, end, &mut |name| self.lookup(name))?;
        let depth = self.scope.len();
        let slot = self.bind_integer(name.as_ref(), start.ty);
        self.loops.push(slot);
        let body = self.statements(body.stream(), report);
        self.loops.pop();
        self.scope.truncate(depth);
        Ok(Statement::For {
            slot,
            start,
            end,
            inclusive: matches!(limits, syn::RangeLimits::Closed(_)),
            body,
        })
    }

    fn condition(&mut self, tokens: &[TokenTree], report: &mut Report) -> Result<Statement, Fault> {
        let (head, body, rest) = Self::head_and_body(tokens)?;
        let condition = parse_all(head, body.span_open(), Expr::parse)?;
        let condition = self.integer(&condition, Some(IntType::BOOL))?;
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
        let (name, ty, value) = parse_all(tokens, end, |input| {
            let (name, colon): (_, Option<Token![:]>) = (binding(input)?, input.parse()?);
            let ty: Option<syn::Type> = colon.map(|_| input.parse()).transpose()?;
            let (_, value, _): (Token![=], Expr, Token![;]) =
                (input.parse()?, input.parse()?, input.parse()?);
            Ok((name, ty, value))
        })?;
        let value = self.integer(&value, ty.as_ref().map(IntType::parse).transpose()?)?;
        Ok(Statement::Let { slot: self.bind_integer(name.as_ref(), value.ty), value })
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

    fn bind(&mut self, name: &Ident, variable: Variable) {
        self.scope.push((name.unraw().to_string(), Capture { name: name.clone(), variable }));
    }

    fn bind_integer(&mut self, name: Option<&Ident>, ty: IntType) -> usize {
        let slot = self.scope.len();
        self.body.slots = self.body.slots.max(slot + 1);
        self.bind(
            name.unwrap_or(&Ident::new("__xmas_unused", Span::call_site())),
            Variable::Integer { slot, ty },
        );
        slot
    }

    fn lookup(&self, name: &Ident) -> Result<(Term, IntType), Fault> {
        let text = name.unraw().to_string();
        let namesakes =
            || self.scope.iter().rev().filter(|(known, _)| *known == text).map(|(_, it)| it);
        let is_generic =
            |it: &&Capture| self.block.const_generics().any(|(generic, _)| *generic == it.name);
        let variable = namesakes()
            .find(|it| is_same_variable(&it.name, name) || is_generic(it))
            .or_else(|| namesakes().next().filter(|_| !self.around.constants.contains_key(&text)))
            .map(|it| it.variable);
        match (variable, self.around.constants.get(&text)) {
            (Some(Variable::Integer { slot, ty }), _) => Ok((Term::Slot(slot), ty)),
            (Some(Variable::Parameter(_)), _) => {
                let help = if self.block.is_network { "a `const`" } else { "a const generic" };
                fail(
                    name,
                    format!(
                        "the parameter `{name}` is only known at run time, so it cannot shape a network\nhelp: make it {help}"
                    ),
                )
            }
            (None, Some(&Some((value, ty)))) => Ok((Term::Value(value), ty)),
            (Some(Variable::Broken), _) | (None, Some(None)) => Err(Fault::Known),
            (None, None) => {
                let known =
                    self.scope.iter().map(|(name, _)| name).chain(self.around.constants.keys());
                constants::unknown(name, known.map(String::as_str))
            }
        }
    }

    pub fn integer(&self, expression: &Expr, wanted: Option<IntType>) -> Result<Int, Fault> {
        integer::read(expression, wanted, &mut |name| self.lookup(name))
    }

    /// An integer of any type.
    pub fn number(&self, expression: &Expr) -> Result<Int, Fault> {
        let number = self.integer(expression, None)?;
        if number.ty == IntType::BOOL {
            return fail(expression, "mismatched types: expected an integer, found `bool`");
        }
        Ok(number)
    }

    fn id(&mut self) -> usize {
        self.next_id += 1;
        self.next_id - 1
    }

    pub fn ty(&mut self, ty: syn::Type) -> Type {
        let ty = fragment::ty(self.id(), ty);
        self.in_constants.extend(fragment::mentions(ty.tokens.clone()));
        ty
    }

    pub fn fragment(&mut self, role: Role, expression: &Expr) -> Fragment {
        let tokens = fragment::expression_tokens(expression);
        if self.block.const_generics().next().is_some() {
            self.in_constants.extend(fragment::constant_mentions(expression));
        }
        let mentions =
            if self.scope.is_empty() { HashSet::new() } else { fragment::mentions(tokens.clone()) };
        let mut captures: Vec<Capture> = Vec::new();
        for (_, capture) in self.scope.iter().rev().filter(|(name, _)| mentions.contains(name)) {
            if !captures.iter().any(|inner| is_same_variable(&inner.name, &capture.name)) {
                captures.push(capture.clone());
            }
        }
        let is_name = captures.len() == 1
            && matches!(integer::peel(expression), Expr::Path(it) if it.path.get_ident().is_some_and(|name| is_same_variable(name, &captures[0].name)));
        Fragment { id: self.id(), role, place: Place::of(&tokens), tokens, captures, is_name }
    }
}
