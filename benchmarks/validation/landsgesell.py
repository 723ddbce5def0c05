from benchmarks.validation.table import Data, Row, Table, example, spread

DAYS = 263
FOLDER = "landsgesell-2020"


def table(_: Data) -> Table:
    low, middle, high = (
        example(f"{FOLDER}/uncontrolled-{name}-fatality.yaml") for name in ("low", "middle", "high")
    )
    daily = example(f"{FOLDER}/fitted.yaml")
    continuous = example(f"{FOLDER}/fitted.yaml", solver={"method": "rkf45"})
    dead = " to ".join(spread(run.scalars["final_dead"]) for run in (low, high))
    fit = "The published rates are rounded, and a fit is not exact"
    rows = [
        Row(
            "Uncontrolled, most infected at once",
            "about 26 million",
            spread(middle.scalars["peak_infected"]),
        ),
        Row(
            "Uncontrolled, infections",
            "almost 80 million",
            spread(middle.scalars["total_new_infections"]),
        ),
        Row("Uncontrolled, dead", "about 400,000 to 1,200,000", dead),
        Row(
            "Fitted, most infections in a day of the first wave",
            "under 7,000",
            spread(daily.series("new_infections")[:120].max(axis=0)),
        ),
        Row(
            "Fitted, infections by 15 October",
            "",
            spread(1 + daily.series("new_infections")[:DAYS].sum(axis=0)),
            "352,107",
            fit,
        ),
        Row(
            "Fitted, dead by 15 October",
            "",
            spread(daily.series("dead")[DAYS - 1]),
            "9,739",
            "Likewise",
        ),
        Row("Fitted, R on 15 October", "about 1.3", spread(daily.series("rt")[DAYS - 1], 2)),
        Row(
            "Fitted, infections by 15 October in continuous time",
            "",
            spread(1 + continuous.series("new_infections")[:DAYS].sum(axis=0)),
            "352,107",
            "Daily steps slow the early growth, and the paper's rates were fitted with them",
        ),
    ]
    introduction = f"`examples/{FOLDER}/`, in daily steps. Reported numbers are those of JHU CSSE."
    return Table("Landsgesell and Stadler: SIRDH", introduction, rows)
