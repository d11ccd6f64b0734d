//! The `--output` file. When an export ends, the file has each item exactly once, even if the
//! export was resumed after a crash.
//!
//! A page is written to this file first, and the checkpoint then records the file's length. A
//! resumed run truncates the file to that length. This removes any page that the checkpoint does
//! not cover, and the run fetches that page again.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crc32fast::Hasher;
use program_common::Failure;
use serde::{Deserialize, Serialize};

use crate::checkpoint::START_AGAIN;
use crate::options::Options;

/// The length and the checksum of what has been written.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint {
    bytes: u64,
    crc32: u32,
}

impl Fingerprint {
    fn extend(&mut self, more: &[u8]) {
        let mut hasher = Hasher::new_with_initial(self.crc32);
        hasher.update(more);
        self.crc32 = hasher.finalize();
        self.bytes += more.len() as u64;
    }
}

pub struct OutputFile {
    path: PathBuf,
    file: File,
    written: Fingerprint,
}

impl OutputFile {
    /// Opens and locks the file. Its old contents stay until the first page has arrived.
    pub fn open(path: &Path, options: &Options) -> Result<Self, Failure> {
        let refuse = |problem: &dyn std::fmt::Display| {
            Failure::usage(format!("could not write {}: {problem}", path.display()))
        };
        let other_files = [
            ("--checkpoint", &options.checkpoint),
            ("--body", &options.body),
            ("--key-file", &options.connection.key_file),
        ];
        for (flag, other) in other_files {
            if other
                .as_ref()
                .is_some_and(|other| is_same_file(path, other))
            {
                return Err(refuse(&format_args!("it is also the file of {flag}")));
            }
        }
        if fs::metadata(path).is_ok_and(|file| !file.is_file()) {
            return Err(refuse(&"it is not a regular file"));
        }
        let file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .map_err(|error| refuse(&error))?;
        // Fail only if the file is already locked. Any other error means that the file system does
        // not support locks, and the export then runs without a lock.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(refuse(&"another run is still writing to it"));
        }
        Ok(Self {
            path: path.into(),
            file,
            written: Fingerprint::default(),
        })
    }

    /// Checks that the file still starts with the bytes that earlier runs wrote. New lines will be
    /// written after those bytes.
    pub fn resume(&mut self, expected: Fingerprint) -> Result<(), Failure> {
        let name = self.path.display();
        self.written = fingerprint_of((&self.file).take(expected.bytes))
            .map_err(|error| Failure::usage(format!("could not read {name}: {error}")))?;
        if self.written != expected {
            let problem = format!("{name} does not hold the items that the checkpoint records");
            return Err(Failure::usage(problem)
                .advise("Give --output the file of the earlier run, unchanged.")
                .advise(START_AGAIN));
        }
        Ok(())
    }

    /// Truncates the file to the lines that this export has written so far, and then appends
    /// `lines`.
    pub fn append(&mut self, lines: &[u8]) -> Result<Fingerprint, Failure> {
        let end = self.written.bytes;
        let result = self.file.set_len(end).and_then(|()| {
            self.file.seek(SeekFrom::Start(end))?;
            self.file.write_all(lines)
        });
        if let Err(error) = result {
            // A full disk must not leave half a line.
            let _ = self.file.set_len(end);
            return Err(self.failure(&error));
        }
        self.written.extend(lines);
        Ok(self.written)
    }

    /// Waits until the lines are on the disk, so that they survive a power cut.
    pub fn sync(&self) -> Result<(), Failure> {
        self.file.sync_data().map_err(|error| self.failure(&error))
    }

    fn failure(&self, error: &io::Error) -> Failure {
        Failure::new(
            1,
            format!("could not write {}: {error}", self.path.display()),
        )
    }
}

fn fingerprint_of(source: impl Read) -> io::Result<Fingerprint> {
    let (mut reader, mut fingerprint) = (BufReader::new(source), Fingerprint::default());
    loop {
        let piece = reader.fill_buf()?;
        let length = piece.len();
        if length == 0 {
            return Ok(fingerprint);
        }
        fingerprint.extend(piece);
        reader.consume(length);
    }
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    let resolve = |path: &Path| {
        fs::canonicalize(path).ok().or_else(|| {
            // The file does not exist yet, but its folder does.
            let path = std::path::absolute(path).ok()?;
            Some(
                fs::canonicalize(path.parent()?)
                    .ok()?
                    .join(path.file_name()?),
            )
        })
    };
    resolve(one).is_some_and(|one| Some(one) == resolve(other))
}
