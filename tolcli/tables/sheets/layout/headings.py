"""What the headings of a stack spreadsheet mean, in the languages that such sheets come in."""

import re
from typing import NamedTuple

from tolcli.notation.numbers import plain_signs
from tolcli.notation.units import BY_SPELLING, NO_UNIT
from tolcli.tables.labels import split_unit, squeezed
from tolcli.tables.sheets.words import direction_in_title, unaccented, vocabulary, words_of
from tolcli.tables.words import meaning_of

# In order of preference. "upper" and "lower" may be limits or deviations, which the values decide.
_HEADINGS = {
    "name": (
        "name dimensionname dimension dim feature contributor characteristic partname "
        "part component label id item bezeichnung benennung bauteil teil mass merkmal designation piece cote "
        "nombre pieza componente cota nome quota 名称 零件 零件名称 组成环 尺寸 部品 部品名 項目 寸法"
    ),
    "description": "description desc comment comments note notes remarks beschreibung bemerkung kommentar "
    "what descripcion descrizione descricao omschrijving 描述 说明 备注 説明 備考",
    "nominal": (
        "nominal nom nominalsize nominalvalue nominaldimension nominaldim size "
        "basic length value mean ni nennmass nennwert mittenmass thickness distance lange "
        "基本尺寸 名义尺寸 公称尺寸 标称尺寸 基準寸法 呼び寸法"
    ),
    "tol": (
        "tol tolerance ± +/- +- ±tol ±tolerance +/-tol +/-tolerance tol± tolerance± tol+/- tolerance+/- "
        "plusminus toleranz"
    ),
    "width": (
        "totaltol totaltolerance width toleranzbreite toleranzfeld gesamttoleranz it ti zonetotal "
        "totalzone zonewidth 公差带 公差幅"
    ),
    "extra": "",  # more ± on the same row, such as a bonus; only the user can say so
    "zone": "",  # the same, as a full width
    "fit": "fit isofit fitclass toleranceclass passung toleranzklasse ajustement",
    "add": "add adds additive positive pos +ve addition increasing positiv 增环",
    "subtract": "subtract subtracts subtractive sub negative neg -ve subtraction decreasing negativ 减环",
    "plus": (
        "plus + +tol tol+ +tolerance tolerance+ plustol tolplus plustolerance uppertol uppertolerance "
        "upperdeviation upperdev oberesabmass oberetoleranz es 上偏差 上公差 上の許容差 上の寸法許容差"
    ),
    "minus": (
        "minus - -tol tol- -tolerance tolerance- minustol tolminus minustolerance lowertol lowertolerance "
        "lowerdeviation lowerdev unteresabmass unteretoleranz ei 下偏差 下公差 下の許容差 下の寸法許容差"
    ),
    "max": "max maximum maxsize upperlimit usl high hochstmass grosstmass maxi "
    "maximo massimo 最大 最大值 最大値 mmc",
    "min": (
        "min minimum minsize lowerlimit lsl low mindestmass kleinstmass mini minimo 最小 最小值 最小値 lmc"
    ),
    "upper": "upper",
    "lower": "lower",
    "direction": (
        "direction dir sign sense vector dir+/- direction+/- sign+/- richtung polarity add/subtract add/sub "
        "vorzeichen vz wirkrichtung signe sentido signo direccion verso segno "
        "direzione sinal riktning richting kierunek 方向 符号 增减环 增/减环 向き"
    ),
    "coefficient": "coefficient coeff coef sensitivity sens factor multiplier influence faktor koeffizient "
    "coeficiente coefficiente 系数 传递系数 係数",
    "count": (
        "count quantity qty numberofparts noofparts nooff pcs pieces anzahl menge stuck stuckzahl stk "
        "quantite qte cantidad quantita 数量 個数 員数"
    ),
    "unit": "unit units einheit unite unidad unita 单位 単位",
    "cp": "cp",
    "cpk": "cpk",
    "sigma": "sigma stddev stdev standarddeviation σ standardabweichung 标准差 標準偏差",
    "level": "sigmalevel σlevel nsigma nσ sigmas ±sigma ±σ zlevel sigmaniveau",
    "distribution": "distribution dist verteilung",
    "type": "type kind toltype tolerancetype dimtype dimensiontype callout control gd&t gdt art typ tipo",
    "include": "include included use used active enable enabled on on/off instack inloop counted apply "
    "aktiv verwenden berucksichtigen actif inclus incluir",
    "exclude": "exclude excluded ignore skip omit off suppress suppressed disabled inactive",
    "stack": "stack stackup stackname stackid stackno loop loopname loopid chain chainname requirement gap "
    "analysis case scenario axis achse stack# loop# kette masskette chaine cadena catena 尺寸链",
}
SIZES = ("nominal", "add", "subtract")
TOLERANCES = ("tol", "width", "plus", "minus", "fit", "extra", "zone")
FIGURES = (*SIZES, *TOLERANCES, "max", "min", "upper", "lower")
_MAPPED, _TRANSLATED, _BY_ITS_WORDS = -1, 98, 99  # as ranks
_WORDS_FOR_A_SIZE = ("dim", "mass", "cot", "quota", "medida", "maat", "wymiar", "尺寸", "寸法")  # or its name

