"""`gearmon rating`: the catalogue calculation, factor by factor."""

import argparse
import math
import re
import textwrap
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from monitor.catalogue.library import ForeignModelError, Library, Match
from monitor.cli.common import add_json, number, print_json
from monitor.core.spec import GearboxSpec
from monitor.core.thermal.cooler import cooler_needed
from monitor.core.thermal.explanation import cure, explain
from monitor.errors import UserError
from monitor.resolve import resolve_gearbox
from monitor.settings.gearbox import GearboxSettings


def _thousands(text: str) -> float:
    """For a figure that runs into thousands, where 1,500 must not pass as one and a half."""
    if re.fullmatch(r"[1-9]\d?[.,]\d{3}", text.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} is ambiguous. Write it like 1500.")
    return number(text)


_THOUSANDS: dict[str, Any] = {"type": _thousands, "metavar": "N"}
_NUMBER: dict[str, Any] = {"type": number, "metavar": "N"}
_SWITCH: dict[str, Any] = {"action": "store_const", "const": True}
# Flag → the setting that it stands for, its argparse options and its help.
_FLAGS: dict[str, tuple[str, dict[str, Any], str]] = {
    "--ambient": ("ambient_c", _NUMBER, "°C (the catalogue's reference, mostly 20)"),
    "--altitude": ("altitude_m", _THOUSANDS, "m above sea level (0)"),
    "--air-speed": ("air_speed_m_s", _NUMBER, "m/s around the gearbox (1)"),
    "--duty": ("duty_pct", _NUMBER, "%% of each hour that it runs (100)"),
    "--oil-limit": ("oil_limit_c", _NUMBER, "°C (90)"),
    "--ratio": ("ratio", {"metavar": "N"}, "without it, the model's safest row"),
    "--special-ratio": ("special_ratio", _SWITCH, "the ratio was made to order"),
    "--mounting": ("mounting", {}, "the catalogue's position, such as M4 or V1 (horizontal)"),
    "--power": ("power_kw", _NUMBER, "kW into the gearbox: adds the margin and the cooler"),
    "--base-rating": ("base_rating_kw", {"metavar": "20=15,40=10"}, "the maker's, as ambient=kW"),
    "--speed": ("input_speed_rpm", _THOUSANDS, "rpm at the input"),
    "--expansion-tank": ("expansion_tank", _SWITCH, "one is fitted"),
    "--foot-version": ("foot_version", _SWITCH, "it stands on feet"),
    "--oil": ("oil", {"metavar": "mineral|synthetic"}, "the kind of oil (mineral)"),
    "--iso-vg": ("iso_vg", {"metavar": "N"}, "the oil's grade"),
    "--oil-fill": ("oil_fill", {"metavar": "half|full"}, "(as the mounting demands)"),
    "--oil-drop": ("cooler_oil_drop_k", _NUMBER, "K by which a cooler cools the oil (30)"),
    "--cooler": ("cooler", {}, "a fitted cooler's code, such as EA"),
    "--oil-flow": ("oil_flow_l_min", _NUMBER, "l/min through that cooler (its rated flow)"),
    "--cooled-rating": ("cooled_rating_kw", {"metavar": "20=45,40=40"}, "with that cooler"),
}
_LIMITS = {
    "nominal_torque_nm": "Nominal torque, Nm",
    "max_torque_nm": "Peak torque, Nm",
    "continuous_speed_rpm": "Continuous speed, rpm",
    "max_speed_rpm": "Short-time speed, rpm",
    "efficiency": "Efficiency",
    "oil_quantity_l": "Oil, l",
    "oil_first_change_hours": "First oil change, h",
    "oil_interval_hours": "Oil changes, h",
    "oil_interval_days": "Oil changes, days",
}


