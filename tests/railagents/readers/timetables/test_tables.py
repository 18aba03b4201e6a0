"""Timetables as people type and print them."""

import datetime as dt

import pytest

from railagents import load
from railagents.readers import opendocument
from railagents.readers.clock import clock
from tests.feeds import imported
from tests.railagents.readers.loaded import refusal, saved, workbook

STATIONS = {"Aston": 500, "Bury St. Mary": 6000, "Côte": 12000}
LINE = {
    "length_m": 13000,
    "speed_limits": [{"from_m": 0, "kmh": 100}],
    "tracks": [{"name": "1"}, {"name": "2"}],
    "stations": [{"name": name, "at_m": at_m} for name, at_m in STATIONS.items()],
}
CONSISTS = {x: {"kinematic": {"length_m": 80, "accel_ms2": 1, "brake_ms2": 1}} for x in "ab"}
EXPECTED = {
    "101": ["Aston -7:00", "Bury St. Mary 7:05-7:06:30", "Côte 7:12-"],
    "103": ["Aston -23:55", "Côte 24:05-"],
}
ROWS = """train,station,arrive,depart
101,Aston,,7:00
101,Bury St. Mary,7:05,7:06:30
101,Côte,7:12,
103,Aston,,23:55
103,Côte,24:05,
"""
GRID = """Station,,101,103
Aston,dep,7:00,23:55
Bury St. Mary,arr,7:05,|
,dep,7:06:30,|
Côte,arr,7:12,0:05
"""


def scenario(file, *overrides, **keys):
    trains = {"file": file, "consist": "a", **keys}
    return load({"line": LINE, "consists": CONSISTS, "trains": trains}, overrides)


def calls(read):
    def time(time_s):
        return "" if time_s is None else clock(time_s)

    return {
        train.name: [
            f"{x.station} {time(x.arrive_s)}-{time(x.depart_s)}"
            for x in train.calls
            if not x.pass_s
        ]
        for train in read.trains
    }


def at(*parts):
    return dt.time(*parts), "h:mm"


