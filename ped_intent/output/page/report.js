"use strict";
const byId = (id) => document.getElementById(id);
const parse = (node) => JSON.parse(node.textContent);
const pictures = document.querySelectorAll(".picture");
const samples = Array.from(document.querySelectorAll(".sample"), parse);
const summary = parse(document.querySelector(".summary"));
const CUES = [
  ["Warning", "#ff3b30"], ["Conflict with the car", "#ff8a4d"],
  ["Enters the corridor", "#e0c98a"], ["Stops before the curb", "#3de06a"], ["Standing", "#c9ced6"],
  ["Looking at the car", "#ff7aff"], ["Has seen the car", "#c58cff"], ["Collision course", "#ffbf33"], ["At the curb", "#33ccff"],
];
const SCALE = 11, LABELS = 200;
const histories = new Map();
let current = 0, timer = null;

function append(parent, tag, text) {
  const node = parent.appendChild(document.createElement(tag));
  node.textContent = text;
  return node;
}

function list(id, texts) {
  (texts.length ? texts : ["None."]).forEach((text) => append(byId(id), "li", text));
}

function stroke(context, points, colour, width) {
  context.beginPath();
  points.forEach((point) => context.lineTo(...point));
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
}

function drawAbove(sample) {
  const canvas = byId("above"), context = canvas.getContext("2d");
  const place = ([x, y]) => [canvas.width / 2 - y * SCALE, canvas.height - 30 - x * SCALE];
  context.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(context, { font: "12px sans-serif", fillStyle: "#7d8794" });
  for (const range of [10, 20, 30]) {
    stroke(context, [place([range, 20]), place([range, -20])], "#2b323c", 1);
    context.fillText(`${range} m`, 4, place([range, 0])[1] - 3);
  }
  if (sample.range) stroke(context, [place([sample.range, 20]), place([sample.range, -20])], "#bf99ff", 1);
  stroke(context, sample.car.map(place), "#c9ced6", 2);
  sample.corridor.forEach((edge) => stroke(context, edge.map(place), "#9aa3b0", 1));
  sample.curbs.forEach((curb) => stroke(context, curb.map(place), "#33ccff", 3));
  for (const person of sample.people) {
    const colour = person.colour;
    const [x, y] = person.path[0], end = person.path.at(-1), [xx, xy, yy] = person.spread;
    const a = Math.sqrt(xx + 1e-4), b = xy / a, c = Math.sqrt(Math.max(yy - b * b, 0));
    const outline = Array.from({ length: 25 }, (_, step) => step * Math.PI / 12)
      .map((t) => [end[0] + a * Math.cos(t), end[1] + b * Math.cos(t) + c * Math.sin(t)]);
    stroke(context, outline.map(place), colour, 1);
    stroke(context, person.path.map(place), colour, 3);
    (person.yaws || []).forEach((yaw, part) =>
      stroke(context, [place([x, y]), place([x + 1.3 * Math.cos(yaw), y + 1.3 * Math.sin(yaw)])], part ? "#ff59ff" : "#fff", 1.5));
    const [u, v] = place([x, y]);
    context.fillStyle = colour;
    context.fillRect(u - 3, v - 3, 6, 6);
    context.fillText(person.label, Math.min(u + 8, canvas.width - context.measureText(person.label).width), v - 10);
  }
  Object.assign(context, { font: "bold 20px sans-serif", fillStyle: "#bf99ff" }).fillText(sample.invalid, 10, 28);
}

function chosenHistory() {
  return histories.get(Number(byId("person").value)) || [];
}

