// The explorer's controls, plot and readout. book/real/explorer.ipynb writes the element that
// this fills, the extension's site.py loads it there, and link.js does the arithmetic.
"use strict";

(() => {
  const root = document.getElementById("link-explorer");
  const DEADLINES = Array.from({ length: 100 }, (_, i) => i + 1);
  // The colours show on light and dark pages, and the dashes tell the curves apart without them.
  const CURVES = [
    { key: "throughput", label: "Throughput", colour: "#12A67E", dash: [2, 4] },
    { key: "rule", label: "The paper’s rule (an\u00a0estimate)", colour: "#E0701F", dash: [8, 4] },
    { key: "exact", label: "Exact largest rate", colour: "#2B8CCB", dash: [] },
  ];
  const UNITS = { snr: "dB", rate: "b/Hz/s", deadline: "slots" };

  // ---- The markup

  const menu = (name, label, options, chosen) => `
    <div><label for="explorer-${name}">${label}</label>
    <select id="explorer-${name}" name="${name}">${options
      .map(([value, text]) => `<option value="${value}" ${value === chosen ? "selected" : ""}>${text}</option>`)
      .join("")}</select></div>`;

  const slider = (name, label, { min, max, step }, value) => `
    <div><label for="explorer-${name}">${label}</label>
    <b aria-hidden="true" data-shows="${name}"></b>
    <input id="explorer-${name}" name="${name}" type="range"
      min="${min}" max="${max}" step="${step}" value="${value}"></div>`;

  const row = ({ key, label, colour, dash }) => `
    <div><svg width="32" height="10" aria-hidden="true">
      <path d="M0,5H32" stroke="${colour}" stroke-width="2.5" stroke-dasharray="${dash}"/></svg>
    <span>${label}</span> <b data-shows="${key}"></b></div>`;

  const schemes = [
    ["arq", "ARQ"],
    ["cc", "HARQ, Chase combining"],
    ["ir", "HARQ, incremental redundancy"],
  ];
  const limits = [...[1, 2, 3, 4, 5, 6, 7, 8].map((m) => [m, m]), ["none", "none"]];
  const targets = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => [
    `1e-${n}`,
    `1 in ${(10 ** n).toLocaleString("en-GB")}`,
  ]);

  root.innerHTML = `
    <p class="explorer-notice" role="alert" data-shows="notice"></p>
    <form autocomplete="off" aria-label="Your link">
      ${menu("scheme", "Scheme", schemes, "cc")}
      ${menu("limit", "Limit on rounds", limits, "none")}
      ${menu("target", "Target: late packets", targets, "1e-5")}
      ${slider("snr", "Mean SNR", { min: 0, max: 30, step: 1 }, 10)}
      ${slider("rate", "Rate R", { min: 0.5, max: 8, step: 0.5 }, 4)}
      ${slider("deadline", "Deadline", { min: 1, max: DEADLINES.at(-1), step: 1 }, 20)}
    </form>
    <div class="explorer-result">
      <div class="explorer-readout" role="status" aria-atomic="true">
        <p data-shows="heading"></p>${CURVES.map(row).join("")}<p data-shows="reach"></p>
      </div>
      <div class="explorer-plot" role="img"></div>
    </div>
    <p class="explorer-help">Point at the plot, tap it or move the deadline’s slider to read the
    values. The page’s address keeps your settings, so you can send it to a colleague. Your browser
    solves the queue itself and finds the exact rate to within 0.5%, so the last digit can differ
    from the package’s.</p>`;
  const form = root.querySelector("form");
  const controls = form.elements;
  const frame = root.querySelector(".explorer-plot");

  // ARQ has nothing to combine, so its limit is one round. HARQ gets its own limit back.
  let harqLimit = controls.limit.value;

  function followScheme() {
    if (!controls.limit.disabled) harqLimit = controls.limit.value;
    controls.limit.disabled = controls.scheme.value === "arq";
    controls.limit.value = controls.limit.disabled ? 1 : harqLimit;
  }

  // ---- The settings in the address

  /** Sets the control, and returns nothing; or leaves it, and says which values it takes. */
  function refusal(control, text) {
    const same = (value) => value === text.toLowerCase() || (text && Number(value) === Number(text));
    const { options, min, max, step } = control;
    const values = options
      ? [...options].map(({ value }) => value)
      : Array.from({ length: (max - min) / step + 1 }, (_, i) => String(Number(min) + i * step));
    if (!values.some(same)) {
      return options ? `one of ${values.join(", ")}` : `from ${min} to ${max} in steps of ${step}`;
    }
    control.value = values.find(same);
  }

  /** A reader must not take the curves for those of a setting that was not used. */
  function readAddress() {
    const [given, faults] = [new URLSearchParams(location.search), []];
    for (const control of controls) {
      const [name, texts] = [control.name, given.getAll(control.name)];
      given.delete(name);
      if (!texts.length) continue;
      const text = texts.join(" and ").trim();
      const wanted = control.disabled ? text !== "1" && "1 with ARQ" : refusal(control, text);
      if (wanted) faults.push(`${name} must be ${wanted}, not “${text}”, so it is ${control.value}`);
      followScheme();
    }
    for (const name of new Set(given.keys())) faults.push(`there is no setting “${name}”`);
    if (faults.length) write("notice", `Not all of the address was used: ${faults.join("; ")}.`);
  }

  let pending = null; // Safari refuses more than about three new addresses a second

  function writeAddress() {
    write("notice", "");
    clearTimeout(pending);
    pending = setTimeout(() => {
      const address = new URL(location);
      address.search = new URLSearchParams(new FormData(form));
      history.replaceState(null, "", address);
    }, 350);
  }

  // ---- The plot

  let curves = null;
  let hovered = null; // a mouse reads another deadline without moving the slider
  const deadline = () => hovered ?? Number(controls.deadline.value);
  const ink = () => getComputedStyle(root).color;
  const size = () => ({ width: frame.clientWidth, height: frame.clientHeight });
  const faint = { stroke: "#8884", width: 1 };
  const font = "13px sans-serif";
  const axis = { stroke: ink, grid: faint, ticks: faint, font, labelFont: font, labelSize: 20 };
  const ticks = [1, 2, 5, 10, 20, 50, 100];

  const plot = new uPlot(
    {
      ...size(),
      padding: [10, 14, 0, 0],
      legend: { show: false },
      cursor: { show: false }, // uPlot's own follows only a mouse
      scales: {
        x: { time: false, distr: 3, range: [1, DEADLINES.at(-1)] },
        y: { range: (_, low, high) => [0, Math.max(1.05 * high, 0.01)] },
      },
      axes: [
        { ...axis, label: "Deadline (slots)", size: 30, splits: ticks, filter: (_, all) => all },
        { ...axis, label: "Source rate (b/Hz/s)", size: 54, values: (_, all) => all.map(String) },
      ],
      series: [
        {},
        ...CURVES.map(({ colour, dash }) => ({
          stroke: colour,
          width: 2.5,
          dash: dash.map((x) => x * devicePixelRatio),
          points: { show: false },
        })),
      ],
      hooks: { draw: [markDeadline] },
    },
    [[], [], [], []],
    frame,
  );

  function markDeadline({ ctx, bbox }) {
    if (!curves) return;
    const x = plot.valToPos(deadline(), "x", true);
    ctx.save();
    ctx.fillStyle = ink();
    ctx.fillRect(x - devicePixelRatio / 2, bbox.top, devicePixelRatio, bbox.height);
    for (const { key, colour } of CURVES) {
      const y = plot.valToPos(curves[key][deadline() - 1], "y", true);
      ctx.fillStyle = colour;
      ctx.beginPath();
      ctx.arc(x, y, 4.5 * devicePixelRatio, 0, 2 * Math.PI);
      ctx.fill();
    }
    ctx.restore();
  }

  // ---- The readout

  function digits(x) {
    return x === 0 ? "0" : x < 0.001 ? x.toExponential(2) : x.toPrecision(3);
  }

  const withUnit = (value, unit) => `${value} ${value == 1 && unit === "slots" ? "slot" : unit}`;

  function write(name, text) {
    const place = root.querySelector(`[data-shows="${name}"]`);
    if (place.textContent !== text) place.textContent = text; // or a screen reader repeats it
  }

  function show() {
    for (const [name, unit] of Object.entries(UNITS)) {
      write(name, withUnit(controls[name].value, unit));
      controls[name].setAttribute("aria-valuetext", withUnit(controls[name].value, unit));
    }
    if (!curves) return;
    write("heading", `At a deadline of ${withUnit(deadline(), "slots")}, in b/Hz/s:`);
    for (const { key } of CURVES) write(key, digits(curves[key][deadline() - 1]));
    const first = DEADLINES.find((d) => curves.exact[d - 1] > 0);
    const reach = first
      ? `The shortest deadline that can be met is ${withUnit(first, "slots")}.`
      : `No deadline up to ${DEADLINES.at(-1)} slots can be met.`;
    write("reach", reach);
    frame.setAttribute("aria-label", `The three rates below, against the deadline. ${reach}`);
    plot.redraw(false);
  }

  // ---- The work, in a thread of its own, since a nearly full queue can take a second

  // A page opened from disk may not load a worker's file, so the worker gets the program as text.
  const program = `const curves = (${linkSolver})(); onmessage = (e) => postMessage(curves(...e.data));`;
  const worker = new Worker(`data:text/javascript;charset=utf-8,${encodeURIComponent(program)}`);
  let waiting = 0; // changes since the curves were drawn; all but the latest are skipped

  function solve() {
    const { scheme, snr, rate, limit, target } = controls;
    const setting = {
      scheme: scheme.value,
      snrDb: Number(snr.value),
      rate: Number(rate.value),
      limit: limit.value === "none" ? Infinity : Number(limit.value),
      target: Number(target.value),
    };
    waiting = 1;
    root.setAttribute("aria-busy", true);
    worker.postMessage([setting, DEADLINES]);
  }

  worker.onmessage = ({ data }) => {
    curves = data;
    plot.setData([DEADLINES, ...CURVES.map(({ key }) => curves[key])]);
    show();
    if (--waiting) solve();
    else root.setAttribute("aria-busy", false);
  };

  // Old curves must not pass for those of the new setting.
  worker.onerror = () => {
    root.textContent = "This browser could not compute the curves. The code below gives them too.";
    root.setAttribute("aria-busy", false);
  };

  // ---- What the reader does

  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("input", ({ target }) => {
    hovered = null;
    followScheme();
    if (target !== controls.deadline && !waiting++) solve();
    show();
    writeAddress();
  });

  function point(event, stays) {
    const at = plot.posToVal(event.clientX - plot.over.getBoundingClientRect().left, "x");
    hovered = Math.min(Math.max(Math.round(at), 1), DEADLINES.at(-1));
    if (stays) {
      controls.deadline.value = hovered;
      writeAddress();
    }
    show();
  }

  // A finger that lands may be about to scroll or zoom. It counts once it taps or moves sideways.
  let landed = null;
  frame.addEventListener("pointerdown", (event) => ([landed, hovered] = [event, null]));
  frame.addEventListener("click", (event) => point(event, true));
  frame.addEventListener("pointermove", (event) => {
    if (event.pointerType === "mouse") return point(event, event.buttons);
    if (!landed?.isPrimary || !event.buttons) return;
    const [across, down] = ["screenX", "screenY"].map((x) => Math.abs(event[x] - landed[x]));
    if (hovered !== null || across > Math.max(2 * down, 10)) point(event, true);
  });
  frame.addEventListener("pointerleave", () => {
    hovered = null;
    show();
  });
  new ResizeObserver(() => plot.setSize(size())).observe(frame);
  new MutationObserver(() => plot.redraw(false, true)).observe(document.documentElement, {
    attributeFilter: ["data-theme"],
  });

  readAddress();
  solve();
  show();
})();
