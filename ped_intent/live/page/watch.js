"use strict";

const PATIENCE = 700; // ms; after that the page shows no picture, since an old one would look like a clear road
const PAUSE = 40; // ms between requests
const LOST = { valid: false, warning: false, words: "NOT VALID: ped-intent does not answer", notices: [] };
const [words, picture, notices, sound] = ["words", "picture", "notices", "sound"].map(id => document.getElementById(id));
const sounds = {};
const sounded = {};
let repeats = {};

async function get(path, form) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE) });
  if (!response.ok) throw new Error(response.statusText);
  return response[form]();
}

function alertOf(state) {
  const name = state.warning ? "warning" : state.valid ? null : "not_valid";
  if (state.valid) delete sounded.not_valid;
  if (!name || !sound.checked || performance.now() - (sounded[name] ?? -Infinity) < 1000 * repeats[name]) return;
  sounded[name] = performance.now();
  sounds[name]?.play();
}

function show(state, image) {
  words.textContent = document.title = state.words;
  words.className = state.warning ? "warning" : state.valid ? "valid" : "";
  notices.textContent = state.notices.join("\n");
  picture.hidden = !image;
  if (image) {
    URL.revokeObjectURL(picture.src);
    picture.src = URL.createObjectURL(image);
  }
  alertOf(state);
}

async function follow() {
  try {
    const [state, image] = await Promise.all([get("state", "json"), get("picture.jpg", "blob")]);
    repeats = state.repeats;
    // Kept in the page, so that the sound for no answer still plays when the server is gone.
    for (const name in repeats) sounds[name] ??= new Audio(URL.createObjectURL(await get(`${name}.wav`, "blob")));
    show(state, image);
  } catch {
    show(LOST, null);
  }
  setTimeout(follow, PAUSE);
}

follow();
