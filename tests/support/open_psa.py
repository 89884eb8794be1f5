"""Pieces of small Open-PSA files."""

from tests.support.formats import written

TIME = "<system-mission-time/>"
EVENTS = "".join(
    f'<define-basic-event name="{name}"><float value="{p}"/></define-basic-event>'
    for name, p in (("a", 0.1), ("b", 0.2), ("c", 0.3))
)
A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def parameter(name, expression, unit=""):
    return (
        f'<define-parameter name="{name}"'
        + f' unit="{unit}"' * bool(unit)
        + f">{expression}</define-parameter>"
    )


def tree(folder, formula, more="", outside=""):
    gate = f'<define-gate name="top">{formula}</define-gate>'
    text = f'<opsa-mef><define-fault-tree name="t">\n{gate}\n{more}</define-fault-tree>{outside}</opsa-mef>'
    return written(folder / "tree.xml", text)


def one_event(folder, expression, more=""):
    event = f'<define-basic-event name="x">{expression}</define-basic-event>'
    return tree(folder, '<basic-event name="x"/>', event + more)
