//! Checks that text which is not Unicode is really Windows-1251. Any bytes are valid in that code
//! page, so text in another one would be read as nonsense without an error.

use alloc::format;
use alloc::vec::Vec;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{KOI8_U, WINDOWS_1251};

use super::{Error, ErrorKind};

/// The detector is slow, so it is given only this many words of a sheet.
const SAMPLED_WORDS: usize = 500;
const LONGEST_WORD: usize = 100;

#[derive(Default)]
pub(super) struct CodePageCheck {
    sampled_words: usize,
}

impl CodePageCheck {
    /// Checks the next chunk of the sheet.
    pub fn check(&mut self, raw: &[u8]) -> Result<(), Error> {
        // Chinese encodings use the bytes from 0x40 up as the second half of a character.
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

/// Gives the name of the detected encoding, unless the words are Windows-1251.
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
    // The detector takes short or capitalized Russian words for other alphabets. So for words that
    // look Russian, we accept only its guess of an Asian encoding, or of KOI8 with more evidence.
    let encoding = guess(Some(b"ru"));
    let is_koi8 = encoding == KOI8_U && words.iter().any(|word| has_swapped_case(word));
    (is_koi8 || !encoding.is_single_byte()).then(|| encoding.name())
}

fn is_russian(byte: u8) -> bool {
    matches!(byte, 0xa8 | 0xb8 | 0xc0..)
}

fn is_small(byte: u8) -> bool {
    matches!(byte, 0xb8 | 0xe0..)
}

/// Whether the word has only Russian letters and Latin capitals, and no capital after a small letter.
fn has_russian_shape(word: &[u8]) -> bool {
    // Quotation marks may stand around the word, and `№` before it.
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
    let breaks_case = |pair: &[u8]| is_small(pair[0]) && is_russian(pair[1]) && !is_small(pair[1]);
    word.iter().all(is_allowed) && !word.windows(2).any(breaks_case)
}

/// A capitalized word in KOI8 reads as one small letter followed by capitals.
fn has_swapped_case(word: &[u8]) -> bool {
    let is_capital = |byte: &u8| is_russian(*byte) && !is_small(*byte);
    word.len() > 3 && is_small(word[0]) && word[1..].iter().all(is_capital)
}

/// The Russian letters of DOS, Macintosh and UTF-8 fall on the Serbian and Macedonian letters of
/// Windows-1251, which are rare in a report. This check is fast, so it covers the whole sheet.
fn has_rare_letters(raw: &[u8]) -> bool {
    let is_rare = |byte: &&u8| matches!(byte, 0x80 | 0x81 | 0x83 | 0x8a | 0x8c..=0x90 | 0x98 | 0x9a | 0x9c..=0x9f | 0xa3 | 0xbc..=0xbe);
    let beyond_ascii = raw.iter().filter(|byte| !byte.is_ascii()).count();
    raw.iter().filter(is_rare).count() > beyond_ascii / 50
}
