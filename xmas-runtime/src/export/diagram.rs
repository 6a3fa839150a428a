//! Diagrams in Graphviz's DOT language.

use std::{
    collections::{BTreeMap, HashMap},
    fmt::{self, Write as _},
};

use crate::{
    Deadlock,
    error::{debug_as_display, is_unprintable, shortened},
    netlist::{ChannelId, ComponentId, Kind, Netlist, ScopeId},
};

/// The most characters of a packet, and of any text: Graphviz refuses one of over 16 kB.
const LONGEST_HEAD: usize = 60;
const LONGEST_TEXT: usize = 3_000;
const STUCK: &str = "#fde0dc";
const CHAIN: &str = "#c0392b";

/// A drawing of a network. It prints as DOT, for Graphviz: `dot -Tsvg network.dot`.
///
/// Each primitive has its own shape, and each instance of a block is a frame.
///
/// ```
/// # use xmas_runtime::{Diagram, xmas_network};
/// # xmas_network! { network Line { q = queue(1); source::<u8>(|_| Some(7)) -> q -> sink(); } }
/// let dot = Diagram::new(&Line::new()).title("A line").to_string();
/// assert!(dot.starts_with("digraph"));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Diagram {
    netlist: &'static Netlist,
    title: Option<String>,
    /// For each scope, the outermost collapsed one that it is, or is in.
    collapsed: Vec<Option<ScopeId>>,
    hidden: Vec<bool>,
    has_springs: bool,
    /// For each channel.
    utilisation: Option<Vec<f64>>,
    /// For each stuck component, a further line for its label.
    stuck: HashMap<ComponentId, String>,
    waits: Vec<(ComponentId, ComponentId)>,
}

/// What is drawn for a component: itself, or a collapsed instance around it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    Component(ComponentId),
    Instance(ScopeId),
}

impl Diagram {
    pub(crate) fn of(netlist: &'static Netlist) -> Self {
        Self {
            netlist,
            title: None,
            collapsed: vec![None; netlist.scopes.len()],
            hidden: vec![false; netlist.components.len()],
            has_springs: false,
            utilisation: None,
            stuck: HashMap::new(),
            waits: Vec::new(),
        }
    }

