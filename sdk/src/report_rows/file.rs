use alloc::boxed::Box;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use alloc::{format, vec};
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;

use zip::ZipArchive;

use super::archive::{self, Entry};
use super::columns::Columns;
use super::text::{Text, refuse_other_formats};
#[cfg(feature = "report-xlsx")]
use super::xlsx::Workbook;
use super::{Error, ErrorKind, Sheet};

/// A downloaded report. It may be a CSV file, a JSON file, a ZIP archive with one CSV or JSON file
/// for each sheet, or an XLSX workbook. XLSX needs the feature `report-xlsx`.
///
/// The format is detected from the file's content. The file's name does not matter.
///
/// ```no_run
/// use yandex_market::report_rows::ReportFile;
///
/// let mut report = ReportFile::open("march.zip")?;
/// let names: Vec<String> = report.sheet_names().map(String::from).collect();
/// for name in names {
///     let rows = report.sheet(&name)?.try_fold(0, |count, row| row.map(|_| count + 1))?;
///     println!("{name} has {rows} rows");
/// }
/// # Ok::<(), yandex_market::report_rows::Error>(())
/// ```
#[derive(Debug)]
pub struct ReportFile<R = File> {
    container: Container<R>,
    sheets: Vec<Entry>,
    header_row: Option<u64>,
    placeholders: Arc<[String]>,
}

#[derive(Debug)]
enum Container<R> {
    Zip(ZipArchive<R>),
    Bare(R),
    #[cfg(feature = "report-xlsx")]
    Workbook(Box<Workbook<R>>),
}

impl ReportFile {
    /// Opens a file. A plain CSV or JSON file has one sheet, which is named after the file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        Self::named(File::open(path).map_err(Error::io)?, &name)
    }
}

impl<R: Read + Seek + Send> ReportFile<R> {
    /// Reads a report from the start of `reader`, whatever its current position. So you can pass
    /// the file into which you have just downloaded the report.
    /// A plain CSV or JSON file has one sheet, which is named `report`.
    pub fn new(reader: R) -> Result<Self, Error> {
        Self::named(reader, "report")
    }

    fn named(mut reader: R, path: &str) -> Result<Self, Error> {
        let mut start = Vec::new();
        reader.rewind().map_err(Error::io)?;
        (&mut reader)
            .take(8)
            .read_to_end(&mut start)
            .map_err(Error::io)?;
        let (container, sheets) = if is_archive(&start) {
            let archive = archive::open(reader)?;
            if archive.is_empty() && start.starts_with(b"PK\x03") {
                return Err(Error::damaged("the archive has files, but lists none"));
            }
            Self::unpack(archive)?
        } else {
            refuse_other_formats(&start)?;
            let sheet = Entry {
                name: archive::sheet_name(path).into(),
                path: path.into(),
            };
            (Container::Bare(reader), vec![sheet])
        };
        Ok(Self {
            container,
            sheets,
            header_row: None,
            placeholders: Arc::default(),
        })
    }

    fn unpack(archive: ZipArchive<R>) -> Result<(Container<R>, Vec<Entry>), Error> {
        #[cfg(feature = "report-xlsx")]
        if archive::is_xlsx(&archive) {
            let workbook = Box::new(Workbook::open(archive)?);
            let entry = |name: String| Entry {
                path: name.clone(),
                name,
            };
            let sheets = workbook.sheet_names()?.into_iter().map(entry).collect();
            return Ok((Container::Workbook(workbook), sheets));
        }
        let sheets = archive::sheets(&archive)?;
        Ok((Container::Zip(archive), sheets))
    }

    /// Sets which row is the header in each CSV or XLSX sheet that you open. This turns off the
    /// automatic detection of the header. Rows count from 1, as in a spreadsheet. JSON is not
    /// affected.
    #[must_use]
    pub fn with_header_row(mut self, row: u64) -> Self {
        self.header_row = Some(row);
        self
    }

