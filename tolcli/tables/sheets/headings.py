"""What the headings of a stack spreadsheet mean, in the languages that such sheets come in."""

import re
from typing import NamedTuple

from tolcli.tables.labels import split_unit, squeezed
from tolcli.tables.words import meaning_of

# In order of preference. "upper" and "lower" may be limits or deviations, which the values decide.
_HEADINGS = {
    "name": (
        "name dimensionname dimension dim feature contributor characteristic partname "
        "part component label id item bezeichnung benennung bauteil teil mass merkmal designation piece cote "
        "nombre pieza componente cota nome quota 名称 零件 零件名称 组成环 尺寸 部品 部品名 項目 寸法"
    ),
    "description": "description desc comment comments note notes remarks beschreibung bemerkung kommentar "
    "descripcion descrizione 描述 说明 备注 説明 備考",
    "nominal": (
        "nominal nom nominalsize nominalvalue nominaldimension nominaldim size "
        "basic length value mean nennmass 基本尺寸 名义尺寸 公称尺寸 标称尺寸 基準寸法 呼び寸法"
    ),
    "tol": (
        "tol tolerance ± +/- +- ±tol ±tolerance +/-tol +/-tolerance tol± tolerance± tol+/- tolerance+/- "
        "plusminus toleranz"
    ),
    "plus": (
        "plus + +tol tol+ +tolerance tolerance+ plustol tolplus plustolerance uppertol uppertolerance "
        "upperdeviation upperdev oberesabmass oberetoleranz es 上偏差 上公差"
    ),
    "minus": (
        "minus - -tol tol- -tolerance tolerance- minustol tolminus minustolerance lowertol lowertolerance "
        "lowerdeviation lowerdev unteresabmass unteretoleranz ei 下偏差 下公差"
    ),
    "max": "max maximum maxsize upperlimit usl high hochstmass grosstmass maxi "
    "maximo massimo 最大 最大值 最大値",
    "min": "min minimum minsize lowerlimit lsl low mindestmass kleinstmass mini minimo 最小 最小值 最小値",
    "upper": "upper",
    "lower": "lower",
    "direction": (
        "direction dir sign sense vector dir+/- direction+/- sign+/- richtung polarity add/subtract add/sub "
        "vorzeichen wirkrichtung signe sentido signo direccion verso segno "
        "direzione 方向 符号 增减环 增/减环 向き"
    ),
    "coefficient": "coefficient coeff coef sensitivity sens factor multiplier influence faktor koeffizient "
    "coeficiente coefficiente 系数 传递系数 係数",
    "count": "count quantity qty numberofparts anzahl menge stuck stuckzahl stk quantite "
    "qte cantidad quantita 数量 個数 員数",
    "unit": "unit units einheit unite unidad unita 单位 単位",
    "cp": "cp",
    "cpk": "cpk",
    "sigma": "sigma stddev stdev standarddeviation σ standardabweichung 标准差 標準偏差",
    "level": "sigmalevel σlevel nsigma nσ sigmas ±sigma ±σ zlevel sigmaniveau",
    "distribution": "distribution dist verteilung",
}
FIGURES = ("nominal", "tol", "plus", "minus", "max", "min", "upper", "lower")
_MAPPED, _LAST_CHOICE = -1, 99  # as ranks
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

    @property
    def is_mapped(self) -> bool:
        return self.rank == _MAPPED


def read_heading(heading: str, mapped: dict[str, str]) -> Heading | None:
    """`mapped` has the role that the user gave to each squeezed heading."""
    bare, unit = split_unit(heading)
    for text in (heading, bare):
        if squeezed(text) in mapped:
            return Heading(mapped[squeezed(text)], _MAPPED, unit)
    for text, its_unit in ((heading, None), (bare, unit)):
        word = squeezed(text)
        if found := _BY_WORD.get(word) or _BY_WORD.get(re.sub(r"(?<=\w)-(?=\w)", "", word)):
            return Heading(*found, its_unit)
    for text, its_unit in ((heading, None), (bare, unit)):
        word = squeezed(text.replace("%", ""))
        if role := _one_language(word) or _two_languages(text):
            return Heading(role, _LAST_CHOICE, its_unit)
    return None


def role_of(heading: str, mapped: dict[str, str]) -> str | None:
    found = read_heading(heading, mapped) if heading else None
    return found.role if found else None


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
        if first and second:
            if _SIDE.get(first, first) == _SIDE.get(second, second):
                return second if first in ("upper", "lower") else first
        elif first and _is_not_latin(right) and not _is_not_latin(left):
            return first
        elif second and _is_not_latin(left) and not _is_not_latin(right):
            return second
    return None


def _is_not_latin(text: str) -> bool:
    return any(map(str.isalpha, text)) and not re.search("[A-Za-z]", text)
