//! Choosing a sheet, and archives that are truncated or damaged.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use yandex_market::report_rows::{ErrorKind, ReportFile};
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use crate::{json_lines, open, zipped, zipped_with};

const SHEETS: [&[u8]; 2] = [
    b"ID,PRICE\n1,10.5\n2,20.5\n",
    br#"{"rows":[{"price":10.5},{"price":20.5}]}"#,
];

fn methods() -> [SimpleFileOptions; 2] {
    [CompressionMethod::Stored, CompressionMethod::Deflated]
        .map(|method| SimpleFileOptions::default().compression_method(method))
}

#[test]
fn sheets_are_listed_and_chosen_by_name() {
    let mut report = open(zipped(&[
        ("march/", b""),
        ("march/returned.CSV", b"ID\n1\n"),
        ("__MACOSX/march/._returned.CSV", b"\0"),
        ("../delivered.json", br#"[{"id":2}]"#),
        ("a/lost.csv", b"ID\n3\n"),
        ("b/lost.csv", b"ID\n4\n"),
    ]))
    .unwrap();
    assert!(
        report
            .sheet_names()
            .eq(["returned", "delivered", "a/lost.csv", "b/lost.csv"])
    );
    for (name, id) in [
        ("delivered", 2),
        ("returned", 1),
        ("march/returned.CSV", 1),
        ("b/lost.csv", 4),
    ] {
        let row = report.sheet(name).unwrap().next().unwrap().unwrap();
        assert_eq!(row.get::<u8>("id").unwrap(), id);
    }
    for error in [
        report.only_sheet().unwrap_err(),
        report.sheet("lost").unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::WhichSheet);
        assert!(error.to_string().contains("`returned`, `delivered`"));
    }
}

#[test]
fn an_archive_with_no_files_is_a_report_with_no_data() {
    for files in [&[][..], &[("march/", &b""[..])]] {
        let mut report = open(zipped(files)).unwrap();
        assert_eq!(report.sheet_names().len(), 0);
        assert_eq!(report.only_sheet().unwrap().count(), 0);
        assert_eq!(report.sheet("placement").unwrap().count(), 0);
    }
    let mut hidden = zipped(&[("a", SHEETS[0])]);
    hidden.extend(zipped(&[]));
    assert_eq!(open(hidden).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn an_archive_cut_off_anywhere_is_damaged() {
    for (sheet, options) in SHEETS.into_iter().zip(methods()) {
        let archive = zipped_with(options, &[("a", sheet)]);
        for length in 0..archive.len() {
            let error = json_lines(&archive[..length]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Damaged, "{length}: {error}");
        }
    }
}

#[test]
fn no_changed_bit_changes_the_rows_in_silence() {
    for sheet in SHEETS {
        for options in methods() {
            let archive = zipped_with(options, &[("a", sheet)]);
            let whole = json_lines(&archive).unwrap();
            // A file that lacks its first bytes is not recognized as an archive, so no checksum
            // protects it.
            for bit in 32..archive.len() * 8 {
                let mut changed = archive.clone();
                changed[bit / 8] ^= 1 << (bit % 8);
                assert!(
                    json_lines(changed).ok().is_none_or(|rows| rows == whole),
                    "bit {bit}"
                );
            }
        }
    }
}

#[test]
fn a_name_that_is_listed_twice_does_not_hide_a_sheet() {
    let mut archive = zipped(&[("sheet-1", SHEETS[0]), ("sheet-2", SHEETS[1])]);
    while let Some(at) = archive.windows(7).position(|name| name == b"sheet-2") {
        archive[at + 6] = b'1';
    }
    assert_eq!(open(archive).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn a_failing_disk_ends_the_sheet_with_its_error() {
    struct Failing(Cursor<String>);
    impl Read for Failing {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            match self.0.read(buffer)? {
                0 => Err(io::Error::other("unplugged")),
                count => Ok(count),
            }
        }
    }
    impl Seek for Failing {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }
    for text in [
        format!("ID\n{}", "1\n".repeat(40_000)),
        format!("[{}", r#"{"id":1},"#.repeat(10_000)),
    ] {
        let mut report = ReportFile::new(Failing(Cursor::new(text))).unwrap();
        let error = report.only_sheet().unwrap().last().unwrap().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Io);
        assert_eq!(
            std::error::Error::source(&error).unwrap().to_string(),
            "unplugged"
        );
    }
}
