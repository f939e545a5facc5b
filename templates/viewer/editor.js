// Runs the shader editor: its keys, its line numbers, its marks on failing lines, and loading and downloading its text.

const TYPING_PAUSE_MILLISECONDS = 500;
const INDENT = "    ";
const LEADING_INDENT = /^(?: {1,4}|\t)/gm;

class Editor {
  // `onChange` is called with the text after a pause in typing, and at once when another text is loaded.
  // `onTyping` is called at each keystroke.
  constructor({ onChange, onTyping }) {
    this.onChange = onChange;
    this.area = byId("shader");
    this.drafts = new Drafts();
    this.original = start.shader?.text ?? data.ourShaders[start.method];
    this.failingLines = [];
    // The timer that waits for a pause in typing, or null if `onChange` has had the current text.
    this.pauseTimer = null;
    this.wasEscapePressed = false;

    this.area.value = this.drafts.resume(this.original);
    this.area.oninput = () => {
      this.recordChange();
      this.markLines([]);
      onTyping();
    };
    this.area.onkeydown = event => this.handleKey(event);
    this.area.onclick = () => this.bringIntoView();
    this.area.onscroll = () => this.followScroll();
    byId("download").onclick = () => this.download();
    byId("reset").onclick = () => this.load(this.original);
    byId("load").onchange = event => this.load(this.loadableTexts[event.target.selectedIndex - 1]);
    addEventListener("beforeunload", event => {
      this.drafts.markTried();
      if (this.drafts.isAtRisk) event.preventDefault();
    });
    // A phone's browser may close a hidden page with no further event.
    document.addEventListener("visibilitychange", () => this.drafts.markTried());
    visualViewport.onresize = visualViewport.onscroll = () => this.fitAboveKeyboard();
    this.showState();
  }

  get isEdited() {
    return this.text !== this.original;
  }

  get isTyping() {
    return this.pauseTimer !== null;
  }

  get text() {
    return this.area.value;
  }

  recordChange() {
    this.drafts.save(this.text, this.original);
    this.showState();
    clearTimeout(this.pauseTimer);
    this.pauseTimer = setTimeout(() => this.finishChange(), TYPING_PAUSE_MILLISECONDS);
  }

  // Hands on any change that is waiting for a pause.
  finishChange() {
    if (!this.isTyping) return;
    clearTimeout(this.pauseTimer);
    this.pauseTimer = null;
    this.onChange(this.text);
    this.drafts.markTried();
  }

  // Tab indents and Shift+Tab takes an indent away. Straight after Escape they move the focus, as they do elsewhere.
  handleKey(event) {
    if (event.key === "Shift") return;
    const isTab = event.key === "Tab" && !event.ctrlKey && !event.altKey && !event.metaKey;
    if (isTab && !this.wasEscapePressed) {
      event.preventDefault();
      if (event.shiftKey) {
        this.changeSelectedLines(lines => lines.replace(LEADING_INDENT, ""));
      } else if (this.area.selectionStart === this.area.selectionEnd) {
        this.type(INDENT);
      } else {
        this.changeSelectedLines(lines => lines.replace(/^(?=.)/gm, INDENT));
      }
    }
    this.wasEscapePressed = event.key === "Escape";
  }

  // Replaces the selection as typing does. No newer call than this one lets Ctrl+Z undo the change.
  type(text) {
    document.execCommand("insertText", false, text);
  }

  changeSelectedLines(change) {
    const { selectionStart, selectionEnd } = this.area;
    const from = this.text.slice(0, selectionStart).lastIndexOf("\n") + 1;
    // A selection that ends at the start of a line does not take that line in.
    const to = `${this.text}\n`.indexOf("\n", Math.max(selectionStart, selectionEnd - 1));
    const lines = this.text.slice(from, to);
    const changed = change(lines);
    if (changed === lines) return;
    this.area.setSelectionRange(from, to);
    this.type(changed);
    if (selectionStart === selectionEnd) {
      const caret = Math.max(from, selectionStart + changed.length - lines.length);
      this.area.setSelectionRange(caret, caret);
    } else {
      this.area.setSelectionRange(from, from + changed.length);
    }
  }

