import zipfile

import openpyxl
import pytest

from tests.support.formats import refusal, written
from tests.support.worksheets import edit_part, imported, save, write_ods

TEXT = "Failure mode | Effect\nLeak | Flood"


def test_the_content_tells_the_kind(tmp_path):
    for real, named in (("a.xlsx", "a.xls"), ("b.tsv", "b.xls"), ("c.csv", "c.txt"), ("d.ods", "d")):
        assert imported(save(tmp_path / real, TEXT).rename(tmp_path / named))[0].keys() == {"leak", "flood"}


def test_a_declared_separator(tmp_path):
    assert imported(written(tmp_path / "s.csv", "sep=;\nProblem;Effect\na,b;c"))[0].keys() == {"a_b", "c"}


def test_a_hidden_sheet_is_read_only_when_asked_for(tmp_path):
    workbook = openpyxl.load_workbook(path := save(tmp_path / "s.xlsx", New=TEXT, Old=TEXT + "ed"))
    workbook["Old"].sheet_state = "hidden"
    workbook.save(path)
    assert 'sheet "Old" skipped: it is hidden' in imported(path)[1]
    assert "flooded" in imported(path, sheets=("Old",))[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'Problem,Effect\na,b\nc,"d\ne,f\n', "s.csv:3: not valid CSV"),
        ("Problem,Effect\né,b\n".encode() + b"\xe9,c", "s.csv:3: not UTF-8"),
        (b"PK\x03\x04 cut short", "cannot read the workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "cannot read the workbook"),
        (b"%PDF-1.7\n\0\0", "neither text nor a workbook"),
        pytest.param(b"a," * 20_000, "more than the limit of 16,384 columns", id="wide"),
        (b"", "found no rows"),
    ],
)
def test_damaged_files(tmp_path, content, message):
    (tmp_path / "s.csv").write_bytes(content)
    assert message in refusal(tmp_path / "s.csv")


def test_a_zip_bomb(tmp_path):
    path = save(tmp_path / "s.xlsx", TEXT)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        package.writestr("xl/padding.xml", bytes(129 * 2**20))
    assert "unpacks to more than the limit of 128 MiB" in refusal(path)


def test_a_huge_sparse_sheet(tmp_path):
    workbook = openpyxl.load_workbook(path := save(tmp_path / "s.xlsx", TEXT))
    workbook.active["XFD1048576"] = "stray"
    workbook.save(path)
    assert "is a stray cell far from the table?" in refusal(path)


def test_a_cell_repeated_over_a_whole_sheet(tmp_path):
    cell = (
        '<table:table-cell table:number-columns-repeated="16000" office:value-type="float" office:value="1"/>'
    )
    row = f'<table:table-row table:number-rows-repeated="1000000">{cell}</table:table-row>'
    path = write_ods(tmp_path / "s.ods", f'<table:table table:name="S">{row}</table:table>')
    assert "more than the limit" in refusal(path)


def test_a_merge_over_a_whole_sheet_costs_nothing(tmp_path):
    path = save(tmp_path / "s.xlsx", TEXT + " | Note", ["C2:D3"])
    assert "flood" in imported(edit_part(path, "xl/worksheets/sheet1.xml", b"C2:D3", b"C2:XFD1048576"))[0]
