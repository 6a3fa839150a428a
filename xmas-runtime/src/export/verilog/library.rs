//! All modules of a design. Those that differ only in constants are one, with parameters.

use std::{fmt::Write, ops::Range};

use hashbrown::HashMap;

use super::names::Names;

/// Gathers the modules' texts, and names them once all are known.
#[derive(Default)]
pub struct Library {
    pub names: Names,
    numbers: HashMap<ModuleDraft, usize>,
}

#[derive(PartialEq, Eq, Hash)]
struct ModuleDraft {
    name_hint: String,
    /// What follows its name.
    text: String,
}

/// A draft whose instances have their modules.
struct Variant {
    number: usize,
    text: String,
    constants: Vec<Constant>,
}

struct Constant {
    place: Range<usize>,
    /// Only a formal tool sees it.
    is_formal: bool,
}

/// The variants that differ only in their constants.
struct Family {
    name_hint: String,
    variants: Vec<Variant>,
}

struct ModuleParameter {
    name: String,
    /// One for each variant.
    values: Vec<String>,
    is_formal: bool,
}

/// For the number of each finished draft, what stands before the name of an instance of it.
type Heads = HashMap<usize, String>;

impl Library {
    /// Returns what an instance has in place of the module's name, until [`finish`](Self::finish).
    pub fn add(&mut self, name_hint: &str, text: String) -> String {
        let next = self.numbers.len();
        let draft = ModuleDraft { name_hint: name_hint.into(), text };
        format!("@{}", self.numbers.entry(draft).or_insert(next))
    }

    /// The text of all modules, each before its first use. The last is `top`, with `top_text`.
    pub fn finish(mut self, top: &str, top_text: &str) -> String {
        let mut waiting = Vec::from_iter(self.numbers);
        waiting.sort_by_key(|&(_, number)| number);
        let mut heads = Heads::new();
        let mut file = String::new();
        // From the inside out, since an instance's parameters are constants of the module around it.
        while !waiting.is_empty() {
            let ready = waiting.extract_if(.., |(draft, _)| {
                draft.text.lines().filter_map(instance).all(|(inner, _)| heads.contains_key(&inner))
            });
            for family in families(ready, &heads) {
                let name = self.names.claim(&family.name_hint);
                let _ = write!(file, "\nmodule {name} {}", family.write(&name, &mut heads));
            }
        }
        file + &format!("\nmodule {top} {}", with_heads(top_text, &heads))
    }
}

/// If `line` begins an instance of a draft: that draft's number, and the rest of the line.
fn instance(line: &str) -> Option<(usize, &str)> {
    let (number, rest) = line.strip_prefix("  @")?.split_once(' ')?;
    Some((number.parse().ok()?, rest))
}

fn with_heads(text: &str, heads: &Heads) -> String {
    let finished = |line: &str| match instance(line) {
        Some((number, rest)) => format!("  {} {rest}", heads[&number]),
        None => line.into(),
    };
    text.split_inclusive('\n').map(finished).collect()
}

fn families(drafts: impl Iterator<Item = (ModuleDraft, usize)>, heads: &Heads) -> Vec<Family> {
    let mut families = Vec::new();
    let mut places = HashMap::new();
    for (ModuleDraft { name_hint, text }, number) in drafts {
        let text = with_heads(&text, heads);
        let variant = Variant { number, constants: constants(&text), text };
        let outline = variant.rewritten(|nth| format!("{}'", width(&variant.value(nth))));
        let place = *places.entry((name_hint.clone(), outline)).or_insert_with(|| {
            families.push(Family { name_hint, variants: Vec::new() });
            families.len() - 1
        });
        families[place].variants.push(variant);
    }
    families
}

/// Finds numbers such as `8'h1f`, and the plain ones that an assertion adds or compares. A function is
/// logic, so those in it do not count.
fn constants(text: &str) -> Vec<Constant> {
    let mut constants = Vec::new();
    let mut is_in_a_function = false;
    let mut is_formal = false;
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        match line.split_whitespace().next() {
            Some("function") => is_in_a_function = true,
            Some("endfunction") => is_in_a_function = false,
            Some("`ifdef") => is_formal = true,
            Some("`endif") => is_formal = false,
            _ => {}
        }
        // Comments and strings may have the user's words.
        let code = line.split(['/', '"']).next().filter(|_| !is_in_a_function).unwrap_or_default();
        let is_an_assertion = code.contains(" assert (");
        for piece in code.split_inclusive(ends_a_word) {
            let word = piece.trim_end_matches(ends_a_word);
            let is_plain = word.parse::<u32>().is_ok() && text[..start].ends_with(' ');
            if word.contains('\'') || (is_plain && is_an_assertion) {
                constants.push(Constant { place: start..start + word.len(), is_formal });
            }
            start += piece.len();
        }
        start += line.len() - code.len();
    }
    constants
}

