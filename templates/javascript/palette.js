// JointPalette turns joint matrices into the texels that skin() reads, as quatshade.build_palette does in Python.
// A matrix is 16 numbers, column by column. A quaternion is (x, y, z, w).
const JointPalette = (() => {
  // The kinds of scale, from the cheapest. A palette for one kind also holds those before it.
  const SCALES = ["none", "uniform", "general"];
  const [NONE, UNIFORM, GENERAL] = SCALES.keys();
  const DQS_TEXELS = [2, 3, 5];
  const LBS_TEXELS = 3;
  // A scale this close to 1, or to uniform, is taken for an exporter's rounding.
  const SCALE_TOLERANCE = 2e-4;
  // An axis counts as scaled to zero when it is this much shorter than the longest. Below it, float32 has only noise.
  const COLLAPSED = 1e-6;
  // Newton's iteration needs only a few steps. The limit is for matrices on which it does not settle.
  const MAX_POLAR_STEPS = 30;
  // Each step squares the error, so one that changes the matrix by less than this is the last that matters.
  const SETTLED = 1e-5;
  // A quaternion's vector part that is shorter than this gives no usable axis.
  const SHORTEST_AXIS = 1e-6;

  // The functions below work in these arrays, so that a frame allocates nothing. Both are 3x3, column by column.
  const linear = new Float64Array(9);
  const cofactors = new Float64Array(9);
  // These describe `linear`. A size is a sum of squares.
  const measured = { determinant: 0.5, size: 0.5, cofactorSize: 0.5 };

  function loadLinear(matrices, at) {
    for (let column = 0; column < 3; column++) {
      for (let row = 0; row < 3; row++) linear[3 * column + row] = matrices[at + 4 * column + row];
    }
  }

  // Fills `cofactors` and `measured` from `linear`.
  function measureLinear() {
    let size = 0;
    let cofactorSize = 0;
    for (let column = 0; column < 9; column += 3) {
      const a = (column + 3) % 9;
      const b = (column + 6) % 9;
      cofactors[column] = linear[a + 1] * linear[b + 2] - linear[a + 2] * linear[b + 1];
      cofactors[column + 1] = linear[a + 2] * linear[b] - linear[a] * linear[b + 2];
      cofactors[column + 2] = linear[a] * linear[b + 1] - linear[a + 1] * linear[b];
    }
    for (let i = 0; i < 9; i++) {
      size += linear[i] * linear[i];
      cofactorSize += cofactors[i] * cofactors[i];
    }
    measured.determinant = linear[0] * cofactors[0] + linear[1] * cofactors[1] + linear[2] * cofactors[2];
    measured.size = size;
    measured.cofactorSize = cofactorSize;
  }

  // Tells whether the measured matrix is scaled to a line or a point, which erases its rotation.
  function hasLostRotation() {
    return Math.sqrt(measured.cofactorSize) <= COLLAPSED * measured.size;
  }

  // Nudges a matrix that has lost its rotation towards the identity, and measures it again.
  function assumeNoRotation() {
    const nudge = COLLAPSED * Math.sqrt(measured.size) || 1;
    for (let diagonal = 0; diagonal < 9; diagonal += 4) linear[diagonal] += nudge;
    measureLinear();
  }

  // Replaces the measured matrix by the rotation of its polar decomposition, and tells whether it was a mirror image.
  // The rotation of a mirror image is that of its negative.
  function reduceToRotation() {
    if (Math.abs(measured.determinant) <= COLLAPSED * Math.sqrt(measured.cofactorSize * measured.size)) {
      // A flattened joint has no handedness of its own. Its cofactors supply the missing axis, unmirrored.
      const weight = Math.sqrt(measured.size / measured.cofactorSize) || 0;
      for (let i = 0; i < 9; i++) linear[i] += weight * cofactors[i];
      measureLinear();
    }
    const mirrored = measured.determinant < 0;
    // Each step of Newton's iteration averages the matrix with its inverse transpose, both brought to one size.
    for (let step = 0; step < MAX_POLAR_STEPS; step++) {
      const ownWeight = 0.5 * Math.sign(measured.determinant) * Math.sqrt(3 / measured.size);
      const cofactorWeight = 0.5 * Math.sqrt(3 / measured.cofactorSize);
      let change = 0;
      for (let i = 0; i < 9; i++) {
        change += Math.abs(ownWeight * linear[i] - cofactorWeight * cofactors[i]);
        linear[i] = ownWeight * linear[i] + cofactorWeight * cofactors[i];
      }
      if (change < SETTLED) break;
      measureLinear();
    }
    return mirrored;
  }

  // Returns the kind of scale of one matrix. Unless that is GENERAL, `linear` is left holding the matrix divided by
  // its scale, and `factors[joint]` that scale, which is negative for a mirror image.
  function divideByScale(matrices, joint, factors) {
    const at = 16 * joint;
    const ax = matrices[at], ay = matrices[at + 1], az = matrices[at + 2];
    const bx = matrices[at + 4], by = matrices[at + 5], bz = matrices[at + 6];
    const cx = matrices[at + 8], cy = matrices[at + 9], cz = matrices[at + 10];
    const aa = ax * ax + ay * ay + az * az;
    const bb = bx * bx + by * by + bz * bz;
    const cc = cx * cx + cy * cy + cz * cz;
    const squared = (aa + bb + cc) / 3;
    // These products of the columns hold the square of the scale, which strays twice as far as the scale does.
    const allowed = 2 * SCALE_TOLERANCE * squared;
    const isUniform =
      Math.abs(aa - squared) < allowed &&
      Math.abs(bb - squared) < allowed &&
      Math.abs(cc - squared) < allowed &&
      Math.abs(ax * bx + ay * by + az * bz) < allowed &&
      Math.abs(bx * cx + by * cy + bz * cz) < allowed &&
      Math.abs(cx * ax + cy * ay + cz * az) < allowed;
    if (!isUniform) return GENERAL;

    const determinant = ax * (by * cz - bz * cy) + ay * (bz * cx - bx * cz) + az * (bx * cy - by * cx);
    const factor = determinant < 0 ? -Math.sqrt(squared) : Math.sqrt(squared);
    const k = 1 / factor;
    linear[0] = k * ax; linear[1] = k * ay; linear[2] = k * az;
    linear[3] = k * bx; linear[4] = k * by; linear[5] = k * bz;
    linear[6] = k * cx; linear[7] = k * cy; linear[8] = k * cz;
    factors[joint] = factor;
    const isRigid = Math.abs(aa - 1) < allowed && Math.abs(bb - 1) < allowed && Math.abs(cc - 1) < allowed;
    return isRigid && factor > 0 ? NONE : UNIFORM;
  }

  // Stores the quaternion of the rotation that is nearest to `linear`, which must be almost one.
  function storeQuaternion(rotations, at) {
    // For an exact rotation, these are four times the products of the quaternion's components.
    const xx = 1 + linear[0] - linear[4] - linear[8], yy = 1 - linear[0] + linear[4] - linear[8];
    const zz = 1 - linear[0] - linear[4] + linear[8], ww = 1 + linear[0] + linear[4] + linear[8];
    const xy = linear[1] + linear[3], xz = linear[2] + linear[6], yz = linear[5] + linear[7];
    const xw = linear[5] - linear[7], yw = linear[6] - linear[2], zw = linear[1] - linear[3];
    // The products with the largest component lose least to rounding.
    let a = xw, b = yw, c = zw, d = ww;
    if (xx >= yy && xx >= zz && xx >= ww) {
      a = xx; b = xy; c = xz; d = xw;
    } else if (yy >= zz && yy >= ww) {
      a = xy; b = yy; c = yz; d = yw;
    } else if (zz >= ww) {
      a = xz; b = yz; c = zz; d = zw;
    }
    // Multiplying by all the products once more removes what a slight scale has added.
    const x = xx * a + xy * b + xz * c + xw * d;
    const y = xy * a + yy * b + yz * c + yw * d;
    const z = xz * a + yz * b + zz * c + zw * d;
    const w = xw * a + yw * b + zw * c + ww * d;
    const k = 1 / Math.sqrt(x * x + y * y + z * z + w * w);
    rotations[at] = k * x; rotations[at + 1] = k * y; rotations[at + 2] = k * z; rotations[at + 3] = k * w;
  }

  // Gives all mirrored joints the one reflection that leaves the least rotation where joint `boundary` meets the
  // joint before it. So far their reflection was a negation, and the two differ by half a turn about the normal.
  function shareReflection(q, mirrored, boundary) {
    const a = 4 * (boundary - 1), b = 4 * boundary;
    // The mirror's normal is the axis of the rotation from one joint to the other.
    let nx = q[a + 3] * q[b] - q[b + 3] * q[a] - q[a + 1] * q[b + 2] + q[a + 2] * q[b + 1];
    let ny = q[a + 3] * q[b + 1] - q[b + 3] * q[a + 1] - q[a + 2] * q[b] + q[a] * q[b + 2];
    let nz = q[a + 3] * q[b + 2] - q[b + 3] * q[a + 2] - q[a] * q[b + 1] + q[a + 1] * q[b];
    const length = Math.sqrt(nx * nx + ny * ny + nz * nz);
    if (length > SHORTEST_AXIS) {
      nx /= length; ny /= length; nz /= length;
    } else {
      nx = 1; ny = 0; nz = 0;
    }
    for (let joint = 0; joint < mirrored.length; joint++) {
      if (!mirrored[joint]) continue;
      const at = 4 * joint;
      const x = q[at], y = q[at + 1], z = q[at + 2], w = q[at + 3];
      q[at] = w * nx + y * nz - z * ny;
      q[at + 1] = w * ny + z * nx - x * nz;
      q[at + 2] = w * nz + x * ny - y * nx;
      q[at + 3] = -(x * nx + y * ny + z * nz);
    }
  }

  // Writes three texels with the rows of the scale matrix, which is the joint's matrix turned back by its rotation.
  function writeScaleRows(texels, to, matrices, rotations, joint) {
    const at = 4 * joint;
    const x = rotations[at], y = rotations[at + 1], z = rotations[at + 2], w = rotations[at + 3];
    for (let column = 0; column < 3; column++) {
      const from = 16 * joint + 4 * column;
      const vx = matrices[from], vy = matrices[from + 1], vz = matrices[from + 2];
      const tx = 2 * (y * vz - z * vy), ty = 2 * (z * vx - x * vz), tz = 2 * (x * vy - y * vx);
      texels[to + column] = vx - w * tx + y * tz - z * ty;
      texels[to + 4 + column] = vy - w * ty + z * tx - x * tz;
      texels[to + 8 + column] = vz - w * tz + x * ty - y * tx;
    }
  }

  return class JointPalette {
    // The texture's contents, four floats to a texel. It is replaced, with `width`, only when `scale` changes.
    texels;
    width;
    height;
    jointCount;
    jointsPerRow;
    texelsPerJoint;
    // The kind of scale that the texels are laid out for, and the kind that the last matrices had.
    scale;
    neededScale = "none";

    #options;
    #rotations;
    #factors;
    #mirrored;

    // Every option may be left out:
    //   method        "dqs" or "lbs"
    //   scale         the kind of scale to start with
    //   widestScale   the kind that the palette may grow to when the matrices need it; any further scale is dropped
    //   jointsPerRow  how many joints one row of the texture holds
    //   centres       x, y and z of each joint in the bind pose, which stay in place when scale is dropped
    //   intactMatrix  a function from a joint's index to its matrix with a tiny scale in place of each zero;
    //                 it is called only for a joint that is scaled to a line or a point
    constructor(jointCount, options = {}) {
      const { method = "dqs", scale = "none", widestScale = scale, jointsPerRow = 1, intactMatrix = null } = options;
      const centres = Float64Array.from(options.centres ?? new Float64Array(3 * jointCount));
      this.#options = { method, widestKind: SCALES.indexOf(widestScale), centres, intactMatrix };
      this.jointsPerRow = jointsPerRow;
      this.jointCount = jointCount;
      this.#rotations = new Float64Array(4 * jointCount);
      this.#factors = new Float64Array(jointCount);
      this.#mirrored = new Uint8Array(jointCount);
      this.#layOut(SCALES.indexOf(scale));
    }

    // Tells whether the last matrices had scale that the texels could not hold.
    get dropsScale() {
      return SCALES.indexOf(this.neededScale) > SCALES.indexOf(this.scale);
    }

    // Fills `texels` from a flat array of matrices: each joint's world matrix times its inverse bind matrix.
    update(matrices) {
      if (this.#options.method === "lbs") {
        this.#writeRows(matrices);
        return;
      }
      const needed = this.#decompose(matrices);
      this.neededScale = SCALES[needed];
      const wanted = Math.min(needed, this.#options.widestKind);
      if (wanted > SCALES.indexOf(this.scale)) this.#layOut(wanted);
      this.#writeDualQuaternions(matrices, SCALES.indexOf(this.scale));
    }

    #layOut(kind) {
      const { jointsPerRow } = this;
      this.scale = SCALES[kind];
      this.texelsPerJoint = this.#options.method === "lbs" ? LBS_TEXELS : DQS_TEXELS[kind];
      this.width = jointsPerRow * this.texelsPerJoint;
      this.height = Math.ceil(this.jointCount / jointsPerRow);
      this.texels = new Float32Array(4 * this.width * this.height);
    }

    #writeRows(matrices) {
      for (let joint = 0; joint < this.jointCount; joint++) {
        for (let row = 0; row < 3; row++) {
          for (let column = 0; column < 4; column++) {
            this.texels[12 * joint + 4 * row + column] = matrices[16 * joint + 4 * column + row];
          }
        }
      }
    }

    // Finds every joint's rotation and uniform scale, and returns the kind of scale that they need together.
    #decompose(matrices) {
      const mirrored = this.#mirrored;
      let needed = NONE;
      let boundary = 0;
      for (let joint = 0; joint < this.jointCount; joint++) {
        let kind = divideByScale(matrices, joint, this.#factors);
        if (kind === GENERAL) kind = this.#decomposeSlowly(matrices, joint);
        storeQuaternion(this.#rotations, 4 * joint);
        mirrored[joint] = this.#factors[joint] < 0 ? 1 : 0;
        if (boundary === 0 && mirrored[joint] !== mirrored[0]) boundary = joint;
        if (kind > needed) needed = kind;
      }
      if (boundary === 0) return needed;
      shareReflection(this.#rotations, mirrored, boundary);
      return GENERAL;
    }

    // Does the work of divideByScale for a joint whose scale is uneven or zero.
    #decomposeSlowly(matrices, joint) {
      loadLinear(matrices, 16 * joint);
      measureLinear();
      const kind = measured.size === 0 ? UNIFORM : GENERAL;
      const lostRotation = hasLostRotation();
      if (lostRotation && this.#options.intactMatrix) {
        loadLinear(this.#options.intactMatrix(joint), 0);
        measureLinear();
      }
      if (hasLostRotation()) assumeNoRotation();
      const mirrored = reduceToRotation() && !lostRotation;
      // The nearest uniform scale is the mean of the scale matrix's diagonal.
      let trace = 0;
      for (let column = 0; column < 3; column++) {
        for (let row = 0; row < 3; row++) trace += linear[3 * column + row] * matrices[16 * joint + 4 * column + row];
      }
      this.#factors[joint] = ((mirrored ? -1 : 1) * Math.abs(trace)) / 3;
      return kind;
    }

    #writeDualQuaternions(matrices, kind) {
      const texels = this.texels;
      const rotations = this.#rotations;
      const centres = this.#options.centres;
      for (let joint = 0; joint < this.jointCount; joint++) {
        const from = 16 * joint, at = 4 * joint, to = at * this.texelsPerJoint;
        const x = rotations[at], y = rotations[at + 1], z = rotations[at + 2], w = rotations[at + 3];
        let tx = matrices[from + 12], ty = matrices[from + 13], tz = matrices[from + 14];
        if (kind === GENERAL) {
          writeScaleRows(texels, to + 8, matrices, rotations, joint);
        } else {
          // Add where the whole matrix sends the joint's centre, and take away where the palette would send it.
          const factor = kind === UNIFORM ? this.#factors[joint] : 1;
          const cx = centres[3 * joint], cy = centres[3 * joint + 1], cz = centres[3 * joint + 2];
          const ux = 2 * (y * cz - z * cy), uy = 2 * (z * cx - x * cz), uz = 2 * (x * cy - y * cx);
          tx += matrices[from] * cx + matrices[from + 4] * cy + matrices[from + 8] * cz;
          ty += matrices[from + 1] * cx + matrices[from + 5] * cy + matrices[from + 9] * cz;
          tz += matrices[from + 2] * cx + matrices[from + 6] * cy + matrices[from + 10] * cz;
          tx -= factor * (cx + w * ux + y * uz - z * uy);
          ty -= factor * (cy + w * uy + z * ux - x * uz);
          tz -= factor * (cz + w * uz + x * uy - y * ux);
          if (kind === UNIFORM) texels[to + 8] = factor;
        }
        texels[to] = x; texels[to + 1] = y; texels[to + 2] = z; texels[to + 3] = w;
        // The dual part is 0.5 * (translation, 0) * rotation.
        texels[to + 4] = 0.5 * (w * tx + ty * z - tz * y);
        texels[to + 5] = 0.5 * (w * ty + tz * x - tx * z);
        texels[to + 6] = 0.5 * (w * tz + tx * y - ty * x);
        texels[to + 7] = -0.5 * (tx * x + ty * y + tz * z);
      }
    }
  };
})();
