"""The same scenario in MEmilio, the model's authors' software. It needs a constant isolation."""

import memilio.simulation as memilio
import numpy as np
from memilio.simulation import osecir

from tests.simulator.engine.per_edge_reference import COMPARTMENTS, edge_weights, rates_of

STATES = osecir.InfectionState
OURS_IN_THEIRS = [
    STATES.Susceptible,
    STATES.Exposed,
    STATES.InfectedNoSymptoms,
    STATES.InfectedSymptoms,
    STATES.InfectedSevere,
    STATES.InfectedCritical,
    STATES.Recovered,
    STATES.Dead,
]
POSITIONS = [state.value for state in OURS_IN_THEIRS]
THEIR_COMPARTMENTS = len(list(STATES.values()))


def build(dataset, values, people, start, openness=1.0):
    """`people` is indexed [compartment, region, age]; `openness` holds for every location."""
    memilio.set_log_level(memilio.LogLevel.Error)
    baseline, minimum = dataset.contacts.baseline.sum(0), dataset.contacts.minimum.sum(0)
    contacts = (minimum + openness * (baseline - minimum)) * values["contact_scale"][0]
    graph = osecir.MobilityGraph()
    for region in range(len(dataset.regions)):
        graph.add_node(region, _model(values, people[:, region], contacts, start), 0.0)
    mobile = np.zeros(THEIR_COMPARTMENTS)
    # MEmilio multiplies the share of the symptomatic by their isolation itself.
    for name in ("susceptible", "exposed", "carrier", "infected", "recovered"):
        mobile[POSITIONS[COMPARTMENTS.index(name)]] = 1
    for (origin, destination), (work, leisure) in edge_weights(dataset).items():
        shares = np.outer(openness * (work + leisure), mobile)
        graph.add_edge(origin, destination, shares.ravel())
    return osecir.MobilitySimulation(graph, 0.0, 0.5)


def stocks_of(simulation, regions, days):
    """Indexed [day, compartment, region, age], at the end of each day."""
    stocks = []
    for region in range(regions):
        result = simulation.graph.get_node(region).property.result.as_ndarray()
        rows = [np.flatnonzero(np.isclose(result[0], day + 1))[-1] for day in range(days)]
        stocks.append(result[1:, rows].T.reshape(days, -1, THEIR_COMPARTMENTS)[..., POSITIONS])
    return np.array(stocks).transpose(1, 3, 0, 2)


def _model(values, people, contacts, start):
    ages = people.shape[1]
    model = osecir.Model(ages)
    parameters, rates = model.parameters, rates_of(values)
    parameters.StartDay = start.timetuple().tm_yday - 1
    parameters.Seasonality.value = values["seasonality"][0]
    parameters.ContactPatterns.cont_freq_mat[0] = memilio.ContactMatrix(np.asfortranarray(contacts))

    def stay(source):
        return 1 / sum(rate for (origin, _), rate in rates.items() if origin == source)

    by_age = {
        "TimeExposed": stay("exposed"),
        "TimeInfectedNoSymptoms": stay("carrier"),
        "TimeInfectedSymptoms": stay("infected"),
        "TimeInfectedSevere": stay("hospitalized"),
        "TimeInfectedCritical": stay("icu"),
        "RecoveredPerInfectedNoSymptoms": rates["carrier", "recovered"] * stay("carrier"),
        "SeverePerInfectedSymptoms": rates["infected", "hospitalized"] * stay("infected"),
        "CriticalPerSevere": rates["hospitalized", "icu"] * stay("hospitalized"),
        "DeathsPerCritical": rates["icu", "dead"] * stay("icu"),
        "TransmissionProbabilityOnContact": values["transmission_risk"],
        "RelativeTransmissionNoSymptoms": np.ones(ages),
        "RiskOfInfectionFromSymptomatic": values["unisolated_min"],
        "MaxRiskOfInfectionFromSymptomatic": values["unisolated_min"],
    }
    for age in range(ages):
        group = memilio.AgeGroup(age)
        for name, value in by_age.items():
            getattr(parameters, name)[group] = value[age]
        for state, count in zip(OURS_IN_THEIRS, people[:, age], strict=True):
            model.populations[group, state] = count
    return model
