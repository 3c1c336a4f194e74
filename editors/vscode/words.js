// Cuts typed options into words, the same way on every system. No shell ever sees them.

/** Quotes keep spaces together. Within one kind the other stays, and so does a backslash, for Windows paths. */
function words(line) {
  const found = line.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return found.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

module.exports = { words };
