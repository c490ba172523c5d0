// The list of all cues, and the form in which one is added, tested, moved or deleted.

const KEY_LABELS = {
  name: "Name", at: "Place", address: "Address", args: "Arguments", cue: "Cue number", words: "Words",
  note: "Note", velocity: "Velocity", control: "Controller", value: "Value", program: "Program",
  duration_ms: "Length, ms", offset_ms: "Offset, ms", offset_beats: "Offset, beats", pass: "Pass",
};
const KEY_HINTS = { address: "/light/go", args: '5, "slow"', offset_ms: "− is early", pass: "every", words: "| starts a new line" };
const TIMING_KEYS = ["offset_ms", "offset_beats", "pass"];

// The note or the beat of a bar that is drawn nearest to a click.
function quarterAt(view, bar, event) {
  const { box } = view.homes[bar];
  const { start, end, beat, lead } = view.sheet.bars[bar];
  const drawn = event.target.getBoundingClientRect();
  const x = box.left + ((event.clientX - drawn.left) / drawn.width) * (box.right - box.left);
  const places = box.stops.map(([quarter]) => quarter);
  const step = view.sheet.kind === "roll" ? beat / 2 : beat;
  for (let quarter = start - lead; quarter < end; quarter += step) places.push(quarter);
  const away = (quarter) => Math.abs(xOfQuarter(box, quarter) - x);
  const inside = places.filter((quarter) => quarter >= start && quarter < end - 1e-4);
  return event.detail ? inside.reduce((best, quarter) => (away(quarter) < away(best) ? quarter : best)) : start;
}

