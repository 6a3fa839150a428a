//! Numbers packed into bits.

pub struct BitWriter<'a> {
    bytes: &'a mut Vec<u8>,
    pending: u64,
    used: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        bytes.clear();
        Self { bytes, pending: 0, used: 0 }
    }

    /// Writes `value` in `width` bits, at most 32.
    #[inline(always)]
    pub fn fixed(&mut self, value: u64, width: u32) {
        self.pending |= value << self.used;
        self.used += width;
        if self.used >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.used -= 32;
        }
    }

    /// Writes a number of any size, a small one in few bits: two at a time, each pair with a bit
    /// before it that says that it is there.
    #[inline(always)]
    pub fn small(&mut self, mut value: u64) {
        while value > 0 {
            value -= 1;
            self.fixed((value & 3) << 1 | 1, 3);
            value >>= 2;
        }
        self.fixed(0, 1);
    }

    pub fn finish(self) {
        self.bytes.extend_from_slice(&self.pending.to_le_bytes()[..self.used.div_ceil(8) as usize]);
    }
}

pub struct BitReader<'a> {
    bytes: &'a [u8],
    pending: u64,
    left: u32,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, pending: 0, left: 0 }
    }

    #[inline(always)]
    pub fn fixed(&mut self, width: u32) -> u64 {
        if self.left < width {
            self.refill();
        }
        let value = self.pending & ((1 << width) - 1);
        self.pending >>= width;
        self.left -= width;
        value
    }

    /// Takes in up to four more bytes.
    #[inline(always)]
    fn refill(&mut self) {
        let (word, rest) = self.bytes.split_at(self.bytes.len().min(4));
        let word = word.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte));
        self.pending |= word << self.left;
        self.left += 32;
        self.bytes = rest;
    }

    #[inline(always)]
    pub fn small(&mut self) -> u64 {
        let mut value = 0;
        let mut shift = 0;
        while self.fixed(1) == 1 {
            value += (self.fixed(2) + 1) << shift;
            shift += 2;
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_size_read_back() {
        let numbers = (0..100).chain((0..64).map(|bits| u64::MAX >> bits));
        let mut bytes = Vec::new();
        let mut writer = BitWriter::new(&mut bytes);
        for number in numbers.clone() {
            writer.small(number);
            writer.fixed(number & 0xffff_ffff, 32);
        }
        writer.finish();
        let mut reader = BitReader::new(&bytes);
        for number in numbers {
            assert_eq!((reader.small(), reader.fixed(32)), (number, number & 0xffff_ffff));
        }
    }
}
