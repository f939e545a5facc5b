// Keeps an orthographic camera. Angles are in radians, and pixels are CSS pixels from the canvas's top left corner.

const DRAG_PIXELS_PER_RADIAN = 150;
const MIN_ZOOM = 0.02;
const MAX_ZOOM = 2000;
// The depth range is this many model sizes each way, so that vertices which a shader moves far are not clipped.
const DEPTH_IN_MODEL_SIZES = 4;
// A flat model is framed as if its short side were this fraction of its size.
const MIN_RELATIVE_EXTENT = 1e-3;
// The camera orbits the nearest vertex within this many pixels of the middle of the view.
const PIVOT_PIXELS = 40;

const radians = degrees => (degrees * Math.PI) / 180;

// Returns the camera's right, up and back directions.
function viewAxes(azimuth, elevation) {
  const horizontal = Math.cos(elevation);
  const back = [Math.sin(azimuth) * horizontal, Math.sin(elevation), Math.cos(azimuth) * horizontal];
  const right = [Math.cos(azimuth), 0, -Math.sin(azimuth)];
  return [right, cross(back, right), back];
}

// Gathers the extent of some points along a view's axes, and ignores coordinates that are not finite.
class ViewBox {
  constructor(axes) {
    this.axes = axes;
    this.low = [Infinity, Infinity, Infinity];
    this.high = [-Infinity, -Infinity, -Infinity];
  }

  // `points` is a flat array of x, y and z.
  include(points) {
    this.axes.forEach(([x, y, z], axis) => {
      for (let i = 0; i < points.length; i += 3) {
        const along = x * points[i] + y * points[i + 1] + z * points[i + 2];
        if (!Number.isFinite(along)) continue;
        this.low[axis] = Math.min(this.low[axis], along);
        this.high[axis] = Math.max(this.high[axis], along);
      }
    });
    return this;
  }

  get extent() {
    return subtract(this.high, this.low);
  }

  get worldCentre() {
    const middle = scaled(add(this.low, this.high), 0.5);
    return this.axes.map((direction, axis) => scaled(direction, middle[axis])).reduce(add);
  }
}

class Camera {
  // Takes the view that a picture of these points would have. The rule is that of pictures/camera.py.
  chooseView(points) {
    const scores = start.views.map(({ azimuth, elevation, preference }) => {
      const [width, height] = new ViewBox(viewAxes(radians(azimuth), radians(elevation))).include(points).extent;
      return width * height * preference || 0;
    });
    const best = start.views[scores.indexOf(Math.max(...scores))];
    this.azimuth = radians(best.azimuth);
    this.elevation = radians(best.elevation);
  }

  // Aims at the middle of the box, and takes all of it in. A box of no size counts as 1 wide.
  frame(box) {
    this.centre = box.worldCentre;
    this.modelSize = lengthOf(box.extent) || 1;
    this.extent = box.extent.map(side => Math.max(side, MIN_RELATIVE_EXTENT * this.modelSize) * data.picture.margin);
    this.zoom = 1;
    // Whether the user has panned or zoomed since.
    this.isMoved = false;
  }

  get axes() {
    return viewAxes(this.azimuth, this.elevation);
  }

  get pixelsPerUnit() {
    return this.zoom * Math.min(canvas.clientWidth / this.extent[0], canvas.clientHeight / this.extent[1]);
  }

  orbit(pixelsRight, pixelsDown) {
    this.azimuth -= pixelsRight / DRAG_PIXELS_PER_RADIAN;
    this.elevation = clamp(this.elevation + pixelsDown / DRAG_PIXELS_PER_RADIAN, -Math.PI / 2, Math.PI / 2);
  }

  // Moves the model across the screen by this many pixels.
  pan(pixelsRight, pixelsDown) {
    const [right, up] = this.axes;
    const shift = add(scaled(right, -pixelsRight), scaled(up, pixelsDown));
    this.centre = add(this.centre, scaled(shift, 1 / this.pixelsPerUnit));
    this.isMoved = true;
  }

  // Magnifies the view, and keeps whatever is at this pixel where it is.
  zoomAt([x, y], factor) {
    const [right, down] = [x - canvas.clientWidth / 2, y - canvas.clientHeight / 2];
    this.pan(-right, -down);
    this.zoom = clamp(this.zoom * factor, MIN_ZOOM, MAX_ZOOM);
    this.pan(right, down);
  }

  // Slides the centre along the line of sight to the surface there. Nothing moves on screen, but an orbit then
  // keeps the part that is being inspected in view.
  pivotOnSurface(points) {
    const [right, up, back] = this.axes;
    const reach = PIVOT_PIXELS / this.pixelsPerUnit;
    let nearest = -Infinity;
    for (let i = 0; i < points.length; i += 3) {
      const offset = [points[i] - this.centre[0], points[i + 1] - this.centre[1], points[i + 2] - this.centre[2]];
      if (Math.hypot(dot(offset, right), dot(offset, up)) < reach) nearest = Math.max(nearest, dot(offset, back));
    }
    if (Number.isFinite(nearest)) this.centre = add(this.centre, scaled(back, nearest));
  }

  toPixels(point) {
    const [right, up] = this.axes;
    const offset = scaled(subtract(point, this.centre), this.pixelsPerUnit);
    return [canvas.clientWidth / 2 + dot(offset, right), canvas.clientHeight / 2 - dot(offset, up)];
  }

  // Returns the 3x3 matrix from world space to view space, column by column.
  viewRotation() {
    return [0, 1, 2].flatMap(column => this.axes.map(row => row[column]));
  }

  // Returns the 4x4 matrix from world space to clip space, column by column.
  viewProjection() {
    const toClipSpace = [
      (2 * this.pixelsPerUnit) / canvas.clientWidth,
      (2 * this.pixelsPerUnit) / canvas.clientHeight,
      -1 / (DEPTH_IN_MODEL_SIZES * this.modelSize),
    ];
    const toViewSpace = this.axes.map(direction => [...direction, -dot(direction, this.centre)]);
    const rows = [...toViewSpace.map((row, axis) => scaled(row, toClipSpace[axis])), [0, 0, 0, 1]];
    return [0, 1, 2, 3].flatMap(column => rows.map(row => row[column]));
  }
}
