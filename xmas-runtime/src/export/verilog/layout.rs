//! Where the bits of a value stand. Bit 0 is the least significant.

use std::ops::Range;

/// How a type is made of bits.
#[derive(Clone, Debug)]
pub enum Layout {
    /// An integer or a `bool`.
    Number {
        /// Its bits.
        width: usize,
        /// In two's complement.
        is_signed: bool,
    },
    /// Named fields. The first is the most significant.
    Record(Vec<(String, Layout)>),
    /// The name, the tag and the fields of each variant. The tag stands above the widest variant, and
    /// the others have zeros between it and their fields.
    Choice(Vec<(String, u128, Layout)>),
    /// Bits that are only ever copied.
    Opaque(Box<Layout>),
}

/// A value without its type. An `Opaque` is what it holds.
#[derive(Clone, Debug)]
pub enum Value {
    /// A negative one has its sign in all upper bits.
    Number(u128),
    /// The fields at its end that it lacks are zeros.
    Record(Vec<Value>),
    /// The number of a variant, and its fields.
    Variant(usize, Box<Value>),
}

/// A bit of a packet or state in a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum TableBit {
    Zero,
    One,
    Opaque,
}

/// A number or a tag within a layout, or all of an `Opaque`. Those of different variants overlap.
#[derive(Clone, Debug)]
pub(super) struct BitField {
    pub name: String,
    pub bits: Range<usize>,
    pub is_tag: bool,
    /// What its values mean.
    pub note: String,
}

impl From<bool> for TableBit {
    fn from(is_set: bool) -> Self {
        if is_set { Self::One } else { Self::Zero }
    }
}

/// The bits that the numbers up to `most` need.
pub(super) fn bits_for(most: u128) -> usize {
    (u128::BITS - most.leading_zeros()) as usize
}

pub(super) fn bits_of(number: u128, width: usize) -> Vec<bool> {
    (0..width).map(|bit| bit < 128 && number >> bit & 1 == 1).collect()
}

fn dotted(outer: &str, inner: &str) -> String {
    if outer.is_empty() { inner.into() } else { format!("{outer}.{inner}") }
}

impl Value {
    /// The value with these fields.
    pub fn record<const N: usize>(fields: [Self; N]) -> Self {
        Self::Record(fields.into())
    }

    /// The variant with this number.
    pub fn variant(number: usize, fields: Self) -> Self {
        Self::Variant(number, fields.into())
    }

    pub(super) fn fields(&self) -> &[Self] {
        if let Self::Record(fields) = self { fields } else { &[] }
    }

    /// A field of a record.
    pub fn field(&self, number: usize) -> &Self {
        &self.fields()[number]
    }

    /// The number and the fields of a variant.
    pub fn as_variant(&self) -> (usize, &Self) {
        let Self::Variant(number, fields) = self else { unreachable!("its layout is a choice") };
        (*number, fields)
    }

    pub(super) fn as_number(&self) -> u128 {
        let Self::Number(number) = self else { unreachable!("its layout is a number") };
        *number
    }
}

impl Layout {
    /// An integer.
    pub fn number(width: usize, is_signed: bool) -> Self {
        Self::Number { width, is_signed }
    }

    /// A struct.
    pub fn record<const N: usize>(fields: [(&str, Self); N]) -> Self {
        Self::Record(fields.map(|(name, field)| (name.into(), field)).into())
    }

    /// An enum.
    pub fn choice<const N: usize>(variants: [(&str, u128, Self); N]) -> Self {
        Self::Choice(variants.map(|(name, tag, fields)| (name.into(), tag, fields)).into())
    }

    pub(super) fn width(&self) -> usize {
        match self {
            Self::Number { width, .. } => *width,
            Self::Record(fields) => fields.iter().map(|(_, field)| field.width()).sum(),
            Self::Choice(variants) => tag_bits(variants).end,
            Self::Opaque(inner) => inner.width(),
        }
    }

    /// The most significant first.
    pub(super) fn fields(&self) -> Vec<BitField> {
        let mut fields = Vec::new();
        self.list_fields("", 0, &mut fields);
        fields.retain(|field| !field.bits.is_empty());
        fields
    }

    fn list_fields(&self, name: &str, lowest: usize, list: &mut Vec<BitField>) {
        let whole = |note: &str| BitField {
            name: name.into(),
            bits: lowest..lowest + self.width(),
            is_tag: false,
            note: note.into(),
        };
        match self {
            Self::Number { is_signed, .. } => {
                list.push(whole(if *is_signed { "signed" } else { "" }))
            }
            Self::Opaque(_) => list.push(whole("opaque")),
            Self::Record(fields) => {
                for ((own, field), offset) in fields.iter().zip(offsets(fields)) {
                    field.list_fields(&dotted(name, own), lowest + offset, list);
                }
            }
            Self::Choice(variants) => {
                let tags =
                    Vec::from_iter(variants.iter().map(|(name, tag, _)| format!("{tag} = {name}")));
                let bits = tag_bits(variants);
                list.push(BitField {
                    bits: lowest + bits.start..lowest + bits.end,
                    is_tag: true,
                    ..whole(&tags.join(", "))
                });
                for (own, _, fields) in variants {
                    fields.list_fields(&dotted(name, own), lowest, list);
                }
            }
        }
    }

