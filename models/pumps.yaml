name: Two-out-of-three pumps with one crew
description: >-
  A textbook model with illustrative values. Three pumps run, and two are enough. One crew repairs
  them in turn, in a lognormal time; a repair runs on when a second pump fails. The station stops,
  and nothing more fails, while two pumps are down.
time_unit: hour
parameters:
  λ: 0.002
  repair_time: 12
  revenue: 300  # for an hour of work
  wage: 80      # for an hour of repair
  call_out: 500
clocks:
  g: lognormal(mean=repair_time, sigma=0.8)
states:
  three: up
  two: {status: up, busy: repair}
  one: {status: failed, busy: repair}
transitions:
  - {from: three, to: two, rate: 3*λ}
  - {from: two, to: three, clock: g}
  - {from: two, to: one, rate: 2*λ}
  - {from: one, to: two, clock: g}
measures:
  repairs: count(g)
  profit: revenue*availability - wage*busy - call_out*visits
