from benchmarks.validation.table import Data, Row, Table, example, spread

FOLDER = "barbarossa-2020"


def table(data: Data) -> Table:
    core = example(f"{FOLDER}/core-first-period.yaml")
    minimal, baseline = (
        example(f"{FOLDER}/staged-{name}.yaml", data.germany)
        for name in ("minimal-intervention", "baseline")
    )
    unfitted = "Contacts, testing, fatality and the first day are unpublished, and here assumed"
    rows = [
        Row(
            "Core model, R at the printed means",
            "6.99",
            spread(core.series("rt")[0], 2),
            "",
            "The paper's own formula gives ours for those means, whatever η1 is",
        ),
        Row(
            "Minimal intervention, infections",
            "75 million",
            spread(minimal.scalars["total_new_infections"]),
            "",
            unfitted,
        ),
        Row(
            "Minimal intervention, most infected at once",
            "12 million",
            spread(minimal.scalars["peak_infected"]),
            "",
            "Likewise",
        ),
        Row(
            "Minimal intervention, day of that peak",
            "79",
            spread(minimal.scalars["peak_infected_day"]),
            "",
            "Likewise",
        ),
        Row(
            "Baseline, infections",
            "550,000",
            spread(baseline.scalars["total_new_infections"]),
            "",
            "Likewise",
        ),
        Row("Baseline, dead", "14,000", spread(baseline.scalars["final_dead"]), "", "Likewise"),
    ]
    introduction = f"`examples/{FOLDER}/`, as far as they need no fitting."
    return Table("Barbarossa et al.: SEIR with testing", introduction, rows)
