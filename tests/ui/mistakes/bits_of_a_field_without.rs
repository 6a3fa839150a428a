use xmas_runtime::Bits;

#[derive(Bits)]
struct Request {
    id: u8,
    name: String,
}

fn main() {}
