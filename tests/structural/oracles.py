"""Random systems, and slow answers that owe nothing to graphs: Kalman's rank in exact arithmetic, and enumeration."""

import itertools
import math
import random
from fractions import Fraction


def random_system(seed, *, most_states=4, most_parameters=9, conditions=False):
    """A description with A, B and C. The same seed gives the same system."""
    rng = random.Random(seed)
    states, inputs, outputs = rng.randint(1, most_states), rng.randint(1, 3), rng.randint(1, 3)
    shapes = {"A": (states, states), "B": (states, inputs), "C": (outputs, states)}
    data = {matrix: [[0] * columns for _ in range(rows)] for matrix, (rows, columns) in shapes.items()}
    parameters = []
    for matrix, share in (("A", 0.65), ("B", 0.35), ("C", 0.35)):
        cells = list(itertools.product(*map(range, shapes[matrix])))
        for row, column in rng.sample(cells, min(len(cells), round(share * most_parameters))):
            parameters.append(f"{matrix.lower()}{row}_{column}")
            data[matrix][row][column] = parameters[-1]
    data["lost_when"], components = {}, list(parameters)
    if conditions:
        resting = rng.sample(parameters, len(parameters) // 2)
        components = [name for name in parameters if name not in resting]
        for parameter in resting:
            x, y, z = rng.choices(["u", "v", "w", components[0], *data["lost_when"]], k=3)
            data["lost_when"][parameter] = rng.choice(
                [x, f"{x} and {y}", f"{x} or {y} and {z}", f"({x} or {y}) and {z}"]
            )
        components += [name for name in "uvw" if name in " ".join(data["lost_when"].values())]
    data["rates"] = {name: rng.choice([0, 0.1, 0.3, 0.5, 1.0]) for name in components}
    return data


def lost_names(data, failed):
    """The failed components, and the parameters that they take with them."""
    lost = {name: name in failed for name in data["rates"]}
    for parameter, condition in data["lost_when"].items():
        lost[parameter] = parameter in failed or eval(condition, {}, lost)
    return {name for name in lost if lost[name]}


def kalman_holds(data, property, failed=()):
    """Whether the Kalman matrix has full rank. Large random integers are generic, but for a negligible chance."""
    rng, lost = random.Random(0), lost_names(data, failed)
    a, b, c = ([[rng.randrange(1, 2**30) if p and p not in lost else 0 for p in row] for row in data[m]] for m in "ABC")
    a, vectors = (a, list(zip(*b, strict=True))) if property == "controllability" else (list(zip(*a, strict=True)), c)
    basis = {}
    for _ in a:
        for vector in vectors:
            for pivot, row in basis.items():
                if factor := vector[pivot]:
                    vector = [x - factor * y for x, y in zip(vector, row, strict=True)]
            if any(vector):
                pivot = next(index for index, x in enumerate(vector) if x)
                basis[pivot] = [Fraction(x) / vector[pivot] for x in vector]
                if len(basis) == len(a):
                    return True
        vectors = [[sum(x * y for x, y in zip(row, vector, strict=True)) for row in a] for vector in vectors]
    return False


def failure_states(data, property):
    """Whether the property holds, for every set of the failures that can matter."""
    unused = "c" if property == "controllability" else "b"
    read = " ".join(data["lost_when"].values())
    names = [name for name, rate in data["rates"].items() if rate and (name[0] != unused or name in read)]
    subsets = (frozenset(subset) for size in range(len(names) + 1) for subset in itertools.combinations(names, size))
    return {failed: kalman_holds(data, property, failed) for failed in subsets}


def chances(data, states, date):
    """The probability of each set of failures."""
    fails = {name: -math.expm1(-data["rates"][name] * date) for name in max(states, key=len)}
    return {failed: math.prod(q if name in failed else 1 - q for name, q in fails.items()) for failed in states}


def independent_states(count, actuators, rate=1.0):
    """States that share nothing, each with several actuators of its own."""
    return {
        "A": [[0] * count for _ in range(count)],
        "B": [[f"b{j}" if j // actuators == i else 0 for j in range(count * actuators)] for i in range(count)],
        "rate": rate,
    }
