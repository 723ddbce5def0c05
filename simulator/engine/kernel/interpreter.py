"""Runs a model's program: each instruction once for every age group, on all lanes."""

from simulator.compiling import compiled, inlined
from simulator.engine.kernel.lanes import (
    Lanes,
    absolute,
    cosine,
    exponential,
    filled,
    floor,
    larger,
    load,
    logarithm,
    multiply_add,
    power,
    smaller,
    square_root,
    store,
    where,
)
from simulator.engine.kernel.tables import Indices, Operation, Reals


@compiled
def execute(program: Indices, first: int, end: int, registers: Reals) -> None:
    for line in range(first, end):
        operation, count, result = program[line, 0], program[line, 1], program[line, 2]
        a, a_stride = program[line, 3], program[line, 4]
        b, b_stride = program[line, 5], program[line, 6]
        c, c_stride = program[line, 7], program[line, 8]
        if operation == Operation.MULTIPLY_ADD:
            for age in range(count):
                value = multiply_add(
                    load(registers, a + age * a_stride),
                    load(registers, b + age * b_stride),
                    load(registers, c + age * c_stride),
                )
                store(registers, result + age, value)
        elif operation == Operation.SUM:
            # `b` terms, `b_stride` registers apart.
            for age in range(count):
                value = load(registers, a + age)
                for term in range(1, b):
                    value += load(registers, a + age + term * b_stride)
                store(registers, result + age, value)
        elif operation == Operation.SHARE:
            for age in range(count):
                whole = load(registers, b + age * b_stride)
                value = where(whole == 0, 0, load(registers, a + age * a_stride) / whole)
                store(registers, result + age, value)
        elif operation == Operation.MIX:
            for age in range(count):
                value = filled(registers, 0)
                for other in range(count):
                    contacts = load(registers, b + age * count + other)
                    value = multiply_add(contacts, load(registers, a + other), value)
                store(registers, result + age, value)
        elif operation == Operation.CLIP:
            for age in range(count):
                value = larger(
                    load(registers, a + age * a_stride), load(registers, b + age * b_stride)
                )
                store(registers, result + age, smaller(value, load(registers, c + age * c_stride)))
        elif operation == Operation.COS:
            for age in range(count):
                store(registers, result + age, cosine(load(registers, a + age * a_stride)))
        else:
            for age in range(count):
                _rare(operation, registers, result + age, a + age * a_stride, b + age * b_stride)


@compiled
def _rare(operation: int, registers: Reals, result: int, a: int, b: int) -> None:
    store(registers, result, _apply(operation, load(registers, a), load(registers, b)))


@inlined
def _apply(operation: int, a: Lanes, b: Lanes) -> Lanes:
    if operation == Operation.DIVIDE:
        return a / b
    if operation == Operation.ABS:
        return absolute(a)
    if operation == Operation.EXP:
        return exponential(a)
    if operation == Operation.FLOOR:
        return floor(a)
    if operation == Operation.LOG:
        return logarithm(a)
    if operation == Operation.POWER:
        return power(a, b)
    if operation == Operation.SQRT:
        return square_root(a)
    return where(a < 0, 0, filled(a, 1))
