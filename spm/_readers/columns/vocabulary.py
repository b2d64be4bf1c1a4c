"""The words of headings, in lower case and without accents.

No list here can be complete, and none has to be: a word that is in none of them makes its column a
doubt or a refusal, and never a series that is taken in silence.
"""


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


CATCH = _set(
    "catch catches captura capturas capture captures cattura catture fang fange fangst fangster"
    " vangst vangsten obsc"
)
LANDINGS = _set(
    "landing landings desembarque desembarques desembarcos debarquement debarquements anlandung"
    " anlandungen landinger landningar sbarchi aanvoer"
)
DISCARDS = _set(
    "discard discards discarded descarte descartes rejet rejets rejeicao rejeicoes ruckwurf"
    " ruckwurfe rueckwuerfe utkast udsmid scarti rigetti teruggooi brottkast"
)
TOTAL = _set("total totals totale totales totaux totaal totalt tot gesamt sum summe suma somme")
INDEX = _set(
    "index indices indexes indice indici indeks indeksi cpue lpue survey surveys obsi campana"
    " campanha campagne tokt"
)
RATE = _set("cpue lpue")
BIOMASS = _set("biomass biomasa biomasse biomassa abundance abundancia abondance density")
EFFORT = _set("effort esfuerzo esforco sforzo aufwand innsats obse")
# These measure effort, or the size of a survey; after "per" they are the unit of an index.
OF_EFFORT = _set(
    "day days dia dias jour jours tag tage hour hours hr hrs hora horas heure heures stunden trip"
    " trips ntrips marea mareas marees hook hooks anzuelos vessel vessels boat boats barcos kw"
    " pots traps fished"
)
OF_SAMPLING = _set(
    "haul hauls nhauls tow tows ntows station stations estaciones set sets sample samples nobs"
    " lance lances trait traits hols"
)
PER = _set("per por par pro")
DENOMINATORS = OF_EFFORT | OF_SAMPLING | EFFORT | _set("h d min km nm nmi ha pot trap net unit")

ERROR = _set(
    "cv cvs sd sdev stdev stddev stderr sem variance varianza error errors sigma logsd sdlog logse"
    " selog logcv rse uncertainty precision deviation desviacion ecart"
)
BOUND = _set("lcl ucl lci uci lwr upr upp ci confidence bound bounds quantile percentile")
# Also a compass point, a country, a gear, "standardised" or a part of a place's name.
PERHAPS_ERROR = _set("se std var err")
PERHAPS_BOUND = _set("low lower high upper lo hi")
# The same, but so often a mere label that only a plain series beside it makes it more.
SELDOM_ERROR = _set("ee et de ds")
SELDOM_BOUND = _set(
    "ll ul lb ub min max minimum maximum inf sup inferior superior inferieur superieur inferieure"
    " superieure unten oben untere obere nedre ovre up ic l u 05 80 90 95"
)
OF_INTERVALS = _set("limit limits interval limite borne cl standard log ln of type")

# What a column is known to be, if it is not a series of the stock.
OTHERS = {
    "a limit on the catch": _set(
        "tac tacs quota quotas cuota cuotas quote kvote kvot contingent limit limite ceiling cap"
        " allowable allocation abc acl advice advised recommended agreed"
    ),
    "a reference point": _set("trigger itrigger btrigger iloss blim bpa bmsy fmsy msy target"),
    "recruitment": _set(
        "recruitment recruit recruits rec reclutamiento reclutas recrutement recrues rekrutierung"
        " rekruttering"
    ),
    "fishing mortality": _set("fbar mortality mortalidad mortalite exploitation"),
    "a measure of the environment": _set(
        "temperature temp temperatura temperatur sst sbt salinity salinidad depth profundidad"
        " profondeur tiefe nao amo enso pdo soi oni chlorophyll chl oxygen upwelling wind climate"
    ),
    "a size of fish": _set("length lengths talla longueur"),
}
# Those of them that may also be in the name of a survey or a fleet.
AMBIGUOUS = _set("cap abc acl target rec temp amo soi oni length wind")
WITHOUT = _set("excl excluding without minus less no sin sans ohne")
# These, with a word for an index, may say where it comes from.
OTHER_REMOVALS = _set("bycatch unallocated unreported misreported iuu bms")
YIELD = _set("yield harvest removals removal production")
# With one of these a column is never taken unasked, whatever else its heading says.
UNFIT = _set(
    "log ln time timing month quarter year date weight factor duration covariate price ratio"
    " proportion share percent"
)

MASS = {
    "t": _set("t mt ton tons tonne tonnes tonnen tonn toneladas"),
    "kt": _set("kt"),
    "kg": _set("kg kgs"),
    "g": _set("g"),
    "lb": _set("lbs pounds"),
}
UNITS = frozenset().union(*MASS.values()) | _set("thousand thousands million millions metric")
# Words that add nothing.
FILLERS = UNITS | _set(
    "in en of the de du des del la and annual yearly value values valor valeur obs observed data"
    " amount estimate estimates estimated est mean median average ices wg official reported live"
    " stock all fishing relative rel incl including plus"
)
# Words for two ways of working out one index.
VERSIONS = _set(
    "nominal raw unstandardised unstandardized standardised standardized stand std stdz scaled"
    " normalised normalized smoothed fitted predicted old new revised previous updated glm gam"
    " estandarizada estandarizado standardisee"
)
# Words that tell one survey or fleet from another.
LABELS = _set(
    "spring summer autumn fall winter primavera verano otono invierno printemps ete automne hiver"
    " january february march april may june july august september october november december jan"
    " feb mar apr jun jul aug sep oct nov dec north south east west northern southern eastern"
    " western central nw ne sw inshore offshore coastal early late first second trawl trawler"
    " trawlers beam otter bottom pelagic demersal groundfish longline gillnet net nets seine purse"
    " pot trap dredge acoustic egg aerial commercial recreational artisanal industrial research"
    " scientific fishery fleet area zone exploitable adult spawning numbers number ssb ibts bts"
    " bits medits evhoe igfs cgfs uwtv spain spanish france french portugal portuguese uk england"
    " english scotland scottish ireland irish norway norwegian denmark danish germany german"
    " netherlands dutch belgium belgian sweden swedish iceland icelandic japan japanese"
)