fn ends_a_word(letter: char) -> bool {
    !letter.is_ascii_alphanumeric() && !"_'".contains(letter)
}

/// The digits that a `constant` begins with.
fn width(constant: &str) -> usize {
    constant.split_once('\'').and_then(|(width, _)| width.parse().ok()).expect("it has a width")
}

impl Variant {
    fn spelling(&self, nth: usize) -> &str {
        &self.text[self.constants[nth].place.clone()]
    }

    /// A constant with its width, which is 32 for a plain number.
    fn value(&self, nth: usize) -> String {
        let spelling = self.spelling(nth);
        if spelling.contains('\'') { spelling.into() } else { format!("32'd{spelling}") }
    }

    /// Its text, with `replacement(nth)` for each constant.
    fn rewritten(&self, mut replacement: impl FnMut(usize) -> String) -> String {
        let mut text = String::new();
        let mut copied = 0;
        for (nth, Constant { place, .. }) in self.constants.iter().enumerate() {
            text += &self.text[copied..place.start];
            text += &replacement(nth);
            copied = place.end;
        }
        text + &self.text[copied..]
    }

    /// Names a constant for the first signal in its line, which is the one that it goes to.
    fn name_hint(&self, nth: usize) -> String {
        const OPENINGS: [&str; 8] = ["", "always", "assign", "clk", "else", "if", "posedge", "rst"];
        if self.constants[nth].is_formal {
            return "CHECKED_VALUE".into();
        }
        let before = &self.text[..self.constants[nth].place.start];
        let line = before.rsplit('\n').next().unwrap_or_default();
        let signal = line.split(ends_a_word).find(|word| !OPENINGS.contains(word));
        let ending = if line.contains("if (rst)") { "_AT_RESET" } else { "" };
        signal.unwrap_or("constant").to_uppercase() + ending
    }
}

impl Family {
    /// Returns the text that follows the module's `name`, and adds each variant to `heads`.
    fn write(&self, name: &str, heads: &mut Heads) -> String {
        let (body, parameters) = self.body();
        if parameters.is_empty() {
            heads.extend(self.variants.iter().map(|variant| (variant.number, name.into())));
            return body;
        }
        for (nth, variant) in self.variants.iter().enumerate() {
            let argument = |it: &ModuleParameter| format!("    .{}({})", it.name, it.values[nth]);
            let arguments = Vec::from_iter(parameters.iter().map(argument)).join(",\n");
            heads.insert(variant.number, format!("{name} #(\n{arguments}\n  )"));
        }
        let declarations = Vec::from_iter(parameters.iter().map(ModuleParameter::declaration));
        format!("#(\n{}\n) {body}", declarations.join(",\n"))
    }

    /// The common text, with a parameter for each constant that differs. Those that are alike share one.
    fn body(&self) -> (String, Vec<ModuleParameter>) {
        let first = &self.variants[0];
        // A word behind a dot is another module's.
        let words = first.text.split(|letter| ends_a_word(letter) && letter != '.');
        let mut names = Names::beside(words);
        let mut parameters = Vec::new();
        let mut places = HashMap::new();
        let body = first.rewritten(|nth| {
            let values = Vec::from_iter(self.variants.iter().map(|variant| variant.value(nth)));
            if values.iter().all(|value| *value == values[0]) {
                return first.spelling(nth).into();
            }
            let place = *places.entry(values.clone()).or_insert_with(|| {
                let name = names.claim(&first.name_hint(nth));
                parameters.push(ModuleParameter { name, values, is_formal: true });
                parameters.len() - 1
            });
            parameters[place].is_formal &= first.constants[nth].is_formal;
            parameters[place].name.clone()
        });
        (body, parameters)
    }
}

impl ModuleParameter {
    fn declaration(&self) -> String {
        let Self { name, values, is_formal } = self;
        let declaration = format!("parameter [{}:0] {name} = {}", width(&values[0]) - 1, values[0]);
        if *is_formal {
            format!(
                "  /* verilator lint_off UNUSED */ {declaration} /* verilator lint_on UNUSED */"
            )
        } else {
            format!("  {declaration}")
        }
    }
}
