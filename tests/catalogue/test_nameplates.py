import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import UserError


@pytest.mark.parametrize(
    ("typed", "name", "ratio"),
    [
        ("pd113s3", "PD 113 S3", None),
        ("PD113S3FS109,2H200", "PD 113 S3", 109.2),
        ("  PDS pd-113-s3\u00a0sdf 109.2", "PD 113 S3", 109.2),
        ("PD 113 S3 109,3", "PD 113 S3", 109.3),
        ("PD 113 S3 FS i=109.3", "PD 113 S3", 109.3),
        ("PD_113_S3_FS_109.2", "PD 113 S3", 109.2),
        ("PD 113 S3 109,2 FS H200", "PD 113 S3", 109.2),
        ("PD 113 S3, FS 109.2", "PD 113 S3", 109.2),
        ("PD 113 S3 FS H200", "PD 113 S3", None),
        ("PDA 101 S2 FVS 10.40 GM V1 PB", "PDA 101 S2", 10.4),
        ("PV1902L.01-3E160M/6", "PV1902L", None),
        ("Yılmaz rn 2702 k.01-a16", "RN2702K", None),
        ("PT2403L, i = 104,32", "PT2403L", 104.32),
        ("da 47..", "DA47", None),
        ("DR373.02-3E90S/4C", "DR373", None),
        ("DV573.01/4", "DV573", None),
        ("EP4", "EP 4", None),
        ("ep 4 1/20", "EP 4", 20),
    ],
)
def test_as_people_type_them(library, typed, name, ratio):
    match = library.find(typed)
    assert (match.name, match.ratio) == (name, ratio)


@pytest.mark.parametrize(
    ("typed", "litres"),
    [("DA47-132M4", 3.6), ("DA47-132M4 M2", 6), ("DA47M4", 7), ("PD 113 S3 109.2 FS", 3.5)],
)
def test_version_and_mounting_are_told_from_the_rest(resolve, typed, litres):
    assert resolve(typed).oil.quantity_l == litres


@pytest.mark.parametrize(("ratio", "doubted"), [(3.211, True), (32.11, False), (321.1, True)])
def test_a_ratio_outside_the_models_range_is_doubted(resolve, ratio, doubted):
    notes = " ".join(resolve("DR373.02-3E90S/4C", ratio=ratio).notes)
    assert ("ratios from 23.58 to 171.89" in notes) == doubted


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("PD 113", "PD 113 comes as S1 to S4"),
        ("PD 113 S33", "PD 113 comes as S1 to S4"),
        ("PD 114 S3", '"PD 113 S3"'),
        ("DA470", '"DA47"'),
        ("PV1902", '"PV1902L"'),
        ("PV1802L.01-3E160M/6", '"PV1902L"'),
        ("EP 9", '"EP 1"'),
        ("Flender H3SH 12", "leave the model out"),
    ],
)
def test_a_near_miss_is_never_guessed(library, typed, hint):
    with pytest.raises(UserError, match=hint):
        library.find(typed)


@given(
    st.sampled_from(["", "PD 113 S3", "EP 4", "PV1902K"]),
    st.text("PDS1390.,/:=i FV-ß²٣", max_size=12),
)
def test_any_text_resolves_or_is_refused(resolve, stem, tail):
    with contextlib.suppress(UserError):
        spec = resolve(stem + tail)
        assert spec.load.ratio is None or spec.load.ratio > 0
