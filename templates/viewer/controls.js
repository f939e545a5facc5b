// Connects the page's controls to the viewer, and starts it.

const SCALES = ["none", "uniform", "general"];
const INFLUENCES_PER_SET = 4;
// Without a clip, a shader that reads u_time gets a timeline of this many seconds.
const SECONDS_WITHOUT_CLIP = 10;

// A status is only written when it changes, so that a screen reader does not repeat it and a selection in it stays.
function showStatus(id, text, { isError = false } = {}) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
  byId(id).classList.toggle("bad", isError);
}

// Returns the form of the shader, from its "Regenerate with" line if it has one. Refuses one that the page cannot feed.
function formOf(source) {
  const { influences, scale, requiredScale, prepared, jointsPerRow } = data.layout;
  const form = headerForm(source) ?? { method: start.method, influences, scale, prepared, jointsPerRow };
  if (SCALES.indexOf(form.scale) < SCALES.indexOf(requiredScale)) {
    throw new ShaderError(`The model has ${requiredScale} scale, which the form in the "Regenerate with" line drops.`);
  }
  // One pair of attributes holds four influences, and any that the model lacks have no weight.
  const fitsOnePair = influences < form.influences && form.influences <= INFLUENCES_PER_SET;
  if ((form.influences !== influences && !fitsOnePair) || (form.prepared && !prepared)) {
    throw new ShaderError(
      `This page holds the weights for --influences ${influences}${prepared ? " --prepared" : ""}, and the ` +
        '"Regenerate with" line asks for others. Download the shader, and write a new page with --shader.',
    );
  }
  return form;
}

class Controls {
  constructor(viewer) {
    this.viewer = viewer;
    this.time = start.time;
    this.isPlaying = false;
    this.lastFrameMilliseconds = 0;
    this.isFrameRequested = false;
    // The ShaderError of the editor's text, and the ShaderStopped that keeps your shader off the canvas, or null.
    this.failure = null;
    this.stopped = null;
    // What `--watch` last found.
    this.verdict = { text: "", isError: false };

    this.connectTimeline();
    this.connectDisplay();
    this.connectCanvas();
    this.fitTimeline();
    viewer.resetView();
    this.connectEditor();
  }

  // The selected clip. It is undefined for the rest pose.
  get clip() {
    return data.clips[byId("clip").value];
  }

  get duration() {
    if (this.clip?.duration) return this.clip.duration;
    return this.viewer.programs.yours?.readsTime ? SECONDS_WITHOUT_CLIP : 0;
  }

  // The result that is drawn: "yours", "lbs" or "dqs".
  get shown() {
    return document.querySelector("[name=shown]:checked").value;
  }

  connectTimeline() {
    const clipOptions = data.clips.map((clip, index) => new Option(clip.name || `Clip ${index}`, index));
    byId("clip").append(new Option("Rest pose", "rest"), ...clipOptions);
    byId("clip").value = start.clip ?? "rest";
    byId("clip").onchange = () => {
      this.time = clamp(this.time, 0, this.duration);
      this.fitTimeline();
      if (!this.viewer.camera.isMoved) this.viewer.frameClip();
      this.requestFrame();
    };
    byId("time").oninput = event => {
      this.time = event.target.valueAsNumber;
      this.requestFrame();
    };
    byId("play").onclick = () => this.setPlaying(!this.isPlaying);
  }

  connectDisplay() {
    byId("show-yours").checked = true;
    byId("difference").checked = start.compare;
    const otherMethod = start.method === "lbs" ? "dqs" : "lbs";
    byId("other").value = start.shader ? start.method : otherMethod;
    byId("display").onchange = event => {
      if (event.target === byId("other")) byId("difference").checked = true;
      this.requestFrame();
    };
    byId("reset-view").onclick = () => {
      this.viewer.resetView();
      this.requestFrame();
    };
  }

