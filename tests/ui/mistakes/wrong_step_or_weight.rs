xmas_runtime::xmas_network! {
    network NoStep {
        source::<u8>(|_| None) -> machine(1, 0, state: u8 = 0, |state, _, _| *state);
    }

    network Fractions {
        source::<u8>(|_| None) -> merge(1, weights = [0.5]) -> sink();
    }
}

fn main() {}
