// Reads what quatshade/skinning/prototyping/viewer.py put in the page. `data` is the model, with its large arrays in base64.
// `start` says how the page opens.

const byId = id => document.getElementById(id);

const data = JSON.parse(byId("data").textContent);
const start = JSON.parse(byId("start").textContent);

function decodeBytes(base64) {
  const letters = atob(base64);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) bytes[i] = letters.charCodeAt(i);
  return bytes.buffer;
}

function decodeFloats(base64) {
  return new Float32Array(decodeBytes(base64));
}

// Creates an element with these properties and children. A child that is a string stays text.
function element(tag, properties, ...children) {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
}
