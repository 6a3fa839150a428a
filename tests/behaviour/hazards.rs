//! Closures that panic, read the cycle or look inside an `Opaque`: in every role, at once or only late.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use xmas_runtime::{Limit, Network, Opaque, Oracle, Search, Step, Verdict, xmas_network};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hazard {
    Panic,
    Cycle,
    Look,
}

/// The closure with this `role` meets the `hazard` once its count has reached `from`.
#[derive(Clone, Copy, Debug)]
struct Plan {
    role: &'static str,
    hazard: Hazard,
    from: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Word {
    count: u16,
    data: Opaque<u8>,
}

const LATE: u16 = 300;

fn next(count: u16) -> u16 {
    LATE.min(count + 1)
}

impl Plan {
    fn meet(self, role: &str, word: &Word, cycle: impl FnOnce() -> u64) {
        match self.hazard {
            _ if role != self.role || word.count < self.from => {}
            Hazard::Panic => resume_unwind(Box::new("planned")),
            Hazard::Cycle => _ = cycle(),
            Hazard::Look => _ = word.data.get(),
        }
    }

    fn on(self, role: &str, word: &Word) -> bool {
        self.meet(role, word, || 0);
        true
    }

    fn ask(self, role: &str, word: &mut Word, oracle: &mut Oracle) -> bool {
        self.meet(role, word, || oracle.cycle());
        word.count = next(word.count);
        true
    }
}

const FIRST: Word = Word { count: 0, data: Opaque::new(0) };

xmas_network! {
    network Roles(plan: Plan) {
        make = source::<Word>(state: Word = FIRST, |word, oracle| { let made = *word; plan.ask("make", word, oracle).then_some(made) });
        compute = function(|word| { plan.on("compute", word); *word });
        update = function(state: () = (), |_, word| *word, update = |_, word, event| plan.meet("update", word, || event.cycle()));
        combine = join(|word, _| -> Word { plan.on("combine", word); *word });
        test = switch(|word| plan.on("test", word));
        choose = switch(2, |word| usize::from(!plan.on("choose", word)));
        pass = filter(|word| plan.on("pass", word));
        permit = adaptive(2, |word, way| plan.on("permit", word) && way == 0);
        last = merge(last = |word| plan.on("last", word));
        step = machine(1, 1, state: () = (), |_, _, word| { plan.on("step", word); Step::to(()).send(0, *word) });
        copy = fork();
        ready = sink(state: Word = FIRST, ready = |word, oracle| plan.ask("ready", word, oracle));
        take = sink(state: () = (), take = |_, word: Word, event| plan.meet("take", &word, || event.cycle()));

        make -> compute -> update -> combine.a -> test.a -> choose.a -> pass -> queue(1) -> permit.a -> last.a;
        source::<()>(|_| Some(()), patient = true) -> combine.b;
        test.b -> _;
        choose.b -> _;
        permit.b -> _;
        _ -> last.b;
        last -> queue(1) -> step -> queue(1) -> copy;
        copy.a -> ready;
        copy.b -> take;
    }
}

const ROLES: [&str; 12] = [
    "make", "compute", "update", "combine", "test", "choose", "pass", "permit", "last", "step",
    "ready", "take",
];

fn assert_is_honest(verdict: &Verdict, plan: Plan) {
    let name = format!("`{}`", plan.role);
    assert!(verdict.to_string().contains(&name), "{plan:?} is not named: {verdict}");
    assert!(!verdict.is_deadlock() && verdict.violations().is_empty(), "{plan:?}: {verdict}");
    let is_assumed = verdict.assumptions().any(|sentence| sentence.contains(&name));
    assert!(!verdict.is_live() || is_assumed, "{plan:?}: {verdict}");
}

/// No verdict is wrong, and each names the component.
fn cross(hazard: Hazard, roles: &[&'static str]) {
    let search = || Search::new().productive();
    for &role in roles {
        for from in [0, LATE] {
            let plan = Plan { role, hazard, from };
            let net = Roles::new(plan);
            assert_is_honest(&net.prove_with(search()), plan);
            match catch_unwind(AssertUnwindSafe(|| net.verify_with(search()))) {
                Ok(verdict) => assert_is_honest(&verdict, plan),
                Err(_) => assert_eq!(hazard, Hazard::Panic),
            }
            if hazard != Hazard::Panic {
                match net.deadlock_with(Search::new()) {
                    Ok(found) => assert_eq!(found, None),
                    Err(error) => assert!(error.to_string().contains(role), "{error}"),
                }
            }
        }
    }
}

#[test]
fn without_a_hazard_the_roles_are_proved() {
    let verdict = Roles::new(Plan { role: "", hazard: Hazard::Panic, from: 0 }).prove();
    assert!(verdict.is_live() && verdict.assumptions().len() == 0, "{verdict}");
}

#[test]
fn a_look_inside_an_opaque_misleads_no_analysis() {
    cross(Hazard::Look, &ROLES[..9]);
}

#[test]
fn a_look_at_the_cycle_misleads_no_analysis() {
    // Of the other roles, only a sink's can tell the time.
    cross(Hazard::Cycle, &["make", "update"]);
}

#[test]
fn a_panic_on_the_way_misleads_no_analysis() {
    cross(Hazard::Panic, &ROLES[..9]);
}

#[test]
#[ignore = "long"]
fn no_hazard_in_a_machine_or_a_sink_misleads_an_analysis() {
    cross(Hazard::Look, &ROLES[9..]);
    cross(Hazard::Cycle, &["ready", "take"]);
    cross(Hazard::Panic, &ROLES[9..]);
}

#[test]
fn a_deadlock_says_which_properties_were_not_checked() {
    let mut net = Stopped::new();
    net.run(3);
    let found = net.deadlock_with(Search::new().productive()).unwrap().unwrap();
    assert!(found.to_string().contains("note: `productive` is not checked"), "{found}");
}

xmas_network! {
    network Stopped { source::<u8>(|_| Some(0)) -> queue(1) -> sink(ready = |_| false); }

    network Rare {
        output tx: Opaque<u8>;
        source::<Opaque<u8>>(|oracle| Some(Opaque::new(oracle.chance(1e-3).into()))) -> queue(2) -> tx;
    }

    network Halt {
        end = sink(state: bool = false, ready = |is_halted, _| !*is_halted, take = |is_halted, word: Opaque<u8>| *is_halted = word.into_inner() == 1);
        source::<Opaque<u8>>(|oracle| Some(Opaque::new(oracle.chance(1e-3).into()))) -> queue(2) -> end;
    }

    network Remembering {
        end = sink(state: bool = false, take = |has_seen, word: Opaque<u8>| *has_seen |= word.into_inner() == 1);
        source::<Opaque<u8>>(|oracle| Some(Opaque::new(oracle.chance(1e-3).into()))) -> queue(2) -> end;
    }

    network Quota(most: u32) {
        end = sink(state: u32 = 0, take = |taken, _| { assert!(*taken < most); *taken += 1 });
        source::<u8>(|oracle| oracle.chance(0.5).then_some(7)) -> queue(2) -> end;
    }

    network Window {
        output tx: u8;
        way = adaptive(2, |_, _| true);
        log = fork();
        both = merge(policy = priority);
        waiting = queue::<u8>(1, initial = [2]);
        source::<u8>(|_| Some(1)) -> way.a -> log.a -> queue(2, initial = [1]) -> both.a -> sink();
        log.b -> sink(ready = |oracle| oracle.cycle() < 1_000);
        way.b -> tx;
        _ -> waiting -> both.b;
    }
}

#[test]
fn a_property_that_reads_what_no_state_has_is_not_proved() {
    let ask = || {
        let search = Search::new().arrives("tx", |_, word: &Opaque<u8>| *word.get() == 0);
        search.invariant("early", |wires| wires.cycle() < 1_000_000)
    };
    assert_eq!(Rare::new().verify_with(ask()).unsettled().count(), 2);
    assert_eq!(Rare::new().prove_with(ask()).proved().count(), 0);

    let search = Search::new()
        .always("unseen", "end", |has_seen: &[&bool]| !has_seen[0])
        .invariant("unread", |wires| wires.state("end") == Ok(&false))
        .invariant("elsewhere", |wires| wires.channels().len() == 2);
    assert!(Remembering::new().verify_with(search).proved().eq(["elsewhere"]));
}

#[test]
fn a_take_that_can_steer_its_ready_may_not_look_inside() {
    assert_eq!(Halt::new().verify().limit(), Some(&Limit::LooksInside("end".into())));
    assert!(!Halt::new().prove().is_live());
}

#[test]
fn a_sink_that_panics_beyond_all_tried_states_is_named() {
    for most in [300, 1_000_000] {
        let verdict = Quota::new(most).prove();
        assert!(verdict.assumptions().any(|sentence| sentence.contains("`end`")), "{verdict}");
    }
}

#[test]
fn a_state_that_comes_again_is_no_loop_if_a_closure_reads_the_cycle() {
    let verdict = Window::new().prove_with(Search::new().productive());
    assert!(verdict.unsettled().eq(["productive"]), "{verdict}");
}
