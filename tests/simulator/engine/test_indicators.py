import numpy as np
import pytest

from tests.simulator.engine.per_edge_reference import rates_of
from tests.simulator.support import BY_REGION_AND_AGE, Simulated, main_job, scenario


def everywhere(*effects, **more):
    return {"start": "2020-01-01", "effects": list(effects), **more}


def test_rt_of_secir_is_the_spectral_radius_of_a_matrix_built_by_hand(small):
    fixed = {"seasonality": 0, "unisolated_min": 0.4, "unisolated_max": 0.4}
    outputs = BY_REGION_AND_AGE | {"country": ["rt"], "regions": ["rt"]}
    closed = everywhere({"reduction": 0.5}, regions=[small.region_keys[1]])
    ours = Simulated(
        scenario(days=40, parameters=fixed, outputs=outputs, interventions=[closed]), small
    )
    values, rates = ours.values(), rates_of(ours.values())
    carrier_days = 1 / (rates["carrier", "infected"] + rates["carrier", "recovered"])
    infected_days = 1 / (rates["infected", "hospitalized"] + rates["infected", "recovered"])
    infectious_days = carrier_days * (1 + 0.4 * rates["carrier", "infected"] * infected_days)
    baseline, minimum = small.contacts.baseline.sum(0), small.contacts.minimum.sum(0)
    susceptible, living = ours.cells("susceptible")[-1], small.population - ours.cells("dead")[-1]

    def rt(susceptible, living, openness):
        contacts = minimum + np.reshape(openness, (-1, 1)) * (baseline - minimum)
        risk = values["transmission_risk"] * values["contact_scale"] * susceptible
        return np.abs(np.linalg.eigvals(risk[:, None] * contacts * infectious_days / living)).max()

    for region, openness in [(0, 1), (1, 0.5)]:
        expected = rt(susceptible[region], living[region], openness)
        assert ours.series("rt", small.region_keys[region])[-1, 0] == pytest.approx(expected, 1e-5)
    pooled = 1 - 0.5 * small.population[1] / small.population.sum(axis=0)
    expected = rt(susceptible.sum(axis=0), living.sum(axis=0), pooled)
    assert ours.series("rt")[-1, 0] == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize(
    "effect",
    [
        {"overall_reduction": 0.67},
        {"overall_reduction": -0.3},
        {"overall_reduction": 0.2, "locations": ["work", "other"]},
        {"overall_reduction": 0.05, "age_groups": ["60-79", "80+"]},
    ],
)
def test_an_overall_reduction_is_the_contact_reduction_that_results(small, effect):
    outputs = {"country": ["contact_reduction"]}
    ours = Simulated(scenario(days=1, interventions=[everywhere(effect)], outputs=outputs), small)
    assert ours.series("contact_reduction")[0, 0] == pytest.approx(
        effect["overall_reduction"], 1e-5
    )


def test_interventions_scale_a_randomly_mixing_model_by_the_fall_in_mean_contacts(small):
    def rt(interventions):
        document = scenario(
            model="sirdh", days=1, initial={"counts": []}, outputs={"country": ["rt"]}
        )
        return Simulated(document | {"interventions": interventions}, small).series("rt")[0, 0]

    assert rt([]) == pytest.approx(3)
    assert rt([everywhere({"overall_reduction": 0.2, "locations": ["other"]})]) == pytest.approx(
        2.4
    )


def test_asking_for_indicators_changes_no_other_series(small):
    plain = Simulated(main_job(runs=2, days=20), small).results.series
    outputs = {"parents": ["default", "rt", "growth_rate"]}
    more = Simulated(main_job(runs=2, days=20, outputs=outputs), small).results.series
    assert np.array_equal(more[:-2], plain)


def test_contact_reductions_of_autumn_2020(germany):
    outputs = {"country": ["contact_reduction"]}
    job = main_job(runs=64, days=20, triggers=[], school_holidays=False, outputs=outputs)
    ours = Simulated(job | {"sampling": "latin_hypercube"}, germany)
    october, november = ours.series("contact_reduction")[[0, -1]].mean(axis=1)
    assert (october, november) == pytest.approx((0.31, 0.49), abs=0.01)
