"""What a column of a HAZOP, HAZID or LOPA table holds, told from its English or French heading."""

import re
from functools import lru_cache

from riskmon.formats.fmea.headings import OTHER, without_asides
from riskmon.formats.fmea.spelling import words

_LAYER = (
    r"(?:safe ?guards?|sauvegardes?|\bipls?\b|\bprotect(?:ions?|ive)\b|\bbarriers?\b|\bbarrieres?\b"
    r"|\blayers?\b|\bsafety (?:mechanism|measure|device|barrier)s?\b"
    r"|(?:mecanisme|mesure)s? de (?:securite|maitrise))"
)
_OFTEN = r"(?:freq|likelihood)"
_FIGURE = r"\b(?:pfd\w*|rrf|sil|risk reduction)\b"
_REQUIRED = r"\b(?:requi\w+|target|needed|proposed|gap)\b"

# The first that matches decides: "Mitigated event frequency" is a result, and "IPL 1 PFD" no layer's name.
_RULES = (
    (
        OTHER,
        1,
        rf"{_REQUIRED}.*{_FIGURE}|{_FIGURE}.*{_REQUIRED}|^sil\b|integrity level|\bgap\b|\b(met|meets)\b",
    ),
    (
        OTHER,
        1,
        rf"(unmitigated|intermediate|inherent).*({_OFTEN}|risk)|{_OFTEN}.* (without|before|unmitigated)",
    ),
    ("safeguard", 2, rf"^({_LAYER}|sif) status$|^status of (the )?{_LAYER}$"),
    (OTHER, 1, r"\bintent(ion)?\b|escalation|assigned|allocated|^actions? (by|on|party|who)$"),
    (
        OTHER,
        1,
        r"justification|rationale|\b(basis|comments?|remarks?|status|owner)\b|(data|freq\w*|pfd) source",
    ),
    ("tolerable", 1, rf"\b(tme[lf]|rtc)\b|\b(tolera\w+|target|acceptable) .*{_OFTEN}|risk (toler|target)"),
    ("tolerable", 1, rf"{_OFTEN}.* (tolera|target|cible|acceptable)|^tolerable( risk)?( per \w+)?$"),
    ("result", 2, rf"^me[lf]\b|\b(mitigated|residual|final) .*({_OFTEN}|risk$)"),
    ("result", 2, rf"{_OFTEN}.* (mitigated|with|after|residu)"),
    (
        "result",
        1,
        r"\b(resulting|outcome|scenario|consequence|calculated) .*freq|freq\w* of (the )?consequence",
    ),
    ("guidance", 1, rf"recomm[ae]nd|\b(proposed|additional|further|new) ({_LAYER}|controls|measures)"),
    ("pfd", 0, rf"\b(total|combined|overall|product)\b.*({_FIGURE}|credit)|{_FIGURE} (total|product)"),
    ("pfd", 1, rf"\b(pfd\w*|rrf|credits?)\b|failure on demand|risk reduction factor|{_LAYER}.* probabilit"),
    (
        "frequency",
        1,
        rf"\b(initia\w+|ie|cause|threat|demand) .*{_OFTEN}|{_OFTEN}.* (initia|cause|threat|ie$)",
    ),
    ("frequency", 1, r"^ief\b|^f ie\b|^demand rate|^initiating (event|cause) (rate|prob)"),
    ("safeguard_tag", 1, rf"({_LAYER}|\bsif\b).* (tag|id|repere)( no| number)?$"),
    (
        OTHER,
        1,
        rf"({_LAYER}|^initiating event).* (types?|category|class|count|no|ref)$|^(number|no|type) of ",
    ),
    ("severity", 1, rf"^(severity|s) (with|without|before|after) .*{_LAYER}"),
    ("effect", 1, rf"^consequences? (without|before) .*{_LAYER}"),
    (OTHER, 1, rf"\b(with|without|before|after) .*{_LAYER}"),
    ("safeguard", 2, _LAYER),
    (
        "safeguard",
        1,
        r"\bcontrols\b|control measures?|existing (measures?|mitigations?|control)|recovery measures?",
    ),
    (
        "safeguard",
        1,
        r"^(preventi\w+|mitigati\w+) (control|measures?)$|^prevention$|^(independent|credited)$",
    ),
    ("safeguard", 0, r"\b(bpcs|sifs?|sis|alarms?|relief|psv|dikes?|bunds?|mitigation|interlocks?)\b"),
    ("safeguard", 0, r"process design|operator (response|action|intervention)|restricted access"),
    ("modifier", 1, r"enabl(ing|ers?)\b|modifiers?\b|^(cm|ec)\b|\bignition\b|occupancy|time at risk"),
    ("modifier", 0, r"\b(presence|present|exposure|fatal\w*|injury|vulnerability)\b.*(prob|factor)"),
    ("modifier", 0, r"^(p|prob\w*) .*\b(presen\w+|expos\w+|fatal\w*|injury|death|personnel|person)\b"),
    (OTHER, 1, r"^(deviation|hazard|scenario|threat|top event) (id|no|number|ref|code|type|category)$"),
    ("cause_node", 1, r"^causes? (node|location|equipment)$"),
    ("effect_node", 1, r"^(consequence|effect)s? (node|location|equipment)$"),
    (OTHER, 1, r"^(cause|consequence)s? (parameter|guide ?word)$|standard deviation"),
    ("severity", 0, r"^consequence (category|class|level)$|^c$"),
    ("cause", 1, r"\binitiat(ing|ors?|eurs?)\b|^ie( description)?$|\bthreats?\b|\bmenaces?\b"),
    ("component", 5, r"^(study |hazop |deviation )?no?eud|^(study |hazop )?node (description|name|title)$"),
    ("component", 4, r"^(study |hazop |deviation )?nodes?( (id|no|number|equipment|section|line|item))?$"),
    ("parameter", 1, r"^(process |deviation )?(parameters?|parametres?|variables?)$"),
    ("guide_word", 1, r"^deviation guide ?word$"),
    ("deviation", 1, r"^(?!.*\b(causes?|consequences?|effects?)\b).*\b(deviations?|derives?)\b|^what if$"),
    ("guide_word", 1, r"\b(guide|key) ?words?\b|\bmots? (guide|cle)s?\b|^gw$"),
    ("top_event", 1, r"\b(top|hazardous|undesired|unwanted|critical|loss) events?\b|evenements? redoutes?"),
    ("scenario", 1, r"^(hazard(ous)? |accident |lopa )?scenarios?( description| title| name)?$"),
    ("hazard", 1, r"^(potential |identified )?(hazards?|dangers?)( description| source| name)?$"),
    ("hazard", 1, r"^hazardous situations?$|^situations? dangereuses?$|^phenomenes? dangereux$"),
    ("effect", 1, r"^(potential )?(outcomes?|harms?)$|^what happens$"),
    ("cause", 1, r"^why$|^(possible |potential )?reasons?$"),
    ("result", 0, r"^results?$"),
    (
        "group",
        1,
        r"^(sub ?|main )?(process|operation|machine|product|procedure|task|service)( name| description)?$",
    ),
    (
        "group",
        1,
        r"^(plant |process |work |production )?(area|unit|section|line|stage|phase|station|zone)( name)?$",
    ),
    (
        "group",
        1,
        r"^(plant|site|location|position|facility|workstation|department|loop|circuit|atelier|poste)\b",
    ),
    (OTHER, 1, r"^(operating|operational|mission) (mode|phase|state)|^mode of operation$"),
)
_COMPILED = [(role, rank, re.compile(pattern)) for role, rank, pattern in _RULES]

