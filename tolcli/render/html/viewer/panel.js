// The panel beside the scene, and the note under the pointer.

const MOST_LISTED = 300; // parts
const PARALLEL = 1e-3; // radians
const nameOfFace = ({ body, surface }) => `${body.name}.${surface.name}`;
const isSameFace = (a, b) => a?.body === b?.body && a?.surface === b?.surface;

function chip(colour) {
  const made = element("span", { className: "chip" });
  made.style.background = colour;
  return made;
}

// A row that lights these faces or bodies while the pointer is on it.
function row(lit, ...children) {
  const light = (these) => () => {
    state.lit = these;
    refresh("overlay");
  };
  return element("li", { onpointerenter: light(lit), onpointerleave: light([]) }, ...children);
}

function chooseSubject(index) {
  const subject = (state.subject = scene.subjects[index]);
  byId("summary").textContent = subject.summary;
  byId("poses").replaceChildren(
    ...[null, ...subject.poses].map((pose) => element("button", { onclick: () => choosePose(pose) }, pose?.name ?? "As drawn")),
  );
  const rows = subject.blame.map(({ name, share, text, members: own }) => {
    const faces = own.flatMap((member) => facesOfMember.get(member));
    return row(faces, chip(blameColour(share) ?? "transparent"), element("span", { className: "name" }, name), element("b", {}, text));
  });
  if (subject.others) rows.push(row([], chip("transparent"), element("span", { className: "name" }, subject.others[0]), subject.others[1]));
  byId("shares").replaceChildren(...(rows.length ? rows : ["No shares were found for it."]));
  choosePose(state.pose && (subject.poses.find(({ name }) => name === state.pose.name) ?? subject.poses[0] ?? null));
}

function choosePose(pose) {
  state.pose = pose;
  const chosen = state.subject.poses.indexOf(pose) + 1;
  [...byId("poses").children].forEach((button, at) => button.setAttribute("aria-pressed", at === chosen));
  byId("magnifying").hidden = !state.subject.poses.length;
  byId("magnify").value = pose ? Math.log(pose.usual) / Math.log(pose.most) || 0 : 0;
  byId("sentence").textContent = pose?.sentence ?? state.subject.lacking;
  magnify();
}

// The slider runs from the true size to the largest factor that leaves the picture readable.
function magnify() {
  const { pose, subject } = state;
  state.factor = pose ? Number((pose.most ** byId("magnify").value).toPrecision(2)) : 1;
  byId("factor").textContent = pose ? `×${state.factor}` : "";
  const size = state.factor === 1 ? "at true size" : `deviations and clearances ×${state.factor}`;
  byId("caption").textContent = pose ? `${subject.name}: ${pose.name.toLowerCase()}, ${size}` : "";
  refresh("bodies");
}

function slide() {
  const { value } = byId("magnify");
  if (!state.pose) choosePose(state.subject.poses[0]);
  byId("magnify").value = value;
  magnify();
}

function setVisible(isVisible) {
  for (const body of bodies) body.isVisible = isVisible(body);
  for (const box of byId("part-list").querySelectorAll("input")) box.checked = box.body.isVisible;
  point(null);
  refresh("bodies");
}

const hide = (hidden) => setVisible((body) => body.isVisible && body !== hidden);

function listParts() {
  const wanted = byId("filter").value.trim().toLowerCase();
  const found = bodies.filter((body) => `${body.title} ${body.label}`.toLowerCase().includes(wanted));
  const rows = found.slice(0, MOST_LISTED).map((body) => {
    const box = element("input", { type: "checkbox", checked: body.isVisible, body });
    box.onchange = () => setVisible((each) => (each === body ? box.checked : each.isVisible));
    const only = element("button", { className: "link", onclick: () => setVisible((each) => each === body) }, "only");
    return row([{ body }], element("label", { title: body.label }, box, chip(body.colour), body.title), only);
  });
  if (found.length > rows.length) rows.push(row([], `${found.length - rows.length} more; type a name to find one`));
  byId("part-list").replaceChildren(...rows);
}

// A face that is picked again is dropped, and a third takes the place of the second.
function pick(face) {
  const others = state.picked.filter((each) => !isSameFace(each, face));
  if (others.length === state.picked.length) {
    const anchor = minus(face.point, minus(placeOfFace(face).middle, placeOfFace(face, face.body.drawn).middle));
    others.splice(1, 1, { ...face, anchor });
  }
  state.picked = others;
  showPicked();
  refresh("overlay");
}