class _Case(GearboxSettings):
    """A gearbox, and the readings that a running monitor would have."""

    duty_pct: float = Field(100.0, ge=0, le=100)
    power_kw: float | None = Field(None, ge=0, le=1e6)
    oil_flow_l_min: float | None = Field(None, ge=0)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Else argparse takes -5,5 and -10=20,40=10 for flags.
    parser._negative_number_matcher = re.compile(r"-[.,]?\d")
    parser.add_argument("model", nargs="*", metavar="MODEL", help="as on the nameplate")
    parser.add_argument(
        "--list",
        "--search",
        action="store_true",
        help="list the models, or those that MODEL is a part of",
    )
    for flag, (setting, options, summary) in _FLAGS.items():
        parser.add_argument(flag, dest=setting, help=summary, **options)
    parser.add_argument(
        "--catalogue",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a catalogue file of your own (may be repeated)",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    library, model = Library(args.catalogue), " ".join(args.model).strip()
    if args.list:
        _list(library.search(model), model, args.json)
        return
    if not (model or args.base_rating_kw):
        raise UserError('Name a model, like: gearmon rating "PD 113 S3". --list shows them all.')
    case, notes = _case(args, model), []
    if case.oil_flow_l_min is not None and not (case.cooler or case.cooled_rating_kw):
        raise UserError("--oil-flow is the flow through a fitted cooler. Name it with --cooler.")
    ambient_c = 20.0
    if model:
        try:
            ambient_c = library.find(model).catalogue.thermal.reference_ambient_c
        except ForeignModelError:
            if not case.base_rating_kw:
                raise
            case = case.model_copy(update={"model": None})
            notes.append(f'No catalogue has a model "{model}", so no factor is applied.')
    if case.ambient_c is None:
        notes.append(f"No --ambient is given, so it is {ambient_c:g} °C.")
    else:
        ambient_c = case.ambient_c
    result = _rate(resolve_gearbox(case, frozenset({"flow_ok"}), library), case, ambient_c)
    result["notes"][:0] = notes
    if args.json:
        print_json(_rounded(result))
    else:
        print(_text(result))


def _case(args: argparse.Namespace, model: str) -> _Case:
    flags = {setting: flag for flag, (setting, _, _) in _FLAGS.items()}
    given = {name: value for name in flags if (value := getattr(args, name)) is not None}
    try:
        return _Case.model_validate({"id": "rating", "model": model, "oil_pump": True, **given})
    except ValidationError as invalid:
        lines = []
        for error in invalid.errors():
            cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it must")
            flag = flags.get(str(error["loc"][0]), "MODEL") if error["loc"] else "MODEL"
            lines.append(f"{flag} {error['input']}: {cause.rstrip('.')}.")
        raise UserError("\n".join(lines)) from None


def _rate(spec: GearboxSpec, case: _Case, ambient_c: float) -> dict[str, Any]:
    flow_l_min = math.nan if case.oil_flow_l_min is None else case.oil_flow_l_min
    result = {
        "model": spec.model,
        "catalogue": spec.catalogue,
        "ratio": spec.load.ratio,
        "ambient_c": ambient_c,
        "duty_pct": case.duty_pct,
        **explain(spec.thermal, ambient_c, case.duty_pct, oil_flow_l_min=flow_l_min, flow_ok=1.0),
    }
    result["notes"] = [*spec.cautions, *result["notes"]]
    if case.power_kw is not None:
        excess_kw = case.power_kw - spec.thermal.uncooled_kw(ambient_c, case.duty_pct)
        margin_kw = result["thermal_rating_kw"] - case.power_kw
        heat_kw, flow_l_min = cooler_needed(spec.thermal.cooling, excess_kw)
        result |= {
            "power_kw": case.power_kw,
            "thermal_margin_kw": margin_kw,
            "cooler_kw": heat_kw,
            "cooler_flow_l_min": flow_l_min,
            "cooler_constant": spec.thermal.cooling.constant,
            "cure": None,
        }
        if margin_kw < 0:
            result["cure"] = cure(spec.thermal, case.power_kw, ambient_c, case.duty_pct)
            if math.isnan(heat_kw):
                result["notes"].append(
                    "No cooler constant is known for this gearbox, so neither is the cooler's "
                    "size. Ask the maker, and set cooler_constant or cooled_rating_kw."
                )
    load, oil = spec.load, spec.oil
    return result | {
        "nominal_torque_nm": load.nominal_torque_nm,
        "max_torque_nm": load.max_torque_nm,
        "life_curve": [{"n2h": n2h, "torque_nm": torque} for n2h, torque in load.life_curve],
        "continuous_speed_rpm": load.continuous_speed_rpm,
        "max_speed_rpm": load.max_speed_rpm,
        "efficiency": load.efficiency if load.efficiency < 1 else None,
        "oil_quantity_l": oil.quantity_l,
        "oil_first_change_hours": oil.first_change_hours,
        "oil_interval_hours": oil.interval_hours,
        "oil_interval_days": oil.interval_days,
        "other_notes": [note for note in spec.notes if note not in spec.thermal.notes],
    }


def _rounded(value: Any) -> Any:
    """Without the last digits' noise of binary fractions."""
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return round(value, 9) if isinstance(value, float) else value


def _text(result: dict[str, Any]) -> str:
    def row(label: str, value: float, why: str = "") -> str:
        figure = "unknown" if math.isnan(value) else f"{value:.3f}"
        return f"{label:<24}{figure:>9}  {why}".rstrip()

    ratio = f", ratio {result['ratio']:g}" if result["ratio"] else ""
    lines = [
        f"{result['model'] or 'A gearbox'}{ratio} ({result['catalogue'] or 'no catalogue'})",
        "",
    ]
    labels = {"base_rating_kw": "  Base rating, kW", "cooler_credit_kw": "+ cooler, kW"}
    for step in result["steps"]:
        label = labels.get(step["name"]) or f"× {step['name'].replace('_', ' ')}"
        lines.append(row(label, step["value"], step["why"]))
    lines.append(row("= Thermal rating, kW", result["thermal_rating_kw"]))
    if "power_kw" in result:
        lines.append(row("− Power, kW", result["power_kw"]))
        lines.append(row("= Margin, kW", result["thermal_margin_kw"]))
        if result["cooler_kw"] > 0:
            heat = f"power above the uncooled rating × {result['cooler_constant']:g}"
            lines.append(row("  Cooler, kW", result["cooler_kw"], f"{heat} / 860"))
            why = f"{heat} × 0.07 / the oil's drop"
            lines.append(row("  Oil flow, l/min", result["cooler_flow_l_min"], why))
        if result["cure"]:
            lines += ["", textwrap.fill(f"Overloaded. {result['cure']}", 100)]
    limits = [f"  {label:<22}{result[key]:>9.10g}" for key, label in _LIMITS.items() if result[key]]
    notes = [
        textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ")
        for note in result["notes"] + result["other_notes"]
    ]
    return "\n\n".join("\n".join(part) for part in (lines, limits, notes) if part)


def _list(matches: list[Match], wanted: str, as_json: bool) -> None:
    ratios = [sorted(i for row in match.model.rows for i in row.ratios) for match in matches]
    if as_json:
        models = [
            {"model": match.name, "catalogue": match.catalogue.name, "ratios": own}
            for match, own in zip(matches, ratios, strict=True)
        ]
        print_json({"models": models})
        return
    if not matches:
        print(f'No model or catalogue has "{wanted}" in its name. --list alone shows them all.')
    for match, own in zip(matches, ratios, strict=True):
        details = []
        if isinstance(match.model.thermal_kw, float):
            details.append(f"{match.model.thermal_kw:g} kW")
        if own and not match.catalogue.nameplate.other_ratios:
            details.append("ratios " + " ".join(f"{ratio:g}" for ratio in own))
        print(f"{match.name:<12} {match.catalogue.name:<12} {', '.join(details)}".rstrip())
