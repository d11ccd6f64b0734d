//! Turns a sheet's bytes into UTF-8.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;
use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251};

use super::Error;
use super::code_page::CodePageCheck;

const CHUNK: usize = 64 * 1024;

pub(super) struct Text<'a> {
    source: Box<dyn Read + Send + 'a>,
    decoding: Decoding,
    code_page: CodePageCheck,
    raw: Vec<u8>,
    has_source_ended: bool,
    ready: Vec<u8>,
    consumed: usize,
}

enum Decoding {
    /// The encoding is not known yet. The sheet has no byte-order mark, and only ASCII so far.
    Undecided,
    /// The bytes are not validated here. The CSV reader validates each row, so a bad byte fails
    /// only one row.
    Utf8,
    Other(Decoder),
}

impl Decoding {
    fn of(encoding: &'static Encoding) -> Self {
        if encoding == UTF_8 {
            return Self::Utf8;
        }
        Self::Other(encoding.new_decoder_without_bom_handling())
    }
}

impl<'a> Text<'a> {
    pub fn new(source: Box<dyn Read + Send + 'a>) -> Result<Self, Error> {
        let mut text = Self {
            source,
            decoding: Decoding::Undecided,
            code_page: CodePageCheck::default(),
            raw: Vec::new(),
            has_source_ended: false,
            ready: Vec::new(),
            consumed: 0,
        };
        text.read_raw(CHUNK)?;
        refuse_other_formats(&text.raw)?;
        if let Some((encoding, mark_length)) = marked_encoding(&text.raw) {
            text.decoding = Decoding::of(encoding);
            text.raw.drain(..mark_length);
        }
        text.decode()?;
        if text.ready.iter().take(16).any(|byte| *byte == 0) {
            return Err(Error::unsupported(
                "not text in UTF-8, UTF-16 or Windows-1251",
            ));
        }
        Ok(text)
    }

    /// The text that is decoded and not yet consumed. At first, it covers at least the file's first
    /// 64 KB.
    pub fn head(&self) -> &[u8] {
        &self.ready[self.consumed..]
    }

    /// Works like `BufRead::fill_buf`: the result is empty only at the end of the sheet.
    #[inline]
    pub fn fill(&mut self) -> Result<&[u8], Error> {
        while self.consumed == self.ready.len() && !self.has_source_ended {
            self.read_raw(CHUNK)?;
            self.decode()?;
        }
        Ok(self.head())
    }

    pub fn consume(&mut self, count: usize) {
        self.consumed += count;
    }

    fn read_raw(&mut self, count: usize) -> Result<(), Error> {
        self.raw.reserve(count);
        let read = (&mut self.source)
            .take(count as u64)
            .read_to_end(&mut self.raw);
        self.has_source_ended = read.map_err(Error::io)? < count;
        Ok(())
    }

    fn decode(&mut self) -> Result<(), Error> {
        if matches!(self.decoding, Decoding::Undecided) && !self.raw.is_ascii() {
            // Read one more chunk before detecting the encoding. This chunk may have only one
            // non-ASCII byte, at its very end.
            if !self.has_source_ended {
                self.read_raw(CHUNK)?;
            }
            self.decoding = Decoding::of(unmarked_encoding(&self.raw));
        }
        if let Decoding::Other(decoder) = &mut self.decoding {
            if decoder.encoding() == WINDOWS_1251 {
                self.code_page.check(&self.raw)?;
            }
            // One input byte gives at most three bytes of UTF-8. The extra 16 bytes are for a
            // character that began in the previous chunk.
            self.ready.resize(self.raw.len() * 3 + 16, 0);
            let (result, _, written) = decoder.decode_to_utf8_without_replacement(
                &self.raw,
                &mut self.ready,
                self.has_source_ended,
            );
            if result != DecoderResult::InputEmpty {
                return Err(Error::damaged("it is not valid UTF-16"));
            }
            self.ready.truncate(written);
        } else {
            mem::swap(&mut self.raw, &mut self.ready);
        }
        self.raw.clear();
        self.consumed = 0;
        Ok(())
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill().map_err(io::Error::other)?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

pub(super) fn refuse_other_formats(start: &[u8]) -> Result<(), Error> {
    Err(Error::unsupported(match start {
        [b'P', b'K', 3, 4, ..] => "an archive or a workbook inside an archive",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an old XLS workbook, or one with a password",
        [b'%', b'P', b'D', b'F', ..] => "a PDF file",
        [0x1f, 0x8b, ..] => "a gzip file",
        _ => return Ok(()),
    }))
}

/// Detects the encoding from a byte-order mark, and also gives the mark's length. UTF-16 without a
/// mark is detected too, if the sheet starts with an ASCII character.
fn marked_encoding(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or(match start {
        [1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// Chooses between UTF-8 and Windows-1251. UTF-8 is chosen if most of the non-ASCII text is valid
/// UTF-8, so one bad byte does not change the choice.
fn unmarked_encoding(sample: &[u8]) -> &'static Encoding {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in sample.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    if valid >= invalid {
        UTF_8
    } else {
        WINDOWS_1251
    }
}