const shellWord = (text) => (/^[\p{L}\p{N}_][\p{L}\p{N}_.]*$/u.test(text) ? text : `'${text.replaceAll("'", `'"'"'`)}'`);

function showPicked() {
  const rows = state.picked.map((face, at) => {
    const button = (text, onclick) => element("button", { className: "link", onclick }, text);
    const name = element("span", { className: "name" }, nameOfFace(face));
    return row([], chip(PICK_COLOURS[at]), name, button("hide part", () => hide(face.body)), button("drop", () => pick(face)));
  });
  byId("picked").replaceChildren(...rows);
  const typed = byId("tolerance").value.trim().replace(",", ".");
  const isNumber = /^(\d+\.?\d*|\.\d+)$/.test(typed) && Number(typed) > 0;
  const faces = state.picked.map((face) => shellWord(nameOfFace(face)));
  const words = [scene.command.start, ...faces, ...(isNumber ? ["--tolerance", typed] : []), scene.command.end];
  byId("command").textContent = words.join(" ");
  byId("copy").textContent = "Copy";
  byId("importing").hidden = rows.length < 2 || Boolean(obstacle());
  byId("advice").textContent = typed && !isNumber ? "Give the tolerance as a number, such as 0.05." : obstacle() || advice();
}

const isPlane = ({ surface }) => surface.note === "plane";
const directionOf = ({ body, surface }) => body.rotation.map((each) => dot(each, surface.direction));

// Why `tol import` would refuse the picked faces.
function obstacle() {
  const curved = state.picked.find(({ surface }) => !surface.direction);
  if (curved) return `${nameOfFace(curved)} is curved, and no cylinder. A gap is between planes, pins and holes.`;
  if (state.picked.length < 2) return "";
  const [first, second] = state.picked.map(directionOf);
  const isMixed = isPlane(state.picked[0]) !== isPlane(state.picked[1]);
  const sine = isMixed ? Math.abs(dot(first, second)) : Math.hypot(...cross(first, second));
  const degrees = Number(((Math.asin(Math.min(sine, 1)) * 180) / Math.PI).toPrecision(3));
  return sine > PARALLEL ? `These are ${degrees}° from parallel, so no one size lies between them. Pick another.` : "";
}

function advice() {
  if (state.picked.length < 2) {
    const which = state.picked.length ? "the second" : "a";
    return `Click ${which} face. To reach one that is covered, spread or hide the parts, or Shift-click for the one behind.`;
  }
  if (!state.picked.every(isPlane)) return "";
  const [first, second] = state.picked.map(directionOf);
  const [from, to] = state.picked.map(({ body, surface }) => pointAt(body.drawn, surface.first.point));
  const apart = dot(minus(to, from), first);
  const facing = dot(first, second) > 0 ? "face the same way" : apart > -1e-4 ? "face each other" : "face away from each other";
  return `They ${facing}, ${Number(Math.abs(apart).toFixed(scene.unit === "mm" ? 3 : 5))} ${scene.unit} apart.`;
}

async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(byId("command").textContent);
    byId("copy").textContent = "Copied";
  } catch {
    byId("copy").textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
  }
}

function notesOf({ body, surface }) {
  if (surface.isBlock) return [body.title, "a stand-in: the file gives only its features"];
  const lines = (body.shown.get(surface) ?? []).flatMap((name) => {
    const count = fellowsOf(members.get(name).feature);
    const together = count > 1 ? `, for all ${count} together` : "";
    const own = state.subject?.shares.get(name);
    const share = own ? [`${own.text} of the variance${together}`] : [];
    return [name, ...(surface.isFace ? [] : [surface.note.split(" ")[0]]), ...members.get(name).notes, ...share];
  });
  if (!surface.isFace) return lines;
  return [...new Set([...lines, nameOfFace({ body, surface }), surface.note, ...(body.label ? [body.label] : [])])];
}

function point(face, x, y) {
  const tip = byId("tip");
  if (!isSameFace(face, state.pointed)) refresh("overlay");
  state.pointed = face;
  tip.hidden = !face;
  overlay.classList.toggle("on-face", Boolean(face?.surface.isFace));
  if (!face) return;
  tip.replaceChildren(...notesOf(face).map((line) => element("div", {}, line)));
  tip.style.left = "0";
  tip.style.top = `${clamped(y + 18, 0, camera.height - tip.offsetHeight - 4)}px`;
  tip.style.left = `${x + 16 + tip.offsetWidth < camera.width ? x + 16 : Math.max(x - 10 - tip.offsetWidth, 0)}px`;
}

function fillPanel() {
  byId("panel").hidden = false;
  byId("requirement").hidden = byId("blame").hidden = !scene.subjects.length;
  byId("roles").hidden = scene.subjects.length > 0 || !members.size;
  for (const [role, colour] of Object.entries(ROLE_COLOURS)) {
    const faces = scene.members.flatMap(([name, each]) => (each.role === role ? facesOfMember.get(name) : []));
    byId("role-list").append(row(faces, chip(colour), role));
  }
  byId("picking").hidden = !scene.command;
  byId("filter").hidden = bodies.length <= 12;
  byId("spreading").hidden = bodies.length < 2;
  for (const { colour, text } of BLAME_SCALE) {
    byId("scale").append(element("span", {}, `${text}+`));
    byId("scale").lastChild.style.borderColor = colour;
  }
  byId("subject").append(...scene.subjects.map(({ name }, value) => element("option", { value }, name)));
  byId("subject").onchange = () => chooseSubject(byId("subject").value);
  byId("magnify").oninput = slide;
  byId("filter").oninput = listParts;
  byId("tolerance").oninput = showPicked;
  byId("copy").onclick = copyCommand;
  byId("show-all").onclick = () => setVisible(() => true);
  listParts();
  if (scene.command) showPicked();
  if (scene.subjects.length) chooseSubject(0);
}
