//! Decides which of the server's words may be printed. Field names, enum values and error codes are
//! normally public. They are still checked, because a server could put a private id or name in any
//! of them.

use std::collections::BTreeSet;

const LONGEST_WORD: usize = 64;

pub struct Filter {
    key: String,
    /// The values of the text fields in all replies, such as offer ids and names, in lower case.
    private_texts: BTreeSet<String>,
}

impl Filter {
    pub fn new(key: &str) -> Self {
        Self {
            key: key.to_lowercase(),
            private_texts: BTreeSet::new(),
        }
    }

    pub fn add_private(&mut self, text: &str) {
        if text.len() <= LONGEST_WORD {
            self.private_texts.insert(text.to_lowercase());
        }
    }

    /// Allows a name such as `deliveryType`, `b2b` or `activate_till`.
    pub fn field_name<'a>(&self, name: &'a str) -> Option<&'a str> {
        let is_name = name.starts_with(|c: char| c.is_ascii_lowercase() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            && digit_count(name) <= 1;
        (is_name && self.is_public(name)).then_some(name)
    }

    /// Allows an enum value or an error code, such as `READY_TO_SHIP` or `VAT_20_120`.
    pub fn constant<'a>(&self, value: &'a str) -> Option<&'a str> {
        let mut numbers = value.split(|c: char| !c.is_ascii_digit());
        let is_constant = value.starts_with(|c: char| c.is_ascii_uppercase())
            && value
                .chars()
                .all(|c| matches!(c, 'A'..='Z' | '0'..='9' | '_'))
            && numbers.all(|number| number.len() <= 3)
            && digit_count(value) <= 5;
        (is_constant && self.is_public(value)).then_some(value)
    }

    fn is_public(&self, word: &str) -> bool {
        let word = word.to_lowercase();
        // Hide a word that is part of the API key or contains it. Matches under 8 characters are
        // allowed, because they can occur by chance and reveal nothing.
        let is_from_key = (word.len() >= 8 && self.key.contains(&word))
            || (self.key.len() >= 8 && word.contains(&self.key));
        word.len() <= LONGEST_WORD && !is_from_key && !self.private_texts.contains(&word)
    }
}

fn digit_count(text: &str) -> usize {
    text.chars().filter(char::is_ascii_digit).count()
}
