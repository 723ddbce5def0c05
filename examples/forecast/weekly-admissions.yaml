# The next four weeks of the demo's admissions, and what its last two will be revised to.
kind: forecast
name: Admissions, four weeks ahead
dataset: flu
signal: flu_admissions
start: 2025-12-21
days: 28
nowcast_days: 14
runs: 1000
seed: 1
