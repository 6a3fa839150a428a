xmas_runtime::xmas_network! {
    network Untyped {
        first = source(|_| None);
        second = source(|_| None);
        first -> sink();
        second -> sink();
    }
}

fn main() {}
