import * as B from "@babylonjs/core";
import { CAMERA_Z, HALF_HEIGHT, LIGHT_POSITION, MAX_TEXTURE_SIZE, SHADOW_SIZE, SIZE, WALL_Z } from "./view.js";
import { canvas, reverseFours } from "./view.js";

const PATIENCE_MILLISECONDS = 60_000;
// The scene is left-handed, as by default, so the loader mirrors each model in x.
const mirrored = ([x, y, z]) => new B.Vector3(-x, y, z);
const scene = new B.Scene(new B.Engine(canvas, false));
scene.getEngine().getCaps().maxTextureSize = MAX_TEXTURE_SIZE;
B.SceneLoader.ShowLoadingScreen = false;
B.SceneLoader.OnPluginActivatedObservable.add(loader => (loader.animationStartMode = 0)); // play nothing
const camera = new B.TargetCamera("camera", new B.Vector3(0, 0, CAMERA_Z), scene);
camera.setTarget(B.Vector3.Zero());
Object.assign(camera, { mode: B.Camera.ORTHOGRAPHIC_CAMERA, minZ: 0.1, maxZ: 10 });
Object.assign(camera, { orthoLeft: -HALF_HEIGHT, orthoRight: HALF_HEIGHT });
Object.assign(camera, { orthoBottom: -HALF_HEIGHT, orthoTop: HALF_HEIGHT });
const light = new B.DirectionalLight("light", mirrored(LIGHT_POSITION).negate().normalize(), scene);
Object.assign(light, { position: mirrored(LIGHT_POSITION), intensity: 2, shadowFrustumSize: 4 });
Object.assign(light, { shadowMinZ: 0.1, shadowMaxZ: 10 });
const shadows = new B.ShadowGenerator(SHADOW_SIZE, light);
const wall = B.CreatePlane("wall", { size: 4, sideOrientation: B.Mesh.BACKSIDE }, scene);
wall.position.z = WALL_Z;
wall.receiveShadows = true;
wall.material = new B.StandardMaterial("wall", scene);
Object.assign(wall.material, { diffuseColor: new B.Color3(0, 0.5, 0), specularColor: B.Color3.Black() });

const meshesOf = model => model.rootNodes[0].getChildMeshes().filter(mesh => mesh.getTotalVertices());

function add(container) {
  const model = Object.assign(container.instantiateModelsToScene(name => name), { container });
  for (const mesh of meshesOf(model)) {
    mesh.alwaysSelectAsActiveMesh = true;
    shadows.addShadowCaster(mesh);
  }
  model.animationGroups[0]?.start().pause();
  return model;
}

