// Draws vertices that are already skinned, with the shaders of quatshade's pictures. It follows pictures/drawing.py.

const COLOUR_UNIT = 0;
const HANDEDNESS_UNIT = 1;
const WIRE_COLOUR = [0.01, 0.012, 0.02, 0.55];

// Decodes one of the model's textures. Colours under transparent texels are kept, since an opaque material shows them.
async function decodeTexture(base64) {
  const options = { premultiplyAlpha: "none", colorSpaceConversion: "none" };
  return createColourTexture(await createImageBitmap(new Blob([decodeBytes(base64)]), options));
}

// Holds the triangles of one material.
class Surface {
  constructor({ indices, material }) {
    this.material = material;
    this.indices = new Uint32Array(decodeBytes(indices));
    this.triangleBuffer = createBuffer(this.indices, gl.ELEMENT_ARRAY_BUFFER);
    this.edgeBuffer = null;
  }

  drawTriangles() {
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, this.triangleBuffer);
    gl.drawElements(gl.TRIANGLES, this.indices.length, gl.UNSIGNED_INT, 0);
  }

  drawEdges() {
    this.edgeBuffer ??= createBuffer(this.edges(), gl.ELEMENT_ARRAY_BUFFER);
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, this.edgeBuffer);
    gl.drawElements(gl.LINES, 2 * this.indices.length, gl.UNSIGNED_INT, 0);
  }

  edges() {
    const edges = new Uint32Array(2 * this.indices.length);
    for (let corner = 0; corner < this.indices.length; corner += 3) {
      const [a, b, c] = this.indices.subarray(corner, corner + 3);
      edges.set([a, b, b, c, c, a], 2 * corner);
    }
    return edges;
  }
}

// Holds what it takes to draw a mesh, whichever shader skinned it.
class Drawable {
  constructor(mesh) {
    this.mesh = mesh;
    this.surfaces = mesh.source.surfaces.map(surface => new Surface(surface));
    this.uvs = createBuffer(mesh.source.uvs ? decodeFloats(mesh.source.uvs) : new Float32Array(2 * mesh.vertexCount));
    this.heaviestJoints = createBuffer(decodeBytes(mesh.source.heaviestJoints));
    this.visibleVertices = this.findVisibleVertices();
  }

  // Lists the vertices that some triangle uses, or all of them if there are no triangles.
  findVisibleVertices() {
    const isUsed = new Uint8Array(this.mesh.vertexCount);
    for (const surface of this.surfaces) {
      for (const vertex of surface.indices) isUsed[vertex] = 1;
    }
    const all = Uint32Array.from(isUsed.keys());
    return isUsed.includes(1) ? all.filter(vertex => isUsed[vertex]) : all;
  }
}

class Renderer {
  // `textures` are the model's, decoded.
  constructor(textures) {
    const { vertexShader, fragmentShader } = data.picture;
    this.program = linkProgram(withWebGLVersion(vertexShader), withWebGLVersion(fragmentShader));
    this.uniforms = Object.fromEntries(activeInputs(this.program).map(input => [input.name, input]));
    this.textures = textures;
    this.white = createColourTexture(new ImageData(new Uint8ClampedArray(4).fill(255), 1));
    const ramp = new Uint8ClampedArray(decodeBytes(data.picture.ramp));
    this.ramp = createColourTexture(new ImageData(ramp, ramp.length / 4), gl.CLAMP_TO_EDGE);
  }

  // Draws the items, each of which is { drawable, positions, normals, otherPositions }.
  // If `rampSpan` is above 0, the colour shows the distance between the two positions, and every surface is opaque.
  draw(items, { camera, rampSpan, wireframe }) {
    this.beginFrame(camera);
    const isTransparent = surface => rampSpan === 0 && surface.material.isTransparent;
    const drawSurface = surface => {
      this.useMaterial(surface.material, rampSpan);
      surface.drawTriangles();
    };
    this.forEachSurface(items, surface => {
      if (!isTransparent(surface)) drawSurface(surface);
    });

    gl.enable(gl.BLEND);
    gl.depthMask(false);
    this.forEachSurface(items, surface => {
      if (isTransparent(surface)) drawSurface(surface);
    });
    if (wireframe) {
      this.useMaterial({ colour: WIRE_COLOUR, texture: null, alphaCutoff: 0, twoSided: true, flatShaded: false }, 0);
      this.forEachSurface(items, surface => surface.drawEdges());
    }
    gl.depthMask(true);
    gl.disable(gl.BLEND);
  }

  beginFrame(camera) {
    const width = Math.round(canvas.clientWidth * devicePixelRatio);
    const height = Math.round(canvas.clientHeight * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    gl.viewport(0, 0, width, height);
    gl.clearColor(...data.picture.background.map(channel => channel / 255), 1);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.enable(gl.DEPTH_TEST);
    gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
    // Faces are pushed back a little, so that the wireframe wins where the two meet.
    gl.enable(gl.POLYGON_OFFSET_FILL);
    gl.polygonOffset(1, 1);
    gl.useProgram(this.program);
    this.uniforms.u_view_projection.set(camera.viewProjection());
    this.uniforms.u_view_rotation.set(camera.viewRotation());
    gl.uniform1i(this.uniforms.u_texture.location, COLOUR_UNIT);
    gl.uniform1i(this.uniforms.u_handedness.location, HANDEDNESS_UNIT);
  }

  // Binds each item's vertices in turn, and calls `draw` for each of its surfaces.
  forEachSurface(items, draw) {
    for (const { drawable, positions, normals, otherPositions } of items) {
      const attributes = {
        a_position: { buffer: positions, size: 3 },
        a_normal: { buffer: normals, size: 3 },
        a_other_position: { buffer: otherPositions, size: 3 },
        a_uv: { buffer: drawable.uvs, size: 2 },
        a_joint: { buffer: drawable.heaviestJoints, size: 1, kind: "uint" },
      };
      bindTexture(HANDEDNESS_UNIT, drawable.mesh.palettes.handednessTexture);
      withAttributes(this.program, attributes, () => drawable.surfaces.forEach(draw));
    }
  }

  useMaterial({ colour, texture, alphaCutoff, twoSided, flatShaded }, rampSpan) {
    const showsDifference = rampSpan > 0;
    this.uniforms.u_two_sided.set([twoSided]);
    this.uniforms.u_flat_shaded.set([flatShaded]);
    this.uniforms.u_difference_scale.set([showsDifference ? 1 / rampSpan : 0]);
    this.uniforms.u_colour.set(showsDifference ? [1, 1, 1, 1] : colour);
    this.uniforms.u_alpha_cutoff.set([showsDifference ? 0 : alphaCutoff]);
    bindTexture(COLOUR_UNIT, showsDifference ? this.ramp : (this.textures[texture] ?? this.white));
  }
}

// Draws the joints and the bones between them in the SVG that lies over the canvas. With no pose, it draws nothing.
function drawSkeleton(pose, camera) {
  const place = node => camera.toPixels(translationOf(pose.world[node])).map(x => x.toFixed(1)).join(" ");
  const joints = pose ? data.skeleton : [];
  const bones = joints.filter(({ parent }) => parent !== null);
  byId("bones").setAttribute("d", bones.map(({ node, parent }) => `M${place(parent)}L${place(node)}`).join(""));
  byId("joints").setAttribute("d", joints.map(({ node }) => `M${place(node)}h0`).join(""));
}
