"""What import-linter's layers cannot say: there is no circle of imports inside a package either."""

from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("windopt_pymoo", cache_dir=None)  # it counts imports in functions, and those for types
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules) > 300
