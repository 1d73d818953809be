"""The makers' worked examples and slips, as a user meets them."""

import json
import re
import shlex
import sys

import pytest
from pytest import approx  # noqa: PT013

from monitor.cli import main

PDS_EXAMPLE = "--ambient 40 --altitude 750 --air-speed 1.4 --duty 100 --oil-limit 95"
YILMAZ = "--base-rating 20=15,40=10"


def test_pds_example(rating):
    result = rating("PD 113 S3 FS 109.2 H200", f"{PDS_EXAMPLE} --power 30")
    assert result["thermal_rating_kw"] == approx(10.69, abs=0.005)
    assert result["thermal_margin_kw"] == approx(-19.31, abs=0.005)
    assert result["cooler_kw"] == approx(1.392, abs=0.001)
    assert result["cooler_flow_l_min"] == approx(2.793, abs=0.002)
    assert "cooler EA" in result["cure"]


def test_yilmaz_examples(rating):
    flags = "--ambient 30 --duty 40 --altitude 1000 --mounting M1"
    assert rating("PT2403L", f"{YILMAZ} {flags}")["thermal_rating_kw"] == 16.875
    assert rating("PV2703L-180M/4", f"--base-rating 30=15 {flags}")["thermal_rating_kw"] == 20.25
    assert rating("PT2402L", "--ratio 14,73 --speed 187")["max_torque_nm"] == 30000


@pytest.mark.parametrize(
    ("model", "flags", "kw"),
    [
        ("PD 113 S3", "--ambient 20", 15 * 0.9),
        ("PD 113 S3", "--ambient 32,5 --duty 50 --altitude 375", 15 * 0.85 * 1.25 * 0.975 * 0.9),
        ("PD 113 S3", "--ambient -25 --duty 0 --altitude -50 --oil-limit 110", 15 * 1.11 * 1.8),
        ("PD 113 S3", "--ambient 60", 15 * 0.44 * 0.9),
        ("PD 113 S3", "--ambient 90", 0),
        ("PD 113 S3", "--altitude 6000 --oil-limit 55", 15 * 0.64 * 0.30),
        ("PD 113 S3", "--air-speed 0.5", 13.5 * 0.75),
        ("PD 113 S3", "--air-speed 0.51", 13.5),
        ("PD 113 S3", "--air-speed 1.41", 13.5 * 1.4),
        ("PD 113 S3", "--air-speed 3.7", 13.5 * 1.9),
        ("PD 113 S3", "--foot-version", 13.5 * 1.15),
        ("PD 115 S3", "--foot-version", 17 * 0.9),
        ("PD 113 S2", "--ratio 13.4", 23 * 0.9),
        ("PD 113 S3", "--ambient 40 --base-rating 20", 20 * 0.75 * 0.9),
        ("PD 113 S3", f"--ambient 30 {YILMAZ}", 12.5 * 0.9),
        ("PD 113 S3", "--cooler EA --oil-flow 4", 13.5 + 4 * 30 / (62 * 0.07)),
        ("DA47", "", 24),
        ("DA47", "--ambient 35 --duty 90", 24 * (0.93 + 0.98 + 0.83 + 0.87) / 4),
        ("DA47", "--ambient 50 --duty 20", 24 * 1.21),
        ("DA47", "--ambient 25 --duty 20 --altitude 1500 --air-speed 3.7", 24 * 1.8 * 0.9 * 1.4),
        ("DA47", "--ambient 57 --air-speed 0.5", 24 * 0.59),
        ("DA87", "--ambient 40 --base-rating 25=60", 60 * 0.83),
        ("DA87", "--ambient 25 --base-rating 40=83", 100),
        ("PT2403L", f"{YILMAZ} --ambient 10", 15),
        ("PT2403L", f"{YILMAZ} --ambient 50", 7.5),
        ("PT2403L", f"{YILMAZ} --altitude 1001", 15 * 0.95),
        ("PT2403L", f"{YILMAZ} --altitude 7000", 15 * 0.70),
        ("PT2403L", f"{YILMAZ} --mounting m2", 15 * 0.95),
        ("RV2403K", f"{YILMAZ} --mounting M4-B --expansion-tank", 15 * 0.92),
        ("PT2403L", f"{YILMAZ} --mounting M1 --expansion-tank", 15),
        ("PT2403L", "--base-rating 30=15 --ambient 60", 7.5),
        ("PT2403L", "--base-rating 20=15,40=15 --ambient 60", 9),
        ("PT2403L", "--base-rating -10=20,40=10 --ambient -2,5", 18.5),
        ("PD 113 S3", "--ratio I=109,2", 13.5),
        ("PD 115 S2", "--ambient 25 --cooler EA", 25 * 0.94 * 0.9 + 8 * 30 / (43 * 0.07)),
        ("EP 4", f"{YILMAZ} --ambient 30 --duty 40", 12.5),
        ("ACME 9000", f"{YILMAZ} --ambient 30", 12.5),
    ],
)
def test_formula(rating, model, flags, kw):
    assert rating(model, flags)["thermal_rating_kw"] == approx(kw)


@pytest.mark.parametrize(
    ("model", "flags"),
    [
        ("PD 113 S3", "--ambient 51"),
        ("PD 113 S3", "--altitude 5300"),
        ("PD 113 S3", "--mounting V1"),
        ("PD 113 S3 FS 109.3 V2", ""),
        ("DA47", "--mounting vertical"),
        ("DA47", "--speed 2900"),
        ("PT2403L", f"{YILMAZ} --ambient 4"),
        ("PT2403L", f"{YILMAZ} --ambient 41"),
    ],
)
def test_beyond_the_catalogue_is_said(rating, model, flags):
    assert re.search("out of (its )?range", " ".join(rating(model, flags)["notes"]))


