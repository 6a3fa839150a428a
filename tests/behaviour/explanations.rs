//! A deadlock's report names its cause.

use xmas_runtime::{Network, Verifiable, xmas_network};

#[track_caller]
pub fn assert_chain(net: impl Network + Verifiable, expected: &str) {
    let report = net.verify().deadlock().expect("a deadlock").to_string();
    let chain = report.split_once('\n').unwrap().1;
    assert!(chain == expected.trim_start_matches('\n'), "the report is:\n{report}");
}

#[test]
fn a_merge_that_a_blocked_packet_holds() {
    xmas_network! {
        network Held {
            m = merge(policy = priority);
            route = switch(|laps| *laps == 0);
            q = queue(1);
            tokens = source::<u8>(|_| Some(1), patient = true);
            tokens -> m.a -> route.a -> sink();
            route.b -> function(|laps| laps - 1) -> q -> m.b;
        }
    }
    assert_chain(
        Held::new(),
        "
  `q` (1 of 1, head 0) waits at `m` for the head of `tokens` to leave
    merge `m` is held by 1 from `tokens`
  `tokens` (1 of 1, head 1) waits for room in `q`",
    );
}

#[test]
fn an_input_that_is_starved() {
    xmas_network! {
        network Unfair {
            m = merge(policy = priority);
            high = source::<u8>(|_| Some(1));
            low = source::<u8>(|_| Some(2));
            high -> m.a -> sink();
            low -> m.b;
        }
    }
    assert_chain(
        Unfair::new(),
        "
  `low` (1 of 1, head 2) waits for a turn at `m`, and is starved
    merge `m` always has a packet from `high` that goes first",
    );
}

#[test]
fn a_worm_whose_tail_never_comes() {
    xmas_network! {
        network Cut(flits: u8) {
            m = merge(last = |is_last| *is_last);
            whole = source::<bool>(|oracle| oracle.chance(0.5).then_some(true));
            cut = source::<bool>(state: u8 = 0, |sent, _| (*sent < flits).then(|| { *sent = (*sent + 1) % 9; false }));
            whole -> queue(1) -> m.a -> sink();
            cut -> queue(1) -> queue(1) -> m.b;
        }
    }
    assert_chain(
        Cut::new(1),
        "
  `whole.queue` (1 of 1, head true) waits at `m` for a packet from `cut.queue_2`
    merge `m` is locked by the worm from `cut.queue_2` until its last packet
  `cut.queue_2` (empty) waits for a packet from `cut.queue`
  `cut.queue` (empty) waits for a packet that `cut` never offers",
    );
    assert_chain(
        Cut::new(9),
        "
  `whole.queue` (1 of 1, head true) waits for a turn at `m`, and is starved
    merge `m` is locked by the worm from `cut.queue_2` until its last packet, and that never comes",
    );
}

#[test]
fn both_outputs_of_a_switch_into_one_join() {
    xmas_network! {
        network Either {
            s = source::<u8>(|_| Some(7));
            sort = switch(|n| *n > 5);
            pair = join();
            s -> sort.a -> pair.a -> sink();
            sort.b -> pair.b;
        }
    }
    assert_chain(
        Either::new(),
        "
  `s` (1 of 1, head 7) waits at `pair` for a packet that `sort.b` never offers
    switch `sort` sends 7 from `s` to `sort.a`, not to `sort.b`",
    );
}

#[test]
fn legs_of_a_fork_that_are_never_ready_together() {
    xmas_network! {
        network Apart {
            s = source::<u8>(|_| Some(7));
            split = fork();
            s -> split;
            turn = switch(|is_first| *is_first);
            token = source::<bool>(|oracle| Some(oracle.chance(0.5)), patient = true);
            token -> turn;
            for n in 0..2 {
                gate[n] = join();
                split.o[n] -> gate[n].a -> sink();
                turn.o[n] -> gate[n].b;
            }
        }
    }
    assert_chain(
        Apart::new(),
        "
  `s` (1 of 1, head 7) waits at `gate[0]` for the head of `token` to leave
    fork `split` needs `gate[0]` and `gate[1]` ready in the same cycle, and they never are
    switch `turn` sends false from `token` to `turn.b`, not to `turn.a`
  `token` (1 of 1, head false) waits at `gate[0]` for a packet that `turn.a` never offers
    join `gate[1]` needs a packet from `split.b` too
    switch `turn` sends false from `token` to `turn.b`, not to `turn.a`",
    );
}

#[test]
fn a_guard_that_permits_nothing() {
    xmas_network! {
        network Shut {
            s = source::<u8>(|_| Some(7));
            guard = adaptive(2, |_, _| false);
            s -> guard.a -> sink();
            guard.b -> sink();
        }
    }
    assert_chain(
        Shut::new(),
        "
  `s` (1 of 1, head 7) waits for `guard`, which refuses the packet
    adaptive `guard` permits no output to 7 from `s`",
    );
}

#[test]
fn a_request_that_blocks_the_response_behind_it() {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
    enum Message {
        Request,
        Response,
    }
    xmas_network! {
        network Protocol {
            // The directory's state is a token that is either in `idle` or in `busy`.
            idle = queue::<()>(2, initial = [()], patient = true);
            busy = queue::<()>(2, patient = true);
            begin = join();
            finish = join(|_, _| -> () {});
            asked = fork();
            into = merge();
            shared = queue(2);
            sort = switch(|message| *message == Message::Request);
            source::<Message>(|_| Some(Message::Request)) -> into.a -> shared -> sort.a -> begin.a -> queue(1) -> asked;
            idle -> begin.b;
            asked.a -> function(|_| -> () {}) -> busy -> finish.a -> idle;
            asked.b -> function(|_| Message::Response) -> queue(1) -> into.b;
            sort.b -> finish.b;
        }
    }
    assert_chain(
        Protocol::new(),
        "
  `shared` (1 of 2, head Request) waits at `begin` for a packet from `idle`
  `idle` (empty) waits at `finish` for the head of `shared` to leave
    switch `sort` sends Request from `shared` to `sort.a`, not to `sort.b`",
    );
    let mut net = Protocol::new();
    let deadlock = net.run_checked(100, 50).unwrap_err();
    assert!(
        deadlock.ring().iter().any(|it| (it.resource(), it.head()) == ("shared", Some("Request"))),
        "{deadlock}"
    );
}
