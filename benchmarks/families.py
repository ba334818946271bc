"""The models of the benchmarks: each as an rpgt model, as a PRISM program, and with its known measures."""

import json
import operator
from dataclasses import asdict, dataclass
from pathlib import Path

import rpgt
from benchmarks import truth

ROOT = Path(__file__).parents[1]


def _program(variables, commands, failed, constants=()):
    lines = [
        "ctmc",
        *(f"const double {name} = {value};" for name, value in constants),
        "module plant",
        *(f"{name} : [0..{top}] init 0;" for name, top in variables),
        *(f"[] {guard} -> {rate} : ({change});" for guard, rate, change in commands),
        "endmodule",
        f'label "failed" = {failed};',
        f'rewards "time" true : 1; endrewards\nrewards "availability" !({failed}) : 1; endrewards',
    ]
    return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class Study:
    """A shipped case study."""

    name: str

    @property
    def path(self):
        return ROOT / "models" / f"{self.name}.yaml"

    def model(self):
        return rpgt.load(self.path)

    def prism(self):
        from rpgt.export.prism import text

        return text(self.model())

    def known(self):
        expected = json.loads((ROOT / "tests/cases/expected.json").read_text(encoding="utf-8"))
        return {name: expected[self.path.name][name] for name in ("mtsf", "availability", "unavailability")}


@dataclass(frozen=True)
class Priority:
    """Distinct units and one crew, lowest index first. With over half of them down, nothing more fails."""

    units: int

    @property
    def rates(self):
        failures = [round(0.02 * (1 + i / 10), 12) for i in range(self.units)]
        return failures, [round(0.5 + 0.05 * i, 12) for i in range(self.units)]

    @property
    def parameters(self):
        named = zip("fr", self.rates, strict=True)
        return {f"{letter}{i}": rate for letter, rates in named for i, rate in enumerate(rates)}

    def model(self):
        units = [(1 << i, f"f{i}") for i in range(self.units)]

        def step(down):  # bit i is set while unit i is down
            first = down & -down
            repair = [(down ^ first, f"r{first.bit_length() - 1}")] if down else []
            if down.bit_count() > self.units // 2:
                return "failed", repair
            return "up", repair + [(down | bit, rate) for bit, rate in units if not down & bit]

        return rpgt.explore(0, step, parameters=self.parameters)

    def prism(self):
        names = [f"u{i}" for i in range(self.units)]
        failed = f"{'+'.join(names)} > {self.units // 2}"
        commands = [(f"{name}=0 & !({failed})", f"f{i}", f"{name}'=1") for i, name in enumerate(names)]
        for i, name in enumerate(names):
            guard = " & ".join([f"{name}=1", *(f"{other}=0" for other in names[:i])])
            commands.append((guard, f"r{i}", f"{name}'=0"))
        return _program([(name, 1) for name in names], commands, failed, self.parameters.items())

    def known(self):
        return truth.priority_plant(*self.rates)


@dataclass(frozen=True)
class Equipment(Priority):
    """The same plant, generated from its list of units."""

    def model(self):
        units = {f"u{i}": {"failure_rate": f"f{i}", "repair_rate": f"r{i}"} for i in range(self.units)}
        system = {"of": list(units), "need": self.units - self.units // 2}
        crews = {"crew": {"priority": list(units), "interrupt": "resume"}}
        plant = {"parameters": self.parameters, "units": units, "system": system, "crews": crews}
        model = rpgt.Model.from_dict(plant)
        assert model.states  # the diagram is generated on first use
        return model


@dataclass(frozen=True)
class Grid:
    """Two counters of `side` values, going up at `ups` and down at 1; failed with either at its top."""

    side: int
    ups: tuple[float, float] = (0.9, 0.95)

    def model(self):
        top, (first, second) = self.side - 1, self.ups

        def step(state):
            x, y = state
            moves = [((x + 1, y), first * (x < top)), ((x, y + 1), second * (y < top))]
            moves += [((x - 1, y), min(x, 1)), ((x, y - 1), min(y, 1))]
            return "failed" if top in state else "up", moves

        return rpgt.explore((0, 0), step)

    def prism(self):
        top, commands = self.side - 1, []
        for x, up in zip("xy", self.ups, strict=True):
            commands += [(f"{x}<{top}", up, f"{x}'={x}+1"), (f"{x}>0", 1, f"{x}'={x}-1")]
        return _program([("x", top), ("y", top)], commands, f"x={top} | y={top}")

    def known(self):
        return truth.grid(self.side, *self.ups)


@dataclass(frozen=True)
class Standby:
    """Units in cold standby with one crew: a chain of `units` + 1 states."""

    units: int
    failure: float = 1e-5
    repair: float = 0.3

    def model(self):
        def step(down):
            moves = [(down + 1, self.failure * (down < self.units)), (down - 1, self.repair * (down > 0))]
            return "failed" if down == self.units else "up", moves

        return rpgt.explore(0, step)

    def prism(self):
        commands = [(f"d<{self.units}", self.failure, "d'=d+1"), ("d>0", self.repair, "d'=d-1")]
        return _program([("d", self.units)], commands, f"d={self.units}")

    def known(self):
        return truth.birth_death([self.failure] * self.units, [self.repair] * self.units)


@dataclass(frozen=True)
class Watchdog:
    """Wears out for good, on three time scales: banks lose parts, two links drop out, and a timer ticks.

    The timer counts its ticks since it last found both links up. The plant stops for ever when that count
    reaches `limit`, or when a bank is empty.
    """

    limit: int
    parts: tuple[int, ...] = (5, 4, 4)
    wear: tuple[float, ...] = (2e-7, 4e-7, 6e-7)
    tick: float = 1 / 60
    drop: float = 1e-5
    recovery: float = 1 / 30

    def model(self):
        def step(state):
            count, out, *lost = state  # bit i of `out` is set while link i is down
            if count == self.limit or any(map(operator.eq, lost, self.parts)):
                return "failed", []
            moves = [((count, out ^ bit, *lost), self.recovery if out & bit else self.drop) for bit in (1, 2)]
            if count or out:
                moves.append(((count + 1 if out else 0, out, *lost), self.tick))
            for bank, (parts, rate) in enumerate(zip(self.parts, self.wear, strict=True)):
                more = [n + (other == bank) for other, n in enumerate(lost)]
                moves.append(((count, out, *more), (parts - lost[bank]) * rate))
            return "up", moves

        return rpgt.explore((0, 0, *(0 for _ in self.parts)), step)

    def prism(self):
        banks = [(f"b{i}", parts) for i, parts in enumerate(self.parts)]
        failed = " | ".join(f"{name}={top}" for name, top in [("c", self.limit), *banks])
        commands = [("x+y>0", self.tick, "c'=c+1"), ("x+y=0 & c>0", self.tick, "c'=0")]
        for link in "xy":
            commands += [(f"{link}=0", self.drop, f"{link}'=1"), (f"{link}=1", self.recovery, f"{link}'=0")]
        for (name, parts), rate in zip(banks, self.wear, strict=True):
            commands.append((f"{name}<{parts}", f"({parts}-{name})*{rate}", f"{name}'={name}+1"))
        commands = [(f"{guard} & !({failed})", rate, change) for guard, rate, change in commands]
        return _program([("c", self.limit), ("x", 1), ("y", 1), *banks], commands, failed)

    def known(self):
        return truth.watchdog(**asdict(self))
