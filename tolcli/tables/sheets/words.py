"""What the words in the cells of a stack spreadsheet hint at. A word only says where to look."""

import re
import unicodedata
from functools import lru_cache

from tolcli.notation.numbers import plain_signs
from tolcli.tables.labels import squeezed


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_STATISTICAL = vocabulary(
    "rss mrss rms root statistical statistic statistically statistisch statistische statistisches "
    "statistique "
    "estadistico statistico quadratic quadratisch quadratique monte carlo 统计 二乗和平方根"
)
_TOTALS = _STATISTICAL | vocabulary(
    "answer difference total totals totale totaux totales totaal sum sums summe summen somme suma somma som "
    "gesamt gesamtsumme "
    "gesamttoleranz subtotals subtotal zwischensumme result results resultant resulting ergebnis "
    "ergebnisse resultat "
    "resultats resultado resultados risultato risultati worst worstcase wc pire peor peggiore arithmetic "
    "arithmetisch arithmetische arithmetique aritmetico stack stackup summary net closing schliessmass "
    "schlussmass schliesstoleranz 合计 总计 结果 合計 結果 封闭环 极值 小计 小計"
)
_GAPS = vocabulary(
    "gap clearance play endplay interference float endfloat spiel axialspiel spalt spaltmass luft jeu juego "
    "holgura gioco speling folga spel glapp luz зазор 틈새 间隙 隙間 すきま クリアランス"
)
_FIGURES = vocabulary(
    "nominal nom nominale nennmass mean average mittelwert mittenmass moyenne min max minimum maximum "
    "mini maxi "
    "minimo maximo massimo mindestmass hochstmass kleinstmass grosstmass kleinstspiel grosstspiel "
    "mindestspiel "
    "hochstspiel tolerance tolerances tol toleranz tolerancia tolleranza variation range"
)
_MERITS = vocabulary(
    "sigma σ std stdev deviation standard standardabweichung variance yield ppm dpmo dppm reject rejects "
    "defects ausschuss cp cpk z margin probability"
)
_FILLERS = vocabulary(
    "positives negatives case cas caso des de del du of the up grand dimension dimensions dim dims value "
    "values wert axial "
    "radial "
    "end assembly calculated computed predicted expected final overall mm in inch inches um μm upper lower "
    "limit limits square squares squared linear analysis method plus minus positive negative adjusted "
    "modified "
    "bender benderized factor sous sub column size condition"
)
_KNOWN = _TOTALS | _GAPS | _FIGURES | _MERITS | _FILLERS
TOTAL, GAP, FIGURE, MERIT, LOOSE = "total", "gap", "figure", "merit", "loose"

