//! The text of one module.

use std::{fmt::Write, ops::Range, rc::Rc};

use hashbrown::HashMap;

use super::{
    design::Deadline,
    diagram::DecisionDiagram,
    expression::{Expr, Signal, dimension},
    names::{Names, inert},
};

#[derive(Clone, Debug, PartialEq)]
pub struct ModulePort {
    pub signal: Signal,
    pub is_input: bool,
    /// It only exists under `FORMAL`.
    pub is_formal: bool,
}

#[derive(Default)]
pub struct Module {
    pub names: Names,
    pub ports: Vec<ModulePort>,
    declarations: String,
    formal_declarations: String,
    functions: String,
    body: String,
    /// What only a formal tool sees, and what only a simulator does.
    pub formal: String,
    pub simulated: String,
    /// The inputs and wires, and for each whether its bits are read.
    signals: Vec<Signal>,
    is_read: HashMap<Rc<str>, Vec<bool>>,
    /// The names of the functions, by their text.
    tables: HashMap<String, Rc<str>>,
    /// The wire for a field, by its signal's name and its bits.
    fields: HashMap<(Rc<str>, Range<usize>), Signal>,
    pub deadline: Deadline,
}

/// `entries` between parentheses, one a line, and then the `formal` ones. There must be a first.
fn list(entries: &[String], formal: &[String], indent: &str) -> String {
    let mut text = format!("(\n{indent}  {}\n", entries.join(&format!(",\n{indent}  ")));
    if !formal.is_empty() {
        text += "`ifdef FORMAL\n";
        formal.iter().for_each(|entry| _ = writeln!(text, "{indent}  , {entry}"));
        text += "`endif\n";
    }
    text + indent + ");\n"
}

/// The list of a module's ports, with the clock and the reset.
pub fn header(ports: &[ModulePort]) -> String {
    let entries = |is_formal: bool| {
        ports.iter().filter(move |port| port.is_formal == is_formal).map(
            |ModulePort { signal, is_input, .. }| {
                format!(
                    "{} wire {}{}",
                    if *is_input { "input " } else { "output" },
                    dimension(signal.width),
                    signal.name
                )
            },
        )
    };
    let clocked =
        ["input  wire clk".into(), "input  wire rst".into()].into_iter().chain(entries(false));
    list(&Vec::from_iter(clocked), &Vec::from_iter(entries(true)), "")
}

impl Module {
    pub fn new(deadline: Deadline) -> Self {
        let mut module = Self { deadline, ..Self::default() };
        module.watch(&Signal::new("clk", 1));
        module.watch(&Signal::new("rst", 1));
        module
    }

    fn watch(&mut self, signal: &Signal) {
        self.signals.push(signal.clone());
        self.is_read.insert(signal.name.clone(), vec![false; signal.width]);
    }

    /// Notes that the synthesised part reads `value`.
    fn read(&mut self, value: &Expr) {
        value.each_slice(&mut |signal, bits| {
            self.is_read
                .get_mut(&signal.name)
                .into_iter()
                .for_each(|is_read| is_read[bits.clone()].fill(true));
        });
    }

    fn read_the_clock(&mut self) {
        ["clk", "rst"].into_iter().for_each(|name| self.read(&Signal::new(name, 1).whole()));
    }

    /// A signal of no bits is left out, here and wherever else one is given.
    pub fn port(&mut self, port: ModulePort) {
        if port.is_input {
            self.watch(&port.signal);
        }
        self.ports.extend((port.signal.width > 0).then_some(port));
    }

    pub fn declare(&mut self, word: &str, signal: &Signal) {
        if signal.width > 0 {
            self.watch(signal);
            let _ =
                writeln!(self.declarations, "  {word} {}{};", dimension(signal.width), signal.name);
        }
    }

    /// A new wire that is called `name_hint` or the like.
    pub fn wire(&mut self, name_hint: &str, width: usize) -> Signal {
        let signal = Signal::new(&self.names.claim(name_hint), width);
        self.declare("wire", &signal);
        signal
    }

    /// A new wire that only exists under `FORMAL`.
    pub fn formal_wire(&mut self, name_hint: &str, width: usize) -> Signal {
        let signal = Signal::new(&self.names.claim(name_hint), width);
        self.declare_formal(&signal);
        signal
    }

    pub fn declare_formal(&mut self, signal: &Signal) {
        if signal.width > 0 {
            let _ = writeln!(
                self.formal_declarations,
                "  wire [{}:0] {};",
                signal.width - 1,
                signal.name
            );
        }
    }

    pub fn assign(&mut self, signal: &Signal, value: &Expr) {
        if signal.width > 0 {
            self.read(value);
            let _ = writeln!(self.body, "  assign {} = {value};", signal.name);
        }
    }

    /// A new wire with this value.
    pub fn named(&mut self, name_hint: &str, width: usize, value: &Expr) -> Signal {
        let signal = self.wire(name_hint, width);
        self.assign(&signal, value);
        signal
    }

    /// A wire for these `bits` of `signal`, which are its field `name`.
    pub fn field(&mut self, signal: &Signal, name: &str, bits: Range<usize>) -> Signal {
        let key = (signal.name.clone(), bits.clone());
        if !self.fields.contains_key(&key) {
            let owner = signal.name.strip_suffix("_data").unwrap_or(&signal.name);
            let wire = self.named(&format!("{owner}_{name}"), bits.len(), &signal.bits(bits));
            self.fields.insert(key.clone(), wire);
        }
        self.fields[&key].clone()
    }

