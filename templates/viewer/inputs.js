// Asks a linked program which uniforms and attributes it reads, and gives them values.

const ARRAY_OF_KIND = { float: Float32Array, int: Int32Array, uint: Uint32Array, bool: Int32Array };
const SETTER_SUFFIX = { float: "fv", int: "iv", uint: "uiv", bool: "iv" };
const KIND_OF_WEBGL_NAME = { FLOAT: "float", INT: "int", UNSIGNED_INT: "uint", BOOL: "bool" };

// Describes each type that holds numbers, by WebGL's code for it. Any other type is a sampler.
function numericTypes() {
  const types = new Map();
  const add = (name, kind, columns, rows, setter) => {
    types.set(WebGL2RenderingContext[name], { kind, columns, rows, setter });
  };
  for (const [name, kind] of Object.entries(KIND_OF_WEBGL_NAME)) {
    for (const rows of [1, 2, 3, 4]) {
      add(rows === 1 ? name : `${name}_VEC${rows}`, kind, 1, rows, `uniform${rows}${SETTER_SUFFIX[kind]}`);
    }
  }
  for (const columns of [2, 3, 4]) {
    for (const rows of [2, 3, 4]) {
      const shape = columns === rows ? `${rows}` : `${columns}x${rows}`;
      add(`FLOAT_MAT${shape}`, "float", columns, rows, `uniformMatrix${shape}fv`);
    }
  }
  return types;
}

const NUMERIC_TYPES = gl ? numericTypes() : null;

// Describes one uniform or attribute that a program reads.
class ShaderInput {
  constructor({ name, type, size }, location, isAttribute) {
    this.isArray = name.endsWith("[0]");
    this.name = name.replace(/\[0\]$/, "");
    this.type = NUMERIC_TYPES.get(type) ?? null;
    this.length = size;
    this.location = location;
    this.isAttribute = isAttribute;
    // The numbers of the uniform's initialiser, if it has one.
    this.initial = null;
  }

  get numberCount() {
    return this.length * this.type.columns * this.type.rows;
  }

  get isMatrix() {
    return this.type.columns > 1;
  }

  // Returns a GLSL expression for each of its numbers, in the order in which `set` takes them.
  numberExpressions() {
    const { columns, rows } = this.type;
    return Array.from({ length: this.numberCount }, (_, index) => {
      let expression = this.name;
      if (this.isArray) expression += `[${Math.floor(index / (columns * rows))}]`;
      if (columns > 1) expression += `[${Math.floor(index / rows) % columns}]`;
      if (rows > 1) expression += `[${index % rows}]`;
      return expression;
    });
  }

  // Gives it these numbers. An attribute then has the same value at every vertex.
  set(numbers) {
    const { kind, setter } = this.type;
    if (this.isAttribute) {
      const four = ARRAY_OF_KIND[kind].from([0, 0, 0, 1], (fallback, index) => numbers[index] ?? fallback);
      gl[kind === "float" ? "vertexAttrib4fv" : `vertexAttribI4${SETTER_SUFFIX[kind]}`](this.location, four);
    } else if (this.isMatrix) {
      gl[setter](this.location, false, Float32Array.from(numbers));
    } else {
      gl[setter](this.location, ARRAY_OF_KIND[kind].from(numbers));
    }
  }
}

// Lists the program's uniforms and attributes, without the built-in ones and the members of uniform blocks.
function activeInputs(program) {
  const inputs = [];
  for (let index = 0; index < gl.getProgramParameter(program, gl.ACTIVE_UNIFORMS); index++) {
    const info = gl.getActiveUniform(program, index);
    const location = gl.getUniformLocation(program, info.name);
    if (location) inputs.push(new ShaderInput(info, location, false));
  }
  for (let index = 0; index < gl.getProgramParameter(program, gl.ACTIVE_ATTRIBUTES); index++) {
    const info = gl.getActiveAttrib(program, index);
    const location = gl.getAttribLocation(program, info.name);
    if (location >= 0) inputs.push(new ShaderInput(info, location, true));
  }
  return inputs;
}

// Runs a shader whose only job is to output the bits of these inputs' numbers, and returns those bits.
function captureInitialisers(source, inputs) {
  const words = inputs.flatMap(input => {
    const toBits = input.type.kind === "float" ? "floatBitsToUint" : "uint";
    return input.numberExpressions().map(expression => `${toBits}(${expression})`);
  });
  const probe = `${withUniformsAsVariables(source).replace(/\bmain\b/g, "qs_unused_main")}
flat out uint qs_word;
void main() {
    uint qs_words[${words.length}] = uint[](${words.join(", ")});
    qs_word = qs_words[gl_VertexID];
}`;
  const program = linkProgram(probe, EMPTY_FRAGMENT_SHADER, ["qs_word"]);
  const bits = new Uint32Array(words.length);
  const buffer = createBuffer(bits);
  bindZeroBlocks(program);
  withAttributes(program, {}, () => captureVertices([{ buffer, bytesPerVertex: 4 }], words.length));
  readBuffer(buffer, bits);
  gl.deleteBuffer(buffer);
  gl.deleteProgram(program);
  return bits;
}

// Fills in `initial` for each uniform with an initialiser. The GPU works it out, whatever its expression.
function evaluateInitialisers(source, inputs) {
  const names = initialisedUniformNames(source);
  const initialised = inputs.filter(input => input.type && names.includes(/^\w+/.exec(input.name)[0]));
  if (initialised.length === 0) return;
  const bits = captureInitialisers(source, initialised);
  let offset = 0;
  for (const input of initialised) {
    input.initial = Array.from(new ARRAY_OF_KIND[input.type.kind](bits.buffer, offset, input.numberCount));
    offset += input.numberCount * bits.BYTES_PER_ELEMENT;
  }
}

let zeroBlock = null;

// WebGL will not run a program whose uniform blocks have no buffer, so give them zeros. Returns the blocks' names.
function bindZeroBlocks(program) {
  const count = gl.getProgramParameter(program, gl.ACTIVE_UNIFORM_BLOCKS);
  if (count > 0) {
    zeroBlock ??= createBuffer(gl.getParameter(gl.MAX_UNIFORM_BLOCK_SIZE), gl.UNIFORM_BUFFER);
    gl.bindBufferBase(gl.UNIFORM_BUFFER, 0, zeroBlock);
  }
  return Array.from({ length: count }, (_, index) => gl.getActiveUniformBlockName(program, index));
}