_ADDS = vocabulary(
    "+ +ve (+) plus pos positive add adds added adding additive right up → ↑ -> --> increase increases "
    "positives increasing opens opening positiv positif positivo rechts vergrossernd 增环 增 正"
)
_SUBTRACTS = vocabulary(
    "- -ve (-) minus neg negative sub subtract subtracts subtracted subtracting subtractive left down ← ↓ <- "
    "<-- decrease decreases decreasing closes negativ negatif negativo links verkleinernd moins menos meno "
    "negatives 减环 减 負 负"
)
_ON = vocabulary("y yes true on x 1 ✓ ✔ ☑ ja j wahr oui o vrai si include included in active used 是 有 ○")
_OFF = vocabulary(
    "n no false off 0 - ✗ ✘ ☐ nein falsch non faux falso exclude excluded out inactive unused n/a 否 無 ×"
)
_WITHDRAWN = re.compile(
    r"\b(not (used|included|counted|fitted|in (the |this )?(stack|chain|loop|sum))|do not (use|include|count)"
    r"|obsolete|deleted|removed|superseded|excluded?|omit(ted)?|ignored?|inactive|disabled|cancell?ed|unused"
    r"|(ref(erence)?|info(rmation)?) only|for (ref(erence)?|info(rmation)?)|example|beispiel|^e\.g"
    r"|instead of|in place of|either"
    r"|optional|alternat(iv)?e"
    r"|option [a-z0-9]|entfallt|entfallen|ungultig|nicht (verwendet|berucksichtigt)|supprimee?|non utilisee?"
    r"|withdrawn|retired|dropped|discontinued|replaced (by|with)|no longer|gestrichen|ersetzt|veraltet"
    r"|annulee?|remplacee?|vervallen"
    r"|(elimina|anula|annulla|cancela|sustitui|sostitui|substitui)[dt][oa]|obsolet[oa]"
    r"|no (se usa|usado|aplica)|non (usato|utilizzato))\b|廃止|削除|不使用|対象外|参考|取消|删除|作废|不计"
    r"|\((old|ref|alt|off)\.?\)|^(off|skip|void|old|ref\.?|reference)$|\bref\.?$|^(# |#(?=[a-z])|//)"
    r"|^(or|oder|ou) "
)
_ZONES = vocabulary(
    "position positional pos tp profile concentricity coaxiality symmetry positionstoleranz profil "
    "flachenprofil linienprofil koaxialitat symmetrie localisation posicion perfil posizione profilo"
)
_FORMS = vocabulary(
    "runout flatness parallelism perpendicularity straightness angularity cylindricity roundness "
    "geometric gd "
    "gdt rundlauf planlauf ebenheit parallelitat rechtwinkligkeit battement planeite"
)
_SHIFTS = vocabulary("bonus shift float")
_ALLOWANCES = vocabulary(
    "bonus geo geometric gdt thermal growth expansion allowance wear plating coating paint deflection "
    "compression "
    "creep shrinkage warp warpage extra additional zuschlag warmedehnung verschleiss beschichtung"
)
_SCATTERS = vocabulary(
    "tol tolerance variation error misalignment alignment offset eccentricity tilt repeatability accuracy "
    "placement backlash slop bow mismatch location fit versatz toleranz lage"
)
_SETTINGS = vocabulary(
    "factor level volume temperature temp samples trials iterations runs confidence count quantity qty "
    "number "
    "contributors faktor temperatur stuckzahl"
)
_SIGN_OFF = vocabulary(
    "date datum prepared checked approved reviewed author signed signature erstellt gepruft freigegeben "
    "bearbeiter"
)
# As in "use half", "add 0.025 for plating" and "0.05 per side".
_ADJUSTED = re.compile(
    r"\b(use|take|count) (only )?(half|the radius|radius|twice)|\bhalve\b|\b(counts?|used|occurs) twice"
    r"|\bdivide by|\bhalf counts|\b(counts?|only) (by )?half|^[x×*] ?0[.,][0-9]"
    r"|\bat [0-9.]+ ?(°|deg\w*) (to|from)\b"
    r"|\b(add|plus|allow|subtract|deduct|less|zzgl\.?|zuzuglich) ±? ?[0-9]*[.,][0-9]|\b(per|each) side\b"
    r"|\bboth (sides|ends)\b"
)


def unaccented(text: str) -> str:
    text = plain_signs(text[:300]).casefold()
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))


@lru_cache(maxsize=4096)
def words_of(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W\d_]+", unaccented(text)))


def kind_of(label: str) -> str | None:
    """Which result a label names, if it holds no other words; LOOSE if it does, as "Total length" does."""
    if label in ("Σ", "∑"):
        return TOTAL
    words = words_of(label)
    if all(word in _KNOWN or (len(word) == 1 and word.isascii()) for word in words):
        for kind, heads in ((MERIT, _MERITS - {"z"}), (TOTAL, _TOTALS), (GAP, _GAPS), (FIGURE, _FIGURES)):
            if words & heads:
                return kind
    return (
        LOOSE
        if words & (_TOTALS | _GAPS | _MERITS - {"z", "standard"} | {"overall", "gesamtlange"})
        else None
    )


def names_a_gap(label: str) -> bool:
    return bool(words_of(label) & _GAPS)


def is_statistical(label: str) -> bool:
    return bool(words_of(label) & _STATISTICAL)


def is_subtotal(label: str) -> bool:
    return bool(words_of(label) & {"subtotal", "subtotals", "sub", "sous", "zwischensumme", "小计", "小計"})


def direction_of(text: str) -> int | None:
    """1 or -1, for a sign, an arrow or a word; or for several that agree, as in "+ (adds)"."""
    plain = plain_signs(text).strip()
    tokens = {plain} if plain in _ADDS | _SUBTRACTS else set(re.split(r"[ ()/]+", unaccented(text))) - {""}
    if way := re.fullmatch(
        r"(l|left|r|right|top|bottom)(?: to |-| ?(?:→|->) ?)(?:l|left|r|right|top|bottom)", unaccented(text)
    ):
        return 1 if way[1] in ("l", "left", "bottom") else -1
    tokens -= {"gap", "the", "to"}
    if tokens and tokens <= _ADDS:
        return 1
    return -1 if tokens and tokens <= _SUBTRACTS else None


def direction_in_title(title: str) -> int | None:
    """As in "Negative contributors", over the parts that it holds for."""
    words = words_of(title) - {"up", "down", "left", "right", "sub", "pos", "opening", "links", "rechts"}
    adds, subtracts = (
        bool(words & _ADDS) or "(+)" in title,
        bool(words & _SUBTRACTS) or "(-)" in plain_signs(title),
    )
    return None if adds == subtracts else (1 if adds else -1)


