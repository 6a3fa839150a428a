use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        input rx: u8;
        double = function(|packet| packet.);
        rx -> double -> sink();
    }
}

fn main() {
    Net::new().ports.rx.push(1);
}
