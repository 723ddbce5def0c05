"""Turns a model's equations into the kernel's program and table of flows."""

from collections.abc import Mapping

from simulator.kernel.tables import NONE, Flow, Model, Operation, Reals, indices
from simulator.models.equations import Equations
from simulator.models.graph import Array, Node, Pace, evaluate, needed_for


class Assembly:
    def __init__(self, equations: Equations, with_travel: bool) -> None:
        self._equations = equations
        self._ages = ages = equations.age_groups
        self._travels = equations.travels if with_travel else {}
        self._places: dict[Node, int] = {}
        people = len(equations.compartments) * ages
        self.registers = people
        start_register, self._contact_register = self._reserve(people), self._reserve(ages**2)

        rates = [transition.rate for transition in equations.transitions]
        roots = rates + list(self._travels.values())
        nodes = needed_for(roots, stop_below=Pace.TIME)
        self._fixed = [node for node in nodes if node.pace == Pace.RUN]
        clock_register = self._reserve(2)
        for node in nodes:
            if node.operation == "input" and node.pace == Pace.TIME:
                self._places[node] = clock_register + (node.detail == "day")
            elif node.operation == "people" and len(node.detail) == 1:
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

        flows, counters = self._flows(start_register)
        self.model = Model(
            ages=ages,
            compartments=len(equations.compartments),
            living=equations.living,
            program=indices([self._instruction(node) for node in program], columns=9),
            time_instructions=len(timed),
            rate_instructions=len(first),
            clock_register=clock_register,
            timed_registers=timed_registers,
            contact_register=self._contact_register,
            start_register=start_register,
            flows=indices(flows, columns=len(Flow)),
            counters=indices(counters),
        )
        self.travellers = indices(
            [(index * ages, *self._operand(share)) for index, share in self._travels.items()], 3
        )
        self.regional_flows = int((self.model.flows[:, Flow.REGIONAL] != NONE).sum())

    def fill(self, registers: Reals, inputs: Mapping[str, Array]) -> None:
        """Put what is fixed for a run into its registers."""
        values = evaluate(self._fixed, inputs)
        for node in self._fixed:
            registers[self._places[node] :][: self._size(node)] = values[node]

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

    def _flows(self, start_register: int) -> tuple[list[list[int]], list[int]]:
        equations, ages = self._equations, self._ages
        travellers = {index: position for position, index in enumerate(self._travels)}
        flows: list[list[int]] = []
        counters: list[int] = []
        touched: set[int] = set()
        regional_flows = 0
        for transition in equations.transitions:
            ends = [transition.source * ages, transition.target * ages]
            before = [end if end in touched else start_register + end for end in ends]
            touched.update(ends)
            traveller = travellers.get(transition.source, NONE)
            regional = traveller != NONE and transition.rate.pace == Pace.REGION
            first_counter = len(counters)
            counters += [equations.rows_of(metric)[0] * ages for metric in transition.counts_as]
            flows.append(
                [
                    *ends,
                    *self._operand(transition.rate),
                    *before,
                    transition.rate.pace > Pace.RUN,
                    traveller,
                    regional_flows if regional else NONE,
                    first_counter,
                    len(counters),
                ]
            )
            regional_flows += regional
        return flows, counters
