// The parts: unpacked from the page, placed, and moved into a magnified pose.

const scene = JSON.parse(byId("scene").textContent);
const members = new Map(scene.members);
const fellowsOf = (feature) => scene.members.filter(([, each]) => each.feature === feature).length; // members and copies
const MODEL_COLOURS = ["#9db7d9", "#d9c49a", "#a3c9a8", "#c9a9cf", "#8fc5cc", "#d9a9a0", "#b9bec7", "#c3cc8f", "#a9a8dc"];
// Beside the blame, which is warm, parts are cool.
const STACK_COLOURS = ["#aab6c6", "#8fb4e0", "#93c7b9", "#b3abd9", "#8cc3d6", "#c2c7cc", "#a5c4a0"];

const state = { subject: null, pose: null, factor: 1, spread: 0, seeThrough: false, picked: [], pointed: null, lit: [] };

function unpacked(text, Kind) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return new Kind(bytes.buffer);
}

function solidOf(packed) {
  const edges = unpacked(packed.edges, Uint32Array);
  let [point, triangle, edge] = [0, 0, 0];
  const surfaces = packed.surfaces.map(([name, note, isFace, direction, points, triangles]) => {
    const first = { point, triangle, edge };
    point += points;
    triangle += triangles;
    while (2 * edge < edges.length && edges[2 * edge] < point) edge++;
    return { name, note, isFace, direction, isBlock: note === "block", first, end: { point, triangle, edge } };
  });
  const triangles = unpacked(packed.triangles, Uint32Array);
  const lines = linesOf(edges, unpacked(packed.places, Uint32Array));
  return { origin: packed.origin, points: unpacked(packed.points, Float32Array), triangles, edges, lines, surfaces };
}

// The edges as strokes that each end in -1. An edge that two faces share is drawn once.
function linesOf(edges, places) {
  const leaving = new Map();
  for (let at = 0; at < edges.length; at++) {
    const [from, to] = [places[edges[at]], places[edges[at ^ 1]]];
    if (!leaving.has(from)) leaving.set(from, new Map());
    leaving.get(from).set(to, [edges[at], edges[at ^ 1]]);
  }
  const lines = [];
  for (const [start, ways] of leaving) {
    while (ways.size) {
      lines.push(ways.values().next().value[0]);
      for (let here = start; leaving.get(here).size; ) {
        const [next, [, point]] = leaving.get(here).entries().next().value;
        leaving.get(here).delete(next);
        leaving.get(next).delete(here);
        lines.push(point);
        here = next;
      }
      lines.push(-1);
    }
  }
  return lines;
}

const solids = scene.solids.map(solidOf);

const bodies = scene.bodies.map((packed, index) => {
  const solid = solids[packed.solid];
  const drawn = new Float64Array(solid.points.length);
  for (let at = 0; 3 * at < drawn.length; at++) {
    const own = plus(pointAt(solid.points, at), solid.origin);
    addAt(drawn, at, plus(packed.rotation.map((row) => dot(row, own)), packed.move));
  }
  const bounds = boundsOf([drawn]);
  const isBeside = members.size > 0 && packed.part === null; // in the model, but not in the stack
  const colour = members.size ? STACK_COLOURS[index % STACK_COLOURS.length] : MODEL_COLOURS[packed.solid % MODEL_COLOURS.length];
  const shown = new Map(); // for each surface, the members that it shows
  for (const [name, surfaces] of packed.members) {
    for (const at of surfaces) shown.set(solid.surfaces[at], [...(shown.get(solid.surfaces[at]) ?? []), name]);
  }
  return {
    ...packed,
    title: packed.part ?? packed.name,
    solid,
    drawn,
    points: drawn,
    bounds,
    middle: bounds.middle,
    colour: isBeside ? "#d5d8dd" : colour,
    isBeside,
    isVisible: !isBeside,
    shown,
    followers: packed.members.map(([name, , points]) => [name, unpacked(points, Uint32Array)]),
  };
});

const whole = boundsOf(bodies.map((body) => body.drawn));
const visibleBodies = () => bodies.filter((body) => body.isVisible);

// Each is a body and one of its surfaces.
const facesOfMember = new Map();
for (const body of bodies) {
  for (const [surface, names] of body.shown) {
    for (const name of names) facesOfMember.set(name, [...(facesOfMember.get(name) ?? []), { body, surface }]);
  }
}

for (const subject of scene.subjects) subject.shares = new Map(subject.shares);
for (const pose of scene.subjects.flatMap((subject) => subject.poses)) {
  for (const key of ["parts", "features", "growths", "openings"]) pose[key] = new Map(pose[key]);
}

function moveBy(motion, point) {
  return motion ? plus(motion, cross(motion.slice(3), minus(point, scene.centre))) : [0, 0, 0];
}

// The magnified move of a point with its part.
function stepOfPart(body, point) {
  const apart = times(minus(body.middle, whole.middle), 1.5 * state.spread);
  return plus(apart, times(moveBy(state.pose?.parts.get(body.part), point), state.factor));
}

// What a feature adds to that. It moves only in the directions in which it can be seen to.
function stepOfMember(name, point) {
  const { pose, factor } = state;
  if (!pose) return [0, 0, 0];
  const { shifts, middle, outward } = members.get(name);
  const seen = (step) => shifts.reduce((sum, each) => plus(sum, times(each, dot(each, step))), [0, 0, 0]);
  const growth = factor * (pose.growths.get(name) ?? 0) + (factor - 1) * (pose.openings.get(name) ?? 0);
  const across = seen(minus(point, middle));
  const shift = times(seen(moveBy(pose.features.get(name), point)), factor);
  // A size that shrinks stops short of nothing.
  return plus(shift, outward ? times(outward, growth) : times(unit(across), Math.max(growth, -0.9 * Math.hypot(...across))));
}

function placeOnMember(name, point) {
  return plus(plus(point, stepOfPart(facesOfMember.get(name)[0].body, point)), stepOfMember(name, point));
}

function moveBodies() {
  for (const body of visibleBodies()) {
    body.points = state.spread || (state.pose && !body.isBeside) ? movedPoints(body) : body.drawn;
    body.bounds = boundsOf([body.points]);
  }
}

function movedPoints(body) {
  const points = body.drawn.slice();
  for (let at = 0; 3 * at < points.length; at++) addAt(points, at, stepOfPart(body, pointAt(body.drawn, at)));
  for (const [name, followers] of body.followers) {
    for (const at of followers) addAt(points, at, stepOfMember(name, pointAt(body.drawn, at)));
  }
  return points;
}

// The middle of the box round a face, and for a plane its normal.
function placeOfFace({ body, surface }, points = body.points) {
  let normal = [0, 0, 0];
  for (let at = surface.first.triangle; at < surface.end.triangle; at++) {
    const [a, b, c] = [0, 1, 2].map((corner) => pointAt(points, body.solid.triangles[3 * at + corner]));
    normal = plus(normal, cross(minus(b, a), minus(c, a)));
  }
  const own = points.subarray(3 * surface.first.point, 3 * surface.end.point);
  return { middle: boundsOf([own]).middle, normal: unit(normal) };
}
