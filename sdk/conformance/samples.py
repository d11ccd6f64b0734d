"""Builds requests and replies straight from the spec. This module shares no code with the generator."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import yaml

Schema = dict[str, Any]

# For each pattern, a text that matches it, and a text that does not.
PATTERNS: dict[str, tuple[str, str]] = {
    r"^[[a-zA-Z0-9]- ]*$": ("box-1 A", "box_1"),
    r"^[A-Z]{2}$": ("UZ", "uz"),
    r"^([0-1][0-9]|2[0-3]):[0-5][0-9]$": ("21:45", "24:00"),
    r"^\S(?:.*\S)?$": ("EAEU N RU-1", " EAEU"),
    r"^\+[0-9]+$": ("+70000000000", "8 000"),
}


@cache
def load(file: Path) -> Any:
    """A YAML file, with each `$ref` made absolute."""

    def absolute(node: Any) -> Any:
        if isinstance(node, list):
            return [absolute(item) for item in node]
        if not isinstance(node, dict):
            return node
        return {k: (file.parent / v).resolve() if k == "$ref" else absolute(v) for k, v in node.items()}

    return absolute(yaml.safe_load(file.read_text(encoding="utf-8")))


def flatten(schema: Schema) -> Schema:
    """The schema with its `$ref` and `allOf` merged in."""
    parts = [load(schema["$ref"])] if "$ref" in schema else []
    merged: Schema = {}
    for part in [*map(flatten, parts + schema.get("allOf", [])), schema]:
        for key, value in part.items():
            if key == "properties":
                merged[key] = merged.get(key, {}) | value
            elif key == "required" and isinstance(value, list):
                merged[key] = merged.get(key, []) + value
            elif key not in ("$ref", "allOf"):
                merged[key] = value
    return merged


@dataclass
class Operation:
    id: str
    method: str
    route: str
    scopes: list[str]
    parameters: list[Schema]
    body: Schema | None
    reply: dict[str, Schema]


def operations(spec: Path) -> Iterator[Operation]:
    for route, item in load(spec / "openapi" / "openapi.yaml")["paths"].items():
        for method, source in flatten(item).items():
            success = next(reply for status, reply in source["responses"].items() if str(status) == "200")
            yield Operation(
                id=source["operationId"],
                method=method.upper(),
                route=route,
                scopes=source["x-auth-scopes"],
                parameters=[flatten(parameter) for parameter in source.get("parameters", [])],
                body=source.get("requestBody"),
                reply=flatten(success).get("content", {}),
            )


class Sampler:
    """Makes sample values for schemas. Neighbouring values differ, so that a check notices two swapped fields."""

    def __init__(self, full: bool) -> None:
        self.full = full
        self.counter = itertools.count(1)

    def value(self, source: Schema, inside: tuple[Path, ...] = ()) -> Any:
        schema, n = flatten(source), next(self.counter)
        inside += (source["$ref"],) if "$ref" in source else ()
        if "properties" in schema:
            # A type that is nested inside itself gets only its required fields. This ends the recursion.
            full = self.full and len(inside) == len(set(inside))
            wanted = [key for key in schema["properties"] if full or key in schema.get("required", [])]
            fields = {key: self.value(schema["properties"][key], inside) for key in wanted}
            # The spec's descriptions require the crossed-out price to be higher than the price.
            if "discountBase" in fields and "value" in fields:
                fields["discountBase"] = 2 * fields["value"]
            return fields
        if "enum" in schema:
            return schema["enum"][n % len(schema["enum"])]
        if schema["type"] == "array":
            count = max(schema.get("minItems", 0), min(2 * self.full, schema.get("maxItems", 2)))
            items = [self.value(schema["items"], inside) for _ in range(count)]
            return [item for index, item in enumerate(items) if item not in items[:index]]
        if schema["type"] == "boolean":
            return n % 2 == 0
        return text(schema, n) if schema["type"] == "string" else number(schema, n)


def number(schema: Schema, n: int) -> int | Decimal:
    low = schema.get("minimum", 0) + 1
    if schema["type"] == "number":
        return schema.get("maximum", 200000 + n) - Decimal("0.01")
    if "maximum" in schema:
        return min(low + n % max(schema["maximum"] - low, 1), schema["maximum"])
    # An int64 sample is above 2**53, so a check notices if the value is rounded through a float.
    return 2**53 + 2 * n + 1 if schema.get("format") == "int64" else low + n


def text(schema: Schema, n: int) -> str:
    day, month, clock = f"{13 + n % 15}", f"{1 + n % 12:02}", f"{n % 24:02}:{n % 60:02}:07"
    if "format" in schema:
        return {
            "date": f"2026-{month}-{day}",
            "date-time": f"2026-{month}-{day}T{clock}.25+03:00",
            "time": clock,
            "date-dd-MM-yyyy": f"{day}-{month}-2026",
            "date-dd-MM-yyyy-HH-mm-ss": f"{day}-{month}-2026 {clock}",
        }[schema["format"]]
    if schema.get("pattern") in PATTERNS:
        return PATTERNS[schema["pattern"]][0]
    return f'{n} я,/?&+%"\\'.ljust(schema.get("minLength", 0), "x")[: schema.get("maxLength")]


def violations(source: Schema, value: Any, path: str) -> Iterator[tuple[str, Any]]:
    """For each limit inside `value`, yields the field's path and a copy of `value` that breaks the limit."""
    schema = flatten(source)
    if isinstance(value, dict):
        for key, item in value.items():
            for where, bad in violations(schema["properties"][key], item, f"{path}.{key}".lstrip(".")):
                yield where, value | {key: bad}
    elif isinstance(value, list):
        if schema.get("minItems"):
            yield path, []
        if "maxItems" in schema:
            yield path, value[:1] * (schema["maxItems"] + 1)
        if schema.get("uniqueItems") and schema.get("maxItems", 2) > 1:
            yield f"{path}[1]", value[:1] * 2
        for where, bad in violations(schema["items"], value[0], f"{path}[0]"):
            yield where, [bad]
    else:
        if "minimum" in schema:
            yield path, schema["minimum"] - (0 if schema.get("exclusiveMinimum") else 1)
        if "maximum" in schema:
            yield path, schema["maximum"] + (0 if schema.get("exclusiveMaximum") else 1)
        if schema.get("minLength"):
            yield path, "x" * (schema["minLength"] - 1)
        if "maxLength" in schema:
            yield path, "x" * (schema["maxLength"] + 1)
        if "pattern" in schema:
            yield path, PATTERNS.get(schema["pattern"], ("", "a\nb"))[1]