# For a heading of several words that the list above lacks.
_TOLERANCE = vocabulary(
    "tol toll tols tolerance tolerances toleranz toleranzen tolerancia tolleranza tolerantie tolerans "
    "tolerancja "
    "deviation deviations dev devn abmass abmasse abm abweichung abw ecart ecarts ec variation scostamento "
    "scostamenti scost scarto desviacion desv desvio afastamento afast afwijking avvikelse odchylka"
)
_SIZE = vocabulary(
    "nominal nom nominale nominaal nominell nominellt nominalny nennmass size sizes length value mean "
    "basic distance "
    "thickness magnitude height depth diameter dia durchmesser valeur valor valore wert"
)
_DIMENSION = vocabulary(
    "dim dims dimension dimensions dimensione spec mass masse cote cota quota medida maat wymiar"
)
_UP = vocabulary(
    "plus pos positive add upper oberes obere ob sup superieur superieure superior superiore high "
    "hi upr oben ober haut haute boven ovre gorna"
)
_DOWN = vocabulary(
    "minus neg negative subtract sub lower unteres untere unt inf inferieur inferieure inferior inferiore "
    "low lo lwr unten unter bas basse onder undre nedre dolna"
)
_OF_A_SUM = vocabulary("plus pos positive add minus neg negative subtract sub")
# Also as the start of a compound, such as Mindestdicke.
_ENDS = {
    "max": re.compile(r"\b(max(?!on)|massim|hochst|grosst|largest|biggest|greatest|maks)|最大|최대|макс"),
    "min": re.compile(r"\b(min(?!us|or)|kleinst|smallest|least)|最小|최소|мин(?!ус)"),
}
_OF_A_SWITCH = vocabulary("in the this row stack stackup up loop calc calculation analysis y n yes no x")
_WHOLE = vocabulary(
    "total full range band zone width spread peak span window interval it totale gesamt breite intervalle "
    "intervalo intervallo ampiezza amplitude amplitud campo"
)
# With these, a heading still says no more than Tol does.
_PLAIN = vocabulary(
    "part design drawing dwg print spec specified size length thickness dim dimension dimensional linear "
    "feature component assigned applied input value each per unit piece equal sym symmetric symmetrical "
    "worst case wc in of the de di la"
)
_WORKED_OUT = vocabulary(
    "squared square sq contribution contrib share percent cumulative cum running rss measured actual "
    "proposed "
    "new old previous effective weighted adjusted source std standard thermal hot cold bonus shift "
    "geometric geo"
)
_ANGLES = vocabulary("angle angles winkel angulo angolo 角度")
_REVISION = re.compile(r"(?i)\b(current|existing|original|previous|old|proposed|revised|new)\b")
_OTHERS = (
    ("type", vocabulary("type kind")),
    ("direction", vocabulary("direction dir sign sense richtung vorzeichen sens")),
    ("coefficient", vocabulary("sensitivity multiplier")),
    ("count", vocabulary("qty quantity")),
    ("name", vocabulary("name feature contributor component element")),
    ("description", vocabulary("description desc")),
)
# Where a heading may pass from one language to the next: at a separator, or where the script changes.
_CUT = re.compile(r"[ /|(\[]+|(?<=[^\0-ɏ])(?=[A-Za-z])|(?<=[a-z])(?=[^\0-ɏ])")
_SIDE = {"plus": "upper", "max": "upper", "minus": "lower", "min": "lower"}
ROLES = (*_HEADINGS, "ignore")
_BY_WORD = {
    word: (role, rank) for role, words in _HEADINGS.items() for rank, word in enumerate(words.split())
}


