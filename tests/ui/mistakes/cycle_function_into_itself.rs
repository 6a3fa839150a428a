use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        again = function(|packet| *packet);
        again -> again;
    }
}

fn main() {}
