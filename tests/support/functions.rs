//! Seeded `const fn`s that never panic, with bare literals whose types only later lines decide.

const TYPES: [&str; 6] = ["u8", "u16", "u32", "u64", "i32", "i64"];
const VARIABLES: usize = 3;

pub struct Author(pub u64);

impl Author {
    fn below(&mut self, count: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count
    }

    /// Of the type of the variable `own`.
    fn expression(&mut self, own: usize, depth: usize) -> String {
        if depth == 0 {
            return [format!("v{own}"), self.below(128).to_string(), format!("t{own}[n % 2]")]
                [self.below(3)]
            .clone();
        }
        let [a, b] = [(); 2].map(|()| self.expression(own, depth - 1));
        match self.below(9) {
            0 => format!("({a} ^ {b})"),
            1 => format!("({a} | !{b})"),
            2 => format!("({a} << {})", self.below(8)),
            3 => format!("({a} >> (n % 8))"),
            4 => format!("({a} / 2 + ({b} & 63))"),
            5 => format!("(if {} {{ {a} }} else {{ {b} }})", self.condition()),
            6 => format!(
                "(match ({a}, v{own}) {{ (x, _) | (_, x) if x > 50 => x, (0..=9, _) => {b}, (_, y) => y }})"
            ),
            7 => format!("{{ v{own} ^= {a}; {b} }}"),
            _ => format!("(loop {{ if n < 99 {{ break {a}; }} }})"),
        }
    }

    fn condition(&mut self) -> String {
        let own = self.below(VARIABLES);
        format!("v{own} < {}", self.expression(own, 0))
    }

    fn statement(&mut self) -> String {
        let own = self.below(VARIABLES);
        let value = self.expression(own, 2);
        match self.below(5) {
            0 => format!("v{own} = {value};"),
            1 => format!("v{own} ^= {value};"),
            2 => format!("t{own}[{{ at = 1 - at; at }}] ^= {value};"),
            3 => format!(
                "let mut k = 0; while k < n {{ k += 1; v{own} ^= v{own} << 5; if {} {{ continue; }} v{own} ^= {value}; }}",
                self.condition()
            ),
            _ => format!("if {} {{ v{own} &= {value}; }}", self.condition()),
        }
    }

    pub fn function(&mut self, name: &str) -> String {
        let mut body = "let mut at = 0;".to_owned();
        let mut result = String::new();
        for own in 0..VARIABLES {
            body +=
                &format!(" let mut v{own} = {}; let mut t{own} = [v{own}, 3];", self.below(128));
            // Most get their type at the very end, and the others none.
            result += &match TYPES.get(self.below(TYPES.len() + 2)) {
                Some(ty) => format!("{{ let last: {ty} = v{own} ^ t{own}[at]; last as u64 }}, "),
                None => format!("(v{own} ^ t{own}[at]) as u64, "),
            };
        }
        let statements = String::from_iter((0..5).map(|_| self.statement()));
        format!(
            "const fn {name}(n: usize) -> [u64; {VARIABLES}] {{ {body} {statements} [{result}] }}\n"
        )
    }
}
