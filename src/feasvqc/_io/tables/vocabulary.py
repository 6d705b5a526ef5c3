"""The labels that mean something in a table, in any letter case and with any unit."""

import re
import unicodedata
from functools import lru_cache

_LONGEST = 60  # characters of a label
_FEE = "( ?(cost|fee|charge)s?)?"
_AXIS = "((coord(inate)?|pos(ition)?|loc(ation)?) ?)?{0}( ?(coord(inate)?|pos(ition)?|axis))?"
_END = "(node|vertex|city|end|point|id|name|place|location) ?"
_JOB = "job|task|project|order|activity|role|duty|aufgabe|tarea|tarefa|tâche"
_WORKER = (
    "worker|employee|agent|person|people|staff|machine|driver|operator|technician|nurse|crew|"
    "contractor|resource|volunteer|engineer|mechanic|developer|auditor|teacher|doctor|swimmer|"
    "athlete|courier|applicant|candidate|salesperson|salesm[ae]n|robot|taxi|"
    "mitarbeiter|trabajador|empleado|employé"
)
_CUSTOMER = "customer|client|consumer|market|kunde|cliente"
_FACILITY = "facility|facilities|depot|site|warehouse|plant|hub|factory|standort"
_THING = (
    "shift|location|place|stop|city|town|item|node|vertex|product|object|article|variable|"
    f"{_JOB}|{_WORKER}|customer|client|facility|depot|site|warehouse"
)

# Words that have their meaning alone, and also within a longer heading, as in "Parcel weight".
_WORDS = {
    "job": f"({_JOB})s?",
    "worker": f"({_WORKER})s?",
    "shift": "shifts?|schicht",
    "customer": f"({_CUSTOMER})s?",
    "facility": f"({_FACILITY})s?",
    "x": "x|easting",
    "y": "y|northing",
    "lat": "lat|latt?itud[eo]?|breitengrad",
    "lon": "lon|lng|longitud[eo]?|längengrad",
    "from": "from|source|src|start|origin|orig|von|origen|origem",
    "to": "to|target|tgt|dst|dest|destination|end|nach|ziel|destino",
    "value": "(value|val|profit|benefit|gain|reward|revenue|return)s?|worth|utility|npv|wert|"
    "nutzen|gewinn|valor(es)?|valore|valeur|lucro|beneficio|ganancia",
    "price": "(price|score|point|rating)s?|priority|importance|preis|precio|preço|prix",
    "weight": "(weight|size|volume)s?|mass|wt|wgt|gewicht|pesos?|poids",
    "cost": "costs?|expense|investment|outlay|kosten|costo|coste|custo|coût",
    "time": "(time|duration|hour|minute|day)s?|dauer|zeit|tiempo|tempo",
    "length": "(weight|distance|dist|length|mile)s?|km|entfernung|distanz|dist[aâ]ncia|peso",
    "capacity": "capacity|capacities|limit|budget|kapazität|capacidade?|capacité",
    "order": "(demand|load|pallet|parcel)s?|quantity|qty|bedarf|demand[ae]",
    "coefficient": "coefficient|coeff?|bias",
}