@pytest.mark.parametrize(
    ("model", "flags", "words"),
    [
        ("DR373", f"{YILMAZ} --altitude 2000", "must hold at 2000 m"),
        ("PD 113 S3", "--ambient 60 --oil-limit 60", "sheds no heat"),
        ("DA47", "--cooled-rating 60", "set cooler_rated_flow_l_min"),
    ],
)
def test_what_the_formula_cannot_see_is_said(rating, model, flags, words):
    assert words in " ".join(rating(model, flags)["notes"])


def test_the_cooler_credit_shows_its_sum(rating):
    assert "3.987 kW of heat × 860 / 43" in rating("PD 115 S2", "--cooler EA")["steps"][-1]["why"]


def test_within_the_catalogue_nothing_is_out_of_range(rating):
    assert "out of" not in " ".join(rating("PD 113 S3", "--ambient -5 --duty 10")["notes"])


@pytest.mark.parametrize("model", ["PV1902L.01-3E160M/6", "DA00", "DA97", "DR373", "EP 4"])
def test_no_rating_is_null_and_says_what_to_enter(rating, model):
    result = rating(model, "--ambient 20 --power 5")
    unknown = ("base_rating_kw", "thermal_rating_kw", "thermal_margin_kw", "cooler_kw")
    assert [result[name] for name in unknown] == [None] * 4
    assert "--base-rating" in " ".join(result["notes"])


@pytest.mark.parametrize(
    ("model", "ratio", "kw"),
    [
        ("PDA 109 S3", 148.7, 14),
        ("PD 117 S3", 55.4, 20),
        ("PDA 119 S4", 123.6, 17),
        ("PD 123 S4", 324.4, 20),
        ("PD 123 S4", 1982, 20),
        ("PDA 123 S4", 182.5, 20),
        ("PD 129 S4", 203.4, 30),
        ("PD 131 S3", 200.12, 47),
        ("PD 133 S4", 256.9, 37),
        ("PD 145 S4", 261.7, 111),
        ("PD 145 S5", 930.3, 91),
        ("PD 145 S6", 4504.3, 57),
    ],
)
def test_rows_under_the_wrong_label_are_with_their_stage(rating, model, ratio, kw):
    assert rating(model, f"--ratio {ratio}")["base_rating_kw"] == kw


def test_cooler_size_by_fill_and_stages(rating):
    assert rating("PD 113 S3", "--power 5")["cooler_kw"] == 0
    assert rating("PD 113 S3", "--power 23.5 --mounting V1")["cooler_kw"] == approx(10 * 77 / 860)
    five_stages = rating("PD 131 S5", "--power 50")
    assert (five_stages["cooler_kw"], five_stages["cooler_flow_l_min"]) == (None, None)
    assert "cooler_constant" in " ".join(five_stages["notes"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Name a model"),
        ("PD 131 S7", "PD 131 comes as S1 to S5."),
        (f"PT2503L {YILMAZ}", '"PT2403L"'),
        ("ACME 9000", "--list"),
        ("PD 117 S2 --ratio 55.4", "PD 117 S3 has it"),
        ("PD 113 S3 --ratio 100", "94.9 and 109.3"),
        ("PD 113 S3 109.3 --ratio 57.6", "Fix one"),
        ("PD 113 S3 --ratio nan", "--ratio"),
        ("PD 113 S3 --ratio inf", "--ratio inf"),
        ("PD 113 S3 --altitude 1,500", "1500"),
        ("PD 113 S3 --speed 2.900", "ambiguous"),
        ("PD 113 S3 --oil-drop 500", "--oil-drop"),
        ("PD 113 S3 --duty 101", "--duty"),
        ("PD 113 S3 --power -1", "--power"),
        ("PD 113 S3 --air-speed -1", "--air-speed"),
        ("PD 113 S3 --mounting M1", "V1"),
        ("PD 113 S3 --oil-flow 5", "--cooler"),
        ("PD 113 S3 --cooler E1", "EA, EB, EC"),
        ("PT2403L --base-rating 15", '"30=15"'),
        ("PT2403L --base-rating 20=10,40=15", "rises"),
        ("PT2403L --base-rating 20=15,20=10", "twice"),
        ("PT2403L --base-rating 20=nan", "above 0"),
        ("PT2403L --base-rating 20=", "no rating"),
        ("PT2403L --base-rating 95=3", "ambient=kW"),
        ("DA47 --catalogue missing.toml", "cannot be read"),
    ],
)
def test_wrong_input_is_refused_with_a_remedy(capsys, words, message):
    with pytest.raises(SystemExit, match="2"):
        sys.exit(main(["rating", *words.split(), "--json"]))
    out, err = capsys.readouterr()
    assert not out
    assert message in err


def test_list_and_search(capsys):
    def names(*words):
        assert main(["rating", "--list", *words, "--json"]) == 0
        return [model["model"] for model in json.loads(capsys.readouterr().out)["models"]]

    assert len(names()) == 295
    assert names("pd113") == [f"PD 113 S{stages}" for stages in (1, 2, 3, 4)]
    assert names("RV1902") == ["PT1902K", "PT1902L"]
    assert len(names("yilmaz")) == 116
    assert names("nothing") == []


def test_the_manual_shows_what_is_printed(capsys, pytestconfig):
    manual = (pytestconfig.rootpath / "docs/catalogues.md").read_text(encoding="utf-8")
    command, shown = re.search(r"```console\n\$ gearmon (.*?)\n(.*?)```", manual, re.S).groups()
    assert main(shlex.split(command)) == 0
    assert capsys.readouterr().out.startswith(shown)
