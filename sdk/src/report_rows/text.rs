//! Turns a sheet's bytes into UTF-8.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::mem;
use std::io::{self, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251};

use super::{Error, ErrorKind};

const CHUNK: usize = 64 * 1024;

pub(super) struct Text<'a> {
    source: Box<dyn Read + Send + 'a>,
    decoding: Decoding,
    raw: Vec<u8>,
    is_source_spent: bool,
    ready: Vec<u8>,
    consumed: usize,
}

enum Decoding {
    /// There was no byte-order mark, and only ASCII so far.
    Undecided,
    /// Passed on unchecked, so that a bad byte in CSV spoils only its row.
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
            raw: Vec::new(),
            is_source_spent: false,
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

    /// What is decoded and not yet consumed. At first, that is the sheet's first 64 KB.
    pub fn head(&self) -> &[u8] {
        &self.ready[self.consumed..]
    }

    /// As `BufRead::fill_buf`: it is empty only at the end.
    #[inline]
    pub fn fill(&mut self) -> Result<&[u8], Error> {
        while self.consumed == self.ready.len() && !self.is_source_spent {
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
        self.is_source_spent = read.map_err(Error::io)? < count;
        Ok(())
    }

    fn decode(&mut self) -> Result<(), Error> {
        if matches!(self.decoding, Decoding::Undecided) && !self.raw.is_ascii() {
            // The first letter may be the chunk's last byte, which is too little to judge by.
            if !self.is_source_spent {
                self.read_raw(CHUNK)?;
            }
            self.decoding = Decoding::of(unmarked_encoding(&self.raw));
        }
        if let Decoding::Other(decoder) = &mut self.decoding {
            if decoder.encoding() == WINDOWS_1251 {
                refuse_other_code_pages(&self.raw)?;
            }
            // A byte gives at most three, and a character may be left over from the last chunk.
            self.ready.resize(self.raw.len() * 3 + 16, 0);
            let (result, _, written) = decoder.decode_to_utf8_without_replacement(
                &self.raw,
                &mut self.ready,
                self.is_source_spent,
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
        [b'P', b'K', 3, 4, ..] => "an XLSX file or another archive",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Excel workbook",
        [b'%', b'P', b'D', b'F', ..] => "a PDF file",
        [0x1f, 0x8b, ..] => "a gzip file",
        _ => return Ok(()),
    }))
}

/// With the length of its byte-order mark. UTF-16 shows without one too, since a sheet starts in ASCII.
fn marked_encoding(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or(match start {
        [1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

/// By a majority, so that one bad byte does not turn all the rest of UTF-8 into nonsense.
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

/// Any bytes are valid Windows-1251. But the Russian letters of DOS, Macintosh and UTF-8 fall on
/// its Serbian and Macedonian ones, which a report hardly has.
fn refuse_other_code_pages(raw: &[u8]) -> Result<(), Error> {
    let is_odd = |byte: &&u8| matches!(byte, 0x80 | 0x81 | 0x83 | 0x8a | 0x8c..=0x90 | 0x98 | 0x9a | 0x9c..=0x9f | 0xa3 | 0xbc..=0xbe);
    let beyond_ascii = raw.iter().filter(|byte| !byte.is_ascii()).count();
    if raw.iter().filter(is_odd).count() > beyond_ascii / 50 {
        let problem = "the text is neither all UTF-8 nor all Windows-1251: save it as UTF-8";
        return Err(Error::new(ErrorKind::Unsupported, problem));
    }
    Ok(())
}