FORMS = {
    "rows": ROWS,
    "grid": GRID,
    "semicolons and a title": "Winter timetable\n\n" + GRID.replace(",", ";"),
    "windows": ROWS.replace("\n", "\r\n").encode("cp1252"),
    "names once, other headings and spellings": (
        "Train no.\tStop\tArrival\tDeparture\n101\tASTON\t-\t07:00\n\tBury St Mary\t07:05\t07:06½\n"
        "\tCote Station\t07:12\t-\n103\tAston\t\t23:55\n\tBury St Mary\tpass\t\n\tCôte\t00:05\t\n"
    ),
    "a row for each event, in any order": (
        "train,seq,station,arr/dep,time\n103,2,Côte,arr,0:05\n101,1,Aston,dep,7:00\n"
        "101,3,Bury St. Mary,dep,7:06:30\n101,2,Bury St. Mary,arr,7:05\n101,4,Côte,arr,7:12\n"
        "103,1,Aston,dep,23:55\n"
    ),
    "seconds": ROWS.replace("depart", "depart_s").replace("7:00", "25200"),
    "am and pm": GRID.replace("7:00", "7:00 AM").replace("23:55,", "").replace("23:55", "11:55p")
    .replace("0:05", "12:05a"),
    "marks after names, km, and a passing time": (
        "km;Train;101;103\n0,5;Aston d;7.00;23.55\n6,0;Bury St. Mary arr.;7.05;\n"
        "6,0;Bury St. Mary dep.;7.06:30;(0.01)\n12,0;Côte;7.12;0.05\n"
    ),
    "a station twice": ",101,103\nAston,7:00,23:55\nBury St. Mary,7:05,..\n"
    "Bury St. Mary,7:06:30,..\nCôte,7:12,0:05\n",
    "two columns to a train": "Station,101,,103,\n,arr,dep,arr,dep\nAston,,7:00,,23:55\n"
    "Bury St. Mary,7:05,7:06:30,,\nCôte,7:12,,0:05,\n",
    "one table below another": "Train,101\nAston,7:00\nBury St. Mary,7:05\nBury St. Mary,7:06:30\n"
    "Côte,7:12\n\nNight\nTrain,103\nAston,23:55\nCôte,0:05\n",
    "time cells in a grid": workbook(
        Notes=[["Valid from May"]],
        Times=[
            ["Station", 101, 103],
            ["Aston", at(7, 0), at(23, 55)],
            ["Bury St. Mary arr", at(7, 5), "↓"],
            ["Bury St. Mary dep", at(7, 6, 30), "↓"],
            ["Côte", (7.2 / 24, "hh:mm"), (1 + 5 / 1440, "h:mm")],
        ],
    ),
    "dates and durations in rows": workbook(
        Day=[
            ["Train", "Station", "Arrives", "Departs"],
            [101, "Aston", None, (dt.datetime(2026, 5, 4, 7), "d/m/yy h:mm")],
            [101, "Bury St. Mary", at(7, 5), at(7, 6, 30)],
            [101, "Côte", at(7, 12)],
            [103, "Aston", None, at(23, 55)],
            [103, "Côte", (dt.timedelta(hours=24, minutes=5), "[h]:mm")],
        ]
    ),
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_trains(tmp_path, form):
    assert calls(scenario(saved(tmp_path, FORMS[form]))) == EXPECTED


def test_a_column_whose_times_rise_upwards_runs_the_other_way(tmp_path):
    read = scenario(saved(tmp_path, "Train,1,2\nAston,7:00,8:12\nCôte,7:12,8:00\n"))
    assert calls(read)["2"] == ["Côte -8:00", "Aston 8:12-"]
    assert 'bottom up, as their times rise that way: "2"' in read.notes[0]


def test_a_train_after_midnight_follows_the_evening_in_its_own_direction_only(tmp_path):
    text = "Train,1,2\nAston,23:40,0:20\nCôte,23:52,0:32\nTrain,3\nCôte,0:50\nAston,1:02\n"
    read = scenario(saved(tmp_path, text))
    assert [clock(train.depart_s) for train in read.trains] == ["23:40", "24:20", "0:50"]


def test_rows_of_a_grid_give_trains_and_calls_their_keys(tmp_path):
    text = "Train,1,2\nService,slow,fast\nConsist,,b\nAston,7:00,8:00\nPlatform,2,\n"
    text += "Bury St. Mary,x,\nCôte,7:12,8:09\n"
    one, two = scenario(saved(tmp_path, text), driver="eco").trains
    assert (one.service, one.consist, one.driver, one.calls[0].track) == ("slow", "a", "eco", "2")
    assert (two.service, two.consist, two.driver, two.calls[0].track) == ("fast", "b", "eco", None)
    assert one.calls[1].station == "Bury St. Mary"


def test_a_table_stands_among_other_trains_and_set_reaches_into_it(tmp_path):
    trains = [{"file": saved(tmp_path, ROWS), "consist": "a"}, {"name": "goods", "consist": "b"}]
    read = load({"line": LINE, "consists": CONSISTS, "trains": trains}, ["trains.103.priority=3"])
    assert [(x.name, x.priority) for x in read.trains] == [("101", 1), ("103", 3), ("goods", 1)]
    assert load(saved(tmp_path, read.to_yaml(), "again.yaml")) == read


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ROWS.replace("7:05", "0705"), 'row 3: arrive: "0705" is ambiguous: write 7:05'),
        (GRID.replace("7:00", "0700").replace("23:55", "2355"), 'row 2, column 3: "0700" is ambig'),
        (ROWS.replace("7:12", "7:02"), 'row 4: the times of "101" run backwards at "Côte"'),
        (GRID.replace("7:05", "6:05"), 'row 3, column 3: the times of "101" run backwards'),
        (ROWS.replace("7:05", "7:65"), '"7:65" is no clock time'),
        (GRID.replace("7:05", "7:05p"), 'write "pm" or "pass"'),
        (GRID.replace("7:05", "7:05q"), 'the mark "q"'),
        (ROWS.replace("Bury St. Mary", "Bury St. May"), 'row 3: station: no station is called "B'),
        (GRID.replace("103", "101"), 'two trains are called "101"'),
        (ROWS.replace("103,Côte,24:05,\n", ""), '"103" needs two stations'),
        (ROWS.replace("depart", "depatr"), 'Did you mean "depart"?'),
        ("wagon,group\n1,2\n", "no header row is recognised"),
        (workbook(Day=[["Train", 1], ["Aston", at(7, 0)], ["Côte", 0.3]]), "a time format"),
    ],
    ids=lambda each: each[-20:] if isinstance(each, str) else "xlsx",
)
def test_a_fault_is_refused_with_its_place(tmp_path, text, words):
    assert words in refusal(scenario, saved(tmp_path, text))


