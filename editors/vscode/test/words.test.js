const assert = require("node:assert/strict");
const { test } = require("node:test");
const { words } = require("../words");

test("typed options are cut into words", () => {
  assert.deepEqual(words(""), []);
  assert.deepEqual(words(` -i 'had-value(a or b)'  --set="'a b'.x=1" -o C:\\out.csv`), [
    "-i",
    "had-value(a or b)",
    "--set='a b'.x=1",
    "-o",
    "C:\\out.csv",
  ]);
});
