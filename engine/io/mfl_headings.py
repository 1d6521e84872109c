"""Which of a feature list's dozens of headings mean which quantity, and in what unit."""

from __future__ import annotations

import re
from dataclasses import dataclass

from engine.core import dimensions as dim
from engine.core.dimensions import Dimension

_UNITS = {
    r"%|% ?(?:of )?(?:n?wt|t|wall(?: thickness)?)|wt ?%|pct|perc|percent(?:age)?": "%",
    r"frac(?:tion)?|d/t|ratio|-": "fraction",
    r"mm|millimet(?:er|re)s?": "mm",
    r"m|met(?:er|re)s?": "m",
    r"in|inch(?:es)?|\"": "in",
    r"ft|feet|foot|'": "ft",
    r"mils?|thou": "thou",
    r"psi[ga]?": "psi",
    r"barg?": "bar",
    r"mpa|n/mm[2²]": "MPa",
    r"kpa": "kPa",
    r"pa": "Pa",
    r"°|deg(?:rees?)?": "deg",
    r"cm": "cm",
    r"km": "km",
    r"ksi": "ksi",
}
# Words that add nothing to a heading's meaning.
_FILLER = "metal loss|ml|feature|anomaly|defect|flaw|corrosion|measured|reported|pipe|of|the|known"


@dataclass(frozen=True)
class Quantity:
    label: str
    dimension: Dimension | None
    """None for text."""
    plain: str
    """Names that mean just this."""
    qualified: str = "(?!)"
    """Names that mean it too, but give way to a plain one."""
    word: str = "(?!)"
    """As a last resort, a heading with this word and none of `never` will do."""
    never: str = "(?!)"

    def rank(self, name: str) -> int | None:
        """0 for a plain name, 1 for a qualified one, 2 for a doubtful one, None for another quantity's."""
        bare = " ".join(re.sub(rf"\b(?:{_FILLER})\b", " ", name).split())
        for rank, pattern in enumerate((self.plain, self.qualified)):
            if re.fullmatch(pattern, bare) or re.fullmatch(pattern, name):
                return rank
        return (
            2
            if re.search(rf"\b(?:{self.word})\b", name) and not re.search(rf"\b(?:{self.never})", name)
            else None
        )


