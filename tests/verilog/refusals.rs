//! What cannot be exported is refused, with its path and what to write.

use xmas_runtime::{Bits, Error, Network, Opaque, Search, Verilog, xmas_network};

use crate::rtl::Rtl;

#[derive(Clone, Debug, PartialEq, Eq, Hash, Bits)]
struct Id(#[bits(2)] u8);

#[track_caller]
fn assert_refused(result: Result<Verilog, Error>, words: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(words.iter().all(|words| message.contains(words)), "{message}");
}

xmas_network! {
    network Next {
        input rx: Id;
        output tx: Id;
        next = function(|id| Id(id.0 + 1));
        rx -> next -> tx;
    }
}

#[test]
fn a_value_that_does_not_fit_is_refused_in_a_table_and_in_a_run() {
    assert_refused(
        Next::new().verilog(),
        &["`next` may carry Id(4) in which `0` is 4, which does not fit its `#[bits(2)]`"],
    );
    let mut net = Next::new();
    let verilog = net.verilog_with(Search::new().offers("rx", [Id(0), Id(1)])).unwrap();
    let mut bench = verilog.test_bench(Rtl::new("misfit").folder).unwrap();
    net.ports.rx.push(Id(9));
    net.watch(1, &mut bench);
    assert!(
        bench
            .finish()
            .unwrap_err()
            .to_string()
            .starts_with("in cycle 0, `rx` carries a packet in which `0` is 9")
    );
}

#[test]
fn a_network_that_has_run_and_a_wrong_pattern_or_name_are_refused() {
    let mut net = Next::new();
    assert_refused(
        net.verilog_with(Search::new().with_module("nxt", "step")),
        &["matches `nxt`; did you mean `next`?"],
    );
    assert_refused(
        net.verilog_with(Search::new().with_module("next", "wire")),
        &["cannot be the name of a module"],
    );
    net.step();
    assert_refused(net.verilog(), &["has run already"]);
}

#[test]
fn closures_that_no_table_can_hold_are_refused() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Hidden(Opaque<u8>);

    xmas_network! {
        network Nosy {
            input rx: Opaque<u8>;
            peek = filter(|byte| *byte.get() > 3);
            rx -> peek -> sink();
        }
        network Counting {
            input rx: bool;
            count = function(state: u64 = 0, |count, _| count % 3 == 0, update = |count, _| *count += 1);
            rx -> count -> sink();
        }
        network Hoarding {
            input rx: Opaque<u8>;
            late = function(state: Hidden = Hidden(Opaque::new(0)), |before, _| before.0, update = |before, now| before.0 = *now);
            rx -> late -> sink();
        }
        network Nesting {
            input rx: Opaque<u8>;
            wrap = function(|byte| -> Opaque<(Opaque<u8>, bool)> { Opaque::new((*byte, true)) });
            rx -> wrap -> sink();
        }
    }
    assert_refused(
        Nosy::new().verilog(),
        &["`peek` looks inside an `Opaque`", "with_module(\"peek\""],
    );
    assert_refused(Counting::new().verilog(), &["`count` makes too many", "with_module(\"count\""]);
    assert_refused(
        Hoarding::new().verilog(),
        &["the state of `late` holds an `Opaque`", "derive `Bits`"],
    );
    assert_refused(Nesting::new().verilog(), &["`wrap` puts an `Opaque` inside a larger one"]);
}
