// The list of sensors, the chosen one, and keeping both fresh. Text from the feed is only ever set as text.
"use strict";

(() => {
  const PAGE = 50, POLL = 1000, FIRST_ROWS = 1500, ALL_ROWS = 1e9, RECENT_ROWS = 256;
  const HOUR = 3600e3, DAY = 24 * HOUR;
  const SPANS = { "1min": 60e3, "1h": HOUR, "1d": DAY, "3d": 3 * DAY, "1w": 7 * DAY, "1mo": 31 * DAY, "1y": 366 * DAY, "10y": 3653 * DAY };
  const { colour, place, spell } = Charts;
  const $ = (id) => document.getElementById(id);

  function make(tag, className, ...children) {
    const element = Object.assign(document.createElement(tag), { className });
    element.append(...children);
    return element;
  }

  // Replaces an element's children only when `content` has changed, so that text can be selected.
  function fill(element, content, children) {
    const text = JSON.stringify(content);
    if (element.shown !== text) element.replaceChildren(...children());
    element.shown = text;
  }

  // Where the data comes from: the server, or the file itself. Both answer alike.

  const server = {
    async ask(path, query) {
      // Without the user name and password that the page's own address may hold, which fetch refuses.
      const url = new URL(`api/${path}?${new URLSearchParams(query)}`, location.origin + location.pathname);
      const reply = await fetch(url, { signal: AbortSignal.timeout(30e3) });
      if (reply.status === 204) return undefined;
      if (reply.status === 404) return null;
      if (!reply.ok) throw new Error(await reply.text());
      return reply.json();
    },
    fleet: (q, offset) => server.ask("fleet", { q, offset, limit: PAGE }),
    sensor: (key, rows, version) => server.ask("sensor", { key, rows, unless: version }),
  };

  function file(sensors) {
    const entries = sensors.map(({ key, rows, alarms }) => ({
      key,
      value: rows.value.at(-1),
      status: rows.status.at(-1),
      recent: rows.value.slice(-RECENT_ROWS),
      alarms: alarms.filter((alarm) => alarm.end === null).map((alarm) => alarm.kind),
    }));
    entries.sort((a, b) => Math.sign(b.alarms.length) - Math.sign(a.alarms.length));
    return {
      async fleet(q, offset) {
        const found = entries.filter((entry) => entry.key.toLowerCase().includes(q.toLowerCase()));
        const alarmed = entries.filter((entry) => entry.alarms.length).length;
        return { keyed: entries.length > 1, keys: entries.length, alarmed, matches: found.length, sensors: found.slice(offset, offset + PAGE) };
      },
      sensor: async (key) => sensors.find((sensor) => sensor.key === key) ?? null,
    };
  }

  const source = $("data") ? file(JSON.parse($("data").textContent)) : server;
  const live = source === server;

  // What is shown. `span` is the length of past in view, and `end` is null while the view follows the feed.
  const view = { offset: 0, key: null, sensor: null, rows: FIRST_ROWS, span: null, end: null, zoomed: false, dragging: false };
  const chosenKey = () => new URLSearchParams(location.hash.slice(1)).get("key");

  // The fleet.

  function sparkline(values) {
    const known = values.filter((y) => y !== null), low = Math.min(...known), size = Math.max(...known) - low;
    return known.map((y, i) => `${(100 * i) / Math.max(known.length - 1, 1)},${size ? 100 - 100 * ((y - low) / size || 0) : 50}`).join(" ");
  }

  function newEntry(key) {
    const [svg, line] = ["svg", "polyline"].map((tag) => document.createElementNS("http://www.w3.org/2000/svg", tag));
    svg.setAttribute("viewBox", "0 0 100 100");
    svg.setAttribute("preserveAspectRatio", "none");
    svg.append(line);
    const link = make("a", "", make("span", "name", key), make("span", "badge"), make("span", "value"), svg);
    Object.assign(link, { href: `#${new URLSearchParams({ key })}`, title: key });
    return Object.assign(make("li", "", link), { key });
  }

  function showFleet(fleet) {
    const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
    document.body.classList.toggle("single", !fleet.keyed);
    $("counts").textContent = [
      fleet.keyed && count(fleet.keys, "sensor"),
      fleet.alarmed && `${fleet.alarmed.toLocaleString("en")} in alarm`,
      live && count(fleet.rows, "row"),
    ].filter(Boolean).join(" · ");
    // Entries are kept and changed in place, so that an update cannot swallow a click.
    const list = $("sensors"), kept = new Map([...list.children].map((item) => [item.key, item]));
    fleet.sensors.forEach((sensor, i) => {
      const item = kept.get(sensor.key) ?? newEntry(sensor.key);
      if (list.children[i] !== item) list.insertBefore(item, list.children[i] ?? null);
      item.className = sensor.alarms.length ? "alarmed" : "";
      item.firstChild.setAttribute("aria-current", sensor.key === view.key);
      item.querySelector(".badge").textContent = sensor.alarms.join(", ") || (sensor.status === "warming_up" ? "warming up" : "");
      item.querySelector(".value").textContent = spell(sensor.value);
      item.querySelector("polyline").setAttribute("points", sparkline(sensor.recent));
    });
    while (list.children.length > fleet.sensors.length) list.lastChild.remove();
    const last = view.offset + fleet.sensors.length;
    $("range").textContent = fleet.sensors.length ? `${view.offset + 1}–${last} of ${fleet.matches.toLocaleString("en")}` : "No sensors";
    $("previous").disabled = view.offset === 0;
    $("next").disabled = last >= fleet.matches;
  }

  // One sensor.

  // The first and last time of the rows, and how far the forecast goes beyond them.
  function extent({ rows, forecast }) {
    const ahead = (forecast?.time ?? []).map(place);
    const [first, last] = rows.time.length ? [place(rows.time[0]), place(rows.time.at(-1))] : [ahead[0], ahead[0]];
    return { first, last, ahead: ahead.reduce((most, time) => Math.max(most, time - last), 0) };
  }

  function timesInView() {
    const { first, last, ahead } = extent(view.sensor);
    if (view.end !== null) return [view.end - view.span, view.end];
    const span = Math.min(view.span ?? Infinity, last - first) || ahead || 1;
    return [last - span, last + Math.max(live ? Math.min(ahead, span / 2) : ahead, span / 100)];
  }

  // Until it is zoomed, a live page shows as many rows as can be told apart. A file shows all, or what leads up to its forecast.
  function firstSpan(sensor) {
    const { first, last, ahead } = extent(sensor), times = sensor.rows.time;
    if (!live) return ahead && times.length ? Math.max(4 * ahead, last - place(times.at(-100) ?? times[0])) : null;
    const most = innerWidth > 760 ? 1100 : 450;
    if (times.length <= most) return null;
    const fitting = last - place(times.at(-most));
    return (sensor.dates && Object.values(SPANS).findLast((span) => span <= fitting && 4 * span > fitting)) || fitting || last - first;
  }

  function zoom(span, end) {
    Object.assign(view, { span, end, zoomed: true });
    const { first, last } = extent(view.sensor);
    if (live && view.rows !== ALL_ROWS && (end ?? last) - (span ?? Infinity) < first) {
      view.rows = ALL_ROWS;
      view.sensor.version = "";
      refresh();
    }
    showSensor();
  }

  function nudge(factor, shift) {
    const [from, to] = timesInView(), { last } = extent(view.sensor), span = to - from;
    if (view.end === null && !shift) return zoom((last - from) * factor, null);
    const end = to + span * (shift + (factor - 1) / 2);
    zoom(span * factor, shift >= 0 && end - (span * factor) / 4 > last ? null : end);
  }

  function showSpans(sensor) {
    const { first, last } = extent(sensor), rows = sensor.rows.time.length, step = (last - first) / Math.max(rows - 1, 1);
    const held = step * Math.max(rows, sensor.rows_held ?? 0);
    const fitting = Object.entries(SPANS).filter(([, span]) => sensor.dates && span >= 12 * step && span < held);
    const choices = [...fitting.slice(-4), ["All", null]];
    const chosen = ([, span]) => view.end === null && view.span === span;
    fill($("spans"), [choices, choices.map(chosen)], () =>
      choices.map((choice) => {
        const button = Object.assign(make("button", "", choice[0]), { onclick: () => zoom(choice[1], null) });
        button.setAttribute("aria-pressed", chosen(choice));
        return button;
      }),
    );
  }

  function showLegend(sensor) {
    const entries = [
      sensor.rows.time.length && ["value", "value", "line"],
      sensor.rows.lower.some((y) => y !== null) && ["expected band", "band"],
      sensor.forecast && ["forecast", "forecast", "line"],
      sensor.forecast && [`${+(100 * sensor.forecast.level).toFixed(2)}% interval`, "interval"],
      sensor.alarms.length && ["alarm", "shade"],
      sensor.rows.status.includes("warming_up") && ["warming up", "grid"],
    ].filter(Boolean);
    fill($("legend"), [entries, colour("card")], () =>
      entries.map(([label, name, className]) => {
        const swatch = make("i", className ?? "");
        swatch.style.background = colour(name);
        return make("span", "", swatch, label);
      }),
    );
  }

  const spellTime = (time) => (typeof time === "number" ? String(time) : time.slice(0, 19).replace("T", " ").replace(/:00$/, ""));

  function showAlarms({ alarms }) {
    const entry = (tag, alarm, text) => make(tag, alarm.end === null ? "alarmed" : "", make("span", "badge", alarm.kind), text);
    const open = alarms.filter((alarm) => alarm.end === null);
    const when = ({ start, end }) => (end === null ? `since ${spellTime(start)}` : [...new Set([start, end].map(spellTime))].join(" to "));
    fill($("open"), open, () => open.map((alarm) => entry("p", alarm, alarm.text)));
    fill($("alarms"), alarms, () => alarms.map((alarm) => Object.assign(entry("li", alarm, when(alarm)), { title: alarm.text })).reverse());
  }

  function showShapes({ shapes }) {
    const labels = shapes.map((shape) => shape.label);
    fill($("shapes"), labels, () => {
      for (const card of $("shapes").children) Plotly.purge(card.lastChild);
      return labels.map((label) => make("section", "card", make("h2", "", label), make("div", "")));
    });
    shapes.forEach((shape, i) => Charts.shape($("shapes").children[i].lastChild, shape));
  }

  function showSensor() {
    const { sensor } = view, rows = sensor?.rows, drawn = Boolean(rows?.time.length || sensor?.forecast?.time.length);
    $("key").textContent = view.key || (view.key === null ? "" : $("source").textContent);
    $("notice").textContent = view.key !== null && !sensor ? "There is no such sensor." : "Waiting for rows…";
    $("notice").hidden = drawn;
    $("cards").hidden = $("zoom").hidden = !drawn;
    $("latest").textContent = rows?.time.length ? `${spell(rows.value.at(-1))} at ${spellTime(rows.time.at(-1))} ${sensor.clock}` : "";
    showAlarms(sensor ?? { alarms: [] });
    if (!drawn || view.dragging || !$("sensor").offsetWidth) return;
    showSpans(sensor);
    showLegend(sensor);
    showShapes(sensor);
    const chart = $("chart"), isNew = !chart.on;
    Charts.timeline(chart, sensor, timesInView());
    if (isNew) chart.on("plotly_relayout", onDrag);
  }

  function onDrag(change) {
    if (change["xaxis.autorange"]) return zoom(null, null);
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    const whole = (time) => (typeof time === "string" && !time.includes(":") ? `${time.padEnd(13, " 00")}:00` : time);
    const [from, to] = $("chart").layout.xaxis.range.map((time) => place(whole(time)));
    view.dragging = false;
    zoom(to - from, to);
  }

  // Keeping fresh. A newer refresh overtakes an older one, and a slow page asks less often.

  let turn = 0, timer;

  async function refresh() {
    const mine = ++turn, began = performance.now();
    clearTimeout(timer);
    try {
      const fleet = await source.fleet($("search").value, view.offset);
      if (mine !== turn) return;
      // Until the user picks or zooms a sensor, the page shows the first, and turns to each new alarm.
      const first = fleet.sensors[0], alarmed = first?.alarms.length && !view.zoomed ? first.key : null;
      const key = chosenKey() ?? alarmed ?? view.key ?? first?.key ?? null;
      if (key !== view.key) Object.assign(view, { key, sensor: null, rows: FIRST_ROWS, end: null, zoomed: false });
      document.body.classList.toggle("chosen", chosenKey() !== null);
      showFleet(fleet);
      const wanted = key !== null && $("sensor").offsetWidth;
      const sensor = wanted ? await source.sensor(key, view.rows, view.sensor?.version ?? "") : undefined;
      if (mine !== turn) return;
      if (sensor !== undefined) {
        if (sensor && !view.zoomed) view.span = firstSpan(sensor);
        view.sensor = sensor;
        showSensor();
      }
      if (live) Object.assign($("state"), fleet.ended ? { className: "", textContent: "input ended" } : { className: "live", textContent: "live" });
    } catch (error) {
      if (mine !== turn) return;
      console.warn(error);
      Object.assign($("state"), { className: "offline", textContent: "no connection" });
    }
    const poll = () => (document.hidden ? (timer = setTimeout(poll, POLL)) : refresh());
    if (live) timer = setTimeout(poll, Math.max(POLL, 2 * (performance.now() - began)));
  }

  const turnPage = (offset) => ((view.offset = Math.max(offset, 0)), $("sensors").scrollTo(0, 0), refresh());
  $("search").oninput = () => turnPage(0);
  $("previous").onclick = () => turnPage(view.offset - PAGE);
  $("next").onclick = () => turnPage(view.offset + PAGE);
  $("earlier").onclick = () => nudge(1, -0.5);
  $("later").onclick = () => nudge(1, 0.5);
  $("wider").onclick = () => nudge(2, 0);
  $("closer").onclick = () => nudge(0.5, 0);
  // A redraw would end a drag, so new rows wait for the button's release.
  $("chart").addEventListener("mousedown", () => (view.dragging = true), true);
  addEventListener("mouseup", () => (view.dragging = false), true);
  addEventListener("hashchange", () => refresh().then(showSensor));
  matchMedia("(max-width: 760px)").onchange = () => refresh().then(showSensor);
  matchMedia("(prefers-color-scheme: dark)").onchange = showSensor;
  refresh();
})();
