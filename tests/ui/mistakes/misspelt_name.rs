use xmas_runtime::xmas_network;

xmas_network! {
    network Net(load: f64) {
        output tx: u8;
        buffer = queue(2);
        source::<u8>(|oracle| oracle.chance(load).then_some(1)) -> bufer;
        bufer -> tx;
    }
}

fn main() {
    use xmas_runtime::Network;

    let mut net = Net::new(0.5).with_seed(1);
    net.run(10);
    let _: Option<u8> = net.ports.tx.pop();
    net.assert_live();
}
