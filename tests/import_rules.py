"""An import-linter contract that covers every model's folder without a list of them."""

from importlinter import Contract, ContractCheck, output


class ModelsArePrivate(Contract):
    def check(self, graph, verbose):
        packages = [name for name in graph.find_children("ipm.models") if graph.find_children(name)]
        breaches = [
            f"{importer} -> {module}"
            for package in packages
            for module in {package, *graph.find_descendants(package)}
            for importer in graph.find_modules_that_directly_import(module)
            if not f"{importer}.".startswith(f"{package}.")
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": sorted(breaches)})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