HEADING_WORDS = frozenset(
    """potential possible existing current recommended required local next higher level end final global
    system subsystem failure failures fault faults mode modes cause causes root mechanism mechanisms effect
    effects consequence consequences impact event events severity occurrence likelihood probability detection
    rating ranking risk rpn sev occ det component components item part equipment element function functional
    process step name description node deviation deviations guide word words guideword guidewords keyword
    parameter parameters safeguard safeguards protection protections independent layer layers barrier barriers
    control controls recommendation recommendations action actions mitigation mitigated initiating enabling
    condition conditions frequency tolerable target scenario hazard hazards hazardous threat threats top ipl
    ipls pfd tag type category id no number ref of the and on per year yr rate problem comments remarks notes
    date author revision rev version change changes issue owner responsible status due approved reviewer
    signature role defaillance defaillances effet effets gravite composant fonction potentiel potentiels
    potentielle
    potentielles possibles frequence criticite de du des la s o d l g f r c""".split()  # noqa: SIM905
)
"""The words that English and French headings are made of, and that a slip of spelling is measured from."""


def spaced(heading: str) -> str:
    """The words of a heading, where "IPL1_GuideWord" has four."""
    return " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[A-Za-z])(?=\d)", " ", heading[:300])))


@lru_cache(maxsize=4096)
def study_role_of(heading: str) -> tuple[str, int] | None:
    """The role, and how well the heading names it. A rank of 0 needs the column's cells to bear it out."""
    for text in dict.fromkeys(map(spaced, (without_asides(heading), heading.partition("\n")[0]))):
        if 0 < len(text.split()) <= 10:
            for role, rank, pattern in _COMPILED:
                if pattern.search(text):
                    return role, rank
    return None
