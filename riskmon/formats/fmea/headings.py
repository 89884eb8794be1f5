"""What a column holds, told from its English or French heading."""

import re
from functools import lru_cache

from riskmon.formats.fmea.spelling import plain, words

OTHER = "other"
"""A heading that worksheets often have and that a model has no use for, such as Detection."""

EFFECTS = ("local_effect", "next_effect", "end_effect")
MODE_KINDS = ("mode", "deviation", "top_event", "scenario", "hazard")
"""What the modes of a table can be: failure modes in an FMEA, deviations in a HAZOP, and so on."""
LAYERS = ("safeguard", "safeguard_tag", "pfd", "modifier")
RATINGS = ("severity", "occurrence")

OWN = {
    "id": "mode id|id du mode",
    "conditions": "conditions?|only (if|when)|also requires|(and|enabling|required) conditions?|seulement si",
    "delay": "(propagation )?delay|retard|delai (d apparition|de propagation)",
    "effect_delay": "time to (end )?effect|effect delay|delai avant (l )?effet",
    "must_last": "(cause )?must last|minimum duration|cause duration|doit durer|duree minimale",
    "sustained": "sustained( for)?|maintenue? pendant",
    "persists": "persists|persiste",
    "episodes": "episodes|fpe",
    "prior": "prior|law|loi",
    "threshold": "danger threshold|seuil de danger",
    "action": "safing( actions?)?|(action de )?mise en securite",
    "action_id": "safing action id",
    "action_does": "(safing )?action does|l action fait",
    "action_takes": "(safing action|safing|action) (takes|duration)|duree de (l action|mise en securite)",
    "action_cost": "(safing action|safing|action) cost|cout de l action",
    "mode_settings": "mode settings|parametres du mode",
    "settings": "model settings|parametres du modele",
}
"""The columns that ordinary worksheets lack. The whole heading must match, apart from a unit."""

# The first that matches decides: "Severity of effect" is a rating, and "Cause of failure mode" a cause.
_KEYWORDS = (
    ("cause", r"^(root )?cause analysis$"),
    (OTHER, r"current (probability|criticity)|danger date|for information|\b(analysis|fmea|amdec)$"),
    (OTHER, r"rationale|justification|data source|\bcrit\b|\bspares?\b|rechange|\bprises$|\bdue$"),
    (OTHER, r"(inspection|test|task|maintenance|sampl\w+) freq|frequence (de |d )(controle|inspection|test)"),
    (OTHER, r"^(cause|effect) type$|^type (of |de |d )(cause|effec?t)$"),
    # AIAG-VDA names a part and a function for each cause: they do not tell failure modes apart.
    (OTHER, r"^(?!.*\bcauses?\b).*(next lower|work element|niveau inferieur|element de travail)"),
    (OTHER, r"detect|^det\b|^d\d?$|\b(rpn|npr|ipr)\b|critic(al)?it|^c$"),
    (
        OTHER,
        r"\bcontrols\b|^(current|existing) .*control",
    ),
    (OTHER, r"responsib|responsab|owner|\bdate\b|status|\btaken\b|results?$|remar|comment|priorit|symptom"),
    ("ratio", r"mode (ratio|distribution|share|fraction)|failure distribution|^alpha$|^α$|repartition"),
    (
        "ratio",
        r"(mode|fm) percent|percent of (the )?failure rate|rate distribution|^distribution( percent)?$",
    ),
    ("mttf", r"\bmt[tb]f\b|mean time (to|between) fail"),
    (OTHER, r"(repair|test) rate|\bmttr\b|effect probability"),
    ("rate", r"fail\w* (mode )?rate|hazard rate|^rate\b|taux de (defaillance|panne)|lambda|λ|^fits?$|^fpmh$"),
    ("severity", r"^(note|indice|cotation) g$"),
    ("occurrence", r"^(note|indice|cotation) [fo]$|^apparition$"),
    ("severity", r"severit|gravit|seriousness|\bsev\b|^[sg] ?\d?$|(impact|consequence) (score|rating|rank)"),
    ("occurrence", r"occurr?[ea]nc|likelihood|probabilit|frequenc|\b(occ|occur|prob|freq)\b|^[ofpl] ?\d?$"),
    (
        "guidance",
        r"\bactions?\b|recomm[ae]nd|mitigat|guidance|compensating|countermeas|consigne|remed|preconis"
        r"|^mesures? (preventive|corrective)",
    ),
    (
        "system",
        r"^(component|item|part|equipment|asset) (id|no|number|tag)$|^tag\b|designator|^ref ?des|^repere$",
    ),
    (OTHER, r"\b(id|no|n|num|number|numero|code|ref|category|class|classification)$|^(id|no|n|code)\b"),
)
_CHAIN = re.compile(
    r"(?P<cause>\bcauses?\b|mechanism|mecanisme|\borigine?s?\b)"
    r"|(?P<effect>\beffects?\b|\beffets?\b|consequence|\bimpacts?\b)"
    r"|(?P<mode>(failure|fault|fail) ?(mode|type)|modes? (\w+ )?(de |of )?(defaillance|defaut|panne|failure))"
)
_OF_MODE = re.compile("failure mode (?=effect|cause|consequence)")
_LEVELS = (
    ("end_effect", r"\b(end|final|finaux|global|globaux|plant|top|ultimate|mission|customer|client|user)"),
    ("next_effect", r"\b(next|higher|intermedia|sub ?system|superieur|sous system)"),
    ("local_effect", r"\b(local|locaux|immediat|direct)"),
    ("end_effect", r"\bsystem"),
)
_SUBJECTS = (
    (
        "mode",
        1,
        r"^(potential |possible |functional )?(component (?=failure$))?"
        r"(modes?|failures?|faults?|defects?|problem(e?s?)|defaillances?|defauts?|pannes?|dysfonctionnements?)"
        r"( potentiel\w*| possibles?| descriptions?| names?| fonctionnelles?)?$|^what (can|could) go wrong$",
    ),
    ("function", 3, r"focus element function|function of the process step"),
    ("function", 1, r"function of the process item"),
    ("component", 3, r"component|composant|\bresources?\b|ressource|\borganes?\b|focus element"),
    ("component", 2, r"equipe?ment|\bparts?\b|\bpieces?\b|device|\basset|^elements?\b|materiel"),
    ("component", 1, r"\bitems?\b|^designation$"),
    ("function", 2, r"\bf[uo]nctions?\b"),
    ("function", 1, r"\bsteps?\b|\betapes?\b|^operations?( du process\w*)?$|^process(us)?$|^activit"),
    ("system", 1, r"^(sub ?|sous )?(systeme?s?|assembly|ensemble)( name)?$|^machine$|^module$"),
)
_FUNCTION_OF = re.compile(
    r"^(component|item|part|equipment|element) functions?\b|^f[uo]nctions? (of|du|de)\b"
)
_MODE_RATE = re.compile(r"\bmode (failure )?rate|rate (of|per) (the )?(failure )?mode")
_SPELT_OUT = re.compile(r"\w( \w){2,}")
_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|（[^（）]*）")
_AFTER = re.compile(
    r"\b(after|apres|residu\w+|revised|revisee?|new|nouve\w+|post|results?|resultats?|target)\b"
)
_QUALIFIERS = frozenset(
    """local locale locaux end final finaux global globaux next higher level niveau superieur system systeme
    subsystem plant immediate description name nom id no code value rank rating score rate mode modes of de du
    failure failures defaillance defaillances potential potentiel potentiels potentielle h hours per fit
    1 5 10 100 min year years before after avant apres""".split()  # noqa: SIM905
)

