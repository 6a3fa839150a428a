//! The fabrics that the options ask for. Only checked numbers and the library's own names reach a program.

use std::rc::Rc;

use clap::ValueEnum;
use xmas_runtime::fabrics::{Pattern, Traffic};

use crate::{
    Failure,
    links::Links,
    options::{Options, Topology},
};

const MOST_COMPONENTS: usize = 1_000_000;
const MOST_WAYS: usize = 256;
/// The nodes on a router of a concentrated topology, as a tile of the grid, and on one of a dragonfly.
const TILE: [usize; 2] = [2, 2];
const LOCALS: usize = TILE[0] * TILE[1];
const DRAGONFLY_LOCALS: usize = 2;

/// How the routers are linked.
#[derive(Clone)]
pub struct Layout {
    pub name: String,
    /// The library's block, its generics before the channels, and its arguments.
    pub block: &'static str,
    pub generics: String,
    pub arguments: &'static str,
    pub nodes: usize,
    routers: usize,
    ports: usize,
    /// The links from router to router, each direction on its own.
    hops: usize,
    /// The grid on which the traffic's patterns lie, and whether tiles of it share a router.
    grid: Vec<usize>,
    is_tiled: bool,
    /// Into how many lanes a dateline splits a channel of the block.
    lanes: usize,
    fewest_vcs: usize,
    pub allocates: bool,
    pub links: Option<Rc<Links>>,
}

pub struct Shape {
    pub layout: Layout,
    pub vcs: usize,
    pub depth: usize,
    pub handover: u8,
}

fn default_size(topology: Topology) -> &'static [usize] {
    match topology {
        Topology::Ring => &[64],
        Topology::Butterfly | Topology::FatTree | Topology::Cube | Topology::VcFatTree => {
            &[4, 4, 4]
        }
        Topology::ConcentratedMesh | Topology::FlattenedButterfly => &[4, 4],
        Topology::Dragonfly => &[8, 4],
        _ => &[8, 8],
    }
}

/// The block of a topology, and its arguments.
fn block(topology: Topology) -> (&'static str, &'static str) {
    match topology {
        Topology::Mesh => ("Mesh", "Order::Xy, hop"),
        Topology::MeshYx => ("Mesh", "Order::Yx, hop"),
        Topology::MeshWestFirst => ("WestFirstMesh", "hop"),
        Topology::Torus => ("Torus", "hop"),
        Topology::Ring => ("Ring", "hop"),
        Topology::Butterfly => ("Butterfly", "hop"),
        Topology::FatTree => ("FatTree", "hop"),
        Topology::VcMesh => ("VcMesh", "MeshRouting::Xy, hop"),
        Topology::VcMeshYx => ("VcMesh", "MeshRouting::Yx, hop"),
        Topology::VcMeshO1turn => ("VcMesh", "MeshRouting::O1Turn, hop"),
        Topology::VcMeshValiant => ("VcMesh", "MeshRouting::Valiant, hop"),
        Topology::VcMeshAdaptive => ("VcMesh", "MeshRouting::MinimalAdaptive, hop"),
        Topology::Cube | Topology::VcTorus => ("Cube", "hop"),
        Topology::ConcentratedMesh => ("ConcentratedMesh", "hop"),
        Topology::FlattenedButterfly => ("FlattenedButterfly", "hop"),
        Topology::Dragonfly => ("Dragonfly", "hop, hop"),
        Topology::VcFatTree => ("VcFatTree", "hop"),
    }
}

fn too_large(name: &str) -> Failure {
    format!("that `{name}` is past the limit of 1,000,000 components in a network").into()
}