def test_a_fault_beside_the_file_is_not_blamed_on_the_table(tmp_path):
    assert "scenario: trains.consist: no" in refusal(scenario, saved(tmp_path, ROWS), consist="c")


def test_a_table_is_imported_onto_a_line_made_from_its_distances(tmp_path):
    text = "Station,km,1,2\nA,0,7:00,7:30\nB,4.5,7:05,|\nC,10,7:11,7:38\n"
    (line,) = imported(tmp_path, saved(tmp_path, text, "times.csv")).lines
    assert [x.from_m - line.stations[0].from_m for x in line.stations] == [0, 4500, 10000]


def test_a_slip_of_the_shift_key_makes_no_second_station(tmp_path):
    read = imported(tmp_path, saved(tmp_path, ROWS.replace("103,Aston", "103,ASTON."), "times.csv"))
    assert calls(read) == EXPECTED


def test_a_table_is_imported_onto_a_line_of_ones_own(tmp_path):
    own = saved(tmp_path, scenario(saved(tmp_path, GRID)).to_yaml(), "own.yaml")
    read = imported(tmp_path, saved(tmp_path, ROWS, "times.csv"), own)
    assert (calls(read), read.line.length_m, list(read.consists)) == (EXPECTED, 13000, ["a", "b"])


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("seconds.ods", ["7:00:30", "7:05:45", "7:10:30"]),
        ("night.ods", ["24:30", "24:35", "24:40"]),
        ("night1904.xlsx", ["24:30", "24:35", "24:40"]),
    ],
)
def test_a_time_is_the_cells_value_and_not_what_it_shows(cases, tmp_path, name, times):
    (train,) = imported(tmp_path, cases / "timetables" / name).trains
    assert [clock(call.depart_s or call.arrive_s) for call in train.calls] == times


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ('"time" office:time-value="PT19H05M00S"><text:p>7:05 nachm.', "19:05:00"),
        ('"time" office:time-value="P1DT0H29M59.999S"><text:p>29:59', "24:30:00"),
        ('"date" office:date-value="1899-12-31T00:30:00"><text:p>00:30', "24:30:00"),
        ('"date" office:date-value="2026-03-11T07:05:45"><text:p>11.3.', "2026-03-11 07:05:45"),
        ('"float" office:value="12300.4"><text:p>12+300', "12+300.4"),
        ('"float" office:value="200.4"><text:p>1 in 200', "1 in 200.4"),
        ('"float" office:value="7"><text:p>007', "007"),
        ('"boolean" office:boolean-value="true"><text:p>WAHR', "True"),
    ],
)
def test_an_ods_cell_of_any_format_gives_its_value(cell, value):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {names}><office:body><office:spreadsheet><table:table>"
        f"<table:table-row><table:table-cell office:value-type={cell}</text:p></table:table-cell>"
        "</table:table-row></table:table></office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    ((_, rows),) = opendocument.sheets(content.encode(), "file")
    assert list(rows) == [(1, [value])]


def test_letter_case_makes_no_second_service_train_or_station(tmp_path):
    rows = """train,station,arrive,depart,service,forms
IC 1,Aston,,7:00,local,ic 2
ic1,Bury St. Mary,7:05,,LOCAL,
IC 1,bury st mary,,7:06,,
IC 1,Côte,7:12,,,
IC 2,Côte,,7:30,Local,
IC 2,Bury St. Mary,7:36,,,
"""
    read = scenario(saved(tmp_path, rows))
    assert calls(read)["IC 1"] == ["Aston -7:00", "Bury St. Mary 7:05-7:06", "Côte 7:12-"]
    assert [(x.service, x.forms) for x in read.trains] == [("local", "IC 2"), ("local", None)]
    assert '"IC 1" has "local" already' in refusal(
        scenario, saved(tmp_path, rows.replace("LOCAL", "fast"))
    )


def test_names_that_are_alike_stay_apart_where_the_table_shows_two_things(tmp_path):
    rows = """train,station,arrive,depart
a,St. Jo,,7:00
a,B,,7:05
a,St Jo,,7:10
a,C,7:15,
A,D,,8:00
A,E,8:05,
"""
    read = imported(tmp_path, saved(tmp_path, rows))
    assert [[call.station for call in train.calls] for train in read.trains] == [
        ["St. Jo", "B", "St Jo", "C"],
        ["D", "E"],
    ]
