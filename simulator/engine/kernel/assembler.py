"""Turns a model's equations into the kernel's program, drivers and sums."""

from collections.abc import Collection, Mapping

import numpy as np

from simulator.arrays import Array
from simulator.engine.kernel.tables import (
    NONE,
    Driver,
    Indices,
    Model,
    Operation,
    Reals,
    Sum,
    indices,
)
from simulator.models.equations import Equations, Transition
from simulator.models.graph import Node, Pace, evaluate, needed_for

Factor = tuple[tuple[int, Node | None], ...]
"""A sum of signed rates that are fixed for a run. No rate stands for 1."""


class Assembly:
    def __init__(self, equations: Equations, with_travel: bool) -> None:
        self._equations = equations
        self._ages = ages = equations.age_groups
        self._travels = equations.travels if with_travel else {}
        self._places: dict[Node, int] = {}
        self._factors: dict[Factor, int] = {}
        self._groups = _group_by_driver(equations.transitions)
        compartments = len(equations.compartments)
        self.registers = (compartments + 1) * ages
        start_register = self._reserve(self.registers)
        self._integral_register = self._reserve(len(self._groups) * ages)
        self._contact_register = self._reserve(ages**2)

        rates = [group[0].rate for group in self._groups if _varies(group[0])]
        roots = rates + list(self._travels.values())
        nodes = needed_for(roots, stop_below=Pace.TIME)
        self._fixed = [node for node in nodes if node.pace == Pace.RUN]
        clock_register = self._reserve(2)
        read = {transition.source for transition in equations.transitions}
        for node in nodes:
            if node.operation == "input" and node.pace == Pace.TIME:
                self._places[node] = clock_register + (node.detail == "day")
            elif node.operation == "people" and node.detail == range(equations.living):
                self._places[node] = compartments * ages
            elif node.operation == "people":
                read.update(node.detail)
                if len(node.detail) == 1:
                    self._places[node] = node.detail.start * ages
        computed = [node for node in nodes if node.pace > Pace.RUN and node not in self._places]

        # `time` itself may be read, so the timed registers begin with the clock.
        self._place([node for node in needed_for(roots, Pace.REGION) if node.pace == Pace.TIME])
        timed_registers = self.registers - clock_register
        self._place(nodes)
        for_rates = set(needed_for(rates))
        timed = [node for node in computed if node.pace == Pace.TIME]
        regional = [node for node in computed if node.pace == Pace.REGION]
        first = timed + [node for node in regional if node in for_rates]
        program = first + [node for node in regional if node not in for_rates]

        drivers = self._drivers()
        all_drivers = range(len(drivers))
        regional_drivers = np.flatnonzero(drivers[:, Driver.REGIONAL] != NONE).tolist()
        self.regional_drivers = len(regional_drivers)
        self.model = Model(
            ages=ages,
            compartments=compartments,
            living=equations.living,
            program=indices([self._instruction(node) for node in program], columns=9),
            time_instructions=len(timed),
            rate_instructions=len(first),
            clock_register=clock_register,
            timed_registers=timed_registers,
            contact_register=self._contact_register,
            start_register=start_register,
            integral_register=self._integral_register,
            drivers=drivers,
            stage_sums=self._sums(self._stage_signs(read), all_drivers, start_register),
            state_sums=self._sums(self._state_signs(), all_drivers),
            homecoming_sums=self._sums(self._state_signs(), regional_drivers),
        )
        self.travellers = indices(
            [(index * ages, *self._operand(share)) for index, share in self._travels.items()], 3
        )

    def fill(self, registers: Reals, inputs: Mapping[str, Array]) -> None:
        """Put what is fixed for a run into its registers."""
        rates = [rate for factor in self._factors for _, rate in factor if rate]
        values = evaluate(self._fixed + rates, inputs)
        with np.errstate(over="ignore"):
            for node in self._fixed:
                registers[self._places[node] :][: self._size(node)] = values[node]
            for factor, register in self._factors.items():
                total = sum(sign * (values[rate] if rate else 1) for sign, rate in factor)
                registers[register:][: self._ages] = total

    def _size(self, node: Node) -> int:
        return self._ages if node.by_age else 1

    def _reserve(self, count: int) -> int:
        self.registers += count
        return self.registers - count

    def _place(self, nodes: list[Node]) -> None:
        for node in nodes:
            if node not in self._places:
                self._places[node] = self._reserve(self._size(node))

    def _operand(self, node: Node) -> tuple[int, int]:
        return self._places[node], int(node.by_age)

    def _instruction(self, node: Node) -> list[int]:
        operands = [number for operand in node.operands for number in self._operand(operand)]
        if node.operation == "people":
            operation = Operation.SUM
            operands = [node.detail.start * self._ages, 1, len(node.detail), self._ages]
        elif node.operation == "total":
            operation = Operation.SUM
            operands += [self._ages, 1]
        else:
            operation = Operation[node.operation.upper()]
            operands += [self._contact_register] if operation == Operation.MIX else []
        return [operation, self._size(node), self._places[node], *(operands + [0] * 6)[:6]]

    def _factor(self, signed: list[tuple[int, Transition]]) -> int:
        """The register of the factor that turns a driver into the sum of some of its flows."""
        factor = tuple((sign, None if _varies(flow) else flow.rate) for sign, flow in signed)
        if factor not in self._factors:
            self._factors[factor] = self._reserve(self._ages)
        return self._factors[factor]

    def _drivers(self) -> Indices:
        travellers = {index: position for position, index in enumerate(self._travels)}
        rows, regional_drivers = [], 0
        for group in self._groups:
            flow = group[0]
            rate = self._operand(flow.rate) if _varies(flow) else (NONE, 0)
            outflow = self._factor([(-1, member) for member in group])
            traveller = travellers.get(flow.source, NONE)
            regional = traveller != NONE and flow.rate.pace == Pace.REGION
            position = regional_drivers if regional else NONE
            rows.append((flow.source * self._ages, *rate, outflow, traveller, position))
            regional_drivers += regional
        return indices(rows, columns=len(Driver))

    def _stage_signs(self, read: Collection[int]) -> dict[Transition, dict[int, int]]:
        """For each flow, the rows of the people in the registers that it adds to or takes from."""
        living, signs = self._equations.living, {}
        for flow in self._equations.transitions:
            signs[flow] = {flow.source: -1}
            if flow.target in read:
                signs[flow][flow.target] = 1
            if flow.target >= living:
                signs[flow][len(self._equations.compartments)] = -1
        return signs

    def _state_signs(self) -> dict[Transition, dict[int, int]]:
        """The same for the rows of a region's state."""
        return {
            flow: {flow.source: -1, flow.target: 1}
            | {self._equations.rows_of(metric)[0]: 1 for metric in flow.counts_as}
            for flow in self._equations.transitions
        }

    def _sums(
        self, signs: dict[Transition, dict[int, int]], drivers: Collection[int], base: int = 0
    ) -> Indices:
        terms: dict[int, list[tuple[int, int]]] = {}
        for driver in drivers:
            group = self._groups[driver]
            for row in sorted({row for flow in group for row in signs[flow]}):
                signed = [(signs[flow][row], flow) for flow in group if row in signs[flow]]
                integral = self._integral_register + driver * self._ages
                terms.setdefault(row * self._ages, []).append((self._factor(signed), integral))
        sums = []
        for row, own in sorted(terms.items()):
            for position in range(0, len(own), 2):
                first, second = [*own[position : position + 2], (NONE, NONE)][:2]
                sums.append((row, row if position else base + row, *first, *second))
        return indices(sums, columns=len(Sum))


def _varies(flow: Transition) -> bool:
    return flow.rate.pace > Pace.RUN


def _group_by_driver(transitions: list[Transition]) -> list[list[Transition]]:
    groups: dict[int | Transition, list[Transition]] = {}
    for flow in transitions:
        groups.setdefault(flow if _varies(flow) else flow.source, []).append(flow)
    return list(groups.values())
