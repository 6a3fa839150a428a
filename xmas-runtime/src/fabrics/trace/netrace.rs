//! Reads the packets of a netrace file, the format of Hestness, Grot and Keckler (NoCArc 2010).
//!
//! It is compressed with bzip2. A header, notes and a list of regions come before the packets. All
//! numbers are little-endian.

use std::io::{self, BufReader, Read};

use bzip2::read::MultiBzDecoder;

use super::Traced;

const MAGIC: u32 = 0x484a_5455;
const REGION_BYTES: u64 = 24;

pub struct Netrace<R> {
    bytes: BufReader<MultiBzDecoder<R>>,
    flit_bytes: u64,
    /// How many packets the header promises, and the number of the last one, from 1.
    packets: u64,
    pub number: u64,
}

fn cause(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => "the file ends here, too soon".into(),
        io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
            format!("this is not compressed with bzip2, or is damaged ({error})")
        }
        _ => format!("it cannot be read: {error}"),
    }
}

/// The bytes of a packet of this `kind`: a control message, or one with a line of a cache.
fn size(kind: u64) -> Option<u64> {
    match kind {
        1 | 5 | 13 | 14 | 15 | 25 | 27 | 28 | 29 => Some(8),
        2 | 3 | 4 | 6 | 16 | 30 => Some(72),
        _ => None,
    }
}

impl<R: Read> Netrace<R> {
    /// Reads up to the first packet.
    pub fn new(compressed: R, flit_bytes: u64) -> Result<Self, String> {
        if flit_bytes == 0 {
            return Err("a flit has at least 1 byte".into());
        }
        let bytes = BufReader::new(MultiBzDecoder::new(compressed));
        let mut file = Self { bytes, flit_bytes, packets: 0, number: 0 };
        if file.read(4)? != u64::from(MAGIC) {
            return Err(
                "this is compressed with bzip2, but is no netrace file; unpack it first".into()
            );
        }
        let version = f32::from_bits(file.read(4)? as u32);
        if version != 1.0 {
            return Err(format!(
                "this is version {version} of netrace, and only version 1 is known"
            ));
        }
        // The name, the nodes, a byte of padding, and the cycles.
        file.skip(30 + 1 + 1 + 8)?;
        file.packets = file.read(8)?;
        let notes = file.read(4)?;
        let regions = file.read(4)?;
        file.skip(8 + notes + regions * REGION_BYTES)?;
        Ok(file)
    }

    /// A number of so many bytes.
    fn read(&mut self, length: usize) -> Result<u64, String> {
        let mut bytes = [0; 8];
        self.bytes.read_exact(&mut bytes[..length]).map_err(|error| cause(&error))?;
        Ok(u64::from_le_bytes(bytes))
    }

    fn skip(&mut self, length: u64) -> Result<(), String> {
        let skipped = io::copy(&mut self.bytes.by_ref().take(length), &mut io::sink());
        if skipped.map_err(|error| cause(&error))? < length {
            return Err(cause(&io::ErrorKind::UnexpectedEof.into()));
        }
        Ok(())
    }

    pub fn next_packet(&mut self) -> Result<Option<Traced>, String> {
        if self.number == self.packets {
            // This also has the last checksum read.
            return match self.bytes.read(&mut [0]).map_err(|error| cause(&error))? {
                0 => Ok(None),
                _ => Err(format!("more follows, but the header has only {} packets", self.packets)),
            };
        }
        self.number += 1;
        let cycle = self.read(8)?;
        let id = self.read(4)? as u32;
        let _address = self.read(4)?;
        let kind = self.read(1)?;
        let source = self.read(1)?;
        let target = self.read(1)?;
        let _kinds_of_nodes = self.read(1)?;
        let count = self.read(1)?;
        let waiters =
            (0..count).map(|_| Ok(self.read(4)? as u32)).collect::<Result<_, String>>()?;
        let bytes = size(kind).ok_or_else(|| format!("no packet has the type {kind}"))?;
        Ok(Some(Traced {
            cycle,
            source,
            target,
            flits: bytes.div_ceil(self.flit_bytes),
            id: Some(id),
            waiters,
        }))
    }
}
