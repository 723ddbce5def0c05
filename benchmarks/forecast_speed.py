"""A forecast of the main job's size beside the main job, from POST to `succeeded`."""

from statistics import median

from benchmarks.common import MAIN_JOB, dataset_argument
from benchmarks.running import running

ROUNDS = 2
FORECAST = {"kind": "forecast"} | {
    key: MAIN_JOB[key] for key in ("dataset", "start", "days", "runs", "seed")
}
PLANNED = [{"start": "2020-10-22", "effects": [{"reduction": {"uniform": [0.2, 0.4]}}]}]
JOBS = {
    "Main job": MAIN_JOB,
    "Forecast": FORECAST,
    "Forecast with interventions": FORECAST | {"interventions": PLANNED},
}


def main() -> None:
    folder, _ = dataset_argument(__doc__)
    taken: dict[str, list[tuple[float, float]]] = {name: [] for name in JOBS}
    with running(workers=2) as service:
        service.client.import_dataset("germany", [folder])
        service.job(MAIN_JOB | {"runs": 128})
        for _ in range(ROUNDS):
            for name, scenario in JOBS.items():
                before = service.cpu_seconds()
                _, seconds = service.job(scenario)
                taken[name].append((seconds, (service.cpu_seconds() - before).total()))
    medians = {name: list(map(median, zip(*own, strict=True))) for name, own in taken.items()}
    usual, usual_cpu = medians["Main job"]
    for name, (seconds, cpu) in medians.items():
        print(f"{name}: {seconds:.1f} s ({seconds / usual:.2f} times)", end=", ")
        print(f"{cpu:.1f} s of CPU ({cpu / usual_cpu:.2f} times)")


if __name__ == "__main__":
    main()
