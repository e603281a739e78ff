// The pointer and the keys, and the one place that redraws.

const stale = new Set(); // of "bodies", "camera" and "overlay"
const CLICK = 4; // pixels: a pointer that moves further is dragging

// However many changes come, each frame is drawn once.
function refresh(what) {
  stale.add(what);
  if (byId("viewer").ariaBusy === "true") return;
  byId("viewer").ariaBusy = "true";
  requestAnimationFrame(redraw);
}

async function redraw() {
  const wanted = new Set(stale);
  stale.clear();
  try {
    if (wanted.has("bodies")) {
      moveBodies();
      await drawBodies();
    } else if (wanted.has("camera")) await aimCamera();
    drawOverlay();
  } finally {
    if (stale.size) requestAnimationFrame(redraw);
    else byId("viewer").ariaBusy = "false";
  }
}

function faceAt({ offsetX, offsetY, shiftKey }) {
  const hits = facesUnder(offsetX, offsetY);
  // Through parts that are see-through, the features of the stack come first.
  const feature = state.seeThrough && hits.find(({ body, surface }) => body.shown.has(surface));
  return (shiftKey && hits[1]) || feature || hits[0] || null;
}

function followPointers() {
  const down = new Map(); // where each finger or button is
  let [travelled, pivot] = [0, undefined];
  overlay.oncontextmenu = (event) => event.preventDefault();
  overlay.onpointerleave = () => point(null);
  overlay.onpointercancel = (event) => down.delete(event.pointerId);
  overlay.onpointerdown = (event) => {
    overlay.setPointerCapture(event.pointerId);
    down.set(event.pointerId, [event.offsetX, event.offsetY]);
    [travelled, pivot] = [0, facesUnder(event.offsetX, event.offsetY)[0]?.point];
  };
  overlay.onpointermove = (event) => {
    const [x, y] = [event.offsetX, event.offsetY];
    if (!down.has(event.pointerId)) return point(faceAt(event), x, y);
    const [lastX, lastY] = down.get(event.pointerId);
    down.set(event.pointerId, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    if (travelled < CLICK) return;
    const other = [...down].find(([id]) => id !== event.pointerId)?.[1];
    if (other) camera.zoom(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(lastX - other[0], lastY - other[1]) || 1), ...other);
    else if (event.shiftKey || event.buttons > 1) camera.pan(x - lastX, y - lastY);
    else camera.turn(x - lastX, y - lastY, pivot);
    point(null);
    refresh("camera");
  };
  overlay.onpointerup = (event) => {
    if (!down.delete(event.pointerId) || travelled >= CLICK || event.button) return;
    const face = faceAt(event);
    point(face, event.offsetX, event.offsetY);
    if (face?.surface.isFace) pick(face);
  };
  overlay.onwheel = (event) => {
    // In a long page the wheel scrolls on, until the view has been clicked.
    if (!document.querySelector(".only-view") && document.activeElement !== overlay) return;
    event.preventDefault();
    camera.zoom(Math.exp(-clamped(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 500), event.offsetX, event.offsetY);
    refresh("camera");
  };
}

function followKeys() {
  const turns = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] };
  const zooms = { "+": 1.25, "=": 1.25, "-": 0.8 };
  overlay.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || !(event.key in turns || event.key in zooms)) return;
    event.preventDefault();
    if (event.key in turns) camera.turn(...turns[event.key]);
    else camera.zoom(zooms[event.key]);
    refresh("camera");
  };
  document.addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("#filter, #tolerance") || event.ctrlKey || event.metaKey;
    if (event.key.toLowerCase() === "h" && state.pointed && !isTyping) hide(state.pointed.body);
  });
}

function fillTools() {
  for (const [name, direction] of [...Object.entries(DIRECTIONS), ["Fit", null]]) {
    const onclick = () => {
      if (direction) camera.look(...direction);
      camera.fit();
      refresh("camera");
    };
    byId("directions").append(element("button", { onclick }, name));
  }
  byId("see-through").checked = state.seeThrough;
  byId("see-through").onchange = (event) => {
    state.seeThrough = event.target.checked;
    refresh("bodies");
  };
  byId("spread").value = 0;
  byId("spread").oninput = (event) => {
    state.spread = Number(event.target.value);
    moveBodies();
    camera.fit();
    refresh("bodies");
  };
}

function start() {
  if (!document.createElement("canvas").getContext("webgl")) return;
  byId("trouble").hidden = true;
  state.seeThrough = scene.subjects.length > 0; // what is to blame is mostly covered
  fillPanel();
  fillTools();
  followPointers();
  followKeys();
  camera.measure();
  camera.look(...DIRECTIONS.Iso);
  camera.fit();
  refresh("bodies");
  new ResizeObserver(() => {
    const isSame = stage.clientWidth === camera.width && stage.clientHeight === camera.height;
    if (isSame || !stage.clientHeight || matchMedia("print").matches) return;
    camera.measure();
    refresh("bodies");
  }).observe(stage);
  addEventListener("beforeprint", drawForPrint);
}

start();
