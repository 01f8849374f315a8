"""The evaluation of single moves, and the compiled Metropolis chain that makes them.

An objective and its constraints reach the kernel in four steps:

1. `linearizer` rewrites them in terms (`metrics/terms.py`), for layouts near a reference.
2. `lowering` has the `assembler` gather the terms into running sums, and write the rest as `bytecode` and `rows`.
3. `tables`, `segment_tables` and `energy_model` turn each running sum into arrays. `model` holds them for all chains.
4. `metropolis` moves turbines. `running_sums` tells it the sums after a move, and the bytecode and the `penalties`
   their cost.
"""
