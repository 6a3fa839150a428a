use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        input rx: u8;
        output tx: u8;
        first = queue(1);
        second = queue(1);
        drain = sink();

        first.i -> tx;
        source::<u8>(|_| None) -> second.o;
        source::<u8>(|_| None) -> rx;
        drain -> queue::<u8>(1) -> sink();
    }
}

fn main() {}
