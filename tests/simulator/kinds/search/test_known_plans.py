"""The search against closed forms, a paper, and an enumeration."""

from datetime import date

import numpy as np
import pytest

from tests.simulator.kinds.search.problems import (
    MORRIS,
    PEOPLE,
    STAY,
    Searched,
    box_cost,
    day,
    infected,
    one_measure,
    peak,
    r0_for,
    search,
    true_probability,
    uncertain,
    weekly,
)


def test_it_fills_the_box():
    searched = Searched(search(weekly(start=day(0), end=day(259)), trade_off=[2, 4]))
    plan = searched.plan
    assert box_cost(0.1) <= plan.cost <= 1.03 * box_cost(0.1)
    assert 0.998e5 < searched.series("infectious").max() <= 1e5
    assert searched.scalars["cost"] == pytest.approx(searched.values().sum())
    assert not searched.values()[:77].any()
    assert (plan.verdict, plan.postpones, searched.warnings) == ("found", False, [])
    assert plan.constant_cost == pytest.approx(260 * (1 - r0_for(0.1, 1e-6) / 3), rel=0.01)
    rows = searched.tables["trade_off"].rows
    assert [row["limit"] for row in rows] == [1e5, 2e5, 4e5]
    assert [row["cost"] for row in rows] == pytest.approx([plan.cost, box_cost(0.2), 0], rel=0.03)
    searched.assert_can_be_pasted()


@pytest.mark.parametrize("days", [14, 56])
def test_it_finds_morris_s_best_fixed_measure(days):
    start, left, lowest = MORRIS[days]
    searched = Searched(one_measure(days))
    values = searched.values()
    assert searched.series("infectious").max() / PEOPLE == pytest.approx(lowest, rel=0.01)
    assert values.max() == pytest.approx(1 - left, rel=0.03)
    assert values.sum() == pytest.approx(days * values.max(), rel=1e-3)
    assert 56 + np.argmax(values > 0) == pytest.approx(start, abs=1)


def test_one_measure_of_a_fixed_strength_starts_on_a_whole_day():
    """At its best start, a reduction of 0.4 leaves a peak of about 171,000."""
    lever = {"start": day(70), "end": day(139), "lasts_days": 28, "strengths": [0.4, 0.6]}
    searched = Searched(search(lever, 1.65e5))
    assert searched.values()[searched.values() > 0].tolist() == [0.6] * 28
    assert searched.series("infectious").max() <= 1.65e5


def cheapest_of_all(strengths, weeks, share):
    """Every plan that holds so far is followed, week by week, in Euler steps of an hour."""

    def after(days, susceptible, infectious, reduction):
        highest = infectious
        for _ in range(24 * days):
            new = 3 * (1 - reduction) * susceptible * infectious / STAY / 24
            susceptible, infectious = susceptible - new, infectious * (1 - 1 / STAY / 24) + new
            highest = np.maximum(highest, infectious)
        return np.array([susceptible, infectious, highest])

    states, costs = after(70, np.array([1 - 1e-6]), np.array([1e-6]), 0), np.zeros(1)
    for _ in range(weeks):
        reductions = np.repeat(strengths, len(costs))
        states = after(7, *np.tile(states[:2], len(strengths)), reductions)
        costs = np.tile(costs, len(strengths)) + 7 * reductions
        states, costs = states[:, states[2] <= share], costs[states[2] <= share]
    return costs[peak(3, *states[:2]) <= share].min()


def test_with_fixed_strengths_it_finds_the_cheapest_of_all_plans():
    searched = Searched(search(weekly(end=day(139), strengths=[0, 0.25, 0.5]), 1.5e5))
    assert set(searched.values()) <= {0, 0.25, 0.5}
    assert searched.plan.cost == pytest.approx(cheapest_of_all([0, 0.25, 0.5], 10, 0.15))


def test_a_plan_changes_no_faster_than_it_may():
    searched = Searched(search(weekly(start=day(42), max_change=0.1)))
    assert np.abs(np.diff(searched.values())).max() == pytest.approx(0.1, abs=1e-4)
    assert searched.series("infectious").max() <= 1e5
    assert box_cost(0.1) < searched.plan.cost < 1.2 * box_cost(0.1)


def test_the_probability_is_met_on_draws_that_the_search_has_not_seen():
    searched = Searched(uncertain(runs=800))
    [limit], truth = searched.plan.limits, true_probability(searched.values()[0])
    assert 0.9 <= truth <= 0.945
    assert limit.reached == np.mean(searched.series("infectious").max(axis=0) <= 1e5)
    assert limit.low < truth < limit.high < limit.low + 0.045
    tried = searched.computation._bench.problem.draws.streams["r0"]
    assert not np.isin(searched.results.draws["r0"], tried).any()


