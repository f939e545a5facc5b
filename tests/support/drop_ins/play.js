// Plays a list of steps on an engine's stage. stage.gd does the same in Godot, and support/drop_ins/__init__.py
// describes the steps.
import { snapshot } from "./view.js";

// This lets the benchmark read the clock before the next step starts.
const PAUSE_MILLISECONDS = 300;

// Returns sets that hold the buffers and textures that have been made and not yet freed.
function trackResources() {
  const alive = { Buffer: new Set(), Texture: new Set() };
  function after(prototype, method, record) {
    const own = prototype[method];
    prototype[method] = function (...given) {
      const result = own.apply(this, given);
      record(result ?? given[0] ?? this);
      return result;
    };
  }
  for (const [kind, set] of Object.entries(alive)) {
    after(WebGL2RenderingContext.prototype, `create${kind}`, made => set.add(made));
    after(WebGL2RenderingContext.prototype, `delete${kind}`, freed => set.delete(freed));
    if (!window.GPUDevice) continue;
    after(GPUDevice.prototype, `create${kind}`, made => set.add(made));
    after(window[`GPU${kind}`].prototype, "destroy", freed => set.delete(freed));
  }
  return alive;
}

export async function play(stageName, steps) {
  const alive = steps.some(([action]) => action === "leftovers") && trackResources();
  const [engine] = stageName.split("-");
  const { stage } = await import(`./${engine}.js`);
  const models = {};
  const undos = {};
  const results = {};
  const special = {
    load: async (name, file) => (models[name] = await stage.load(file)),
    copy: (name, source) => (models[name] = stage.copy(models[source])),
    async use(name, others = [], file = "default") {
      const { useDualQuaternions } = await import(`./emitted/${engine}.${file}.js`);
      try {
        undos[name] = useDualQuaternions([name, ...others].map(each => models[each]));
      } catch (error) {
        if (!error.message.startsWith("useDualQuaternions")) throw error;
        results[`error ${name}`] = error.message;
      }
    },
    async animate(title, frames) {
      const all = Object.values(models);
      await stage.ready();
      console.log(`start ${title}`);
      for (let frame = 0; frame < frames; frame++) {
        await new Promise(requestAnimationFrame);
        for (const model of all) stage.pose(model, frame / frames);
        stage.draw();
      }
      console.log(`stop ${title}`);
      await new Promise(resolve => setTimeout(resolve, PAUSE_MILLISECONDS));
    },
    undo: name => undos[name](),
    async picture(name) {
      await stage.ready();
      stage.draw();
      results[name] = await (stage.snapshot ?? snapshot)();
    },
    listen: title => console.log(`listen ${title}`),
    leftovers(title, name) {
      results[title] = { weights: [...stage.weights(models[name])], buffers: alive.Buffer.size, textures: alive.Texture.size };
    },
    async motion(title, name, before, after, ...rest) {
      const read = await stage.startMotion(models[name], ...rest);
      for (const time of [before, before, before, after]) {
        stage.pose(models[name], time);
        if (time === before) await stage.ready();
        else await new Promise(requestAnimationFrame);
        stage.draw();
      }
      results[title] = await read();
    },
    takeSkeleton: (name, donor) => stage.takeSkeleton(models[name], models[donor]),
    takeHooks: (name, donor) => stage.takeHooks(models[name], models[donor]),
    takeGeometry: (name, donor) => stage.takeGeometry(models[name], models[donor]),
  };
  for (const [action, name, ...rest] of steps) {
    if (special[action]) await special[action](name, ...rest);
    else await stage[action](models[name], ...rest);
  }
  return results;
}
