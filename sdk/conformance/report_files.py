"""Checks that `report-rows` correctly reads files that imitate real reports.

Usage: report_files.py FOLDER PROGRAMS

FOLDER has the files that `CHECKS` names. PROGRAMS is the folder with the built program. The program prints cells as
text. So this script cannot check how a typed field reads a placeholder such as "-". The tests in `sdk/tests` check
that.
"""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from report_rows import expect


@dataclass(frozen=True)
class Report:
    program: Path
    path: Path

    def run(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([self.program, self.path, *arguments], capture_output=True, encoding="utf-8", timeout=60)

    def rows(self, *arguments: str) -> list[dict[str, Any]]:
        result = self.run(*arguments)
        expect("the exit code and stderr", (result.returncode, result.stderr), (0, ""))
        return [json.loads(line, parse_float=Decimal) for line in result.stdout.splitlines()]

    def cells(self) -> list[list[Any]]:
        return [list(row.values()) for row in self.rows()]

    def expect_column(self, sheet: str, column: str, wanted: list[str]) -> None:
        expect(column, [row[column] for row in self.rows("--sheet", sheet)], wanted)

    def expect_sum(self, sheet: str, column: str, count: int, total: str) -> None:
        amounts = [Decimal(row[column]) for row in self.rows("--sheet", sheet)]
        expect(f"the count and sum of {column}", (len(amounts), sum(amounts)), (count, Decimal(total)))

    def expect_refusal(self, words: str, printed_rows: int) -> None:
        result = self.run()
        got = (result.returncode != 0, words in result.stderr, len(result.stdout.splitlines()))
        expect(f"the refusal ({result.stderr})", got, (True, True, printed_rows))


def check_services(report: Report) -> None:
    report.expect_sum("placement", "totalAmount", 3, "600.60")
    report.expect_column("placement", "actDate", ["н/д"] * 3)


def check_turnover(report: Report) -> None:
    report.expect_column("turnover", "amount", ["12.30", "-", "-"])
    report.expect_column("turnover", "turnover", ["45.5", "20.25", "Нет продаж"])


def check_realization(report: Report) -> None:
    report.expect_sum("delivered", "deliveredPriceSumWithVatAndDiscounts", 2, "3000.5")
    report.expect_column("delivered", "vat", ["22%", "5%"])
    report.expect_column("lost_items", "orderId", [])


CHECKS: dict[str, Callable[[Report], None]] = {
    "services-open-month.zip": check_services,
    "turnover.zip": check_turnover,
    "realization.zip": check_realization,
    "empty-archive.zip": lambda report: expect("the rows", report.rows(), []),
    "netting-json.zip": lambda report: report.expect_sum("transaction_date", "transactionSum", 4, "2379.35"),
    "unit-after-comma.csv": lambda report: expect("the cells", report.cells(), [["A1", "100,50", "200,75"]]),
    "quoted-commas.csv": lambda report: report.expect_column("quoted-commas", "sizes", ["M", "L", "S,M,L", "M"]),
    "joined-other-order.csv": lambda report: report.expect_refusal("second header", 1),
    "joined-with-bom.csv": lambda report: expect("the cells", report.cells(), [["A", "1"], ["B", "2"]]),
    "chinese-excel.csv": lambda report: report.expect_refusal("save it as UTF-8", 0),
}


def main(folder: Path, programs: Path) -> int:
    names = sorted({path.name for path in folder.iterdir() if path.suffix != ".md"} | set(CHECKS))
    failed = 0
    for name in names:
        try:
            expect("it has a check", name in CHECKS, True)
            CHECKS[name](Report(programs / "report-rows", folder / name))
        except AssertionError as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed += 1
    print(f"report files: {len(names) - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else __doc__)