class Heading(NamedTuple):
    role: str
    rank: int  # of two columns for one role, the lower is used
    unit: str | None

    @classmethod
    def mapped(cls, role: str, unit: str | None) -> "Heading":
        return cls(role, _MAPPED, unit)

    @property
    def is_mapped(self) -> bool:
        return self.rank == _MAPPED

    @property
    def is_a_guess(self) -> bool:
        return self.rank == _BY_ITS_WORDS


def read_heading(heading: str, mapped: dict[str, str]) -> Heading | None:
    """`mapped` has the role that the user gave to each squeezed heading."""
    bare, unit = split_unit(heading)
    unit = unit or _unit_within(heading)
    for text in (heading, bare):
        if squeezed(text) in mapped:
            return Heading(mapped[squeezed(text)], _MAPPED, unit)
    for text, its_unit in ((heading, None), (bare, unit)):
        word = squeezed(text).rstrip("?")
        if found := _BY_WORD.get(word) or _BY_WORD.get(re.sub(r"(?<=\w)-(?=\w)", "", word)):
            return Heading(*found, its_unit)
    for text, its_unit in ((heading, None), (bare, unit)):
        word = squeezed(text.replace("%", ""))
        role = _one_language(word) or _two_languages(text)
        if role and not (role in ("nominal", "name") and end_named_in(text)):
            return Heading(role, _TRANSLATED, its_unit or unit)
    role = _by_its_words(bare)
    return Heading(role, _BY_ITS_WORDS, unit) if role else None


def may_be_a_size(heading: str) -> bool:
    """Whether it may head nominals as well as their names, as "Dimension" does."""
    is_of_a_size = squeezed(heading).startswith(_WORDS_FOR_A_SIZE) or bool(words_of(heading) & _DIMENSION)
    return is_of_a_size and not end_named_in(heading)


def end_named_in(heading: str) -> str | None:
    """The "max" or "min" of a heading that has a word for just one of them."""
    ends = [end for end, words in _ENDS.items() if words.search(unaccented(heading).replace("_", " "))]
    return ends[0] if len(ends) == 1 else None


def says_nominal(heading: str) -> bool:
    return bool(
        re.search(r"nom|nenn|mean|mid|mitt|moyen|basic|target|soll|基|称|名义|呼び", unaccented(heading))
    )


def is_for_remarks(heading: str) -> bool:
    return bool(re.search(r"[ck]omment|note|remark|bemerk|备注|備考", unaccented(heading)))


def may_be_no_half_width(heading: str) -> bool:
    """Whether a tolerance's heading has a factor, as "Tol (1/100 mm)" has, or words that we do not know."""
    if re.search(r"(?i)[124-9] ?(σ|sigma)|[0-9][.,/][0-9]|10 ?\^|2 ?[x×*]|[x×*] ?2|p-p", heading):
        return True
    found = read_heading(heading, {})
    words = {word for word in words_of(heading) if len(word) > 1 and word not in BY_SPELLING}
    is_known = not (found and found.is_a_guess and words - _TOLERANCE - _PLAIN)
    return not says_plus_minus(heading) and (not is_known or bool(words & _WHOLE) or "幅" in heading)


def sign_in(heading: str) -> int | None:
    """Of the sizes under a heading such as +Max or "Subtract min"."""
    if sign := re.search(r"^[-+]|[-+]$|(?<=\()[-+](?=\))", plain_signs(heading)):
        return 1 if sign[0] == "+" else -1
    return direction_in_title(heading)


def says_plus_minus(text: str) -> bool:
    return bool(re.search(r"±|\+ ?/? ?-|(?i:plus.?minus|bilateral|half)", plain_signs(text)))


