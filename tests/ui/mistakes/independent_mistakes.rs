use xmas_runtime::xmas_network;

xmas_network! {
    network Net {
        first = queue(0);
        second = queue(1)
        third = queue(1);
        open = queue::<u8>(1);
        open -> sink();
        own = function(|p| *p);
        own -> own;
    }
}

fn main() {}
