"""R0 of the boarding school's influenza over five seeds, beside quadrature."""

import argparse
import time
from pathlib import Path

import numpy as np

from tests.simulator.kinds.fit.outbreaks import PUPILS, SCHOOL_FIT, school_by_quadrature, town
from tests.simulator.support import Simulated

ENDS = (0.025, 0.975)


def line(mean: float, low: float, high: float, log_evidence: float) -> str:
    return f"R0 {mean:.3f} ({low:.2f} to {high:.2f}), log evidence {log_evidence:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a CSV file with the column in_bed")
    in_bed = np.genfromtxt(parser.parse_args().data, delimiter=",", names=True)["in_bed"]
    r0, weights, log_evidence = school_by_quadrature(in_bed)
    ends = np.quantile(r0, ENDS, weights=weights, method="inverted_cdf")
    print(f"Quadrature: {line(weights @ r0, *ends, log_evidence)}")
    for seed in range(5):
        started = time.process_time()
        fit = Simulated(
            SCHOOL_FIT | {"runs": 4000, "seed": seed}, town(PUPILS, in_bed, unit="stock")
        )
        r0 = fit.results.draws["beta"] / fit.results.draws["gamma"]
        [sample] = fit.findings().tables["sample"].rows
        found = line(r0.mean(), *np.quantile(r0, ENDS), sample["log_evidence"])
        print(f"Seed {seed}: {found}, in {time.process_time() - started:.1f} s")


if __name__ == "__main__":
    main()
