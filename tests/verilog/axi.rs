//! The RTL of the example `axi`, under its own bench and under a peer that is written elsewhere.

#[path = "../../examples/axi/host.rs"]
mod host;
#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../../examples/axi/network.rs"]
mod network;

use std::{env, process::Command};

use xmas_runtime::{Network, fabrics::axi::Wrapper};

use crate::rtl::{Rtl, has_tools};

fn exported(name: &str) -> Rtl {
    let rtl = Rtl::new(name);
    let map = network::address_map();
    let mut core = network::Core::new();
    let verilog = Wrapper::new("AxiSoc", &map, 4).verilog::<8>(&core).unwrap();
    let mut bench = verilog.test_bench(&rtl.folder).unwrap();
    let mut host = host::Host::default();
    for _ in 0..300 {
        host.act(&mut core, &map);
        core.watch(1, &mut bench);
    }
    bench.finish().unwrap();
    rtl
}

#[test]
#[ignore = "long"]
fn the_interconnect_equals_its_run_and_synthesises() {
    let rtl = exported("axi");
    if has_tools() {
        rtl.assert_sound();
    }
}

#[test]
fn every_byte_reads_back_under_cocotb() {
    let Some(python) = env::var_os("XMAS_COCOTB_PYTHON") else {
        assert!(env::var_os("XMAS_NEEDS_TOOLS").is_none(), "XMAS_COCOTB_PYTHON is not set");
        // The test harness would swallow `eprintln!`.
        let note =
            b"skipped: AXI under cocotb, since XMAS_COCOTB_PYTHON names no Python that has it\n";
        return std::io::Write::write_all(&mut std::io::stderr(), note).unwrap();
    };
    let rtl = exported("axi_under_cocotb");
    let output =
        Command::new(python).arg("tests/cocotb/axi_soc.py").arg(&rtl.folder).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&[output.stdout, output.stderr].concat())
    );
}

#[test]
#[ignore = "long"]
fn the_system_that_is_exported_is_productive() {
    let search = xmas_runtime::fabrics::axi::assumptions(&[1, 4]).max_states(0).productive();
    let system = network::Proved::new(&network::address_map(), &[1, 4]);
    system.prove_with(search.max_time(std::time::Duration::MAX)).assert_live();
}
