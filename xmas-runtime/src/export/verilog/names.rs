//! Makes the user's names and words fit for Verilog.

use std::{fmt::Write, sync::LazyLock};

use hashbrown::HashSet;

/// The keywords of IEEE 1800-2017, and further words that Verilator or Icarus take for their own.
const KEYWORDS: &str = "accept_on alias always always_comb always_ff always_latch and assert assign assume \
    automatic before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle \
    checker class clocking cmos config const constraint context continue cover covergroup coverpoint cross \
    deassign default defparam design disable dist do edge else end endcase endchecker endclass endclocking \
    endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram \
    endproperty endsequence endspecify endtable endtask enum event eventually expect export extends extern \
    final first_match for force foreach forever fork forkjoin function generate genvar global highz0 highz1 if \
    iff ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input inside \
    instance int integer interconnect interface intersect join join_any join_none large let liblist library \
    local localparam logic longint macromodule mailbox matches medium modport module nand negedge nettype new \
    nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge \
    primitive priority process program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect \
    pulsestyle_onevent pure rand randc randcase randomize randsequence rcmos real realtime ref reg reject_on release \
    repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until \
    s_until_with scalared semaphore sequence shortint shortreal showcancelled signed small soft solve specify \
    specparam static std string strong strong0 strong1 struct super supply0 supply1 sync_accept_on \
    sync_reject_on table tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 \
    tri1 triand trior trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var \
    vectored virtual void wait wait_order wand weak weak0 weak1 while wildcard wire with within wone wor wreal \
    xnor xor";

/// The signals inside queues, arbiters and tables. An instance must not be named as one of its own.
const OWN_WORDS: &str = "clk rst unused key n bench held ready count head tail slot slots occupied push pop ripe aging \
    request grant fires is_last choice turn holder locked asking favoured pool used spent has_more was_reset";

/// Whether the language or our own modules have a use for `name`.
pub fn is_reserved(name: &str) -> bool {
    static WORDS: LazyLock<HashSet<&str>> =
        LazyLock::new(|| KEYWORDS.split_whitespace().chain(OWN_WORDS.split_whitespace()).collect());
    WORDS.contains(name)
}

/// `rx[2][1]` as `rx_2_1`: letters and digits of ASCII, with single underscores between them.
pub fn identifier(name: &str) -> String {
    let mut spelt = String::new();
    for letter in name.replace("r#", "").chars() {
        match letter {
            _ if letter.is_ascii() => spelt.push(letter),
            _ => _ = write!(spelt, "u{:04x}", u32::from(letter)),
        }
    }
    let words =
        spelt.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let joined = Vec::from_iter(words).join("_");
    if joined.starts_with(|letter: char| letter.is_ascii_alphabetic()) {
        joined
    } else {
        format!("n{joined}")
    }
}

/// `text` on one line of ASCII, in which nothing ends a comment or a string, or begins a macro or a
/// format.
pub fn inert(text: &str) -> String {
    let mut safe = String::new();
    for letter in text.chars() {
        match letter {
            '"' | '`' => safe.push('\''),
            '…' => safe.push_str("..."),
            '*' if safe.ends_with('/') => safe.push_str(" *"),
            '/' if safe.ends_with('*') => safe.push_str(" /"),
            ' '..='~' if letter != '\\' && letter != '%' => safe.push(letter),
            _ => _ = write!(safe, "<U+{:04X}>", u32::from(letter)),
        }
    }
    safe
}

/// The names that are taken in one module, or those of the modules.
#[derive(Default)]
pub struct Names(HashSet<String>);

impl Names {
    /// Begins with these names taken.
    pub fn beside<'a>(taken: impl Iterator<Item = &'a str>) -> Self {
        Self(taken.map(String::from).collect())
    }

    fn is_free(&self, name: &str) -> bool {
        !self.0.contains(name) && !is_reserved(name)
    }

    /// `name_hint`, or that with a number, such that it is free with each of the `endings`.
    pub fn claim_with(&mut self, name_hint: &str, endings: &[&str]) -> String {
        let name_hint = identifier(name_hint);
        let numbered = (2..).map(|number| format!("{name_hint}_v{number}"));
        let is_free =
            |base: &String| endings.iter().all(|ending| self.is_free(&format!("{base}{ending}")));
        let base = [name_hint.clone()]
            .into_iter()
            .chain(numbered)
            .find(is_free)
            .expect("there is always a further number");
        self.0.extend(endings.iter().map(|ending| format!("{base}{ending}")));
        base
    }

    pub fn claim(&mut self, name_hint: &str) -> String {
        self.claim_with(name_hint, &[""])
    }

    /// The name of an instance, which is none that a signal inside it could have.
    pub fn claim_instance(&mut self, label: &str) -> String {
        const ENDINGS: [&str; 4] = ["_valid", "_ready", "_data", "_choice"];
        let name = identifier(label);
        let needs_a_mark =
            is_reserved(&name) || ENDINGS.iter().any(|ending| name.ends_with(ending));
        self.claim(&if needs_a_mark { name + "_i" } else { name })
    }
}

#[cfg(test)]
mod tests {
    use super::{Names, identifier, inert};

    #[test]
    fn names_stay_apart_and_avoid_keywords() {
        let mut names = Names::default();
        let claimed = ["a.b_c", "a_b.c", "a__b_c_", "wire", "größe[2]", "_1"]
            .map(|name| names.claim_instance(name));
        assert_eq!(claimed, ["a_b_c", "a_b_c_v2", "a_b_c_v3", "wire_i", "gru00f6u00dfe_2", "n1"]);
        assert_eq!(identifier("rx[2][1]"), "rx_2_1");
    }

    #[test]
    fn text_cannot_leave_a_comment_or_a_string() {
        assert_eq!(inert("*/ `x\" %d\\\n/*"), "* / 'x' <U+0025>d<U+005C><U+000A>/ *");
    }
}
