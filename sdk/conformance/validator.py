"""Compares a JSON value with a schema of the spec. Unlike most validators, it also reports a field that the spec lacks."""

import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from samples import Schema, flatten

TYPES: dict[str, tuple[type, ...]] = {
    "object": (dict,),
    "array": (list,),
    "string": (str,),
    "boolean": (bool,),
    "integer": (int,),
    "number": (int, Decimal),
}
# For each format: the exact form of the text, and the `strptime` formats of which one must accept it.
TIME_FORMATS: dict[str, tuple[str, list[str]]] = {
    "date": (r"\d{4}-\d\d-\d\d", ["%Y-%m-%d"]),
    "time": (r"\d\d:\d\d:\d\d", ["%H:%M:%S"]),
    "date-time": (
        r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)",
        ["%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%dT%H:%M:%S.%f%z"],
    ),
    "date-dd-MM-yyyy": (r"\d\d-\d\d-\d{4}", ["%d-%m-%Y"]),
    "date-dd-MM-yyyy-HH-mm-ss": (r"\d\d-\d\d-\d{4} \d\d:\d\d:\d\d", ["%d-%m-%Y %H:%M:%S"]),
}
INTEGER_BITS = {"int32": 32, "int64": 64}


def misfits(source: Schema, value: Any, path: str = "$") -> Iterator[str]:
    """Each way in which the value breaks the schema."""
    schema = flatten(source)
    kind = schema.get("type", "object")
    if value is None:
        if not schema.get("nullable"):
            yield f"{path} is null"
    elif type(value) not in TYPES[kind]:
        yield f"{path} is {value!r}, which is not of the type {kind}"
    elif kind == "object":
        yield from object_misfits(schema, value, path)
    elif kind == "array":
        yield from array_misfits(schema, value, path)
    else:
        broken = text_rules_broken(schema, value) if kind == "string" else number_rules_broken(schema, value)
        yield from (f"{path} is {value!r}, which breaks the spec's {rule}" for rule in broken)


def object_misfits(schema: Schema, value: dict[str, Any], path: str) -> Iterator[str]:
    yield from (f"{path}.{key} is missing" for key in schema.get("required", []) if key not in value)
    for key, item in value.items():
        if key in schema.get("properties", {}):
            yield from misfits(schema["properties"][key], item, f"{path}.{key}")
        else:
            yield f"{path}.{key} is not in the spec"


def array_misfits(schema: Schema, value: list[Any], path: str) -> Iterator[str]:
    if not schema.get("minItems", 0) <= len(value) <= schema.get("maxItems", len(value)):
        yield f"{path} has {len(value)} items, which the spec does not allow"
    if schema.get("uniqueItems") and any(item in value[:index] for index, item in enumerate(value)):
        yield f"{path} repeats an item"
    for index, item in enumerate(value):
        yield from misfits(schema["items"], item, f"{path}[{index}]")


def text_rules_broken(schema: Schema, value: str) -> Iterator[str]:
    if value not in schema.get("enum", [value]):
        yield "enum"
    if not schema.get("minLength", 0) <= len(value) <= schema.get("maxLength", len(value)):
        yield "length"
    if "pattern" in schema and not re.search(schema["pattern"], value):
        yield "pattern"
    if "format" in schema and not is_time(value, *TIME_FORMATS[schema["format"]]):
        yield "format"


def is_time(value: str, form: str, formats: list[str]) -> bool:
    # Python reads at most six digits of a second's fraction.
    shortened = re.sub(r"(\.\d{6})\d+", r"\1", value)
    for candidate in formats:
        try:
            datetime.strptime(shortened, candidate)
        except ValueError:
            continue
        return re.fullmatch(form, value) is not None
    return False


def number_rules_broken(schema: Schema, value: int | Decimal) -> Iterator[str]:
    if value < schema.get("minimum", value) or (schema.get("exclusiveMinimum") and value == schema["minimum"]):
        yield "minimum"
    if value > schema.get("maximum", value) or (schema.get("exclusiveMaximum") and value == schema["maximum"]):
        yield "maximum"
    bits = INTEGER_BITS.get(schema.get("format", ""))
    if bits and not -(2 ** (bits - 1)) <= value < 2 ** (bits - 1):
        yield "format"
