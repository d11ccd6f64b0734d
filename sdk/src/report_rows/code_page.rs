//! A sheet that is not in UTF-8 or UTF-16 is read as Windows-1251. This module checks that this
//! guess is right. Decoding can't show that, because any bytes are valid Windows-1251. Without this
//! check, text in another encoding would be read as nonsense with no error.

use alloc::format;
use alloc::vec::Vec;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{KOI8_U, WINDOWS_1251};

use super::{Error, ErrorKind};

/// The encoding detector is slow, so it is given only this many words of a sheet.
const SAMPLED_WORDS: usize = 500;
const LONGEST_WORD: usize = 100;

#[derive(Default)]
pub(super) struct CodePageCheck {
    sampled_words: usize,
}

impl CodePageCheck {
    /// Checks the next chunk of the sheet.
    pub fn check(&mut self, raw: &[u8]) -> Result<(), Error> {
        // Words are split only at bytes below 0x40. In Chinese encodings, any higher byte can be
        // the second half of a character.
        let words: Vec<&[u8]> = raw
            .split(|byte| *byte < 0x40)
            .filter(|word| word.iter().any(|byte| is_russian(*byte)))
            .map(|word| &word[..word.len().min(LONGEST_WORD)])
            .take(SAMPLED_WORDS - self.sampled_words)
            .collect();
        self.sampled_words += words.len();
        let problem = match other_encoding(&words) {
            Some(name) => format!("the text is not UTF-8 or Windows-1251, and may be {name}"),
            None if has_rare_letters(raw) => {
                "the text is neither all UTF-8 nor all Windows-1251".into()
            }
            None => return Ok(()),
        };
        let problem = format!("{problem}: save it as UTF-8");
        Err(Error::new(ErrorKind::Unsupported, problem))
    }
}

/// Gives the name of the words' encoding, if it seems not to be Windows-1251. `None` does not prove
/// Windows-1251: there may be no words, or the detector's guess may be too weak to trust.
fn other_encoding(words: &[&[u8]]) -> Option<&'static str> {
    if words.is_empty() {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    for word in words {
        detector.feed(word, false);
        detector.feed(b" ", false);
    }
    let guess = |country: Option<&[u8]>| detector.guess(country, Utf8Detection::Deny);
    let shaped = words.iter().filter(|word| has_russian_shape(word)).count();
    if shaped * 2 <= words.len() {
        let encoding = guess(None);
        return (encoding != WINDOWS_1251).then(|| encoding.name());
    }
    // Most words look Russian. The detector often mistakes short or capitalized Russian words for
    // another alphabet, so we trust only two guesses:
    // - A multi-byte (Asian) encoding.
    // - KOI8, if some word has swapped case. KOI8 has its capitals where Windows-1251 has its
    //   lowercase letters, so `Москва` in KOI8 reads as `нПУЛЧБ`.
    let encoding = guess(Some(b"ru"));
    let is_koi8 = encoding == KOI8_U && words.iter().any(|word| has_swapped_case(word));
    (is_koi8 || !encoding.is_single_byte()).then(|| encoding.name())
}

fn is_russian(byte: u8) -> bool {
    matches!(byte, 0xa8 | 0xb8 | 0xc0..)
}

fn is_lowercase(byte: u8) -> bool {
    matches!(byte, 0xb8 | 0xe0..)
}

/// Whether the word looks Russian in Windows-1251. Its letters must all be Russian letters or Latin
/// capitals. A Russian capital must not directly follow a lowercase letter.
fn has_russian_shape(word: &[u8]) -> bool {
    // Ignore `«` or `№` before the word, and `»` after it.
    let word = match word {
        [0xab | 0xb9, rest @ ..] => rest,
        _ => word,
    };
    let word = word.strip_suffix(b"\xbb").unwrap_or(word);
    let is_allowed = |byte: &u8| {
        is_russian(*byte)
            || matches!(byte, 0x96 | 0x97 | 0xa0) // Dashes and a no-break space.
            || (byte.is_ascii() && !byte.is_ascii_lowercase())
    };
    let breaks_case =
        |pair: &[u8]| is_lowercase(pair[0]) && is_russian(pair[1]) && !is_lowercase(pair[1]);
    word.iter().all(is_allowed) && !word.windows(2).any(breaks_case)
}

/// Whether the word is one lowercase letter followed by capitals. A capitalized KOI8 word looks
/// like this when it is read as Windows-1251.
fn has_swapped_case(word: &[u8]) -> bool {
    let is_capital = |byte: &u8| is_russian(*byte) && !is_lowercase(*byte);
    word.len() > 3 && is_lowercase(word[0]) && word[1..].iter().all(is_capital)
}

/// Whether over 2% of the non-ASCII bytes are unlikely in a Windows-1251 report. These bytes are
/// the Serbian and Macedonian letters, and the unassigned byte 0x98. They are common in Russian
/// text in a DOS, Macintosh or UTF-8 encoding, so they suggest one of those encodings. This check
/// is fast, so it runs on every chunk of the sheet.
fn has_rare_letters(raw: &[u8]) -> bool {
    let is_rare = |byte: &&u8| matches!(byte, 0x80 | 0x81 | 0x83 | 0x8a | 0x8c..=0x90 | 0x98 | 0x9a | 0x9c..=0x9f | 0xa3 | 0xbc..=0xbe);
    let beyond_ascii = raw.iter().filter(|byte| !byte.is_ascii()).count();
    raw.iter().filter(is_rare).count() > beyond_ascii / 50
}
