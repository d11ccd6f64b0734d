//! Decompresses the files inside a workbook, one at a time, and verifies their checksums. XLSX
//! calls these files parts. A [`Screen`] checks each piece of a part before calamine, the XLSX
//! parser, reads it.

use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use alloc::{format, vec};
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crc32fast::Hasher;
use flate2::{Decompress, FlushDecompress, Status};
use memchr::memrchr;
use zip::{CompressionMethod, ZipArchive};

use super::screen::{Role, Screen};
use crate::report_rows::{Error, ErrorKind, MAX_ROW_BYTES, archive};

const CHUNK: usize = 64 * 1024;

/// The most bytes of XML that calamine may read for one row. It is larger than the limit on a row's
/// text, to leave room for the tags.
const MAX_ROW_XML: usize = 4 * MAX_ROW_BYTES;

/// A shared handle to the workbook's file. calamine reads through one clone of the handle. We use
/// another clone to apply limits and verify checksums.
pub(super) struct Parts<R>(Arc<Mutex<State<R>>>);

/// Lets the row reader control [`Parts`] without knowing the type of the file.
pub(super) trait PartControl: Sync {
    /// Resets the count of XML bytes that is checked against [`MAX_ROW_XML`].
    fn start_row(&self);
    /// Reads the rest of the current part, and verifies its checksum.
    fn finish(&self) -> Result<(), Error>;
    /// Takes the error of the last failed read. It is stored here because calamine would not return
    /// it intact.
    fn take_failure(&self) -> Option<Error>;
}

struct State<R> {
    file: R,
    parts: Vec<Part>,
    stream: Option<Stream>,
    failure: Option<Error>,
    /// A copy of [`Screen::needs_calculation`]. The flag is found in `xl/workbook.xml`, and is kept
    /// here for the `Screen` of each sheet.
    needs_calculation: bool,
}

#[derive(Clone)]
struct Part {
    /// The part's path, in lower case and with forward slashes. calamine looks parts up in this
    /// form.
    name: String,
    start: u64,
    packed_size: u64,
    claimed_size: u64,
    checksum: u32,
    is_deflated: bool,
}

impl<R: Read + Seek> Parts<R> {
    pub fn new(mut archive: ZipArchive<R>) -> Result<Self, Error> {
        let mut parts: Vec<Part> = Vec::new();
        for index in 0..archive.len() {
            let file = archive.by_index(index).map_err(archive::failure)?;
            let name = file.name().replace('\\', "/").to_ascii_lowercase();
            let has_valid_name = name.len() <= 1000 && parts.iter().all(|part| part.name != name);
            let start = file.data_start().filter(|_| has_valid_name);
            parts.push(Part {
                name,
                start: start
                    .ok_or_else(|| Error::damaged("a part's name is repeated or too long"))?,
                packed_size: file.compressed_size(),
                claimed_size: file.size(),
                checksum: file.crc32(),
                is_deflated: file.compression() != CompressionMethod::Stored,
            });
        }
        let state = State {
            file: archive.into_inner(),
            parts,
            stream: None,
            failure: None,
            needs_calculation: false,
        };
        Ok(Self(Arc::new(Mutex::new(state))))
    }

    pub fn names_and_checksums(&self) -> Vec<(String, u32)> {
        let describe = |part: &Part| (part.name.clone(), part.checksum);
        self.lock().parts.iter().map(describe).collect()
    }

    /// Reads the next bytes of the current part. If `start_of` has an index, the part with that
    /// index is opened first.
    pub fn read(&self, start_of: Option<usize>, buffer: &mut [u8]) -> io::Result<usize> {
        let mut state = self.lock();
        state.read(start_of, buffer).map_err(|failure| {
            state.failure = Some(failure);
            io::ErrorKind::InvalidData.into()
        })
    }

    fn lock(&self) -> MutexGuard<'_, State<R>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<R> Clone for Parts<R> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<R: Read + Seek + Send> PartControl for Parts<R> {
    fn start_row(&self) {
        if let Some(stream) = &mut self.lock().stream {
            stream.row_bytes = 0;
        }
    }

    fn finish(&self) -> Result<(), Error> {
        self.lock().finish()
    }

    fn take_failure(&self) -> Option<Error> {
        self.lock().failure.take()
    }
}

impl<R: Read + Seek> State<R> {
    fn read(&mut self, start_of: Option<usize>, buffer: &mut [u8]) -> Result<usize, Error> {
        if let Some(index) = start_of {
            // The user may stop reading a sheet early, so an unfinished sheet is dropped. Any other
            // part is read to its end, to verify its checksum.
            self.stream.take_if(|stream| stream.role == Role::Sheet);
            self.finish()?;
            let part = self.parts[index].clone();
            let start = SeekFrom::Start(part.start);
            self.file.seek(start).map_err(Error::io)?;
            let stream = self.stream.insert(Stream::new(part)?);
            stream.screen.needs_calculation = self.needs_calculation;
        }
        let stream = self.stream.as_mut();
        stream.map_or(Ok(0), |stream| stream.read(&mut self.file, buffer))
    }