def test_a_fit_s_rows_count_alike_whatever_their_order():
    fitted = {"sample": {"r0": np.linspace(2, 4, 2000).tolist()}}
    searched = Searched(uncertain(parameters={}, fitted=fitted, draws=512))
    assert 0.9 <= true_probability(searched.values()[0]) <= 0.96


def test_a_parameter_is_a_lever():
    """Vaccinating for ten days, long before the wave, leaves exp(-10 rate) susceptible."""
    lever = {"parameter": "vaccination", "between": [0, 0.1], "end": day(9), "cost": 100}
    searched = Searched(search(lever, days=300))
    [rate] = set(searched.values())
    assert peak(3, np.exp(-10 * rate), 0) == pytest.approx(0.1, rel=0.01)
    assert searched.plan.cost == pytest.approx(100 * 10 * rate)
    changes = searched.plan.parameters["vaccination"]["changes"]
    assert changes == [{"start": day(0), "to": rate}, {"start": day(10), "to": 0}]
    searched.assert_can_be_pasted()


def test_a_limit_may_be_an_indicator_and_have_dates():
    limits = [{"metric": "rt", "at_most": 1.5, "start": day(10), "end": day(19)}]
    lever = {"every_days": 10, "reduction": [0, 1]}
    searched = Searched(search(lever, days=30, limits=limits))
    assert searched.values()[::10] == pytest.approx([0, 0.5, 0], abs=1e-3)
    assert searched.series("rt")[10:20].max() <= 1.5
    assert (searched.plan.limits[0].end, searched.warnings) == (date(2021, 1, 20), [])


def test_a_limit_may_be_a_floor():
    """The final size z of an epidemic has R = -log(1 - z) / z."""
    limits = [{"metric": "susceptible", "at_least": 0.25 * PEOPLE}]
    searched = Searched(
        search({"reduction": [0, 1]}, days=500, limits=limits, initial=infected(99))
    )
    assert 3 * (1 - searched.values()[0]) == pytest.approx(-np.log(0.25) / 0.75, rel=0.003)


def test_of_two_levers_that_do_the_same_the_cheaper_is_used_up_first():
    levers = [{"reduction": [0, 0.5], "cost": 3}, {"reduction": [0, 0.2]}]
    searched = Searched(search({}, levers=levers, initial=infected(2e4), days=90))
    needed = 1 - r0_for(0.1, 0.02) / 3
    assert [searched.values(at)[0] for at in (0, 1)] == pytest.approx([needed - 0.2, 0.2], abs=2e-3)


def test_a_threshold_is_a_lever_that_costs_the_days_under_its_trigger():
    brake = {"name": "Brake", "metric": "infectious", "above": 1, "days": 7}
    triggers = [brake | {"effects": [{"reduction": 0.7}]}]
    lever = {"trigger": "Brake", "between": [500, 20_000], "cost": 2}
    searched = Searched(search(lever, triggers=triggers, thorough=False))
    [trigger] = searched.plan.triggers
    # It is tested at midnight, and a day adds less than a tenth.
    assert 9000 < trigger["above"] <= 10_000
    assert searched.series("infectious").max() <= 1e5
    assert searched.plan.cost == pytest.approx(
        2 * 0.7 * 7 * searched.scalars["trigger_activations"]
    )
    searched.assert_can_be_pasted()


def test_with_chance_it_makes_an_outbreak_die_out_often_enough():
    """One case starts a large outbreak with the probability 1 - 1 / R. Here that may be 0.5."""
    chance = {"dynamics": "stochastic", "initial": infected(1), "population": 1e5, "days": 400}
    searched = Searched(
        search({"reduction": [0, 0.6]}, 100, 0.5, runs=400, thorough=False, **chance)
    )
    dies_out = 1 / (3 * (1 - searched.values()[0]))
    assert 0.5 <= dies_out < 0.6
    assert searched.plan.limits[0].low < dies_out < searched.plan.limits[0].high
    assert searched.tables["extinction"].rows[0]["chance"] == np.mean(
        searched.series("infectious")[-1] == 0
    )


def test_a_start_that_held_by_luck_does_not_put_the_limit_out_of_reach():
    """Left alone, it burns out in time nearly often enough, and mild measures only prolong it."""
    limits = [{"metric": "infectious", "at_most": 0, "start": day(169), "probability": 0.9}]
    chance = {"dynamics": "stochastic", "population": 1000, "initial": infected(20), "days": 170}
    lever = {"strengths": [0, 0.3, 1]}
    searched = Searched(search(lever, limits=limits, runs=400, thorough=False, **chance))
    assert searched.plan.verdict == "found"
    assert searched.plan.limits[0].high > 0.9
