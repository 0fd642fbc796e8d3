"""An import-linter contract: a subpackage uses another only through that one's __init__."""

from importlinter import Contract, ContractCheck, output


class ThroughInit(Contract):
    def check(self, graph, verbose):
        private = [
            (importer, imported)
            for importer in sorted(graph.modules)
            for imported in sorted(graph.find_modules_directly_imported_by(importer))
            if imported.count(".") > 1 and imported.split(".")[:2] != importer.split(".")[:2]
        ]
        return ContractCheck(kept=not private, metadata={"private": private})

    def render_broken_contract(self, check):
        for importer, imported in check.metadata["private"]:
            output.print_error(f"{importer} imports {imported}", bold=False)
