import json
import math

import pytest

from monitor.catalogue.library import Library
from monitor.cli import main
from monitor.resolve import resolve_gearbox
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.load import validate


@pytest.fixture(scope="session")
def library():
    return Library()


@pytest.fixture(scope="session")
def resolve(library):
    def resolved(model=None, signals=(), **settings):
        gearbox = validate(GearboxSettings, {"id": "g", "model": model, **settings}, "site.toml")
        return resolve_gearbox(gearbox, frozenset(signals), library)

    return resolved


@pytest.fixture
def rating(capsys):
    """The JSON of `gearmon rating`, whose figures must add up."""

    def rated(model, flags=""):
        assert main(["rating", model, *flags.split(), "--json"]) == 0
        result = json.loads(capsys.readouterr().out)
        if result["base_rating_kw"] is not None:
            uncooled_kw = result["base_rating_kw"] * math.prod(result["factors"].values())
            total_kw = uncooled_kw + result["cooler_credit_kw"]
            assert result["thermal_rating_kw"] == pytest.approx(total_kw)
        return result

    return rated