    /// Has `register` take the value `next` in each cycle in which `changes` holds.
    pub fn clock(&mut self, register: &Signal, first: Vec<bool>, changes: &Expr, next: &Expr) {
        if register.width > 0 {
            self.read_the_clock();
            self.read(changes);
            self.read(next);
            let name = &register.name;
            let first = Expr::Constant(first);
            let _ = writeln!(
                self.body,
                "  always @(posedge clk)\n    if (rst) {name} <= {first};\n    else if ({changes}) {name} <= {next};"
            );
        }
    }

    /// Begins a paragraph.
    pub fn heading(&mut self, text: &str) {
        self.body.push('\n');
        self.comment(text);
    }

    pub fn comment(&mut self, text: &str) {
        let _ = writeln!(self.body, "  // {}", inert(text));
    }

    /// An instance of `module`, with a value or a wire for each of its ports.
    pub fn instance(&mut self, module: &str, name: &str, connections: &[(ModulePort, Expr)]) {
        self.read_the_clock();
        let mut entries = [vec![".clk(clk)".to_owned(), ".rst(rst)".to_owned()], Vec::new()];
        for (port, value) in connections.iter().filter(|(port, _)| port.signal.width > 0) {
            if port.is_input {
                self.read(value);
            }
            entries[usize::from(port.is_formal)].push(format!(".{}({value})", port.signal.name));
        }
        let _ = write!(self.body, "  {module} {name} {}", list(&entries[0], &entries[1], "  "));
    }

    /// A function with a result of `width` bits. Each case has a pattern of `0`, `1` and `?` for its
    /// key, and no two overlap.
    pub fn table(
        &mut self,
        name_hint: &str,
        width: usize,
        cases: &[(String, Expr)],
        otherwise: &Expr,
    ) -> Rc<str> {
        let key_width = cases[0].0.len();
        self.function(name_hint, width, key_width, |name| {
            let mut text = "    casez (key)\n".to_owned();
            for (pattern, value) in cases {
                let _ = writeln!(text, "      {key_width}'b{pattern}: {name} = {value};");
            }
            text + &format!("      default: {name} = {otherwise};\n    endcase\n")
        })
    }

    /// A function that says whether its key fits one of the `patterns`, however many they are.
    pub fn any_of(&mut self, name_hint: &str, patterns: &[String]) -> Rc<str> {
        let key_width = patterns[0].len();
        let constant = |pattern: &str, is_set: fn(char) -> bool| {
            Expr::Constant(pattern.chars().rev().map(is_set).collect())
        };
        self.function(name_hint, 1, key_width, |name| {
            let matches = |pattern: &String| {
                let mask = constant(pattern, |digit| digit != '?');
                let known =
                    if pattern.contains('?') { format!("(key & {mask})") } else { "key".into() };
                format!("{known} == {}", constant(pattern, |digit| digit == '1'))
            };
            let mut text = format!("    begin\n      {name} = 1'b0;\n");
            for line in patterns.chunks(4) {
                let condition = Vec::from_iter(line.iter().map(matches)).join(" || ");
                let _ = writeln!(text, "      if ({condition}) {name} = 1'b1;");
            }
            text + "    end\n"
        })
    }

    /// The function of `diagram`, with a result of `width` bits.
    pub fn diagram(&mut self, name_hint: &str, width: usize, diagram: &DecisionDiagram) -> Rc<str> {
        // No name of the user's ends in an underscore.
        let (terms, result) = diagram.expressions("key", "term_");
        self.function(name_hint, width, diagram.key().len(), |name| {
            let mut text = String::new();
            if let Some(highest) = terms.len().checked_sub(1) {
                text = format!("    reg [{highest}:0] term_;\n");
            }
            text += "    begin\n";
            for (number, term) in terms.iter().enumerate() {
                let _ = writeln!(text, "      term_[{number}] = {term};");
            }
            // Verilator limits the tokens in a line.
            let result = result.to_string().replace(", ", ",\n        ");
            text + &format!("      {name} = {result};\n    end\n")
        })
    }

    /// The name of a function with this `body`, which is given that name. Equal functions are one.
    fn function(
        &mut self,
        name_hint: &str,
        width: usize,
        key_width: usize,
        body: impl Fn(&str) -> String,
    ) -> Rc<str> {
        let text = |name: &str| {
            let head = format!(
                "function automatic {}{name}(input {}key)",
                dimension(width),
                dimension(key_width)
            );
            format!("  {head};\n{}  endfunction\n", body(name))
        };
        let name = self.tables.entry(text("")).or_insert_with(|| {
            let name = self.names.claim(name_hint);
            self.functions += &format!("\n{}", text(&name));
            name.into()
        });
        name.clone()
    }

    /// All that follows its name.
    pub fn finish(self) -> String {
        let mut text = header(&self.ports) + &self.declarations;
        if !self.formal_declarations.is_empty() {
            text += &format!("`ifdef FORMAL\n{}`endif\n", self.formal_declarations);
        }
        text += &(self.functions + &self.body);
        let unread =
            self.signals.iter().filter(|signal| self.is_read[&signal.name].contains(&false));
        let unread = Vec::from_iter(unread.map(|signal| &*signal.name));
        if !unread.is_empty() {
            let lines = Vec::from_iter(unread.chunks(4).map(|names| names.join(", ")));
            text += &format!(
                "\n  // Some bits of these do not matter here.\n  wire unused = &{{1'b0,\n    {}}};\n",
                lines.join(",\n    ")
            );
        }
        if !self.formal.is_empty() {
            text += &format!("\n`ifdef FORMAL\n{}`endif\n", self.formal);
        }
        if !self.simulated.is_empty() {
            text +=
                &format!("\n`ifndef SYNTHESIS\n`ifndef FORMAL\n{}`endif\n`endif\n", self.simulated);
        }
        text + "endmodule\n"
    }
}
