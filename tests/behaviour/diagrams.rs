//! Diagrams, as DOT text.

use std::{collections::BTreeSet, env, fs, path::Path, process::Command};

use xmas_runtime::{Diagram, Network, Statistics, xmas_network};

use crate::{mesh::Mesh, torus::Torus};

xmas_network! {
    network All {
        input graph: u8;
        output edge: u8;
        node = queue(2);
        split = fork();
        pair = join();
        route = switch(|_| true);
        either = adaptive(2, |_, _| true);
        arbiter = merge();
        graph -> node -> split.a -> function(|n| *n) -> route.a -> pair.a -> edge;
        split.b -> sink();
        source::<u8>(|_| None) -> filter(|_| true) -> either.a -> queue(1) -> arbiter.a -> pair.b;
        either.b -> queue(1) -> arbiter.b;
        route.b -> sink();
    }
}

fn lines<'a>(dot: &'a str, with: &'a str) -> impl Iterator<Item = &'a str> {
    dot.lines().filter(move |line| line.contains(with))
}

#[test]
fn each_kind_has_its_own_shape_and_each_channel_a_line() {
    let dot = Diagram::new(&All::new()).to_string();
    let shapes: BTreeSet<_> = lines(&dot, "shape=")
        .map(|line| line.split("shape=").nth(1).unwrap().split(',').next())
        .collect();
    assert_eq!(shapes.len(), 12);
    assert_eq!(lines(&dot, " -> ").count(), All::new().evaluate().channels().len());
}

#[test]
fn the_users_words_appear_only_inside_quotes() {
    let dot = Diagram::new(&All::new()).title("a \"b\" \\N &lt; }\nc\\").to_string();
    assert!(dot.contains(r#"label="a \"b\" \\N &amp;lt; }\nc\\";"#), "{dot}");
    assert!(dot.contains(r#"[label="node\nqueue(2)""#));
    let unescaped = dot.replace("\\\\", "").replace("\\\"", "");
    let outside: String = unescaped.split('"').step_by(2).collect();
    assert_eq!(
        ["node", "edge", "}"].map(|word| outside.matches(word).count()),
        [1, 1, 1],
        "{outside}"
    );
}

#[test]
fn instances_are_frames_until_they_are_collapsed() {
    let mut net = Mesh::new(0.3);
    assert_eq!(lines(&Diagram::new(&net).to_string(), "subgraph cluster").count(), 64 + 32);

    let mut statistics = Statistics::new(&net);
    net.watch(200, &mut statistics);
    let routers = Diagram::new(&net)
        .collapse(|_, block| block == "Router")
        .only(|path| path.starts_with("router") && !path.contains("Edge"));
    let dot = routers.utilisation(&statistics.report()).to_string();
    assert_eq!(
        ["subgraph", "shape=", " -> "].map(|word| lines(&dot, word).count()),
        [0, 64, 2 * 2 * 8 * 7]
    );
    assert!(
        lines(&dot, " -> ")
            .map(|line| line.split_once('[').unwrap().1)
            .collect::<BTreeSet<_>>()
            .len()
            > 20
    );
}

#[test]
fn a_deadlock_is_drawn_as_its_chain() {
    let mut net = Torus::new(1.0, false);
    let deadlock = net.run_checked(5_000, 100).unwrap_err();
    let dot = Diagram::new(&net).deadlock(&deadlock).to_string();
    assert_eq!(lines(&dot, "style=dashed").count(), deadlock.chain().len());
    assert_eq!(lines(&dot, "\\nhead Packet").count(), deadlock.chain().len());
}

/// The tests need nothing but Rust, so this one insists on Graphviz only in CI, which installs it.
#[test]
fn graphviz_reads_the_users_words_as_text() {
    let title = "a \"b\" \\N &lt; <i> }";
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("all.dot");
    fs::write(&file, Diagram::new(&All::new()).title(title).to_string()).unwrap();
    let Ok(rendered) = Command::new("dot").arg("-Tsvg").arg(file).output() else {
        return assert!(env::var_os("XMAS_NEEDS_TOOLS").is_none(), "`dot` is missing");
    };
    assert_eq!(String::from_utf8_lossy(&rendered.stderr), "");
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let svg =
        roxmltree::Document::parse_with_options(str::from_utf8(&rendered.stdout).unwrap(), options)
            .unwrap();
    let texts: Vec<_> =
        svg.descendants().filter(|it| it.has_tag_name("text")).filter_map(|it| it.text()).collect();
    assert!([title, "node", "edge", "graph"].iter().all(|text| texts.contains(text)), "{texts:?}");
}
