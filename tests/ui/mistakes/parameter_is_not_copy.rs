use xmas_runtime::xmas_network;

xmas_network! {
    network Net(table: Vec<u8>) {
        source::<u8>(|oracle| Some(oracle.pick(&table))) -> sink();
    }
}

fn main() {}
