//! Finds the sheets in a ZIP archive.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use std::io::{self, Read, Seek, SeekFrom};

use memchr::memmem;
use zip::ZipArchive;
use zip::read::{ArchiveOffset, Config};
use zip::result::ZipError;

use super::{Error, ErrorKind, MAX_FILES};

#[derive(Debug)]
pub(super) struct Entry {
    pub name: String,
    pub path: String,
}

pub(super) fn open<R: Read + Seek>(mut reader: R) -> Result<(ZipArchive<R>, Vec<Entry>), Error> {
    let tail = read_tail(&mut reader).map_err(Error::io)?;
    let count = count_files(&tail).ok_or_else(|| Error::damaged("the archive has no end"))?;
    if count > MAX_FILES {
        let problem = format!("the archive has {count} files, and the limit is {MAX_FILES} sheets");
        return Err(Error::new(ErrorKind::TooLarge, problem));
    }
    // Or an archive that is stored inside a cut-off one could pass for the whole.
    let archive_offset = ArchiveOffset::Known(0);
    let archive = ZipArchive::with_config(Config { archive_offset }, reader).map_err(failure)?;
    // `zip` keeps only the last file of each name.
    if archive.len() as u64 != count {
        return Err(Error::damaged(
            "the archive lists a name twice, or miscounts its files",
        ));
    }
    let paths: Vec<&str> = archive
        .file_names()
        .filter(|path| !is_clutter(path))
        .collect();
    if paths.is_empty() {
        return Err(Error::new(
            ErrorKind::Unsupported,
            "the archive has no sheets",
        ));
    }
    let marks_workbook = |path: &&str| {
        matches!(
            *path,
            "[Content_Types].xml" | "xl/workbook.xml" | "content.xml"
        )
    };
    if paths.iter().any(marks_workbook) || paths.iter().all(|path| path.ends_with(".xlsx")) {
        return Err(Error::unsupported("an XLSX file or another workbook"));
    }
    let entries = paths.iter().map(|path| entry(path, &paths)).collect();
    Ok((archive, entries))
}

pub(super) fn failure(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => Error::io(error),
        ZipError::InvalidArchive(_) | ZipError::FileNotFound => Error::damaged(error),
        _ => Error::new(ErrorKind::Unsupported, format!("{error}; unpack it first")),
    }
}

/// Enough for the longest comment, and the end records before it.
fn read_tail(reader: &mut (impl Read + Seek)) -> io::Result<Vec<u8>> {
    let length = reader.seek(SeekFrom::End(0))?;
    reader.seek(SeekFrom::Start(length.saturating_sub(66_000)))?;
    let mut tail = Vec::new();
    reader.read_to_end(&mut tail)?;
    Ok(tail)
}

/// The count in the end record. `zip` tells it only after it has loaded every entry.
fn count_files(tail: &[u8]) -> Option<u64> {
    let (before, end) = tail.split_at(memmem::rfind(tail, b"PK\x05\x06")?);
    let zip64_locator = before.last_chunk::<20>();
    if zip64_locator.is_some_and(|locator| locator.starts_with(b"PK\x06\x07")) {
        let zip64_end = memmem::rfind(before, b"PK\x06\x06")?;
        return Some(u64::from_le_bytes(
            *before.get(zip64_end + 32..)?.first_chunk()?,
        ));
    }
    Some(u16::from_le_bytes(*end.get(10..)?.first_chunk()?).into())
}

/// Folders, and what a desktop adds when a person packs the sheets again.
fn is_clutter(path: &str) -> bool {
    let file = file_name(path);
    file.starts_with("._") || matches!(file, "" | ".DS_Store" | "Thumbs.db" | "desktop.ini")
}

fn entry(path: &str, all: &[&str]) -> Entry {
    let name = sheet_name(path);
    let is_shared = all
        .iter()
        .any(|other| *other != path && sheet_name(other) == name);
    Entry {
        name: if is_shared { path } else { name }.into(),
        path: path.into(),
    }
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub(super) fn sheet_name(path: &str) -> &str {
    let file = file_name(path);
    match file.rsplit_once('.') {
        Some((stem, ending))
            if ["csv", "json"]
                .iter()
                .any(|known| ending.eq_ignore_ascii_case(known)) =>
        {
            stem
        }
        _ => file,
    }
}
