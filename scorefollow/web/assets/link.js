// The connection to the engine. It retries for ever: the page outlives a restart of scorefollow.

const SILENCE = 2500; // ms without a snapshot after which the link counts as broken
const RETRY = 700; // ms

// Older tablets lack AbortSignal.timeout.
function timeLimit() {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), SILENCE);
  return controller.signal;
}

class Link {
  constructor(onSnapshot, onDown) {
    this.onSnapshot = onSnapshot;
    this.onDown = onDown;
    // Browsers allow six connections to a server, so a hidden tab gives its own up.
    document.addEventListener("visibilitychange", () => (document.hidden ? this.close() : this.open()));
    this.open();
  }

  open() {
    this.close();
    this.source = new EventSource(`events${location.search}`);
    this.source.onmessage = (event) => {
      this.after(SILENCE, () => this.broke());
      this.isUp = true;
      this.onSnapshot(JSON.parse(event.data));
    };
    this.source.onerror = () => this.broke();
    this.after(SILENCE, () => this.broke());
  }

  close() {
    this.source?.close();
    clearTimeout(this.timer);
  }

  after(delay, action) {
    clearTimeout(this.timer);
    this.timer = setTimeout(action, delay);
  }

  async broke() {
    this.close();
    if (this.isUp !== false) this.onDown();
    this.isUp = false;
    this.after(RETRY, () => this.open());
    const answer = await this.request("state", { signal: timeLimit() }).catch(() => null);
    if (!this.isUp) this.onDown(answer?.status);
  }

  request(path, options, query = []) {
    const token = [...new URLSearchParams(location.search)].filter(([name]) => name === "token");
    return fetch(`${path}?${new URLSearchParams([...token, ...query])}`, options);
  }

  command(name, argument = null) {
    return this.post("command", { name, argument }, timeLimit());
  }

  // Never repeated: a cue fired late is worse than an error shown at once.
  async post(path, content, signal) {
    const answer = await this.request(path, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(content),
      signal,
    }).catch(() => {
      throw new Error("scorefollow did not answer");
    });
    if (!answer.ok) throw new Error(await answer.text());
    return answer.json();
  }
}
