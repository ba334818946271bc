"""Generates a k-out-of-n plant with standby units and a general repair time.

    python k_out_of_n.py               solves a 3-out-of-6 plant
    python k_out_of_n.py 40 50         solves a 40-out-of-50 plant
    python k_out_of_n.py 40 50 p.json  also saves it, for `rpgt solve p.json` and every other command

Of n identical units, k run and fail at the rate λ each. The others wait in standby and fail at the rate α
each, which is 0 for cold standby. One crew repairs one unit at a time, and a repair runs on when another unit
fails. With fewer than k good units the plant is failed, and nothing more fails. The values are illustrative.
"""

import sys

import rpgt


def k_out_of_n(k, n, repair="weibull(shape=2, mean=T)"):
    """The plant as a model. Its state is the number of units that are down."""
    if not 1 <= k <= n:
        raise rpgt.InputError(f"k must lie between 1 and n, but k is {k} and n is {n}")

    def step(down):
        spares = n - k - down
        description = {"status": "up" if spares >= 0 else "failed"}
        transitions = []
        if spares >= 0:
            transitions.append((down + 1, f"{k}*λ + {spares}*α"))
        if spares == 0:
            description["tags"] = "no_spare"
        if down:
            description["busy"] = "repair"
            transitions.append({"to": down - 1, "clock": "g"})
        return description, transitions

    return rpgt.explore(
        0,
        step,
        name=f"{k}-out-of-{n} plant with standby",
        time_unit="hour",
        parameters={"λ": 0.002, "α": 0.0002, "T": 8},
        clocks={"g": repair},
        measures={"repairs": "count(g)", "exposed": "time(no_spare)"},
        state_name=lambda down: f"S{down}",
    )


if __name__ == "__main__":
    model = k_out_of_n(*map(int, sys.argv[1:3] or (3, 6)))
    print(model)
    for measure, value in rpgt.solve(model).measures.items():
        print(f"{measure:18} {value:.10g}")
    if sys.argv[3:]:
        model.save(sys.argv[3])
