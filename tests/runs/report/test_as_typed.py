"""Users' text appears exactly as typed, in every output."""

import html

import docx
import openpyxl
import pytest
from matplotlib.text import Text

from studies import write_study
from sunfront.runs import load_study, run
from sunfront.runs.report.page import report_page

pytestmark = [pytest.mark.xdist_group("as typed"), pytest.mark.filterwarnings("ignore::UserWarning")]

NOTES = "Demand costs 18 $/kW/month, and upkeep 12 €/kWp/year. See /srv/jobs/a.pdf, C:\\jobs\\b.pdf and in/load.csv."
REPORT = {"notes": NOTES, "client": "Acme A/S /north/east", "author": "[bold]Ann[/bold] :sun: ~/x/y"}
TITLE = "PV / battery /diesel/grid"
CASES = ["eThekwini $5/$6 /kW/a", "_container [red]home[/red], by a name that is longer than a table's column is wide"]
RULES = ["lowest npc", "_children $a^$", "LLP 5 % +/-/ish"]
OPTIONS = ["llp <= `npc` $/kWh/a", "_nolegend $x$"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("typed") / "in")
    first, second = (f"cell == '{option}'" for option in OPTIONS)
    aims = [{"minimize": "npc"}, {"maximize": "npc", "where": second}, {"maximize": "battery_kwh", "where": first}]
    values = {
        "problem": "hybrid",
        "directory": str(study.parents[1]),
        "title": TITLE,
        "report": REPORT,
        "pv": {"profile": "in/pv.csv"},
        "arrays": {"east_roof": {}},
        "load": {"file": "in/load.csv"},
        "loads": {"cold_room of the districts store": {"daily_shape": [0.01] * 24}},
        "finance": {"currency": "S/."},
        "tariff": {"buy_price": 0.1},
        "costs": {
            "pv": {"capital_per_kw": 440, "om_per_kw_year": 10},
            "battery": {"capital_per_kwh": 700},
            "converter": {"capital_per_kw": 300},
        },
        "design": {"pv_kw": [0.2, 1], "east_roof_kwp": 0.1, "battery_kwh": [0.2, 1, 3], "converter_kw": 1}
        | {"generator_kw": 0, "wind_turbines": 0},
        "constraints": [],
        "case": [{"name": name} for name in CASES],
        "select": [{"name": name, **aim} for name, aim in zip(RULES, aims, strict=True)],
        "choose": {
            "cell": [{"name": OPTIONS[0], "battery.min_soc": 0.5}, {"name": OPTIONS[1], "battery.min_soc": 0.1}]
        },
    }
    return run(load_study(values), workers=1)


IN_THE_PROPOSAL = [TITLE, *REPORT.values(), *CASES, *RULES, *OPTIONS, "east_roof", "cold_room of the districts store"]


def test_the_page(result):
    proposal, _, rest = html.unescape(report_page(result)).partition('<section id="explore">')
    assert [text for text in [*IN_THE_PROPOSAL, "Investment (S/.)"] if text not in proposal] == []
    assert f"Cell == '{OPTIONS[0]}'" in rest
    assert NOTES in rest
    assert result.record.study["directory"] not in proposal + rest


def test_word_the_workbook_and_the_console(result, cli, tmp_path):
    for suffix in ("docx", "xlsx"):
        assert cli("export", result.folder, "-o", tmp_path / f"a.{suffix}").exit_code == 0
    in_word = "".join(docx.Document(tmp_path / "a.docx").element.xpath("//w:t/text()"))
    assert [text for text in IN_THE_PROPOSAL if text not in in_word] == []
    cells = {cell for row in openpyxl.load_workbook(tmp_path / "a.xlsx")["selected"].values for cell in row}
    printed = cli("select", result.folder).output
    assert all(text in cells and text in printed for text in [*CASES, *RULES, *OPTIONS])


def test_a_figure(result, tmp_path):
    figure = result.plot(color="cell", title="$5 or $6", file=tmp_path / "a.svg")
    texts = {" ".join(each.get_text().split()): each.get_parse_math() for each in figure.findobj(Text)}
    assert [texts[each] for each in [*RULES, *OPTIONS, CASES[0], "$5 or $6"]] == [False] * 7


def test_a_new_line_before_a_web_address_is_no_windows_path(tmp_path):
    study = write_study(tmp_path, '[report]\nnotes = "Call us.\\nOr see example.org"\n')
    assert load_study(study).report.notes == "Call us.\nOr see example.org"