  connectCanvas() {
    new Gestures(this.viewer, () => this.requestFrame());
    new ResizeObserver(() => this.requestFrame()).observe(canvas);
    canvas.addEventListener("webglcontextlost", () => {
      this.setPlaying(false);
      this.editor.setAsideForReload();
      const message = "The GPU gave up, perhaps on a slow shader. Reload the page; your edit will be under Load.";
      showStatus("message", message, { isError: true });
    });
  }

  connectEditor() {
    this.sliders = new Sliders(values => {
      this.viewer.setValues(values);
      this.requestFrame();
    });
    this.editor = new Editor({
      onChange: source => {
        byId("show-yours").checked = true;
        this.compile(source);
      },
      onTyping: () => this.showStatuses(),
    });
    byId("insist").onclick = () => {
      this.viewer.insist();
      this.requestFrame();
    };
    byId("message").onclick = () => this.editor.revealFailingLine();
    this.compile(this.editor.text);
    this.editor.revealMain();
    this.editor.revealFailingLine();
  }

  // Fits the timeline to the clip that is selected, and poses the model.
  fitTimeline() {
    const { duration } = this;
    byId("time").max = duration;
    byId("time").disabled = duration === 0;
    byId("play").disabled = duration === 0;
    if (duration === 0) this.setPlaying(false);
    this.viewer.applyPose(this.clip, this.time);
  }

  compile(source) {
    this.failure = null;
    try {
      this.sliders.show(this.viewer.replaceShader(source, formOf(source)), this.viewer.skinned.mesh);
      this.fitTimeline();
    } catch (error) {
      if (!(error instanceof ShaderError)) throw error;
      this.failure = error;
    }
    this.editor.markLines(this.failure?.lines ?? []);
    if (!gl.isContextLost()) this.redraw();
  }

  showVerdict(text, isError) {
    this.verdict = { text, isError };
    this.showStatuses();
  }

  // Writes the two statuses under the editor, from what is on the screen now.
  showStatuses() {
    if (gl.isContextLost()) return;
    const problem = this.editor.isTyping ? null : (this.failure ?? this.stopped);
    showStatus("message", problem?.message ?? this.describeShader(), { isError: Boolean(problem) });
    const movedNames = this.sliders.moved.map(([name]) => name);
    const verdict = verdictBesideScreen(this.verdict.text, this.differencesFromCommand(), movedNames);
    showStatus("verdict", verdict, { isError: this.verdict.isError });
  }

  describeShader() {
    if (this.editor.isTyping) return "Compiling when you pause.";
    if (this.shown !== "yours") return `Compiled. The model shows our ${this.shown.toUpperCase()} shader instead.`;
    const { moved, unfilled } = this.sliders;
    const sentences = ["Compiled."];
    if (moved.length > 0) sentences.push(`Shown with ${moved.map(describeValue).join("; ")}.`);
    if (unfilled.length > 0) {
      sentences.push(`Nothing fills ${unfilled.join(", ")}, so ${unfilled.length > 1 ? "each" : "it"} is 0.`);
    }
    if (!this.viewer.programs.yours.writesNormal) {
      sentences.push("It writes no v_normal, so it is lit with our normals.");
    }
    return sentences.join(" ");
  }

  // Lists the ways in which the screen is not what the command ran.
  differencesFromCommand() {
    const differences = [];
    if (this.shown === "yours") {
      if (this.editor.isEdited) differences.push("an edit that is not in the file");
      differences.push(...this.sliders.moved.map(describeValue));
    } else {
      differences.push(`our ${this.shown.toUpperCase()} shader`);
    }
    if (this.clip !== data.clips[start.clip] || this.time !== start.time) differences.push("another pose");
    return differences;
  }

  setPlaying(isPlaying) {
    this.isPlaying = isPlaying;
    this.lastFrameMilliseconds = performance.now();
    byId("play").textContent = isPlaying ? "Pause" : "Play";
    this.requestFrame();
  }

