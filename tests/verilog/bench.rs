//! The test bench fails whenever it should.

use xmas_runtime::{Network, Search, xmas_network};

use crate::{
    export,
    rtl::{Rtl, has_tools},
};

xmas_network! {
    network Pair {
        input rx[2]: u8;
        output tx: u8;
        both = merge(policy = oracle);
        rx[0] -> queue(2) -> both.a -> tx;
        rx[1] -> queue(3) -> both.b;
    }
}

fn pair(name: &str, most: u64) -> Rtl {
    export(name, Pair::new(), Search::new().offers("rx*", 0..5_u8), 60, |net, random| {
        net.ports
            .rx
            .iter_mut()
            .zip([8, 16])
            .for_each(|(port, shift)| port.push(((random >> shift) % most) as u8));
    })
}

#[test]
#[ignore = "long"]
fn a_flipped_gate_and_missing_or_short_vectors_fail_in_both_simulators() {
    if !has_tools() {
        return;
    }
    let rtl = pair("pair", 5);
    let fails = |words: &str| {
        for simulate in [Rtl::icarus, Rtl::verilated] {
            let text = simulate(&rtl).unwrap_err();
            assert!(text.contains(words), "{text}");
        }
    };
    assert!(rtl.verilator().unwrap().contains("PASS: Pair equals its model in 60 cycles"));
    let vectors = rtl.read("vectors.txt");
    rtl.write("vectors.txt", &vectors[..vectors.len() - 2]);
    fails("line 60 of vectors.txt is damaged");
    rtl.write("vectors.txt", &String::from_iter(vectors.split_inclusive('\n').take(59)));
    fails("vectors.txt ends in line 60 of 60");
    std::fs::remove_file(rtl.folder.join("vectors.txt")).unwrap();
    fails("cannot open vectors.txt");
    rtl.write("vectors.txt", &vectors);
    rtl.write(
        "design.sv",
        &rtl.read("design.sv")
            .replace("assign tx_valid = both_grant[0] ||", "assign tx_valid = both_grant[0] &&"),
    );
    assert!(rtl.verilator().is_err());
    fails("cycle 1: tx_valid is 'h0 in the RTL, but 'h1 in the model");
}

#[test]
fn a_packet_that_was_never_offered_trips_an_assertion() {
    if has_tools() {
        assert!(
            pair("stranger", 6)
                .icarus()
                .unwrap_err()
                .contains("offers a packet that the design was not made for")
        );
    }
}

#[test]
fn a_counterexample_replays() {
    xmas_network! {
        network Jam {
            sort = switch(|is_left| *is_left);
            pair = join();
            source::<bool>(|oracle| Some(oracle.chance(0.5))) -> sort.a -> queue(2) -> pair.a -> sink();
            sort.b -> queue(2) -> pair.b;
        }
    }
    let mut net = Jam::new();
    let verdict = net.verify();
    net.follow(verdict.trace().unwrap());
    let rtl = export("jam", net, Search::new(), verdict.trace().unwrap().cycles() + 3, |_, _| {});
    assert!(
        rtl.read("vectors.txt").lines().last().unwrap().contains(" 2 "),
        "the source is blocked"
    );
    if has_tools() {
        rtl.assert_sound();
    }
}

#[test]
fn a_gap_in_the_run_is_an_error_and_leaves_no_bench_that_passes() {
    let rtl = Rtl::new("gap");
    let mut net = Pair::new();
    let verilog = net.verilog().unwrap();
    assert!(verilog.test_bench(&rtl.folder).unwrap().finish().is_err());
    let mut bench = verilog.test_bench(&rtl.folder).unwrap();
    net.watch(3, &mut bench);
    net.step();
    net.watch(3, &mut bench);
    assert!(bench.finish().unwrap_err().to_string().ends_with("has missed cycle 3"));
    assert!(!has_tools() || rtl.icarus().is_err());
}