ROLES = (
    *("system", "component", "function", "mode", "cause", *EFFECTS, *RATINGS),
    *("rate", "mttf", "ratio", "guidance", *OWN),
    *("group", *MODE_KINDS[1:], "guide_word", "parameter", "cause_node", "effect_node"),
    *(*LAYERS, "frequency", "tolerable", "result"),
)


def without_asides(heading: str) -> str:
    """Without what stands in brackets, such as a unit."""
    return _ASIDE.sub(" ", heading[:300])


@lru_cache(maxsize=4096)
def role_of(heading: str) -> tuple[str, int] | None:
    """The role, and how well the heading names it. A bare effect has the role "effect"."""
    # Templates explain a column in brackets or on further lines.
    lines = heading[:300].splitlines() or [""]
    whole = without_asides(heading)
    short = [text for text in (whole, *lines[:1], heading[:300]) if 0 < len(words(text)) <= 16]
    if len(lines) > 1 and (whole.rstrip().endswith("?") or len(words(whole)) > 8):
        short.insert(0, lines[0])
    for text in short:
        if found := _role(text):
            if found[0] == "effect":
                named = " ".join(words(heading[:300]))
                return next((role for role, level in _LEVELS if re.search(level, named)), "effect"), 1
            return found
    return None


def _role(text: str) -> tuple[str, int] | None:
    spaced = " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text.replace("%", " percent "))))
    if _SPELT_OUT.fullmatch(spaced) and spaced != "s o d":  # a narrow column, with a letter on each line
        spaced = spaced.replace(" ", "")
    if plain(text) == "prior.":  # short for priority
        return OTHER, 1
    for role, pattern in OWN.items() if spaced.count(" ") < 7 else ():
        if re.fullmatch(
            f"({pattern})( (in |en )?(s|seconds|min|minutes|h|hours|heures|days|jours))?", spaced
        ):
            return role, 1
    for role, pattern in _KEYWORDS:
        if re.search(pattern, spaced):
            return role, 2 if role == "rate" and _MODE_RATE.search(spaced) else 1
    if chain := _CHAIN.search(spaced if "/" in text else _OF_MODE.sub("", spaced)):
        return str(chain.lastgroup), 1 if re.search("description|type$", spaced) else 2
    if "/" not in text and _FUNCTION_OF.search(spaced):  # but "Item / Function" holds an item
        return "function", 2
    return next(((role, rank) for role, rank, pattern in _SUBJECTS if re.search(pattern, spaced)), None)


def is_after_action(heading: str) -> bool:
    return bool(_AFTER.search(" ".join(words(heading)))) or plain(heading).endswith("'")


def count_roles(headings: list[str]) -> int:
    return len({found[0] for heading in headings[:200] if (found := role_of(heading.strip()))})


def only_qualifies(text: str) -> bool:
    """True of what completes the heading above it, such as "Local" or "(1-10)"."""
    return set(words(without_asides(text))) <= _QUALIFIERS
