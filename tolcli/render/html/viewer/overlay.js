// What is drawn flat over the scene: marked faces, labels, measures, and the axes.

const overlay = byId("overlay");
const pen = overlay.getContext("2d");
const PICK_COLOURS = ["#1d4ed8", "#a21caf"];
const MOST_LABELS = 5;

function stroke(pixels, colour, width, dashes = []) {
  pen.beginPath();
  for (const [x, y] of pixels) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

function dotAt([x, y], colour) {
  pen.beginPath();
  pen.arc(x, y, 3, 0, 2 * Math.PI);
  pen.fillStyle = colour;
  pen.fill();
}

// It shows through whatever is in front of it.
function markFace({ body, surface }, colour, strength) {
  const [pixels, { triangles, edges: rim }] = [camera.pixels(body.points), body.solid];
  pen.beginPath();
  for (let at = 3 * surface.first.triangle; at < 3 * surface.end.triangle; at += 3) {
    const [a, b, c] = [0, 1, 2].map((corner) => pointAt(pixels, triangles[at + corner]));
    pen.moveTo(a[0], a[1]);
    // All wind one way, or the far side of a pin would cancel the near one.
    for (const [x, y] of cross(minus(b, a), minus(c, a))[2] > 0 ? [b, c] : [c, b]) pen.lineTo(x, y);
  }
  Object.assign(pen, { fillStyle: colour, globalAlpha: strength });
  pen.fill();
  pen.globalAlpha = 1;
  markEdges(pixels, rim.subarray(2 * surface.first.edge, 2 * surface.end.edge), colour, 1.6);
}

function markEdges(pixels, pairs, colour, width, dashes = []) {
  pen.beginPath();
  pairs.forEach((at, place) => pen[place % 2 ? "lineTo" : "moveTo"](pixels[3 * at], pixels[3 * at + 1]));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  pen.stroke();
}

// In a column at either side, in the order of what they point at, so that none covers another.
function drawLabels(labels) {
  const [height, top, bottom] = [26, byId("tools").offsetHeight + 28, camera.height - 84];
  const widthOf = (text) => Math.min(pen.measureText(text).width, 0.45 * camera.width) + 16;
  for (const side of [-1, 1]) {
    const column = labels.filter(({ at }) => (at[0] < camera.width / 2 ? -1 : 1) === side).sort((a, b) => a.at[1] - b.at[1]);
    const isCrowded = column.some(({ text, at }) => Math.min(at[0], camera.width - at[0]) < widthOf(text) + 40);
    let below = top;
    column.forEach(({ text, at, colour, ink = "#111827" }, index) => {
      const y = Math.max(below, Math.min(isCrowded ? top : at[1] - 50, bottom - (column.length - 1 - index) * height));
      below = y + height;
      const width = widthOf(text);
      const x = side < 0 ? 10 : camera.width - 10 - width;
      const start = side < 0 ? x + width : x;
      stroke([[start, y], [start - 10 * side, y], at], ink, 0.8);
      dotAt(at, ink);
      Object.assign(pen, { fillStyle: "#fffffff0", strokeStyle: "#9ca3af" });
      pen.fillRect(x, y - 10, width, 20);
      pen.strokeRect(x, y - 10, width, 20);
      pen.fillStyle = colour;
      pen.fillRect(x, y - 10, 5, 20);
      pen.fillStyle = "#111827";
      pen.fillText(text, x + 10, y + 4, width - 16);
    });
  }
}

const isSeen = (name) => facesOfMember.get(name)[0].body.isVisible;

// The features that are most to blame. A label points at the nearest edge of one.
function blameLabels() {
  const byFeature = new Map();
  for (const [name, { share, text }] of state.subject?.shares ?? []) {
    if (share >= BLAME_SCALE[1].from && isSeen(name)) {
      const { feature } = members.get(name);
      byFeature.set(feature, [share, [...(byFeature.get(feature)?.[1] ?? []), ...facesOfMember.get(name)], text]);
    }
  }
  const ranked = [...byFeature].sort((a, b) => b[1][0] - a[1][0]).slice(0, MOST_LABELS);
  return ranked.map(([feature, [share, faces, text]]) => {
    let at = [0, 0, -Infinity];
    for (const { body, surface } of faces) {
      const pixels = camera.pixels(body.points.subarray(3 * surface.first.point, 3 * surface.end.point));
      for (let place = 0; 3 * place < pixels.length; place++) if (pixels[3 * place + 2] > at[2] + 1e-6) at = pointAt(pixels, place);
    }
    const count = fellowsOf(feature) > 1 ? ` ×${fellowsOf(feature)}` : "";
    return { text: `${feature}${count}  ${text}`, at, colour: blameColour(share) };
  });
}

// Draws each measure of the requirement, and returns their labels.
function drawMeasures() {
  const measures = (state.pose ?? state.subject)?.measures.filter((each) => each.members.every(isSeen)) ?? [];
  return measures.slice(0, MOST_LABELS).map(({ text, members: own, ends }) => {
    const pixels = ends.map((end, at) => camera.pixel(placeOnMember(own[at], end)));
    stroke(pixels, "#1d4ed8", 2);
    for (const end of pixels) dotAt(end, "#1d4ed8");
    return { text, at: times(plus(...pixels), 0.5), colour: "#1d4ed8", ink: "#1d4ed8" };
  });
}

function drawAxes() {
  const origin = [42, camera.height - 40];
  ["#b91c1c", "#15803d", "#1d4ed8"].forEach((colour, axis) => {
    const end = (length) => [origin[0] + length * camera.right[axis], origin[1] - length * camera.up[axis]];
    if (Math.abs(camera.toward[axis]) > 0.98) return;
    stroke([origin, end(22)], colour, 1.6);
    pen.fillStyle = colour;
    pen.fillText("xyz"[axis], end(30)[0] - 3, end(30)[1] + 4);
  });
}

function drawOverlay() {
  const sharpness = Math.max(devicePixelRatio, 2); // also for print
  Object.assign(overlay, { width: camera.width * sharpness, height: camera.height * sharpness });
  pen.scale(sharpness, sharpness);
  pen.font = "12px system-ui, sans-serif";
  for (const lit of state.lit.filter(({ body }) => body.isVisible)) {
    if (lit.surface) markFace(lit, "#0891b2", 0.35);
    else markEdges(camera.pixels(lit.body.points), lit.body.solid.edges, "#0891b2", 1.2);
  }
  if (state.pointed && !state.pointed.surface.isBlock) markFace(state.pointed, "#0891b2", 0.25);
  const picked = state.picked.map((face, at) => {
    markFace(face, PICK_COLOURS[at], 0.4);
    const point = plus(face.anchor, minus(placeOfFace(face).middle, placeOfFace(face, face.body.drawn).middle));
    return { text: nameOfFace(face), at: camera.pixel(point), colour: PICK_COLOURS[at], ink: PICK_COLOURS[at] };
  });
  drawLabels([...blameLabels(), ...drawMeasures(), ...picked]);
  drawAxes();
}

// A printer gets one flat picture, which it can scale.
function drawForPrint() {
  const printed = Object.assign(byId("printed"), { width: overlay.width, height: overlay.height });
  for (const layer of [plot.querySelector("canvas"), overlay]) {
    if (layer?.width) printed.getContext("2d").drawImage(layer, 0, 0, printed.width, printed.height);
  }
}
