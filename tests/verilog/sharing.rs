//! Which instances share a module.

use xmas_runtime::{Network, Opaque, Search, xmas_network};

use crate::{export, rtl::has_tools};

#[test]
fn equal_instances_share_a_module() {
    xmas_network! {
        block Stage(step: u8) {
            input rx: u8;
            output tx: u8;
            rx -> function(|number| number ^ step) -> queue(2) -> tx;
        }
        network Three {
            input rx: u8;
            output tx: u8;
            for n in 0..3 { stage[n] = Stage(1 + n as u8 % 2); }
            rx -> stage[0] -> stage[1] -> stage[2] -> tx;
        }
    }
    let text = Three::new().verilog().unwrap().to_string();
    for instance in ["Three_Stage stage_0 (", "Three_Stage_v2 stage_1 (", "Three_Stage stage_2 ("] {
        assert!(text.contains(instance), "{text}");
    }
}

xmas_network! {
    /// Marks each packet with `mark`, and lets `credits` of them be under way.
    block Marker(mark: u8, credits: usize) {
        input rx: Opaque<u8>;
        output tx: (u8, Opaque<u8>);
        spend = join();
        leave = fork();
        rx -> spend.a -> function(|data| -> (u8, Opaque<u8>) { (mark, *data) }) -> queue(4) -> leave;
        leave.a -> tx;
        leave.b -> function(|_| -> () {}) -> queue(4, initial = vec![(); credits]) -> spend.b;
    }

    block Lane(mark: u8, credits: usize) {
        input rx: Opaque<u8>;
        output tx: (u8, Opaque<u8>);
        marker = Marker(mark, credits);
        rx -> queue(2) -> marker -> tx;
    }

    network Lanes {
        input rx[3]: Opaque<u8>;
        output tx[3]: (u8, Opaque<u8>);
        for n in 0..3 {
            lane[n] = Lane(0x50 + n as u8, 1 + n);
            rx[n] -> lane[n] -> tx[n];
        }
    }
}

#[test]
fn constants_that_differ_become_parameters_at_each_level() {
    let rtl = export("lanes", Lanes::new(), Search::new(), 200, |net, random| {
        net.ports.rx[random as usize % 3].push(Opaque::new((random >> 8) as u8));
    });
    let text = rtl.read("design.sv");
    for module in ["Lanes_Marker", "Lanes_Lane", "Lanes_queue_4x0"] {
        assert_eq!(text.matches(&format!("\nmodule {module}")).count(), 1, "{module} in {text}");
    }
    assert!(text.contains("parameter [2:0] COUNT_AT_RESET = 3'd1"), "{text}");
    if has_tools() {
        rtl.assert_sound();
        rtl.prove().unwrap();
        rtl.write("design.sv", &text.replace("(8'h52)", "(8'h51)"));
        assert!(rtl.icarus().is_err(), "the third lane's mark does not come from its parameter");
    }
}
