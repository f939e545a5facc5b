import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { OutlineEffect } from "three/addons/effects/OutlineEffect.js";
import { clone } from "three/addons/utils/SkeletonUtils.js";
import { CAMERA_Z, HALF_HEIGHT, LIGHT_POSITION, SHADOW_SIZE, SIZE, WALL_Z } from "./view.js";
import { canvas, reverseFours, snapshot } from "./view.js";

const [, backEnd] = location.search.split("-");
const NODES = backEnd && (await import("three/webgpu"));
const renderer = NODES
  ? new NODES.WebGPURenderer({ canvas, forceWebGL: backEnd === "fallback" })
  : new THREE.WebGLRenderer({ canvas });
await renderer.init?.();
if (backEnd === "webgpu" && !renderer.backend.isWebGPUBackend) throw new Error("the browser has no WebGPU");
// A headless browser cannot show a WebGPU canvas.
const target = NODES && new THREE.RenderTarget(SIZE, SIZE);
if (NODES) renderer.setRenderTarget(target);
let drawer = renderer;
renderer.shadowMap.enabled = true;
const scene = new THREE.Scene();
const camera = new THREE.OrthographicCamera(-HALF_HEIGHT, HALF_HEIGHT, HALF_HEIGHT, -HALF_HEIGHT, 0.1, 10);
camera.position.z = CAMERA_Z;
const light = new THREE.DirectionalLight(0xffffff, 2.5);
light.position.set(...LIGHT_POSITION);
light.castShadow = true;
light.shadow.mapSize.setScalar(SHADOW_SIZE);
Object.assign(light.shadow.camera, { left: -2, right: 2, top: 2, bottom: -2 });
const wall = new THREE.Mesh(new THREE.PlaneGeometry(4, 4), new THREE.MeshLambertMaterial({ color: 0x00ff00 }));
wall.position.z = WALL_Z;
wall.receiveShadow = true;
scene.add(light, wall, new THREE.AmbientLight(0xffffff, 0.3));

const meshesOf = model => model.getObjectsByProperty("isMesh", true);

function add(model, animations) {
  for (const mesh of meshesOf(model)) Object.assign(mesh, { castShadow: true, frustumCulled: false });
  model.animations = animations;
  model.mixer = new THREE.AnimationMixer(model);
  if (animations.length) model.mixer.clipAction(animations[0]).play();
  scene.add(model);
  return model;
}

