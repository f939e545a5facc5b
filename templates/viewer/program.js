// Compiles a skinning shader, ours or the user's, and runs it on a mesh.

// Drawing and uploading use the texture units below this one.
const FIRST_SKINNING_UNIT = 3;
const VEC3_BYTES = 3 * Float32Array.BYTES_PER_ELEMENT;

class SkinningProgram {
  // `form` decides which palette is in u_palette. Throws a ShaderError if the source does not compile.
  constructor(source, form) {
    this.source = source;
    this.form = form;
    this.writesNormal = writesOutput(source, "v_normal");
    const outputs = this.writesNormal ? ["v_position", "v_normal"] : ["v_position"];
    const code = asWebGL(source);
    // The text is first compiled as it is, so that an error speaks only of what the user wrote.
    this.program = linkProgram(code, EMPTY_FRAGMENT_SHADER, outputs);
    // Whether the user has asked for it to be run and drawn, however long that takes.
    this.maySlowThePage = false;
    try {
      this.requireVectorOutputs(outputs);
      this.countLoops(code, outputs);
      this.inputs = activeInputs(this.program);
      this.blockNames = bindZeroBlocks(this.program);
      evaluateInitialisers(source, this.inputs);
    } catch (error) {
      this.release();
      throw error;
    }
  }

  requireVectorOutputs(outputs) {
    outputs.forEach((name, index) => {
      const { type, size } = gl.getTransformFeedbackVarying(this.program, index);
      if (type !== gl.FLOAT_VEC3 || size !== 1) throw new ShaderError(`${name} must be a vec3.`);
    });
  }

  // If the shader has loops, replaces the program by one that cannot run for ever.
  countLoops(code, outputs) {
    const counted = withCountedLoops(code);
    this.hasLoops = counted !== null;
    if (!this.hasLoops) return;
    const program = linkProgram(counted, EMPTY_FRAGMENT_SHADER, [...outputs, LOOP_STEPS_OUTPUT]);
    this.release();
    this.program = program;
  }

  get readsTime() {
    return this.inputs.some(input => input.name === "u_time");
  }

  release() {
    gl.deleteProgram(this.program);
  }

  // Skins the mesh in its current pose into `output`. `values` maps the names of the user's own inputs to numbers.
  // Throws a ShaderStopped if its loops take too long.
  run(mesh, output, values = new Map()) {
    const attributes = {};
    for (const { name, type, isAttribute } of this.inputs) {
      if (isAttribute && mesh.hasAttribute(name) && !values.has(name)) {
        attributes[name] = mesh.attribute(name, type.kind, this.form);
      }
    }
    withAttributes(this.program, attributes, () => {
      let unit = FIRST_SKINNING_UNIT;
      for (const input of this.inputs) {
        if (input.type) {
          const numbers = values.get(input.name) ?? mesh.uniformNumbers(input.name);
          if (numbers) input.set(numbers);
        } else {
          bindTexture(unit, mesh.texture(input.name, this.form));
          gl.uniform1i(input.location, unit++);
        }
      }
      const buffers = this.writesNormal ? [output.positions, output.normals] : [output.positions];
      const captured = buffers.map(buffer => ({ buffer, bytesPerVertex: VEC3_BYTES }));
      if (this.hasLoops) {
        captureInBatches(output, captured, this.maySlowThePage ? Infinity : MAX_SKINNING_SECONDS);
      } else {
        captureVertices(captured, mesh.vertexCount);
      }
    });
  }
}