class CueEditor {
  constructor(link, view) {
    Object.assign(this, { link, view, listing: null, draft: null });
    this.form = byId("cue-form");
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.attempt(async () => {
        await this.save();
        this.close();
      });
    });
    this.form.addEventListener("change", ({ target }) => target.name === "to" && this.showFields(this.typed()));
    const actions = {
      "cue-test": async () => this.test(this.draft.cue?.keys === null ? this.draft.cue : await this.save()),
      "cue-move": () => this.setMoving(!this.isMoving),
      "cue-delete": () => this.edit({ action: "delete", entry: this.draft.cue.entry, version: this.draft.version }).then(() => this.close()),
      "cue-close": () => this.close(),
      "cue-undo": () => this.edit({ action: "undo", version: this.listing.version }).then(() => this.close()),
      "show-lock": () => this.edit({ action: this.isLocked ? "unlock" : "lock" }),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", () => this.attempt(action));
  }

  get isOpen() {
    return hasView("cues") && !hasView("stand");
  }

  update({ piece, show, next_cues: [next] }) {
    byId("show-fault").hidden = !show?.fault;
    byId("show-fault").title = show?.fault ?? "";
    if (this.piece !== (piece ?? 1) || !this.isOpen) this.close();
    Object.assign(this, { piece: piece ?? 1, isLocked: Boolean(show?.locked) });
    const key = this.isOpen ? `${this.piece} ${show?.version}` : "";
    if (key !== this.key) {
      this.key = key;
      if (this.isOpen) this.load().catch(() => (this.key = null));
      else shownLists.delete("next-cues"); // its flags come back
    }
    if (!this.isOpen) return;
    setText("show-lock", this.isLocked ? "Unlock show" : "Lock show");
    byId("show-lock").disabled = !this.listing || (this.isLocked && !this.listing.can_unlock);
    byId("cue-undo").disabled = this.isLocked || !this.listing?.can_undo;
    const canEdit = !this.isLocked && this.draft?.cue?.keys !== null;
    for (const id of ["cue-fields", "cue-save"]) byId(id).disabled = !canEdit;
    for (const id of ["cue-move", "cue-delete"]) byId(id).disabled = !canEdit || !this.draft?.cue;
    const advice = this.isLocked ? "The show is locked." : "Click the score to add a cue.";
    setText("cue-advice", show?.fault || this.refusal || (this.isMoving ? "Click its new place in the score." : advice));
    const index = this.listing?.cues.findIndex((cue) => cue.name === next?.name && cue.quarter === next?.quarter);
    byId("all-cues").querySelector(".standing-by")?.classList.remove("standing-by");
    byId("all-cues").children[index]?.classList.add("standing-by");
  }

  // In turn, so that an older listing never arrives last.
  load() {
    const fetchListing = () => this.fetchListing();
    this.loading = (this.loading ?? Promise.resolve()).then(fetchListing, fetchListing);
    return this.loading;
  }

  async fetchListing() {
    const answer = await this.link.request("cues", {}, [["piece", this.piece]]);
    const content = await (answer.ok ? answer.json() : answer.text());
    [this.listing, this.refusal] = answer.ok ? [content, ""] : [null, content];
    const cues = this.listing?.cues ?? [];
    setText("cue-file", this.listing ? `${this.listing.file} · ${cues.length} ${cues.length === 1 ? "cue" : "cues"}` : "Cues");
    byId("all-cues").replaceChildren(...cues.map((cue) => this.row(cue)));
    this.showFlags();
  }

  row(cue) {
    const place = placeName(cue.at) + (cue.passes.length ? `, pass ${cue.passes.join(", ")}` : "");
    const open = html("button", { class: "open" },
      html("span", { class: "clip" }, cue.name), html("small", {}, place), html("small", { class: "clip" }, `${cue.to}: ${cue.sends}`));
    const test = html("button", { "aria-label": `Test ${cue.name}` }, "Test");
    open.addEventListener("click", () => {
      this.open(cue);
      this.view.reveal(cue.quarter);
    });
    test.addEventListener("click", () => this.attempt(() => this.test(cue)));
    return html("li", {}, open, test);
  }

  showFlags() {
    if (!this.isOpen) return;
    const { draft } = this;
    const flags = (this.listing?.cues ?? []).map((cue) => ({ ...cue, onClick: () => this.open(cue) }));
    this.view.setFlags(draft ? [{ name: draft.cue?.name ?? "New cue", quarter: draft.quarter, isChosen: true }, ...flags] : flags);
  }

  clickAt(quarter) {
    if (this.isLocked || !this.listing) return;
    this.attempt(async () => {
      if (!this.listing.outputs.length) throw new Error(`${this.listing.file} has no output yet. Add one in a text editor.`);
      const { at } = await this.link.post("edit", { action: "name", piece: this.piece, quarter });
      if (!this.isMoving && (!this.draft || this.draft.cue)) this.open(null, this.newKeys());
      this.form.elements.at.value = at;
      if (this.isMoving) return this.save();
      this.draft.quarter = quarter;
      this.showFlags();
    });
  }

  // A new cue most likely goes where the last one went.
  newKeys() {
    const { to, address } = this.lastKeys ?? {};
    return this.listing.outputs.some(({ name }) => name === to) ? { to, address } : { to: this.listing.outputs[0].name };
  }

  open(cue, keys = cue.keys ?? { name: cue.name, at: cue.at, to: cue.to }) {
    this.draft = { cue, quarter: cue?.quarter ?? 0, version: this.listing.version };
    this.setMoving(false);
    this.form.hidden = false;
    setText("cue-error", cue?.source ? `It comes from ${cue.source}. Change it in the file, which is then reloaded.` : "");
    this.showFields(keys);
    this.showFlags();
  }

  close() {
    if (!this.draft) return;
    this.draft = null;
    this.form.hidden = true;
    this.setMoving(false);
    this.showFlags();
  }

  setMoving(isMoving) {
    this.isMoving = isMoving;
    byId("cue-move").setAttribute("aria-pressed", isMoving);
  }

  // The output's usual keys, and any others that the cue has while it keeps its output.
  showFields(values) {
    const { outputs } = this.listing;
    const { cue } = this.draft;
    const others = cue?.to === values.to ? Object.keys(cue.keys ?? {}) : ["confidence", "skipped"].filter((key) => values[key]);
    const usual = cue?.source ? [] : [...outputs.find(({ name }) => name === values.to).keys, ...TIMING_KEYS];
    const field = (key) => {
      const input = key === "to"
        ? html("select", { name: key }, ...outputs.map(({ name }) => html("option", { value: name }, name)))
        : html("input", { name: key, placeholder: KEY_HINTS[key] ?? "", autocomplete: "off", autocapitalize: "off" });
      input.value = values[key] ?? cue?.keys?.[key] ?? "";
      const isWide = ["name", "words"].includes(key);
      return html("label", isWide ? { class: "wide" } : {}, html("small", {}, key === "to" ? "Output" : KEY_LABELS[key] ?? key), input);
    };
    byId("cue-fields").replaceChildren(...[...new Set(["name", "at", "to", ...usual, ...others])].map(field));
  }

  typed() {
    return Object.fromEntries([...byId("cue-fields").elements].map(({ name, value }) => [name, value]));
  }

  // Sends only what differs, so that the rest of the entry stays as it was written. Returns the cue as saved.
  async save() {
    const { cue, version } = this.draft;
    const [before, typed] = [cue?.keys ?? {}, this.typed()];
    const gone = Object.keys(before).filter((key) => !(key in typed)).map((key) => [key, null]);
    const changed = Object.entries(typed).filter(([key, text]) => text !== (before[key] ?? (key === "words" ? null : "")));
    if (cue && !gone.length && !changed.length) {
      this.setMoving(false);
      return cue;
    }
    const keys = Object.fromEntries([...changed, ...gone]);
    await this.edit(cue ? { action: "change", entry: cue.entry, keys, version } : { action: "add", keys, version: this.listing.version });
    this.lastKeys = typed;
    const entry = cue?.entry ?? Math.max(...this.listing.cues.map((each) => each.entry));
    this.open(this.listing.cues.find((each) => each.entry === entry));
    return this.draft.cue;
  }

  async edit(request) {
    await this.link.post("edit", { ...request, piece: this.piece });
    await this.load();
  }

  test(cue) {
    return this.link.command("test", `${cue.name} @ quarter ${cue.quarter.toFixed(6)}`);
  }

  // One thing at a time: a double click on Save must not add two cues.
  async attempt(action) {
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      await action();
    } catch (error) {
      // The file was not written, so its line numbers would only mislead.
      const text = error.message.replace(/^(?!mend).*?: line \d+: /, "");
      if (this.draft) setText("cue-error", text);
      else showToast(text);
    } finally {
      this.isBusy = false;
    }
  }
}
