//! Pascal's types. A value is a run of cells: one for an ordinal, and one for 32 members of a set.

use crate::limits::MAX_INSTANCES;
use crate::text::comma_list;
use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

pub const MAXINT: i64 = i32::MAX as i64;
/// Marks a cell that was never assigned, or whose variable is dead. It can be copied, not used.
pub const UNSET: i64 = i64::MIN;
const MEMBERS_PER_CELL: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum HostType {
    Integer,
    Boolean,
    Char,
    Enumeration(Arc<Vec<String>>),
    /// A child with this header, as `all`, `forone` and `exist` bind it.
    Instance(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ordinal {
    pub kind: HostType,
    pub low: i64,
    pub high: i64,
}

/// Types of the same structure are the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    Ordinal(Ordinal),
    Set(Ordinal),
    /// The type of `[]`.
    EmptySet,
    Array(Ordinal, Arc<Type>),
    Record(Arc<Fields>),
}

/// Named values that lie one after another: a record, parameters, or a module's variables.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fields {
    pub list: Vec<Field>,
    pub cells: usize,
    depth: usize,
}

#[derive(Clone, Debug, Eq)]
pub struct Field {
    pub name: String,
    pub key: String,
    pub offset: usize,
    pub ty: Type,
}

impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        (&self.key, self.offset, &self.ty) == (&other.key, other.offset, &other.ty)
    }
}

impl std::hash::Hash for Field {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (&self.key, self.offset, &self.ty).hash(state);
    }
}

impl HostType {
    /// Returns the range of all the values of this type.
    pub fn whole(&self) -> Ordinal {
        let (low, high) = match self {
            Self::Integer => (-MAXINT, MAXINT),
            Self::Boolean => (0, 1),
            Self::Char => (0, u8::MAX.into()),
            Self::Enumeration(names) => (0, names.len() as i64 - 1),
            Self::Instance(_) => (0, MAX_INSTANCES as i64),
        };
        Ordinal {
            kind: self.clone(),
            low,
            high,
        }
    }

    pub fn ty(&self) -> Type {
        Type::Ordinal(self.whole())
    }

    pub fn show(&self, value: i64) -> String {
        match (self, u8::try_from(value).map(char::from)) {
            _ if value == UNSET => "?".into(),
            (Self::Boolean, _) if self.whole().has(value) => (value == 1).to_string(),
            (Self::Char, Ok('\'')) => "''''".into(),
            (Self::Char, Ok(character)) if !character.is_control() => format!("'{character}'"),
            (Self::Char, _) => format!("chr({value})"),
            (Self::Enumeration(names), _) if self.whole().has(value) => {
                names[value as usize].clone()
            }
            _ => value.to_string(),
        }
    }
}

impl Ordinal {
    pub fn count(&self) -> usize {
        (self.high - self.low + 1) as usize
    }

    #[inline]
    pub fn has(&self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub fn range(&self) -> String {
        let [low, high] = [self.low, self.high].map(|end| self.kind.show(end));
        format!("{low}..{high}")
    }

    /// Returns the cell and the bit that stand for `value` in a set of these.
    pub fn bit(&self, value: i64) -> (usize, i64) {
        let index = (value - self.low) as usize;
        (index / MEMBERS_PER_CELL, 1 << (index % MEMBERS_PER_CELL))
    }

    /// Returns the members of a set over this range, in rising order.
    pub fn members(&self, cells: &[i64]) -> Vec<i64> {
        let is_member = |&value: &i64| {
            let (cell, bit) = self.bit(value);
            cells[cell] & bit != 0
        };
        (self.low..=self.high).filter(is_member).collect()
    }
}

impl Type {
    pub fn cells(&self) -> usize {
        match self {
            Self::Ordinal(_) | Self::EmptySet => 1,
            Self::Set(base) => base.count().div_ceil(MEMBERS_PER_CELL),
            Self::Array(index, element) => index.count().saturating_mul(element.cells()),
            Self::Record(fields) => fields.cells,
        }
    }

    pub fn depth(&self) -> usize {
        match self {
            Self::Array(_, element) => 1 + element.depth(),
            Self::Record(fields) => 1 + fields.depth,
            _ => 0,
        }
    }

