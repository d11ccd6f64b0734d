// Tests the WebAssembly module against servers on loopback. The script `run` builds the module.
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { createServer } = require("node:http");
const { test } = require("node:test");

const { keyName } = require("./target/js/wasm_fetch.js");
const withoutClock = require("./target/no-js/wasm_fetch.js");

const KEY = "ACMA:fake-key";
const TOKEN = '{"status":"OK","result":{"apiKey":{"name":"магазин","authScopes":[]}}}';

/** Starts a server for one test. `answer` gets the response, and the request's number from 1. */
async function serve(context, answer) {
  const requests = [];
  const server = createServer((request, response) => {
    const closed = new Promise((resolve) => response.on("close", resolve));
    requests.push({ time: performance.now(), headers: request.headers, closed });
    answer(response, requests.length);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

test("a failure is retried after a wait", async (context) => {
  const { url, requests } = await serve(context, (response, number) =>
    number === 1 ? response.writeHead(503).end() : response.end(TOKEN),
  );
  assert.equal(await keyName(url, KEY, 10_000), "магазин");
  assert.deepEqual(requests.map(({ headers }) => headers["api-key"]), [KEY, KEY]);
  // The first retry waits 500 ms, and random jitter can shorten that wait to 250 ms.
  assert.ok(requests[1].time - requests[0].time >= 250);
});

test("a deadline ends a stalled call, and its request", { timeout: 10_000 }, async (context) => {
  const { url, requests } = await serve(context, () => {});
  await assert.rejects(keyName(url, KEY, 1000), /the deadline passed/);
  assert.equal(requests.length, 1);
  await requests[0].closed;
});

test("a redirect is not followed", async (context) => {
  const target = await serve(context, (response) => response.end(TOKEN));
  const { url } = await serve(context, (response) => response.writeHead(307, { location: target.url }).end());
  await assert.rejects(keyName(url, KEY, 10_000), /307/);
  assert.equal(target.requests.length, 0);
});

test("without the feature `js`, a call says so and sends nothing", async (context) => {
  const { url, requests } = await serve(context, (response) => response.end(TOKEN));
  await assert.rejects(withoutClock.keyName(url, KEY, 10_000), /turn on the feature `js`/);
  assert.equal(requests.length, 0);
});
