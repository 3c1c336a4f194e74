"""Generated models of industrial size."""

UNIT = """
class Unit
  parameter Real failureRate = 1.0e-3;
  parameter Real repairRate = 1.0e-2;
  Boolean _up (init = true);
  event failure (delay = exponential(failureRate));
  event repair (delay = exponential(repairRate));
  transition
    failure: _up -> _up := false;
    repair: not _up -> _up := true;
end
"""


def unit_rates(count: int) -> list[tuple[float, float]]:
    """A failure rate and a repair rate for each unit, all distinct."""
    return [(1e-3 * (1 + index / count), 1e-2 * (2 - index / count)) for index in range(count)]


def units(count: int) -> str:
    """Repairable units under one observer that sums them all."""
    instances = [
        f"  Unit U{index} (failureRate = {failure!r}, repairRate = {repair!r});"
        for index, (failure, repair) in enumerate(unit_rates(count))
    ]
    total = " + ".join(f"(if U{index}._up then 1 else 0)" for index in range(count))
    return "\n".join([UNIT, "block Fleet", *instances, f"  observer Integer working = {total};", "end"])


def constellation(satellites: int = 60, parts: int = 52, observers: int = 1800) -> str:
    """Each satellite's capacity follows its parts, and every observer is a level of the total capacity."""
    lines = [UNIT, "class Satellite"]
    lines += [f"  Unit P{n} (failureRate = {2e-6 * (1 + n / parts)!r}, repairRate = 1.0e-4);" for n in range(parts)]
    bus = " and ".join(f"(P{n}._up or P{n + 1}._up)" for n in range(0, parts - 30, 2))
    channels = ", ".join(f"P{n}._up" for n in range(parts - 30, parts))
    lines += ["  Integer capacity (reset = 0);", f"  assertion capacity := if {bus} then #({channels}) else 0;", "end"]
    lines += ["block Constellation", *(f"  Satellite S{n};" for n in range(satellites)), "  Integer total (reset = 0);"]
    lines.append(f"  assertion total := {' + '.join(f'S{n}.capacity' for n in range(satellites))};")
    lines += [f"  observer Boolean atLeast{level} = total >= {level};" for level in range(1, observers + 1)]
    return "\n".join([*lines, "end"])


def crewed_pumps(count: int, repairers: int, failure_rate: float = 1.0e-3) -> str:
    """Library pumps that share one crew. At the default rate most repairers are idle; at 1e-2 pumps queue for them."""
    pumps = [f"P{index}" for index in range(count)]
    return f"""
        import stdlib.maintenance;
        class Pump
          extends Repairable (failureRate = {failure_rate!r}, repairRate = 0.02);
          extends VirtualCrewed (virtual Crew = main.Fitters);
        end
        block Station
          Crew Fitters (size = {repairers});
          Pump {", ".join(pumps)};
          observer Integer working = #({", ".join(f"{pump}.working" for pump in pumps)});
        end"""
