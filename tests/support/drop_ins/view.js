// What every engine's stage shows: models of about a unit's size, lit from one side, before a wall that takes
// their shadows. The camera is orthographic, and looks down the z axis. stage.gd has the same figures.
//
// Each engine's module exports `stage`, which has:
//   load(file)          loads a model with the engine's own loader, and returns it
//   copy(model)         returns another character that shares the model's meshes and materials
//   move(model, x, y)   puts the model there
//   pose(model, time)   sets its first clip to this time
//   remove(model)
//   draw()              draws one frame
//   ready()             waits until a frame would show everything
//   spoil(model)        gives its last mesh something that the drop-in cannot serve
//   recolour(model)     gives its meshes a new material
//   weights(model)      returns its first mesh's skin weights
// These are things that apps do. `donor` is another model, whose own meshes then go out of sight.
//   show(model, shown)            hides or shows it
//   readd(model)                  takes it out of the scene and puts it back, as a pool does
//   takeSkeleton(model, donor)    has the donor's bones move it
//   takeGeometry(model, donor)    gives it the donor's vertices
//   editWeights(model)            reverses each vertex's influences, in place
//   copyMaterial(model)           overwrites its material with another's properties
//   setHooks(model)               sets the callbacks and properties that the drop-in could depend on
//   addPass(model)                draws it in one more way, until the model is removed
//   ownBounds(model)              gives it bounds that do not follow the joints
export const SIZE = 128;
export const HALF_HEIGHT = 1;
export const CAMERA_Z = 4;
export const WALL_Z = -0.8;
export const LIGHT_POSITION = [-2, 1.5, 3];
export const SHADOW_SIZE = 512;
export const canvas = document.querySelector("canvas");

// The least height of texture that WebGL 2 promises. The stages claim no more, so that a modest skeleton exceeds it.
export const MAX_TEXTURE_SIZE = 2048;

// Returns the frame that was just drawn, as a PNG.
export function snapshot(source = canvas) {
  return source.toDataURL().split(",")[1];
}

export function reverseFours(array) {
  for (let at = 0; at < array.length; at += 4) array.set(array.slice(at, at + 4).reverse(), at);
  return array;
}