    /// Puts `title` above it.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..self }
    }

    /// Draws an instance as one box if `collapse` accepts its path and the name of its block.
    pub fn collapse(mut self, collapse: impl Fn(&str, &str) -> bool) -> Self {
        for (id, scope) in (0..).map(ScopeId).zip(&self.netlist.scopes).skip(1) {
            let own = || {
                collapse(&self.netlist.scope_labels(id).join("."), self.netlist.label(scope.block))
                    .then_some(id)
            };
            self.collapsed[id.index()] =
                self.collapsed[scope.parent.index()].or(self.collapsed[id.index()]).or_else(own);
        }
        self
    }

    /// Draws only the components whose paths `keep` accepts.
    pub fn only(mut self, keep: impl Fn(&str) -> bool) -> Self {
        for (id, _) in self.netlist.all_components() {
            self.hidden[id.index()] |= !keep(&self.netlist.path(id));
        }
        self
    }

    /// Lays it out as if the channels were springs, which suits meshes and rings. Frames are left out.
    pub fn with_springs(self) -> Self {
        Self { has_springs: true, ..self }
    }

    /// Draws each channel from thin and blue when idle to thick and red when always busy. Channels
    /// that a collapsed instance joins into one line show as the busiest of them.
    ///
    /// # Panics
    /// If `report` is of another type of network.
    #[cfg(feature = "stats")]
    #[track_caller]
    pub fn utilisation(self, report: &crate::Report) -> Self {
        let own = self.netlist.name();
        let other = report.netlist.name();
        assert!(
            std::ptr::eq(self.netlist, report.netlist),
            "this diagram is of `{own}`, but the report of `{other}`"
        );
        let channels = report.channels().iter();
        Self {
            utilisation: Some(
                channels.map(|channel| channel.utilisation().unwrap_or(0.0)).collect(),
            ),
            ..self
        }
    }

    /// Colours what is stuck, and draws the wait-for chain as dashed arrows.
    ///
    /// # Panics
    /// If `deadlock` names a component that this network does not have.
    #[track_caller]
    pub fn deadlock(mut self, deadlock: &Deadlock) -> Self {
        let netlist = self.netlist;
        let component = |path: &str| {
            let initiator =
                |_| netlist.find_channel(path).map(|channel| netlist.link(channel).initiator);
            netlist
                .find(path, "component", |_| true)
                .or_else(initiator)
                .expect("the deadlock is of another network")
        };
        self.stuck.extend(deadlock.stuck().map(|path| (component(path), "stuck".into())));
        for wait in deadlock.chain() {
            let note = wait
                .head()
                .map_or("empty".into(), |head| format!("head {}", shortened(head, LONGEST_HEAD)));
            self.stuck.insert(component(wait.resource()), note);
            self.waits.push((component(wait.resource()), component(wait.awaited())));
        }
        self
    }

    fn node(&self, id: ComponentId) -> Option<Shape> {
        let collapsed = self.collapsed[self.netlist.component(id).scope.index()];
        (!self.hidden[id.index()]).then(|| collapsed.map_or(Shape::Component(id), Shape::Instance))
    }

    /// The nodes in each scope, and whether something in each is stuck.
    fn nodes(&self) -> Vec<BTreeMap<Shape, bool>> {
        let mut nodes = vec![BTreeMap::new(); self.netlist.scopes.len()];
        for (id, component) in self.netlist.all_components() {
            let Some(node) = self.node(id) else { continue };
            let scope = match node {
                _ if self.has_springs => ScopeId(0),
                Shape::Component(_) => component.scope,
                Shape::Instance(scope) => self.netlist.scopes[scope.index()].parent,
            };
            *nodes[scope.index()].entry(node).or_default() |= self.stuck.contains_key(&id);
        }
        nodes
    }

    fn write_node(&self, f: &mut fmt::Formatter<'_>, node: Shape, is_stuck: bool) -> fmt::Result {
        let (mut label, (shape, colour)) = match node {
            Shape::Instance(scope) => (
                self.netlist.label(self.netlist.scopes[scope.index()].label).to_owned(),
                ("box", "#e8edf3"),
            ),
            Shape::Component(id) => {
                let component = self.netlist.component(id);
                let bypass = if component.options.bypass { ", bypass" } else { "" };
                let depth = if component.kind == Kind::Queue {
                    format!("({}{bypass})", component.depth)
                } else {
                    String::new()
                };
                // The path of an unnamed component only repeats its neighbour's.
                let label = self.netlist.label(component.label);
                let name = if label.contains('.') { String::new() } else { format!("{label}\n") };
                (format!("{name}{}{depth}", component.kind.word()), style(component.kind))
            }
        };
        if let Shape::Component(id) = node
            && let Some(note) = self.stuck.get(&id)
        {
            write!(label, "\n{note}")?;
        }
        let colour = if is_stuck { STUCK } else { colour };
        writeln!(f, "  {node} [label={}, shape={shape}, fillcolor=\"{colour}\"];", Quoted(&label))
    }

    /// Blocks nest at most 64 deep, which bounds this recursion.
    fn write_scope(
        &self,
        f: &mut fmt::Formatter<'_>,
        scope: usize,
        nodes: &[BTreeMap<Shape, bool>],
        children: &[Vec<usize>],
    ) -> fmt::Result {
        nodes[scope]
            .iter()
            .try_for_each(|(&node, &is_stuck)| self.write_node(f, node, is_stuck))?;
        for &child in &children[scope] {
            let scope = &self.netlist.scopes[child];
            let label =
                [scope.label, scope.block].map(|label| self.netlist.label(label)).join(": ");
            writeln!(
                f,
                "  subgraph cluster_{child} {{\n  label={}; fontsize=14; style=rounded; color=gray55;",
                Quoted(&label)
            )?;
            self.write_scope(f, child, nodes, children)?;
            writeln!(f, "  }}")?;
        }
        Ok(())
    }

    fn write_channels(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Channels between the same two boxes become one line. Those of components stay apart.
        let mut lines: BTreeMap<(Shape, Shape, Option<ChannelId>), f64> = BTreeMap::new();
        for channel in self.netlist.all_channels() {
            let link = self.netlist.link(channel);
            let Some((from, to)) = self.node(link.initiator).zip(self.node(link.target)) else {
                continue;
            };
            let own = matches!(from, Shape::Component(_)).then_some(channel);
            if from != to || own.is_some() {
                let busiest = lines.entry((from, to, own)).or_default();
                *busiest =
                    busiest.max(self.utilisation.as_ref().map_or(0.0, |all| all[channel.index()]));
            }
        }
        for ((from, to, channel), busy) in lines {
            write!(f, "  {from} -> {to} [")?;
            if let Some(port) = channel.and_then(|channel| self.netlist.port_name(channel)) {
                write!(f, "label={} ", Quoted(&port))?;
            }
            if self.utilisation.is_some() {
                let hue = 0.62 * (1.0 - busy);
                let width = 1.0 + 4.0 * busy;
                write!(f, "color=\"{hue:.3} 0.85 0.8\" penwidth={width:.2} tooltip=\"{busy:.3}\"")?;
            }
            writeln!(f, "];")?;
        }
        for (from, to) in
            self.waits.iter().filter_map(|&(from, to)| self.node(from).zip(self.node(to)))
        {
            if from != to || matches!(from, Shape::Component(_)) {
                writeln!(
                    f,
                    "  {from} -> {to} [color=\"{CHAIN}\" style=dashed penwidth=2 constraint=false];"
                )?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Diagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "digraph {} {{", Quoted(self.netlist.name()))?;
        let layout = if self.has_springs {
            "layout=neato; overlap=scale; sep=\"+14\"; start=self; epsilon=0.00001; normalize=true"
        } else {
            "rankdir=LR"
        };
        writeln!(f, "  {layout}; fontname=Helvetica; fontsize=18; labelloc=t;")?;
        if let Some(title) = &self.title {
            writeln!(f, "  label={};", Quoted(title))?;
        }
        writeln!(
            f,
            "  node [fontname=Helvetica, fontsize=12, style=filled, margin=\"0.12,0.08\"];"
        )?;
        writeln!(f, "  edge [fontname=Helvetica, fontsize=11, arrowsize=0.7];")?;

        let nodes = self.nodes();
        let mut children = vec![Vec::new(); self.netlist.scopes.len()];
        for (index, scope) in self.netlist.scopes.iter().enumerate().skip(1).rev() {
            if !nodes[index].is_empty() || !children[index].is_empty() {
                children[scope.parent.index()].push(index);
            }
        }
        children.iter_mut().for_each(|children| children.reverse());
        self.write_scope(f, 0, &nodes, &children)?;
        self.write_channels(f)?;
        writeln!(f, "}}")
    }
}

