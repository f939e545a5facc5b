// Keeps the editor's text in the browser's storage, so that neither a reload nor a new text loses an edit.
//
// `current` is the edit in progress, with the original text that it started from. `earlier` lists the edits that
// something else has replaced, with the newest first. An edit `isUntried` until the page has got through running it.

class Drafts {
  constructor() {
    this.key = JSON.stringify(["quatshade skin", data.name, start.shader?.path ?? ""]);
    this.record = { current: null, earlier: [] };
    // Whether the storage holds the record. If it does not, closing the page would lose the edits.
    this.isStored = true;
    this.read();
    this.ownText = this.record.current?.text;
  }

  // Takes in whatever another tab has stored.
  read() {
    if (!this.isStored) return;
    try {
      const stored = JSON.parse(localStorage.getItem(this.key));
      if (Array.isArray(stored?.earlier)) this.record = stored;
    } catch {
      // The browser forbids storage, or the entry is damaged. Writing it will show which.
    }
  }

  write() {
    try {
      localStorage.setItem(this.key, JSON.stringify(this.record));
      this.isStored = true;
    } catch {
      this.isStored = false;
    }
  }

  get isAtRisk() {
    return !this.isStored && (this.record.current !== null || this.record.earlier.length > 0);
  }

  // Returns the text to open with: the edit in progress, unless the original has changed since.
  // An edit that is still untried froze the last page, and would freeze this one.
  resume(original) {
    const { current } = this.record;
    if (current?.original === original && !current.isUntried) return current.text;
    if (current) this.setAside(original);
    return original;
  }

  // Records the editor's text as the edit in progress. One from another tab is not overwritten, but set aside.
  save(text, original) {
    this.read();
    if (this.record.current && this.record.current.text !== this.ownText) this.moveCurrentToEarlier(text);
    this.ownText = text;
    this.record.current = text === original ? null : { text, original, time: Date.now(), isUntried: true };
    this.write();
  }

  // Records that the page is still alive after this tab's edit.
  markTried() {
    this.read();
    if (!this.record.current?.isUntried || this.record.current.text !== this.ownText) return;
    this.record.current.isUntried = false;
    this.write();
  }

  // Moves the edit in progress to the earlier ones, because this text is about to replace it.
  setAside(replacement) {
    this.read();
    this.moveCurrentToEarlier(replacement);
    this.write();
  }

  moveCurrentToEarlier(replacement) {
    const { current, earlier } = this.record;
    this.record.current = null;
    const needsNoKeeping = [replacement, ...Object.values(data.ourShaders)];
    if (!current || needsNoKeeping.includes(current.text)) return;
    const others = earlier.filter(edit => edit.text !== current.text);
    this.record.earlier = [{ text: current.text, time: current.time }, ...others];
  }
}
