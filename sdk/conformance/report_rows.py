"""Checks that `report-rows` reads every report sheet that Yandex documents. Python's own modules write the files.

Usage: report_rows.py COLUMNS_TSV PROGRAMS

COLUMNS_TSV has a line for each column: operation, table, file, csv, json, type. PROGRAMS is the
folder with the built program.
"""

import csv
import io
import json
import re
import subprocess
import sys
import tempfile
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

Column = dict[str, str]
Value = str | int | Decimal | None
# A row is a list of pairs of a name and a value. It is not a dict, because some sheets have the same column name twice.
Row = list[tuple[str, Value]]

TEXTS: list[str] = ["007", 'Чайник "Ёж", 2 л; №1', "две\nстроки", "1E5", "back\\slash"]
NUMBERS: list[str] = ["1990.50", "-0.10", "12345678901234567.89", "0.000"]
ROWS: int = 6


@dataclass(frozen=True)
class Form:
    ending: str
    encoding: str = "utf-8"
    # The kind of ZIP archive: "sizes" (ordinary), "stream" (no sizes in the local headers), "zip64", or "none".
    archive: str = "sizes"
    # If true, CSV is written as a Russian spreadsheet program saves it. JSON is written as a bare array of rows, and
    # its empty cells are omitted.
    other_style: bool = False


FORMS: list[Form] = [
    Form(ending, *rest)
    for ending in ("csv", "json")
    for rest in [
        (),
        ("utf-8-sig", "stream"),
        ("cp1251", "zip64"),
        ("cp1251", "none", True),
        ("utf-8", "stream", True),
    ]
]


class Stream(io.BytesIO):
    """Makes `zipfile` write each file's sizes after its data."""

    def seek(self, *_: Any) -> int:
        raise OSError


def sample(column: Column, row: int, place: int) -> Value:
    turn = row + place
    if place > 0 and row > 0 and turn % 7 == 0:
        return None
    if column["type"] == "integer":
        return 2**53 + 1 + place if row == 0 else turn
    if column["type"] == "number":
        return Decimal(NUMBERS[turn % len(NUMBERS)]) + place
    if "DATE" in column["csv"]:
        return ["01.03.2026", "31.12.2026 23:59", "2026-03-01"][turn % 3]
    return TEXTS[turn % len(TEXTS)]


def spell(value: Value, form: Form) -> str | None:
    if isinstance(value, Decimal) and form.other_style:
        return f"{value:,}".replace(",", "\xa0").replace(".", ",")
    return None if value is None else str(value)


def write_csv(columns: list[Column], rows: list[Row], form: Form) -> tuple[str, list[Row]]:
    spelt: list[Row] = [[(name, spell(value, form)) for name, value in row] for row in rows]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";" if form.other_style else ",")
    writer.writerow(column["csv"] for column in columns)
    for row in spelt:
        writer.writerow(value for _, value in row)
        if form.other_style:
            writer.writerow([""] * len(columns))
    return text.getvalue(), spelt


def write_json(rows: list[Row], form: Form) -> tuple[str, list[Row]]:
    objects = [{name: value for name, value in row if value is not None or not form.other_style} for row in rows]
    document = objects if form.other_style else {"rows": objects}
    indent = 2 if form.other_style else None
    text = json.dumps(document, ensure_ascii=False, indent=indent, default=lambda number: f"<{number}>")
    # Each `Decimal` was written as the string "<number>", so remove those marks. The module `json` can write a fraction
    # only from a float, which would lose digits.
    return re.sub(r'"<(.*?)>"', r"\1", text), [list(row.items()) for row in objects]


def pack(files: dict[str, bytes], form: Form) -> bytes:
    buffer = Stream() if form.archive == "stream" else io.BytesIO()
    # A limit of 0 files forces `zipfile` to write the ZIP64 end record.
    zipfile.ZIP_FILECOUNT_LIMIT = 0 if form.archive == "zip64" else 65535
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            with archive.open(f"{name}.{form.ending}", "w", force_zip64=form.archive == "zip64") as file:
                file.write(content)
    return buffer.getvalue()


def exact(row: dict[str, Value]) -> dict[str, str]:
    """Converts each value to its `repr`, so that 1.50, 1.5 and "1.50" compare as different."""
    return {name: repr(value) for name, value in row.items()}


def printed(row: Row) -> dict[str, Value]:
    """The row as the program should print it.

    A repeated column name gets a number, as in `name#2`. That column is omitted if its value equals the value of the
    first column with the name.
    """
    wanted: dict[str, Value] = {}
    copies: Counter[str] = Counter()
    for name, value in row:
        copies[name] += 1
        if copies[name] == 1:
            wanted[name] = value
        elif value != wanted[name]:
            wanted[f"{name}#{copies[name]}"] = value
    return wanted


def expect(what: str, got: Any, wanted: Any) -> None:
    if got != wanted:
        raise AssertionError(f"{what}: got {got!r}, wanted {wanted!r}")


def check(program: Path, path: Path, sheets: dict[str, list[Column]], form: Form) -> None:
    def run(content: bytes, *arguments: str, code: int = 0) -> list[str]:
        path.write_bytes(content)
        result = subprocess.run([program, path, *arguments], capture_output=True, encoding="utf-8", timeout=60)
        expect(f"the exit code with {arguments} ({result.stderr})", result.returncode, code)
        return result.stdout.splitlines()

    files: dict[str, bytes] = {}
    wanted: dict[str, list[Row]] = {}
    for name, columns in sheets.items():
        rows = [[(c["json"], sample(c, row, place)) for place, c in enumerate(columns)] for row in range(ROWS)]
        text, wanted[name] = write_csv(columns, rows, form) if form.ending == "csv" else write_json(rows, form)
        files[name] = text.encode(form.encoding)

    archive = None if form.archive == "none" else pack(files, form)
    if archive:
        expect("the sheets", run(archive, "--list"), list(sheets))
        run(archive, code=2 if len(sheets) > 1 else 0)
        run(archive[: len(archive) * 2 // 3], "--sheet", next(iter(sheets)), code=1)
    for name in sheets:
        lines = run(archive, "--sheet", name) if archive else run(files[name])
        got = [exact(json.loads(line, parse_float=Decimal)) for line in lines]
        expect(name, got, [exact(printed(row)) for row in wanted[name]])


def reports(table: Path) -> Iterator[tuple[str, dict[str, list[Column]]]]:
    """Yields each layout of each report. A report has two layouts if its documentation lists a sheet twice."""
    tables: dict[tuple[str, str, str], list[Column]] = defaultdict(list)
    with table.open(encoding="utf-8", newline="") as lines:
        for column in csv.DictReader(lines, delimiter="\t"):
            tables[column["operation"], column["table"], column["file"]].append(column)
    layouts: dict[tuple[str, int], dict[str, list[Column]]] = defaultdict(dict)
    seen: Counter[tuple[str, str]] = Counter()
    for (operation, _, name), columns in tables.items():
        layouts[operation, seen[operation, name]][name] = columns
        seen[operation, name] += 1
    return ((operation, sheets) for (operation, _), sheets in layouts.items())


def main(table: Path, programs: Path) -> int:
    passed = failed = 0
    with tempfile.TemporaryDirectory() as folder:
        for operation, sheets in reports(table):
            for form in FORMS:
                try:
                    check(programs / "report-rows", Path(folder) / "report", sheets, form)
                    passed += 1
                except AssertionError as error:
                    print(f"{operation}, {form}: {error}", file=sys.stderr)
                    failed += 1
    print(f"reports: {passed} passed, {failed} failed")
    return int(failed > 0 or passed == 0)


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
