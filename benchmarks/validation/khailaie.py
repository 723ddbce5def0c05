from benchmarks.validation.table import Data, Row, Table, example, spread


def table(data: Data) -> Table:
    base, steady, released = (
        example(f"khailaie-2020/imposed-r-{value}.yaml", data.germany, outputs={})
        for value in ("0.9", "1", "1.67")
    )
    start = "The paper continues from its fitted state, this from reported cases"
    severity = "The paper's Eq. 15 is ambiguous; see the model's description"
    rows = [
        Row(
            "R = 1: more deaths than at 0.9",
            "1,100",
            spread(steady.scalars["final_dead"] - base.scalars["final_dead"]),
            "",
            f"{start}. Its base is each run's last estimate, not 0.9 exactly",
        ),
        Row(
            "R = 1: ICU beds after half a year",
            "about 100",
            spread(steady.series("icu")[182]),
            "",
            severity,
        ),
        Row(
            "R = 5/3: most in hospital",
            "about 1 million",
            spread(released.scalars["peak_hospitalized"]),
            "",
            "Likewise",
        ),
        Row(
            "R = 5/3: most in intensive care",
            "of the order of 100,000",
            spread(released.scalars["peak_icu"]),
            "",
            "Likewise",
        ),
    ]
    introduction = "`examples/khailaie-2020/imposed-r-*.yaml`: a year from 7 June 2020, 100 runs."
    return Table("Khailaie et al.: SECIR with detection", introduction, rows)
