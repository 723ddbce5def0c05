# Landsgesell and Stadler, section 5.2 and appendix: their fit to Germany up to 15 October 2020.
name: Germany 2020, fitted SIRDH
model: sirdh
population: 83783942
start: 2020-01-27
days: 280
runs: 1                    # nothing is uncertain
solver: {method: daily}    # the paper's values hold for its daily steps only
initial:
  counts: [{compartment: infected, count: 1}]
outputs:
  country: [default, rt]
parameters:
  transmission_rate:
    value: 0.3
    changes:
      - {start: 2020-03-21, to: 0.059, approach_rate: 0.15}
      - {start: 2020-05-11, from: 0.059, to: 0.14, approach_rate: 0.014}
  fatality:
    value: 0.0485
    changes:
      - {start: 2020-05-11, to: 0.007, approach_rate: 0.03}
