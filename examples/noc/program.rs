//! Writes the Rust for some shapes.

use crate::{links::Links, options::Options, shape::Shape};

const HEAD: &str =
    "#[allow(unused_imports)]\nuse xmas_runtime::{Sweep, fabrics::*, xmas_network};\n";

/// What stands at the nodes: terminals, or the couriers of a trace.
#[derive(Clone, Copy)]
struct Nodes {
    block: &'static str,
    payload: &'static str,
    parameters: &'static str,
    /// Declarations for all nodes, and the statements for node `n`.
    ports: &'static str,
    node: &'static str,
}

const TERMINALS: Nodes = Nodes {
    block: "Terminal",
    payload: "()",
    parameters: "traffic: &Traffic, hop: usize",
    ports: "",
    node: "node[n] = Terminal::<VCS>(n, traffic);",
};

const COURIERS: Nodes = Nodes {
    block: "Courier",
    payload: "Message",
    parameters: "hop: usize",
    ports: "input sent[NODES]: Message;\n        output received[NODES]: Message;\n        ",
    node: "node[n] = Courier::<VCS>(n);\n            sent[n] -> node[n].sent;\n            node[n].received -> received[n];",
};

/// The parts of a network that differ for a list of links.
struct Fabric {
    outside: String,
    tables: String,
    declaration: String,
    wiring: String,
}

fn standard(shape: &Shape, payload: &str) -> Fabric {
    let Shape { layout, depth, handover, .. } = shape;
    let further = if *handover > 0 { format!(", 1, {handover}") } else { String::new() };
    Fabric {
        outside: String::new(),
        tables: String::new(),
        declaration: format!(
            "fabric = {}::<{payload}, {}, VCS, {depth}{further}>({});",
            layout.block, layout.generics, layout.arguments
        ),
        wiring: "node[n].tx[vc] -> fabric.rx[n][vc];\n                fabric.tx[n][vc] -> node[n].rx[vc];".into(),
    }
}

/// Each router has as many seats for nodes as the fullest, so a flit is readdressed from node to seat.
fn linked(shape: &Shape, links: &Links, payload: &str) -> Fabric {
    let Shape { depth, handover, .. } = shape;
    let Links { locals, seats, ports } = links;
    let routers = ports.len();
    let further = ports[0].len();
    let all_seats = routers * locals;
    let readdress = |target: &str| {
        format!(
            "function(|flit: &Flit<{payload}>| Flit::part({target}, flit.is_last(), *flit.payload()))"
        )
    };
    Fabric {
        outside: format!(
            "
/// Up/down routes, which cannot deadlock.
fn route(head: &Head) -> Ways {{
    static ROUTES: std::sync::LazyLock<UpDown> = std::sync::LazyLock::new(|| UpDown::spread(&{:?}).unwrap());
    let port = match ROUTES.port(head.router(), head.target() / LOCALS, (head.port() + 1).saturating_sub(LOCALS)) {{
        0 => head.target() % LOCALS,
        port => LOCALS + port - 1,
    }};
    head.to(port, head.channels())
}}
",
            links.for_the_routes()
        ),
        tables: format!(
            "    const LOCALS: usize = {locals};
    const SEATS: [usize; NODES] = {seats:?};
    /// For each router and port: the router and port that it leads to, and the cycles on the wire.
    const LINKS: [[(usize, usize, usize); {further}]; {routers}] = {ports:?};
    const fn link(router: usize, port: usize) -> (usize, usize) {{ (LINKS[router][port - LOCALS].0, LINKS[router][port - LOCALS].1) }}
"
        ),
        declaration: format!(
            "fabric = Graph::<{payload}, {routers}, {}, {all_seats}, LOCALS, link, VCS, {depth}, 1, true, false, {handover}>(
            1,
            |router, port| if port < LOCALS {{ hop }} else {{ hop - 1 + LINKS[router][port - LOCALS].2 }},
            |head, _| route(head),
        );
        for seat in 0..{all_seats} {{
            if !SEATS.contains(&seat) {{
                for vc in 0..VCS {{ _ -> fabric.rx[seat][vc]; fabric.tx[seat][vc] -> _; }}
            }}
        }}",
            locals + further
        ),
        wiring: format!(
            "node[n].tx[vc] -> {} -> fabric.rx[SEATS[n]][vc];\n                fabric.tx[SEATS[n]][vc] -> {} -> node[n].rx[vc];",
            readdress("SEATS[flit.target()]"),
            readdress("n")
        ),
    }
}

