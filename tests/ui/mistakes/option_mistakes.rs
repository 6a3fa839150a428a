xmas_runtime::xmas_network! {
    network Both {
        source::<u8>(|_| None) -> queue(2, bypass = true, latency = 2) -> sink();
    }

    network Unfair {
        source::<u8>(|_| None) -> merge(1, weights = [1], policy = priority) -> sink();
    }

    network Loop {
        enter = merge();
        source::<u8>(|_| None) -> enter.a -> queue(1, bypass = true) -> enter.b;
    }

    network Balanced {
        deal = adaptive(1, |_, _| true, policy = round_robin);
        source::<u8>(|_| None) -> deal -> merge(1) -> sink();
    }
}

fn main() {}
