//! The RTL equals the model, its head tells the truth, and the bench misses nothing.

use std::hash::{Hash, Hasher};

use xmas_runtime::{Bits, Network, Opaque, Search, xmas_network};

use crate::{export, export_alone, rtl::has_tools, scramble};

/// Its `Eq` and `Debug` ignore the serial number.
#[derive(Clone, Copy, Bits)]
struct Stamped {
    is_left: bool,
    serial: u8,
}

impl PartialEq for Stamped {
    fn eq(&self, other: &Self) -> bool {
        self.is_left == other.is_left
    }
}

impl Eq for Stamped {}

impl Hash for Stamped {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.is_left.hash(hasher);
    }
}

impl std::fmt::Debug for Stamped {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.is_left.fmt(f)
    }
}

#[derive(Clone, PartialEq, Eq)]
struct Line(Opaque<u16>);

impl Hash for Line {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
#[repr(u8)]
enum Op {
    A = 1,
    B = 0xc1 << 1,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
struct Pair {
    left: u8,
    right: u8,
}

xmas_network! {
    network Stamp { input rx: u8; output tx: Stamped; rx -> function(|n| -> Stamped { Stamped { is_left: *n > 1, serial: n % 4 } }) -> tx; }

    network Late {
        input rx: Opaque<u16>;
        output tx: Opaque<u16>;
        rx -> function(state: Line = Line(Opaque::new(0)), |line, _| line.0, update = |line, word| *line = Line(*word)) -> tx;
    }

    network VerilatorOps { input rx: Op; output tx: Op; rx -> queue(2) -> tx; }

    network Either {
        input rx: u8;
        output tx[2]: u8;
        pick = adaptive(2, |_, _| true);
        rx -> queue(2) -> pick.a -> tx[0];
        pick.b -> tx[1];
    }

    network Decode {
        input rx: u32;
        decode = switch(|address| *address < 10);
        rx -> queue(2) -> decode.a -> queue(2) -> sink();
        decode.b -> queue(2) -> sink();
    }

    network Closed { first = queue::<u8>(2, initial = [7]); first -> queue(2) -> first; }

    network Frames { input rx: Opaque<[u8; 1500]>; output tx: Opaque<[u8; 1500]>; rx -> queue(2) -> tx; }

    network Budget {
        input rx: bool;
        output tx: bool;
        spend = join();
        rx -> function(state: u8 = 2, |_, bit| *bit, update = |left, _| *left = left.checked_sub(1).unwrap()) -> spend.a -> tx;
        _ -> queue::<()>(2, initial = [(); 2]) -> spend.b;
    }

    network WideRing {
        input rx: u32;
        output tx: u32;
        enter = merge();
        leave = fork();
        rx -> enter.a -> queue(4, initial = [5]) -> leave.a -> queue(2) -> enter.b;
        leave.b -> queue(2) -> tx;
    }

    network Next { input rx: u16; output tx: u16; rx -> function(|n| n.wrapping_add(1)) -> tx; }

    network Sum { input rx: Pair; output tx: u8; rx -> function(|pair| -> u8 { pair.left.wrapping_add(pair.right) }) -> tx; }

    network Banks {
        input rx: u32;
        output tx[4]: u32;
        bank = switch(4, |address| (address.wrapping_mul(0x9e37_79b1) >> 30) as usize);
        rx -> queue(2) -> bank;
        for k in 0..4 { bank.o[k] -> tx[k]; }
    }
}

#[test]
fn values_that_only_their_bits_tell_apart_are_refused() {
    let error = Stamp::new().verilog().unwrap_err().to_string();
    assert!(error.starts_with("two packets of `Stamped` differ in their bits"), "{error}");
    assert!(Late::new().verilog().unwrap_err().to_string().contains("holds an `Opaque`"));
}

#[test]
fn the_head_has_the_true_tags_and_handshakes() {
    let ops = VerilatorOps::new().verilog().unwrap().to_string();
    assert!(ops.contains("1 = A, 130 = B") && !ops.contains("depends without"), "{ops}");
    let either = Either::new().verilog().unwrap().to_string();
    assert!(
        either.contains("tx_1 may take its offer back") && !either.contains("tx_0_valid depends"),
        "{either}"
    );
    assert!(either.contains("tx_1_valid depends without a register on tx_0_ready"), "{either}");
}

#[test]
fn the_bench_fails_a_module_that_drops_packets_and_a_design_with_nothing_to_compare() {
    if !has_tools() {
        return;
    }
    let search = Search::new().with_module("decode", "mine");
    let mut rtl = export("dropping", Decode::new(), search, 20, |net, dice| {
        net.ports.rx.push(dice as u32 % 20)
    });
    rtl.own_files.push("mine.sv");
    let stub = rtl.read("mine.stub.sv");
    let module = |body: &str| stub.replace("endmodule", &format!("{body}\nendmodule"));
    rtl.write(
        "mine.sv",
        &module("assign {a_valid, b_valid, i_ready, a_data, b_data} = {3'b001, 64'h0};"),
    );
    assert!(rtl.icarus().unwrap_err().contains("_valid is 'h0 in the RTL, but 'h1 in the model"));
    let right = "assign a_valid = i_valid && i_data < 10; assign b_valid = i_valid && !a_valid;
        assign i_ready = a_valid ? a_ready : b_ready; assign {a_data, b_data} = {2{i_data}};";
    rtl.write("mine.sv", &format!("`timescale 1ns/1ps\n{}", module(right)));
    assert!(rtl.verilator().unwrap().contains("signals in each cycle, with "));

    assert!(
        export_alone("closed", Closed::new(), 5)
            .icarus()
            .unwrap_err()
            .contains("no port, state or sink")
    );
}

#[test]
#[ignore = "long"]
fn verilator_takes_any_name_and_any_width() {
    if has_tools() {
        export("named", VerilatorOps::new(), Search::new(), 3, |net, _| net.ports.rx.push(Op::B))
            .assert_sound();
        let push = |net: &mut Frames, dice| {
            net.ports.rx.push(Opaque::new(std::array::from_fn(|n| (dice >> (n % 50)) as u8)))
        };
        export("frames", Frames::new(), Search::new(), 3, push).verilator().unwrap();
    }
}

#[test]
fn checks_hold_of_right_designs() {
    if has_tools() {
        export("budget", Budget::new(), Search::new(), 20, |net, _| net.ports.rx.push(true))
            .assert_sound();
        export("wide_ring", WideRing::new(), Search::new(), 20, |net, _| net.ports.rx.push(5))
            .prove()
            .unwrap();
    }
}

#[test]
fn arithmetic_and_sparse_tables_are_small_logic() {
    let address = |number: u64| scramble(number % 300) as u32;
    let offers = Search::new().offers("rx", (0..300).map(address));
    let pair = |dice: u64| Pair { left: dice as u8, right: (dice >> 8) as u8 };
    let designs = [
        export("next", Next::new(), Search::new(), 500, |net, dice| {
            net.ports.rx.push((dice | dice >> 16) as u16)
        }),
        export("sum", Sum::new(), Search::new(), 500, |net, dice| net.ports.rx.push(pair(dice))),
        export("banks", Banks::new(), offers, 500, |net, dice| net.ports.rx.push(address(dice))),
    ];
    assert!(designs[1].read("design.sv").contains("assign rx_left = rx_data[15:8];"));
    for rtl in designs {
        assert!(rtl.read("design.sv").len() < 30_000, "{}", rtl.folder.display());
        if has_tools() {
            rtl.assert_sound();
        }
    }
}
