// Follows the shader's file, when `quatshade skin --watch` serves the page. The other side is prototyping/watching.py.

// Returns the command's verdict in words that are true beside the screen. `differences` says how the screen differs
// from what the command ran, and `movedNames` are the inputs that have other values here.
function verdictBesideScreen(verdict, differences, movedNames) {
  const isOfARun = /^(?:ok|FAIL|Measured): /.test(verdict);
  if (!isOfARun || differences.length === 0) return verdict;
  const [summary, ...notes] = verdict.split("\n");
  const stillTrue = notes.filter(note => !movedNames.some(name => note.includes(`nothing fills ${name},`)));
  return [
    `Not checked as shown, with ${differences.join("; ")}.`,
    `The command's own run: ${summary.replace(/^ok: /, "it passed; ")}`,
    ...stillTrue,
  ].join("\n");
}

// Waits for the server's next state. Returns null once the server has gone.
async function nextState(version) {
  try {
    const response = await fetch(`after/${version}`);
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

// `showVerdict` is called with the text of each verdict, and whether it is a failure.
async function followSaves(editor, showVerdict) {
  let state = await nextState(0);
  while (state) {
    // The saved shader needs other influences or another palette, and so a page that holds them.
    if (state.layout !== start.watchedLayout) {
      location.reload();
      return;
    }
    if (state.text !== null) editor.followFile(state.text);
    showVerdict(state.verdict, state.failed);
    state = await nextState(state.version);
  }
  const advice = "Download any edit before you close this page.";
  showVerdict(`quatshade has stopped, so saves are no longer followed. ${advice}`, true);
}