# Whole labels.
_LABELS = {
    "opening": f"(open|opening|set ?up|fixed){_FEE}|(cost|fee) (to open|of opening)|fixkosten|"
    "(fixed opening|installation|building|construction|facility) costs?",
    "hiring": f"(hire|hiring|fixed){_FEE}|(cost|fee) (to hire|of hiring)|fixkosten",
    "total": "(grand |sub ?|row |column )?(totals?|sum)( costs?)?|average|avg|mean|summe|gesamt",
    "extreme": "(row |column )?(min|(min|max)imum|best|lowest|highest|cheapest)( cost| time)?",
    "gain": "(profit|benefit|gain|reward|revenue|score|rating)s?|utility|satisfaction|gewinn",
    "capacity": "weight limit|max(imum)? (weight|capacity|load)",
    "limit": rf"(\w+ ){{0,2}}({_WORDS['capacity']})( \w+)?|cap|(knapsack|backpack) size|"
    r"(total )?(weight|load|time|space) (max|allowed|available)|"
    r"(max(imum|imal)?|allowed|available) ?(\w+ )?(weight|load|size|volume|mass|cost|time)",
    "budget": r"(\w+ )?budget",
    "remark": "(note|comment|remark|description)s?|status",
    "demand": "demands?|supply",
    "attribute": "duration|priority|deadline|due( date)?|date|year|time ?stamp|age|population|"
    "quantity|qty|type|category|group|class|zip( ?code)?|"
    "post(al)? ?code|phone|lat(itude)?|lon(gitude)?|lng",
    "unit": r"(\w+ )?units?|uom",
    "serial": r"id|no|nr|num|#|idx|index|row|key|s ?no|s[lr] no|serial|seq(uence)?|unnamed[ \d]+|"
    "(edge|link|arc)(id)?",
    "id": r"(\w+ )?(id|no|nr)",
    "identifier": r"(\w+ ){1,2}(id|no|nr|num|number|index|idx)|\w+ ?#|sku|uu?id|ref(erence)?|"
    f"(({_THING}|dept|department|area|country|cost cent(er|re)) ?)?(id|code|key|ref)",
    "trait": "room|floor|rank|level|number|(hourly |daily )?(rate|wage|salary)|experience",
    "name": f"(name|label|id|no|nr|number|index|{_THING})s?( ?(name|id|no|number))?|cities|"
    "unnamed 0",
    "corner": r"(cost|flow|distance)s?|from( to)?|km|#|.*[a-z] ?[\\/] ?[a-z].*",
    "x": _AXIS.format("x") + "|east",
    "y": _AXIS.format("y") + "|north",
    "z": _AXIS.format("z"),
    "lat": "breite",
    "lon": "long|länge",
    "from": f"tail|u|i|{_END}[1a]",
    "to": f"head|v|j|{_END}[2b]",
    "profit": "v|p",
    "weight": "w|load|(kg|lb|kilo|(kilo)?gram|tonne)s?",
    "length": "w|d",
    "amount": "(number|value|weight|size|amount|duration|load|cost)s?",
    "coefficient": "q|qij",
    "set": "(sub)?sets?( (name|id|no))?",
    "elements": "(element|member)s?|cover(s|ed|age)|contains|serves|reaches",
    "conflicts": "(conflict|clash|interfere|overlap)(s|es)?( with)?|neighbou?rs?|excludes|"
    "(adjacent|incompatible)( to| with)?",
    "usage": "usage|use[sd]?|load|demand|consumption|effort|need(s|ed)?|requirement",
    "row": "row",
    "column": "col(umn)?",
}

_WITHIN = {meaning: re.compile(rf"\b({words})\b") for meaning, words in _WORDS.items()}
_WHOLE = {
    meaning: re.compile("|".join(part[meaning] for part in (_WORDS, _LABELS) if meaning in part))
    for meaning in _WORDS.keys() | _LABELS.keys()
}
_UNIT = re.compile(r"\(.*\)|\[.*\]|[ _](in \S+|kg|km|eur|usd)$")
CAMEL_HUMP = re.compile("(?<=[a-z])(?=[A-Z])")
_DERIVED = re.compile(r"/|\b(per|ratio|density)\b")
_PUNCTUATION = str.maketrans("-_:.,", "     ")


@lru_cache(maxsize=4096)
def plain(label: str) -> str:
    """The words of a label in lower case, without its unit and punctuation."""
    spaced = CAMEL_HUMP.sub(" ", unicodedata.normalize("NFKC", label[: 4 * _LONGEST]))
    words = _UNIT.sub("", spaced.casefold()).translate(_PUNCTUATION).split()
    return " ".join(words).removeprefix("# ")


def means(cell: str, *meanings: str) -> bool:
    """Whether the cell is a label with one of these meanings, such as ``Opening cost (EUR):``."""
    if not cell or len(cell) > _LONGEST or cell[0].isdigit():
        return False
    words = plain(cell)
    return any(_WHOLE[meaning].fullmatch(words) for meaning in meanings)


def mentions(cell: str, meaning: str) -> bool:
    """Whether a word of the cell has this meaning, and the cell is no ratio or limit of it."""
    if meaning not in _WITHIN or len(cell) > _LONGEST:
        return False
    words = plain(cell)
    if not _WITHIN[meaning].search(words) or _DERIVED.search(words):
        return False
    return meaning == "capacity" or not means(cell, "limit")


def stem(name: str) -> str:
    """What ``Worker 1`` and ``Worker 2``, or ``A`` and ``B``, have in common."""
    return re.sub(r"(\d+|\b\w)$", "", name[:100])
