//! The lines of a trace. `csv` gets them one by one, so that each row has its true line and a bounded length.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use super::numbers::whole_number;

/// The most bytes in a row, as UTF-8.
const LONGEST_ROW: usize = 4_096;

/// How some files begin that are taken for traces by mistake.
const FOREIGN: [(&[u8], &str); 6] = [
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"BZh", "compressed with bzip2; unpack it first, or play it as a netrace file"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (b"PK\x03\x04", "a zip archive or a workbook; save it as CSV"),
    (b"UTJH", "a netrace file"),
];

pub struct Lines<R> {
    text: BufReader<DecodeReaderBytes<R, Vec<u8>>>,
    is_after_a_return: bool,
    /// How many lines it has read.
    count: u64,
    /// The line on which the present row begins, and its bytes so far.
    pub line: u64,
    row_length: usize,
    pub delimiter: char,
    /// What `csv` has yet to read of a line.
    rest: io::Cursor<String>,
}

/// Whether `line` has four numbers, as a packet's row has.
pub fn looks_like_a_packet(line: &str) -> bool {
    let words =
        Vec::from_iter(line.split([',', ';', '\t', '|', ' ', '"']).filter(|word| !word.is_empty()));
    let numbers = words.iter().filter(|word| whole_number(word, ',').is_ok()).count();
    numbers >= 4 && 2 * numbers > words.len()
}

impl<R: Read> Lines<R> {
    pub fn new(reader: R) -> Self {
        let text =
            DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(reader);
        Self {
            text: BufReader::new(text),
            is_after_a_return: false,
            count: 0,
            line: 1,
            row_length: 0,
            delimiter: ',',
            rest: io::Cursor::default(),
        }
    }

    /// The next line will be the first of a row.
    pub fn end_row(&mut self) {
        self.row_length = 0;
    }

    /// Has `csv` begin with `line`, which has been read already.
    pub fn put_back(&mut self, line: String) {
        self.rest = io::Cursor::new(if line.is_empty() { line } else { line + "\n" });
    }

    /// The next line of the present row. Only ASCII matters, so other bytes may be of any encoding.
    pub fn next_line(&mut self) -> io::Result<Option<String>> {
        if self.row_length == 0 {
            self.line = self.count + 1;
        }
        let mut line = Vec::new();
        let mut has_ended = true;
        for byte in self.text.by_ref().bytes() {
            let byte =
                byte.map_err(|cause| io::Error::other(format!("it cannot be read: {cause}")))?;
            if std::mem::replace(&mut self.is_after_a_return, byte == b'\r') && byte == b'\n' {
                continue;
            }
            has_ended = false;
            if matches!(byte, b'\r' | b'\n') || line.len() > LONGEST_ROW {
                break;
            }
            line.push(byte);
        }
        self.count += 1;
        self.row_length += line.len() + 1;
        let foreign = FOREIGN.iter().find(|(start, _)| self.count == 1 && line.starts_with(start));
        let problem = match foreign {
            Some((_, kind)) => format!("this is no CSV file, but {kind}"),
            None if line.contains(&0) => {
                "this is no text, or UTF-16 without its mark; save it as UTF-8".into()
            }
            None if self.row_length > LONGEST_ROW + 1 => {
                format!("the row is longer than {LONGEST_ROW} bytes")
            }
            None => {
                return Ok(
                    (!has_ended).then(|| String::from_utf8_lossy(&line).replace('\u{1a}', ""))
                );
            }
        };
        Err(io::Error::other(problem))
    }

    /// A line that begins with `#` is one, unless that begins a cell such as a spreadsheet's `#N/A` or `####`.
    fn is_a_comment(&self, line: &str) -> bool {
        let cells = Vec::from_iter(line.split(self.delimiter));
        let is_a_word = |rest: &str| {
            !rest.contains(char::is_whitespace)
                && rest.contains(|letter: char| !letter.is_ascii_digit())
        };
        let has_numbers = cells.iter().any(|cell| cell.parse::<u64>().is_ok());
        let is_data =
            cells[0].strip_prefix('#').is_some_and(is_a_word) && cells.len() >= 4 && has_numbers;
        line.starts_with('#') && !is_data
    }

    /// The next line that is no comment and not empty, unless it goes on with a row. `None` at the end.
    fn next_line_of_data(&mut self) -> io::Result<Option<String>> {
        let is_quoted = self.row_length > 0;
        while let Some(line) = self.next_line()? {
            let line = tidy(&line, self.delimiter);
            if is_quoted && self.begins_with_a_packet(&line) {
                break;
            }
            if is_quoted || !(line.is_empty() || self.is_a_comment(&line)) {
                return Ok(Some(line));
            }
            self.end_row();
        }
        if is_quoted { Err(io::Error::other("a quote is never closed")) } else { Ok(None) }
    }

    /// Whether the part of `line` that an earlier quote would swallow is a packet's row.
    fn begins_with_a_packet(&self, line: &str) -> bool {
        line.split('"')
            .next()
            .is_some_and(|quoted| quoted.contains(self.delimiter) && looks_like_a_packet(quoted))
    }
}

/// `line` without the spaces around its cells. A space as the `delimiter` stands for any number of them.
pub fn tidy(line: &str, delimiter: char) -> String {
    let cells = if delimiter == ' ' {
        Vec::from_iter(line.split_whitespace())
    } else {
        Vec::from_iter(line.split(delimiter).map(str::trim))
    };
    cells.join(delimiter.encode_utf8(&mut [0; 4]))
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.rest.fill_buf()?.is_empty() {
            self.rest = io::Cursor::new(
                self.next_line_of_data()?.map(|line| line + "\n").unwrap_or_default(),
            );
        }
        self.rest.read(buffer)
    }
}
