use xmas_runtime::xmas_network;

#[derive(Debug)]
struct Flit;

xmas_network! {
    network Net {
        input rx: Flit;
        output tx: Flit;
        split = fork();
        rx -> queue(2) -> split;
        split.a -> tx;
        split.b -> sink();
    }
}

fn main() {}
