"""What makes a mode alarm and what operators then read: severity, danger threshold and guidance."""

from itertools import islice

from riskmon.formats.fmea.links import Chain, Links
from riskmon.formats.fmea.nodes import Node
from riskmon.formats.fmea.quantities import read_number
from riskmon.formats.fmea.report import Report
from riskmon.formats.fmea.scales import Scale, counts_down, read_severity
from riskmon.formats.fmea.spelling import one_line
from riskmon.formats.workbooks.sheet import Cell
from riskmon.model.errors import quoted

MAX_GUIDANCE_LINES = 30


def assign_severities(links: Links, roots: list[Node], scale: Scale | None, report: Report) -> None:
    """`roots` are the modes that lead to nothing."""
    has_loose_layers = any(node.is_layer for node in roots)
    roots = [node for node in roots if not node.is_layer]
    rated: dict[Node, dict[float, Cell]] = {}
    given = [cell for chain in links.chains if (cell := chain.row.cell("severity"))]
    if scale is None and counts_down(given):
        hint = "riskmon import --severity-scale 1=4,2=3,3=2,4=1 turns them round"
        report.refuse(f"here the lowest severity is the worst, and in a model the highest; {hint}", given[0])
    for chain in links.chains:
        for cell in chain.row.cells.get("severity", ()):
            if (severity := read_severity(cell, scale, report)) is not None:
                for node in chain.ends:
                    rated.setdefault(node, {}).setdefault(severity, cell)
        if cell := chain.row.cell("threshold"):
            with report.reading(cell):
                threshold = read_number(cell.text, cell)
                if not 0 < threshold <= 1:
                    raise ValueError(f"a danger threshold is above 0 and at most 1, not {quoted(cell.text)}")
                for node in chain.ends:
                    node.fields["danger_threshold"] = min(threshold, node.fields.get("danger_threshold", 1))
    for node, cells in rated.items():
        if len(cells) > 1:
            report.note(f"{quoted(node.label)} has several severities; the highest is used", *cells.values())
        if max(cells) > 0:
            node.fields["severity"] = max(cells)
        else:
            report.note("a severity of 0: the effect is not monitored", cells[0])
    if not any("severity" in node.fields for node in rated):
        report.note("no severity is given, so each last effect is monitored with severity 1")
        if has_loose_layers:
            # A model with no severity monitors all that leads to nothing, and so it would these safeguards.
            for node in roots:
                node.fields["severity"] = 1
        return
    for node in roots:
        if node in rated:
            continue
        if node.pinned:
            report.note("leads to nothing and has no severity, so it is not monitored", node.cell)
        else:
            # An effect that nobody rated must still be able to raise an alarm.
            node.fields["severity"] = 1
            report.note("a last effect with no severity is monitored with severity 1", node.cell)


def assign_guidance(links: Links, causes_first: list[Node], report: Report) -> None:
    """A row's advice stays with its failure mode, and also rises to the effect that will alarm."""
    own: dict[Node, dict[str, None]] = {}
    rising: dict[Node, dict[str, None]] = {}
    for chain in links.chains:
        for line in _advice(chain):
            if chain.mode:
                own.setdefault(chain.mode, {})[line] = None
            if chain.effects or not (chain.mode and chain.mode.pinned):
                for node in chain.ends:
                    rising.setdefault(node, {})[f"{chain.mode.title} - {line}" if chain.mode else line] = None
    consumed = {child for children in links.children.values() for child in children}
    for node in causes_first:
        lines = rising.setdefault(node, {})
        for child in links.children.get(node, ()):
            if "severity" not in child.fields:
                lines.update(islice(rising[child].items(), MAX_GUIDANCE_LINES + 1))
        shown = list(own.get(node, ()))
        if "severity" in node.fields or node not in consumed:
            others = [line for line in lines if not line.startswith(f"{node.title} - ")]
            if len(others) > MAX_GUIDANCE_LINES:
                others[MAX_GUIDANCE_LINES:] = [
                    "There is more: see the guidance of the failure mode at fault."
                ]
                report.note(f"shows the guidance of its first {MAX_GUIDANCE_LINES} rows only", node.cell)
            shown += others
        if shown:
            node.fields["guidance"] = "\n".join(shown)


def _advice(chain: Chain) -> list[str]:
    cells, table = chain.row.cells.get("guidance", []), chain.row.table
    if cells and len(table.columns["guidance"]) > 1:
        return [f"{table.heading_cell(cell.column).text}: {one_line(cell.text)}" for cell in cells]
    return [cell.text if chain.mode and chain.mode.pinned else one_line(cell.text) for cell in cells]
