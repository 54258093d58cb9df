"""Each message's advice is followed as it is typed, in Python and on the command line.

The only liberty is to put a value in the place of a word in angle brackets.
"""

import ast
import io
import re
import shlex
import warnings
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import openpyxl
import pytest

import xsolar
from xsolar import SolarWarning, TableError, read_table
from xsolar.advice import Placeholder, call, option
from xsolar.cli import arguments, flags, main, reading
from xsolar.cli.flags import as_flags, in_flags

# Rows that are made to agree are still reported.
MERGED = "so the rows were merged"


def two_sheets():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title in ("Hill top", "Shore"):
        sheet = book.create_sheet(title)
        sheet.append(["date", "x"])
        sheet.append(["2020-01-01", 1])
    book.save(content)
    return content.getvalue()


class Case(NamedTuple):
    files: list
    fixes: int = 1
    blanks: dict = {}  # noqa: RUF012
    options: dict = {}  # noqa: RUF012


def repeated(rows):
    return "".join(row.format(f"2020-01-0{day}") + "\n" for day in (1, 2) for row in rows)


CASES = {
    "no header": Case(["2021 1 1 5.5\n2021 1 2 6.5\n"]),
    "date in unknown parts": Case(["A,B,C d,x\n2021,1,31,5.5\n"]),
    "day or month first": Case(["date,x\n01/02/2020,1\n"], 2),
    "twelve hours": Case(["date,x\n1/2/2020 1:00 PM,1\n"], 2),
    "short year": Case(["date,x\n01-Jan-65,1\n"]),
    "year and its day": Case(["date,x\n2020366,1\n"]),
    "short year and its day": Case(["date,x\n95001,1\n"]),
    "thousands": Case(["date;x\n2020-01-01;1,234\n"], 2),
    **{
        f"mark {mark}": Case([f"date;x: y (h)\n2020-01-01;1\n2020-01-02;{mark}\n"], 2)
        for mark in ("M", "-x", "<0.1", "it's $5", 'a"b', "n=a")
    },
    "mark a:b": Case(["date;x (h)\n2020-01-01;1\n2020-01-02;a:b\n"]),
    "not a latitude": Case(["date,lat,x\n2020-01-01,127,1\n"]),
    "unknown station column": Case(["date,Post,x\n" + repeated(["{},A,1.5", "{},B,2.5"])]),
    "one column disagrees": Case(["date,x,y z\n" + repeated(["{},1.5,7", "{},2.5,7"])]),
    "text in one file": Case(["date,x\n2020-01-01,1\n", "date,x\n2020-01-01,M\n"]),
    "several sheets": Case([two_sheets()], 2),
    "one for each variable": Case(["date,x\n2020-01-01,1\n", "date,y\n2020-01-01,2\n"]),
    "hours and days": Case(["date,ob_hour_count,x\n2020-01-01 09:00,1,1\n2020-01-01 23:59,24,5\n"]),
    "guessed encoding": Case(
        ["Дата,Солнце (ч),Радиация (МДж/м2)\n2020-01-01,1,2\n".encode("cp1251")],
        blanks={"<name>": "cp1251"},
    ),
    "wrong encoding": Case(
        ["date,é\n2020-01-01,1\n".encode("cp1252")],
        blanks={"<name>": "cp1252"},
        options={"encoding": "utf-8"},
    ),
    "latitude of the list": Case(
        ["station,date,x\nA,2020-01-01,1\n"],
        blanks={"<column>": "Y"},
        options={"station_list": "odd.txt"},
    ),
    "id of the list": Case(
        ["date,x\n2020-01-01,1\n"], blanks={"<id>": "A"}, options={"station_list": "list.txt"}
    ),
}


@pytest.fixture(params=CASES)
def case(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("list.txt").write_text("id,lat\nA,52\n")
    Path("odd.txt").write_text("id,Y\nA,52\n")
    case = CASES[request.param]
    paths = [f"table_{n}.csv" for n in range(len(case.files))]
    for path, content in zip(paths, case.files, strict=True):
        Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())
    return case._replace(files=paths)


def filled_in(message, case):
    return re.sub(r"<\w+>", lambda blank: case.blanks.get(blank[0], blank[0]), message)


def keyword_arguments(message):
    """Every name=value in the message that Python accepts."""
    for start in re.finditer(r"(?<= )[a-z_]+=", message):
        for end in range(start.end() + 1, len(message) + 1):
            with suppress(SyntaxError, ValueError):
                yield {start[0][:-1]: ast.literal_eval(message[start.end() : end])}
                break


