//! Networks in other crates, built by cargo as a user's are.

#[path = "support/functions.rs"]
mod functions;
#[path = "support/scratch.rs"]
mod scratch;

use scratch::{FAST_RUNTIME, Scratch, in_workspace, output, yardstick};

/// After 100,000 cycles, as Verilator gives them: the side, the threshold, and what is printed.
const RIGHT_ANSWERS: [(usize, u32, &str); 9] = [
    (4, 5, "30925 fbd6f860"),
    (4, 51, "319411 49242c04"),
    (4, 256, "1039090 ce293bff"),
    (8, 5, "124875 7fa48969"),
    (8, 51, "1276240 23f44e02"),
    (8, 256, "2288647 385f3730"),
    (16, 5, "498931 6a1faf94"),
    (16, 51, "4980280 43b4cdb0"),
    (16, 256, "4457250 0bc5a13c"),
];

const OTHER_ANSWERS: [(&str, u32, &str); 4] = [
    ("wormhole", 1, "245678 99384337"),
    ("wormhole", 6, "1370084 f9dd346f"),
    ("wormhole", 256, "2590634 4ce75518"),
    ("layers", 0, "300887 6fea500c"),
];

#[test]
#[ignore = "long"]
fn the_yardsticks_give_verilators_answers() {
    let scratch = Scratch::new("answers", &format!("{FAST_RUNTIME}answers.opt-level = 3\n"));
    for side in [4, 8, 16] {
        scratch.write(&format!("src/bin/answers{side}.rs"), &yardstick(side));
    }
    scratch.write("src/bin/answers_wormhole.rs", include_str!("../benches/yardstick/wormhole.rs"));
    scratch.write("src/bin/answers_layers.rs", include_str!("../benches/yardstick/layers.rs"));
    output(&mut scratch.cargo("build"));
    let meshes = RIGHT_ANSWERS
        .map(|(side, threshold, answer)| (format!("answers{side}"), threshold, answer));
    let others = OTHER_ANSWERS
        .map(|(name, threshold, answer)| (format!("answers_{name}"), threshold, answer));
    for (name, threshold, answer) in meshes.into_iter().chain(others) {
        let printed =
            output(scratch.binary("debug", &name).args([&threshold.to_string(), "100000"]));
        assert_eq!(printed.rsplit_once(' ').unwrap().0, answer, "{name} at {threshold}");
    }
}

