import numpy as np

from benchmarks.validation.table import Data, Row, Table, example, interval

SEEDS = range(1, 6)
PUBLISHED = ("6.99 [5.84, 8.35]", "3.79", "1.04")
REASON = "As for least squares above"


def table(data: Data) -> Table:
    fits, file = [], "barbarossa-2020/core-fit.yaml"
    for seed in SEEDS:
        fits.append(fit := example(file, data.germany, method="posterior", seed=seed))
        means = [f"{runs.mean():.3f}" for name, runs in fit.scalars.items() if "mean_rt" in name]
        print(f"Seed {seed}:", *means, fit.findings().tables["sample"].rows[0], flush=True)
    names = [name for name in fits[0].scalars if name.startswith("mean_rt")]
    periods, rows = fits[0].findings().tables["reproduction"].rows, []
    for name, period, published in zip(names, periods, PUBLISHED, strict=True):
        runs = np.array([fit.scalars[name] for fit in fits])
        ours = interval(*np.percentile(runs, [50, 2.5, 97.5]).tolist())
        rows.append(Row(f"R, {period['from']} to {period['to']}", published, ours, "", REASON))
        means = runs.mean(axis=1)
        apart = f"{means.min():.3f} to {means.max():.3f}, or {np.ptp(means) / runs.std():.2f}"
        rows.append(Row("Its mean, seed by seed", "", f"{apart} standard deviations"))
    samples = [fit.findings().tables["sample"].rows[0] for fit in fits]
    for figure, key, form in [
        ("Highest R-hat", "r_hat", ".3f"),
        ("Lowest effective size", "effective_size", ",.0f"),
        ("Log evidence", "log_evidence", ".1f"),
        ("Simulations", "evaluations", ",.0f"),
    ]:
        found = [sample[key] for sample in samples]
        rows.append(Row(figure, "", f"{min(found):{form}} to {max(found):{form}}"))
    introduction = (
        f"`core-fit.yaml` with `method: posterior`, over {len(SEEDS)} seeds of 1,000 runs each. It "
        "has ten unknowns, and normal noise of unknown size. Brackets hold 95 % of all runs."
    )
    return Table("Barbarossa et al.: the core model's posterior", introduction, rows)
