"""Input past a limit is refused by the command, in a process that may use 1 GB."""

import io
import os
import subprocess
import sys
import zipfile

import pytest

from railagents import load
from railagents.readers import limits
from tests.railagents.readers.loaded import line_in, refusal, saved, workbook

pytest.importorskip("resource")

CAPPED = (
    "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9));"
    "from railagents.cli import main; sys.exit(main())"
)
LINE = "line: {length_m: 900, speed_limits: [{from_m: 0, kmh: 60}]}\n"
AS_SCENARIO, AS_LINE, AS_WAGONS = "{}", "one-train --set line.file={}", "depot --set yard.wagons={}"


def alias_bomb():
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    return "\n".join(["a0: &a0 x", *levels])


def entity_bomb():
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 9}">' for n in range(12))
    return f'<!DOCTYPE viaFerrea [<!ENTITY e0 "x">{levels}]><viaFerrea>&e12;</viaFerrea>'


def workbook_with(sheet):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(line=[]))) as empty,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in empty.namelist():
            archive.writestr(name, sheet if "sheet1" in name else empty.read(name))
    return content.getvalue()


def ods_with(rows, cells):
    """A sheet of a heading, and one cell that is repeated across and down."""
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    cell = "<table:table-cell {}><text:p>{}</text:p></table:table-cell>".format
    repeated = cell(f'table:number-columns-repeated="{cells}"', 1)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet><table:table>"
            f"<table:table-row>{cell('', 'from_m')}{cell('', 'kmh')}</table:table-row>"
            f'<table:table-row table:number-rows-repeated="{rows}">{repeated}</table:table-row>'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return content.getvalue()


def numbered(template, count):
    return "".join(template.format(number) for number in range(count))


PAST = {
    "file size": (AS_SCENARIO, lambda: b"#" * (limits.FILE_BYTES + 1), "32 MiB"),
    "aliases": (AS_SCENARIO, alias_bomb, "300,000 values"),
    "YAML nesting": (AS_SCENARIO, lambda: "[" * 10**6, "nest"),
    "list": (AS_SCENARIO, lambda: "trains:\n" + "- a\n" * 10**6, "100,000 items"),
    "trains": (AS_SCENARIO, lambda: LINE + "trains:\n" + "- {name: a}\n" * 5001, "5,000 trains"),
    "JSON nesting": (AS_LINE, lambda: '{"a":' * 10**6, "32 levels"),
    "XML nesting": (AS_LINE, lambda: "<a>" * 10**6, "32 levels"),
    "XML elements": (AS_LINE, lambda: "<a>" + "<b/>" * 1_500_000, "1,500,000 elements"),
    "entities": (AS_LINE, entity_bomb, "DOCTYPE"),
    "text line": (AS_LINE, lambda: "," * 10**7, "100,000 characters"),
    "rows": (AS_LINE, lambda: "from_m,kmh\n" + "1,1\n" * 10**6, "200,000 rows"),
    "columns": (AS_LINE, lambda: "from_m,kmh" + ",x" * 300, "256 columns"),
    "unpacked size": (AS_LINE, lambda: workbook_with(bytes(limits.UNPACKED_BYTES)), "64 MiB"),
    "workbook cells": (AS_LINE, lambda: workbook_with("<c/>" * 3 * 10**6), "XML tags"),
    "workbook row": (
        AS_LINE,
        lambda: workbook_with("<sheetData><row>" + "<c/>" * 10**6),
        "256 columns",
    ),
    "workbook entities": (AS_LINE, lambda: workbook_with(entity_bomb()), "damaged"),
    "sheets": (AS_LINE, lambda: workbook(**{f"s{n}": [] for n in range(257)}), "256 sheets"),
    "ods rows": (AS_LINE, lambda: ods_with(10**9, 2), "200,000 rows"),
    "ods columns": (AS_LINE, lambda: ods_with(1, 10**9), "256 columns"),
    "ods cells": (AS_LINE, lambda: ods_with(10**9, 256), "3,000,000 cells"),
    "wagons": (
        AS_WAGONS,
        lambda: "wagon,train,group\n" + numbered("{0},{0},1\n", 20_001),
        "20,000",
    ),
}


@pytest.mark.trial
@pytest.mark.parametrize("limit", PAST)
def test_input_past_a_limit_is_refused_within_a_gigabyte(limit, tmp_path):
    words, content, message = PAST[limit]
    saved(tmp_path, content(), "big.txt")
    ended = subprocess.run(
        [sys.executable, "-c", CAPPED, "run", *words.format("big.txt").split()],
        cwd=tmp_path,
        # OpenBLAS reserves address space for a thread on each core.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 2, ended.stderr
    assert ended.stderr.startswith("railagents: big.txt")
    assert message in ended.stderr


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("line.length_m=1e12", "at most 10,000,000"),
        ("trains.0.depart_s=1e12", "at most 2,592,000"),
        ("consists.long.wagons.0.count=1000000000", "at most 2,000"),
        ("consists.long.wagons.0.count=1999", "limit of 2,000 vehicles"),
    ],
)
def test_a_quantity_past_its_limit_is_refused(setting, message):
    assert message in refusal(load, "one-train", [setting])


def test_xml_cannot_reach_another_file(tmp_path):
    other = saved(tmp_path, "private", "other")
    text = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{other.as_uri()}">]><viaFerrea>&e;</viaFerrea>'
    assert refusal(line_in, saved(tmp_path, text)).endswith("a DOCTYPE is not allowed; remove it")


def test_a_scenario_cannot_include_itself_for_ever(tmp_path):
    assert "only names another file" in refusal(load, saved(tmp_path, "line:\n  file: file\n"))
