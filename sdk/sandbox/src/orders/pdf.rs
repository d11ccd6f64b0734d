//! Writes labels as a PDF file of plain text, which any viewer or printer opens.

use yandex_market::File;
use yandex_market::models::PageFormat;

/// The lines of text on one label.
pub(super) type Label = Vec<String>;

/// Sizes are in points. One inch is 72 points.
struct Paper {
    width: usize,
    height: usize,
    columns: usize,
    rows: usize,
    font_size: usize,
}

impl Paper {
    fn of(format: Option<&PageFormat>) -> Self {
        let (width, height, columns, rows, font_size) = match format {
            Some(PageFormat::A9Horizontally) => (164, 113, 1, 1, 6),
            Some(PageFormat::A9) => (113, 164, 1, 1, 6),
            Some(PageFormat::A4) => (595, 842, 2, 2, 10),
            _ => (228, 356, 1, 1, 10),
        };
        Self {
            width,
            height,
            columns,
            rows,
            font_size,
        }
    }

    /// The drawing commands of one page.
    fn draw(&self, labels: &[Label]) -> String {
        let mut commands = String::new();
        let (size, line_height) = (self.font_size, self.font_size * 3 / 2);
        for (place, label) in labels.iter().enumerate() {
            let left = place % self.columns * self.width / self.columns + size;
            let top = self.height - place / self.columns * self.height / self.rows - size;
            commands += &format!("BT /F1 {size} Tf {line_height} TL {left} {top} Td\n");
            for line in label {
                commands += &format!("T* ({}) Tj\n", escape(line));
            }
            commands += "ET\n";
        }
        commands
    }
}

/// The standard font has no Cyrillic letters, so a character outside ASCII becomes `?`.
fn escape(text: &str) -> String {
    let printable = text.replace(|letter| !matches!(letter, ' '..='~'), "?");
    printable
        .replace('\\', "\\\\")
        .replace('(', "\\(")
        .replace(')', "\\)")
}

pub(super) fn write(labels: &[Label], format: Option<&PageFormat>) -> File {
    let paper = Paper::of(format);
    let pages = labels.chunks(paper.columns * paper.rows);
    // Objects are numbered from 1. After the first three, each page is followed by its contents.
    let page_object = |page: usize| 4 + 2 * page;
    let references: Vec<String> = (0..pages.len())
        .map(|page| format!("{} 0 R", page_object(page)))
        .collect();
    let mut objects = vec![
        "<< /Type /Catalog /Pages 2 0 R >>".to_owned(),
        format!(
            "<< /Type /Pages /Kids [{}] /Count {} >>",
            references.join(" "),
            pages.len()
        ),
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>".to_owned(),
    ];
    for (page, labels) in pages.enumerate() {
        objects.push(format!(
            "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {} {}] /Contents {} 0 R \
             /Resources << /Font << /F1 3 0 R >> >> >>",
            paper.width,
            paper.height,
            page_object(page) + 1,
        ));
        let commands = paper.draw(labels);
        objects.push(format!(
            "<< /Length {} >>\nstream\n{commands}\nendstream",
            commands.len()
        ));
    }
    File::new("application/pdf", assemble(&objects))
}

/// Joins the objects, and adds the table that gives the offset of each.
fn assemble(objects: &[String]) -> String {
    let size = objects.len() + 1;
    let mut file = "%PDF-1.4\n".to_owned();
    let mut table = format!("xref\n0 {size}\n0000000000 65535 f \n");
    for (number, object) in (1..).zip(objects) {
        table += &format!("{:010} 00000 n \n", file.len());
        file += &format!("{number} 0 obj\n{object}\nendobj\n");
    }
    let start = file.len();
    format!("{file}{table}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{start}\n%%EOF\n")
}
