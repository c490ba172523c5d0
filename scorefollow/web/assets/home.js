// The home page of `scorefollow open`: scores, the input, takes and the tablet's link.

const REFRESH = 700; // ms
const LEVEL_REFRESH = 100; // ms
const RETRY_LISTENING = 3000; // ms
const LEVEL_FLOOR = -70; // dB at the left end of the meter
const LEVEL_ADVICE = {
  clipping: "Too loud: it is clipping. Turn the input's gain down.",
  silent: "Almost nothing comes in. Choose another input, turn its gain up, or allow scorefollow to use the microphone.",
  "": "Play your loudest. The bar should pass the middle, and stay short of the end.",
};
const JOB_NAMES = { report: "The report of take", learn: "Learning from take" };
const JOB_STATES = { running: "is under way…", done: "is done.", failed: "failed.", cancelled: "was cancelled." };
const DOINGS = { follow: "Following", teach: "Recording", edit: "Editing the show of" };
const GETTING_READY = "Getting ready… The first time takes about half a minute.";
const shownLists = new Map();
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const dateOf = (seconds) => new Date(1000 * seconds).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
let home = null;
let inputs = null;
let complaint = "";
let isStarting = null; // the id of the button that was pressed
let listenAt = 0;
let outlining = null;
let outlined = null; // the score whose movements and parts are offered

