# Transmission, severity and their uncertainty all come from the observations before the start.
kind: forecast
name: Four weeks ahead
dataset: germany
start: 2020-10-15
days: 28
runs: 1000
seed: 1
