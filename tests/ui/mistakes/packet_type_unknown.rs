use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        ring = queue(2);
        ring -> function(|packet| *packet) -> ring;
    }
}

fn main() {}
