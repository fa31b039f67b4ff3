"""What the words in a column's name suggest, where the name as a whole is not a known one."""

from __future__ import annotations

import re

_COUNTS = "weights?|demands?|population|pop|popn|popestimate|inhabitants|residents|einwohner|poblaci[oó]n"
_OTHER_COUNTS = (
    "households?|hh|people|persons?|patients?|pupils|students|customers|clients|visits|trips|orders|calls|cases|jobs"
    "|employees|dwellings|volume|sales|quantity|qty|count|ages|obs|tot|bev[oö]lkerung|habitantes|habitants|popula..o"
)
_QUALIFIERS = (
    "total|tot|all|est|estimated?|projected|forecast|expected|resident|usual|annual|yearly|monthly|weekly|daily"
    "|census|mid|sum|n|no|num|number|of|in|the|customer|zone"
)
DISTANCES = "dist(ance)?|time|duration|cost|minutes|km|kilomet(er|re)s|miles"
_RATIOS = "density|dens|pct|percent|percentage|share|rate|ratio|per|rank|growth|change|class|index|moe"
_ATTRIBUTES = (
    "year|yr|date|month|quarter|age|sex|males?|females?|men|women|income|area|sqkm|sqmi|hectares|aland|awater"
    "|perimeter|shape|leng|length|elevation|altitude|height|capacity|beds|supply|price|rent|cost|fixed|value|score"
    "|gdp|zip|zipcode|postcode|postal|plz|code|fips|geoid|objectid|fid|gid|phone|mean|median|average|avg|stddev|min"
    "|max|dist|distance|time|minutes|km|coord|coordinate|rechtswert|hochwert|utm|existing|status"
    "|aged|over|under|best|nearest|closest|hommes|femmes|hombres|mujeres|männlich|weiblich|männer|frauen"
)
_CAPACITIES = "capacit(y|ies|[aàeé])|capacidade?|kapazit(ä|ae?)t"
_COSTS = r"(site|fixed|opening|setup)?costs?|capex|(fix|bau)?kosten|co[uû]ts?|c[ou]stos?|coste"
_OF_OPENING = (
    "site|facility|fixed|open(ing)?|set|up|setup|build(ing)?|construction|capital|investment|installation|operating"
    "|to|usd|eur|gbp"
)


def words(name: str) -> list[str]:
    """The words of a column's name in lower case, without numbers or a remark in brackets."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"(?<=\w)\s*[(\[].*", "", name))
    return re.findall(r"[^\W\d_]+", name.casefold())


def has(name: str, some: str) -> bool:
    return any(re.fullmatch(some, word) for word in words(name))


def _says_only(name: str, some: str) -> bool:
    return has(name, some) and all(re.fullmatch(f"{some}|{_QUALIFIERS}", word) for word in words(name))


def is_weight(name: str) -> bool:
    """Whether it names a weight: "Monthly demand" does, but "pop_density" and "pop_over_65" do not."""
    return _says_only(name, _COUNTS) and not is_part(name)


def is_part(name: str) -> bool:
    """Whether it names a percentage or a band of ages."""
    return bool(re.search(r"%|(?<!\d)\d\d?\D+\d\d?(?!\d)|\d\+", name))


def may_be_weight(name: str) -> bool:
    is_count = has(name, f"{_COUNTS}|{_OTHER_COUNTS}") or name.casefold() in ("z", "value")  # as from a raster
    return is_count and not has(name, f"{_RATIOS}|id|code") and "%" not in name


def is_attribute(name: str) -> bool:
    """Whether it names something that is measured or counted of a place, and so hardly a site."""
    return _says_only(name, f"{_COUNTS}|{_OTHER_COUNTS}|{_RATIOS}|{_ATTRIBUTES}") or has(name, "population|demand")


def site_amount(name: str) -> str | None:
    """The option that a column is named for: "Opening cost" is for site_cost, but "travel_cost" is for none."""
    if has(name, _CAPACITIES) and not has(name, f"{_RATIOS}|used|utili[sz]ation"):
        return "capacity"
    return "site_cost" if has(name, _COSTS) and _says_only(name, f"{_COSTS}|{_OF_OPENING}") else None


def may_be_id(name: str) -> bool:
    return has(name, r"\w*(id|code|fips|cd)|no|nr|num|number|key|zip|plz|ags|insee|tract|ref")