  // Asks for one frame. All drawing goes through here, so there is never more than one request waiting.
  requestFrame() {
    if (this.isFrameRequested) return;
    this.isFrameRequested = true;
    requestAnimationFrame(nowMilliseconds => {
      this.isFrameRequested = false;
      if (this.isPlaying) {
        this.advance(nowMilliseconds);
        this.requestFrame();
      }
      if (!gl.isContextLost()) this.redraw();
    });
  }

  // Advances the time, which loops at the end of the clip.
  advance(nowMilliseconds) {
    const elapsedSeconds = Math.max(nowMilliseconds - this.lastFrameMilliseconds, 0) / 1000;
    this.time = (Math.max(this.time, 0) + elapsedSeconds) % this.duration;
    this.lastFrameMilliseconds = nowMilliseconds;
  }

  // Poses the model at the current time, and brings the readouts and the canvas up to date.
  redraw() {
    const { shown } = this;
    const other = byId("other").value;
    this.viewer.applyPose(this.clip, this.time);
    const difference = byId("difference").checked ? this.viewer.difference(shown, other) : null;
    this.stopped = null;
    if (shown === "yours") {
      this.stopped = this.viewer.reasonNotToDrawYours();
    } else if (other === "yours" && byId("difference").checked) {
      this.stopped = this.viewer.stopped;
    }
    // Otherwise every frame would wait for the limit again.
    if (this.stopped && this.viewer.stopped && this.isPlaying) this.setPlaying(false);
    byId("legend").hidden = !difference;
    if (difference) {
      byId("ramp-top").value = difference.rampSpan.toPrecision(3);
      byId("largest").value = difference.largest.toPrecision(3);
    }
    byId("time").value = this.time;
    byId("seconds").value = `${this.time.toFixed(2)} s`;
    const [wireframe, skeleton] = [byId("wireframe").checked, byId("skeleton").checked];
    const drawn = shown === "yours" && this.stopped ? null : shown;
    this.viewer.draw({ shown: drawn, other, rampSpan: difference?.rampSpan ?? 0, wireframe, skeleton });
    byId("warning").textContent = this.warningAbout(shown);
    byId("insist").hidden = !this.stopped?.canInsist;
    this.showStatuses();
  }

  // Returns the reason, if there is one, why the canvas does not show what this result's shader should give.
  warningAbout(result) {
    const program = this.viewer.programs[result];
    if (!program) return "Your shader does not compile, so there is nothing to show.";
    if (this.stopped) return this.stopped.message;
    if (result === "yours" && this.failure) return "Your shader does not compile. This is the last version that did.";
    if (program.form.prepared && !this.viewer.skinned.mesh.palettes.isAligned) {
      return "The palette's signs cannot be aligned in this pose, so a prepared shader gets some vertices wrong.";
    }
    return "";
  }

  // Returns a result's world positions in the pose on show, as a list of [x, y, z].
  positions(result = this.shown) {
    this.editor.finishChange();
    this.viewer.applyPose(this.clip, this.time);
    const flat = this.viewer.result(result)?.readPositions() ?? [];
    const points = [];
    for (let i = 0; i < flat.length; i += 3) points.push([flat[i], flat[i + 1], flat[i + 2]]);
    return points;
  }
}

async function openPage() {
  const textures = await Promise.all(data.textures.map(decodeTexture));
  const controls = new Controls(new Viewer(textures));
  // These two are for the browser's console.
  window.positions = result => controls.positions(result);
  window.camera = controls.viewer.camera;
  if (start.watchedLayout) followSaves(controls.editor, (text, isError) => controls.showVerdict(text, isError));
}

if (gl) {
  openPage().catch(error => {
    showStatus("message", `The page could not start: ${error.message}`, { isError: true });
    reportError(error);
  });
} else {
  showStatus("message", "This page needs WebGL 2, which this browser does not offer.", { isError: true });
}