/// A module `fabric{number}` with the network `Noc`.
fn module(number: usize, shape: &Shape, nodes: Nodes) -> String {
    let Nodes { block, payload, parameters, ports, node } = nodes;
    let Fabric { outside, tables, declaration, wiring } = match &shape.layout.links {
        Some(links) => linked(shape, links, payload),
        None => standard(shape, payload),
    };
    let text = format!(
        "use super::*;
{outside}
xmas_network! {{
    use xmas_runtime::fabrics::{{{}, {block}}};

    const NODES: usize = {};
    const VCS: usize = {};
{tables}
    pub network Noc({parameters}) {{
        {ports}{declaration}
        for n in 0..NODES {{
            {node}
            for vc in 0..VCS {{
                {wiring}
            }}
        }}
    }}
}}",
        shape.layout.block,
        shape.layout.nodes,
        shape.channels()
    );
    let lines = text.lines().map(|line| format!("    {line}").trim_end().to_owned() + "\n");
    format!("\nmod fabric{number} {{\n{}}}\n", String::from_iter(lines))
}

fn modules(shapes: &[Shape], nodes: Nodes) -> String {
    let modules = shapes.iter().enumerate().map(|(number, shape)| module(number, shape, nodes));
    HEAD.to_owned() + &String::from_iter(modules)
}

/// A program that does all that `noc` does, for just these `shapes`.
pub fn to_build(shapes: &[Shape], is_for_a_trace: bool) -> String {
    let benches = (0..shapes.len()).map(|number| {
        if is_for_a_trace {
            format!("noc_study::Bench::Trace(|hop, trace| noc_study::play(Embedded::new(fabric{number}::Noc::new(hop), |net| (&mut net.ports.sent, &mut net.ports.received), 1), trace)),")
        } else {
            format!("noc_study::Bench::Curve(|study| study.curve(fabric{number}::Noc::new)),")
        }
    });
    let modules = modules(shapes, if is_for_a_trace { COURIERS } else { TERMINALS });
    format!(
        "{modules}\nfn main() -> std::process::ExitCode {{\n    noc_study::run_built(&[{}])\n}}\n",
        String::from_iter(benches)
    )
}

/// A program that needs only the library.
pub fn to_print(shapes: &[Shape], options: &Options) -> String {
    let Options { packet_length, loads, seeds, hop, warm_up, cycles, .. } = options;
    let bursts = options.burst.map(|packets| format!(".bursts({packets}.0)")).unwrap_or_default();
    let saturation = if options.find_saturation { ".find_saturation(0.005)" } else { "" };
    let curves = shapes.iter().enumerate().map(|(number, shape)| {
        format!(
            "    let traffic = {}.length({packet_length}){bursts};
    let curve = traffic.latency_curve(sweep.clone(), {warm_up}, {cycles}, |traffic| fabric{number}::Noc::new(traffic, {hop}));
    println!(\"{{curve}}\");
",
            shape.layout.traffic_as_rust(options.traffic)
        )
    });
    format!(
        "// It needs xmas-runtime with the features \"fabrics\", \"rayon\" and \"stats\".
{}
fn main() -> Result<(), xmas_runtime::Error> {{
    let sweep = Sweep::new({loads:?}).seeds(0..{seeds}){saturation};
{}    Ok(())
}}
",
        modules(shapes, TERMINALS),
        String::from_iter(curves)
    )
}