impl Layout {
    fn standard(topology: Topology, sides: &[usize]) -> Result<Self, Failure> {
        let name =
            topology.to_possible_value().ok_or("a topology has a name")?.get_name().to_owned();
        let places = sides.iter().try_fold(1_usize, |places, &side| places.checked_mul(side));
        let places =
            places.filter(|&places| places <= MOST_COMPONENTS).ok_or_else(|| too_large(&name))?;
        let (block, arguments) = block(topology);
        let needs_two_vcs = matches!(
            topology,
            Topology::VcMeshO1turn
                | Topology::VcMeshValiant
                | Topology::VcMeshAdaptive
                | Topology::VcTorus
                | Topology::Dragonfly
        );
        let mut layout = Self {
            name,
            block,
            generics: Vec::from_iter(sides.iter().map(usize::to_string)).join(", "),
            arguments,
            nodes: places,
            routers: places,
            ports: 1 + 2 * sides.len(),
            hops: sides.iter().map(|side| 2 * (side - 1) * (places / side)).sum(),
            grid: sides.into(),
            is_tiled: false,
            lanes: 1,
            fewest_vcs: if needs_two_vcs { 2 } else { 1 },
            allocates: !["Mesh", "WestFirstMesh", "Torus", "Ring", "Butterfly", "FatTree"]
                .contains(&block),
            links: None,
        };
        if layout.fit(sides, topology == Topology::VcTorus).is_none() {
            let example =
                Vec::from_iter(default_size(topology).iter().map(usize::to_string)).join("x");
            let need = match block {
                "Ring" => "one number",
                "Butterfly" | "FatTree" | "VcFatTree" | "Cube" | "FlattenedButterfly" => {
                    "equal numbers from 2 up"
                }
                _ => "two numbers",
            };
            return Err(
                format!("the size of a `{}` has {need}, as in {example}", layout.name).into()
            );
        }
        Ok(layout)
    }

    /// Corrects the figures of a mesh to those of its block. `None` if that cannot have these `sides`.
    fn fit(&mut self, sides: &[usize], wraps: bool) -> Option<()> {
        let side = sides[0];
        let dimensions = sides.len();
        let is_regular = side > 1 && sides.iter().all(|&other| other == side);
        match (self.block, sides) {
            ("Mesh" | "WestFirstMesh" | "VcMesh", [_, _]) => {}
            ("Torus", [_, _]) | ("Ring", [_]) => {
                self.hops = 2 * dimensions * self.routers;
                self.lanes = 2;
            }
            ("ConcentratedMesh", [_, _]) => self.concentrate(),
            ("Cube", _) if is_regular => {
                self.generics = format!("{side}, {dimensions}, {wraps}");
                self.hops = if wraps { 2 * dimensions * self.routers } else { self.hops };
            }
            ("FlattenedButterfly", _) if is_regular => {
                self.generics = format!("{side}, {dimensions}");
                self.ports = 1 + dimensions * (side - 1);
                self.hops = (self.ports - 1) * self.routers;
                self.concentrate();
            }
            ("Butterfly" | "FatTree" | "VcFatTree", _) if is_regular => {
                let directions = if self.block == "Butterfly" { 1 } else { 2 };
                self.generics = format!("{side}, {dimensions}");
                self.routers = dimensions * self.nodes / side;
                self.ports = directions * side;
                self.hops = directions * (dimensions - 1) * self.nodes;
            }
            ("Dragonfly", &[groups, members]) => {
                let globals = (groups - 1).div_ceil(members);
                self.generics += &format!(", {globals}, {DRAGONFLY_LOCALS}");
                self.nodes *= DRAGONFLY_LOCALS;
                self.ports = DRAGONFLY_LOCALS + members - 1 + globals;
                self.hops = self.routers * (members - 1) + groups * (groups - 1);
                self.grid = vec![members * DRAGONFLY_LOCALS, groups];
            }
            _ => return None,
        }
        Some(())
    }

    fn concentrate(&mut self) {
        self.generics += &format!(", {LOCALS}");
        self.nodes *= LOCALS;
        self.ports += LOCALS - 1;
        self.is_tiled = self.grid.len() == 2;
        self.grid = match self.grid[..] {
            [width, height] => vec![width * TILE[0], height * TILE[1]],
            _ => vec![self.nodes],
        };
    }

