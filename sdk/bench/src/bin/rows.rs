//! Measures the reading of report files, and prints a table for `docs/performance.md`. The
//! measurement of peak memory works only on Linux.

#[path = "../timing.rs"]
mod timing;
#[path = "../workbook.rs"]
mod workbook;

use std::error::Error;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::{BufWriter, Cursor, Seek, Write};
use std::process::Command;
use std::time::Instant;

use serde::Deserialize;
use tempfile::NamedTempFile;
use yandex_market::jiff::civil::{Date, DateTime};
use yandex_market::report_rows::ReportFile;
use yandex_market::rust_decimal::Decimal;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const HEADER: &str = "ORDER_ID,SHOP_SKU,OFFER_NAME,COUNT,PRICE,DISCOUNT,CREATED,DELIVERED,SHOP_NAME,STATUS,INN,COMMENTS\n";
const TIMED_BYTES: usize = 10_000_000;
const LARGE_BYTES: usize = 1_000_000_000;
const TIMED_XLSX_ROWS: usize = 30_000;
const LARGE_XLSX_ROWS: usize = 500_000;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
struct Sale {
    order_id: i64,
    shop_sku: String,
    offer_name: String,
    count: u32,
    price: Decimal,
    discount: Option<Decimal>,
    created: DateTime,
    delivered: Option<Date>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    /// Decimal points and ISO dates. This is the only form that `read_bare` can read, because it
    /// uses only the crates `zip` and `csv`.
    Csv,
    /// Semicolons, decimal commas and day-first dates.
    Spreadsheet,
    Json,
}

fn main() -> Result<()> {
    match &std::env::args().skip(1).collect::<Vec<String>>()[..] {
        [] => {
            println!("| Work | Result |\n| --- | --- |");
            print_times()?;
            print_text_memory(Form::Csv)?;
            print_text_memory(Form::Json)?;
            print_xlsx()
        }
        [flag] if flag == "--xlsx" => print_xlsx(),
        [flag, path] if flag == "--read" => read_and_print_peak(path),
        _ => Err("Usage: rows [--xlsx]".into()),
    }
}

fn print_times() -> Result<()> {
    let mut plain = Cursor::new(Vec::new());
    let rows = write_report(&mut plain, Form::Csv, |_, bytes| bytes < TIMED_BYTES)?;
    let same_rows = |form: Form| -> Result<Vec<u8>> {
        let mut file = Cursor::new(Vec::new());
        write_report(&mut file, form, |written, _| written < rows)?;
        Ok(file.into_inner())
    };
    let files = [
        plain.into_inner(),
        same_rows(Form::Spreadsheet)?,
        same_rows(Form::Json)?,
    ];

    let mut wanted = Vec::new();
    read_bare(&files[0], |sale| wanted.push(sale))?;
    for file in &files {
        let mut got = Vec::new();
        read_ours(file, |sale| got.push(sale))?;
        assert!(got.len() == rows && got == wanted, "the readers disagree");
    }

    let discard = |sale: Sale| drop(black_box(sale));
    let ours = |file: &[u8]| timing::time(|| read_ours(file, discard).unwrap());
    let [bare, csv, spreadsheet, json] = timing::medians(
        30,
        [
            &|_| timing::time(|| read_bare(&files[0], discard).unwrap()),
            &|_| ours(&files[0]),
            &|_| ours(&files[1]),
            &|_| ours(&files[2]),
        ],
    );
    println!(
        "| {rows} rows of CSV, by bare `zip` and `csv` | {} ms |",
        bare / 1_000_000
    );
    for (form, time) in [
        ("CSV", csv),
        ("a spreadsheet's CSV", spreadsheet),
        ("JSON", json),
    ] {
        let ratio = time as f64 / bare as f64;
        println!(
            "| The same rows from {form}, by ours | {} ms: {ratio:.2} times bare |",
            time / 1_000_000
        );
    }
    Ok(())
}

fn read_bare(file: &[u8], mut take: impl FnMut(Sale)) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(file))?;
    for sale in csv::Reader::from_reader(archive.by_index(0)?).deserialize() {
        take(sale?);
    }
    Ok(())
}

fn read_ours(file: &[u8], mut take: impl FnMut(Sale)) -> Result<()> {
    for sale in ReportFile::new(Cursor::new(file))?
        .only_sheet()?
        .deserialize()
    {
        take(sale?);
    }
    Ok(())
}

fn print_xlsx() -> Result<()> {
    let mut file = Cursor::new(Vec::new());
    workbook::write(&mut file, TIMED_XLSX_ROWS)?;
    let file = file.into_inner();
    let (mut wanted, mut got) = (Vec::new(), Vec::new());
    workbook::read_bare(&file, |sale| wanted.push(sale))?;
    read_ours(&file, |sale| got.push(sale))?;
    assert!(
        got.len() == TIMED_XLSX_ROWS && got == wanted,
        "the readers disagree"
    );

    let discard = |sale: Sale| drop(black_box(sale));
    let [bare, ours] = timing::medians(
        30,
        [
            &|_| timing::time(|| workbook::read_bare(&file, discard).unwrap()),
            &|_| timing::time(|| read_ours(&file, discard).unwrap()),
        ],
    );
    let ratio = ours as f64 / bare as f64;
    let [bare, ours] = [bare, ours].map(|time| time / 1_000_000);
    println!("| {TIMED_XLSX_ROWS} rows of XLSX, by bare `calamine` | {bare} ms |");
    println!("| The same rows, by ours | {ours} ms: {ratio:.2} times bare |");

    let large = NamedTempFile::new()?;
    workbook::write(File::create(&large)?, LARGE_XLSX_ROWS)?;
    print_memory("A workbook", &large, LARGE_XLSX_ROWS)
}

