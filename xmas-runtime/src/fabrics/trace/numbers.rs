//! Reads the rows of a CSV file as people and spreadsheets save it, one at a time.

use std::io::{self, BufReader, Bytes, Read};

/// The most bytes in a row, as UTF-8.
pub const LONGEST_ROW: usize = 4_096;

#[derive(Clone, Copy)]
enum Encoding {
    /// Only ASCII matters, so this serves any encoding that has it in single bytes.
    Bytes,
    Utf16(fn([u8; 2]) -> u16),
}

pub struct Rows<R> {
    bytes: Bytes<BufReader<io::Chain<io::Cursor<Vec<u8>>, R>>>,
    encoding: Encoding,
    /// The last letter was a carriage return.
    is_after_a_return: bool,
    /// The number of the line on which the last row began, and of the coming one.
    pub line: u64,
    next_line: u64,
}

impl<R: Read> Rows<R> {
    pub fn new(mut reader: R) -> io::Result<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(3).read_to_end(&mut start)?;
        let (mark, encoding) = match start[..] {
            [0xef, 0xbb, 0xbf] => (3, Encoding::Bytes),
            [0xff, 0xfe, ..] => (2, Encoding::Utf16(u16::from_le_bytes)),
            [0xfe, 0xff, ..] => (2, Encoding::Utf16(u16::from_be_bytes)),
            [(1..), 0, ..] => (0, Encoding::Utf16(u16::from_le_bytes)),
            [0, (1..), ..] => (0, Encoding::Utf16(u16::from_be_bytes)),
            _ => (0, Encoding::Bytes),
        };
        let bytes = BufReader::new(io::Cursor::new(start.split_off(mark)).chain(reader)).bytes();
        Ok(Self { bytes, encoding, is_after_a_return: false, line: 0, next_line: 1 })
    }

    /// Adds the next letter to `row`, unless the file has ended.
    fn read_letter(&mut self, row: &mut Vec<u8>) -> io::Result<bool> {
        let Some(first) = self.bytes.next().transpose()? else { return Ok(false) };
        let Encoding::Utf16(join) = self.encoding else {
            row.push(first);
            return Ok(true);
        };
        let unit = join([first, self.bytes.next().transpose()?.unwrap_or(0xff)]);
        row.extend(
            char::from_u32(unit.into())
                .unwrap_or(char::REPLACEMENT_CHARACTER)
                .encode_utf8(&mut [0; 4])
                .bytes(),
        );
        Ok(true)
    }

    /// The next row, which may go on over several lines between quotes.
    pub fn next_row(&mut self) -> Result<Option<String>, String> {
        self.line = self.next_line;
        let mut row = Vec::new();
        let mut is_quoted = false;
        while self.read_letter(&mut row).map_err(|error| format!("it cannot be read: {error}"))? {
            let letter = row[row.len() - 1];
            let is_a_repeat =
                std::mem::replace(&mut self.is_after_a_return, letter == b'\r') && letter == b'\n';
            // A quote within a word, as in 5", opens nothing.
            let before = row[..row.len() - 1].iter().rfind(|&&letter| letter != b' ');
            is_quoted ^= letter == b'"'
                && (is_quoted || before.is_none_or(|before| b",;\t|\"".contains(before)));
            if matches!(letter, b'\r' | b'\n') {
                row.pop();
                self.next_line += u64::from(!is_a_repeat);
                if !is_quoted && !is_a_repeat {
                    return Ok(Some(decode(&row)));
                }
                row.extend(is_quoted.then_some(b' '));
            }
            if row.len() > LONGEST_ROW {
                return Err(format!("the row is longer than {LONGEST_ROW} bytes"));
            }
        }
        if is_quoted {
            return Err("a quote is never closed".into());
        }
        Ok((!row.is_empty()).then(|| decode(&row)))
    }
}

/// UTF-8, or else Latin-1.
fn decode(bytes: &[u8]) -> String {
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), String::from)
}

/// The cells of `row`, without their quotes and the spaces around them. A space as the `delimiter` stands
/// for any number of them.
pub fn cells(row: &str, delimiter: char) -> Vec<String> {
    if delimiter == ' ' {
        return row.split_whitespace().map(|cell| cell.trim_matches('"').into()).collect();
    }
    let mut cells = Vec::new();
    let mut cell = String::new();
    let mut is_quoted = false;
    let mut was_quoted = false;
    for letter in row.chars().chain([delimiter]) {
        if letter == '"' && (was_quoted || cell.trim().is_empty()) {
            is_quoted = !is_quoted;
            was_quoted = true;
        } else if letter == delimiter && !is_quoted {
            cells.push(std::mem::take(&mut cell).trim().into());
            was_quoted = false;
        } else {
            cell.push(letter);
        }
    }
    cells
}

/// A whole number, which may be written as `1000`, `+1000`, `1000.0`, `1 000`, `1,000,000` or `1E+03`.
/// `1,000` is a thousand where commas delimit, and `1.000` is never guessed at.
pub fn whole_number(cell: &str, delimiter: char) -> Result<u64, &'static str> {
    const NO_NUMBER: &str = "is not a whole number from 0 up";
    if let Ok(number) = cell.parse() {
        return Ok(number);
    }
    let text = cell.trim_start_matches(['\'', '=', '+']);
    let groups = Vec::from_iter(text.split([',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '_']));
    let marks = Vec::from_iter(text.chars().filter(|letter| !letter.is_ascii_digit()));
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !text.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && marks.iter().all(|&mark| mark == marks[0]);
    if is_grouped && (marks == ['.'] || marks == [','] && delimiter != ',') {
        return Err("may have a decimal mark or a mark for thousands; save it without");
    }
    if is_grouped {
        return groups.concat().parse().map_err(|_| NO_NUMBER);
    }
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let zeros = exponent
        .parse::<u32>()
        .ok()
        .and_then(|exponent| exponent.checked_sub(fraction.len() as u32));
    let digits = [whole, fraction].concat().parse::<u64>().ok();
    digits
        .zip(zeros)
        .and_then(|(digits, zeros)| digits.checked_mul(10_u64.checked_pow(zeros)?))
        .ok_or(NO_NUMBER)
}
