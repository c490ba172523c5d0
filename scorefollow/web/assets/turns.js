// Decides where on the screen the coming lines go. What has been shown stays put until it is played.
// A line that is off the screen covers one already played. Where no whole line is free, its opening covers the
// played end of a line (a strip), which grows as the player moves on.

const LEAD = 4; // seconds ahead at which a bar must show: twice what a reader needs, as the tempo may rise
const NARROWEST_STRIP = 48; // px
const WIDE_BAR = 1 / 3; // of its line; the played beats of a wider bar may be covered

// The bars to come, cut into runs that each lie in one line. `left` and `right` are px on the screen.
function comingRuns({ quarter, ahead, tempo, turning }, bar, homes, bars) {
  const runs = [];
  let quarters = bars[bar].start - quarter;
  let before = bar;
  for (const index of [bar, ...ahead]) {
    if (!homes[index]) break;
    const { view, box } = homes[index];
    const [left, right] = [view.screenX(box.left), view.screenX(box.right)];
    if (view !== runs.at(-1)?.view) {
      const seconds = tempo > 0 ? (60 * quarters) / tempo : Infinity;
      const isDue = seconds < LEAD || (turning && runs.length === 1 && before === bar);
      const opensLine = box === view.system.boxes[0];
      runs.push({ view, bar: index, left, right, seconds, isDue, opensLine, isBack: index <= before });
    }
    const run = runs.at(-1);
    Object.assign(run, { left: Math.min(run.left, left), right: Math.max(run.right, right), last: index });
    quarters += bars[index].end - bars[index].start;
    before = index;
  }
  const { view, box } = homes[bar];
  const behind = lastAtMost(box.stops, quarter - 1, (stop) => stop[0]);
  if (box.right - box.left > WIDE_BAR * view.system.width && behind > 0 && runs[0].left === view.screenX(box.left)) {
    runs[0].left = view.screenX((box.stops[behind - 1][1] + box.stops[behind][1]) / 2);
  }
  return runs;
}

const sharesHeight = (a, b) => a.top < b.top + b.height - 1 && b.top < a.top + a.height - 1;

// One arrangement of the screen. `rows` are whole lines, {view, top, height}; `strips` also have from, to, shift
// and scale. `claims` are the rectangles that hold music still to be played.
class Plan {
  constructor(screen, runs, before) {
    Object.assign(this, { screen, before, rows: [], strips: [], claims: [] });
    const [current, next] = runs;
    this.addRow(current, screen.topOf(current.view));
    // Players may leave out a repeat, so the line written next stays in sight if there is room.
    const written = screen.views[screen.views.indexOf(current.view) + 1];
    this.spared = written && screen.isInView(written) ? [{ top: screen.topOf(written), height: written.height }] : [];
    for (const run of runs.slice(1)) {
      const wasShown = before.stripOf(run) || before.rowOf(run.view);
      if (!(run === next || run.seconds - next.seconds < LEAD || wasShown) || !this.place(run)) break;
    }
    for (const strip of this.strips) strip.to = this.freeUntil(strip, strip.from, strip.claim);
  }

  static empty = Object.assign(Object.create(Plan.prototype), { rows: [], strips: [] });

  rowOf(view) {
    return this.rows.find((row) => row.view === view);
  }

  stripOf(run) {
    return this.strips.find((strip) => strip.view === run.view && strip.run.bar === run.bar);
  }

  place(run) {
    const strip = this.before.stripOf(run);
    if (strip && this.claims.some((claim) => sharesHeight(claim, strip)) && this.addStrip(run, strip)) return true;
    const row = this.rowOf(run.view);
    if (row) {
      const isCovered = (other) => sharesHeight(other, row) && other.claim.right > run.left && other.from < run.right;
      if (!this.strips.some(isCovered)) return this.claim(run, row);
    } else {
      const top = this.roomFor(run.view, strip);
      if (top !== undefined) return this.addRow(run, top);
    }
    return run.isDue && this.addStrip(run, this.widestGap(run));
  }

  roomFor(view, strip) {
    const { screen, rows } = this;
    const taken = [...rows, ...this.strips];
    const fits = (others) => (top) =>
      top >= -1 && top + view.height <= screen.height + 1 && !others.some((other) => sharesHeight(other, { top, height: view.height }));
    const settled = [(strip ?? this.before.rowOf(view))?.top, screen.topOf(view)].find(fits(taken));
    const beneath = rows.map((row) => row.top + row.height);
    const tops = [...beneath.slice(1).slice(-1), 0, ...screen.views.map((other) => screen.topOf(other)).reverse(), ...beneath];
    return settled ?? tops.find(fits([...taken, ...this.spared])) ?? tops.find(fits(taken));
  }

  addRow(run, top) {
    this.rows.push({ run, view: run.view, top, height: run.view.height });
    return this.claim(run, this.rows.at(-1));
  }

  claim({ left, right }, { top, height }) {
    this.claims.push({ left, right, top, height });
    return true;
  }

  addStrip(run, gap) {
    if (!gap) return false;
    const { top, height, from, shift, scale } = gap;
    const to = this.freeUntil(gap, from);
    if (to - from < NARROWEST_STRIP) return false;
    this.claim({ left: from, right: Math.min(run.right * scale + shift, to) }, gap);
    this.strips.push({ run, view: run.view, top, height, from, shift, scale, claim: this.claims.at(-1) });
    return true;
  }

  freeUntil(band, from, own) {
    const ahead = this.claims.filter((claim) => claim !== own && sharesHeight(claim, band) && claim.right > from + 1);
    return Math.min(this.screen.width, ...ahead.map((claim) => claim.left));
  }

  widestGap(run) {
    const gaps = this.rows.flatMap((row) => {
      const others = this.rows.filter((other) => other !== row);
      const ceiling = Math.max(0, ...others.filter((other) => other.top < row.top).map((other) => other.top + other.height));
      const floor = Math.min(this.screen.height, ...others.filter((other) => other.top > row.top).map((other) => other.top));
      const scale = Math.min((floor - ceiling) / run.view.height, 1);
      const top = Math.max(Math.min(row.top, floor - run.view.height), ceiling);
      const band = { top, height: Math.max(scale * run.view.height, row.top + row.height - top), scale };
      const starts = [0, ...this.claims.filter((claim) => sharesHeight(claim, band)).map((claim) => claim.right)];
      return starts.map((from) => ({ ...band, from, to: this.freeUntil(band, from) }));
    });
    const gap = gaps.reduce((best, other) => (other.to - other.from > best.to - best.from ? other : best));
    // Where it can, a strip lies just where its line will, so that nothing moves when the page turns.
    const isInPlace = run.left * gap.scale >= gap.from && (run.opensLine || run.right * gap.scale <= gap.to);
    return { ...gap, shift: isInPlace ? 0 : gap.from + 8 - run.left * gap.scale };
  }

  // What has to be drawn over the page. A row hides whole lines, so that no half of one shows beside it.
  previews() {
    const { screen } = this;
    const moved = this.rows.filter((row) => Math.abs(row.top - screen.topOf(row.view)) > 1);
    const whole = moved.map((row) => {
      const bottoms = screen.views.map((view) => screen.topOf(view) + view.height);
      const lower = this.rows.map((other) => other.top).filter((top) => top > row.top);
      const bottom = Math.min(bottoms.find((y) => y >= row.top + row.height - 1) ?? Infinity, screen.height, ...lower);
      return { ...row, height: bottom - row.top, from: 0, to: screen.width, shift: 0, scale: 1 };
    });
    return [...whole.reverse(), ...this.strips];
  }
}
