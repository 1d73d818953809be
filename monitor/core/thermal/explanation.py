"""One gearbox's thermal rating in words: term by term, and what would cure an overload."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.core.arrays import column
from monitor.core.spec import Cooler, Term, ThermalSpec
from monitor.core.thermal.cooler import KCAL_PER_KWH, CoolerCredit, cooler_needed


def explain(
    spec: ThermalSpec,
    ambient_c: float,
    duty_pct: float,
    oil_temp_c: float = math.nan,
    oil_flow_l_min: float = math.nan,
    flow_ok: float = math.nan,
    running: float = math.nan,
    speed_rpm: float = math.nan,
) -> dict[str, Any]:
    """The calculation term by term."""
    duty_pct = float(np.fmin(duty_pct, 100.0))
    values = {term.name: term.grid.at(ambient_c, duty_pct) for term in spec.terms}
    steps = [
        {"name": term.name, "value": values[term.name], "why": _why(term, ambient_c, duty_pct)}
        for term in spec.terms
    ]
    credit_kw = 0.0
    if cooler := spec.cooling.fitted:
        readings = column([oil_temp_c, oil_flow_l_min, flow_ok, running])
        flow_l_min = CoolerCredit([spec.cooling]).supported_flow_l_min(*readings).item()
        credit_kw = _credit_kw(spec, cooler, flow_l_min, ambient_c, duty_pct)
        flow = "full" if math.isinf(flow_l_min) else f"{flow_l_min:.3g} l/min of"
        why = f"added for cooler {cooler.name} at {flow} oil flow"
        if credit_kw and (constant := spec.cooling.constant) and not spec.cooled:
            heat_kw = credit_kw * constant / KCAL_PER_KWH
            why += f": {heat_kw:.3f} kW of heat × {KCAL_PER_KWH:g} / {constant:g}"
        steps.append({"name": "cooler_credit_kw", "value": credit_kw, "why": why})
    return {
        "base_rating_kw": values[spec.base.name],
        "factors": {term.name: values[term.name] for term in spec.factors},
        "cooler_credit_kw": credit_kw,
        "thermal_rating_kw": math.prod(values.values()) + credit_kw,
        "steps": steps,
        "notes": [*_out_of_range(spec, ambient_c, speed_rpm), *spec.notes],
    }


def cure(spec: ThermalSpec, power_kw: float, ambient_c: float, duty_pct: float) -> str:
    """What would carry this power, in a sentence or two."""
    duty_pct = float(np.fmin(duty_pct, 100.0))
    cooling = spec.cooling
    excess_kw = power_kw - spec.uncooled_kw(ambient_c, duty_pct)
    if excess_kw <= 0:
        return "No cooler is needed."

    def suffices(cooler: Cooler) -> bool:
        full_flow = cooler.flow_l_min or math.inf
        return _credit_kw(spec, cooler, full_flow, ambient_c, duty_pct) >= excess_kw

    heat_kw, flow_l_min = cooler_needed(cooling, excess_kw)
    need = ""
    if not math.isnan(heat_kw):
        need = f"It needs a cooler of {heat_kw:.2f} kW with {flow_l_min:.2f} l/min of oil. "
    if cooling.fitted and suffices(cooling.fitted):
        remedy = "check its pump, filter and flow"
        if not cooling.flow_is_measured:
            remedy = "add an oil_flow_l_min or flow_ok signal so that it counts"
        name = cooling.fitted.name
        return f"{need}The fitted {name} would be enough at its full flow: {remedy}."
    if not need:
        names = ", ".join(cooler.name for cooler in cooling.on_offer)
        return (
            "Lower the load or the duty, or ask the maker which cooler"
            f"{f' ({names})' if names else ''} carries it and enter cooled_rating_kw."
        )
    if choice := next(filter(suffices, cooling.on_offer), None):
        return f"{need}Fit cooler {choice.name} ({choice.flow_l_min:g} l/min), or lower the load."
    return f"{need}No cooler of the catalogue is enough: ask the maker, or lower the load."


def _credit_kw(
    spec: ThermalSpec, cooler: Cooler, flow_l_min: float, ambient_c: float, duty_pct: float
) -> float:
    gain_kw = math.nan
    if spec.cooled and cooler is spec.cooling.fitted:
        cooled_kw = math.prod(term.grid.at(ambient_c, duty_pct) for term in spec.cooled)
        gain_kw = cooled_kw - spec.uncooled_kw(ambient_c, duty_pct)
    credit = CoolerCredit([replace(spec.cooling, fitted=cooler)])
    return float(credit.kw(*column([flow_l_min, ambient_c, gain_kw])).item())


def _why(term: Term, ambient_c: float, duty_pct: float) -> str:
    conditions = []
    if term.grid.follows_ambient:
        conditions.append("unknown ambient" if math.isnan(ambient_c) else f"{ambient_c:.4g} °C")
    if term.grid.follows_duty:
        conditions.append(f"{duty_pct:.3g} % duty")
    return f"{term.why} at {' and '.join(conditions)}" if conditions else term.why


def _out_of_range(spec: ThermalSpec, ambient_c: float, speed_rpm: float) -> list[str]:
    notes = []
    if spec.max_ambient_c is not None and ambient_c > spec.max_ambient_c:
        notes.append(
            f"An ambient of {ambient_c:.4g} °C is out of range: the figures end at "
            f"{spec.max_ambient_c:g} °C, and a rating beyond is extrapolated. Ask the maker."
        )
    if ambient_c >= spec.cooling.oil_limit_c:
        notes.append(
            f"The air is no cooler than the oil limit of {spec.cooling.oil_limit_c:g} °C, so the "
            "housing sheds no heat at that limit, whatever the factors give."
        )
    if spec.min_ambient_c is not None and ambient_c < spec.min_ambient_c:
        notes.append(
            f"An ambient of {ambient_c:.4g} °C is out of range: the figures hold from "
            f"{spec.min_ambient_c:g} °C. Ask the maker."
        )
    if spec.max_speed_rpm is not None and speed_rpm > spec.max_speed_rpm:
        notes.append(
            f"At {speed_rpm:.0f} rpm the rating is out of its range, which ends at "
            f"{spec.max_speed_rpm:g} rpm. The true one is lower: ask the maker."
        )
    return notes