    /// The bits of `value`, or else which field does not fit.
    pub(super) fn encode(&self, value: &Value) -> Result<Vec<bool>, String> {
        let mut bits = vec![false; self.width()];
        self.write(value, &mut bits).map_err(|(field, problem)| format!("`{field}` {problem}"))?;
        Ok(bits)
    }

    fn write(&self, value: &Value, bits: &mut [bool]) -> Result<(), (String, String)> {
        let within = |name: &str, (inner, problem): (String, String)| {
            (if inner.is_empty() { name.into() } else { dotted(name, &inner) }, problem)
        };
        match self {
            &Self::Number { width, is_signed } => {
                let number = value.as_number();
                let fits = if is_signed {
                    matches!(number as i128 >> (width - 1), 0 | -1)
                } else {
                    bits_for(number) <= width
                };
                if !fits {
                    let text =
                        if is_signed { (number as i128).to_string() } else { number.to_string() };
                    return Err((
                        String::new(),
                        format!("is {text}, which does not fit its `#[bits({width})]`"),
                    ));
                }
                bits[..width].copy_from_slice(&bits_of(number, width));
            }
            Self::Record(fields) => {
                for (((name, field), offset), value) in
                    fields.iter().zip(offsets(fields)).zip(value.fields())
                {
                    field.write(value, &mut bits[offset..]).map_err(|error| within(name, error))?;
                }
            }
            Self::Choice(variants) => {
                let (number, value) = value.as_variant();
                let (name, tag, fields) = &variants[number];
                let place = tag_bits(variants);
                bits[place.clone()].copy_from_slice(&bits_of(*tag, place.len()));
                fields.write(value, bits).map_err(|error| within(name, error))?;
            }
            Self::Opaque(inner) => inner.write(value, bits)?,
        }
        Ok(())
    }

    /// Shows `visit` each `Opaque` in `value` that has bits, with its lowest bit and its layout.
    pub(super) fn each_opaque(
        &self,
        value: &mut Value,
        lowest: usize,
        visit: &mut dyn FnMut(usize, &Self, &mut Value),
    ) {
        match (self, value) {
            (Self::Opaque(inner), value) if inner.width() > 0 => visit(lowest, inner, value),
            (Self::Record(fields), Value::Record(values)) => {
                for (((_, field), offset), value) in fields.iter().zip(offsets(fields)).zip(values)
                {
                    field.each_opaque(value, lowest + offset, visit);
                }
            }
            (Self::Choice(variants), Value::Variant(number, value)) => {
                let (.., fields) = &variants[*number];
                fields.each_opaque(value, lowest, visit);
            }
            _ => {}
        }
    }

    /// How many values it has, up to `u128::MAX`. Those of an `Opaque` count as one.
    pub(super) fn count(&self) -> u128 {
        match self {
            Self::Number { width, .. } => 1_u128.checked_shl(*width as u32).unwrap_or(u128::MAX),
            Self::Record(fields) => {
                fields.iter().map(|(_, field)| field.count()).fold(1, u128::saturating_mul)
            }
            Self::Choice(variants) => {
                variants.iter().map(|(.., fields)| fields.count()).fold(0, u128::saturating_add)
            }
            Self::Opaque(_) => 1,
        }
    }

    /// The value with this number, of those that it counts.
    pub(super) fn nth(&self, mut number: u128) -> Value {
        match self {
            Self::Number { width, is_signed: true } => {
                let spare = 128 - width;
                Value::Number(((number << spare) as i128 >> spare) as u128)
            }
            Self::Number { .. } => Value::Number(number),
            Self::Record(fields) => {
                let digit = |(_, field): &(String, Self)| {
                    let own = number % field.count();
                    number /= field.count();
                    field.nth(own)
                };
                Value::Record(fields.iter().map(digit).collect())
            }
            Self::Choice(variants) => {
                let mut variants = variants.iter().enumerate();
                loop {
                    let (variant, (.., fields)) =
                        variants.next().expect("the number is below the count");
                    match number.checked_sub(fields.count()) {
                        Some(rest) => number = rest,
                        None => return Value::variant(variant, fields.nth(number)),
                    }
                }
            }
            Self::Opaque(inner) => inner.nth(0),
        }
    }

    /// The same bits, with nothing opaque in them.
    pub(super) fn laid_open(&self) -> Self {
        match self {
            Self::Number { .. } => self.clone(),
            Self::Record(fields) => Self::Record(
                fields.iter().map(|(name, field)| (name.clone(), field.laid_open())).collect(),
            ),
            Self::Choice(variants) => Self::Choice(
                variants
                    .iter()
                    .map(|(name, tag, fields)| (name.clone(), *tag, fields.laid_open()))
                    .collect(),
            ),
            Self::Opaque(inner) => inner.laid_open(),
        }
    }
}

/// The lowest bit of each field.
fn offsets(fields: &[(String, Layout)]) -> impl Iterator<Item = usize> {
    let mut rest: usize = fields.iter().map(|(_, field)| field.width()).sum();
    fields.iter().map(move |(_, field)| {
        rest -= field.width();
        rest
    })
}

fn tag_bits(variants: &[(String, u128, Layout)]) -> Range<usize> {
    let widest = variants.iter().map(|(.., fields)| fields.width()).max().unwrap_or(0);
    widest..widest + bits_for(variants.iter().map(|&(_, tag, _)| tag).max().unwrap_or(0))
}
