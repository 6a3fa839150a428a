//! Unsigned numbers in LEB128: seven bits a byte, the lowest first.

pub(crate) fn write(output: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        output.push(value as u8 | 0x80);
        value >>= 7;
    }
    output.push(value as u8);
}

pub(crate) fn read(input: &mut &[u8]) -> u64 {
    let length = input.iter().position(|byte| byte & 0x80 == 0).expect("a whole number") + 1;
    let (number, rest) = input.split_at(length);
    *input = rest;
    number.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f))
}
