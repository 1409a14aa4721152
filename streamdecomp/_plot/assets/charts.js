// Draws one sensor's JSON with Plotly. Times are numbers here: milliseconds on the wall clock for dates.
"use strict";

const Charts = (() => {
  const touch = matchMedia("(pointer: coarse)").matches;
  const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "autosize", responsive: true };
  const MOST_LABELS = 8;

  const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  // Plotly reads tags and entities in its labels, and names come from the feed.
  const plain = (text) => text.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);
  const place = (time) =>
    typeof time === "number" ? time : Date.parse(time.replace(" ", "T").replace(/[+-]\d\d:\d\d$/, "") + "Z");
  // Plotly would take a number on a date axis for an instant, and move it to the browser's zone.
  const onAxis = (sensor, x) => (sensor.dates ? new Date(x).toISOString().slice(0, -1) : x);

  function spell(number) {
    if (number === null || number === undefined) return "–";
    const size = Math.abs(number);
    if (size >= 1e9 || (size > 0 && size < 1e-4)) return number.toExponential(2);
    return number.toLocaleString("en", size >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
  }

  const baseLayout = () => ({
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: colour("faint") },
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("edge"), font: { color: colour("ink") } },
    showlegend: false,
  });
  const baseAxis = () => ({ gridcolor: colour("grid"), zerolinecolor: colour("edge"), fixedrange: true, ticklabelstandoff: 3 });

  // The runs of rows between gaps, as [first, beyond last].
  function runs(sensor) {
    const edges = [0, ...sensor.gaps, sensor.rows.time.length];
    return edges.slice(1).map((end, i) => [edges[i], end]);
  }

  // A line with no stroke across a gap, and a dot for a row that stands alone.
  function line(sensor, x, y, name, style) {
    const trace = { x: [], y: [], name: plain(name), mode: "lines", line: style, hovertemplate: "%{y:.5~g}" };
    const alone = { x: [], y: [], mode: "markers", marker: { size: 3, color: style.color }, hoverinfo: "skip" };
    for (const [first, end] of runs(sensor)) {
      if (end - first === 1) alone.x.push(x[first]), alone.y.push(y[first]);
      for (let i = first; i < end; i++) trace.x.push(x[i]), trace.y.push(y[i]);
      trace.x.push(null), trace.y.push(null);
    }
    return [trace, alone];
  }

  // The area between two edges, as one outline for each run of rows.
  function area(x, lower, upper, parts, fill) {
    const trace = { x: [], y: [], mode: "none", fill: "toself", fillcolor: fill, hoverinfo: "skip" };
    for (const [first, end] of parts) {
      const rows = [];
      for (let i = first; i < end; i++) if (lower[i] !== null && upper[i] !== null) rows.push(i);
      for (const i of rows) trace.x.push(x[i]), trace.y.push(upper[i]);
      for (const i of rows.reverse()) trace.x.push(x[i]), trace.y.push(lower[i]);
      trace.x.push(null), trace.y.push(null);
    }
    return trace;
  }

  // Arrowheads at a panel's limits for the rows beyond them, the largest with their numbers.
  function clipped(x, y, [low, high], rows) {
    const beyond = rows.filter((i) => y[i] !== null && (y[i] < low || y[i] > high));
    beyond.sort((a, b) => Math.abs(y[b]) - Math.abs(y[a]));
    return {
      x: beyond.map((i) => x[i]),
      y: beyond.map((i) => (y[i] < low ? low : high)),
      text: beyond.map((i, rank) => (rank < MOST_LABELS ? spell(y[i]) : "")),
      customdata: beyond.map((i) => y[i]),
      name: "clipped from",
      hovertemplate: "%{customdata:.5~g}",
      mode: "markers+text",
      textposition: "middle right",
      cliponaxis: false,
      marker: { color: colour("ink"), size: 8, symbol: beyond.map((i) => (y[i] < low ? "triangle-down" : "triangle-up")) },
    };
  }

  function padded(numbers) {
    let low = Infinity, high = -Infinity;
    for (const y of numbers) if (y !== null) (low = Math.min(low, y)), (high = Math.max(high, y));
    if (low > high) return [0, 1];
    const margin = 0.07 * (high - low) || 0.01 * Math.abs(high) || 1;
    return [low - margin, high + margin];
  }

  // One panel's traces, and the range of its axis for the times in view.
  function panel(sensor, { label, column, limits }, x, inView) {
    const { rows, forecast } = sensor;
    const cut = (numbers) => numbers.map((y) => (y === null ? y : Math.min(Math.max(y, limits[0]), limits[1])));
    const seen = inView(rows.time), y = cut(rows[column]);
    const style = { color: colour(column.split("_")[0]), width: column === "residual" ? 1 : 1.4 };
    const traces = [...line(sensor, x, y, label, style), clipped(x, rows[column], limits, seen)];
    const heights = seen.map((i) => y[i]);
    if (column === "value") {
      const { lower, upper } = rows;
      traces.unshift(area(x, lower, upper, runs(sensor), colour("band")));
      traces.push(line(sensor, x, rows.expected, "expected", { color: colour("band"), width: 0 })[0]);
      for (const i of seen) heights.push(...cut([lower[i], upper[i]]));
    }
    if (column === "value" && forecast) {
      const ahead = forecast.time.map((time) => onAxis(sensor, place(time)));
      traces.push(area(ahead, forecast.lower, forecast.upper, [[0, ahead.length]], colour("interval")), {
        x: ahead,
        y: forecast.expected,
        customdata: ahead.map((_, i) => [forecast.lower[i], forecast.upper[i]]),
        name: "forecast",
        hovertemplate: "%{y:.5~g} (%{customdata[0]:.5~g} to %{customdata[1]:.5~g})",
        mode: ahead.length > 2 ? "lines" : "lines+markers",
        line: { color: colour("forecast"), width: 1.6 },
      });
      for (const i of inView(forecast.time)) heights.push(forecast.lower[i], forecast.upper[i]);
    }
    return { traces, range: padded(heights) };
  }

  // Shade for as long as each alarm lasted, a line where it was raised, and grey for the warm-up.
  function shading(sensor, x) {
    const tall = { yref: "paper", y0: 0, y1: 1, layer: "below" };
    const shade = (x0, x1, fill) => ({ ...tall, type: "rect", x0, x1, fillcolor: colour(fill), line: { width: 0 } });
    const at = (time) => onAxis(sensor, place(time));
    const warming = x.filter((_, i) => sensor.rows.status[i] === "warming_up");
    const shapes = warming.length ? [shade(warming[0], warming.at(-1), "grid")] : [];
    for (const { start, raised, end } of sensor.alarms) {
      const until = end ?? Math.max(place(raised), place(sensor.rows.time.at(-1) ?? raised));
      const stroke = { color: colour("alarm"), width: 1 };
      shapes.push(shade(at(start), at(until), "shade"), { ...tall, type: "line", x0: at(raised), x1: at(raised), line: stroke });
    }
    return shapes;
  }

  // The values above a panel for each component, from time `from` to time `to`.
  function timeline(element, sensor, [from, to]) {
    const x = sensor.rows.time.map((time) => onAxis(sensor, place(time)));
    const inView = (times) => [...times.keys()].filter((i) => place(times[i]) >= from && place(times[i]) <= to);
    const panels = sensor.rows.time.length ? sensor.panels : sensor.panels.slice(0, 1);
    const [first, other, gap] = [230, 58, 24];
    const height = first + gap + (panels.length - 1) * (other + gap);
    const layout = {
      ...baseLayout(),
      height: height + 36,
      margin: { l: 44, r: 6, t: 0, b: 36 },
      dragmode: touch ? false : "zoom", // a finger scrolls the page, and the buttons zoom
      hovermode: "x unified",
      hoversubplots: "axis",
      shapes: shading(sensor, x),
      annotations: [],
      xaxis: {
        ...baseAxis(),
        fixedrange: touch,
        zeroline: false,
        anchor: "free",
        type: sensor.dates ? "date" : "linear",
        range: [onAxis(sensor, from), onAxis(sensor, to)],
        spikethickness: 1,
        spikedash: "solid",
        spikecolor: colour("faint"),
      },
    };
    const data = [];
    let top = height - gap;
    panels.forEach((each, i) => {
      const { traces, range } = panel(sensor, each, x, inView);
      const number = i ? i + 1 : "", bottom = top - (i ? other : first);
      layout[`yaxis${number}`] = { ...baseAxis(), range, nticks: i ? 4 : 7, domain: [bottom / height, top / height] };
      layout.annotations.push({
        ...{ xref: "paper", x: 0, xanchor: "left", yref: "paper", y: top / height, yanchor: "bottom" },
        ...{ text: `<b>${plain(each.label)}</b>`, showarrow: false, font: { size: 12, color: colour("ink") } },
      });
      data.push(...traces.filter((trace) => trace.x.length).map((trace) => ({ ...trace, yaxis: `y${number}` })));
      top = bottom - gap;
    });
    return Plotly.react(element, data, layout, CONFIG);
  }

  // One cycle of a period's part.
  function shape(element, { phase, value, ticks }) {
    const trace = { x: phase, y: value, mode: "lines", line: { color: colour("seasonal"), width: 1.8 } };
    const layout = {
      ...baseLayout(),
      height: 125,
      margin: { l: 44, r: 6, t: 4, b: 20 },
      xaxis: { ...baseAxis(), range: [0, 1], zeroline: false, tickvals: ticks.map((t) => t[0]), ticktext: ticks.map((t) => plain(t[1])) },
      yaxis: { ...baseAxis(), nticks: 5 },
    };
    return Plotly.react(element, [trace], layout, { ...CONFIG, staticPlot: true });
  }

  return { colour, place, shape, spell, timeline };
})();