export const stage = {
  load: async file => add(await B.SceneLoader.LoadAssetContainerAsync("", file, scene)),
  copy: model => add(model.container),
  move: (model, x, y) => model.rootNodes[0].position.copyFrom(mirrored([x, y, 0])),
  pose: (model, time) => model.animationGroups[0]?.goToFrame(60 * time),
  remove: model => model.dispose(),
  draw() {
    scene.getEngine().beginFrame();
    scene.render();
    scene.getEngine().endFrame();
  },
  async ready() {
    stage.draw();
    const never = new Promise((_, reject) => setTimeout(reject, PATIENCE_MILLISECONDS, "a shader did not compile"));
    await Promise.race([scene.whenReadyAsync(true), never]);
  },
  spoil(model) {
    const vertexSource = "attribute vec3 position; void main() { gl_Position = vec4(0.0 * position, 1.0); }";
    const sources = { vertexSource, fragmentSource: "void main() { gl_FragColor = vec4(1.0); }" };
    meshesOf(model).at(-1).material = new B.ShaderMaterial("unskinned", scene, sources, { attributes: ["position"] });
  },
  recolour(model) {
    const material = new B.StandardMaterial("magenta", scene);
    Object.assign(material, { diffuseColor: new B.Color3(0.5, 0, 0.5), backFaceCulling: false });
    for (const mesh of meshesOf(model)) mesh.material = material;
  },
  weights: model => meshesOf(model)[0].getVerticesData("matricesWeights"),
  show: (model, shown) => model.rootNodes[0].setEnabled(shown),
  readd(model) {
    for (const mesh of meshesOf(model)) {
      scene.removeMesh(mesh);
      scene.addMesh(mesh);
    }
  },
  takeSkeleton(model, donor) {
    stage.show(donor, false);
    for (const mesh of meshesOf(model)) mesh.skeleton = meshesOf(donor)[0].skeleton;
  },
  takeGeometry(model, donor) {
    stage.show(donor, false);
    meshesOf(donor)[0].geometry.applyToMesh(meshesOf(model)[0]);
  },
  editWeights(model) {
    const [mesh] = meshesOf(model);
    for (const kind of ["matricesIndices", "matricesWeights"]) {
      mesh.setVerticesData(kind, reverseFours(Float32Array.from(mesh.getVerticesData(kind))));
    }
  },
  copyMaterial(model) {
    const [mesh] = meshesOf(model);
    mesh.material = Object.assign(mesh.material.clone("copy"), { albedoColor: new B.Color3(1, 0, 0) });
    mesh.material.freeze();
  },
  setHooks(model) {
    const [mesh] = meshesOf(model);
    mesh.onBeforeDraw = mesh.geometry.onGeometryUpdated = scene.beforeRender = () => {};
    if (mesh.skeleton) stage.editWeights(model);
  },
  addPass(model) {
    Object.assign(meshesOf(model)[0], { renderOutline: true, outlineWidth: 0.04, outlineColor: B.Color3.White() });
  },
  ownBounds(model) {
    meshesOf(model)[0].setBoundingInfo(new B.BoundingInfo(new B.Vector3(-2, -2, -2), new B.Vector3(2, 2, 2)));
  },
  skinOnCpu: (model, onCpu) => (meshesOf(model)[0].computeBonesUsingShaders = !onCpu),
  // Returns a function that reads each pixel's motion, from the bottom row, in the camera's units.
  startMotion(_, fromPrePass) {
    const blur = new B.MotionBlurPostProcess("blur", scene, 1, camera, undefined, undefined, false, 0, false, !fromPrePass);
    return async () => {
      const { prePassRenderer: prePass, geometryBufferRenderer: buffer } = scene;
      const texture = fromPrePass
        ? prePass.getRenderTarget().textures[prePass.getIndex(B.Constants.PREPASS_VELOCITY_TEXTURE_TYPE)]
        : buffer.getGBuffer().textures[buffer.getTextureIndex(B.GeometryBufferRenderer.VELOCITY_TEXTURE_TYPE)];
      const pixels = await texture.readPixels();
      blur.dispose(camera);
      scene.disableGeometryBufferRenderer();
      // The engine stores the cube root of the motion, as a share of the screen.
      const decoded = value => 2 * ((2 * value) / (pixels instanceof Uint8Array ? 255 : 1) - 1) ** 3;
      return Array.from({ length: SIZE }, (_, y) =>
        Array.from({ length: SIZE }, (_, x) => [0, 1].map(axis => decoded(pixels[4 * (SIZE * y + x) + axis]))),
      );
    };
  },
  // Gives the model a node material that paints it red.
  async useNodes(model) {
    const system = value => new B.InputBlock("value").setAsSystemValue(value);
    const [bones, toWorld, toScreen] = [new B.BonesBlock("bones"), new B.TransformBlock(""), new B.TransformBlock("")];
    const [vertex, fragment] = [new B.VertexOutputBlock("vertex"), new B.FragmentOutputBlock("fragment")];
    system(B.NodeMaterialSystemValues.World).output.connectTo(bones.world);
    new B.MorphTargetsBlock("morphs").positionOutput.connectTo(toWorld.vector);
    bones.output.connectTo(toWorld.transform);
    toWorld.output.connectTo(toScreen.vector);
    system(B.NodeMaterialSystemValues.ViewProjection).output.connectTo(toScreen.transform);
    toScreen.output.connectTo(vertex.vector);
    Object.assign(new B.InputBlock("red"), { value: B.Color3.Red() }).output.connectTo(fragment.rgb);
    const material = Object.assign(new B.NodeMaterial("nodes", scene), { backFaceCulling: false });
    material.addOutputNode(vertex).addOutputNode(fragment);
    await new Promise(resolve => {
      material.onBuildObservable.addOnce(resolve);
      material.build(false, true, true);
    });
    for (const mesh of meshesOf(model)) mesh.material = material;
  },
  // Draws the model again at an offset, with hardware instancing.
  instance(model, x, y) {
    for (const mesh of meshesOf(model)) {
      const instance = Object.assign(mesh.createInstance("instance"), { alwaysSelectAsActiveMesh: true });
      instance.parent = mesh.parent;
      instance.position.addInPlaceFromFloats(x, y, 0);
      shadows.addShadowCaster(instance);
    }
  },
};