    pub fn string(length: usize) -> Self {
        let index = Ordinal {
            kind: HostType::Integer,
            low: 1,
            high: length as i64,
        };
        Self::Array(index, Arc::new(HostType::Char.ty()))
    }

    pub fn is_string(&self) -> bool {
        matches!(self, Self::Array(_, element) if **element == HostType::Char.ty())
    }

    /// Returns the header of the module instances that a value of this type stands for, if it does.
    pub fn instance_header(&self) -> Option<usize> {
        match self {
            Self::Ordinal(ordinal) if let HostType::Instance(header) = ordinal.kind => Some(header),
            _ => None,
        }
    }

    pub fn is_set(&self) -> bool {
        matches!(self, Self::Set(_) | Self::EmptySet)
    }

    /// True if a value of one type can be assigned to the other, provided that it is in range.
    pub fn is_compatible(&self, other: &Type) -> bool {
        match (self, other) {
            (Self::Ordinal(a), Self::Ordinal(b)) | (Self::Set(a), Self::Set(b)) => a.kind == b.kind,
            _ if self.is_string() && other.is_string() => self.cells() == other.cells(),
            _ => self.is_set() && other.is_set() || self == other,
        }
    }

    pub fn show(&self, cells: &[i64]) -> String {
        let cells = &cells[..self.cells()];

        match self {
            _ if cells.iter().all(|&cell| cell == UNSET) => "?".into(),
            Self::Ordinal(ordinal) => ordinal.kind.show(cells[0]),
            Self::EmptySet => "[]".into(),
            Self::Set(base) => {
                let members = base.members(cells).into_iter();
                format!("[{}]", comma_list(members.map(|m| base.kind.show(m))))
            }
            Self::Array(..) if self.is_string() && !cells.contains(&UNSET) => {
                let text = String::from_iter(cells.iter().map(|&cell| char::from(cell as u8)));
                format!("'{}'", text.replace('\'', "''"))
            }
            Self::Array(_, element) => {
                let parts = cells.chunks(element.cells());
                format!("[{}]", comma_list(parts.map(|part| element.show(part))))
            }
            Self::Record(fields) => {
                let show = |field: &Field| format!("{}={}", field.name, field.show(cells));
                format!("({})", comma_list(fields.list.iter().map(show)))
            }
        }
    }
}

impl Fields {
    /// Makes an empty list whose first field will lie at the offset `cells`.
    pub fn from_offset(cells: usize) -> Self {
        Self {
            cells,
            ..Self::default()
        }
    }

    pub fn push(&mut self, name: &str, ty: Type) -> &Field {
        let offset = self.cells;
        self.cells += ty.cells();
        self.depth = self.depth.max(ty.depth());
        self.list.push(Field {
            name: name.to_owned(),
            key: name.to_lowercase(),
            offset,
            ty,
        });
        &self.list[self.list.len() - 1]
    }

    pub fn get(&self, key: &str) -> Option<&Field> {
        self.list.iter().find(|field| field.key == key)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.list.iter().map(|field| &*field.name)
    }
}

impl Field {
    pub fn range(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.ty.cells()
    }

    /// Shows this field's value. `cells` are those of all the fields.
    pub fn show(&self, cells: &[i64]) -> String {
        self.ty.show(&cells[self.offset..])
    }
}

impl Display for Ordinal {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.kind {
            kind if *self != kind.whole() => f.write_str(&self.range()),
            HostType::Integer => f.write_str("integer"),
            HostType::Boolean => f.write_str("boolean"),
            HostType::Char => f.write_str("char"),
            HostType::Enumeration(names) => write!(f, "({})", names.join(", ")),
            HostType::Instance(_) => f.write_str("module instance"),
        }
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Self::Ordinal(ordinal) => ordinal.fmt(f),
            Self::Set(base) => write!(f, "set of {base}"),
            Self::EmptySet => f.write_str("set"),
            Self::Array(index, element) => write!(f, "array [{index}] of {element}"),
            Self::Record(fields) => write!(f, "record {} end", comma_list(fields.names())),
        }
    }
}
