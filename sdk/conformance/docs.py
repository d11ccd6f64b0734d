"""Measures how much the generated rustdoc explains. This script shares no code with the generator.

Usage: docs.py SPEC [--generated DIR] [--list]

The check fails if over 30% of the fields' docs only repeat the field's name. It also fails if the spec's descriptions
explain an enum value and the rustdoc does not. `self_evident.toml` lists the values that need no doc, because their
names are clear enough. `--list` prints the fields whose docs only repeat the name.
"""

import argparse
import re
import sys
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from samples import load

MOST_REPEATING = 0.30
SELF_EVIDENT = Path(__file__).with_name("self_evident.toml")

ITEM = re.compile(r"((?:^ *///.*\n)*)(?:^ *#\[(?:.*[^\]\n]\n)*.*\]\n)*^ *(\S.*)", re.MULTILINE)
TYPE = re.compile(r"pub (?:struct|enum) (\w+)")
FIELD = re.compile(r"(?:r#)?([a-z]\w*):\s+(?:(?:Vec|Box)<)*(\w+)")
VALUE = re.compile(r'[A-Z]\w* =\s+"([^"]+)"')
SCHEMA = re.compile(r"`(\w+)` in the spec\.")
GENERATED = re.compile(r" (?:Items|Limits|Each): .*| Unset means `[^`]*`\.$| Sent in the \w+\.")
# Matches an explained value: a list item of the form "`VALUE` (remark) — meaning", or a row of a table.
EXPLAINED = re.compile(r"`(\w+)`+\s*(?:\([^)]*\)\s*)?[—–-]\s*\S|^\|`(\w+)`\|", re.MULTILINE)

EMPTY_WORDS = frozenset(
    """a all an and any are as at be been by did do does each for from had has have how if in into
    is it its many much of on one or s some that the their them there these they this those to was
    were what when where whether which who whose with""".split()
)


@dataclass
class Field:
    name: str
    type: str
    doc: str


@dataclass
class Type:
    name: str
    doc: str
    fields: list[Field] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)


def read_types(generated: Path) -> Iterator[Type]:
    """The models, operations, enums and ids, each with its docs."""
    for file in sorted(generated.rglob("*.rs")):
        source = file.read_text(encoding="utf-8")
        for block in re.findall(r"^(?:model|open_enum|id)! \{\n(.*?)^\}", source, re.MULTILINE | re.DOTALL):
            yield read_type(block)


def read_type(block: str) -> Type:
    found = Type("", "")
    for item in ITEM.finditer(block):
        doc = " ".join(item[1].replace("///", " ").split())
        if declared := TYPE.match(block, item.start(2)):
            found.name, found.doc = declared[1], doc
        elif member := FIELD.match(block, item.start(2)):
            found.fields.append(Field(member[1], member[2], GENERATED.sub("", doc)))
        elif value := VALUE.match(block, item.start(2)):
            found.values[value[1]] = doc
    return found


def content_words(text: str) -> set[str]:
    """The stems of the meaningful words. For example, "created", "creation" and "creates" have the same stem."""
    words = (word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", text))
    return {stem(word) for word in words if word not in EMPTY_WORDS}


def stem(word: str) -> str:
    singular = re.sub(r"(?<![su])s$", "", re.sub(r"ies$", "y", word))
    return re.sub(r"(?<=\w{3})(?:ing|ion|ed|e)$", "", singular)


def repeats_name(owner: Type, member: Field) -> bool:
    return content_words(member.doc) <= content_words(f"{owner.name} {member.name}")


def is_inherited(member: Field, types: dict[str, Type]) -> bool:
    doc = member.doc.removeprefix("Each one: ").lower()
    return member.type in types and types[member.type].doc.lower().startswith(doc)


def nodes(node: Any) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict):
        yield node
    if isinstance(node, (dict, list)):
        for child in node.values() if isinstance(node, dict) else node:
            yield from nodes(child)


def enum_file(node: dict[str, Any]) -> Path | None:
    """The enum that a parameter or a property holds, alone or in a list."""
    if "$ref" in node:
        return node["$ref"] if "enum" in load(node["$ref"]) else None
    inner = node.get("schema") or node.get("items") or next(iter(node.get("allOf", [])), None)
    return enum_file(inner) if isinstance(inner, dict) else None


def explained_values(spec: Path) -> dict[str, set[str]]:
    """Maps each enum to the values that the spec explains.

    The explanation may be in the enum's description, or in the description of a field or a parameter of that type.
    """
    explained: dict[str, set[str]] = defaultdict(set)
    for file in sorted(spec.resolve().glob("openapi/*/**/*.yaml")):
        root = load(file)
        for node in nodes(root):
            if not isinstance(node.get("description"), str):
                continue
            if enum := file if node is root and "enum" in node else enum_file(node):
                named = {listed or tabled for listed, tabled in EXPLAINED.findall(node["description"])}
                explained[enum.stem] |= named & set(load(enum)["enum"])
    return explained


def check_fields(types: list[Type], should_list: bool) -> bool:
    by_name = {owner.name: owner for owner in types}
    fields = [(owner, member) for owner in types for member in owner.fields]
    repeating = [(owner, member) for owner, member in fields if repeats_name(owner, member)]
    for owner, member in repeating if should_list else []:
        print(f"  {owner.name}.{member.name}: {member.doc}")
    share = len(repeating) / len(fields)
    print(
        f"field docs that only repeat the name: {len(repeating)} of {len(fields)}"
        f" ({share:.1%}, at most {MOST_REPEATING:.0%})"
    )
    print(f"field docs that come from the field's type: {sum(is_inherited(m, by_name) for _, m in fields)}")
    return share <= MOST_REPEATING


def check_values(types: list[Type], explained: dict[str, set[str]]) -> bool:
    enums = {schema[1]: enum for enum in types if enum.values and (schema := SCHEMA.search(enum.doc))}
    listed: dict[str, list[str]] = tomllib.loads(SELF_EVIDENT.read_text(encoding="utf-8"))
    self_evident = {(schema, value) for schema, values in listed.items() for value in values}
    wanted = {(schema, value) for schema in enums for value in explained.get(schema, ())}
    unnoted = {(schema, value) for schema, value in wanted if enums[schema].values.get(value, "").strip("`.") in ("", value)}
    missing, stale = unnoted - self_evident, self_evident - unnoted
    print(
        f"enum values that the spec explains: {len(wanted)}, of which {len(wanted - unnoted)} have a note"
        f" and {len(unnoted & self_evident)} need none"
    )
    for schema, value in sorted(missing):
        print(f"  no note: {schema} {value}")
    for schema, value in sorted(stale):
        print(f"  remove from {SELF_EVIDENT.name}, since it has a note or the spec does not explain it: {schema} {value}")
    if absent := sorted(explained.keys() - enums.keys()):
        print(f"enums that are not generated, and so not measured: {', '.join(absent)}")
    return bool(wanted) and not missing and not stale


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("spec", type=Path)
    parser.add_argument("--generated", type=Path, default=Path(__file__).resolve().parents[1] / "src/generated")
    parser.add_argument("--list", action="store_true")
    arguments = parser.parse_args()

    types = list(read_types(arguments.generated))
    if not any(owner.fields for owner in types):
        parser.error(f"{arguments.generated} has no generated models")
    explained = explained_values(arguments.spec)
    if not explained:
        parser.error(f"{arguments.spec} has no `openapi` folder with enums")
    verdicts = [check_fields(types, arguments.list), check_values(types, explained)]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
