// The scene as plotly's traces: one mesh and one line for each colour.

const plot = byId("plot");
const BLAME_SCALE = [
  { from: 0.01, colour: "#fdeea3", text: "1%" },
  { from: 0.05, colour: "#fcc95a", text: "5%" },
  { from: 0.15, colour: "#f78f35", text: "15%" },
  { from: 0.3, colour: "#e8482c", text: "30%" },
  { from: 0.5, colour: "#b3122e", text: "50%" },
];
const ROLE_COLOURS = { datum: "#4caf7d", toleranced: "#f2b544" }; // where there is no blame to show
const ROOM = 4; // times the radius of the whole: plotly cuts off what is further out
const EYE = 90; // plotly allows a distance of 100
const LIGHT = { x: -1.5e4, y: 7e4, z: -200 }; // over the left shoulder; plotly counts depth in 500s, and away from the eye
const LIGHTING = { ambient: 0.67, diffuse: 0.4, specular: 0, roughness: 0.6, fresnel: 0, vertexnormalsepsilon: 0, facenormalsepsilon: 0 };

// plotly lets its picture be wiped once it is on the screen, which would leave nothing to print.
const contextOf = HTMLCanvasElement.prototype.getContext;
HTMLCanvasElement.prototype.getContext = function (kind, options) {
  return contextOf.call(this, kind, { ...options, preserveDrawingBuffer: true });
};

const blameColour = (share) => BLAME_SCALE.findLast((step) => share >= step.from - 0.005)?.colour;

function colourOfMembers(names) {
  if (!state.subject) return names.map((name) => ROLE_COLOURS[members.get(name).role]).find(Boolean);
  return blameColour(Math.max(0, ...names.map((name) => state.subject.shares.get(name)?.share ?? 0)));
}

function addPoint(trace, points, at, origin = whole.middle) {
  trace.x.push((points[3 * at] - origin[0]) / whole.radius);
  trace.y.push((points[3 * at + 1] - origin[1]) / whole.radius);
  trace.z.push((points[3 * at + 2] - origin[2]) / whole.radius);
}

function meshes() {
  const found = new Map();
  for (const body of visibleBodies()) {
    const { triangles, surfaces } = body.solid;
    for (const surface of surfaces) {
      const blame = colourOfMembers(body.shown.get(surface) ?? []);
      const color = blame ?? body.colour;
      const opacity = surface.isBlock || (state.seeThrough && !blame) ? 0.25 : 1;
      const key = color + opacity;
      if (!found.has(key)) {
        found.set(key, { type: "mesh3d", color, opacity, lighting: LIGHTING, lightposition: LIGHT, x: [], y: [], z: [], i: [], j: [], k: [] });
      }
      const mesh = found.get(key);
      const offset = mesh.x.length - surface.first.point;
      // Two faces that touch would flicker, so one that is blamed is drawn a hair into its part.
      const outward = blame && surface.isFace && members.get(body.shown.get(surface)[0]).outward;
      const origin = outward ? plus(whole.middle, times(outward, 4e-4 * whole.radius)) : whole.middle;
      for (let at = surface.first.point; at < surface.end.point; at++) addPoint(mesh, body.points, at, origin);
      for (let at = 3 * surface.first.triangle; at < 3 * surface.end.triangle; at += 3) {
        mesh.i.push(triangles[at] + offset);
        mesh.j.push(triangles[at + 1] + offset);
        mesh.k.push(triangles[at + 2] + offset);
      }
    }
  }
  return [...found.values()].sort((a, b) => b.opacity - a.opacity);
}

const lineTrace = (color, width) => ({ type: "scatter3d", mode: "lines", line: { color, width }, x: [], y: [], z: [] });

function edges() {
  const line = lineTrace("#27303f", 2.6);
  for (const body of visibleBodies()) {
    for (const at of body.solid.lines) addPoint(line, body.points, at); // -1 gives NaN, which lifts the pen
  }
  return line;
}

// Seen end on, a hole of a model has nothing but its edge to show its colour.
function colouredEdges() {
  const found = new Map();
  for (const body of visibleBodies()) {
    for (const [surface, names] of body.shown) {
      const color = colourOfMembers(names);
      if (!color || !surface.isFace) continue;
      if (!found.has(color)) found.set(color, lineTrace(color, 6));
      for (let at = 2 * surface.first.edge; at < 2 * surface.end.edge; at += 2) {
        for (const end of [body.solid.edges[at], body.solid.edges[at + 1], -1]) addPoint(found.get(color), body.points, end);
      }
    }
  }
  return [...found.values()];
}

// In plotly's scene the height that is seen is always 2, so zooming scales the scene.
function viewport() {
  const named = ([x, y, z]) => ({ x, y, z });
  const size = (2 * ROOM * whole.radius) / camera.half;
  const centre = times(minus(camera.target, whole.middle), 1 / camera.half);
  const eye = plus(centre, times(camera.toward, EYE));
  return {
    aspectratio: named([size, size, size]),
    camera: { center: named(centre), eye: named(eye), up: named(camera.up), projection: { type: "orthographic" } },
  };
}

function drawBodies() {
  const axis = () => ({ visible: false, range: [-ROOM, ROOM], tickvals: [], title: { text: " " } });
  const layout = {
    width: camera.width,
    height: camera.height,
    margin: { l: 0, r: 0, t: 0, b: 0 },
    showlegend: false,
    scene: { xaxis: axis(), yaxis: axis(), zaxis: axis(), aspectmode: "manual", dragmode: "orbit", hovermode: false, ...viewport() },
  };
  return Plotly.react(plot, [...meshes(), ...colouredEdges(), edges()], layout, { displayModeBar: false, plotGlPixelRatio: Math.min(devicePixelRatio, 2) });
}

// A new camera is quick, and takes the scene's scale along. A new scale by itself would rebuild every mesh.
function aimCamera() {
  const { aspectratio, camera: aimed } = viewport();
  plot.layout.scene.aspectratio = aspectratio;
  return Plotly.relayout(plot, { "scene.camera": aimed });
}
