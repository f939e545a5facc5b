// Poses, skins and draws the model. It knows nothing of the page's controls.
// There are three results: "lbs" and "dqs" come from our shaders, and "yours" from the one in the editor.

// To frame a clip, the camera looks at its start and at the end of each of this many equal steps.
const FRAMING_STEPS = 4;
// The colour ramp spans at least this fraction of the model's size, so that rounding does not show.
const VISIBLE_DIFFERENCE = 1e-3;

class Viewer {
  constructor(textures) {
    this.renderer = new Renderer(textures);
    this.camera = new Camera();
    this.skinned = new Drawable(new Mesh(data.skinned));
    this.programs = {
      lbs: new SkinningProgram(data.ourShaders.lbs, headerForm(data.ourShaders.lbs)),
      dqs: new SkinningProgram(data.ourShaders.dqs, headerForm(data.ourShaders.dqs)),
      yours: null,
    };
    const { vertexCount } = this.skinned.mesh;
    this.outputs = Object.fromEntries(Object.keys(this.programs).map(name => [name, new SkinnedVertices(vertexCount)]));
    // The numbers of your shader's own inputs, by name.
    this.values = new Map();
    // The results whose output holds the current pose.
    this.upToDate = new Set();
    // The ShaderStopped that kept your shader from finishing this pose, if one did.
    this.stopped = null;

    this.staticMeshes = null;
    if (data.staticMeshes) {
      const drawable = new Drawable(new Mesh(data.staticMeshes));
      const output = new SkinnedVertices(drawable.mesh.vertexCount);
      const program = new SkinningProgram(data.staticShader, headerForm(data.staticShader));
      this.staticMeshes = { drawable, output, program };
    }
  }

  // Replaces your shader. If the new one does not compile, this throws and the last good one stays.
  replaceShader(source, form) {
    const program = new SkinningProgram(source, form);
    this.programs.yours?.release();
    this.programs.yours = program;
    this.upToDate.delete("yours");
    return program;
  }

  setValues(values) {
    this.values = values;
    this.upToDate.delete("yours");
  }

  // Lifts the limits on time and overdraw, until your shader is replaced.
  insist() {
    this.programs.yours.maySlowThePage = true;
    this.upToDate.delete("yours");
  }

  // Moves to this time of the clip. With no clip, it takes the rest pose. Skinning waits until a result is needed.
  applyPose(clip, time) {
    if (this.pose && clip === this.clip && time === this.time) return;
    Object.assign(this, { clip, time, pose: poseAt(clip, time) });
    this.skinned.mesh.applyPose(this.pose, time);
    this.upToDate.clear();
    if (this.staticMeshes) {
      const { drawable, output, program } = this.staticMeshes;
      drawable.mesh.applyPose(this.pose, time);
      program.run(drawable.mesh, output);
    }
  }

  // Returns a result's vertices in the current pose, or null for yours if none has compiled or it was stopped.
  result(name) {
    const program = this.programs[name];
    if (!program) return null;
    if (!this.upToDate.has(name)) {
      if (name === "yours") {
        this.runYours();
      } else {
        program.run(this.skinned.mesh, this.outputs[name]);
      }
      this.upToDate.add(name);
    }
    return name === "yours" && this.stopped ? null : this.outputs[name];
  }

  runYours() {
    this.stopped = null;
    try {
      this.programs.yours.run(this.skinned.mesh, this.outputs.yours, this.values);
    } catch (error) {
      if (!(error instanceof ShaderStopped)) throw error;
      this.stopped = error;
    }
  }

  // Returns a ShaderStopped if your shader did not finish this pose, or its triangles would take very long to draw.
  reasonNotToDrawYours() {
    if (!this.result("yours")) return this.stopped;
    if (this.programs.yours.maySlowThePage) return null;
    const overdrawOf = name => overdraw(this.skinned, this.result(name).readPositions(), this.camera);
    const yours = overdrawOf("yours");
    if (yours <= MAX_OVERDRAW || yours <= MAX_OVERDRAW_RATIO * overdrawOf(start.method)) return null;
    const times = Number(yours.toPrecision(2));
    const reason = `its triangles cover the view about ${times} times over, which may be very slow`;
    return new ShaderStopped(`Your shader is not drawn: ${reason}.`, { canInsist: true });
  }

  // Returns x, y and z of each vertex that is drawn, in one flat array. Ours are used, since yours may be anywhere.
  visiblePoints() {
    const meshes = [{ drawable: this.skinned, output: this.result(start.method) }];
    if (this.staticMeshes) meshes.push(this.staticMeshes);
    const points = [];
    for (const { drawable, output } of meshes) {
      const all = output.readPositions();
      for (const vertex of drawable.visibleVertices) {
        points.push(all[3 * vertex], all[3 * vertex + 1], all[3 * vertex + 2]);
      }
    }
    return points;
  }

  // Turns the camera as for a picture of the current pose, and frames the clip.
  resetView() {
    this.camera.chooseView(this.visiblePoints());
    this.frameClip();
  }

  // Moves the camera so that one view holds the current pose and the whole of its clip.
  frameClip() {
    const { clip, time } = this;
    const box = new ViewBox(this.camera.axes).include(this.visiblePoints());
    if (clip?.duration) {
      for (let step = 0; step <= FRAMING_STEPS; step++) {
        this.applyPose(clip, (clip.duration * step) / FRAMING_STEPS);
        box.include(this.visiblePoints());
      }
      this.applyPose(clip, time);
    }
    this.camera.frame(box);
  }

  pivotOnSurface() {
    if (this.camera.isMoved) this.camera.pivotOnSurface(this.visiblePoints());
  }

  // Returns the furthest apart that two results put a vertex, and the distance at the top of the colour ramp.
  difference(first, second) {
    const [a, b] = [first, second].map(name => this.result(name)?.readPositions());
    if (!a || !b) return null;
    let largest = 0;
    for (let i = 0; i < a.length; i += 3) {
      const distance = Math.hypot(a[i] - b[i], a[i + 1] - b[i + 1], a[i + 2] - b[i + 2]);
      if (distance > largest && Number.isFinite(distance)) largest = distance;
    }
    return { largest, rampSpan: Math.max(largest, VISIBLE_DIFFERENCE * this.camera.modelSize) };
  }

  // Draws the result `shown`. If `rampSpan` is above 0, the colour shows its distance from the result `other`.
  // If `shown` is null, only the static meshes and the skeleton are drawn.
  draw({ shown, other, rampSpan, wireframe, skeleton }) {
    const items = [];
    const vertices = shown && this.result(shown);
    if (vertices) {
      // A shader without normals is lit with ours, as it is in a picture.
      const { writesNormal, form } = this.programs[shown];
      const { normals } = writesNormal ? vertices : this.result(form.method);
      const otherPositions = rampSpan > 0 ? this.result(other).positions : vertices.positions;
      items.push({ drawable: this.skinned, positions: vertices.positions, normals, otherPositions });
    }
    if (this.staticMeshes) {
      const { positions, normals } = this.staticMeshes.output;
      items.push({ drawable: this.staticMeshes.drawable, positions, normals, otherPositions: positions });
    }
    this.renderer.draw(items, { camera: this.camera, rampSpan, wireframe });
    drawSkeleton(skeleton ? this.pose : null, this.camera);
  }
}
