"""TADs from and to the tables that planners keep."""

import csv
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from bus_adapters.sources.unpacking import content_of
from tads.errors import InputError
from tads.printed.reading import Supplement, read_printed
from tads.printed.writing import as_yaml, printed_rows
from tads.tad_file import TadFile, tad_in
from tads.text import as_cell, counted, decode, inert, write_whole, write_whole_bytes
from tads.yaml_file import MAX_BYTES, YamlFile
from tadvisor.exits import DONE, FAILED
from tadvisor.outputs import check_outputs
from tadvisor.terminal import Terminal

_SEPARATORS = "\t;,"
_LEAST_CELLS = 3
_COLUMN_WIDTHS = (30, 28, 14, 6, 6, 10, 28)


def import_sheet(path: Path, out: Path | None, supplement: Supplement, strict: bool, terminal: Terminal) -> int:
    check_outputs(out, read=[path])
    found = read_printed(path, _rows_of(path), supplement)
    if strict and found.unread:
        raise InputError(*found.problems)
    lines = list(as_yaml(found, path.name))
    tad = tad_in(YamlFile.of_text(out or path, "\n".join(lines)))
    with write_whole(out) if out else nullcontext() as stream:
        for line in lines:
            stream.write(f"{line}\n") if stream else terminal.out(line)
    for problem in sorted(found.problems, key=lambda problem: problem.line or 0):
        terminal.say(problem)
    terminal.say(f"Imported {counted(len(tad.rules), 'rule')}; {counted(len(found.unread), 'row')} could not be read.")
    if out:
        terminal.say(f"Wrote {out}.")
    return FAILED if found.unread else DONE


def _rows_of(path: Path) -> list[tuple[int, list[str]]]:
    """The separator is the one that splits most lines well. Pasted text may have none."""
    with content_of(path).open() as (stream, _), decode(stream) as text:
        lines = text.read(MAX_BYTES + 1)
    if len(lines) > MAX_BYTES or "\0" in lines:
        raise InputError.at(path, None, "is too large for a TAD, or no text", "Save the table as xlsx, CSV or text.")

    def split(separator: str) -> list[list[str]]:
        return [
            next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
            for line in lines.splitlines()
        ]

    rows = max(map(split, _SEPARATORS), key=lambda rows: sum(len(cells) >= _LEAST_CELLS for cells in rows))
    return list(enumerate(rows, 1))


def print_sheet(path: Path, out: Path | None, in_english: bool, terminal: Terminal) -> int:
    check_outputs(out, read=[path])
    file = YamlFile.read(path)
    tad_in(file)  # its rules must hold together
    rows = [list(map(inert, row)) for row in printed_rows(file.parse(TadFile), in_english)]
    kind = out.suffix.casefold() if out else ".txt"
    if kind not in (".xlsx", ".csv", ".txt"):
        raise InputError.at(out, None, "is no name for a printed TAD", "End it in .xlsx, .csv or .txt.")
    if out is None:
        for line in _aligned(rows):
            terminal.out(line)
    elif kind == ".xlsx":
        _write_workbook(out, rows)
    else:
        with write_whole(out) as stream:
            if kind == ".csv":
                csv.writer(stream, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
            else:
                stream.writelines(f"{line}\n" for line in _aligned(rows))
    if out:
        terminal.say(f"Wrote {out}.")
    return DONE


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    def width(row: Sequence[str], column: int) -> int:
        return max(len(other[column]) for other in rows if len(other) == len(row))

    return ["  ".join(cell.ljust(width(row, column)) for column, cell in enumerate(row)).rstrip() for row in rows]


def _write_workbook(path: Path, rows: Sequence[Sequence[str]]) -> None:
    from openpyxl import Workbook  # slow to import

    book = Workbook()
    for number, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            cell = book.active.cell(number, column, text)
            cell.data_type, cell.number_format = "s", "@"  # text, also if it starts like a formula
    for letter, width in zip("ABCDEFG", _COLUMN_WIDTHS, strict=True):
        book.active.column_dimensions[letter].width = width
    with write_whole_bytes(path) as stream:
        book.save(stream)
