xmas_runtime::xmas_network! {
    network NoState {
        source::<u8>(|_| None) -> machine(1, 0, |_, _, _| Step::wait());
    }

    network NoInputs {
        m = machine(0, 1, state: u8 = 0, |_, _, _| Step::wait());
        m -> queue::<u8>(1) -> sink();
    }

    network IntoMerge {
        m = machine(1, 1, state: u8 = 0, |_, _, n| Step::to(0).send(0, *n));
        share = merge();
        source::<u8>(|_| None) -> m -> share.a -> sink();
        source::<u8>(|_| None) -> share.b;
    }
}

fn main() {}
