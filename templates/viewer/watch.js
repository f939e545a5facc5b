// Follows the shader's file, when `quatshade skin --watch` serves the page. The other side is prototyping/watching.py.

function showVerdict(text, { isError = false } = {}) {
  byId("verdict").textContent = text;
  byId("verdict").classList.toggle("bad", isError);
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

async function followSaves(editor) {
  let state = await nextState(0);
  while (state) {
    // The saved shader needs other influences or another palette, and so a page that holds them.
    if (state.layout !== start.watchedLayout) {
      location.reload();
      return;
    }
    if (state.text !== null) editor.followFile(state.text);
    showVerdict(state.verdict, { isError: state.failed });
    state = await nextState(state.version);
  }
  showVerdict("quatshade has stopped, so saves are no longer followed. Download any edit before you close this page.", {
    isError: true,
  });
}
