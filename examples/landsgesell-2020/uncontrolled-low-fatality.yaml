# Landsgesell and Stadler, section 5.1: nobody changes their behaviour, and R0 stays 3.
name: Uncontrolled epidemic, fatality 0.5 %
model: sirdh
population: 83783942
start: 2020-01-27
days: 340
runs: 1                    # nothing is uncertain
solver: {method: daily}    # the paper's values hold for its daily steps only
initial:
  counts: [{compartment: infected, count: 1}]
outputs:
  country: [default, rt]
parameters:
  fatality: 0.005
