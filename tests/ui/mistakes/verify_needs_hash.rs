use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        source::<f64>(|_| Some(0.5)) -> sink();
    }
}

fn main() {
    use xmas_runtime::Network;

    let _ = Net::new().verify();
}
