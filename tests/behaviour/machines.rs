//! `machine`, in every tool.

use xmas_runtime::{
    Diagram, Network, Outcome, Reason, Search, Statistics, Step, Waveform, xmas_network,
};

use crate::{coherence, drained, panic_of};

xmas_network! {
    /// Input 0 opens and closes it. Input 1 passes while it is open: an odd number twice.
    network Gate {
        input control: u8;
        input data: u8;
        output tx[2]: u8;

        gate = machine(2, 2, state: (bool, bool) = (false, false), |&(is_open, is_repeat), input, &n| {
            match input {
                0 => Step::to((n == 1, is_repeat)),
                _ if !is_open => Step::wait(),
                _ if n % 2 == 0 => Step::to((true, false)).send(0, n).send(1, n + 1),
                _ if is_repeat => Step::to((true, false)).send(0, n),
                _ => Step::to((true, true)).send(0, n).keep(),
            }
        });
        control -> gate.i[0];
        data -> gate.i[1];
        for k in 0..2 {
            out[k] = queue(2);
            gate.o[k] -> out[k] -> tx[k];
        }
    }

    network Faulty(step: fn() -> Step<(), u8>) {
        m = machine(1, 1, state: () = (), |_, _, _| -> Step<(), u8> { step() });
        source::<u8>(|_| Some(0)) -> m -> sink();
    }

    /// It counts to 5 over its one packet, and sends nothing.
    network Ponder {
        input rx: u8;
        count = machine(1, 0, state: u8 = 0, |&n, _, _| if n < 5 { Step::to(n + 1).keep() } else { Step::to(n) });
        rx -> queue(1) -> count;
    }

    network Picky {
        q = queue(2);
        picky = machine(1, 0, state: u8 = 0, |&next, _, &n| if n == next { Step::to(1 - n) } else { Step::wait() });
        source::<u8>(|_| Some(0)) -> q -> picky;
    }
}

xmas_network! {
    /// Its setting always comes first, so it never looks at data before that.
    network Configured {
        input setting: u8;
        input data: u8;
        unit = machine(2, 0, policy = priority, state: Option<u8> = None, |&setting, input, &n| {
            if input == 0 { Step::to(Some(n)) } else { Step::to(Some(setting.expect("it is set"))) }
        });
        setting -> unit.i[0];
        data -> unit.i[1];
    }
}

#[test]
fn a_check_for_deadlock_asks_about_no_input_that_the_run_passes_over() {
    let mut net = Configured::new();
    net.ports.setting.push(1);
    net.ports.data.push(2);
    assert!(net.deadlock().is_none());
    assert_eq!(net.run_to_end(10), Outcome::Drained);
}

#[test]
fn a_step_waits_sends_and_keeps() {
    let mut net = Gate::new();
    net.ports.data.extend([2, 3, 4]);
    assert_eq!(net.run_to_end(100), Outcome::Blocked);
    net.ports.control.push(1);
    assert_eq!(net.run_to_end(100), Outcome::Drained);
    assert_eq!([0, 1].map(|k| drained(&mut net.ports.tx[k])), [vec![2, 3, 3, 4], vec![3, 5]]);
}

#[test]
fn routing_and_transfer_pass_through_a_machine() {
    let mut net = Gate::new();
    net.ports.control.push(1);
    assert_eq!(net.evaluate().channel("control").unwrap().transfer().to_string(), "gate: 1");
    net.step();
    net.ports.data.push(2);
    let wires = net.evaluate();
    let data = wires.channel("data").unwrap();
    assert_eq!(data.routing().to_string(), "any of (out[0]: 2, out[1]: 3, gate: 2)");
    assert_eq!(data.transfer().to_string(), "out[0]: 2, out[1]: 3");
}

#[test]
fn a_wrong_step_panics_with_the_path() {
    let message = |step| panic_of(|| Faulty::new(step).step());
    assert_eq!(
        message(|| Step::to(()).send(0, 1).send(0, 2)),
        "a step of machine `m` in cycle 0 sends twice to output 0"
    );
    assert_eq!(
        message(|| Step::to(()).send(1, 1)),
        "a step of machine `m` in cycle 0 sends to output 1, but its outputs are 0..1"
    );
    assert!(message(|| Step::wait().send(0, 1)).contains("both waits and sends"));
}

#[test]
fn steps_without_a_transfer_are_progress_and_a_machine_without_outputs_is_an_end() {
    let mut net = Ponder::new();
    net.ports.rx.push(0);
    assert_eq!(net.clone().run_to_end(100), Outcome::Drained);
    let mut statistics = Statistics::new(&net);
    net.watch(10, &mut statistics);
    assert_eq!(statistics.report().flow("rx", "count").unwrap().unwrap().mean(), Some(6.0));
}

#[test]
fn a_report_names_the_state_and_the_refused_packet() {
    let deadlock = Picky::new().run_checked(10, 10).unwrap_err();
    assert_eq!(deadlock.chain()[0].reason(), Reason::Refused);
    assert!(
        deadlock.to_string().ends_with(
            "`q` (2 of 2, head 0) waits for `picky`, which refuses the packet\n    \
         machine `picky` in state 1 refuses 0 from `q`"
        ),
        "{deadlock}"
    );
}

#[test]
fn waveforms_and_diagrams_show_a_machine() {
    let mut vcd = Vec::new();
    let mut net = Gate::new();
    net.ports.control.push(1);
    net.watch(2, &mut Waveform::new(&mut vcd).only(|path| path == "gate"));
    let vcd = String::from_utf8(vcd).unwrap();
    assert!(vcd.contains("s(false,\\040false)") && vcd.contains("s(true,\\040false)"), "{vcd}");
    assert!(Diagram::new(&net).to_string().contains("doubleoctagon"));
}

#[test]
fn coherence_needs_a_queue_for_responses() {
    let verdict = coherence::OneQueue::new().verify();
    let report = verdict.deadlock().unwrap().to_string();
    assert!(
        report.contains("head GetModified(") && report.contains("in state Busy(GetModified("),
        "{report}"
    );
    let last = verdict.deadlock().unwrap().chain().last().unwrap();
    assert_eq!((last.resource(), last.awaited()), ("msi.inbox[0]", "msi.directory"), "{report}");

    let search = Search::new().invariant("one writer", coherence::has_one_writer);
    coherence::TwoQueues::new().verify_with(search).assert_live();
}

mod own_names {
    xmas_runtime::xmas_network! {
        block machine { input rx: u8; output tx: u8; rx -> function(|n| n + 1) -> tx; }

        pub network Older {
            output tx: u8;
            machine = machine();
            source::<u8>(|_| Some(1)) -> machine -> tx;
        }
    }
}

#[test]
fn a_block_or_component_may_be_called_machine() {
    let mut net = own_names::Older::new();
    net.step();
    assert_eq!(net.ports.tx.pop(), Some(2));
}