def _unit_within(heading: str) -> str | None:
    """As in "Tol (± µm)" or "Tol [mm] +"."""
    words = re.findall(r"[^\W\d_]{2,}", heading[:120].lower())
    units = {BY_SPELLING[word] for word in words if word in BY_SPELLING} - {"in", "rad", NO_UNIT}
    if re.search(r"[(\[][± ]*in\.?[)\]]", heading):
        units.add("in")
    return units.pop() if len(units) == 1 else None


def _by_its_words(heading: str) -> str | None:
    words = words_of(heading)
    if len(heading) > 48 or len(words) > 5 or words & _WORKED_OUT or re.search("[²^:=;]", heading):
        return None
    if len(re.findall(r"[0-9]+(?:[./][0-9]+)?", heading)) > 1 or heading.count(",") > 1:
        return None  # a whole row, cut at the wrong delimiter
    if words - _OF_A_SWITCH and words - _OF_A_SWITCH <= set(_HEADINGS["include"].split()):
        return "include"
    signs = re.sub(r"(?<=\w)-(?=\w)| - (?=\w)|\+ ?/? ?-", " ", unaccented(heading))
    up, down = bool(words & _UP or "+" in signs), bool(words & _DOWN or "-" in signs)
    other = next((role for role, its_words in _OTHERS if words & its_words), None)
    end = end_named_in(heading)
    if other and (other not in ("name", "description") or not (end or words & (_TOLERANCE | _SIZE))):
        return other
    if words & _TOLERANCE and re.search(r"max\w*\.? ?- ?min", unaccented(heading)):
        return "width"
    is_of_a_size = bool(re.match(r"(size|length|thickness) tol", signs))
    if words & _TOLERANCE and (is_of_a_size or not (end or words & _SIZE)):
        if up != down:
            return "plus" if up else "minus"
        return "width" if words & _WHOLE and not says_plus_minus(heading) else "tol"
    if "%" in heading:
        return None
    if end:
        return end
    if words & (_SIZE | _DIMENSION) and up != down:
        if words & (_UP | _DOWN) - _OF_A_SUM:
            return "upper" if up else "lower"
        return "add" if up else "subtract"
    if words & _SIZE:
        return "nominal"
    if words & (_DIMENSION | {"part", "item"}):
        return "name"
    return "tol" if "±" in heading or "+/-" in plain_signs(heading) else None


def role_of(heading: str, mapped: dict[str, str]) -> str | None:
    found = read_heading(heading, mapped) if heading else None
    return found.role if found else None


def names_a_revision(heading: str) -> bool:
    return bool(_REVISION.search(heading))


def role_in_any_revision(heading: str) -> str | None:
    """The role that a heading such as "Proposed tol" has, if it is chosen."""
    return role_of(_REVISION.sub("", heading).replace("()", "").strip(), {})


def names_an_angle(heading: str) -> bool:
    is_in_degrees = bool(re.search(r"°(?! ?[CF])|\bdeg(rees)?\b(?!\.? ?[CF]\b)", heading))
    return is_in_degrees or bool(words_of(heading) & _ANGLES)


def _one_language(word: str) -> str | None:
    if word in _BY_WORD:
        return _BY_WORD[word][0]
    kind = meaning_of(word, bare=True)
    return None if kind == "statistic" else kind


def _two_languages(heading: str) -> str | None:
    """Both halves must agree; one that is unknown is let pass only if it is in another script."""
    for cut in _CUT.finditer(heading[:120]):
        left, right = heading[: cut.start()], heading[cut.end() :]
        first, second = _one_language(squeezed(left)), _one_language(squeezed(right))
        if (
            first
            and second
            and not ({first, second} & {"max", "min"} and not (words_of(left) and words_of(right)))
        ):
            if _SIDE.get(first, first) == _SIDE.get(second, second):
                return second if first in ("upper", "lower") else first
        elif first and _is_not_latin(right) and not _is_not_latin(left):
            return first
        elif second and _is_not_latin(left) and not _is_not_latin(right):
            return second
    return None


def _is_not_latin(text: str) -> bool:
    return any(map(str.isalpha, text)) and not re.search("[A-Za-z]", text)
