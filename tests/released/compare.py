"""What a release had and today's version lacks. Today's may always have more."""

import math

_TYPES = {bool: "switch", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def missing(released, today, tolerance=1e-9, path=""):
    """One line for each released value that is gone or has changed.

    Objects may gain keys, and lists of objects may gain items between the released ones.

    >>> missing({"a": 1, "b": [{"c": 2}]}, {"a": 1.0, "b": [{"c": 0}, {"c": 2, "d": 3}], "e": 4})
    []
    >>> missing({"a": 1, "b": [1, 2], "c": None, "d": 1}, {"b": [1, 3], "c": 0, "d": True})
    ['/a is gone', '/b/1 was 2, is 3', '/c was None, is 0', '/d was 1, is True']
    >>> missing([{"c": 1}, {"c": 2}], [{"c": 2}, {"c": 1}])
    ["/1 is gone, changed or out of order: {'c': 2}"]
    >>> missing([1, 2], [1]), missing(100, 101, tolerance=0.02)
    ([' had 2 items, has 1'], [])
    """
    if isinstance(released, dict) and isinstance(today, dict):
        lines = [f"{path}/{key} is gone" for key in released if key not in today]
        for key in filter(today.__contains__, released):
            lines += missing(released[key], today[key], tolerance, f"{path}/{key}")
        return lines
    if isinstance(released, list) and isinstance(today, list):
        if all(isinstance(item, dict) for item in released):
            return _missing_records(released, today, tolerance, path)
        if len(released) != len(today):
            return [f"{path} had {len(released)} items, has {len(today)}"]
        return missing(dict(enumerate(released)), dict(enumerate(today)), tolerance, path)
    if _TYPES.get(type(released)) == _TYPES.get(type(today)) == "number":
        same = math.isclose(released, today, rel_tol=tolerance, abs_tol=tolerance)
    else:
        same = type(released) is type(today) and released == today
    return [] if same else [f"{path} was {released!r}, is {today!r}"]


def _missing_records(released, today, tolerance, path):
    lines, start = [], 0
    for number, record in enumerate(released):
        for index in range(start, len(today)):
            if not missing(record, today[index], tolerance):
                start = index + 1
                break
        else:
            lines.append(f"{path}/{number} is gone, changed or out of order: {record}")
    return lines


def fields(value, path=""):
    """The name and type of all that is in a JSON value. An unknown value has only its name.

    >>> sorted(fields({"a": [{"b": 1}], "c": None}))
    ['.a', '.a: list', '.a[].b', '.a[].b: number', '.c']
    """
    if isinstance(value, list):
        return {name for item in value for name in fields(item, f"{path}[]")}
    names = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        names |= {f"{path}.{key}", *fields(item, f"{path}.{key}")}
        if item is not None:
            names.add(f"{path}.{key}: {_TYPES[type(item)]}")
    return names


def shortest(names):
    """Without the bare names that a name with its type implies.

    >>> shortest({".a", ".a: number", ".b"})
    ['.a: number', '.b']
    """
    return sorted(set(names) - {name.rpartition(": ")[0] for name in names})


def missing_names(released, today):
    """Both map a subject, such as a topic or a command, to its names.

    >>> missing_names({"a": ["x", "y"], "b": []}, {"a": {"x", "z"}, "c": set()})
    ['b is gone', 'a lacks y']
    """
    return [f"{subject} is gone" for subject in released if subject not in today] + [
        f"{subject} lacks {name}"
        for subject, names in released.items()
        for name in names
        if subject in today and name not in today[subject]
    ]
