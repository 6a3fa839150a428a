//! Numbers as people and spreadsheets write them.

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
