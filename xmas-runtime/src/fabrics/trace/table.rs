//! Reads the packets of a trace in CSV.

use std::io::Read;

use super::{
    Traced,
    lines::{Lines, looks_like_a_packet, tidy},
    numbers::whole_number,
};
use crate::error::shortened;

/// The names of each column, the best first.
const COLUMNS: [&[&str]; 4] =
    [&["cycle"], &["source", "src"], &["target", "dst"], &["flits", "size"]];
const DELIMITERS: [char; 5] = [',', ';', '\t', '|', ' '];
/// The header is looked for in so many lines, apart from comments and empty ones.
const MOST_TITLES: usize = 20;

/// A line, and what is wrong there.
type Mistake = (u64, String);

pub struct Table<R> {
    rows: csv::Reader<Lines<R>>,
    row: csv::StringRecord,
    header: Titles,
}

struct Titles {
    /// How many cells it has, and which are the four columns.
    width: usize,
    places: [usize; 4],
}

fn reader<R: Read>(text: R, delimiter: char) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter as u8)
        .from_reader(text)
}

fn cells(line: &str, delimiter: char) -> Vec<String> {
    let row = reader(tidy(line, delimiter).as_bytes(), delimiter).into_records().flatten().next();
    row.iter().flatten().map(|cell| cell.trim().to_lowercase()).collect()
}

/// The columns that `titles` lack.
fn lacking(titles: &[String]) -> Vec<&'static str> {
    let is_there = |names: &[&str]| titles.iter().any(|title| names.contains(&title.as_str()));
    COLUMNS.into_iter().filter(|names| !is_there(names)).map(|names| names[0]).collect()
}

fn no_header(lacking: &[&str]) -> String {
    let lacking = lacking.join("` and no `");
    format!(
        "expected a header with the columns `cycle,source,target,flits`, but found no `{lacking}`"
    )
}

impl Titles {
    fn new(titles: &[String]) -> Result<Self, String> {
        let mut places = [0; 4];
        for (place, names) in places.iter_mut().zip(COLUMNS) {
            let first = |name: &&str| titles.iter().position(|title| title == name);
            *place = names.iter().find_map(first).ok_or_else(|| no_header(&lacking(titles)))?;
            if titles[*place + 1..].contains(&titles[*place]) {
                return Err(format!("there are two columns `{}`", titles[*place]));
            }
        }
        Ok(Self { width: titles.len(), places })
    }
}

/// The next line, with those that a quoted title goes on over.
fn next_title<R: Read>(lines: &mut Lines<R>) -> std::io::Result<Option<String>> {
    lines.end_row();
    let Some(mut line) = lines.next_line()? else { return Ok(None) };
    let opens_a_quote = line.split(&DELIMITERS[..4]).any(|cell| cell.trim_start().starts_with('"'));
    while opens_a_quote && !line.starts_with('#') && line.matches('"').count() % 2 == 1 {
        let Some(more) = lines.next_line()? else { break };
        line += &format!(" {more}");
    }
    Ok(Some(line))
}

impl<R: Read> Table<R> {
    /// Reads up to the header.
    pub fn new(text: R) -> Result<Self, Mistake> {
        let mut lines = Lines::new(text);
        // The line that is most like a header, and the columns that it lacks.
        let mut nearest = (1, lacking(&[]));
        let mut first_packet = None;
        let mut titles_left = MOST_TITLES;
        while titles_left > 0 {
            let line = next_title(&mut lines).map_err(|cause| (lines.line, cause.to_string()))?;
            let Some(line) = line else { break };
            let bare = line.trim_start_matches([' ', '#', '%', '/', '!', '*', '-']);
            for delimiter in DELIMITERS {
                let titles = cells(bare, delimiter);
                let lacking = lacking(&titles);
                if lacking.is_empty() {
                    if let Some(line) = first_packet {
                        return Err((
                            line,
                            format!(
                                "this packet stands above the header, which is in line {}",
                                lines.line
                            ),
                        ));
                    }
                    let header = Titles::new(&titles).map_err(|cause| (lines.line, cause))?;
                    return Ok(Self::after(lines, delimiter, header));
                }
                if lacking.len() < nearest.1.len() {
                    nearest = (lines.line, lacking);
                }
            }
            if bare.len() == line.trim_start().len() && line.contains(char::is_alphanumeric) {
                first_packet = first_packet.or(looks_like_a_packet(&line).then_some(lines.line));
                titles_left -= 1;
            }
        }
        Err((nearest.0, no_header(&nearest.1)))
    }

    /// For a text without a header, whose columns have these `titles`.
    pub fn with_columns(text: R, titles: &[String]) -> Result<Self, Mistake> {
        let header = Titles::new(titles).map_err(|cause| (1, cause))?;
        let mut lines = Lines::new(text);
        let first = loop {
            lines.end_row();
            match lines.next_line().map_err(|cause| (lines.line, cause.to_string()))? {
                Some(line) if line.trim().is_empty() || line.trim_start().starts_with('#') => {}
                first => break first.unwrap_or_default(),
            }
        };
        let delimiter = DELIMITERS
            .into_iter()
            .find(|&delimiter| cells(&first, delimiter).len() >= header.width);
        let delimiter = delimiter.unwrap_or(',');
        lines.put_back(tidy(&first, delimiter));
        Ok(Self::after(lines, delimiter, header))
    }

    fn after(mut lines: Lines<R>, delimiter: char, header: Titles) -> Self {
        lines.delimiter = delimiter;
        lines.end_row();
        Self { rows: reader(lines, delimiter), row: csv::StringRecord::new(), header }
    }

    /// The line of the last row.
    pub fn line(&self) -> u64 {
        self.rows.get_ref().line
    }

    pub fn next_packet(&mut self) -> Result<Option<Traced>, String> {
        loop {
            if !self.rows.read_record(&mut self.row).map_err(|cause| cause.to_string())? {
                return Ok(None);
            }
            self.rows.get_mut().end_row();
            if self.row.iter().any(|cell| !cell.is_empty()) {
                break;
            }
        }
        let Titles { width, places } = self.header;
        let delimiter = self.rows.get_ref().delimiter;
        // With spaces, a word before the titles cannot be told from a title.
        let may_be_shifted = delimiter == ' ' && self.row.len() < width && !places.contains(&0);
        if may_be_shifted || self.row.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "the row has {} cells, but the header has {width}",
                self.row.len()
            ));
        }
        let mut numbers = [0; 4];
        for ((number, names), place) in numbers.iter_mut().zip(COLUMNS).zip(places) {
            let column = names[0];
            let cell = self.row.get(place).map(str::trim).filter(|cell| !cell.is_empty());
            let cell = cell.ok_or_else(|| format!("`{column}` is missing"))?;
            *number = whole_number(cell, delimiter).map_err(|problem| {
                format!("`{column}` is {:?}, which {problem}", shortened(cell, 40))
            })?;
        }
        let [cycle, source, target, flits] = numbers;
        Ok(Some(Traced { cycle, source, target, flits, id: None, waiters: Vec::new() }))
    }
}
