// Reads a shader's text, and rewrites it for WebGL without moving any line.
// quatshade/skinning/prototyping/user_shader.py does the same rewriting, to warn of a shader that will not compile here.

const COMMENT = /\/\/[^\n]*|\/\*[^]*?(?:\*\/|$)/g;
const VERSION_LINE = /^[ \t]*#[ \t]*version\b.*/m;
const EXTENSION_LINE = /^[ \t]*#[ \t]*extension\b.*/gm;
const UNIFORM_WITH_INITIALISER = /\buniform\b([^;{=]*=[^;]*);/g;
const LEADING_TYPE = /^\s*(?:(?:lowp|mediump|highp)\s+)?(\w+)/;
const BUILT_IN_TYPE = /^(?:float|u?int|bool|[biu]?vec\d|mat\d(?:x\d)?)$/;
const HEADER = /Regenerate with: quatshade skin .*--method (dqs|lbs) --influences (\d+) --scale (\w+)(.*)/;

const blanked = text => text.replace(/[^\n]/g, " ");
const withoutComments = source => source.replace(COMMENT, blanked);

// Gives a shader the version that WebGL needs. A desktop shader also gets the precision that it takes for granted.
function withWebGLVersion(source) {
  let code = withoutComments(source);
  let precision = "";
  if (!/\bes\s*$/.test(VERSION_LINE.exec(code)?.[0] ?? "")) {
    precision = "precision highp float; precision highp sampler2D;\n";
    code = code.replace(EXTENSION_LINE, "");
  }
  return `#version 300 es\n${precision}#line 1\n${code.replace(VERSION_LINE, "")}`;
}

// Splits `float a = f(1, 2), b` at each comma outside brackets, and then at the equals sign.
function declarators(declaration) {
  const parts = [""];
  let depth = 0;
  for (const letter of declaration) {
    if ("([{".includes(letter)) depth++;
    if (")]}".includes(letter)) depth--;
    if (letter === "," && depth === 0) {
      parts.push("");
    } else {
      parts[parts.length - 1] += letter;
    }
  }
  return parts.map(part => {
    const [, declared, initialiser] = /^([^=]*)(?:=([^]*))?$/.exec(part);
    return { declared, initialiser, name: /(\w+)\s*(?:\[[^\]]*\]\s*)?$/.exec(declared)?.[1] };
  });
}

// Returns the text to compile. GLSL ES has no initialisers on uniforms, so the page sets those values itself.
function asWebGL(source) {
  return withWebGLVersion(source).replace(UNIFORM_WITH_INITIALISER, (_, declaration) => {
    const kept = declarators(declaration).map(({ declared, initialiser = "" }) => declared + blanked(initialiser));
    return `uniform${kept.join(",")};`;
  });
}

// Returns the shader with each initialised uniform as an ordinary variable, whose value can then be captured.
function withUniformsAsVariables(source) {
  return withWebGLVersion(source).replace(UNIFORM_WITH_INITIALISER, (_, declaration) => {
    const type = LEADING_TYPE.exec(declaration)[1];
    // Desktop GLSL converts 1 to 1.0 by itself, where GLSL ES needs a constructor.
    const conversion = BUILT_IN_TYPE.test(type) && !declaration.includes("[") ? type : "";
    const variables = declarators(declaration).map(({ declared, initialiser }) =>
      initialiser === undefined ? declared : `${declared}= ${conversion}(${initialiser})`,
    );
    return `${variables.join(",")};`;
  });
}

function initialisedUniformNames(source) {
  const statements = [...withoutComments(source).matchAll(UNIFORM_WITH_INITIALISER)];
  const all = statements.flatMap(statement => declarators(statement[1]));
  return all.filter(({ initialiser }) => initialiser !== undefined).map(({ name }) => name);
}

// Tells whether the code names this output anywhere but in its declaration.
function writesOutput(source, name) {
  const declaration = new RegExp(`\\bout\\s+(?:\\w+\\s+){1,2}${name}\\s*;`, "g");
  return new RegExp(`\\b${name}\\b`).test(withoutComments(source).replace(declaration, ""));
}

// Returns the form that the "Regenerate with" line names, or null if there is no such line.
function headerForm(source) {
  const header = HEADER.exec(source);
  if (!header) return null;
  const [, method, influences, scale, flags] = header;
  const jointsPerRow = Number(/--joints-per-row[ =]([1-9]\d*)/.exec(flags)?.[1] ?? data.layout.defaultJointsPerRow);
  return { method, influences: Number(influences), scale, prepared: flags.includes("--prepared"), jointsPerRow };
}

// Returns the ends of a slider, from a comment such as `uniform float u_gain; // range: -1, 2`, or else null.
function commentedRange(source, name) {
  const ownName = /(\w+)\W*$/.exec(name)[1];
  const comment = new RegExp(`\\b${ownName}\\b.*//.*\\brange:\\s*([-+.\\de]+)\\s*,\\s*([-+.\\de]+)`).exec(source);
  const [low, high] = [parseFloat(comment?.[1]), parseFloat(comment?.[2])];
  return low < high ? [low, high] : null;
}
