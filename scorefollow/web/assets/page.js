// Wires the link, the score view and the controls together.

const GLIDE = 100; // ms in which the cursor reaches a new position: the time between snapshots
const LONGEST_GLIDE = 1.5; // quarters; a longer move is a jump

const view = new SheetView(byId("sheet"), (bar) => {
  if (!hasView("lock") && !hasView("stand")) goToBar(bar);
});
const link = new Link(receive, showOffline);
let sheetVersion = null;
let frame = 0;
let toastTimer = 0;

function receive(snapshot) {
  setOnline(true);
  showPanel(snapshot, view);
  showPieces(snapshot);
  if (snapshot.sheet.version !== sheetVersion) loadSheet(snapshot.sheet.version);
  const isMoving = snapshot.state === "following" && !snapshot.held;
  const { quarter, ahead, turning } = snapshot;
  glideTo({ quarter, ahead, turning: turning && isMoving, tempo: snapshot.tempo });
}

async function loadSheet(version) {
  sheetVersion = version;
  try {
    const sheet = await link.sheet();
    if (version !== sheetVersion) return;
    setText("title", sheet.title);
    document.title = `${sheet.title} · scorefollow`;
    view.load(sheet);
  } catch {
    sheetVersion = null; // the next snapshot asks again
  }
}

// Glides within a bar only, as `ahead` is true for the new bar alone.
function glideTo(place) {
  cancelAnimationFrame(frame);
  const barStart = view.sheet?.bars[view.barAt(place.quarter)].start ?? place.quarter;
  const from = Math.max(view.place?.quarter ?? place.quarter, barStart);
  const distance = place.quarter - from;
  if (distance <= 0 || distance > LONGEST_GLIDE) return view.show(place);
  const began = performance.now();
  const step = () => {
    const share = Math.min((performance.now() - began + 16) / GLIDE, 1);
    view.show({ ...place, quarter: from + share * distance });
    if (share < 1) frame = requestAnimationFrame(step);
  };
  step();
}

function setOnline(isOnline) {
  byId("offline").hidden = isOnline;
  byId("controls").disabled = !isOnline;
}

function showOffline(isRefused) {
  setOnline(false);
  showState("offline");
  const refused = "The token has changed. Open the new link that scorefollow printed.";
  setText("offline", isRefused ? refused : "No connection to scorefollow. Reconnecting…");
}

async function send(name, argument) {
  byId("toast").hidden = true;
  try {
    await link.command(name, argument);
    return true;
  } catch (error) {
    setText("toast", error.message);
    byId("toast").hidden = false;
    clearTimeout(toastTimer);
    toastTimer = setTimeout(() => (byId("toast").hidden = true), 6000);
    return false;
  }
}

async function goTo(place) {
  const isAccepted = await send("goto", place);
  if (isAccepted) setTimeout(() => view.follow(), 3 * GLIDE); // by then the cursor is at the new place
  return isAccepted;
}

const goToBar = (bar) => goTo(`quarter ${view.sheet.bars[bar].start}`);

// The view is kept in the address, so a reload or a bookmark brings it back.
const viewWords = () => location.hash.slice(1).split(",").filter(Boolean);
const hasView = (word) => viewWords().includes(word);

function applyView() {
  document.body.classList.toggle("stand", hasView("stand"));
  document.documentElement.classList.toggle("dark", !hasView("light"));
  view.root.classList.toggle("locked", hasView("lock"));
  for (const button of document.querySelectorAll("[data-view]")) {
    button.setAttribute("aria-pressed", hasView(button.dataset.view));
  }
  keepAwake();
}

function toggleView(word) {
  const words = new Set(viewWords());
  if (!words.delete(word)) words.add(word);
  location.replace(`#${[...words].join(",")}`);
  if (word !== "stand") return;
  if (words.has(word)) document.documentElement.requestFullscreen?.().catch(() => {});
  else if (document.fullscreenElement) document.exitFullscreen();
}

// Browsers offer this on localhost and HTTPS only, and drop it when the tab is hidden.
function keepAwake() {
  if (!document.hidden) navigator.wakeLock?.request("screen").catch(() => {});
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const { command, view: word } = button?.dataset ?? {};
  if (event.detail) button?.blur(); // or a page-turn pedal that types Space would press it again
  if (command) send(command);
  if (word) toggleView(word);
});
byId("go-to").addEventListener("submit", async (event) => {
  event.preventDefault();
  const place = byId("place").value.trim();
  if (place && (await goTo(place))) byId("place").value = "";
});
addEventListener("hashchange", applyView);
document.addEventListener("visibilitychange", keepAwake);
applyView();
