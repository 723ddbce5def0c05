// The look that all charts share, and the one way into Plotly.

import { h } from "../common/dom.js";

export const INK = "#16232e";
export const GREY = "#566573";
/** After Okabe and Ito, whose colours stay apart in each kind of colour blindness. */
export const COLOURS = [
  "#0072b2",
  "#d55e00",
  "#009e73",
  "#cc79a7",
  "#e69f00",
  "#56b4e9",
  "#000000",
];

const AXIS = { fixedrange: true, automargin: true, zeroline: false, gridcolor: "#e9edf1" };

/** Plotly reads tags and entities in all text, so whatever a user wrote passes through here. */
export function plain(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function translucent(colour, opacity) {
  const [red, green, blue] = colour.match(/\w\w/g).map((pair) => parseInt(pair, 16));
  return `rgba(${red}, ${green}, ${blue}, ${opacity})`;
}

let plotlyLoading;

/** The report has it already. The page fetches it with its first chart, as it is 5 MB. */
async function withPlotly() {
  if (globalThis.Plotly) return;
  await (plotlyLoading ??= new Promise((onload) => {
    document.head.append(h("script", { src: "static/plotly.min.js", onload }));
  }));
}

/** An element that draws itself once it is on the page, and again whenever its size changes. */
export function chart(label, traces, layout, attributes = {}) {
  const element = h("div", { class: "chart", role: "img", "aria-label": label, ...attributes });
  const observer = new ResizeObserver(async () => {
    await withPlotly();
    const { clientWidth: width, clientHeight: height } = element;
    if (!element.isConnected) {
      observer.disconnect();
      Plotly.purge(element);
    } else if (width) {
      const own = typeof layout === "function" ? layout(width) : layout;
      Plotly.react(element, traces, styled({ ...own, width, height }), { displayModeBar: false });
    }
  });
  observer.observe(element);
  return element;
}

function styled(layout) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: GREY };
  return {
    font,
    showlegend: false,
    hoverlabel: { bgcolor: "#fff", bordercolor: "#cfd8e0", font: { ...font, color: INK } },
    ...layout,
    margin: { l: 8, r: 14, t: 8, b: 8, ...layout.margin },
    xaxis: { ...AXIS, showgrid: false, linecolor: "#cfd8e0", ...layout.xaxis },
    yaxis: { ...AXIS, ticklabelstandoff: 5, separatethousands: true, ...layout.yaxis },
  };
}

/** Entries are [label, the class that shapes its mark, colour]. */
export function legend(entries) {
  const items = entries.map(([label, shape, color]) =>
    h("li", {}, h("span", { class: `mark ${shape}`, style: { color } }), label),
  );
  return h("ul", { class: "legend" }, items);
}