#[test]
fn generated_functions_have_rustcs_values() {
    let mut author = functions::Author(1);
    let names = Vec::from_iter((0..60).map(|number| format!("f{number}")));
    let functions = String::from_iter(names.iter().map(|name| author.function(name)));
    let calls = String::from_iter(names.iter().map(|name| format!("{name}(0), {name}(5), ")));
    let program = format!(
        "#![allow(warnings)] use xmas_runtime::*;
        xmas_network! {{ {functions}
            network Values {{ output tx: [[u64; 3]; 120]; let values = [{calls}]; source(|_| Some(values)) -> tx; }}
        }}
        fn main() {{ let mut net = Values::new(); net.step(); print!(\"{{}}\", net.ports.tx.pop() == Some([{calls}])) }}"
    );
    let scratch = Scratch::new("functions", "");
    scratch.write("src/bin/functions.rs", &program);
    output(&mut scratch.cargo("build"));
    assert_eq!(output(&mut scratch.binary("debug", "functions")), "true");
}

/// Optimised, since it has over a quarter of a million states.
#[test]
#[ignore = "long"]
fn two_agents_with_deeper_queues_bear_three_credits() {
    let scratch = Scratch::new("agents", &format!("{FAST_RUNTIME}agents.opt-level = 2\n"));
    let program = "mod network;
        use xmas_runtime::{Network, Search, xmas_network};
        xmas_network! {
            use network::Fabric;
            network Agents { net = Fabric::<2, 3, true>(); }
        }
        fn main() {
            let verdict = Agents::new().verify_with(Search::new().max_time(std::time::Duration::MAX));
            verdict.assert_live();
            print!(\"{}\", verdict.states());
        }";
    scratch.write("src/network.rs", include_str!("../examples/two_agents/network.rs"));
    scratch.write("src/main.rs", program);
    let states: u32 = output(&mut scratch.cargo("run")).parse().unwrap();
    assert!((270_000..290_000).contains(&states), "{states}");
}

#[test]
#[ignore = "long"]
fn large_networks_run_on_a_small_stack_in_a_debug_build() {
    let scratch = Scratch::new("large", "");
    let on_small_stack = "fn main() {
        std::thread::Builder::new().stack_size(2 << 20).spawn(|| run().unwrap()).unwrap().join().unwrap()
    }";
    scratch.write(
        "src/bin/mesh32.rs",
        &(yardstick(32).replace("fn main()", "fn run()") + on_small_stack),
    );
    let chain = "use xmas_runtime::{Network, xmas_network};
        xmas_network! {
            network Chain {
                input rx: usize;
                output tx: usize;
                for n in 0..10_000 {
                    step[n] = function(|sum| sum + n);
                    if n > 0 { step[n - 1] -> step[n]; }
                }
                rx -> step[0];
                step[9_999] -> tx;
            }
        }
        fn run() -> Result<(), xmas_runtime::Error> {
            let mut net = Chain::new();
            net.ports.rx.extend([1, 2]);
            println!(\"{}\", net.evaluate().channel(\"rx\")?.routing());
            println!(\"{:?} {:?}\", net.run_to_end(5), Vec::from_iter(net.ports.tx.drain()));
            net.assert_live();
            Ok(())
        }";
    scratch.write("src/bin/chain.rs", &format!("{chain}{on_small_stack}"));
    output(&mut scratch.cargo("build"));

    let printed = output(scratch.binary("debug", "mesh32").args(["5", "200"]));
    let delivered: u32 = printed.split(' ').next().unwrap().parse().unwrap();
    assert!((3_000..4_000).contains(&delivered), "{printed}");
    assert_eq!(
        output(&mut scratch.binary("debug", "chain")),
        "tx: 49995001\nDrained [49995001, 49995002]\n"
    );
}

/// The program knows the runtime only through the library, which has renamed it, and both are
/// held to strict lints.
#[test]
fn blocks_cross_crates_and_generated_code_raises_no_lint() {
    let scratch = Scratch::new("crates", "");
    let lints = "[lints.rust]\nmissing_docs = \"deny\"\nunsafe_code = \"forbid\"\nunused_qualifications = \"deny\"\n\
                 missing_debug_implementations = \"deny\"\nunreachable_pub = \"deny\"\nrust_2018_idioms = { level = \"deny\", priority = -1 }\n\
                 [lints.clippy]\npedantic = { level = \"deny\", priority = -1 }\n";
    let runtime = in_workspace("xmas-runtime");
    let library = format!(
        "[package]\nname = \"parts\"\nedition = \"2021\"\n[dependencies]\nnoc = {{ package = \"xmas-runtime\", path = {runtime:?} }}\n{lints}"
    );
    let program = format!(
        "[workspace]\n[package]\nname = \"crates\"\nedition = \"2024\"\n[dependencies]\nparts = {{ path = \"parts\" }}\n{lints}"
    );
    scratch.write("Cargo.toml", &program);
    scratch.write("parts/Cargo.toml", &library);
    scratch.write("parts/src/lib.rs", include_str!("crates/library.rs"));
    scratch.write("src/main.rs", include_str!("crates/program.rs"));
    assert_eq!(output(&mut scratch.cargo("run")), "Drained [\"#0: 11\", \"#1: 12\"] [\"#0: 5\"]\n");
    output(&mut scratch.cargo("clippy --workspace -- -D warnings"));
}

#[test]
#[ignore = "long"]
fn a_proof_explains_an_abort_and_is_silent_under_a_later_hook() {
    let scratch = Scratch::new(
        "panics",
        "[profile.abort]\ninherits = \"dev\"\npanic = \"abort\"\n[features]\ndefault = [\"xmas-runtime/prove\"]\n",
    );
    let program = r#"use xmas_runtime::{Network, xmas_network};
        xmas_network! {
            network Pairs {
                copy = fork();
                check = join(|a: &bool, b: &bool| { assert_eq!(a, b); *a });
                source::<bool>(|oracle| Some(oracle.chance(0.5))) -> copy.a -> queue(1) -> check.a -> sink();
                copy.b -> queue(1) -> check.b;
            }
        }
        fn main() {
            Pairs::new().prove().assert_live();
            std::panic::set_hook(Box::new(|_| print!("a panic")));
            Pairs::new().prove().assert_live();
        }"#;
    scratch.write("src/main.rs", program);
    assert_eq!(output(&mut scratch.cargo("run")), "");
    let errors = scratch.cargo("run --profile abort").output().unwrap().stderr;
    let errors = String::from_utf8_lossy(&errors);
    assert!(errors.contains("note: `prove` has tried a closure of `check`"), "{errors}");
}