fn print_text_memory(form: Form) -> Result<()> {
    let file = NamedTempFile::new()?;
    let rows = write_report(File::create(&file)?, form, |_, bytes| bytes < LARGE_BYTES)?;
    print_memory(&format!("A 1 GB sheet of {form:?}"), &file, rows)
}

/// A separate process reads the sheet, so that the peak counts only the reader's memory.
fn print_memory(what: &str, file: &NamedTempFile, rows: usize) -> Result<()> {
    let start = Instant::now();
    let child = Command::new(std::env::current_exe()?)
        .arg("--read")
        .arg(file.path())
        .output()?;
    let seconds = start.elapsed().as_secs_f64();
    let printed = String::from_utf8(child.stdout)?;
    let peak = printed
        .strip_prefix(&format!("{rows} "))
        .ok_or_else(|| String::from_utf8_lossy(&child.stderr))?;
    let megabytes = peak.trim().parse::<f64>()? * 1024.0 / 1e6;
    println!("| {what}, {rows} rows | A peak of {megabytes:.1} MB, in {seconds:.1} s |");
    Ok(())
}

/// Prints the number of rows, and the peak resident memory in KiB.
fn read_and_print_peak(path: &str) -> Result<()> {
    let mut report = ReportFile::open(path)?;
    let rows = report
        .only_sheet()?
        .deserialize::<Sale>()
        .try_fold(0, |rows, sale| sale.map(|_| rows + 1))?;
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status
        .split_whitespace()
        .skip_while(|word| *word != "VmHWM:")
        .nth(1);
    println!("{rows} {}", peak.ok_or("no peak in /proc/self/status")?);
    Ok(())
}

/// Writes rows while `goes_on(rows_written, bytes_written)` is true. Returns the number of rows.
fn write_report(
    file: impl Write + Seek,
    form: Form,
    goes_on: impl Fn(usize, usize) -> bool,
) -> Result<usize> {
    let mut archive = ZipWriter::new(file);
    // Use the fastest compression. At a higher level, compressing a gigabyte would take most of the
    // benchmark's time.
    archive.start_file(
        "sales",
        SimpleFileOptions::default().compression_level(Some(1)),
    )?;
    let mut sheet = BufWriter::new(&mut archive);
    let (start, between, end) = match form {
        Form::Csv => (HEADER.into(), "\n", "\n"),
        Form::Spreadsheet => (HEADER.replace(',', ";"), "\r\n", "\r\n"),
        Form::Json => (String::from(r#"{"rows":["#), ",", "]}"),
    };
    sheet.write_all(start.as_bytes())?;
    let mut random = fastrand::Rng::with_seed(1);
    let (mut rows, mut bytes) = (0, 0);
    while goes_on(rows, bytes) {
        let row = row(&mut random, form);
        write!(sheet, "{}{row}", if rows == 0 { "" } else { between })?;
        (rows, bytes) = (rows + 1, bytes + row.len());
    }
    sheet.write_all(end.as_bytes())?;
    sheet.flush()?;
    drop(sheet);
    archive.finish()?;
    Ok(rows)
}

fn row(random: &mut fastrand::Rng, form: Form) -> String {
    let (id, sku, count) = (
        random.u64(1 << 35..1 << 36),
        random.u32(..5000),
        random.u8(1..10),
    );
    let name = [
        "Чайник стальной, 2 л",
        "Набор полотенец из хлопка",
        "Кабель USB-C, белый",
    ][sku as usize % 3];
    let (roubles, kopecks, day, hour) = (
        random.u32(..50_000),
        random.u8(..100),
        random.u8(1..29),
        random.u8(..24),
    );
    let (mark, date, before_time) = match form {
        Form::Spreadsheet => (',', format!("{day:02}.03.2026"), ' '),
        _ => ('.', format!("2026-03-{day:02}"), 'T'),
    };
    let price = format!("{roubles}{mark}{kopecks:02}");
    let created = format!("{date}{before_time}{hour:02}:15:00");
    let discount = match (random.bool(), form) {
        (true, _) => format!("{}{mark}50", roubles / 10),
        (false, Form::Json) => "null".into(),
        (false, _) => String::new(),
    };
    match form {
        Form::Csv => format!(
            r#"{id},{sku:06},"{name}",{count},{price},{discount},{created},{date},Магазин,Доставлен,0000000000,"#
        ),
        Form::Spreadsheet => format!(
            "{id};{sku:06};{name};{count};{price};{discount};{created};{date};Магазин;Доставлен;0000000000;"
        ),
        Form::Json => format!(
            r#"{{"orderId":{id},"shopSku":"{sku:06}","offerName":"{name}","count":{count},"price":{price},"discount":{discount},"created":"{created}","delivered":"{date}","shopName":"Магазин","status":"Доставлен","inn":"0000000000","comments":null}}"#
        ),
    }
}
