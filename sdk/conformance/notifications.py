"""Usage: notifications.py SPEC PROGRAMS

Sends each notification of the spec to `market-listen` twice: with all its fields, and with only the required fields.
The reply must match the spec, and the printed line must equal the sent JSON. The library must also read the
notification into its Rust type, and write the same data back from that type.
PROGRAMS has `market-listen` and `examples/typed_events`, which `cargo test` builds.
"""

import http.client
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from harness import from_json, to_json
from samples import Sampler, Schema, flatten, load
from validator import misfits

TAG = "notificationType"


def content(body: Schema) -> Schema:
    return flatten(body["content"]["application/json"]["schema"])


def samples(operation: Schema) -> Iterator[tuple[Schema, dict[str, Any]]]:
    union = content(operation["requestBody"])
    files = {case["$ref"].name: case for case in union["oneOf"]}
    for kind in flatten(union["properties"][TAG])["enum"]:
        schema = files[Path(union["discriminator"]["mapping"][kind]).name]
        for full in (True, False):
            yield schema, Sampler(full).value(schema) | {TAG: kind}


def meaning(source: Schema, value: Any) -> Any:
    """Normalizes a value for comparison. A time becomes an instant, whatever its offset. An empty list is dropped."""
    schema = flatten(source)
    if isinstance(value, dict):
        return {key: meaning(schema["properties"][key], item) for key, item in value.items() if item != []}
    if isinstance(value, list):
        return [meaning(schema["items"], item) for item in value]
    return datetime.fromisoformat(value) if schema.get("format") == "date-time" else value


def reply_faults(operation: Schema, address: str, body: bytes, status: int) -> Iterator[str]:
    connection = http.client.HTTPConnection(address, timeout=10)
    connection.request("POST", "/notification", body, {"Content-Type": "application/json"})
    reply = connection.getresponse()
    if (reply.status, reply.getheader("Content-Type")) != (status, "application/json"):
        yield f"the reply is {reply.status}, {reply.getheader('Content-Type')}"
    else:
        schema = content(operation["responses"][str(status)])
        answer = from_json(reply.read())
        yield from misfits(schema, answer, "reply")
        if "time" in answer and datetime.fromisoformat(answer["time"]).utcoffset() != timedelta(0):
            yield f"reply.time is {answer['time']!r}, which is not in UTC"
    connection.close()


def typing_faults(schema: Schema, sent: dict[str, Any], shown: dict[str, Any]) -> Iterator[str]:
    if "untyped" in shown:
        yield shown["untyped"]
        return
    if meaning(schema, shown["json"]) != meaning(schema, sent):
        yield f"the typed value gives {shown['json']} for {sent}"
    if not shown["rust"].startswith(sent[TAG].title().replace("_", "") + "("):
        yield f"it is typed as {shown['rust']}"
    for key, value in sent.items():
        field = re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), key)
        is_id = key.endswith("Id") and isinstance(value, int)
        if is_id and not re.search(rf" {field}: (Some\()?\w*{key[0].upper()}{key[1:]}\({value}\)", shown["rust"]):
            yield f"{key} does not have its id type in {shown['rust']}"


def faults(operation: Schema, cases: list[tuple[Schema, dict[str, Any]]], programs: Path) -> Iterator[str]:
    command = [programs / "market-listen", "--listen", "127.0.0.1:0", "--allow", "127.0.0.1"]
    with tempfile.TemporaryFile() as output:
        with subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE, text=True) as listener:
            try:
                address = listener.stderr.readline().split("/")[2]
                for _, sent in cases:
                    yield from (f"{sent[TAG]}: {fault}" for fault in reply_faults(operation, address, to_json(sent), 200))
                yield from (f"a list: {fault}" for fault in reply_faults(operation, address, b"[]", 400))
            finally:
                listener.kill()
        output.seek(0)
        if [from_json(line) for line in output] != [sent for _, sent in cases if sent[TAG] != "PING"]:
            yield "market-listen did not print exactly what was sent"

    lines = b"".join(to_json(sent) + b"\n" for _, sent in cases)
    typed = subprocess.check_output([programs / "examples" / "typed_events"], input=lines).splitlines()
    for (schema, sent), line in zip(cases, typed, strict=True):
        yield from (f"{sent[TAG]}: {fault}" for fault in typing_faults(schema, sent, from_json(line)))


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    spec, programs = (Path(argument).resolve() for argument in sys.argv[1:])
    paths = load(spec / "notifications" / "openapi" / "openapi.yaml")["paths"]
    operation = flatten(paths["/notification"])["post"]
    cases = list(samples(operation))
    if found := list(faults(operation, cases, programs)):
        sys.exit("\n".join(found))
    print(f"{len({sent[TAG] for _, sent in cases})} notifications conform, in {len(cases)} bodies")


if __name__ == "__main__":
    main()
