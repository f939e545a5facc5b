// Keeps a mesh's palettes in textures. Each is built at most once for a pose, and only if a shader reads it.
// JointPalette, from templates/javascript/palette.js, does the arithmetic.

const FLOATS_PER_DUAL_QUATERNION = 8;
// Joints whose rotations have a dot product this close to zero may blend either way round.
const HALF_TURN_MARGIN = 2.4e-7;

// Returns a matrix as JointPalette takes it: all sixteen numbers, column by column.
function columnByColumn(matrix) {
  const lastRow = [0, 0, 0, 1];
  return lastRow.flatMap((last, column) => [...[0, 1, 2].map(row => entry(matrix, row, column)), last]);
}

// Negates joints so that no pair has opposite signs, as a prepared shader needs. It follows skinning/preparing.py.
// Returns false if that cannot be done, because the joints' rotations add up to a whole turn around a ring.
function alignSigns(texels, floatsPerJoint, pairs) {
  const rotation = joint => texels.subarray(joint * floatsPerJoint, joint * floatsPerJoint + 4);
  const agreement = (a, b) => dot(rotation(a), rotation(b));
  const neighbours = new Map(pairs.flat().map(joint => [joint, []]));
  for (const [a, b] of pairs.filter(pair => Math.abs(agreement(...pair)) > HALF_TURN_MARGIN)) {
    neighbours.get(a).push(b);
    neighbours.get(b).push(a);
  }
  const reached = new Set();
  const reach = joint => {
    reached.add(joint);
    for (const neighbour of neighbours.get(joint)) {
      if (reached.has(neighbour)) continue;
      if (agreement(joint, neighbour) < 0) {
        for (let i = 0; i < FLOATS_PER_DUAL_QUATERNION; i++) texels[neighbour * floatsPerJoint + i] *= -1;
      }
      reach(neighbour);
    }
  };
  for (const joint of neighbours.keys()) {
    if (!reached.has(joint)) reach(joint);
  }
  return pairs.every(pair => agreement(...pair) >= -HALF_TURN_MARGIN);
}

class Palettes {
  // `source` is one of the meshes in `data`.
  constructor(source) {
    this.source = source;
    // Each palette that has been asked for, with its texture and the pose that it holds, by its form.
    this.palettes = new Map();
    this.handednessTexture = gl.createTexture();
    // Whether the signs of the last prepared palette could be aligned.
    this.isAligned = true;
  }

  applyPose(pose) {
    this.pose = pose;
    this.matrices = this.source.jointNodes.map((_, joint) => this.jointMatrix(pose.world, joint));
    this.uploadHandedness();
  }

  jointMatrix(world, joint) {
    return multiply(world[this.source.jointNodes[joint]], this.source.inverseBinds[joint]);
  }

  // Fills the texture that tells the drawing shader which joints mirror, and so reverse the winding.
  uploadHandedness() {
    const width = data.layout.defaultJointsPerRow;
    const texels = new Float32Array(Math.ceil(this.matrices.length / width) * width);
    texels.set(this.matrices.map(matrix => Math.sign(determinant(matrix))));
    uploadFloatTexture({ texture: this.handednessTexture, width, channels: 1, texels });
  }

  createPalette(method, scale, jointsPerRow) {
    return new JointPalette(this.matrices.length, {
      method,
      scale,
      jointsPerRow,
      centres: this.source.centres.flat(),
      intactMatrix: joint => columnByColumn(this.jointMatrix(this.pose.worldWithoutZeroScale, joint)),
    });
  }

  // Returns the texture that a shader of this form reads in the current pose.
  texture({ method, scale, prepared = false, jointsPerRow }) {
    const key = `${method} ${scale} ${prepared} ${jointsPerRow}`;
    if (!this.palettes.has(key)) {
      const palette = this.createPalette(method, scale, jointsPerRow);
      this.palettes.set(key, { palette, texture: gl.createTexture(), pose: null });
    }
    const kept = this.palettes.get(key);
    if (kept.pose !== this.pose) {
      const { palette, texture } = kept;
      palette.update(this.matrices.flatMap(columnByColumn));
      const floatsPerJoint = (4 * palette.width) / jointsPerRow;
      if (prepared) this.isAligned = alignSigns(palette.texels, floatsPerJoint, this.source.prepared.pairs);
      uploadFloatTexture({ texture, width: palette.width, channels: 4, texels: palette.texels });
      kept.pose = this.pose;
    }
    return kept.texture;
  }
}
