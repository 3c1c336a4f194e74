// Starts `altapy lsp` for AltaRica files, and runs `altapy simulate` and `altapy diagram` on the one being edited.

const { execFile } = require("node:child_process");
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");
const { words } = require("./words");

let client;
const drawings = new Map(); // the panel of each model

const settings = () => vscode.workspace.getConfiguration("altapy");
const root = () => vscode.workspace.workspaceFolders?.[0].uri.fsPath ?? os.homedir();
const includeOptions = () => settings().get("includeDirs").flatMap((folder) => ["-I", path.resolve(root(), folder)]);

function program() {
  const chosen = settings().get("path");
  if (chosen) return /[\\/]/.test(chosen) ? path.resolve(root(), chosen) : chosen;
  const local = path.join(root(), ".venv", process.platform === "win32" ? "Scripts/altapy.exe" : "bin/altapy");
  return vscode.workspace.isTrusted && fs.existsSync(local) ? local : "altapy";
}

/** Resolves when altapy succeeds, and otherwise rejects with its own message. */
function run(options, signal, folder = os.homedir()) {
  return new Promise((resolve, reject) => {
    // Windows looks for a program in the current folder first, so that is not the workspace.
    const cwd = process.platform === "win32" && !path.isAbsolute(program()) ? os.homedir() : folder;
    execFile(program(), options, { signal, cwd, maxBuffer: 2 ** 26 }, (error, output, messages) =>
      error ? reject(new Error(messages.trim() || error.message)) : resolve(output),
    );
  });
}

async function startServer(watcher, log) {
  await client?.dispose().catch(() => {});
  client = undefined;
  try {
    await run(["--version"]);
  } catch (error) {
    const message = `altapy does not start (${error.message}). Install it with pip, or set altapy.path.`;
    vscode.window.showErrorMessage(message, "Open Settings").then((chosen) => {
      if (chosen) vscode.commands.executeCommand("workbench.action.openSettings", "altapy.path");
    });
    return;
  }
  client = new LanguageClient(
    "altapy",
    { command: program(), args: ["lsp", ...includeOptions()], options: { cwd: os.homedir() } },
    {
      documentSelector: ["file", "untitled"].map((scheme) => ({ language: "altarica", scheme })),
      synchronize: { fileEvents: watcher },
      outputChannel: log,
    },
  );
  await client.start();
}

/** The path of the model, once it and the files that it may import are saved. */
async function savedModel(uri = vscode.window.activeTextEditor?.document.uri) {
  if (uri?.scheme !== "file") {
    vscode.window.showInformationMessage("Save the model in a file first.");
    return undefined;
  }
  const edited = vscode.workspace.textDocuments.filter((d) => d.languageId === "altarica" && d.isDirty && !d.isUntitled);
  const saved = await Promise.all(edited.map((document) => document.save()));
  if (saved.every(Boolean)) return uri.fsPath;
  vscode.window.showErrorMessage(`${path.basename(edited[saved.indexOf(false)].fileName)} could not be saved, so nothing is run.`);
  return undefined;
}

/** The options that the user types, which are proposed again next time. Undefined if the user gives up. */
async function askOptions(memory, command, model, atFirst) {
  const typed = await vscode.window.showInputBox({
    prompt: `Options of: altapy ${command} ${path.basename(model)}`,
    value: memory.get(`${command} ${model}`, atFirst),
    ignoreFocusOut: true, // one goes back to the model to copy a name
  });
  if (typed !== undefined) await memory.update(`${command} ${model}`, typed);
  return typed;
}

async function simulate(memory, uri) {
  const model = await savedModel(uri);
  const typed = model && (await askOptions(memory, "simulate", model, settings().get("simulateArguments")));
  if (typed === undefined) return;
  const options = ["simulate", model, ...includeOptions(), ...words(typed)];
  // With no folder open, VS Code starts a terminal in the home folder only.
  const cwd = vscode.workspace.workspaceFolders?.length ? path.dirname(model) : os.homedir();
  const execution = new vscode.ProcessExecution(program(), options, { cwd });
  const scope = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(model)) ?? vscode.TaskScope.Workspace;
  const task = new vscode.Task({ type: "altapy" }, scope, `simulate ${path.basename(model)}`, "altapy", execution);
  await vscode.tasks.executeTask(task);
}

/** An image can run no script, whatever the model's names hold. */
function page(svg) {
  return `<!DOCTYPE html><meta http-equiv="Content-Security-Policy"
    content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
    <style>img { background: white; max-width: 100%; cursor: zoom-in }
      :checked + img { max-width: none; cursor: zoom-out }</style>
    <label><input type="checkbox" hidden><img alt="Diagram" src="data:image/svg+xml;base64,${svg.toString("base64")}"></label>`;
}

async function drawWithOptions(memory, uri) {
  const model = await savedModel(uri);
  if (model && (await askOptions(memory, "diagram", model, "")) !== undefined) await draw(memory, vscode.Uri.file(model));
}

async function draw(memory, uri) {
  const model = await savedModel(uri);
  if (!model) return;
  const typed = memory.get(`diagram ${model}`, "");
  const title = `Diagram of ${path.basename(model)}`;
  const folder = await fs.promises.mkdtemp(path.join(os.tmpdir(), "altapy-"));
  const [picture, stop] = [path.join(folder, "model.svg"), new AbortController()];
  try {
    await vscode.window.withProgress({ title, location: vscode.ProgressLocation.Notification, cancellable: true }, (_, token) => {
      token.onCancellationRequested(() => stop.abort());
      const options = ["diagram", model, ...includeOptions(), ...words(typed), "--format", "svg", "-o", picture];
      return run(options, stop.signal, path.dirname(model));
    });
    if (!drawings.has(model)) {
      const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
      drawings.set(model, vscode.window.createWebviewPanel("altapy.diagram", title, place));
      drawings.get(model).onDidDispose(() => drawings.delete(model));
    }
    drawings.get(model).title = `${title} ${typed}`.trim();
    drawings.get(model).webview.html = page(await fs.promises.readFile(picture));
    drawings.get(model).reveal(undefined, true);
  } catch (error) {
    if (stop.signal.aborted) return;
    const message = error.message.replace(/\r?\n.*\r?\n\s*\^+/g, ""); // a notification joins lines, so a caret points nowhere
    vscode.window.showErrorMessage(message, "Draw with Options").then((chosen) => {
      if (chosen) drawWithOptions(memory, vscode.Uri.file(model));
    });
  } finally {
    await fs.promises.rm(folder, { recursive: true, force: true });
  }
}

function activate(context) {
  const watcher = vscode.workspace.createFileSystemWatcher("**/*.{alt,ar3w}");
  const log = vscode.window.createOutputChannel("altapy");
  let starting = Promise.resolve(); // one start at a time
  const restart = () => (starting = starting.then(() => startServer(watcher, log)).catch((e) => log.appendLine(`${e}`)));
  context.subscriptions.push(
    watcher,
    log,
    vscode.commands.registerCommand("altapy.simulate", (uri) => simulate(context.workspaceState, uri)),
    vscode.commands.registerCommand("altapy.draw", (uri) => draw(context.workspaceState, uri)),
    vscode.commands.registerCommand("altapy.drawWithOptions", (uri) => drawWithOptions(context.workspaceState, uri)),
    vscode.commands.registerCommand("altapy.restart", restart),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("altapy") && restart()),
  );
  restart(); // not awaited: the commands would wait for the server too
}

module.exports = { activate, deactivate: () => client?.stop() };
