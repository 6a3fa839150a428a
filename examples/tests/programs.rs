//! The examples that are tools, run as a user would.

#[path = "../embed/network.rs"]
mod network;

use std::{
    env, fs,
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
    sync::LazyLock,
};

use xmas_runtime::{Network, fabrics::Message};

const BRIEF: &str = "--seeds 1 --warm-up 500 --cycles 1000";

/// The folder of the built examples. With `--workspace` they need nothing that the tests have not built.
static EXAMPLES: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--workspace", "--example", "noc", "--example", "embed"]);
    assert!(
        cargo.args((!cfg!(debug_assertions)).then_some("--release")).status().unwrap().success()
    );
    env::current_exe().unwrap().ancestors().nth(2).unwrap().join("examples")
});

fn file(name: &str, contents: impl AsRef<[u8]>) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    fs::write(&path, contents).unwrap();
    name.into()
}

fn noc(arguments: &str) -> Command {
    let mut noc = Command::new(EXAMPLES.join("noc"));
    noc.args(arguments.split(' '))
        .env("XMAS_CARGO_FLAGS", "--workspace")
        .current_dir(env!("CARGO_TARGET_TMPDIR"));
    noc
}

#[track_caller]
fn printed(output: Output) -> String {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
fn refusal(arguments: &str) -> String {
    let output = noc(arguments).output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

fn column(csv: &str, title: &str) -> Vec<f64> {
    let place = csv.lines().next().unwrap().split(',').position(|own| own == title).unwrap();
    csv.lines().skip(1).map(|row| row.split(',').nth(place).unwrap().parse().unwrap()).collect()
}

#[test]
fn several_shapes_share_a_table_and_a_plot_and_are_built_once() {
    let arguments = format!(
        "--topology mesh,torus --size 3x2 --vcs 2,4 --depth 6 --loads 0.1 --csv --svg four.svg {BRIEF}"
    );
    let csv = printed(noc(&arguments).output().unwrap());
    let bits = |links: f64, vcs: f64| (links + 6.0) * vcs * 6.0 * 128.0;
    assert_eq!(
        column(&csv, "buffer_bits"),
        [bits(14.0, 2.0), bits(14.0, 4.0), bits(24.0, 2.0), bits(24.0, 4.0)]
    );
    let svg = fs::read_to_string(Path::new(env!("CARGO_TARGET_TMPDIR")).join("four.svg")).unwrap();
    assert_eq!(svg.matches("bits of buffer").count(), 4);
    let again = noc(&arguments).output().unwrap();
    assert!(!String::from_utf8_lossy(&again.stderr).contains("building"));
    assert_eq!(printed(again), csv);
}

#[test]
fn patterns_know_which_nodes_share_a_router() {
    let arguments =
        format!("--topology concentrated-mesh --traffic neighbor --loads 0.6 --csv {BRIEF}");
    let accepted = column(&printed(noc(&arguments).output().unwrap()), "accepted")[0];
    assert!((accepted / 0.504 - 1.0).abs() < 0.25, "it accepts {accepted}, and BookSim2 0.504");
}

#[test]
fn a_list_of_links_is_a_topology_in_either_form() {
    let program = |name: &str, text: &str| {
        printed(noc(&format!("--links {} --print-program", file(name, text))).output().unwrap())
    };
    let anynet =
        "router 0 node 0 router 1 5\nrouter 1 node 1 router 0 5 router 2\nnode 2 router 2\n";
    assert_eq!(
        program("line.csv", "\u{feff}To;From;Latency\r\n1;0;5\r\n2;1;\r\n"),
        program("line.anynet", anynet)
    );

    // Router 1 has no node, and the wire from it takes five cycles.
    let links = file(
        "star.anynet",
        "router 0 node 0 node 2 router 1\nrouter 1 router 2 5\nrouter 2 node 1\n",
    );
    let trace = file("star.csv", "0 0 1 1\n");
    let arguments = format!("--links {links} --trace {trace} --columns cycle,src,dst,size --csv");
    assert_eq!(
        column(&printed(noc(&arguments).output().unwrap()), "latency"),
        [4.0 * 3.0 + 4.0 + 2.0]
    );
    assert!(
        refusal(&format!("--links {}", file("split.csv", "0,1\n2,3\n0,1\n")))
            .contains("no links lead from router 0")
    );
    assert!(
        refusal(&format!("--links {}", file("code.csv", "0,1\n1,2);panic!(\n"))).contains("line 2")
    );
}

/// Each packet has its cycle, its type, its source and target, and the numbers of those that wait for it.
fn netrace(packets: &[(u64, u8, [u8; 2], &[u32])]) -> Vec<u8> {
    let mut bytes = [&0x484a_5455_u32.to_le_bytes()[..], &1_f32.to_le_bytes(), &[0; 40]].concat();
    bytes.extend((packets.len() as u64).to_le_bytes());
    bytes.extend([2_u32, 1, 0, 0].map(u32::to_le_bytes).concat());
    bytes.extend([0; 2 + 24]);
    for (id, (cycle, kind, [source, target], waiters)) in (0_u32..).zip(packets) {
        bytes.extend([&cycle.to_le_bytes()[..], &id.to_le_bytes(), &[0; 4]].concat());
        bytes.extend([*kind, *source, *target, 0, waiters.len() as u8]);
        bytes.extend(waiters.iter().flat_map(|id| id.to_le_bytes()));
    }
    let mut packer = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    packer.write_all(&bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn a_netrace_packet_waits_for_those_before_it() {
    let play = |bytes: &[u8]| {
        let mut noc = noc("--size 2x2 --trace -");
        let mut child = noc
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(bytes).unwrap();
        child.wait_with_output().unwrap()
    };
    // A request of 1 flit passes three routers in 14 cycles, and its reply of 5 in 18.
    let trace = netrace(&[(0, 1, [0, 3], &[1]), (1, 2, [3, 0], &[])]);
    let text = printed(play(&trace));
    assert!(
        text.starts_with("2 packets; the trace ends in cycle 34;") && text.contains("6 flits"),
        "{text}"
    );
    let error = |bytes: &[u8]| String::from_utf8(play(bytes).stderr).unwrap();
    assert!(error(&trace[..trace.len() / 2]).contains("in its header: the file ends here"));
    assert!(
        error(&netrace(&[(0, 1, [0, 3], &[]), (1, 99, [3, 0], &[])]))
            .contains("packet 2: no packet has the type 99")
    );
    assert!(error(&netrace(&[(0, 1, [0, 3], &[0])])).contains("wait for each other"));
}

#[test]
fn what_is_wrong_is_refused_before_anything_is_built_or_lost() {
    assert!(refusal("--size 400x400").contains("limit of 1,000,000 components"));
    assert!(refusal("--topology vc-mesh --vcs 60").contains("limit of 256"));
    assert!(refusal("--topology cube --size 4x3").contains("equal numbers"));
    assert!(refusal("--handover 1").contains("no handover"));
    let plot = file("earlier.svg", "<svg/>");
    assert!(
        refusal(&format!("--traffic hotspot:5:20 --svg {plot}")).contains("a share from 0 to 1")
    );
    assert_eq!(fs::read(Path::new(env!("CARGO_TARGET_TMPDIR")).join(plot)).unwrap(), b"<svg/>");
}

#[test]
fn a_reader_may_leave_early() {
    let mut child = noc(&format!("--loads 0.1 {BRIEF}"))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    printed(child.wait_with_output().unwrap());
}

#[test]
fn a_host_in_cpp_gets_the_deliveries_of_a_run_in_rust() {
    let host = Path::new(env!("CARGO_TARGET_TMPDIR")).join("host");
    let mut compiler = Command::new("g++");
    compiler.args(["-Wall", "-Werror", "embed/host.cpp"]).arg(EXAMPLES.join("libembed.a"));
    let Ok(compiled) = compiler.args(["-lpthread", "-ldl", "-o"]).arg(&host).output() else {
        assert!(env::var_os("XMAS_NEEDS_TOOLS").is_none(), "`g++` is not installed");
        return writeln!(std::io::stderr(), "skipped: the C++ host, since `g++` is not installed")
            .unwrap();
    };
    printed(compiled);
    let log = printed(Command::new(host).output().unwrap());
    let (events, summary) = log.trim_end().rsplit_once('\n').unwrap();
    assert!(summary.starts_with("1600 packets in "), "{summary}");

    let mut fabric = network::embedded(4, 2);
    for event in events.lines() {
        let (what, numbers) = event.split_once(' ').unwrap();
        let numbers =
            Vec::from_iter(numbers.split(' ').map(|number| number.parse::<u64>().unwrap()));
        let message =
            Message::new(numbers[1] as usize, numbers[2] as usize, numbers[3] as usize, numbers[4]);
        if let Some(earlier) = numbers[0].checked_sub(fabric.network().cycle() + 1) {
            fabric.network_mut().run(earlier);
            assert_eq!(fabric.pop_any(), None, "before {event}");
            fabric.network_mut().step();
        }
        match what {
            "push" => fabric.push(message).unwrap(),
            _ => assert_eq!(fabric.pop(message.target()), Some(message), "{event}"),
        }
    }
    assert!(!fabric.is_busy());
}