def test_advice_works_in_python(case):
    with warnings.catch_warnings():
        warnings.simplefilter("error", SolarWarning)
        with pytest.raises((TableError, SolarWarning)) as caught:
            read_table(case.files, **case.options)
        fixes = list(keyword_arguments(filled_in(str(caught.value), case)))
        assert len(fixes) == case.fixes
        warnings.filterwarnings("ignore", f".*{MERGED}")
        for fix in fixes:
            assert read_table(case.files, **case.options | fix).data_vars


WORD = r"""(?:"[^"]*"|'[^']*'|[^\s"'])*?(?=[.,]?(?:\s|$))"""
FLAGS = re.compile(rf"--[a-z-]+[ =]{WORD}(?: --[a-z-]+[ =]{WORD})*")


def test_advice_works_on_the_command_line(case, capsys):
    given = [f"--{name.replace('_', '-')}={value}" for name, value in case.options.items()]
    main(["inspect", *case.files, *given])
    (message,) = capsys.readouterr().err.splitlines()
    fixes = FLAGS.findall(filled_in(message, case))
    assert len(fixes) == case.fixes
    for fix in fixes:
        assert main(["inspect", *case.files, *given, *shlex.split(fix)]) == 0
        assert all(MERGED in line for line in capsys.readouterr().err.splitlines())


def test_one_latitude_for_two_files_offers_what_the_command_has(tmp_path, capsys):
    for day in (1, 2):
        (tmp_path / f"{day}.csv").write_text(f"date,x\n2020-01-0{day},1\n")
    command = ["inspect", str(tmp_path / "*.csv"), "--latitude", "52"]
    assert main(command) == 1
    assert FLAGS.findall(capsys.readouterr().err) == ['--station "<id>"', '--station-list "<file>"']
    assert main([*command, "--station", "A"]) == 0


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        (call("declare", sunshine=("S Q", "0.1 h")), '--var "sunshine=S Q:0.1 h"'),
        (call("declare", tmax="a", tmin="b's"), '--var "tmax=a" --var "tmin=b\'s"'),
        (call("declare", latitude=Placeholder("<number>")), "--latitude NUMBER"),
        (call("declare", latitude="y"), '--var "latitude=y"'),
        (call("declare", tmax=("x", Placeholder("<units>"))), '--var "tmax=x:<units>"'),
        (call("declare", time_step="daily"), "--time-step daily"),
        (call("daily", stamp="end", utc_offset=-3.5), "--daily --stamp end --utc-offset=-3.5"),
        (option("running_totals", False) + ", " + option("stamp"), "--running-totals no, --stamp"),
        (call("declare", own=1) + " or " + option("dim", "x") + " or " + call("search"), None),
        ("A column named decimal=',' or ds.solar.daily() is only text.", None),
    ],
)
def test_advice_becomes_flags_and_other_text_stays(message, worded):
    assert in_flags(message) == (worded or message)


def commands():
    """Each command's parser, by its name."""
    return arguments.parser()._subparsers._group_actions[0].choices


def test_every_flag_and_command_that_advice_can_name_exists():
    known = {flag for command in commands().values() for flag in command._option_string_actions}
    assert {*flags.OF_ARGUMENT.values(), *flags.OF_VERB.values()} <= known
    for text in flags.COMMAND_OF_VERB.values():
        assert re.search(r"xsolar (\w+)", text)[1] in commands()
    # So does each flag that the text of a message names.
    for path in Path(xsolar.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                named = set(re.findall(r"(?<![\w-])--[a-z][a-z-]+[a-z]", node.value))
                assert named <= known | {"--version"}, path


def test_every_option_of_the_reader_comes_back_from_its_flags():
    options = {
        "station": "A 1",
        "station_list": "my list.csv",
        "columns": {"date": "Tag 1", "elevation": None},
        "names": ["date", "x (h)"],
        "values": "sun (h)",
        "variables": ["a", "b c"],
        "missing": ["-M", "?"],
        "codes": {"a": {"": 0.0, "-1": 0.5}},
        "date_format": "%d/%m/%Y",
        "decimal": ",",
        "encoding": "cp1250",
        "sheet": ["One"],
    }
    typed = " ".join(flag for item in options.items() for flag in as_flags(*item))
    args = arguments.parser().parse_args(["inspect", "a.csv", *shlex.split(typed)])
    assert reading.table_options(args) == options
