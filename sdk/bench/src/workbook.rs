//! Writes the XLSX report for the benchmark `rows`. For comparison, it also reads that report
//! directly with calamine.

use std::io::{BufWriter, Cursor, Seek, Write};

use calamine::{DataRef, Reader, Xlsx};
use yandex_market::jiff::civil::{DateTime, date};
use yandex_market::rust_decimal::Decimal;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::{HEADER, Result, Sale};

const SMALL_PARTS: [(&str, &str); 3] = [
    (
        "xl/workbook.xml",
        r#"<workbook><sheets><sheet name="sales" r:id="a"/></sheets></workbook>"#,
    ),
    (
        "xl/_rels/workbook.xml.rels",
        r#"<Relationships><Relationship Id="a" Target="worksheets/sales.xml"/></Relationships>"#,
    ),
    (
        "xl/styles.xml",
        r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>"#,
    ),
];

/// Each row has a different SKU, so the workbook's table of shared strings grows with the rows.
pub fn write(file: impl Write + Seek, rows: usize) -> Result<()> {
    let mut archive = ZipWriter::new(file);
    let options = SimpleFileOptions::default();
    for (name, xml) in SMALL_PARTS {
        archive.start_file(name, options)?;
        archive.write_all(xml.as_bytes())?;
    }

    // The strings are 12 titles, 3 product names, 3 texts that every row has, and then the SKUs.
    archive.start_file("xl/sharedStrings.xml", options)?;
    let mut xml = BufWriter::new(&mut archive);
    write!(xml, r#"<sst uniqueCount="{}">"#, 18 + rows)?;
    let texts =
        "Чайник стальной,Набор полотенец из хлопка,Кабель USB-C,Магазин,Доставлен,0000000000";
    for text in HEADER.trim_end().split(',').chain(texts.split(',')) {
        write!(xml, "<si><t>{text}</t></si>")?;
    }
    for row in 0..rows {
        write!(xml, "<si><t>{row:06}</t></si>")?;
    }
    write!(xml, "</sst>")?;
    xml.flush()?;
    drop(xml);

    archive.start_file("xl/worksheets/sales.xml", options)?;
    write_sheet(BufWriter::new(&mut archive), rows)?;
    archive.finish()?;
    Ok(())
}

fn write_sheet(mut xml: impl Write, rows: usize) -> Result<()> {
    let text = |index: usize| Some((r#"t="s""#, index.to_string()));
    let number = |value: f64| Some((r#"t="n""#, value.to_string()));
    let moment = |serial: f64| Some((r#"s="1""#, serial.to_string()));
    let mut random = fastrand::Rng::with_seed(1);
    write!(xml, "<worksheet><sheetData>")?;
    for row in 1..=rows + 1 {
        let day = f64::from(random.u32(46_082..46_110));
        let cells = match row {
            1 => std::array::from_fn(text),
            _ => [
                number(random.u64(1 << 35..1 << 36) as f64),
                text(16 + row),
                text(12 + row % 3),
                number(random.u8(1..10).into()),
                number(f64::from(random.u32(..5_000_000)) / 100.0),
                number(f64::from(random.u32(..5000)) + 0.5).filter(|_| random.bool()),
                moment(day + f64::from(random.u8(..96)) / 96.0),
                moment(day),
                text(15),
                text(16),
                text(17),
                None,
            ],
        };
        write!(xml, r#"<row r="{row}">"#)?;
        for (column, cell) in ('A'..).zip(cells) {
            if let Some((kind, value)) = cell {
                write!(xml, r#"<c r="{column}{row}" {kind}><v>{value}</v></c>"#)?;
            }
        }
        write!(xml, "</row>")?;
    }
    write!(xml, "</sheetData></worksheet>")?;
    Ok(xml.flush()?)
}

/// Reads the workbook with calamine's fastest reader, which is the streaming reader. Each column is
/// found by its fixed position.
pub fn read_bare(file: &[u8], mut take: impl FnMut(Sale)) -> Result<()> {
    let mut workbook = Xlsx::new(Cursor::new(file))?;
    let mut cells = workbook.worksheet_cells_reader("sales")?;
    let blank = || Sale {
        order_id: 0,
        shop_sku: String::new(),
        offer_name: String::new(),
        count: 0,
        price: Decimal::ZERO,
        discount: None,
        created: DateTime::ZERO,
        delivered: None,
    };
    let mut sale = blank();
    while let Some(cell) = cells.next_cell()? {
        let (row, column) = cell.get_position();
        match (column, cell.get_value()) {
            _ if row == 0 => {}
            (0, DataRef::Float(id)) => sale.order_id = *id as i64,
            (1, DataRef::SharedString(sku)) => sale.shop_sku = (*sku).into(),
            (2, DataRef::SharedString(name)) => sale.offer_name = (*name).into(),
            (3, DataRef::Float(count)) => sale.count = *count as u32,
            (4, DataRef::Float(price)) => sale.price = Decimal::try_from(*price)?,
            (5, DataRef::Float(discount)) => sale.discount = Some(Decimal::try_from(*discount)?),
            (6 | 7, DataRef::DateTime(moment)) => {
                let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
                let day = date(year as i16, month as i8, day as i8);
                match column {
                    6 => sale.created = day.at(hour as i8, minute as i8, second as i8, 0),
                    _ => sale.delivered = Some(day),
                }
            }
            // This is the last cell of each row.
            (10, _) => take(std::mem::replace(&mut sale, blank())),
            _ => {}
        }
    }
    Ok(())
}
