// Keeps a mesh on the GPU, and offers all that a skinning shader may read from it in one pose.

// Before skinning, a vertex is a position and then a normal.
const FLOATS_PER_VERTEX = 6;
const VERTEX_BYTES = FLOATS_PER_VERTEX * Float32Array.BYTES_PER_ELEMENT;
const OFFSETS_IN_VERTEX = new Map([["a_position", 0], ["a_normal", VEC3_BYTES]]);
const PALETTE_METHODS = new Map([["u_linear_palette", "lbs"], ["u_dual_palette", "dqs"]]);

function createFixedTexture({ width, channels, texels }) {
  return uploadFloatTexture({ width, channels, texels: decodeFloats(texels) });
}

// Holds the world-space positions and normals that one shader gave.
class SkinnedVertices {
  constructor(vertexCount) {
    this.vertexCount = vertexCount;
    this.positions = createBuffer(vertexCount * VEC3_BYTES);
    this.normals = createBuffer(vertexCount * VEC3_BYTES);
    this.loopSteps = createBuffer(vertexCount * Int32Array.BYTES_PER_ELEMENT);
  }

  // Returns x, y and z of every vertex, in one flat array.
  readPositions() {
    return readBuffer(this.positions, new Float32Array(3 * this.vertexCount));
  }
}

class Mesh {
  // `source` is one of the meshes in `data`.
  constructor(source) {
    this.source = source;
    this.restVertices = decodeFloats(source.vertices);
    this.vertexCount = this.restVertices.length / FLOATS_PER_VERTEX;
    this.vertexBuffer = createBuffer(this.restVertices);
    this.morphs = source.morphs.map(morph => ({ ...morph, deltas: morph.deltas.map(decodeFloats) }));
    this.storedAttributes = new Map(Object.entries(source.attributes));
    for (const [alias, name] of Object.entries(source.attributeAliases)) {
      const stored = this.storedAttributes.get(alias) ?? this.storedAttributes.get(name);
      if (stored) this.storedAttributes.set(alias, stored);
    }
    this.attributeBuffers = new Map();
    this.fixedTextures = new Map();
    for (const [name, each] of Object.entries(source.textures)) this.fixedTextures.set(name, createFixedTexture(each));
    this.preparedInfluences = source.prepared?.influences ? createFixedTexture(source.prepared.influences) : null;
    this.palettes = new Palettes(source);
  }

  applyPose(pose, time) {
    this.time = time;
    this.palettes.applyPose(pose);
    this.applyMorphTargets(pose);
  }

  // Adds the pose's morph targets to the rest vertices, and uploads the result.
  applyMorphTargets(pose) {
    if (this.morphs.length === 0) return;
    const vertices = this.restVertices.slice();
    for (const { node, start, deltas } of this.morphs) {
      const offset = start * FLOATS_PER_VERTEX;
      for (const [target, weight] of pose.morphWeights[node].entries()) {
        if (!weight) continue;
        for (let i = 0; i < deltas[target].length; i++) vertices[offset + i] += weight * deltas[target][i];
      }
    }
    gl.bindBuffer(gl.ARRAY_BUFFER, this.vertexBuffer);
    gl.bufferSubData(gl.ARRAY_BUFFER, 0, vertices);
  }

  // Tells whether the page fills this input of a shader, so that the user need not.
  fills({ name, type, isAttribute }) {
    if (isAttribute) return this.hasAttribute(name);
    if (type) return this.uniformNumbers(name) !== null;
    return name === "u_palette" || PALETTE_METHODS.has(name) || this.fixedTextures.has(name);
  }

  hasAttribute(name) {
    return OFFSETS_IN_VERTEX.has(name) || this.storedAttributes.has(name);
  }

  // Returns an attribute as `withAttributes` takes it. It is uploaded when first used, as the kind that is asked for.
  attribute(name, kind, form) {
    if (OFFSETS_IN_VERTEX.has(name)) {
      return { buffer: this.vertexBuffer, size: 3, stride: VERTEX_BYTES, offset: OFFSETS_IN_VERTEX.get(name) };
    }
    const ratios = form.prepared ? this.source.prepared.attributes[name] : null;
    const { values, size } = ratios ?? this.storedAttributes.get(name);
    const key = `${kind} ${name}${ratios ? " as ratios" : ""}`;
    if (!this.attributeBuffers.has(key)) {
      this.attributeBuffers.set(key, createBuffer(new ARRAY_OF_KIND[kind](decodeFloats(values))));
    }
    return { buffer: this.attributeBuffers.get(key), size, kind };
  }

  // Returns the numbers of a uniform that the page fills, or else null.
  uniformNumbers(name) {
    if (name === "u_time") return [this.time];
    if (name === "u_view_projection") return data.viewProjection;
    return null;
  }

  // Returns the texture for a sampler, or null if nothing fills it. `form` is that of the shader which reads it.
  texture(name, form) {
    if (name === "u_palette") return this.palettes.texture(form);
    const method = PALETTE_METHODS.get(name);
    if (method) return this.palettes.texture({ ...form, method, prepared: false });
    if (name === "u_influences" && form.prepared) return this.preparedInfluences;
    return this.fixedTextures.get(name) ?? null;
  }
}
