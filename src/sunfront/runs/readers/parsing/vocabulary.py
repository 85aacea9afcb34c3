"""What the words of a column's name say that it measures. Each pattern is searched in `units.words`."""

import re

from .units import PRICED_ENERGY, power_unit, words

EXPORT = (
    r"e(x|ks|s)port|feed ?in|(ein|ruck)speis|rucklief|injec|immess|cedut|terug|received|returned|to grid|vertid|oddan"
    r"|uberschuss|surplus|excedent|inmatning|^as k?wh$"
    r"|\b2 (8|2?9) \d"  # 2.8.0 is the standard code of a meter's export register, and 1.8.0 that of its imports
)
PV = (
    r"\b(p?pv|solar|photovolt|yield|ertrag)|generat(ion|ed)|produ[ckz]|produit|prodott|erzeug|op(ge)?wek"
    r"|\b(ac|dc) (\w+ )?(output|power)"
)
SOLAR = r"\b(pv|solar|photovolt\w*) (gen|produ|yield|output|erzeug|ertrag)"
IMPORT = r"import|bezug|bezogen|afname|prelev|from grid|purchase|delivered|offtake|\b1 (8|2?9) \d"
CONSUMPTION = r"load|demand|consum|consom|usage|\buse[d]?\b|verbrauch|\blast|verbruik|forbruk|carga"
FROM_THE_GRID = rf"{IMPORT}|\bnet\b|\b(grid|netz) ?({CONSUMPTION})"
LOAD = f"{CONSUMPTION}|{IMPORT}"
PLAIN_LOAD = r"((ac|dc) primary |total |electric\w* |grid )?(load|demand|consumption|usage|import)( [km]? ?wh?)?"
PART_OF_CONSUMPTION = rf"{IMPORT}|grid|netz|\bself|eigen|\bauto ?cons|\bdire[ck]t|batter|powerwall|speicher"
END_USE = r"heat|warm|heiz|cool|hvac|air ?con|charger|charging|\bev\b|wallbox|pump|boiler|lighting|fridge|dryer|pool"
BESIDE_PV = rf"{EXPORT}|{CONSUMPTION}|^(?!e ?grid).*({PART_OF_CONSUMPTION})"
"""The other flows of a site with PV. `E_Grid` is a plant's own output."""
WHOLE_SITE = r"((total|gesamt|home|house|site|electric\w*) ?)*"
PRICE = r"price|preis|prix|precio|prezzo|prijs|\bpris|\blb?mp\b|\brrp\b|\beur(?!op)|usd"
RATE = r"\brate|tarif"
COST = r"\bcosts?\b|kosten|\bcout|\bcost[eo]\b|\bamount|betrag|\bimporte"
PART_OF_A_PRICE = r"loss|congestion|\bintraday|\bexc(l|luding)? vat"
NO_ELECTRICITY = (
    r"\b(natural |erd)?ga[sz](verbr\w+)?\b|\bm3\b|\btherms?\b|\bccf\b|\b(water|wasser)\b(?! (heat|pump))"
    r"|district heat|fernwarme|stadsverwarming|fjernvarme|fjarrvarme|kaukolampo"
    r"|^(heat|thermal|warme) ?(demand|load|consum|energy|verbrauch|bedarf|menge)"
)
REACTIVE = r"\bk?varh?\b|react|blind"
OTHER = (
    rf"cost|kosten|\bamount|{REACTIVE}|volt(age)?\b|spannung|current|\bamps?\b|factor|frequen|temp|status|flag"
    r"|quality|\bid\b|number|account|duration|length|served|unmet|altitude|azimuth|angle|incident|global|\bnmi\b|mpan"
    r"|\bco2\b|emission|\bsoc\b|\b(in)?valid\b"
)
EXTREME = r"\bmax|(?<!\d )\bmin(imum)?\b"
TOTAL = r"tota+l|gesamt|\bsumm?e?\b|\b[12] 8 0\b"
READING = r"reading|stand\b|\bindex|counter|[ck]umul|lifetime"
COUNTER = rf"{READING}|\bstate\b|today|\bdaily|\be ?(day|total)\b|\btages|total (yield|energy)"
AC = (
    r"\b(ac|pac|eac)\b|acpower|\b(potenc?[iz]a|puissance|energi[ae]) ca\b|inverter (output|power)|\be ?grid\b"
    rf"|e ?out ?inv|{EXPORT}"
    r"|(total|daily) yield|(gesamt|tages)ertrag|\be ?(day|today|total)\b"  # an inverter's own counters
)
DC = r"\b(dc|pdc|ppv\d*|mppt?)\b"
NAMES_A_CHANNEL = r"(entity|sensor|statistic)( id)?"
"""A column whose every text is a series of its own."""
PHASE = r"\b(l ?[1-3]|phase \w)\b"
REGISTER = (
    rf"{PHASE}|\b(\w*tarie?ff?[ae]?( ?\d)?|[tfp] ?[1-6]|[hn]t|h[cp]|(off|on|mid|super off)? ?peak|shoulder"
    r"|day|night|dag|nacht|dal|piek|[12] 8 [1-9])\b"
)
"""One of a meter's tariffs or phases, which no other overlaps."""
_PERHAPS_A_REGISTER = r"\b(\d|low|high|normal|normaal|laag|hoog|tag|rate)\b"
_QUANTITY = r"\b([km]?wh?|power|energy|energie|leistung|mean|average|avg|value|block \d+)\b"
_MINUS_A = re.compile(r"(^|(?<=[\s(\[]))(-A|A-)(?=$|[/)\]]| ?[(\[])")
"""A meter's sign for active energy that flows out, which is lost among the words."""


def says(name: str, pattern: str) -> bool:
    return bool(re.search(pattern, words(_MINUS_A.sub("export", name))))


def is_money(name: str) -> bool:
    """`Tariff` is a price, but `Import tariff 1` and `Night rate (kWh)` are registers."""
    if says(name, PRICE) or re.search(rf"(?i)(/|\bper) ?{PRICED_ENERGY}", name):
        return True
    is_register = says(name, rf"{LOAD}|electric") and says(name, r"\d|low|high|normal|(hoch|nieder|einheits)tarif")
    return says(name, RATE) and not (power_unit(name) or is_register)


def is_a_flow(name: str) -> bool:
    """Whether it may be electricity that flowed, and no price, peak, weather or state."""
    return not (is_money(name) or says(name, f"{NO_ELECTRICITY}|{OTHER}|{EXTREME}|credit|radia|strahlung|limit"))


def is_consumption(name: str) -> bool:
    """Whether it names what a site used, and not one source of that."""
    return says(name, f"{CONSUMPTION}|home|house") and not says(name, f"{PART_OF_CONSUMPTION}|{FROM_THE_GRID}|{PV}")


def meter_of(name: str) -> str:
    """What is left of a name without its register."""
    return " ".join(re.sub(f"{REGISTER}|{_PERHAPS_A_REGISTER}|{_QUANTITY}", " ", words(name)).split())


def subject_of(name: str) -> str:
    """What is left of a name without its quantity: nothing, of `Usage (kWh)` and of `Demand (kW)`."""
    return " ".join(re.sub(rf"{_QUANTITY}|\b({CONSUMPTION})\w*", " ", words(name)).split())