_DERIVED = (
    "tol|plus|uncert|error|accura|dent|crack|eff|av(?:g|er)|mean|allow|crit|limit|predict|project|grow|rate|prev"
    "|remain|thresh|adjust|corrected|conf|bound|reduc|oval|class|interact"
)
QUANTITIES = {
    "depth": Quantity(
        "Depth",
        dim.SMALL_LENGTH,
        "depth|d t|d over t|wall loss|metal loss|ml|loss|wall loss depth|thinning|depth wt",
        "(?:max(?:imum)?|peak|pit|actual) depth|depth (?:max(?:imum)?|peak)|d|dmax",
        "depth",
        f"{_DERIVED}|cover|water|buri|sea|doc|min|gouge|lamin|geom|deform",
    ),
    "length": Quantity(
        "Length",
        dim.SMALL_LENGTH,
        "(?:axial )?(?:length|len|lgth|extent)|length axial",
        "l|(?:max(?:imum)?|total|overall) (?:axial )?length",
        "length|len",
        f"{_DERIVED}|j\\b|jt|joint|spool|pipe|section|segment|circ|weld|sleeve|repair|run|line|bend",
    ),
    "width": Quantity("Width", dim.SMALL_LENGTH, "(?:circ(?:umferential)? )?(?:width|wid)", "w"),
    "wall": Quantity(
        "Wall",
        dim.SMALL_LENGTH,
        "(?:local |actual )?(?:wt|w t|wth|wall|(?:wall )?(?:thickness|thick|thk))|t",
        "(?:nom(?:inal)?|ref(?:erence)?) (?:wt|t|wall|(?:wall )?(?:thickness|thk))|nwt|tnom"
        "|(?:wt|t|wall(?: thickness)?) nom(?:inal)?",
        "wt|wall thickness",
        f"{_DERIVED}|min|req|depth|loss|coat|change|resid",
    ),
    "outer_diameter": Quantity(
        "Diameter",
        dim.SMALL_LENGTH,
        "(?:(?:outer|outside|external) )?(?:diameter|diam|dia)(?: o ?d)?|o ?d",
        "nom(?:inal)? (?:(?:outer|outside) )?(?:diameter|dia|o ?d)|o ?d nom(?:inal)?",
        "(?:outer|outside) diameter",
        _DERIVED,
    ),
    "yield_strength": Quantity(
        "Yield strength",
        dim.STRESS,
        "smys|(?:specified )?(?:min(?:imum)? )?yield(?: strength| stress)?(?: smys)?|ys|fy",
        "(?:steel |material )?grade(?: smys)?",
        "smys",
        "hoop|stress|ratio|press|at\\b",
    ),
    "tensile_strength": Quantity(
        "Tensile strength",
        dim.STRESS,
        "smts|smus|uts|f ?u|(?:specified )?(?:min(?:imum)? )?(?:ultimate|tensile|ultimate tensile)"
        "(?: strength| stress)?(?: smts| uts)?",
        word="smts|uts",
    ),
    "pressure": Quantity(
        "Operating pressure",
        dim.PRESSURE,
        "ma?op|(?:max(?:imum)? )?(?:allowable )?(?:operating|working) pressure",
        "(?:evaluation|assessment) pressure",
    ),
    "position": Quantity(
        "Position",
        dim.LENGTH,
        "(?:(?:log|abs|absolute|axial|odometer) )?(?:dist|distance|position)|odometer|odo|chainage|kp"
        "|(?:ili )?wheel count|(?:start|from|begin)(?: position| pos| distance)?",
        "station(?:ing)?|location|z|x",
    ),
    "end": Quantity("End", dim.LENGTH, "(?:end|to|stop)(?: position| pos| distance)?"),
    "angle": Quantity(
        "Clock position",
        None,
        "(?:o ?)?clock(?: position| pos| orientation)?|orientation(?: o ?clock)?|angle",
    ),
    "grade": Quantity("Grade", None, "(?:steel |material |api )?grade|material|steel"),
    "kind": Quantity(
        "Kind of feature",
        None,
        "(?:event )?(?:description|type|identification|ident|name|kind|class|classification|category)"
        "|event|feature|anomaly|defect|indication(?: type)?",
    ),
}


def known_unit(text: str | None) -> str | None:
    """One spelling for each of the units that vendors write in many."""
    folded = (text or "").strip(" .").casefold()
    return next((unit for pattern, unit in _UNITS.items() if re.fullmatch(pattern, folded)), None)


def name_and_unit(heading: str, unit: str | None) -> tuple[str, str | None]:
    """'Metal Loss Depth\\n[%]', 'depth_pct' and 'DepthPercent' as words and a unit."""
    heading = heading[:300].replace("+", " plus ").replace("±", " plus ")
    unit = known_unit(unit) or unit
    for match in reversed(list(re.finditer(r"[\[({]([^\[\](){}]*)[\])}]", heading))):
        if found := known_unit(match[1]):
            unit, heading = found, heading[: match.start()] + " " + heading[match.end() :]
        elif match[1].strip() == unit or re.search(r"(?i)h.*:.*m", match[1]):
            heading = heading[: match.start()] + " " + heading[match.end() :]
    heading = re.sub(r"(?i)% ?(?:of )?(?:n?wt|t|wall)\b", "%", heading)
    heading = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)
    words = re.findall(r"[^\W_]+|%", heading.casefold())
    for place in (-1, 0):
        found = known_unit(words[place]) if len(words) > 1 else None
        if found and (place == -1 or found == "%") and unit in (None, found):
            unit = found
            words.pop(place)
            words = words[:-1] if len(words) > 1 and words[-1] == "in" else words
    name = " ".join(words)
    return name, unit or ("fraction" if name in ("d t", "d over t") else None)
