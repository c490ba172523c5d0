// This browser's own size and parts, and the sheet that goes with them and with the piece that is on.

const ZOOMS = [60, 75, 100, 125, 150, 200, 250];
const ASK_AGAIN = 400; // ms, while a sheet is being laid out

class Sheets {
  constructor(link, view) {
    Object.assign(this, { link, view });
    this.shown = null; // {piece, version, text}
  }

  get zoom() {
    const zoom = Number(viewValues("zoom")[0]);
    return ZOOMS.includes(zoom) ? zoom : 100;
  }

  // Whether the sheet on the screen is of this piece. It fetches the right one if need be.
  update(piece, version) {
    const query = [["piece", piece], ["zoom", this.zoom], ...viewValues("part").map((name) => ["part", name])];
    const key = JSON.stringify([query, version]);
    if (key !== this.key) {
      this.key = key;
      this.fetch(key, piece, version, query).catch(() => {
        if (this.key === key) this.key = null; // the next snapshot asks again
      });
    }
    const isRight = this.shown?.piece === piece;
    this.view.root.classList.toggle("stale", !isRight);
    return isRight;
  }

  async fetch(key, piece, version, query) {
    let answer = await this.link.request("sheet", {}, query);
    // Until its own is ready, a browser keeps what it has, or else takes everyone's.
    if (answer.status !== 200 && (this.shown?.piece !== piece || this.shown.version !== version)) {
      await this.show(key, await this.link.request("sheet", {}, [["piece", piece]]), { piece, version });
    }
    while (answer.status === 202 && key === this.key) {
      byId("laying-out").hidden = false;
      await new Promise((resolve) => setTimeout(resolve, ASK_AGAIN));
      if (key === this.key) answer = await this.link.request("sheet", {}, query);
    }
    if (key !== this.key) return;
    byId("laying-out").hidden = true;
    if (answer.ok) await this.show(key, answer, { piece, version });
    else showToast(await answer.text());
  }

  async show(key, answer, shown) {
    const text = await answer.text();
    if (key !== this.key) return;
    if (shown.piece !== this.shown?.piece) this.view.place = null;
    if (text !== this.shown?.text) this.view.load(JSON.parse(text)); // loading turns the page afresh
    this.shown = { ...shown, text };
    this.showChoices();
  }

  changeZoom(step) {
    const zoom = ZOOMS[clamp(ZOOMS.indexOf(this.zoom) + step, 0, ZOOMS.length - 1)];
    setViewValues("zoom", zoom === 100 ? [] : [zoom]);
  }

  // Names that this piece lacks are kept: they may be the player's parts in another.
  choosePart(name, isChosen) {
    setViewValues("part", [...viewValues("part").filter((other) => other !== name), ...(isChosen ? [name] : [])]);
  }

  showChoices() {
    const [names, chosen] = [this.view.sheet?.parts ?? [], viewValues("part")];
    setText("zoom", `${this.zoom}%`);
    byId("part-choice").hidden = names.length < 2;
    showList("parts", names, "", (name) => html("li", {}, html("label", {}, html("input", { type: "checkbox", value: name }), name)));
    for (const box of byId("parts").querySelectorAll("input")) box.checked = chosen.includes(box.value);
  }

  listen() {
    byId("smaller").addEventListener("click", () => this.changeZoom(-1));
    byId("larger").addEventListener("click", () => this.changeZoom(1));
    byId("all-parts").addEventListener("click", () => setViewValues("part", []));
    byId("parts").addEventListener("change", ({ target }) => this.choosePart(target.value, target.checked));
    addEventListener("hashchange", () => this.showChoices());
  }
}
