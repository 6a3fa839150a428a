use xmas_runtime::Bits;

#[derive(Bits)]
struct None(#[bits(0)] u8);

#[derive(Bits)]
struct NoNumber(#[bits = "four"] u8);

#[derive(Bits)]
#[bits(4)]
struct OnTheType(u8);

#[derive(Bits)]
struct TooMany(#[bits(9)] u8);

#[derive(Bits)]
struct NoInteger(#[bits(1)] bool);

fn main() {}