async function ask(path, options) {
  const answer = await fetch(path, options).catch(() => {
    throw new Error("scorefollow is not running. Start it again, and this page will carry on.");
  });
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

function act(action, details = {}) {
  const body = JSON.stringify({ action, ...details });
  return ask("act", { method: "POST", headers: { "Content-Type": "application/json" }, body });
}

// Does what the user asked for, and shows what came of it.
async function attempt(action) {
  complaint = "";
  try {
    await action();
  } catch (error) {
    complaint = error.message;
  }
  await refresh();
}

function showList(id, items, row) {
  const key = JSON.stringify(items);
  if (shownLists.get(id) === key) return;
  shownLists.set(id, key);
  byId(id).replaceChildren(...items.map(row));
}

function button(label, action, isDisabled = false) {
  const node = html("button", isDisabled ? { disabled: "" } : {}, label);
  node.addEventListener("click", () => attempt(action));
  return node;
}

const stemOf = (name) => name.replace(/\.[^.]*$/, "");

// What can be followed, and then what can only be taught.
function listed() {
  const stems = new Set(home.pieces.map(({ score }) => stemOf(score)));
  const cueLists = home.cue_lists.filter((name) => !stems.has(stemOf(name).replace(/-movement-\d+$/, "")));
  const untaught = (names, kind) => names.map((score) => ({ score, kind, takes: [] }));
  return [...home.pieces, ...untaught(home.copies, "pages"), ...untaught(cueLists, "cues")];
}

const chosenPiece = () => listed().find(({ score }) => score === localStorage.score) ?? listed()[0];
const canFollow = (piece) => Boolean(piece) && !["pages", "cues"].includes(piece.kind);

const narrowing = () => ({ movement: byId("movement").value, part: byId("part").value });

async function offerNarrowing(score) {
  outlined = score;
  const offer = (id, all, names, before) => {
    const options = names.map((name, index) => html("option", { value: index + 1 }, name));
    byId(id).replaceChildren(html("option", { value: "" }, all), ...options);
    byId(id).value = before <= names.length ? before : "";
    byId(id).hidden = names.length < 2;
    byId("narrowing").hidden = byId("movement").hidden && byId("part").hidden;
  };
  for (const id of ["movement", "part"]) offer(id, "", []);
  const { movements = 0, parts = [] } = await act("outline", { score }).catch(() => ({})); // Follow says what is wrong
  if (outlined !== score) return;
  const before = JSON.parse(localStorage[`narrowing of ${score}`] ?? "{}");
  offer("movement", "All movements", Array.from({ length: movements }, (_, index) => `Movement ${index + 1}`), before.movement);
  offer("part", "Everyone plays", parts.map((name, index) => `${name || `Part ${index + 1}`} alone`), before.part);
}

const keepNarrowing = () => (localStorage[`narrowing of ${outlined}`] = JSON.stringify(narrowing()));

function chosenInput() {
  const input = inputs?.[byId("input").value];
  return input && { kind: input.kind, name: input.name, channel: Number(byId("channel").value) || null };
}

async function refresh() {
  let trouble;
  try {
    home ??= await ask("home");
    const score = chosenPiece()?.score;
    if (score && score !== outlined && !home.following && !isStarting) await (outlining = offerNarrowing(score));
    home = { ...(await ask(`home?${new URLSearchParams({ score, ...narrowing() })}`)), chosen: score };
    chooseWhatWasTaught();
    trouble = complaint || home.trouble;
    show();
  } catch (error) {
    trouble = error.message;
  }
  byId("trouble").hidden = !trouble;
  setText("trouble", trouble);
}

function show() {
  const { following, largest_mb_by_suffix: largest } = home;
  const piece = chosenPiece();
  setText("folder", home.folder);
  setText("limits",
    `MusicXML, MEI, kern, ABC or MIDI up to ${home.largest_mb} MB; a PDF or a picture up to ${largest[".pdf"]} MB; sound or video up to ${largest[".wav"] / 1024} GB`);
  byId("file").accept = Object.keys(largest).filter((suffix) => !suffix.startsWith(".hei")).join();
  byId("now").hidden = !following;
  if (following) setText("now-text", `${DOINGS[following.activity]} ${following.score}${following.take ? `, and recording take ${following.take}` : ""}`);
  showList("pieces", listed().map(({ score, kind }) => [score, kind]), ([score, kind]) =>
    html("li", {}, html("label", {}, html("input", { type: "radio", name: "score", value: score, "aria-label": score }), score, html("small", {}, kind))));
  for (const radio of byId("pieces").querySelectorAll("input")) radio.checked = radio.value === piece.score;

  byId("setup").disabled = byId("quit").disabled = Boolean(following || isStarting);
  byId("setup").hidden = Boolean(following);
  byId("to-score").hash = localStorage.view ?? "light";
  byId("follow").disabled = !piece || piece.score !== outlined || !chosenInput();
  setText("follow", isStarting === "follow" ? GETTING_READY : "Follow");
  byId("play-card").hidden = byId("takes-card").hidden = Boolean(piece) && !canFollow(piece);
  const { learned, show: showName, has_show: hasShow, has_whole_show: hasWholeShow } = home.choice ?? {};
  byId("learned-choice").hidden = !learned;
  if (learned) setText("learned-text", `Use what was learned on ${dateOf(learned)}`);
  byId("show-note").hidden = !hasShow && !hasWholeShow;
  setText("show-note", hasShow ? (home.choice.pages ? `Its pages and cues are in ${showName}.` : `The cues of ${showName} will fire.`) : `No cue will fire: a show for this movement alone is named ${showName}.`);
  showAccompaniment(piece);
  showTeaching(piece);
  showTakes(piece);
  setText("tablets", home.tablets.length ? "Shut tablets out" : "Let tablets in");
  showList("links", home.tablets, ({ link, picture }) => html("li", {}, html("img", { src: picture, alt: "QR code" }), link));
}

function showTakes(piece) {
  const { job, following } = home;
  const isWorking = job?.state === "running";
  byId("job").hidden = !job || (job.score !== piece?.score && !isWorking);
  byId("job").className = job?.state ?? "";
  byId("cancel").hidden = !isWorking;
  if (job) setText("job-text", `${JOB_NAMES[job.action]} ${job.take} ${JOB_STATES[job.state]}\n${job.said}`);
  const isLive = (take) => following?.score === piece.score && following.take === take.number;
  const takes = (piece?.takes ?? []).filter((take) => !isLive(take)).map((take) => ({ ...take, score: piece.score, isProgramme: piece.kind === "programme", isWorking }));
  showList("takes", takes.length ? takes : [null], takeRow);
}

function takeRow(take) {
  if (!take) return html("li", { class: "quiet" }, "None yet. Each recorded take can give a report, and teach it how you play.");
  const which = { score: take.score, take: take.number };
  const notes = [...Object.entries(take.narrowing).map((pair) => pair.join(" ")), ...(take.is_sound ? [] : ["MIDI"])];
  const name = html("span", {}, [`Take ${take.number}`, dateOf(take.time), ...notes].join(" · "));
  const report = take.has_report
    ? html("a", { class: "button", href: `reports/${encodeURIComponent(take.score)}/take-${take.number}.html`, target: "_blank" }, "Open report")
    : button("Make report", () => act("report", which), take.isWorking);
  const learning = take.isProgramme ? [] : [button("Learn from it", () => act("learn", which), take.isWorking)];
  return html("li", {}, name, ...learning, report);
}

async function findInputs() {
  const found = await act("inputs");
  inputs = found.inputs;
  const label = ({ kind, name }) => (kind === "midi" ? `MIDI: ${name}` : name);
  byId("input").replaceChildren(...inputs.map((input, index) => html("option", { value: index }, label(input))));
  const before = JSON.parse(localStorage.input ?? "null");
  const index = inputs.findIndex(({ kind, name }) => kind === before?.kind && name === before.name);
  byId("input").value = Math.max(index, 0);
  offerPedals();
  offerOutputs(found.outputs);
  showChannels(index < 0 ? null : before.channel);
  if (!inputs.length) setText("level-advice", ["No input was found. Plug one in, and look again.", ...found.faults].join(" "));
  else if (before && index < 0) complaint = `${before.name}, which you used last time, is not there. Check the input.`;
  await listen();
}

function showChannels(chosen) {
  const count = inputs[byId("input").value]?.channels ?? 0;
  const single = Array.from({ length: count }, (_, index) => html("option", { value: index + 1 }, `Channel ${index + 1}`));
  byId("channel").replaceChildren(html("option", { value: "" }, "All channels"), ...single);
  byId("channel").value = chosen <= count ? chosen ?? "" : "";
  byId("channel").hidden = count < 2;
}

async function listen() {
  if (!chosenInput()) return;
  listenAt = Infinity;
  await act("listen", { input: chosenInput() }).catch((error) => setText("level-advice", error.message));
  listenAt = performance.now() + RETRY_LISTENING;
}

// The microphone is let go when nobody asks for its level, as while this tab is hidden.
async function watchLevel() {
  if (document.hidden || !home || home.following || isStarting) return byId("meter").style.setProperty("--share", 0);
  if (!inputs) return attempt(findInputs);
  const { level = LEVEL_FLOOR, fault, news } = await ask("level");
  byId("meter").style.setProperty("--share", clamp(1 - level / LEVEL_FLOOR, 0, 1));
  byId("meter").setAttribute("aria-valuenow", Math.round(Math.max(level, LEVEL_FLOOR)));
  byId("meter").classList.toggle("alarming", Boolean(fault));
  if (fault !== undefined) setText("level-advice", `${news ? `${news}. ` : ""}${LEVEL_ADVICE[fault]}`);
  else if (performance.now() > listenAt && !isStarting) await listen();
}

const suffixOf = (file) => file.name.slice(stemOf(file.name).length).toLowerCase();

// Pictures that are dropped together are the pages of one piece, which is named after the first.
function nameForPictures(files) {
  const stems = files.filter((file) => home.picture_suffixes.includes(suffixOf(file))).map((file) => stemOf(file.name));
  const [first = ""] = stems.sort((a, b) => a.localeCompare(b, undefined, { numeric: true }));
  const stem = first.replace(/[\W_]*(?:page|p\b)?[\W_]*0*1$/i, "") || first;
  const isTaken = (name) => home.copies.some((copy) => copy.toLowerCase() === `${name.replaceAll(".", " ")} pages`.toLowerCase());
  for (let number = 1; ; number++) {
    const name = number === 1 ? stem : `${stem} (${number})`;
    if (!isTaken(name)) return name;
  }
}

async function upload(files) {
  const [faults, names, among] = [[], [], nameForPictures(files)];
  for (const file of files) {
    try {
      const largest = home.largest_mb_by_suffix[suffixOf(file)] ?? home.largest_mb;
      if (file.size > largest * 2 ** 20) throw new Error(`${file.name} is over the limit of ${largest} MB; save a smaller one`);
      setText("uploading", `Reading ${file.name}…`);
      byId("uploading").hidden = false;
      const options = { method: "POST", headers: { "Content-Type": "application/octet-stream" }, body: file };
      names.push((await ask(`upload?${new URLSearchParams({ name: file.name, among })}`, options)).score);
    } catch (error) {
      faults.push(error.message);
    }
  }
  byId("file").value = "";
  await chooseUploaded(names).finally(() => (byId("uploading").hidden = true));
  if (faults.length) throw new Error(faults.join(". "));
}

// Goes to the score's page, once `action` has put something on.
async function start(id, action, details) {
  if (chosenInput()) localStorage.input = JSON.stringify(chosenInput());
  isStarting = id;
  show();
  try {
    await outlining;
    const piece = chosenPiece();
    if (piece.kind === "recording" && action !== "teach") await prepared(piece.score);
    const score = canFollow(piece) ? piece.score : null;
    await act(action, { score, ...narrowing(), input: chosenInput(), pedal: chosenPedal(), ...details });
    byId("to-score").click();
  } finally {
    isStarting = null;
  }
}

const follow = () => start("follow", "follow", { record: byId("record").checked, learned: byId("learned").checked, accompaniment: chosenAccompaniment() });

async function repeat(action, pause) {
  for (;;) {
    await action().catch(() => {}); // `refresh` tells of a lost connection
    await sleep(pause);
  }
}

const HOME_ACTIONS = [
  ["pieces", "change", ({ target }) => (localStorage.score = target.value)],
  ["file", "change", ({ target }) => upload([...target.files])],
  ["input", "change", () => (showChannels(null), listen())],
  ["channel", "change", listen],
  ["movement", "change", keepNarrowing],
  ["part", "change", keepNarrowing],
  ["look-again", "click", findInputs],
  ["follow", "click", follow],
  ["stop", "click", () => act("stop")],
  ["cancel", "click", () => act("cancel")],
  ["tablets", "click", () => act("tablets", { on: !home.tablets.length })],
  ["quit", "click", () => act("quit")],
  ...ACCOMPANYING_ACTIONS,
  ...TEACHING_ACTIONS,
];
for (const [id, name, action] of HOME_ACTIONS) byId(id).addEventListener(name, (event) => attempt(() => action(event)));
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", name === "dragover");
    if (name === "drop") attempt(() => upload([...event.dataTransfer.files]));
  });
}
document.documentElement.classList.toggle("dark", matchMedia("(prefers-color-scheme: dark)").matches);
repeat(refresh, REFRESH);
repeat(watchLevel, LEVEL_REFRESH);
