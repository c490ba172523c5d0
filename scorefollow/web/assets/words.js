// Shows the words of one text output, as large as is steady from cue to cue.

const USUAL_SIZE = 0.05; // of the screen's width
const WRAP_BELOW = 0.7; // of the usual size: a longer line is broken and not shrunk further
const wanted = new URLSearchParams(location.search).get("output")?.toLowerCase();
const words = byId("words");

function fit() {
  const usual = USUAL_SIZE * Math.max(innerWidth, innerHeight);
  const overflows = () => words.scrollWidth > words.clientWidth || words.offsetHeight > 0.92 * innerHeight;
  for (let size = usual; size > 6; size *= 0.95) {
    words.style.fontSize = `${size}px`;
    words.classList.toggle("wrapped", size < WRAP_BELOW * usual);
    if (!overflows()) break;
  }
}

function showWords(text, hint = "") {
  byId("hint").hidden = !hint;
  setText("hint", hint);
  if (words.textContent === text) return;
  words.textContent = text;
  fit();
}

function receive({ outputs, piece }) {
  const screen = outputs.find((output) => "words" in output && (!wanted || output.name.toLowerCase() === wanted));
  // A piece of a programme may well have no words.
  const missing = piece ? "" : `The show has no text output${wanted ? ` called ${wanted}` : ""}`;
  showWords(screen?.words ?? "", screen ? "" : missing);
}

function applyView() {
  for (const word of ["light", "mirror"]) document.body.classList.toggle(word, location.hash.slice(1).split(",").includes(word));
}

// Words that may be out of date are worse than none.
new Link(receive, (status) => showWords("", status === 403 ? "The token has changed" : "No connection"));
addEventListener("resize", fit);
addEventListener("hashchange", applyView);
addEventListener("click", () => document.documentElement.requestFullscreen?.().catch(() => {}));
applyView();
keepAwake();
