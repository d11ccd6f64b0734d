//! A sheet's columns, and the lookup of a column by its name.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::number::DecimalMark;
use super::{Error, ErrorKind, MAX_COLUMNS, MAX_NAME_BYTES};

/// The columns and the settings that all rows of a sheet share.
#[derive(Clone, Debug)]
pub(super) struct Columns {
    pub sheet: String,
    pub mark: DecimalMark,
    /// The texts for "no value" that the user has added, in lower case.
    pub placeholders: Arc<[String]>,
    /// If true, a column's name is its title in the header. If false, the title is converted to
    /// camelCase.
    pub keeps_titles: bool,
    /// True for CSV and XLSX, where the header lists all columns. In JSON, any row may add a
    /// column.
    pub has_header: bool,
    pub all: Vec<Column>,
    /// Maps the [`key`] of each name to an index in `all`.
    by_key: BTreeMap<String, usize>,
    /// The column titles that appear in several groups. A group is a set of columns with a shared
    /// title in the row above the header. Maps the [`key`] of each column title to the index of the
    /// first column with that title.
    grouped_titles: BTreeMap<String, usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    /// The second column with the same name is called `name#2`.
    pub name: String,
    /// If an earlier column has the same name, this is the index of the first such column.
    pub original: Option<usize>,
    /// The indexes of the later columns with the same name. Yandex documents such columns in the
    /// realization (sales) report.
    pub repeats: Vec<usize>,
}

/// The column that a name refers to.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub index: usize,
    /// If true, only this column is read. If false, every later column with the same name must have
    /// the same value. It is true when the user asks for `name#1`.
    pub ignores_repeats: bool,
}

impl Columns {
    pub fn new(sheet: &str) -> Self {
        Self {
            sheet: sheet.into(),
            mark: DecimalMark::Point,
            placeholders: Arc::default(),
            keeps_titles: false,
            has_header: false,
            all: Vec::new(),
            by_key: BTreeMap::new(),
            grouped_titles: BTreeMap::new(),
        }
    }

    #[cfg(feature = "report-xlsx")]
    pub fn without_columns(&self) -> Self {
        Self {
            placeholders: Arc::clone(&self.placeholders),
            has_header: self.has_header,
            ..Self::new(&self.sheet)
        }
    }

    /// Adds a column that may have a group title above it. A column in a group can always be found
    /// as `group/title`. If the title is repeated in the header, `group/title` also becomes the
    /// column's name.
    pub fn add_in_group(
        &mut self,
        group: Option<&str>,
        title: &str,
        is_repeated: bool,
    ) -> Result<(), Error> {
        let full_name = group.map(|group| format!("{group}/{title}"));
        match full_name {
            Some(full_name) if is_repeated => {
                let index = self.add(&full_name)?;
                self.grouped_titles.entry(key(title)).or_insert(index);
            }
            Some(full_name) => {
                let index = self.add(title)?;
                self.by_key.entry(key(&full_name)).or_insert(index);
            }
            None => _ = self.add(title)?,
        }
        Ok(())
    }

    pub fn add(&mut self, spelling: &str) -> Result<usize, Error> {
        let index = self.all.len();
        if index == MAX_COLUMNS {
            return Err(Error::too_many_columns());
        }
        if spelling.len() > MAX_NAME_BYTES {
            let problem = format!("a column's name is over the limit of {MAX_NAME_BYTES} bytes");
            return Err(Error::new(ErrorKind::TooLarge, problem));
        }
        let mut key = key(spelling);
        let mut name = match self.keeps_titles {
            true => spelling.split_whitespace().collect::<Vec<_>>().join(" "),
            false => camel_case(spelling),
        };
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
        let (index, ignores_repeats) = match self.position(name) {
            Some(index) => (index, false),
            None => (self.position(name.strip_suffix("#1")?)?, true),
        };
        Some(Found {
            index,
            ignores_repeats,
        })
    }

    /// Whether the name is a title that appears under several groups. `find` gives `None` for that
    /// name.
    pub fn is_ambiguous(&self, name: &str) -> bool {
        self.find(name).is_none() && self.grouped_titles.contains_key(&key(name))
    }

    #[cfg(feature = "report-xlsx")]
    pub fn knows(&self, name: &str) -> bool {
        self.find(name).is_some() || self.is_ambiguous(name)
    }

    pub fn missing(&self, name: &str) -> Error {
        let wanted = key(name);
        // We use these two similarity measures because they rate a name with one extra word as a
        // close match. An edit distance would rate it as a poor match.
        let likeness = |key: &str| {
            (strsim::sorensen_dice(key, &wanted) + strsim::jaro(key, &wanted)).to_bits()
        };
        let nearest = self.by_key.iter().max_by_key(|(key, _)| likeness(key));
        let mut problem = String::from("there is no such column");
        if let Some(&index) = self.grouped_titles.get(&wanted) {
            let example = &self.all[index].name;
            problem = format!("several columns have this title: add the group, as in `{example}`");
        } else if let Some((_, &index)) = nearest {
            problem += &format!("; the nearest is `{}`", self.all[index].name);
        }
        Error::new(ErrorKind::MissingColumn, problem)
            .in_sheet(&self.sheet)
            .in_column(name)
    }
}

fn separates_words(character: char) -> bool {
    matches!(character, '_' | '-' | '\u{feff}' | '\u{200b}') || character.is_whitespace()
}

/// Normalizes a name for lookup. `SHOP_SKU`, `shopSku` and `shop_sku` give the same key.
pub(super) fn key(name: &str) -> String {
    name.chars()
        .filter(|c| !separates_words(*c))
        .flat_map(char::to_lowercase)
        .collect()
}

fn camel_case(spelling: &str) -> String {
    let has_lowercase = spelling.contains(char::is_lowercase);
    let mut name = String::new();
    for word in spelling.split(separates_words) {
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
