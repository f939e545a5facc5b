// Keeps a shader from freezing the page. Work that has reached the GPU cannot be called back, so each way of being slow
// is bounded beforehand: a loop that never ends, loops that add up to a long time, and triangles that fill the view.

// Mesa's software renderer silently ends a vertex's loops after 65,535 steps, so the limit lies below that.
const MAX_LOOP_STEPS = 60_000;
const MAX_SKINNING_SECONDS = 2;
const FIRST_BATCH_VERTICES = 64;
const LARGEST_BATCH_VERTICES = 16_384;
// Triangles are held back if they cover the view this many times over, and also far more often than ours do.
const MAX_OVERDRAW = 50;
const MAX_OVERDRAW_RATIO = 4;
// That is estimated for every frame, and so from only about this many triangles.
const SAMPLED_TRIANGLES = 2000;

const LOOP_STEPS_OUTPUT = "qs_loop_steps";
const LOOP_START = /\b(for|while)\s*\(/g;
const MAIN_START = /\bvoid\s+main\s*\([^)]*\)\s*\{/g;

// Says that a shader was stopped, and why. If `canInsist` is set, the shader might finish when given longer.
class ShaderStopped extends Error {
  constructor(message, { canInsist }) {
    super(message);
    this.canInsist = canInsist;
  }
}

// Returns the index of the bracket that closes one opened just before `from`, or -1.
function closingBracket(code, from) {
  let depth = 1;
  for (let index = from; index < code.length; index++) {
    if (code[index] === "(") depth++;
    if (code[index] === ")") depth--;
    if (depth === 0) return index;
  }
  return -1;
}

// Makes the loops count their steps in an output, and end at the limit. No line moves. `code` is from asWebGL() in
// glsl.js, so it has no comments that could be taken for loops. Returns null if there is nothing to count.
function withCountedLoops(code) {
  const loops = [...code.matchAll(LOOP_START)];
  if (loops.length === 0 || !code.match(MAIN_START)) return null;
  const isPastLimit = `++${LOOP_STEPS_OUTPUT} > ${MAX_LOOP_STEPS}`;
  for (const { 0: opening, 1: keyword, index } of loops.reverse()) {
    const from = index + opening.length;
    const to = closingBracket(code, from);
    if (to < 0) continue;
    const inside = code.slice(from, to);
    let counted = `${inside}) if (${isPastLimit}) break; else `;
    // A `while` may end a do-while, so it counts in its condition. One that declares a variable there cannot.
    if (keyword === "while" && !/^\s*bool\s+\w/.test(inside)) counted = `(${inside}) && !(${isPastLimit}))`;
    code = code.slice(0, from) + counted + code.slice(to + 1);
  }
  // A declaration may not come before an #extension line, so those move to the top.
  const extensions = code.match(EXTENSION_LINE) ?? [];
  const declaration = `flat out highp int ${LOOP_STEPS_OUTPUT};`;
  return code
    .replace(EXTENSION_LINE, "")
    .replace("#line 1\n", () => [...extensions, declaration, "#line 1\n"].join("\n"))
    .replace(MAIN_START, `$& ${LOOP_STEPS_OUTPUT} = 0;`);
}

// Captures the outputs of a program whose loops are counted, in growing batches, and looks at the counts and the clock
// after each. Throws a ShaderStopped at a limit.
function captureInBatches(output, captured, maxSeconds) {
  const counts = { buffer: output.loopSteps, bytesPerVertex: Int32Array.BYTES_PER_ELEMENT };
  let startMilliseconds = null;
  for (let first = 0; first < output.vertexCount; ) {
    const count = Math.min(clamp(first, FIRST_BATCH_VERTICES, LARGEST_BATCH_VERTICES), output.vertexCount - first);
    captureVertices([...captured, counts], count, first);
    const steps = readBuffer(counts.buffer, new Int32Array(count), first * counts.bytesPerVertex);
    const endless = steps.findIndex(stepCount => stepCount > MAX_LOOP_STEPS);
    if (endless >= 0) {
      const reason = `its loops had not ended after ${MAX_LOOP_STEPS.toLocaleString("en")} steps`;
      throw new ShaderStopped(`Your shader was stopped at vertex ${first + endless}: ${reason}.`, { canInsist: false });
    }
    first += count;
    // The first batch is not timed: it also waits for the last frame, and for the driver to finish compiling.
    startMilliseconds ??= performance.now();
    if (first < output.vertexCount && performance.now() - startMilliseconds > 1000 * maxSeconds) {
      const reason = `it took over ${maxSeconds} s for ${first} of the ${output.vertexCount} vertices`;
      throw new ShaderStopped(`Your shader was stopped: ${reason}.`, { canInsist: true });
    }
  }
}

// Estimates how many times over the drawable's triangles cover the view, with its vertices at these positions.
function overdraw(drawable, positions, camera) {
  const matrix = camera.viewProjection();
  const project = vertex => {
    const [x, y, z] = [positions[3 * vertex], positions[3 * vertex + 1], positions[3 * vertex + 2]];
    return [0, 1].map(row => matrix[row] * x + matrix[4 + row] * y + matrix[8 + row] * z + matrix[12 + row]);
  };
  const spanInView = (a, b, c) => clamp(Math.max(a, b, c), -1, 1) - clamp(Math.min(a, b, c), -1, 1);
  const viewArea = 2 * 2;
  const triangleCount = drawable.surfaces.reduce((sum, { indices }) => sum + indices.length / 3, 0);
  const step = Math.ceil(triangleCount / SAMPLED_TRIANGLES);
  let covered = 0;
  for (const { indices } of drawable.surfaces) {
    for (let corner = 0; corner < indices.length; corner += 3 * step) {
      const [[ax, ay], [bx, by], [cx, cy]] = [0, 1, 2].map(offset => project(indices[corner + offset]));
      const area = Math.abs((bx - ax) * (cy - ay) - (cx - ax) * (by - ay)) / 2;
      const boxInView = spanInView(ax, bx, cx) * spanInView(ay, by, cy);
      const trianglesStoodFor = Math.min(step, (indices.length - corner) / 3);
      // A triangle with a corner that is not a number is not drawn.
      covered += trianglesStoodFor * Math.min(area, boxInView) || 0;
    }
  }
  return covered / viewArea;
}