    fn finish(&mut self) -> Result<(), Error> {
        if let Some(mut stream) = self.stream.take() {
            self.needs_calculation |= stream.screen.needs_calculation;
            while !stream.has_ended {
                stream.unscreened.clear();
                stream.inflate(&mut self.file)?;
            }
        }
        Ok(())
    }
}

/// The part that is being read.
struct Stream {
    part: Part,
    role: Role,
    screen: Screen,
    inflater: Decompress,
    checksum: Hasher,
    has_ended: bool,
    packed: Vec<u8>,
    packed_consumed: usize,
    /// Decompressed XML that has not been checked yet. The text from the last `<` onward stays here
    /// until more data arrives, so that `screen` never sees half of a tag.
    unscreened: Vec<u8>,
    ready: Vec<u8>,
    ready_consumed: usize,
    /// The number of XML bytes that calamine has read since the current row began.
    row_bytes: usize,
}

impl Stream {
    fn new(part: Part) -> Result<Self, Error> {
        let role = Role::of(&part.name);
        role.check_size(part.claimed_size)?;
        Ok(Self {
            part,
            role,
            screen: Screen::new(role),
            inflater: Decompress::new(false),
            checksum: Hasher::new(),
            has_ended: false,
            packed: vec![],
            packed_consumed: 0,
            unscreened: vec![],
            ready: vec![],
            ready_consumed: 0,
            row_bytes: 0,
        })
    }

    fn read(&mut self, file: &mut dyn Read, buffer: &mut [u8]) -> Result<usize, Error> {
        while self.ready_consumed == self.ready.len() && !self.has_ended {
            self.screen_next_piece(file)?;
        }
        let mut ready = &self.ready[self.ready_consumed..];
        let count = ready.read(buffer).map_err(Error::io)?;
        self.ready_consumed += count;
        self.row_bytes += count;
        if self.role == Role::Sheet && self.row_bytes > MAX_ROW_XML {
            return Err(Error::row_too_large());
        }
        Ok(count)
    }

    fn screen_next_piece(&mut self, file: &mut dyn Read) -> Result<(), Error> {
        if self.unscreened.len() > MAX_ROW_XML {
            let problem = "a text in the workbook is over the limit of 1 MB";
            return Err(Error::new(ErrorKind::TooLarge, problem));
        }
        self.inflate(file)?;
        let end = match self.has_ended {
            true => self.unscreened.len(),
            false => memrchr(b'<', &self.unscreened).unwrap_or(0),
        };
        self.ready.clear();
        self.ready.extend_from_slice(&self.unscreened[..end]);
        self.ready_consumed = 0;
        self.unscreened.drain(..end);
        self.screen.pass(&mut self.ready)
    }

    /// Appends the part's next bytes to `unscreened`. At the end of the part, it verifies the
    /// checksum.
    fn inflate(&mut self, file: &mut dyn Read) -> Result<(), Error> {
        if self.packed_consumed == self.packed.len() {
            let count = self.part.packed_size.min(CHUNK as u64);
            self.packed.resize(count as usize, 0);
            file.read_exact(&mut self.packed).map_err(Error::io)?;
            self.part.packed_size -= count;
            self.packed_consumed = 0;
        }
        let (input, start) = (&self.packed[self.packed_consumed..], self.unscreened.len());
        if self.part.is_deflated {
            self.unscreened.reserve(CHUNK);
            let before = self.inflater.total_in();
            let status = (self.inflater)
                .decompress_vec(input, &mut self.unscreened, FlushDecompress::None)
                .map_err(Error::damaged)?;
            let taken = (self.inflater.total_in() - before) as usize;
            self.packed_consumed += taken;
            // If the stream is truncated, the decompressor stops making progress. Treat that as the
            // end of the part, so that the checksum check reports the damage.
            let is_stuck = taken == 0 && self.unscreened.len() == start;
            self.has_ended = status == Status::StreamEnd || is_stuck;
        } else {
            self.unscreened.extend_from_slice(input);
            self.packed_consumed = self.packed.len();
            self.has_ended = self.part.packed_size == 0;
        }
        self.checksum.update(&self.unscreened[start..]);
        if self.has_ended && self.checksum.clone().finalize() != self.part.checksum {
            let name = &self.part.name;
            return Err(Error::damaged(format!("the checksum of `{name}` is wrong")));
        }
        Ok(())
    }
}
