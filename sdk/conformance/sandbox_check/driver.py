"""Calls a running sandbox over HTTP, and validates each reply against the spec."""

import http.client
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from harness import from_json, to_json
from samples import Schema, flatten, load, operations
from validator import misfits

JSON = "application/json"
# The fields that a result has even when its list is empty.
BESIDE_THE_DATA = {"status", "paging", "totalCount", "partnerWarehouseId", "context", "orderId"}


@dataclass
class Reply:
    status: int
    content_type: str
    body: bytes


@dataclass
class Upload:
    content_type: str
    body: bytes


def content_of_replies(spec: Path) -> dict[str, dict[int, dict[str, Schema]]]:
    """The media types that the spec lists for each operation and status."""
    return {
        source["operationId"]: {
            int(status): flatten(reply).get("content", {}) for status, reply in source["responses"].items()
        }
        for item in load(spec / "openapi" / "openapi.yaml")["paths"].values()
        for source in flatten(item).values()
    }


def has_data(source: Schema, reply: dict[str, Any]) -> bool:
    """Whether the reply has enough data to test its schema.

    An empty list matches any item schema, so it proves nothing. If the result has lists, it must have an item in one of
    them, or some other data.
    """
    schema = flatten(source)
    if "result" in schema["properties"]:
        schema, reply = flatten(schema["properties"]["result"]), reply.get("result")
    if not reply:
        return False
    lists = [key for key, field in schema.get("properties", {}).items() if flatten(field).get("type") == "array"]
    return not lists or any(value for key, value in reply.items() if key not in BESIDE_THE_DATA)


class Driver:
    def __init__(self, spec: Path, base_url: str) -> None:
        self.operations = {operation.id: operation for operation in operations(spec)}
        self.contents = content_of_replies(spec)
        self.error_schema = {"$ref": spec / "openapi" / "components" / "schemas" / "ApiErrorResponse.yaml"}
        self.connection = http.client.HTTPConnection(urlsplit(base_url).netloc, timeout=20)
        self.faults: list[str] = []
        self.reply_count = 0
        self.succeeded: set[str] = set()
        self.gave_data: set[str] = set()
        self.error_codes: dict[int, set[str]] = defaultdict(set)

    def send(self, method: str, target: str, headers: dict[str, str], body: Any = None) -> Reply:
        if body is not None:
            body = body if isinstance(body, Upload) else Upload(JSON, to_json(body))
            headers = headers | {"Content-Type": body.content_type}
        self.connection.request(method, target, body and body.body, headers)
        response = self.connection.getresponse()
        self.reply_count += 1
        return Reply(response.status, response.getheader("Content-Type", "").split(";")[0], response.read())

    def control(self, path: str, **body: Any) -> Any:
        reply = self.send("POST", f"/sandbox/{path}", {}, body)
        if reply.status != 200:
            raise AssertionError(f"/sandbox/{path} answered {reply.status}: {reply.body.decode()}")
        return from_json(reply.body)

    def advance(self, seconds: int) -> datetime:
        return datetime.fromisoformat(self.control("clock", advanceSeconds=seconds)["now"])

    def new_seller(self, **settings: bool) -> "Seller":
        return Seller.described_by(self, self.control("businesses", **settings))

    def reply_faults(self, operation: str | None, reply: Reply) -> list[str]:
        """If the spec has no schema for an error, the error must have the API's general form."""
        general = {JSON: {"schema": self.error_schema}}
        content = self.contents.get(operation or "", {}).get(reply.status, general)
        # Use the general schema for the errors of `getOutlet`. Its own schema allows only a fixed list of codes, which
        # lacks NOT_SIMULATED and UNAUTHORIZED.
        if operation == "getOutlet" and reply.status != 200:
            content = general
        if not content:
            return ["the reply has a body, and the spec gives it none"] if reply.body else []
        if reply.content_type not in content:
            return [f"the content type is {reply.content_type!r}"]
        if reply.content_type != JSON:
            is_pdf = reply.body.startswith(b"%PDF-") and reply.body.rstrip().endswith(b"%%EOF")
            return [] if is_pdf else ["the file is not a PDF"]
        body = from_json(reply.body)
        faults = list(misfits(content[JSON]["schema"], body))
        if reply.status != 200 and not (body.get("status") == "ERROR" and body.get("errors")):
            faults.append("the error lacks the status ERROR or its list of errors")
        return faults

    def validate(self, operation: str | None, reply: Reply) -> Any:
        """Records the reply's faults, and which operation or error codes it covers. Returns the reply's body."""
        self.faults += [f"{operation}, {reply.status}: {fault}" for fault in self.reply_faults(operation, reply)]
        body = from_json(reply.body) if reply.content_type == JSON and reply.body else reply.body
        if reply.status != 200:
            self.error_codes[reply.status] |= {error["code"] for error in body["errors"]}
        elif operation:
            self.succeeded.add(operation)
            content = self.contents[operation][200]
            if JSON not in content or has_data(content[JSON]["schema"], body):
                self.gave_data.add(operation)
        return body


@dataclass
class Seller:
    """An API key, with the business and the store whose ids go into the paths of its calls."""

    driver: Driver
    key: str | None
    business: int
    stores: dict[str, int]
    model: str = "FBS"

    @staticmethod
    def described_by(driver: Driver, description: dict[str, Any]) -> "Seller":
        return Seller(driver, description["apiKey"], description["businessId"], description["campaigns"])

    @property
    def store(self) -> int:
        return self.stores[self.model]

    def at(self, model: str) -> "Seller":
        return replace(self, model=model)

    def request(self, operation: str, body: Any = None, **parameters: Any) -> Reply:
        """A parameter goes into the path if the route names it, and otherwise into the query."""
        method, route = self.driver.operations[operation].method, self.driver.operations[operation].route
        defaults = {"businessId": self.business, "campaignId": self.store}
        path = re.sub(r"{(\w+)}", lambda name: quote(str(parameters.pop(name[1], defaults.get(name[1]))), ""), route)
        values = {name: str(value).lower() if isinstance(value, bool) else value for name, value in parameters.items()}
        target = f"{path}?{urlencode(values, doseq=True)}" if values else path
        return self.driver.send(method, target, {"Api-Key": self.key} if self.key else {}, body)

    def expect(self, status: int, operation: str, body: Any = None, /, **parameters: Any) -> Any:
        reply = self.request(operation, body, **parameters)
        if reply.status != status:
            raise AssertionError(f"{operation} answered {reply.status} instead of {status}: {reply.body[:500]!r}")
        return self.driver.validate(operation, reply)

    def call(self, operation: str, body: Any = None, **parameters: Any) -> Any:
        """Expects a success, and returns its `result`, or the whole reply if it has none."""
        reply = self.expect(200, operation, body, **parameters)
        return reply.get("result", reply) if isinstance(reply, dict) else reply
