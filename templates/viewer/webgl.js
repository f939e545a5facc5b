// Wraps the WebGL 2 calls that create programs, buffers and textures.

const canvas = document.querySelector("canvas");
const gl = canvas.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });

const EMPTY_FRAGMENT_SHADER = "#version 300 es\nvoid main() {}";
const LOGGED_ERROR = /ERROR: \d+:(\d+):/g;
// Filling a texture binds it to a unit. This one is kept for that, so that no shader's texture is disturbed.
const UPLOAD_UNIT = 2;

// Holds a compiler's message, and the lines that it blames.
class ShaderError extends Error {
  constructor(log) {
    super(log.replace(LOGGED_ERROR, "Line $1:").replaceAll("\0", "").trim());
    this.lines = [...log.matchAll(LOGGED_ERROR)].map(match => Number(match[1]));
  }
}

// Compiles a shader into the program. Returns the compiler's log if it fails, or else an empty string.
function attachShader(program, type, source) {
  const shader = gl.createShader(type);
  gl.shaderSource(shader, source);
  gl.compileShader(shader);
  const log = gl.getShaderParameter(shader, gl.COMPILE_STATUS) ? "" : gl.getShaderInfoLog(shader);
  gl.attachShader(program, shader);
  gl.deleteShader(shader);
  return log ?? "";
}

// Links a program, or throws a ShaderError. `captured` names the outputs for transform feedback.
function linkProgram(vertexSource, fragmentSource, captured = []) {
  if (gl.isContextLost()) throw new ShaderError("The GPU has stopped. Reload the page.");
  const program = gl.createProgram();
  const vertexLog = attachShader(program, gl.VERTEX_SHADER, vertexSource);
  const fragmentLog = attachShader(program, gl.FRAGMENT_SHADER, fragmentSource);
  gl.transformFeedbackVaryings(program, captured, gl.SEPARATE_ATTRIBS);
  gl.linkProgram(program);
  if (gl.getProgramParameter(program, gl.LINK_STATUS)) return program;
  const log = vertexLog + fragmentLog || gl.getProgramInfoLog(program);
  gl.deleteProgram(program);
  throw new ShaderError(log ?? "");
}

// `content` is an array, or a size in bytes.
function createBuffer(content, target = gl.ARRAY_BUFFER) {
  const buffer = gl.createBuffer();
  gl.bindBuffer(target, buffer);
  gl.bufferData(target, content, gl.DYNAMIC_DRAW);
  gl.bindBuffer(target, null);
  return buffer;
}

// Copies a buffer into the typed array, and returns the array.
function readBuffer(buffer, destination, byteOffset = 0) {
  gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
  gl.getBufferSubData(gl.ARRAY_BUFFER, byteOffset, destination);
  gl.bindBuffer(gl.ARRAY_BUFFER, null);
  return destination;
}

function bindTexture(unit, texture) {
  gl.activeTexture(gl.TEXTURE0 + unit);
  gl.bindTexture(gl.TEXTURE_2D, texture);
}

// Fills a float texture of one, two or four channels, to be read with texelFetch, and returns it.
function uploadFloatTexture({ texture = gl.createTexture(), width, channels, texels }) {
  const [internalFormat, format] = { 1: [gl.R32F, gl.RED], 2: [gl.RG32F, gl.RG], 4: [gl.RGBA32F, gl.RGBA] }[channels];
  const height = texels.length / width / channels;
  bindTexture(UPLOAD_UNIT, texture);
  gl.texImage2D(gl.TEXTURE_2D, 0, internalFormat, width, height, 0, format, gl.FLOAT, texels);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
  return texture;
}

// Returns a filtered texture of an ImageBitmap or an ImageData.
function createColourTexture(image, wrap = gl.REPEAT) {
  const texture = gl.createTexture();
  bindTexture(UPLOAD_UNIT, texture);
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
  gl.generateMipmap(gl.TEXTURE_2D);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR_MIPMAP_LINEAR);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_WRAP_S, wrap);
  return texture;
}

// Calls `draw` with the program in use and these attributes bound by name. The program may leave any of them out.
function withAttributes(program, attributes, draw) {
  const vertexArray = gl.createVertexArray();
  gl.useProgram(program);
  gl.bindVertexArray(vertexArray);
  for (const [name, { buffer, size, stride = 0, offset = 0, kind = "float" }] of Object.entries(attributes)) {
    const location = gl.getAttribLocation(program, name);
    if (location < 0) continue;
    gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
    gl.enableVertexAttribArray(location);
    if (kind === "float") {
      gl.vertexAttribPointer(location, size, gl.FLOAT, false, stride, offset);
    } else {
      gl.vertexAttribIPointer(location, size, kind === "int" ? gl.INT : gl.UNSIGNED_INT, stride, offset);
    }
  }
  gl.bindBuffer(gl.ARRAY_BUFFER, null);
  try {
    draw();
  } finally {
    gl.bindVertexArray(null);
    gl.deleteVertexArray(vertexArray);
  }
}

// Runs the program in use on `count` vertices, draws nothing, and captures its outputs. Each of those is
// { buffer, bytesPerVertex }.
function captureVertices(outputs, count, first = 0) {
  gl.enable(gl.RASTERIZER_DISCARD);
  outputs.forEach(({ buffer, bytesPerVertex }, index) => {
    gl.bindBufferRange(gl.TRANSFORM_FEEDBACK_BUFFER, index, buffer, first * bytesPerVertex, count * bytesPerVertex);
  });
  gl.beginTransformFeedback(gl.POINTS);
  gl.drawArrays(gl.POINTS, first, count);
  gl.endTransformFeedback();
  outputs.forEach((_, index) => gl.bindBufferBase(gl.TRANSFORM_FEEDBACK_BUFFER, index, null));
  gl.disable(gl.RASTERIZER_DISCARD);
}