  // A phone's keyboard covers the page without making it smaller, so the page is told which part can be seen.
  fitAboveKeyboard() {
    const { scale, height, offsetTop } = visualViewport;
    const isZoomed = Math.abs(scale - 1) > 0.01;
    const { style } = document.documentElement;
    style.setProperty("--visible-height", isZoomed ? "" : `${height}px`);
    style.setProperty("--visible-top", isZoomed ? "" : `${offsetTop}px`);
    if (document.activeElement !== this.area) return;
    this.bringIntoView();
    const caretRow = this.rowAt(this.area.selectionEnd);
    const caretBottom = caretRow.offsetTop + caretRow.offsetHeight;
    this.area.scrollTop = Math.max(this.area.scrollTop, caretBottom - this.area.clientHeight);
  }

  bringIntoView() {
    byId("editor").scrollIntoView({ block: "nearest" });
  }

  // Puts another text in the editor. The edit that was there stays in the Load menu.
  load(text) {
    this.drafts.save(this.text, this.original);
    this.drafts.setAside(text);
    const { scrollTop } = this.area;
    this.area.value = text;
    this.area.scrollTop = scrollTop;
    this.recordChange();
    this.finishChange();
  }

  // Loads a newly saved version of the user's file.
  followFile(text) {
    if (text === this.original) return;
    this.drafts.save(this.text, this.original);
    this.drafts.setAside(text);
    const { scrollTop } = this.area;
    this.original = this.area.value = text;
    this.area.scrollTop = scrollTop;
    this.recordChange();
    this.finishChange();
    this.revealFailingLine();
  }

  // Keeps an edit that has stopped the GPU out of the next reload, which it would stop too.
  setAsideForReload() {
    this.drafts.setAside(this.original);
  }

  download() {
    const address = URL.createObjectURL(new Blob([this.text], { type: "application/octet-stream" }));
    element("a", { href: address, download: start.shader?.name ?? "skin.vert" }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60_000);
  }

  // Brings the Load menu, and the words beside the title, up to date.
  showState() {
    const ours = Object.entries(data.ourShaders);
    const choices = ours.map(([method, text]) => [`Our ${method.toUpperCase()} shader`, text]);
    for (const { text, time } of this.drafts.record.earlier) {
      choices.push([`Your edit of ${new Date(time).toLocaleString()}`, text]);
    }
    this.loadableTexts = choices.map(([, text]) => text);
    byId("load").replaceChildren(new Option("Load…"), ...choices.map(([label]) => new Option(label)));

    const { isEdited } = this;
    let state = isEdited ? "edited" : "";
    if (!isEdited && this.drafts.record.earlier.length > 0) state = "earlier edits are under Load";
    if (this.drafts.isAtRisk) state = "this browser will not keep edits, so download yours";
    byId("edited").textContent = state;
    byId("reset").disabled = !isEdited;
  }

  // Numbers the lines, and marks these ones as failing.
  markLines(failingLines) {
    const lineCount = this.text.split("\n").length;
    // An error at the end of the text can be reported on a line past the last.
    this.failingLines = failingLines.map(line => Math.min(line, lineCount));
    const rows = Array.from({ length: lineCount }, (_, index) => {
      const className = this.failingLines.includes(index + 1) ? "failing" : "";
      return element("div", { className }, element("span", {}, String(index + 1)));
    });
    byId("lines").replaceChildren(...rows);
    this.followScroll();
  }

  followScroll() {
    byId("lines").style.translate = `0 ${-this.area.scrollTop}px`;
  }

  // Returns the row of the line that holds this index of the text.
  rowAt(index) {
    return byId("lines").children[this.text.slice(0, index).split("\n").length - 1];
  }

  // Scrolls to main(), with the line before it at the top, and puts the caret there.
  revealMain() {
    const index = withoutComments(this.text).search(MAIN_START);
    if (index < 0) return;
    this.area.setSelectionRange(index, index);
    const row = this.rowAt(index);
    this.area.scrollTop = row.offsetTop - row.offsetHeight;
  }

  revealFailingLine() {
    const row = byId("lines").children[this.failingLines[0] - 1];
    if (row) this.area.scrollTop = row.offsetTop - this.area.clientHeight / 2;
  }
}
