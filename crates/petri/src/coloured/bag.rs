//! The tokens on one place, and their canonical bytes.
//!
//! The bytes are, for each colour and stamp in order: the count as a LEB128 number, the colour, and
//! the stamp if the place has stamps. Run directories hold them, so this never changes.

use statefleet_cpnml::{ColourSet, Time, TimeKind, Token, Value};
use statefleet_model::varint;
use std::cmp::Ordering;
use std::ops::Range;

/// A multiset of tokens, sorted by colour and then stamp, without repeats or counts of zero.
#[derive(Debug, Default)]
pub(crate) struct Bag {
    pub tokens: Vec<Token>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TakenTokens {
    pub place: usize,
    /// This is the tokens' position in the place's bag.
    pub index: usize,
    pub count: u64,
}

fn order(set: &ColourSet, a: &Token, b: &Token) -> Ordering {
    set.compare(&a.value, &b.value).then(a.stamp.cmp(&b.stamp))
}

/// Returns the count of each colour in some of a bag's tokens, whatever the stamps.
pub(crate) fn colours(tokens: &[Token]) -> impl Iterator<Item = (&Value, u64)> {
    let count = |same: &[Token]| {
        same.iter()
            .map(|token| token.count)
            .fold(0, u64::saturating_add)
    };
    let colours = tokens.chunk_by(|a, b| a.value == b.value);
    colours.map(move |same| (&same[0].value, count(same)))
}

/// Returns the bytes of one colour.
pub(crate) fn encoded(set: &ColourSet, colour: &Value) -> Vec<u8> {
    let mut bytes = Vec::new();
    set.encode(colour, &mut bytes);
    bytes
}

impl Bag {
    /// Returns `None` if a count passes 64 bits.
    pub fn new(set: &ColourSet, mut tokens: Vec<Token>) -> Option<Self> {
        tokens.retain(|token| token.count > 0);
        // The stable sort merges runs, so adding a few tokens to many is linear.
        tokens.sort_by(|a, b| order(set, a, b));
        let mut fits = true;
        tokens.dedup_by(|next, kept| {
            let is_same = next.stamp == kept.stamp && next.value == kept.value;
            if is_same {
                let (sum, overflows) = kept.count.overflowing_add(next.count);
                kept.count = sum;
                fits &= !overflows;
            }
            is_same
        });
        fits.then_some(Self { tokens })
    }

    /// Returns the tokens of a place/transition net's place.
    pub fn black(count: u64) -> Self {
        let token = Token::unstamped(Value::UNIT, count);
        let tokens = Vec::from_iter((count > 0).then_some(token));
        Self { tokens }
    }

    /// Returns this bag without `takes` and with `gives`, or `None` if a count passes 64 bits.
    pub fn after<'a>(
        &self,
        set: &ColourSet,
        takes: &[TakenTokens],
        gives: impl Iterator<Item = &'a Token>,
    ) -> Option<Self> {
        let mut tokens = Vec::with_capacity(self.tokens.len() + 1);
        tokens.extend_from_slice(&self.tokens);
        (takes.iter()).for_each(|take| tokens[take.index].count -= take.count);
        tokens.extend(gives.cloned());
        Self::new(set, tokens)
    }

    /// Returns where the tokens of this colour are. There are several only if their stamps differ.
    pub fn find(&self, set: &ColourSet, value: &Value) -> Range<usize> {
        let start = match self.tokens.len() {
            0 | 1 => 0,
            _ => (self.tokens).partition_point(|token| set.compare(&token.value, value).is_lt()),
        };
        let same = self.tokens[start..].iter();
        start..start + same.take_while(|token| token.value == *value).count()
    }

    pub fn size(&self) -> u64 {
        let counts = self.tokens.iter().map(|token| token.count);
        counts.fold(0, u64::saturating_add)
    }

    pub fn most_of_one_colour(&self) -> u64 {
        let counts = colours(&self.tokens).map(|(_, count)| count);
        counts.max().unwrap_or(0)
    }

    pub fn encode(&self, set: &ColourSet, out: &mut Vec<u8>) {
        Self::encode_tokens(&self.tokens, set, out);
    }

    pub fn encode_tokens(tokens: &[Token], set: &ColourSet, out: &mut Vec<u8>) {
        for token in tokens {
            varint::put(token.count, out);
            set.encode(&token.value, out);
            token.stamp.inspect(|stamp| stamp.encode(out));
        }
    }

    /// Returns `None` if the bytes are damaged.
    pub fn decode(set: &ColourSet, time: Option<TimeKind>, mut bytes: &[u8]) -> Option<Self> {
        let mut tokens = Vec::with_capacity(1);
        while !bytes.is_empty() {
            tokens.push(Self::decode_token(set, time, &mut bytes)?);
        }
        Some(Self { tokens })
    }

    /// Takes one token off the front of `bytes`.
    pub fn decode_token(
        set: &ColourSet,
        time: Option<TimeKind>,
        bytes: &mut &[u8],
    ) -> Option<Token> {
        Some(Token {
            count: varint::take(bytes)?,
            value: set.decode(bytes)?,
            stamp: match time {
                Some(kind) => Some(Time::decode(kind, bytes)?),
                None => None,
            },
        })
    }

    pub fn show(&self, set: &ColourSet) -> String {
        let term = |token: &Token| {
            let stamp = token.stamp.map_or(String::new(), |at| format!("@{at}"));
            format!("{}`{}{stamp}", token.count, set.show(&token.value))
        };
        let terms: Vec<String> = self.tokens.iter().map(term).collect();
        match self.tokens.first() {
            None => "empty".into(),
            Some(Token { stamp: None, .. }) => terms.join("++"),
            Some(_) => terms.join("+++"),
        }
    }
}
