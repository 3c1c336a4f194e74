// Runs the grammar through VS Code's own tokenizer, on the examples and the library.

const assert = require("node:assert/strict");
const fs = require("node:fs");
const path = require("node:path");
const { test } = require("node:test");
const oniguruma = require("vscode-oniguruma");
const textmate = require("vscode-textmate");

const ROOT = path.join(__dirname, "../../..");
const read = (...parts) => fs.readFileSync(path.join(ROOT, ...parts), "utf8");

const grammar = new textmate.Registry({
  onigLib: oniguruma.loadWASM(fs.readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => oniguruma),
  loadGrammar: async () => JSON.parse(read("editors/vscode/syntaxes/altarica.tmLanguage.json")),
}).loadGrammar("source.altarica");

/** The innermost scope of each character; empty where there is none. */
async function scopes(text) {
  const [loaded, found] = [await grammar, []];
  let stack = textmate.INITIAL;
  for (const line of text.split("\n")) {
    const { tokens, ruleStack } = loaded.tokenizeLine(line, stack);
    for (let at = 0; at <= line.length; at++) {
      found.push(tokens.findLast((token) => token.startIndex <= at).scopes.slice(1).at(-1) ?? "");
    }
    stack = ruleStack;
  }
  return found;
}

// The parser's grammar says which words are keywords.
const KEYWORDS = new Set(Array.from(read("grammar/altarica.lark").matchAll(/"([a-z]+)"/g), (match) => match[1]));
const PIECES = /(?<comment>\/\/.*|\/\*[^]*?\*\/)|(?<string>".*?")|'.+?'|(?<word>[\p{L}_][\w.]*)|(?<number>\d[\d.]*(?:e[+-]?\d+)?)/gu;
const models = ["examples", "stdlib"].flatMap((folder) =>
  fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(".alt"))
    .map((name) => path.join(folder, name)),
);

test("there are models to highlight", () => assert.ok(models.length > 10 && KEYWORDS.has("transition")));

for (const model of models) {
  test(`${model} has its comments, strings, numbers and keywords, and no others`, async () => {
    const text = read(model);
    const found = await scopes(text);
    for (const { 0: piece, index, groups } of text.matchAll(PIECES)) {
      const expected = groups.comment ? /^comment/
        : groups.string ? /^string/
        : groups.number ? /^constant\.numeric/
        : KEYWORDS.has(piece) ? /^(keyword|storage|constant\.language)/
        : piece === "for" || piece === "in" ? /^(keyword|$)/
        : /^(entity|support|variable|$)/;
      for (const at of [index, index + piece.length - 1]) {
        assert.match(found[at], expected, `'${piece}' on line ${text.slice(0, index).split("\n").length}`);
      }
    }
  });
}

for (const [line, word, scope] of [
  ["class Pompe_é", "é", "entity.name.type"],
  ["  Pump P[i in 1:n];", "Pump", "entity.name.type"],
  ["  Pump P[i in 1:n];", "in", "keyword.control"],
  ["  for i in 1:n { x[i] := 0; }", "for", "keyword.control"],
  ["  Boolean in (reset = false);", "in", ""],
  ["  event e (delay = Weibull(1, 2), forget = x);", "Weibull", "support.function"],
  ["  event e (delay = Weibull(1, 2), forget = x);", "forget", "entity.other.attribute-name"],
  ["  fail[i]: up -> up := false;", "fail", "entity.name.function"],
  ["  x := 'end // of' + P1;", "end", "variable.other.quoted"],
  ["  x := 'end // of' + P1;", "1", ""],
  ['  require(p <= 1, "why");', "require", "support.function"],
]) {
  test(`'${word}' in '${line}'`, async () => {
    assert.equal((await scopes(line))[line.indexOf(word)].replace(".altarica", ""), scope);
  });
}
