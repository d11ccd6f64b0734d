"""Writes the workbooks that the tests read. Every value in them is made up.

Usage: make.py

It needs the Python package openpyxl, and LibreOffice's `soffice` on PATH. openpyxl writes
`openpyxl.xlsx`. LibreOffice then calculates it and writes `libreoffice.xlsx` and `libreoffice.csv`.
"""

import datetime as dt
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

from openpyxl import Workbook
from openpyxl.worksheet.worksheet import Worksheet

HERE: Path = Path(__file__).parent
NO_PROPERTIES: dict[str, str] = {
    "docProps/core.xml": '<coreProperties xmlns="http://schemas.openxmlformats.org/package/2006/metadata/core-properties"/>',
    "docProps/app.xml": '<Properties xmlns="http://schemas.openxmlformats.org/officeDocument/2006/extended-properties"/>',
}


def fill_realization(sheet: Worksheet) -> None:
    """A block of titles, merged groups, the header in row 17, a total and a signature."""
    sheet["A1"] = "Отчёт о реализации за март"
    sheet.merge_cells("A1:G1")
    for row in range(3, 14):
        sheet.cell(row, 1, f"Реквизит {row}")
        sheet.cell(row, 2, 1000 + row if row % 2 else "Магазин")
    for cells, title in [("A16:A17", "Номер заказа"), ("B16:C16", "Товар"), ("D16:E16", "Платёж"), ("F16:G16", "Возврат")]:
        sheet[cells.split(":")[0]] = title
        sheet.merge_cells(cells)
    for column, title in enumerate(["Ваш SKU", "Название\nтовара", "Сумма, ₽", "Дата", "Сумма, ₽", "Дата"], start=2):
        sheet.cell(17, column, title)
    sheet.append([60000000001, "007", 'Чайник "Ёж" <2 л> & крышка', 0.1, dt.datetime(2026, 3, 1, 9, 5), None, None])
    sheet.append([60000000002, "1E5", "Стол, дуб", 1990.55, dt.datetime(2026, 3, 31, 23, 59, 59), -0.07, dt.date(2026, 4, 2)])
    sheet.append([60000000003, "A-3", "Полка", 0.1 + 0.2, "05.03.2026 12:00", "-", "н/д"])
    sheet.append(["Итого:", None, None, "=SUM(D18:D20)", None, "=SUM(F18:F20)"])
    sheet["A23"] = "Генеральный директор"
    sheet["D23"] = "подпись"


def fill_formulas(sheet: Worksheet) -> None:
    sheet.append(["Цена", "Сумма", "Время", "Оплачен"])
    sheet.append([1.1, "=A2*3", dt.time(9, 5), True])
    sheet.append([2, "=A3/0", dt.timedelta(hours=36), False])


def copy_without_properties(source: Path, target: Path) -> None:
    """Leaves out the author, the program's version and the times."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(zipfile.ZipInfo(name), NO_PROPERTIES.get(name) or old.read(name), zipfile.ZIP_DEFLATED)


def main() -> None:
    workbook = Workbook()
    workbook.remove(workbook.active)
    fill_realization(workbook.create_sheet("Реализация"))
    fill_formulas(workbook.create_sheet("Формулы"))
    workbook.create_sheet("Пусто")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        source = folder / "report.xlsx"
        workbook.save(source)
        # The CSV options mean commas, double quotes and UTF-8.
        for form in ["xlsx", "csv:Text - txt - csv (StarCalc):44,34,76"]:
            profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
            subprocess.run(["soffice", profile, "--headless", "--convert-to", form, "--outdir", folder / "saved", source], check=True)
        copy_without_properties(source, HERE / "openpyxl.xlsx")
        copy_without_properties(folder / "saved/report.xlsx", HERE / "libreoffice.xlsx")
        shutil.copy(folder / "saved/report.csv", HERE / "libreoffice.csv")


if __name__ == "__main__":
    main()
