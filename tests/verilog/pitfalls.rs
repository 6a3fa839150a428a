//! What generators of Verilog often get wrong.

use std::fmt;

use xmas_runtime::{Bits, Search, xmas_network};

use crate::{export, export_alone, rtl::has_tools};

/// It prints as what would end a comment or a string.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Bits)]
struct Nasty(bool);

impl fmt::Debug for Nasty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "*/ \"%d\\\n`endif verilator lint_off µ{} /* synopsys translate_off */ \\",
            self.0
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Unlaid(Nasty);

#[test]
fn keywords_and_names_that_collide_stay_apart() {
    xmas_network! {
        block begin {
            input rx: Nasty;
            output tx: Nasty;
            b_c = queue(1);
            c = queue(2);
            rx -> b_c -> c -> tx;
        }
        #[allow(non_camel_case_types, non_snake_case)]
        network module {
            input input: Nasty;
            output output: Nasty;
            input x_1: ();
            input x[2]: ();

            wire = queue(2);
            end = merge(4);
            release = function(state: Unlaid = Unlaid(Nasty(false)), |before, now| Nasty(before.0.0 != now.0), update = |before, now| before.0 = *now);
            a = begin();
            a_b = begin();
            a_tx_valid = queue(1);
            größe__ = queue(1);
            count = queue(2);
            key = filter(|packet| packet.0);
            clk = queue(1);
            input -> wire -> release -> a -> a_b -> a_tx_valid -> größe__ -> count -> key -> clk -> output;
            x_1 -> end.i[0];
            x[0] -> end.i[1];
            x[1] -> end.i[2];
            source(|_| Some(())) -> end.i[3];
            end -> sink();
        }
    }
    let search = Search::new().offers("input", [Nasty(true), Nasty(false)]);
    let rtl = export("names", module::new(), search, 100, |net, random| {
        net.ports.input.push(Nasty(random % 2 == 0));
        net.ports.x[1].push(());
    });
    let design = rtl.read("design.sv");
    assert!(
        design.is_ascii()
            && !design.lines().any(|line| !line.contains("//") && line.contains("__"))
    );
    if has_tools() {
        rtl.assert_sound();
    }
}

#[test]
#[ignore = "long"]
fn any_depth_and_packets_of_no_bits_work() {
    xmas_network! {
        network Depths {
            for depth in 1..10 {
                source::<()>(|oracle| oracle.chance(0.7).then_some(())) -> queue(depth, latency = 1 + depth % 4) -> sink(ready = |oracle| oracle.chance(0.4));
                source::<u8>(|oracle| oracle.chance(0.7).then(|| oracle.below(9)))
                    -> queue(depth, capacity = depth.div_ceil(2), initial = 0..depth as u8)
                    -> queue(depth)
                    -> sink(ready = |oracle| oracle.chance(0.3));
            }
        }
    }
    if has_tools() {
        let rtl = export_alone("depths", Depths::new(), 300);
        rtl.assert_sound();
        rtl.prove().unwrap();
    }
}

/// Icarus would show an `x` on a `valid`, and the bench compares with `!==`.
#[test]
fn constants_and_idle_queues_have_values_right_after_the_reset() {
    xmas_network! {
        network Still {
            output fixed: u8;
            output never: u8;
            output straight: u8;
            input through: u8;
            sort = switch(|number| *number == 7);
            source::<u8>(|_| Some(6)) -> function(|number| number + 1) -> sort.a -> fixed;
            sort.b -> queue(2) -> never;
            through -> straight;
        }
    }
    let rtl = export("still", Still::new(), Search::new(), 5, |net, random| {
        net.ports.through.push(random as u8)
    });
    assert!(rtl.read("design.sv").contains("_data = 8'h7;"));
    if has_tools() {
        rtl.assert_sound();
    }
}

/// Verilator's lint reports a loop through a vector, and Yosys refuses unpacked ports.
#[test]
fn readies_that_depend_on_each_other_make_no_false_loop() {
    xmas_network! {
        block Row {
            input rx[2]: [bool; 2];
            output tx[10]: [bool; 2];
            for n in 0..2 {
                pick[n] = adaptive(10, |pair: &[bool; 2], way| pair[way % 2]);
                rx[n] -> pick[n];
            }
            for way in 0..10 {
                claim[way] = merge(weights = [2, 1]);
                claim[way] -> tx[way];
                for n in 0..2 { pick[n].o[way] -> claim[way].i[n]; }
            }
        }
        network Ladder {
            row = Row();
            for n in 0..2 { source::<[bool; 2]>(|oracle| Some(oracle.pick(&[[true, false], [false, true], [true, true]]))) -> row.rx[n]; }
            for way in 0..10 { row.tx[way] -> sink(ready = |oracle| oracle.chance(0.1)); }
        }
    }
    if has_tools() {
        export_alone("ladder", Ladder::new(), 200).assert_sound();
    }
}