    fn of_links(links: Links) -> Self {
        Self {
            name: "links".into(),
            block: "Graph",
            generics: String::new(),
            arguments: "",
            nodes: links.seats.len(),
            routers: links.ports.len(),
            ports: links.locals + links.ports[0].len(),
            hops: links.count(),
            grid: vec![links.seats.len()],
            is_tiled: false,
            lanes: 1,
            fewest_vcs: 1,
            allocates: true,
            links: Some(links.into()),
        }
    }

    pub fn traffic(&self, pattern: Pattern) -> Result<Traffic, xmas_runtime::Error> {
        match self.grid[..] {
            [width, height] if self.is_tiled => Traffic::tiled(pattern, [width, height], TILE),
            _ => Traffic::new(pattern, &self.grid),
        }
    }

    /// The same as Rust.
    pub fn traffic_as_rust(&self, pattern: Pattern) -> String {
        let grid = &self.grid;
        if self.is_tiled {
            format!("Traffic::tiled(Pattern::{pattern:?}, {grid:?}, {TILE:?})?")
        } else {
            format!("Traffic::new(Pattern::{pattern:?}, {grid:?})?")
        }
    }
}

impl Shape {
    /// Each combination that `options` asks for.
    pub fn all(options: &Options) -> Result<Vec<Self>, Failure> {
        let standard = |&topology: &Topology| {
            Layout::standard(
                topology,
                options.size.as_ref().map_or(default_size(topology), |size| &size.0),
            )
        };
        let layouts = match &options.links {
            Some(path) => vec![Layout::of_links(Links::read(path)?)],
            None => options.topology.iter().map(standard).collect::<Result<_, _>>()?,
        };
        let mut shapes = Vec::new();
        for layout in layouts {
            for &vcs in &options.vcs {
                for &depth in &options.depth {
                    let shape = Self {
                        layout: layout.clone(),
                        vcs: vcs.into(),
                        depth: depth.into(),
                        handover: options.handover,
                    };
                    shape.check()?;
                    shapes.push(shape);
                }
            }
        }
        Ok(shapes)
    }

    fn check(&self) -> Result<(), Failure> {
        let Layout { name, ports, lanes, fewest_vcs, allocates, .. } = &self.layout;
        let vcs = self.vcs;
        let problem = if !vcs.is_multiple_of(*lanes) {
            format!(
                "a `{name}` needs an even number of virtual channels, half of them for after the dateline"
            )
        } else if vcs < *fewest_vcs {
            format!("a `{name}` needs two virtual channels, or else it can deadlock")
        } else if !allocates && self.handover > 0 {
            format!(
                "the routers of a `{name}` allocate no channels, so they have no handover; try `vc-mesh` or `vc-torus`"
            )
        } else if *allocates && ports * vcs > MOST_WAYS {
            format!(
                "{ports} ports of {vcs} virtual channels are past the limit of {MOST_WAYS} in a router"
            )
        } else if !allocates && *ports > 64 {
            format!("{ports} ports are past the limit of 64 in a router of a `{name}`")
        } else if self.components() > MOST_COMPONENTS {
            return Err(too_large(name));
        } else {
            return Ok(());
        };
        Err(problem.into())
    }

    /// How many it has at least.
    fn components(&self) -> usize {
        let Layout { block, routers, ports, nodes, allocates, .. } = self.layout;
        let gates = if block == "VcMesh" { 11 } else { 0 } + if self.handover > 0 { 16 } else { 0 };
        let [of_a_port, of_a_node] = if allocates { [11 + gates, 12] } else { [7, 7] };
        self.vcs * (routers * ports * of_a_port + nodes * of_a_node)
    }

    /// The channels at a node.
    pub fn channels(&self) -> usize {
        self.vcs / self.layout.lanes
    }

    /// What the inputs of its routers hold, if a flit has so many bytes.
    pub fn buffer_bits(&self, flit_bytes: u16) -> usize {
        (self.layout.hops + self.layout.nodes) * self.vcs * self.depth * 8 * usize::from(flit_bytes)
    }
}
