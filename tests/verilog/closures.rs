//! Layouts, and the logic that stands for closures.

use xmas_runtime::{Bits, Network, Opaque, Search, Step, xmas_network};

use crate::{export, rtl::has_tools};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
enum Opcode {
    Read = 2,
    Write,
    Flush = 7,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Bits)]
enum Message {
    Idle,
    Ask {
        #[bits(3)]
        offset: i8,
        op: Opcode,
    },
    Tell(Option<bool>, Opaque<u16>),
}

xmas_network! {
    /// It keeps a word from one message to the next, and makes some of its own.
    network Latch {
        input rx: Message;
        output tx: (Opaque<u16>, Message);

        keep = machine(1, 1, state: Option<Opaque<u16>> = Some(Opaque::new(77)), |kept, _, message| -> Step<Option<Opaque<u16>>, (Opaque<u16>, Message)> {
            match (*kept, *message) {
                (_, Message::Idle) => Step::to(None),
                (None, Message::Tell(_, word)) => Step::to(Some(word)),
                (Some(old), Message::Tell(flag, word)) => Step::to(Some(word)).send(0, (word, Message::Tell(flag.map(|flag| !flag), old))),
                (old, Message::Ask { offset, op }) => {
                    Step::to(old).send(0, (old.unwrap_or(Opaque::new(op as u16)), Message::Ask { offset: offset / 2, op }))
                }
            }
        });
        rx -> queue(3, initial = [Message::Tell(None, Opaque::new(5))]) -> keep -> queue(1) -> tx;
    }

    network Decoder {
        input rx: (u32, bool);
        output tx[2]: (u32, bool);

        decode = switch(|&(address, _)| address < 0x4000_1234);
        rx -> queue(2) -> decode.a -> tx[0];
        decode.b -> queue(2) -> tx[1];
    }
}

#[test]
fn the_first_field_is_the_most_significant_and_tags_stand_above_zeros() {
    let mut messages = [
        Message::Ask { offset: -2, op: Opcode::Write },
        Message::Tell(Some(false), Opaque::new(0xbeef)),
    ]
    .into_iter();
    let rtl = export("layout", Latch::new(), Search::new(), 2, |net, _| {
        net.ports.rx.extend(messages.next())
    });
    let vectors = rtl.read("vectors.txt");
    assert!(
        vectors.lines().map(|line| line.split(' ').nth(2).unwrap()).eq(["40033", "abeef"]),
        "{vectors}"
    );
    let design = rtl.read("design.sv");
    assert!(
        design.contains("[19:18]   (0 = Idle, 1 = Ask, 2 = Tell)")
            && design.contains("[5:3]     Ask.offset (signed)"),
        "{design}"
    );
}

#[test]
fn opaque_fields_pass_through_states_and_variants() {
    let rtl = export("latch", Latch::new(), Search::new(), 500, |net, random| {
        net.ports.rx.push(match random % 7 {
            0 => Message::Idle,
            1..3 => Message::Ask {
                offset: (random >> 8) as i8 >> 5,
                op: [Opcode::Read, Opcode::Write, Opcode::Flush][(random >> 16) as usize % 3],
            },
            other => Message::Tell(
                [None, Some(true), Some(false)][other as usize % 3],
                Opaque::new((random >> 20) as u16),
            ),
        });
    });
    if has_tools() {
        rtl.assert_sound();
        rtl.prove().unwrap();
    }
}

#[test]
fn a_table_reads_only_its_fields_and_constant_bits_are_not_stored() {
    xmas_network! {
        network Sorter {
            input rx: (u8, u8);
            output tx[2]: (u8, u8);
            sort = switch(|&(_, size)| size % 3 == 0);
            rx -> queue(2) -> sort.a -> tx[0];
            sort.b -> tx[1];
        }
    }
    let packets = (0..4_u8).flat_map(|id| (16..24_u8).map(move |size| (id, size)));
    let text = Sorter::new().verilog_with(Search::new().offers("rx", packets)).unwrap().to_string();
    assert!(
        text.contains("Sorter_queue_2x5 rx_queue")
            && text.contains("table sort_way_of reads packet.1\n"),
        "{text}"
    );
}

#[test]
fn a_wide_decoder_is_left_to_a_module_which_the_bench_judges() {
    let search = Search::new().with_module("decode", "decoder");
    let mut rtl = export("decoder", Decoder::new(), search, 400, |net, random| {
        let address = if random % 8 == 0 {
            0x4000_1233 + (random >> 63) as u32
        } else {
            (random >> 9) as u32
        };
        net.ports.rx.push((address, random % 3 == 0));
        if random % 5 == 0 { net.ports.tx[0].stall() } else { net.ports.tx[0].resume() }
    });
    let body = "  wire is_low = i_data[32:1] < 32'h40001234;
  wire unused = &{clk, rst};
  assign {a_valid, b_valid} = {i_valid && is_low, i_valid && !is_low};
  assign {a_data, b_data} = {2{i_data}};
  assign i_ready = a_valid && a_ready || b_valid && b_ready;
endmodule";
    let module = rtl.read("decoder.stub.sv").replace("endmodule", body);
    rtl.own_files.push("decoder.sv");
    if has_tools() {
        rtl.write("decoder.sv", &module);
        rtl.assert_sound();
        rtl.write("decoder.sv", &module.replace(" < ", " <= "));
        assert!(rtl.icarus().unwrap_err().contains("in the RTL, but"));
    }
}

#[test]
fn a_whole_instance_can_be_left_to_a_module() {
    xmas_network! {
        block Sum {
            input rx: u32;
            output tx: u32;
            rx -> function(state: u32 = 0, |sum, word| sum.wrapping_add(*word), update = |sum, word| *sum = sum.wrapping_add(*word)) -> tx;
        }
        network Sums {
            input rx: u32;
            output tx: u32;
            for n in 0..2 { sum[n] = Sum(); }
            rx -> sum[0] -> queue(2) -> sum[1] -> tx;
        }
    }
    let mut rtl = export(
        "sums",
        Sums::new(),
        Search::new().with_module("sum[*]", "adder"),
        100,
        |net, random| net.ports.rx.push(random as u32),
    );
    let body = "  reg [31:0] total;
  assign {tx_valid, rx_ready, tx_data} = {rx_valid, tx_ready, total + rx_data};
  always @(posedge clk) if (rst) total <= 0; else if (rx_valid && tx_ready) total <= tx_data;
endmodule";
    rtl.write("adder.sv", &rtl.read("adder.stub.sv").replace("endmodule", body));
    rtl.own_files.push("adder.sv");
    if has_tools() {
        rtl.assert_sound();
    }
}

#[test]
fn a_closure_that_reads_a_wide_packet_is_refused_with_advice() {
    let error = Decoder::new().verilog().unwrap_err().to_string();
    assert!(error.starts_with("switch `decode` may get any `(u32, bool)` from `rx`"), "{error}");
    assert!(error.contains("with_module(\"decode\"") && error.contains("offers(\"rx\""), "{error}");
}
