//! A sheet's columns, and how a name finds one.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::number::Mark;
use super::{Error, ErrorKind, MAX_COLUMNS, MAX_NAME_BYTES};

/// What the rows of a sheet share.
#[derive(Clone, Debug)]
pub(super) struct Columns {
    pub sheet: String,
    pub mark: Mark,
    /// A header names them all. JSON may leave an empty cell out, so a column can turn up late.
    pub has_header: bool,
    pub all: Vec<Column>,
    by_key: BTreeMap<String, usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    /// In camelCase. The second column of one name is `name#2`.
    pub name: String,
    /// The first column of this name, if this is a later one.
    pub original: Option<usize>,
    /// The later columns of this name. The realization report is documented with some.
    pub repeats: Vec<usize>,
}

/// Where a name leads.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub index: usize,
    /// It was `name#1`, so the repeats need not agree.
    pub is_pinned: bool,
}

impl Columns {
    pub fn new(sheet: &str) -> Self {
        Self {
            sheet: sheet.into(),
            mark: Mark::Point,
            has_header: false,
            all: Vec::new(),
            by_key: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, spelling: &str) -> Result<usize, Error> {
        let index = self.all.len();
        if index == MAX_COLUMNS {
            let problem = format!("the columns are over the limit of {MAX_COLUMNS}");
            return Err(Error::new(ErrorKind::TooLarge, problem));
        }
        if spelling.len() > MAX_NAME_BYTES {
            let problem = format!("a column's name is over the limit of {MAX_NAME_BYTES} bytes");
            return Err(Error::new(ErrorKind::TooLarge, problem));
        }
        let (mut name, mut key) = (camel_case(spelling), key(spelling));
        let original = self.by_key.get(&key).copied();
        if let Some(original) = original {
            let repeats = &mut self.all[original].repeats;
            repeats.push(index);
            let mut copy = repeats.len() + 1;
            while self.by_key.contains_key(&format!("{key}#{copy}")) {
                copy += 1;
            }
            (name, key) = (format!("{name}#{copy}"), format!("{key}#{copy}"));
        }
        self.by_key.insert(key, index);
        self.all.push(Column {
            name,
            original,
            repeats: Vec::new(),
        });
        Ok(index)
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.by_key.get(&key(name)).copied()
    }

    pub fn find(&self, name: &str) -> Option<Found> {
        let (index, is_pinned) = match self.position(name) {
            Some(index) => (index, false),
            None => (self.position(name.strip_suffix("#1")?)?, true),
        };
        Some(Found { index, is_pinned })
    }

    pub fn missing(&self, name: &str) -> Error {
        let wanted = key(name);
        // Unlike an edit distance, this takes a name that has gained a word for a near one.
        let likeness = |key: &str| {
            (strsim::sorensen_dice(key, &wanted) + strsim::jaro(key, &wanted)).to_bits()
        };
        let nearest = self.by_key.iter().max_by_key(|(key, _)| likeness(key));
        let mut problem = String::from("there is no such column");
        if let Some((_, &index)) = nearest {
            problem += &format!("; the nearest is `{}`", self.all[index].name);
        }
        Error::new(ErrorKind::MissingColumn, problem)
            .in_sheet(&self.sheet)
            .in_column(name)
    }
}

fn parts_words(character: char) -> bool {
    matches!(character, '_' | '-' | '\u{feff}' | '\u{200b}') || character.is_whitespace()
}

/// The same for `SHOP_SKU`, `shopSku` and `shop_sku`.
fn key(name: &str) -> String {
    name.chars()
        .filter(|c| !parts_words(*c))
        .flat_map(char::to_lowercase)
        .collect()
}

fn camel_case(spelling: &str) -> String {
    let has_lowercase = spelling.contains(char::is_lowercase);
    let mut name = String::new();
    for word in spelling.split(parts_words) {
        let mut letters = word.chars();
        let Some(first) = letters.next() else {
            continue;
        };
        if name.is_empty() {
            name.extend(first.to_lowercase());
        } else {
            name.extend(first.to_uppercase());
        }
        if has_lowercase {
            name.extend(letters);
        } else {
            name.extend(letters.flat_map(char::to_lowercase));
        }
    }
    name
}
