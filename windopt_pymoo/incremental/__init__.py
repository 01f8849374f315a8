"""The evaluation of single moves, and the compiled Metropolis chain that makes them.

An objective and its constraints reach the kernel in four steps:

1. `linearizer` rewrites them in terms (`metrics/terms.py`), for layouts near a reference.
2. `lowering` gathers the terms into a few running sums, and writes the rest as `bytecode`.
3. `tables` and `energy_model` turn each running sum into arrays, and `model` holds them for all chains.
4. `metropolis` moves turbines. `running_sums` tells it the sums after a move, and the bytecode their cost.
"""
