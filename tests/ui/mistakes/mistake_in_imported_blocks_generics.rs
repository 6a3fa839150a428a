use xmas_runtime::xmas_network;

xmas_network! {
    use xmas_runtime::blocks::CreditCounter;

    network Net {
        counter = CreditCounter::<0>();
        counter -> queue(1) -> counter;
    }
}

fn main() {}
