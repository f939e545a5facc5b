import * as pc from "playcanvas";
import { CAMERA_Z, HALF_HEIGHT, LIGHT_POSITION, MAX_TEXTURE_SIZE, SHADOW_SIZE, WALL_Z } from "./view.js";
import { canvas, reverseFours } from "./view.js";

// The application is never started, so it draws only when it is asked to.
const app = new pc.Application(canvas, { graphicsDeviceOptions: { antialias: false } });
app.graphicsDevice.maxTextureSize = MAX_TEXTURE_SIZE;
app.scene.ambientLight.set(0.2, 0.2, 0.2);

function entityWith(component, settings, position) {
  const entity = new pc.Entity();
  entity.addComponent(component, settings);
  entity.setPosition(...position);
  app.root.addChild(entity);
  return entity;
}

function plainMaterial(red, green, blue) {
  const material = Object.assign(new pc.StandardMaterial(), { cull: pc.CULLFACE_NONE });
  material.diffuse.set(red, green, blue);
  material.update();
  return material;
}

const lens = { projection: pc.PROJECTION_ORTHOGRAPHIC, orthoHeight: HALF_HEIGHT, nearClip: 0.1, farClip: 10 };
const { camera } = entityWith("camera", lens, [0, 0, CAMERA_Z]);
const shadows = { castShadows: true, shadowResolution: SHADOW_SIZE, shadowDistance: 5 };
const light = entityWith("light", { type: "directional", ...shadows }, LIGHT_POSITION);
light.lookAt(0, 0, 0);
light.rotateLocal(90, 0, 0); // a light shines down its y axis
const plane = { type: "plane", material: plainMaterial(0, 1, 0), castShadows: false };
const wall = entityWith("render", plane, [0, 0, WALL_Z]);
wall.setLocalScale(4, 1, 4);
wall.setEulerAngles(90, 0, 0);

const meshesOf = model => model.findComponents("render").flatMap(render => render.meshInstances);

function add(resource) {
  const model = Object.assign(new pc.Entity(), { resource });
  const content = resource.instantiateRenderEntity({ receiveShadows: false });
  model.addChild(content);
  app.root.addChild(model);
  if (resource.animations.length) {
    content.addComponent("anim").assignAnimation("clip", resource.animations[0].resource);
    content.anim.update(0);
    content.anim.baseLayer.pause();
  }
  return model;
}

function influencesOf(model, semantic) {
  const values = [];
  meshesOf(model)[0].mesh.getVertexStream(semantic, values);
  return Float32Array.from(values);
}

let loads = 0;

export const stage = {
  load: file =>
    new Promise((resolve, reject) => {
      const loaded = (error, asset) => (error ? reject(error) : resolve(add(asset.resource)));
      // Each load has its own address, or else it would share the last one's materials and meshes.
      app.assets.loadFromUrlAndFilename(`${file}?${loads++}`, file, "container", loaded);
    }),
  copy: model => add(model.resource),
  move: (model, x, y) => model.setPosition(x, y, 0),
  pose(model, time) {
    const { anim } = model.children[0];
    if (anim) anim.baseLayer.activeStateCurrentTime = time;
  },
  remove(model) {
    model.destroy();
    camera.setShaderPass(pc.SHADERPASS_FORWARD);
  },
  draw: () => app.render(),
  ready() {},
  spoil(model) {
    const vertexGLSL = "void main() { gl_Position = vec4(0.0); }";
    const fragmentGLSL = "void main() { gl_FragColor = vec4(1.0); }";
    const description = { uniqueName: "unskinned", attributes: {}, vertexGLSL, fragmentGLSL };
    meshesOf(model).at(-1).material = new pc.ShaderMaterial(description);
  },
  weights: model => influencesOf(model, pc.SEMANTIC_BLENDWEIGHT),
  show: (model, shown) => (model.enabled = shown),
  readd(model) {
    app.root.removeChild(model);
    app.root.addChild(model);
  },
  takeSkeleton(model, donor) {
    for (const mesh of meshesOf(donor)) mesh.visible = false;
    model.findComponent("render").rootBone = donor.findComponent("render").rootBone;
  },
  takeGeometry(model, donor) {
    donor.enabled = false;
    meshesOf(model)[0].mesh = meshesOf(donor)[0].mesh;
  },
  // The component makes new mesh instances for another asset.
  takeAsset(model) {
    const render = model.findComponent("render");
    const { material, morphInstance } = render.meshInstances[0];
    const weight = morphInstance.getWeight(0);
    render.meshInstances[0].mesh.incRefCount();
    render.asset = model.resource.renders[0];
    render.meshInstances[0].material = material;
    render.meshInstances[0].morphInstance.setWeight(0, weight);
  },
  editWeights(model) {
    const { vertexBuffer } = meshesOf(model)[0].mesh;
    for (const semantic of [pc.SEMANTIC_BLENDINDICES, pc.SEMANTIC_BLENDWEIGHT]) {
      const writer = new pc.VertexIterator(vertexBuffer);
      writer.writeData(semantic, [...reverseFours(influencesOf(model, semantic))], vertexBuffer.numVertices);
      writer.end();
    }
  },
  copyMaterial: model => meshesOf(model)[0].material.copy(plainMaterial(1, 0, 0.5)).update(),
  setHooks(model) {
    const [mesh] = meshesOf(model);
    mesh.isVisibleFunc = () => true;
    mesh.clearParameters();
    mesh.material.getShaderChunks(pc.SHADERLANGUAGE_GLSL).clear();
    mesh.material.update();
  },
  addPass: () => camera.setShaderPass(pc.SHADERPASS_WORLDNORMAL),
  ownBounds(model) {
    model.findComponent("render").customAabb = new pc.BoundingBox(new pc.Vec3(), new pc.Vec3(2, 2, 2));
  },
  recolour(model) {
    const material = plainMaterial(1, 0, 1);
    for (const mesh of meshesOf(model)) mesh.material = material;
  },
};
