// How files are to be read: what the server first proposed, and what was chosen since.

const isMapping = (value) => value?.constructor === Object;

/** As the server merges them: one rule amends each of a file's rules, and otherwise `upper` wins. */
function overlaid(lower, upper) {
  if (Array.isArray(lower) && lower.every(isMapping) && lower.length && isMapping(upper))
    return lower.map((rule) => overlaid(rule, upper));
  if (!isMapping(lower) || !isMapping(upper)) return upper;
  const merged = Object.entries(upper).map(([key, value]) => [key, overlaid(lower[key], value)]);
  return { ...lower, ...Object.fromEntries(merged) };
}

export class Settings {
  #proposed;
  #choices = new Map();
  /** Those asked so far. An answered one is not asked again, but can be answered anew. */
  questions = new Map();

  learn({ settings, questions }) {
    this.#proposed ??= settings;
    for (const question of questions) {
      const id = `${question.file} ${question.text}`;
      if (!this.questions.has(id))
        this.questions.set(id, { ...question, chosen: question.assumed ? 0 : null });
    }
  }

  get options() {
    return [...this.#choices.values()].reduce(overlaid, this.#proposed ?? {});
  }

  /** Undefined for a file that needs no rule, or several. */
  ruleOf(file) {
    const rules = [this.options.files?.[file] ?? []].flat();
    return rules.length === 1 ? rules[0] : undefined;
  }

  answer(id, chosen) {
    const question = Object.assign(this.questions.get(id), { chosen });
    this.#choices.set(id, question.answers[chosen].settings);
  }

  describe(signal, key, value) {
    this.#choices.set(`${signal} ${key}`, { signals: { [signal]: { [key]: value } } });
  }

  /** Replaces the file's rule, and with it the answers that amended that. */
  setRule(file, rule) {
    const options = this.options;
    this.#proposed = { ...options, files: { ...options.files, [file]: rule } };
    this.#choices.clear();
  }

  rename(file, name) {
    const rule = this.ruleOf(file);
    this.setRule(file, { ...rule, signal: name });
    const { [rule.signal]: meaning, ...others } = this.#proposed.signals ?? {};
    if (meaning) this.#proposed.signals = { ...others, [name]: meaning };
  }
}