export const stage = {
  async load(file) {
    const gltf = await new GLTFLoader().loadAsync(file);
    return add(gltf.scene, gltf.animations);
  },
  copy: model => add(clone(model), model.animations),
  move: (model, x, y) => model.position.set(x, y, 0),
  pose: (model, time) => model.mixer.setTime(time),
  remove(model) {
    scene.remove(model);
    scene.overrideMaterial = null;
    drawer = renderer;
  },
  draw: () => drawer.render(scene, camera),
  // WebGPURenderer updates skeletons and shadows once in each of the browser's frames. An old one's first has no shadow.
  async ready() {
    if (NODES && renderer.info.calls === 0) stage.draw();
    if (NODES) await new Promise(requestAnimationFrame);
  },
  async snapshot() {
    if (!NODES) return snapshot();
    const pixels = await renderer.readRenderTargetPixelsAsync(target, 0, 0, SIZE, SIZE);
    const copy = Object.assign(document.createElement("canvas"), { width: SIZE, height: SIZE });
    copy.getContext("2d").putImageData(new ImageData(Uint8ClampedArray.from(pixels), SIZE), 0, 0);
    return snapshot(copy);
  },
  spoil(model) {
    const mesh = meshesOf(model).at(-1);
    if (NODES) mesh.geometry = mesh.geometry.clone().setAttribute("weights_1", mesh.geometry.attributes.skinWeight.clone());
    else mesh.customDepthMaterial = new THREE.ShaderMaterial();
  },
  weights: model => meshesOf(model)[0].geometry.attributes.skinWeight.array,
  show: (model, shown) => (model.visible = shown),
  readd: model => scene.remove(model).add(model),
  takeSkeleton(model, donor) {
    donor.visible = false;
    for (const mesh of meshesOf(model)) mesh.bind(meshesOf(donor)[0].skeleton, mesh.bindMatrix);
  },
  takeGeometry(model, donor) {
    donor.visible = false;
    meshesOf(model)[0].geometry = meshesOf(donor)[0].geometry;
  },
  editWeights(model) {
    const { skinIndex, skinWeight } = meshesOf(model)[0].geometry.attributes;
    for (const attribute of [skinIndex, skinWeight]) {
      reverseFours(attribute.array);
      attribute.needsUpdate = true;
    }
  },
  copyMaterial(model) {
    meshesOf(model)[0].material.copy(new THREE.MeshStandardMaterial({ color: 0xff0080, side: THREE.DoubleSide }));
    meshesOf(model)[0].material.needsUpdate = true;
  },
  // One hook replaces what it finds, and one calls it. The picture is right only if both are called.
  setHooks(model) {
    const [mesh] = meshesOf(model);
    const { onAfterRender } = mesh;
    const colour = mesh.material.color.clone();
    mesh.material.color.set(0);
    let drawn = false;
    mesh.onBeforeShadow = () => {};
    mesh.onBeforeRender = () => drawn && mesh.material.color.copy(colour);
    mesh.onAfterRender = (...given) => {
      onAfterRender.apply(mesh, given);
      drawn = true;
    };
    stage.draw();
  },
  takeHooks(model, donor) {
    donor.visible = false;
    const { onBeforeRender, onBeforeShadow } = meshesOf(donor)[0];
    Object.assign(meshesOf(model)[0], { onBeforeRender, onBeforeShadow });
  },
  addPass() {
    if (NODES) scene.overrideMaterial = new NODES.MeshNormalNodeMaterial({ side: THREE.DoubleSide });
    else drawer = new OutlineEffect(renderer, { defaultThickness: 0.03, defaultColor: [1, 1, 1] });
  },
  ownBounds(model) {
    for (const mesh of meshesOf(model)) mesh.boundingSphere = new THREE.Sphere(new THREE.Vector3(), 2);
  },
  // Has the shader place each vertex by this expression, which should leave it where it is.
  readInShader(model, expression) {
    const { material } = meshesOf(model)[0];
    material.onBeforeCompile = shader => {
      const skinning = "#include <skinning_vertex>";
      shader.vertexShader = shader.vertexShader.replace(skinning, `vec4 v = vec4(transformed, 1.0);\n$&\n${expression};`);
    };
    material.customProgramCacheKey = () => expression;
    material.needsUpdate = true;
  },
  // Returns a function that reads each pixel's motion, from the bottom row, in the camera's units.
  async startMotion(model) {
    const { mrt, output, velocity } = await import("three/tsl");
    const both = new THREE.RenderTarget(SIZE, SIZE, { count: 2, type: THREE.FloatType });
    both.textures[0].name = "output";
    both.textures[1].name = "velocity";
    // An older three.js does not build a shader again for another set of outputs.
    wall.visible = light.castShadow = false;
    for (const mesh of meshesOf(model)) mesh.material = new NODES.MeshBasicNodeMaterial({ side: THREE.DoubleSide });
    renderer.setRenderTarget(both);
    renderer.setMRT(mrt({ output, velocity }));
    return async () => {
      const pixels = await renderer.readRenderTargetPixelsAsync(both, 0, 0, SIZE, SIZE, 1);
      renderer.setMRT(null);
      renderer.setRenderTarget(target);
      const rows = Array.from({ length: SIZE }, (_, y) =>
        Array.from({ length: SIZE }, (_, x) => [...pixels.slice(4 * (SIZE * y + x), 4 * (SIZE * y + x) + 2)]),
      );
      return backEnd === "webgpu" ? rows.reverse() : rows;
    };
  },
  recolour(model) {
    if (NODES) {
      const material = new NODES.MeshPhongNodeMaterial({ color: 0xff00ff, side: THREE.DoubleSide });
      // An old three.js applies this before it skins, as no plain mesh could show.
      const lift = THREE.REVISION >= 187 ? 0.1 : 0;
      material.positionNode = NODES.TSL.positionLocal.add(NODES.TSL.vec3(0, lift, 0));
      for (const mesh of meshesOf(model)) mesh.material = material;
      return;
    }
    // The drop-in must keep this change to the shader.
    const material = new THREE.MeshPhongMaterial({ color: 0xffffff, side: THREE.DoubleSide });
    material.onBeforeCompile = shader => {
      shader.fragmentShader = shader.fragmentShader.replace("#include <color_fragment>", "diffuseColor.g = 0.0;");
    };
    for (const mesh of meshesOf(model)) mesh.material = material;
  },
};
