"""Column names and units as people write them in English, German, Turkish and Russian."""

import re
import unicodedata
from typing import NamedTuple

from monitor.core.blocks import SIGNALS


def fold(text: str) -> str:
    """Only the letters and digits, without case and accents.

    >>> fold(" Yağ SICAKLIĞI (°C)") == fold("yag_sicakligi_c")
    True
    """
    letters = unicodedata.normalize("NFKD", text.replace("º", "°")).casefold().replace("ı", "i")
    return "".join(filter(str.isalnum, letters.replace("%", "pct")))


def folded(names: str) -> frozenset[str]:
    return frozenset(map(fold, names.split(",")))


def quoted(text: str) -> str:
    """A file's text, fit for a terminal."""
    printable = "".join(char if char.isprintable() else " " for char in text.strip()[:61])
    return f'"{printable[:60]}…"' if len(printable) > 60 else f'"{printable}"'


class Unit(NamedTuple):
    """Turns a value into the signal's own unit."""

    scale: float = 1.0
    offset: float = 0.0


def _units(table: dict[str, Unit]) -> dict[str, Unit]:
    return {name: unit for names, unit in table.items() for name in folded(names)}


_TEMPERATURE = _units(
    {
        "C, С, degC, Celsius, Celcius, degrees C, Grad C, град C, град С": Unit(),
        "F, degF, Fahrenheit, degrees F": Unit(1 / 1.8, -32 / 1.8),
        "K, К, Kelvin": Unit(1.0, -273.15),
    }
)
_POWER = _units(
    {
        "kW, кВт": Unit(),
        "W, Watt, Watts, Вт": Unit(1e-3),
        "MW, МВт": Unit(1e3),
        "hp": Unit(0.7457),
        "PS, BG, л.с.": Unit(0.7355),
    }
)
_PERCENT = _units({"%, percent": Unit()})
TIME_UNITS_S = {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
UNITS: dict[str, dict[str, Unit]] = {
    "time": _units(
        {
            "ms, msec, millis, milliseconds, мс": Unit(TIME_UNITS_S["ms"]),
            "s, sec, secs, seconds, Sek, Sekunden, sn, saniye, с, сек": Unit(),
            "min, mins, minutes, Minuten, dk, dakika, мин": Unit(TIME_UNITS_S["min"]),
            "h, hr, hrs, hours, Std, Stunden, sa, saat, ч, час": Unit(TIME_UNITS_S["h"]),
            "d, days, Tage, gün, сут": Unit(TIME_UNITS_S["d"]),
        }
    ),
    "oil_temp_c": _TEMPERATURE,
    "ambient_c": _TEMPERATURE,
    "oil_flow_l_min": _units(
        {
            "l/min, lpm, l/dk, lt/dk, л/мин": Unit(),
            "l/s, л/с": Unit(60.0),
            "l/h, л/ч": Unit(1 / 60),
            "m³/h, м³/ч": Unit(1000 / 60),
            "gpm, gal/min": Unit(3.785),
        }
    ),
    "power_kw": _POWER,
    "electrical_power_kw": _POWER,
    "speed_rpm": _units(
        {
            "rpm, 1/min, min-1, r/min, U/min, d/dk, dev/dk, об/мин": Unit(),
            "rps, 1/s": Unit(60.0),
            "rad/s": Unit(9.5493),
        }
    ),
    "current_a": _units({"A, А, amps": Unit()}),
    "motor_torque_nm": _units({"Nm, Нм": Unit(), "kNm, кНм": Unit(1e3)}),
    "load_pct": _PERCENT,
    "motor_torque_pct": _PERCENT,
}

_NAMES = {
    "time": "time, t, timestamp, date time, date and time, time utc, utc, local time, elapsed, "
    "elapsed time, seconds, epoch, epoch time, unix, unix time, Zeit, Uhrzeit, Zeitstempel, "
    "Datum Zeit, Datum Uhrzeit, zaman, saat, süre, tarih saat, время, дата время, дата и время",
    "date": "date, day, Datum, tarih, дата",
    "oil_temp_c": "oil temp, oil temperature, Öltemperatur, Oeltemperatur, yağ sıcaklığı, "
    "температура масла",
    "ambient_c": "ambient, ambient temp, ambient temperature, Umgebungstemperatur, "
    "ortam sıcaklığı, температура окружающей среды",
    "oil_flow_l_min": "oil flow, Öldurchfluss, yağ debisi, расход масла",
    "power_kw": "power, shaft power, Leistung, güç, мощность",
    "speed_rpm": "speed, input speed, rpm, Drehzahl, devir, обороты, частота вращения",
}
# Role → the headers that need no mapping, with or without a unit after them.
NAMES = {role: folded(_NAMES.get(role, role)) for role in ("time", "date", *SIGNALS)}

SWITCH_WORDS = {
    **dict.fromkeys(folded("true, on, yes, wahr, ein, ja, doğru, açık, evet, истина, вкл, да"), 1),
    **dict.fromkeys(folded("false, off, no, falsch, aus, nein, yanlış, kapalı, hayır"), 0),
    **dict.fromkeys(folded("ложь, выкл, нет, stop, stopped"), 0),
    **dict.fromkeys(folded("run, running, ok"), 1),
}


def split_unit(header: str, role: str) -> tuple[str, str]:
    """A header's name and its unit: anything in brackets, or last words that `role` knows.

    >>> split_unit("P [W]", "power_kw"), split_unit("oil_temp_f", "oil_temp_c")
    (('P', 'W'), ('oil_temp', 'f'))
    """
    if brackets := re.fullmatch(r"(.*)[(\[{]([^()\[\]{}]*)[)\]}]\s*", header, re.DOTALL):
        return brackets[1].strip(), brackets[2]
    for space in re.finditer(r"[\s_,/°]+", header):
        if space.start() and fold(header[space.end() :]) in UNITS.get(role, ()):
            return header[: space.start()], header[space.end() :]
    return header, ""


def stated_unit(header: str, below: list[str], role: str) -> str:
    """The unit of a column that `role` knows, from the rows below its header or from that."""
    name, unit = split_unit(header, role)
    # In "Sensor F" or "Bearing_K", a bare letter may be a label.
    marked = len(unit) > 1 or any(mark in header[len(name) :] for mark in "([{°")
    trusted = marked or role == "time" or fold(name) in NAMES[role]
    texts = [*below, unit if trusted else "", header if role == "time" else ""]
    return next((text for text in texts if fold(text) in UNITS.get(role, ())), "")
