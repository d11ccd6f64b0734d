"""Checks every operation against the spec, through `market-call` and `token-info` on loopback.

Usage: check.py SPEC PROGRAMS [--seeds DIR]

PROGRAMS is the folder with both programs, built with the feature `reqwest`. `--seeds` also saves
each operation's sample reply with all fields into DIR, as input for the fuzz target `operations`.
"""

import argparse
import email
import email.policy
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from harness import KEY, Harness, Received, from_json, to_json
from samples import Operation, Sampler, flatten, operations, violations

JSON = "application/json"
BYTES = bytes(range(256))
FILE_NAME = 'чек "1".png'


def expect(what: str, got: Any, wanted: Any) -> None:
    if got != wanted:
        raise AssertionError(f"{what}: got {got!r}, wanted {wanted!r}")


def spell(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def compare(got: Any, wanted: Any, path: str) -> None:
    """`got` must have every value of `wanted`. An extra field is allowed only if it is an empty list."""
    if isinstance(got, dict) and isinstance(wanted, dict):
        for key in got.keys() | wanted.keys():
            compare(got.get(key), wanted.get(key, []), f"{path}.{key}")
    elif isinstance(got, list) and isinstance(wanted, list) and len(got) == len(wanted):
        for index, pair in enumerate(zip(got, wanted)):
            compare(*pair, f"{path}[{index}]")
    else:
        expect(path, (type(got), got), (type(wanted), wanted))


def is_like(got: Any, wanted: Any) -> bool:
    try:
        compare(got, wanted, "")
    except AssertionError:
        return False
    return True


def lists(value: Any) -> Iterator[list[Any]]:
    """The lists in an object, and in the objects inside it."""
    for inner in value.values():
        yield from [inner] if isinstance(inner, list) else lists(inner) if isinstance(inner, dict) else []


class Case:
    """A sample request and reply of one operation, with all fields if `full`, or else only the required fields."""

    def __init__(self, operation: Operation, full: bool, upload: Path) -> None:
        sampler = Sampler(full)
        self.operation = operation
        self.upload = upload
        wanted = [p for p in operation.parameters if full or p.get("required")]
        self.parameters: dict[str, Any] = {p["name"]: sampler.value(p["schema"]) for p in wanted}
        content = (operation.body or {}).get("content", {})
        self.is_upload = bool(content) and JSON not in content
        has_body = JSON in content and (full or operation.body.get("required"))
        self.body: Any = sampler.value(content[JSON]["schema"]) if has_body else None
        self.reply: Any = sampler.value(operation.reply[JSON]["schema"]) if JSON in operation.reply else None
        # The schemas of these two operations allow the reply `{}`, but the client rejects it. So add one field.
        if self.reply == {} and operation.id in ("updateOrderStatus", "searchRegionChildren"):
            name, schema = next(iter(flatten(operation.reply[JSON]["schema"])["properties"].items()))
            self.reply = {name: sampler.value(schema)}
        if self.reply and "status" in self.reply:
            self.reply["status"] = "OK"
        # These two operations change nothing if their reply lists an error. So a successful reply may have only
        # warnings.
        if operation.id in ("updateOfferContent", "updateOfferMappings"):
            for result in self.reply.get("results", []):
                del result["errors"]

    def call(
        self, harness: Harness, parameters: dict[str, Any], body: Any, transport: str = "ureq", flags: tuple[str, ...] = ()
    ) -> Any:
        arguments = [self.operation.id, "--transport", transport, *flags]
        for name, value in parameters.items():
            arguments += [f"--param={name}={spell(item)}" for item in listed(value)]
        arguments += ["--file", str(self.upload)] * self.is_upload + ["--body", "-"] * (body is not None)
        return harness.run("market-call", arguments, to_json(body))

    def check(self, harness: Harness, transport: str) -> None:
        media_type = next(iter(self.operation.reply), None)
        sent = to_json(self.reply) if media_type == JSON else BYTES if media_type else b""
        harness.reply = (media_type or JSON, sent)
        run = self.call(harness, self.parameters, self.body, transport)
        expect("the run", (run.returncode, run.stderr.decode(), len(harness.received)), (0, "", 1))
        self.check_target(harness.received[0])
        self.check_body(harness.received[0])
        if media_type in (JSON, None):
            compare(from_json(run.stdout) or {}, self.output(), "output")
        else:
            expect("the file", run.stdout, BYTES)

    def check_as_given(self, harness: Harness) -> None:
        """Checks `--unchecked --raw`, which bypass the Rust types.

        The program must send the same request, and print the whole reply unchanged.
        """
        run = self.call(harness, self.parameters, self.body, flags=("--unchecked", "--raw"))
        expect("the raw run", (run.returncode, run.stderr.decode(), len(harness.received)), (0, "", 1))
        self.check_target(harness.received[0])
        self.check_body(harness.received[0])
        if self.reply is not None:
            expect("the raw output", run.stdout, harness.reply[1] + b"\n")

    def check_pages(self, harness: Harness) -> None:
        """Checks that `--all-pages` prints the items of a list in the reply.

        The server always sends the same page token, so the program stops with an error after the second call.
        """
        if "pageToken" not in self.parameters:
            return
        parameters = self.parameters | {"pageToken": "start"}
        for flags in (("--all-pages",), ("--all-pages", "--raw")):
            run = self.call(harness, parameters, self.body, flags=flags)
            items = [from_json(line) for line in run.stdout.splitlines()]
            expect("the pages", (len(harness.received), "repeated a page token" in run.stderr.decode()), (2, True))
            expect(f"the items with {flags}", any(is_like(items, found) for found in lists(self.output())), True)

    def output(self) -> Any:
        fields = {key: value for key, value in (self.reply or {}).items() if key != "status"}
        has_envelope = "status" in (self.reply or {}) and fields.keys() == {"result"}
        return fields["result"] if has_envelope else fields

    def check_target(self, request: Received) -> None:
        expect("method and key", (request.method, request.headers["Api-Key"]), (self.operation.method, KEY))
        url = urlsplit(request.target)
        segments = [part.format(**self.parameters) for part in self.operation.route.split("/")]
        expect("path", [unquote(part) for part in url.path.split("/")], segments)
        wanted: list[tuple[str, list[str]]] = []
        for parameter in self.operation.parameters:
            name = parameter["name"]
            if parameter["in"] == "query" and name in self.parameters:
                values = [spell(value) for value in listed(self.parameters[name])]
                item = flatten(flatten(parameter["schema"]).get("items", {}))
                is_text = item.get("type") == "string" and "enum" not in item
                wanted += [(name, [value]) for value in values] if is_text else [(name, values)]
        pairs = [pair.split("=") for pair in url.query.split("&") if pair]
        expect("query", sorted((k, [unquote(part) for part in v.split(",")]) for k, v in pairs), sorted(wanted))

    def check_body(self, request: Received) -> None:
        if self.is_upload:
            head = f"Content-Type: {request.headers['Content-Type']}\r\n\r\n".encode()
            form = email.message_from_bytes(head + request.body, policy=email.policy.HTTP)
            parts = [
                (part.get_param("name", header="Content-Disposition"), part.get_filename(), part.get_content())
                for part in form.iter_parts()
            ]
            expect("form", parts, [("file", FILE_NAME, BYTES)])
        elif self.body is not None:
            expect("body", (request.headers["Content-Type"], from_json(request.body)), (JSON, self.body))
        else:
            # If an optional body has no required field, the client sends `{}`.
            schema = flatten(self.operation.body["content"][JSON]["schema"]) if self.operation.body else None
            expect("body", request.body, b"{}" if schema and not schema.get("required") else b"")

    def broken_requests(self) -> Iterator[tuple[str, dict[str, Any], Any]]:
        for parameter in self.operation.parameters:
            name = parameter["name"]
            for path, bad in violations(parameter["schema"], self.parameters[name], name):
                is_cut_down = parameter.get("x-transform") == "truncateLimit" and bad > self.parameters[name]
                # Skip an empty list, because a command line can't express it.
                if bad != [] and not is_cut_down:
                    yield path, self.parameters | {name: bad}, self.body
        if self.body is not None:
            for path, bad in violations(self.operation.body["content"][JSON]["schema"], self.body, ""):
                yield path, self.parameters, bad

    def check_limits(self, harness: Harness) -> int:
        broken = list(self.broken_requests())
        for path, parameters, body in broken:
            run = self.call(harness, parameters, body)
            names_it = f"not sent: {path} " in run.stderr.decode()
            expect(f"a bad {path} ({run.stderr!r})", (run.returncode, names_it, harness.received), (2, True, []))
        return len(broken)


def check_scopes(harness: Harness, everything: list[Operation]) -> int:
    scopes = sorted({scope for operation in everything for scope in operation.scopes})
    for scope in scopes:
        key = {"name": "one scope", "authScopes": [scope.upper().replace("-", "_").replace(":", "_")]}
        harness.reply = (JSON, to_json({"status": "OK", "result": {"apiKey": key}}))
        allowed = harness.run("token-info", ["--operations"]).stdout.decode().split()
        expect(scope, sorted(allowed), sorted(o.id for o in everything if scope in o.scopes))
        for transport in ("ureq", "reqwest"):
            expect(transport, from_json(harness.run("token-info", ["--json", "--transport", transport]).stdout), key)
    return len(scopes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec", type=Path)
    parser.add_argument("programs", type=Path)
    parser.add_argument("--seeds", type=Path)
    arguments = parser.parse_args()
    harness, everything = Harness(arguments.programs), list(operations(arguments.spec))
    passed = limits = 0
    with tempfile.TemporaryDirectory() as folder:
        upload = Path(folder) / FILE_NAME
        upload.write_bytes(BYTES)
        for operation in everything:
            full = Case(operation, True, upload)
            if arguments.seeds and full.reply:
                (arguments.seeds / operation.id).write_bytes(operation.id.encode() + b"\n" + to_json(full.reply))
            try:
                full.check(harness, "ureq")
                full.check_as_given(harness)
                full.check_pages(harness)
                Case(operation, False, upload).check(harness, "reqwest")
                limits += full.check_limits(harness)
                passed += 1
            except AssertionError as problem:
                print(f"{operation.id}: {str(problem)[:1000]}")
    print(f"{passed} of {len(everything)} operations conform, and {limits} broken limits were refused")
    print(f"{check_scopes(harness, everything)} scopes allow what the spec says, through both transports")
    return 0 if everything and passed == len(everything) else 1


if __name__ == "__main__":
    sys.exit(main())