function drawCues() {
  const canvas = byId("cues"), context = canvas.getContext("2d"), history = chosenHistory();
  context.clearRect(0, 0, canvas.width, canvas.height);
  if (!history.length) return;
  const first = history[0].index, last = history.at(-1).index, step = (canvas.width - LABELS) / (last - first + 1);
  const now = history.find((entry) => entry.index === current);
  context.font = "13px sans-serif";
  CUES.forEach(([name, colour], row) => {
    const base = 40 * row + 36, value = now && now.cues[row];
    context.fillStyle = "#1d222a";
    context.fillRect(LABELS, base - 34, canvas.width, 34);
    context.fillStyle = colour;
    context.fillText(name + (typeof value === "number" ? `  ${Math.round(100 * value)}%` : ""), 0, base - 12);
    for (const { index, cues } of history) {
      if (cues[row] !== null) context.fillRect(LABELS + (index - first) * step, base, step + 0.5, -1 - 33 * cues[row]);
    }
  });
  context.fillStyle = "#9aa3b0";
  context.fillText(`${samples[first].time.toFixed(1)} s`, LABELS, canvas.height - 5);
  context.fillText(`${samples[last].time.toFixed(1)} s`, canvas.width - 50, canvas.height - 5);
  const cursor = LABELS + (current - first + 0.5) * step;
  if (current >= first && current <= last) stroke(context, [[cursor, 0], [cursor, canvas.height - 20]], "#fff", 1);
}

function show(index) {
  current = Math.min(Math.max(index, 0), samples.length - 1);
  const sample = samples[current];
  byId("scrubber").value = current;
  byId("clock").textContent = `${sample.time.toFixed(2)} s, frame ${sample.frame}`;
  byId("health").textContent = `${sample.invalid ? "Not valid" : "Valid"}. Range: ${sample.range} m. Faults: ${sample.faults.join(", ") || "none"}.`;
  byId("video").src = "data:image/jpeg;base64," + parse(pictures[sample.picture]);
  drawAbove(sample);
  drawCues();
}

function togglePlay() {
  timer = timer ? clearTimeout(timer) : setTimeout(advance, 0);
  byId("play").textContent = timer ? "Pause" : "Play";
  if (timer && current === samples.length - 1) show(0);
}

function advance() {
  show(current + 1);
  if (current === samples.length - 1) togglePlay();
  else timer = setTimeout(advance, 1000 * (samples[current + 1].time - samples[current].time));
}

function showFrame(frame) {
  const index = samples.findIndex((sample) => sample.frame >= frame);
  show(index < 0 ? samples.length : index);
}

samples.forEach((sample, index) => sample.people.forEach(({ id, kind, cues }) => {
  if (!histories.has(id)) histories.set(id, []);
  histories.get(id).push({ index, kind, cues });
}));
for (const [id, history] of histories) {
  append(byId("person"), "option", `${history.at(-1).kind} ${id}, from ${samples[history[0].index].time.toFixed(1)} s`).value = id;
}
for (const moment of summary.moments) {
  const what = moment.text + (moment.pedestrian === null ? "" : ` (${Math.round(100 * moment.peak)}%)`);
  append(append(byId("moments"), "li", ""), "button", `${moment.start.toFixed(1)} s: ${what}`).onclick = () => {
    if (histories.has(moment.pedestrian)) byId("person").value = moment.pedestrian;
    showFrame(moment.frame);
  };
}
if (!summary.moments.length) append(byId("moments"), "li", "None.");
const notes = summary.notes || [];
list("notices", summary.notices.filter((text) => !notes.includes(text)));
list("faults", Object.entries(summary.faults || {}).map(([name, count]) => `${name}: ${count} of ${summary.frames} frames`));
list("notes", notes);
byId("title").textContent = summary.name;
byId("facts").textContent = `${summary.kind}, ${summary.outcome}` + (summary.complete ? "" : ". The run did not finish.");
byId("scrubber").max = samples.length - 1;
byId("scrubber").oninput = (event) => show(Number(event.target.value));
byId("play").onclick = togglePlay;
byId("person").onchange = () => show(chosenHistory()[0].index);
byId("cues").onclick = (event) => {
  const history = chosenHistory(), canvas = event.target;
  const share = (event.offsetX * canvas.width / canvas.clientWidth - LABELS) / (canvas.width - LABELS);
  if (history.length && share >= 0) show(history[0].index + Math.floor(share * (history.at(-1).index - history[0].index + 1)));
};
const linked = new URLSearchParams(location.hash.slice(1));
const opening = linked.has("frame")
  ? { frame: Number(linked.get("frame")), pedestrian: Number(linked.get("pedestrian")) }
  : summary.moments.find((moment) => moment.kind === "warning") || summary.moments[0]
    || samples.find((sample) => !sample.invalid) || { frame: 0 };
if (histories.has(opening.pedestrian)) byId("person").value = opening.pedestrian;
if (samples.length) showFrame(opening.frame);
