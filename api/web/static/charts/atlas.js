// One metric across the regions on one date: a map or a table, with a slider for the date.

import { button, fill, h, quiet, refresher } from "../common/dom.js";
import { levelOf } from "./fan.js";
import { formatDate, formatAmount } from "../common/format.js";
import { ALL, countsPeople, metricLabel } from "../common/labels.js";
import { regionMap } from "./map.js";
import { colourScale } from "./scale.js";
import { table } from "../common/table.js";

/** The finest places for which a metric is kept with all ages together. */
export function mappedPlaces(regions, places) {
  const levels = [places.regions, places.parents];
  const keptOf = (level) => level.filter(({ key }) => regions.get(key)?.includes(ALL));
  return levels.map(keptOf).find((level) => level.length > 1) ?? [];
}

/** `view` has `date` and `as` ("map" or "table"), which the atlas changes before `onView`. */
export function atlas(source, kept, chooser, view, onView) {
  const { places, shapes } = source;
  const { dates } = source.outputs;
  const { choice, choose } = chooser;
  const element = h("section", { class: "card atlas" });
  const holder = h("div", { class: "stage" });
  const shownDate = h("output");
  const slider = h("input", {
    type: "range",
    "aria-label": "Date",
    max: dates.length - 1,
    oninput: () => look({ date: dates[slider.value] }),
  });
  const switches = ["map", "table"].map((as) =>
    button(as === "map" ? "Map" : "Table", () => look({ as }), { value: as }),
  );
  let shown; // The metric, its rows by key, the colour scale and the table.

  // Where only parents are kept, a region stands for its parent.
  const rowOf = (key) => shown.rows.get(key) ?? shown.rows.get(places.byKey.get(key)?.parent);
  const valueOf = (row) => row?.rates[slider.value];
  const select = (key) => choose({ region: key === choice.region ? ALL : key });
  const describe = (key) =>
    `${rowOf(key)?.name ?? places.name(key)}: ${formatAmount(valueOf(rowOf(key)))}`;
  const map =
    shapes?.features.length && regionMap(shapes, describe, (key) => select(rowOf(key)?.key ?? key));

  function look(changes) {
    Object.assign(view, changes);
    paint();
    onView();
  }

  function paint() {
    const hasValue = (_, day) => [...shown.rows.values()].some(({ rates }) => rates[day] != null);
    slider.value = dates.includes(view.date)
      ? dates.indexOf(view.date)
      : dates.findLastIndex(hasValue);
    shownDate.value = formatDate(dates[slider.value]);
    slider.setAttribute("aria-valuetext", shownDate.value);
    const as = map && view.as !== "table" ? "map" : "table";
    for (const one of switches) one.setAttribute("aria-pressed", String(one.value === as));
    const content = as === "map" ? [map.element, shown.scale.legend] : [shown.table];
    if (holder.firstChild !== content[0] || holder.lastChild !== content.at(-1))
      fill(holder, content);
    if (as === "table") return shown.table.update([...shown.rows.values()]);
    const isSelected = (key) => [key, places.byKey.get(key)?.parent].includes(choice.region);
    map.paint((key) => shown.scale.colourOf(valueOf(rowOf(key))), isSelected);
  }

  async function load() {
    const { metric } = choice;
    const mapped = mappedPlaces(kept.get(metric), places);
    if (!mapped.length) return { metric, rows: new Map() };
    const { series } = await source.percentiles({ metric, region: "*", age_group: ALL, p: 50 });
    const medians = new Map(series.map(({ region, percentiles }) => [region, percentiles[50]]));
    const rows = mapped.map(({ key, name, population }) => {
      const values = medians.get(key);
      const perHead = (value) => (value == null || !population ? null : (1e5 * value) / population);
      return [
        key,
        { key, name, values, rates: countsPeople(metric) ? values.map(perHead) : values },
      ];
    });
    return { metric, rows: new Map(rows) };
  }

  function show({ metric, rows }) {
    const scale = colourScale(
      [...rows.values()].flatMap(({ rates }) => rates),
      levelOf(metric),
    );
    const nameCell = ({ key, name }) =>
      button(name, () => choose({ region: key }), { class: "link" });
    const columns = [
      { title: "Region", value: ({ name }) => name, show: nameCell },
      { title: "Median", numeric: true, value: ({ values }) => values[slider.value] },
      ...(countsPeople(metric) ? [{ title: "Per 100,000", numeric: true, value: valueOf }] : []),
    ];
    shown = { metric, rows, scale, table: table("Regions", columns, [], [columns.length - 1, -1]) };
    const title = h("h2", {}, "By region");
    if (!rows.size)
      return fill(element, title, quiet(`“${metricLabel(metric)}” is not kept by region.`));
    const unit = countsPeople(metric) ? "Median per 100,000 residents" : "Median";
    fill(
      element,
      h(
        "div",
        { class: "heading" },
        h("div", {}, title, quiet(`${unit}, all ages`)),
        map ? h("div", { class: "switch" }, switches) : null,
      ),
      holder,
      h("div", { class: "slider" }, slider, shownDate),
      map && shapes.source ? h("small", { class: "quiet" }, `Shapes: ${shapes.source}`) : null,
    );
    paint();
  }

  const reload = refresher(element, load, show);

  function refresh() {
    // A table is left as it is, so that the button which was just pressed keeps the focus.
    if (shown?.metric !== choice.metric || element.hasAttribute("aria-busy")) reload();
    else if (shown.rows.size && holder.firstChild !== shown.table) paint();
  }

  return { element, refresh };
}