debug_as_display!(Diagram);

/// Nodes are numbered, so no name of the user's can clash with a word of DOT's.
impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Component(id) => write!(f, "c{}", id.0),
            Self::Instance(id) => write!(f, "i{}", id.0),
        }
    }
}

/// The shape and colour of a primitive.
fn style(kind: Kind) -> (&'static str, &'static str) {
    const END: &str = "#dff0d8";
    const LOGIC: &str = "white";
    match kind {
        Kind::Source => ("invhouse", END),
        Kind::Input => ("rarrow", END),
        Kind::Sink { .. } | Kind::Bin => ("house", END),
        Kind::Output => ("tab", END),
        Kind::Queue => ("box3d", "#d9e8f6"),
        Kind::Function => ("ellipse", LOGIC),
        Kind::Fork => ("trapezium", LOGIC),
        Kind::Join { .. } => ("invtrapezium", LOGIC),
        Kind::Switch => ("diamond", LOGIC),
        Kind::Filter => ("pentagon", LOGIC),
        Kind::Adaptive { .. } => ("Mdiamond", LOGIC),
        Kind::Machine { .. } => ("doubleoctagon", "#fdf1d6"),
        Kind::Merge { .. } => ("hexagon", LOGIC),
    }
}

/// Text that Graphviz shows as it is. It would otherwise expand `\N` and `&lt;`.
struct Quoted<'a>(&'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        shortened(self.0, LONGEST_TEXT).chars().try_for_each(|character| match character {
            '"' | '\\' => write!(f, "\\{character}"),
            '\n' => f.write_str("\\n"),
            '&' => f.write_str("&amp;"),
            _ => f.write_char(if is_unprintable(character) { ' ' } else { character }),
        })?;
        f.write_char('"')
    }
}