    /// Adds a text that stands for "no value" in a column of numbers or dates. A cell with this
    /// text is read as `None` if your field is an `Option` of a number or a date. Case and
    /// surrounding spaces are ignored.
    ///
    /// The texts that the Market uses for this are built in. They are a dash, `н/д` (no data) and
    /// `Нет продаж` (no sales).
    #[must_use]
    pub fn with_placeholder(mut self, text: &str) -> Self {
        let known = self.placeholders.iter().cloned();
        self.placeholders = known.chain([text.trim().to_lowercase()]).collect();
        self
    }

    /// The names of the sheets, in the file's order. A report with no data may have none.
    ///
    /// In an archive, a sheet's name is the name of its file, without the folder and without `.csv`
    /// or `.json`. If two files would get the same name, each is named by its whole path.
    pub fn sheet_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.sheets.iter().map(|sheet| sheet.name.as_str())
    }

    /// Opens a sheet by its name or its path in the archive, and starts at its first row.
    ///
    /// An archive with no files is a report with no data. In such a report, any name opens a sheet
    /// with no rows.
    pub fn sheet(&mut self, name: &str) -> Result<Sheet<'_>, Error> {
        let by_name = self.sheets.iter().position(|sheet| sheet.name == name);
        match by_name.or_else(|| self.sheets.iter().position(|sheet| sheet.path == name)) {
            Some(index) => self.start(index),
            None if self.sheets.is_empty() => Ok(Sheet::empty(name)),
            None => Err(self.which_sheet(&format!("there is no sheet `{name}`"))),
        }
    }

    /// Opens the report's only sheet. If there are several, the error lists them. If the report has
    /// no sheets, you get a sheet with no rows.
    pub fn only_sheet(&mut self) -> Result<Sheet<'_>, Error> {
        match self.sheets.len() {
            0 => Ok(Sheet::empty("report")),
            1 => self.start(0),
            count => Err(self.which_sheet(&format!("choose one of the {count} sheets"))),
        }
    }

    fn which_sheet(&self, problem: &str) -> Error {
        let names = self.sheet_names().collect::<Vec<_>>().join("`, `");
        Error::new(
            ErrorKind::WhichSheet,
            format_args!("{problem}: the report has `{names}`"),
        )
    }

    fn start(&mut self, index: usize) -> Result<Sheet<'_>, Error> {
        let Entry { name, path } = &self.sheets[index];
        let mut columns = Columns::new(name);
        columns.placeholders = Arc::clone(&self.placeholders);
        let text = match &mut self.container {
            #[cfg(feature = "report-xlsx")]
            Container::Workbook(workbook) => {
                let rows = workbook.rows(name, self.header_row);
                let sheet = rows.map(|rows| Sheet::of_xlsx(columns, rows));
                return sheet.map_err(|error| error.in_sheet(name));
            }
            Container::Zip(archive) => match archive.by_name(path) {
                Ok(file) => Text::new(Box::new(file)),
                Err(error) => Err(archive::failure(error)),
            },
            Container::Bare(reader) => match reader.rewind() {
                Ok(()) => Text::new(Box::new(reader)).and_then(refuse_blank),
                Err(error) => Err(Error::io(error)),
            },
        };
        text.and_then(|text| Sheet::of_text(columns, text, self.header_row))
            .map_err(|error| error.in_sheet(name))
    }
}

/// Whether the file starts as a ZIP archive does. It is also true for an archive that was truncated
/// within its first bytes.
fn is_archive(start: &[u8]) -> bool {
    matches!(start, [b'P'] | [b'P', b'K'] | [b'P', b'K', 1..=8, ..])
}

/// Refuses an empty file, which is most likely a failed download. An empty file inside an archive
/// is not checked here, because its checksum proves that it is complete.
fn refuse_blank(text: Text<'_>) -> Result<Text<'_>, Error> {
    if text.head().trim_ascii().is_empty() {
        return Err(Error::damaged("it is empty"));
    }
    Ok(text)
}
