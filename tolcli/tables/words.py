"""The words for limits and statistics in English, German, French, Spanish, Italian, Chinese and Japanese."""

import re
from functools import cache

from tolcli.tables.labels import split_unit, squeezed

_FILLER = (
    "limits?|spec|specification|tolerance|tol|deviation|dev|allowance|value|grenze|grenzwert|toleranz|abmass|mass|wert"
    "|spezifikations|limite|ecart|valeur|de|di|tolerancia|desviacion|especificacion|valor|tolleranza|scostamento"
    "|specifica|valore|公差|限|偏差|差|规格|規格|許容|容|值|値|极限|界"
)
_SIDES = {
    "upper": (
        r"upper|plus|\+|high|max|maximum|ober(?:e[rs]?)?|sup|superieure?|superiore?|ot|上",
        "usl|utl|o[gst][wg]|lss|lse|lts",
    ),
    "lower": (
        "lower|minus|-|low|min|minimum|unter(?:e[rs]?)?|inf|inferieure?|inferiore?|ut|下",
        "lsl|ltl|u[gst][wg]|lsi|lie|lti",
    ),
}
_NOMINAL = (
    "nominale?|nom|target|design|soll|nenn|nennw|cible|consigne|objetivo|obiettivo"
    "|标称|名义|目标|标准|设计|基准|理论|基準|設計|目標|公称|称呼"
)
_TOLERANCE = r"(?:±|\+/?-)?(?:tol|tolerance|toleranz|tolerancia|tolleranza|公差)(?:±|\+/?-)?|±|\+/?-"
_STATISTICS = (
    "(?:grand|sub)?totale?s?|sum|mean|average|avg|ave|x-?bar|median|min|max|minimum|maximum|range|count|std|stdev|stddev"
    "|standarddeviation|variance|[36]?(?:sigma|σ)|[cp]p[klmu]?|cmk|[ul]cl"
    "|summe|mittel|durchschnitt|standardabweichung|std-?abw|spannweite|anzahl|varianz"
    "|somme|moyenne|mediane|ecart-?type|etendue|mini|maxi"
    "|suma|media|promedio|mediana|desviacion(?:estandar|tipica)|desvest|rango|minimo|maximo"
    "|somma|deviazionestandard|devst|devstd|massimo|escursione"
    "|合计|总计|平均|均|最大|最小|中位数|标准偏?差|极差|方差|范围|合計|中央|標準偏差|範囲|分散"
)
_LONGEST = 48
UNITS = "units?|einheit(?:en)?|unit[eé]s?|unidad(?:es)?|unit[aà]|单位|単位"
_UNIT_NAMES = {
    "mm": ("毫米", "ミリ", "ミリメートル"),
    "in": (
        "zoll",
        "po",
        "pouce",
        "pouces",
        "pulg",
        "pulgada",
        "pulgadas",
        "pollice",
        "pollici",
        "英寸",
        "インチ",
    ),
}


@cache
def _patterns() -> list[tuple[str, bool, re.Pattern[str]]]:
    """Each with its meaning, and whether it is too common a word to go by alone."""
    filler = f"(?:{_FILLER})"
    plain = {
        "statistic": f"(?:val(?:ue|eur|ore?))?(?:{_STATISTICS})(?:value|wert|值|値)?",
        "nominal": f"{filler}?(?:{_NOMINAL})(?:{filler}|size)?",
        "tol": _TOLERANCE,
    }
    for side, (words, short) in _SIDES.items():
        plain[side] = f"{short}|{filler}{{1,3}}(?:{words}){filler}{{0,3}}|(?:{words}){filler}{{1,3}}"
    found = [(meaning, False, re.compile(pattern)) for meaning, pattern in plain.items()]
    return found + [(side, True, re.compile(words)) for side, (words, _) in _SIDES.items()]


def unit_in_english(word: str) -> str:
    return next((unit for unit, words in _UNIT_NAMES.items() if word.casefold() in words), word)


def meaning_of(label: str, bare: bool = False) -> str | None:
    """nominal, upper, lower, tol or statistic. With `bare`, "upper" alone is a limit and not, say, a cavity.

    It is asked of every serial, so it is quick to say no.
    """
    if len(label) > _LONGEST or label[-1:].isdigit():
        return None
    for word in dict.fromkeys(map(squeezed, (label, split_unit(label)[0]))):
        for meaning, is_common, pattern in _patterns():
            if (bare or not is_common) and pattern.fullmatch(word):
                return meaning
    return None
