// Offers a slider for each number of a shader's own inputs, and keeps their values from one compilation to the next.

// An input with more numbers than this, such as a matrix, gets one text field in place of sliders.
const MAX_SLIDERS_PER_INPUT = 8;
const FLOAT_SLIDER_STEPS = 1000;
const SMALLEST_INTEGER_RANGE = 10;
const FLOAT32_DIGITS = 7;

const shortNumber = x => (Number.isInteger(x) ? x : Number(x.toPrecision(FLOAT32_DIGITS)));

const describeValue = ([name, numbers]) => `${name} = ${numbers.map(shortNumber).join(", ")}`;

// Fits numbers to an input as --set does, where one number fills a whole vector. Returns null if they do not fit.
function fitted(numbers, input) {
  if (!numbers?.every(Number.isFinite)) return null;
  if (numbers.length === 1 && !input.isMatrix) return Array(input.numberCount).fill(numbers[0]);
  // A driver may drop the unused end of an array.
  if (input.isArray && numbers.length > input.numberCount) return numbers.slice(0, input.numberCount);
  return numbers.length === input.numberCount ? [...numbers] : null;
}

// Chooses a slider's ends: 0 to 1 if the value lies there, or else far enough to put the value half way out.
function rangeAround(value, kind) {
  const smallest = kind === "float" ? 1 : SMALLEST_INTEGER_RANGE;
  const reach = Math.abs(value) <= smallest ? smallest : 2 * Math.abs(value);
  return [value < 0 ? -reach : 0, reach];
}

class Sliders {
  // `onChange` is called with a map of all the values, by name.
  constructor(onChange) {
    this.onChange = onChange;
    this.values = new Map();
    this.given = new Map(Object.entries(start.settings));
    // What the user chose in this page, by name, with the initialiser at the time. A new initialiser then wins.
    this.chosen = new Map();
    // What the command gives each input, by name: numbers, or null if nothing fills it.
    this.commandValues = new Map();
  }

  // Lists the inputs whose numbers here are not the command's, as [name, numbers].
  get moved() {
    return [...this.values].filter(([name, numbers]) => {
      const others = this.commandValues.get(name) ?? [];
      return numbers.some((number, index) => shortNumber(number) !== shortNumber(others[index] ?? 0));
    });
  }

  // Lists the names of the inputs that are 0 because nothing fills them, not even a slider.
  get unfilled() {
    const moved = new Map(this.moved);
    return [...this.commandValues.keys()].filter(name => !this.commandValues.get(name) && !moved.has(name));
  }

  // Shows the controls for a program's own inputs.
  show(program, mesh) {
    const own = program.inputs.filter(input => !mesh.fills(input) || this.given.has(input.name));
    const settable = own.filter(input => input.type && !(input.isAttribute && input.isMatrix));
    this.commandValues = new Map(own.filter(input => !settable.includes(input)).map(input => [input.name, null]));
    this.values = new Map();
    for (const input of settable) {
      const numbers = fitted(this.given.get(input.name), input) ?? fitted(input.initial, input);
      this.commandValues.set(input.name, numbers);
      this.values.set(input.name, this.chosenNumbers(input) ?? numbers ?? Array(input.numberCount).fill(0));
    }
    for (const name of program.blockNames) this.commandValues.set(name, null);
    settable.sort((a, b) => a.name.localeCompare(b.name));
    byId("sliders").replaceChildren(...settable.flatMap(input => this.rows(input, program.source)));
    this.publish();
  }

  chosenNumbers(input) {
    const chosen = this.chosen.get(input.name);
    return chosen?.initialiser === String(input.initial) ? fitted(chosen.numbers, input) : null;
  }

  choose(input, numbers) {
    this.values.set(input.name, numbers);
    this.chosen.set(input.name, { numbers, initialiser: String(input.initial) });
    this.publish();
  }

  // Hands the values on, and shows the options that give the command the same ones.
  publish() {
    const changed = [...this.values].filter(([name]) => this.chosen.has(name) || this.given.has(name));
    const options = changed.map(([name, numbers]) => `--set ${name}=${numbers.map(shortNumber).join(",")}`);
    byId("settings").textContent = options.join(" ");
    this.onChange(this.values);
  }

  // Returns the input's rows. Each is a label with the name and then the controls.
  rows(input, source) {
    if (input.numberCount > MAX_SLIDERS_PER_INPUT) return [element("label", {}, input.name, this.textField(input))];
    return input.numberExpressions().map((label, index) => {
      const value = this.values.get(input.name)[index];
      const setNumber = number => {
        this.choose(input, this.values.get(input.name).map((old, place) => (place === index ? number : old)));
      };
      const { kind } = input.type;
      if (kind === "bool") {
        const box = element("input", { type: "checkbox", checked: value !== 0 });
        box.oninput = () => setNumber(Number(box.checked));
        return element("label", {}, label, box);
      }
      const range = commentedRange(source, input.name) ?? rangeAround(value, kind);
      return element("label", {}, label, ...sliderAndField({ label, kind, value, range, setNumber }));
    });
  }

  textField(input) {
    const field = element("input", { type: "text", value: this.values.get(input.name).map(shortNumber).join(", ") });
    field.oninput = () => {
      const numbers = fitted(field.value.split(",").map(parseFloat), input);
      field.setCustomValidity(numbers ? "" : `Give ${input.numberCount} numbers, with commas between them.`);
      if (numbers) this.choose(input, numbers);
    };
    return field;
  }
}

// Returns a slider and a field that show the same number. Typing a number past the slider's end moves that end.
function sliderAndField({ label, kind, value, range, setNumber }) {
  const slider = element("input", { type: "range" });
  const field = element("input", { type: "number", step: kind === "float" ? "any" : 1, value: shortNumber(value) });
  field.setAttribute("aria-label", `${label} as a number`);
  const moveSlider = number => {
    const [min, max] = [Math.min(range[0], number), Math.max(range[1], number)];
    Object.assign(slider, { min, max, step: kind === "float" ? (max - min) / FLOAT_SLIDER_STEPS : 1, value: number });
  };
  moveSlider(value);
  slider.oninput = () => {
    field.value = shortNumber(slider.valueAsNumber);
    setNumber(slider.valueAsNumber);
  };
  field.oninput = () => {
    if (!Number.isFinite(field.valueAsNumber) || !field.validity.valid) return;
    moveSlider(field.valueAsNumber);
    setNumber(field.valueAsNumber);
  };
  if (kind === "uint") field.min = 0;
  return [slider, field];
}
