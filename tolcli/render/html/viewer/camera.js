// A camera without perspective that keeps z up, and what lies under a pixel.

const stage = byId("stage");
const DIRECTIONS = { Iso: [-1.05, 0.56], Front: [-Math.PI / 2, 0], Side: [0, 0], Top: [-Math.PI / 2, Math.PI / 2] };
const MOST_ZOOM = 300;

const camera = {
  target: whole.middle,
  half: whole.radius, // of the height that is seen

  look(azimuth, elevation) {
    this.azimuth = azimuth;
    this.elevation = clamped(elevation, -Math.PI / 2, Math.PI / 2);
    const level = Math.cos(this.elevation);
    this.toward = [level * Math.cos(azimuth), level * Math.sin(azimuth), Math.sin(this.elevation)];
    this.right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
    this.up = cross(this.toward, this.right);
  },

  measure() {
    [this.width, this.height] = [stage.clientWidth, stage.clientHeight];
  },

  get scale() {
    return this.height / (2 * this.half);
  },

  // Across, down, and toward the eye, in pixels.
  pixel(point) {
    const step = times(minus(point, this.target), this.scale);
    return [this.width / 2 + dot(step, this.right), this.height / 2 - dot(step, this.up), dot(step, this.toward)];
  },

  pixels(points) {
    const found = new Float64Array(points.length);
    const origin = this.pixel([0, 0, 0]);
    [this.right, times(this.up, -1), this.toward].forEach((direction, axis) => {
      const [x, y, z] = times(direction, this.scale);
      for (let at = 0; at < points.length; at += 3) {
        found[at + axis] = origin[axis] + x * points[at] + y * points[at + 1] + z * points[at + 2];
      }
    });
    return found;
  },

  pan(across, down, nearer = 0) {
    const step = plus(plus(times(this.right, -across), times(this.up, down)), times(this.toward, nearer));
    this.target = plus(this.target, times(step, 1 / this.scale));
  },

  // The point under the pixel stays there.
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.half = clamped(this.half / factor, whole.radius / MOST_ZOOM, 8 * whole.radius);
    this.pan(x - this.width / 2, y - this.height / 2);
  },

  turn(across, down, pivot = this.target) {
    const before = this.pixel(pivot);
    this.look(this.azimuth - across / 160, this.elevation + down / 160);
    const [x, y, depth] = this.pixel(pivot);
    this.pan(before[0] - x, before[1] - y, depth);
  },

  fit() {
    const seen = visibleBodies().map((body) => this.pixels(body.points));
    if (!seen.length) return;
    const { middle } = boundsOf(seen);
    let [wide, tall] = [1e-9, 1e-9];
    for (const pixels of seen) {
      for (let at = 0; at < pixels.length; at += 3) {
        wide = Math.max(wide, Math.abs(pixels[at] - middle[0]));
        tall = Math.max(tall, Math.abs(pixels[at + 1] - middle[1]));
      }
    }
    this.pan(this.width / 2 - middle[0], this.height / 2 - middle[1], middle[2]);
    this.zoom(0.38 * Math.min(this.width / wide, this.height / tall));
  },
};

// The faces under a pixel, the nearest first. Each has the `point` that is hit.
function facesUnder(x, y) {
  const hits = [];
  for (const body of visibleBodies()) {
    const [across, down] = camera.pixel(body.bounds.middle);
    if (Math.hypot(across - x, down - y) > body.bounds.radius * camera.scale) continue;
    const [pixels, triangles] = [camera.pixels(body.points), body.solid.triangles];
    for (const surface of body.solid.surfaces) {
      let depth = -Infinity;
      for (let at = 3 * surface.first.triangle; at < 3 * surface.end.triangle; at += 3) {
        depth = Math.max(depth, depthIn(pixels, 3 * triangles[at], 3 * triangles[at + 1], 3 * triangles[at + 2], x, y));
      }
      if (depth > -Infinity) hits.push({ body, surface, depth });
    }
  }
  for (const hit of hits) {
    const across = plus(times(camera.right, x - camera.width / 2), times(camera.up, camera.height / 2 - y));
    hit.point = plus(camera.target, times(plus(across, times(camera.toward, hit.depth)), 1 / camera.scale));
    // Of two faces that touch, the one that looks this way is seen.
    if (hit.surface.isFace) hit.depth += 0.01 * dot(placeOfFace(hit).normal, camera.toward);
  }
  return hits.sort((a, b) => a.surface.isBlock - b.surface.isBlock || b.depth - a.depth);
}

function depthIn(pixels, a, b, c, x, y) {
  const ax = pixels[a] - x, bx = pixels[b] - x, cx = pixels[c] - x;
  const ay = pixels[a + 1] - y, by = pixels[b + 1] - y, cy = pixels[c + 1] - y;
  const ofA = bx * cy - by * cx, ofB = cx * ay - cy * ax, ofC = ax * by - ay * bx;
  const area = ofA + ofB + ofC;
  if (Math.abs(area) < 1e-6 || ofA * area < 0 || ofB * area < 0 || ofC * area < 0) return -Infinity;
  return (ofA * pixels[a + 2] + ofB * pixels[b + 2] + ofC * pixels[c + 2]) / area;
}
