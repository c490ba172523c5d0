// The home page's choice of an accompaniment. Whether there is one is kept for each score.

const ACCOMPANY_ADVICE = {
  part: "Choose your own part above.",
  output: "No output was found. Plug one in, and look again.",
  "": "If it has an introduction, press Start on the next page. Otherwise just begin.",
};

function offerOutputs(names) {
  byId("output").replaceChildren(...names.map((name) => html("option", { value: name }, name)));
  if (names.includes(localStorage.output)) byId("output").value = localStorage.output;
}

function showAccompaniment(piece) {
  const isProgramme = piece?.kind === "programme";
  const isOffered = isProgramme || !byId("part").hidden;
  const isOn = isOffered && localStorage[`accompanying ${piece.score}`] === "true";
  const lacking = !isProgramme && !byId("part").value ? "part" : byId("output").value ? "" : "output";
  byId("accompany-choice").hidden = !isOffered;
  byId("accompany").checked = isOn;
  byId("accompaniment").hidden = byId("accompany-advice").hidden = !isOn;
  byId("follow").disabled ||= isOn && Boolean(lacking);
  setText("accompany-advice", ACCOMPANY_ADVICE[lacking]);
  showList("soundfont", ["", ...home.soundfonts], (name) =>
    html("option", { value: name, ...(name === localStorage.soundfont && { selected: "" }) }, name || "Built-in piano"));
}

const chosenAccompaniment = () => (byId("accompany").checked ? { output: byId("output").value, soundfont: byId("soundfont").value } : null);

const ACCOMPANYING_ACTIONS = [
  ["accompany", "change", ({ target }) => (localStorage[`accompanying ${chosenPiece().score}`] = target.checked)],
  ["output", "change", ({ target }) => (localStorage.output = target.value)],
  ["soundfont", "change", ({ target }) => (localStorage.soundfont = target.value)],
];
