//! Multisets as CPN ML, kept as sums of single tokens where possible: those are the patterns
//! from which a binding search can read its variables.

/// A product of sums is multiplied out only while the result stays this short.
const EXPANDED_BYTES: usize = 4096;

/// Declares the difference of multisets, which stops at zero where CPN ML's `--` raises.
pub const WITHOUT: &str = "fun without' (m', n') = List.foldl (fn (x', r') => rm x' r') m' n';";

/// A multiset, kept as a sum of terms.
#[derive(Clone, Default)]
pub struct Bag(Vec<Summand>);

#[derive(Clone)]
enum Summand {
    /// A count and a value. A count of zero stays, since its variables still take part in a
    /// binding.
    Tokens(u64, String),
    /// Any multiset expression that needs no parentheses.
    Other(String),
}

impl Bag {
    pub fn one(value: String) -> Self {
        Self(vec![Summand::Tokens(1, value)])
    }

    pub fn expression(text: String) -> Self {
        Self(vec![Summand::Other(text)])
    }

    pub fn all(sort: &str) -> Self {
        Self::expression(format!("({sort}.all ())"))
    }

    pub fn add(&mut self, other: Bag) {
        self.0.extend(other.0);
    }

    /// Multiplies the multiset by `factor`, which is an integer expression.
    pub fn times(self, factor: &str) -> Self {
        let scaled = |summand: &Summand| match summand {
            Summand::Tokens(count, value) => Some(Summand::Tokens(
                count.checked_mul(factor.parse().ok()?)?,
                value.clone(),
            )),
            Summand::Other(_) => None,
        };
        if factor == "1" {
            return self;
        }
        match self.0.iter().map(scaled).collect() {
            Some(summands) => Self(summands),
            None => Self::expression(format!("({factor} ** ({}))", self.to_ml())),
        }
    }

    /// Returns all tuples with a component from each bag, as often as the product of their counts.
    pub fn product(parts: &[Bag]) -> Self {
        Self::multiplied_out(parts).unwrap_or_else(|| {
            let names: Vec<String> = (0..parts.len()).map(|index| format!("x'{index}")).collect();
            let mut text = String::new();
            for name in &names {
                text += &format!("(List.concat (List.map (fn {name} => ");
            }
            text += &format!("1`({})", names.join(", "));
            for part in parts.iter().rev() {
                text += &format!(") ({})))", part.to_ml());
            }
            Self::expression(text)
        })
    }

    fn multiplied_out(parts: &[Bag]) -> Option<Self> {
        let mut tuples = vec![(1u64, String::new())];
        for part in parts {
            let (mut longer, mut bytes) = (Vec::new(), 0);
            for (count, start) in &tuples {
                for summand in &part.0 {
                    let Summand::Tokens(factor, value) = summand else {
                        return None;
                    };
                    bytes += start.len() + value.len();
                    if bytes > EXPANDED_BYTES {
                        return None;
                    }
                    let separator = if start.is_empty() { "" } else { ", " };
                    longer.push((
                        count.checked_mul(*factor)?,
                        format!("{start}{separator}{value}"),
                    ));
                }
            }
            tuples = longer;
        }
        let tokens = tuples
            .into_iter()
            .map(|(count, tuple)| Summand::Tokens(count, format!("({tuple})")));
        Some(Self(tokens.collect()))
    }

    pub fn to_ml(&self) -> String {
        if self.0.is_empty() {
            return "empty".to_owned();
        }
        let texts = self.0.iter().map(|summand| match summand {
            Summand::Tokens(count, value) => format!("{count}`{value}"),
            Summand::Other(text) => text.clone(),
        });
        texts.collect::<Vec<_>>().join(" ++ ")
    }
}