def switch_of(text: str) -> bool | None:
    word = squeezed(text)
    return True if word in _ON else (False if word in _OFF else None)


def withdrawal_in(text: str) -> str | None:
    """Words that say that a row may not count."""
    match = _WITHDRAWN.search(unaccented(text))
    return match[0] if match else None


def quantity_in(label: str) -> int | None:
    """As in "Washer (2x)" or "Shim, 3 off", but not "M6 x 20"."""
    text = unaccented(label)
    if word := re.search(r"^(two|three|four)\b(?!-)|\b(two|three|four) (?:off|of|places)\b|\bpair\b", text):
        return {"three": 3, "four": 4}.get(word[1] or word[2], 2)
    if counted := re.search(r"(?<![0-9.])([2-9]|[1-9][0-9]) ?[件個个枚片]", text):
        return int(counted[1])
    match = re.search(
        r"(?<![\w.,])(?<![0-9] )(?:([0-9]{1,2})[- ]?(?:[x×](?! ?[0-9])|off|pcs?|pieces|pl|plcs|places|times"
        r"|req'?d|required|stk?|stuck|mal|fach|fois|pzs?|pezzi|piezas|uds|veces|volte)"
        r"|(?:[x×]|qty:?) ?([0-9]{1,2}))(?!\w|[.,][0-9])",
        text,
    )
    count = int(match[1] or match[2]) if match else 0
    return count if count > 1 else None


def names_a_zone(text: str) -> bool:
    """A tolerance that a drawing gives as a full width about the true place."""
    words = words_of(text)
    return bool(words & _ZONES or set(text) & set("⌖⌓⌒◎⌯")) and not words & _SHIFTS


def names_a_form(text: str) -> bool:
    return bool(words_of(text) & _FORMS)


def has_no_size(text: str) -> bool:
    """Whether this names a tolerance that comes with no nominal."""
    return bool(words_of(text) & (_ZONES | _FORMS | _SHIFTS))


def says_basic(text: str) -> bool:
    return bool(words_of(text) & {"basic", "bsc", "ted", "exact", "theoretical", "theoretisch", "theorique"})


def names_an_allowance(text: str) -> bool:
    """Something that comes on top of the sizes and their tolerances."""
    return bool(words_of(text) & (_ALLOWANCES | _FORMS | _ZONES - {"pos"}))


def may_have_no_size(text: str) -> bool:
    """Whether a row may well have a tolerance and no nominal."""
    return has_no_size(text) or bool(words_of(text) & (_ALLOWANCES | _GAPS | _SCATTERS))


def names_a_setting(text: str) -> bool:
    """As "Safety factor" and "Number of runs" do, but not "Volume button"."""
    words = re.findall(r"[^\W\d_]{2,}", unaccented(text).split("(")[0])
    return bool(words) and (words[-1] in _SETTINGS or words[:2] in (["number", "of"], ["no", "of"]))


def names_a_sign_off(text: str) -> bool:
    words = words_of(text) - {"by", "von", "am"}
    return bool(words) and words <= _SIGN_OFF


def says_to_subtract(text: str) -> bool:
    """As a note may, or a name such as "Less: washer"."""
    opening = r"(less|minus|subtract(s|ed)?|deduct|abzuglich|abzgl|moins|menos|meno)\b(?!\W*([0-9]|than))"
    return bool(re.match(opening, unaccented(text))) or (bool(words_of(text)) and direction_of(text) == -1)


def says_one_sided(text: str) -> bool:
    words = r"unilateral|unequal|one.sided|einseitig|(plus|minus|[-+]) only"
    return bool(re.search(rf"{words}|^((max|min)(imum|\.)?|upper|lower)$", unaccented(text)))


def says_two_sided(text: str) -> bool:
    return bool(re.fullmatch(r"±|\+/?-|both|bilateral|sym\w*", unaccented(text)))


def says_whole_width(text: str) -> bool:
    return bool(
        re.fullmatch(r"(total|full)( (band|width|range|zone|tol\w*))*|band|width|zone", unaccented(text))
    )


def asks_for_adjustment(note: str) -> bool:
    return bool(_ADJUSTED.search(unaccented(note)))


def unit_named_in(text: str) -> str | None:
    """As in "Bushing (inch)", but not in "1/4 inch screw", where the unit is that figure's own."""
    text = re.sub(r"[0-9][- ]?(inch(es)?|mm|zoll)\b", "", unaccented(text))
    inches, millimetres = re.search(r"\b(inch(es)?|zoll)\b|\(in\.?\)", text), re.search(r"\bmm\b", text)
    return None if bool(inches) == bool(millimetres) or "conver" in text else ("in" if inches else "mm")
