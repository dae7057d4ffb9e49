"""The words that people write in headers, states and units, without case or accents.

To teach the reader a word, add it here. A word that can mean either state, such as "replaced" or
the letters A and D (alive and dead, or Ausfall and Durchläufer), belongs in no list.
"""

import re
import unicodedata


def fold(text: str) -> str:
    """Drop case and accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words_of(text: str) -> list[str]:
    """Split a header or a remark into folded words, at capitals too."""
    parted = re.sub(r"(?<=[a-z])(?<!\bk)(?<!\dk)(?=[A-Z])", " ", text[:200])  # but not kV
    return re.findall(r"[^\W\d_]+", fold(parted))


def _set(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


def _by_word[Sense](senses: dict[Sense, str]) -> dict[str, Sense]:
    return {word: sense for sense, words in senses.items() for word in _set(words)}


_UNITS = {
    "hours": "h hr hrs hour std stunden heures horas",
    "minutes": "min mins minute minuten",
    "seconds": "s sec secs second",
    "milliseconds": "ms",
    "days": "d day tage jours días",
    "weeks": "wk wks week",
    "months": "mo month",
    "years": "y yr yrs year",
    "cycles": "cycle cyc zyklen",
    "kilometres": "km kilometers",
    "miles": "mi mile",
    "revolutions": "rev revs",
}
UNITS = _by_word({unit: f"{unit} {words}" for unit, words in _UNITS.items()})
OTHER_UNITS = _set("v kv mv ma hz khz rpm kg g lb lbs mm cm µm mpa kpa ksi psi bar kn nm")

# Headers of times

TIME = _set(
    "time times lifetime lifetimes failtime survtime futime ttf tbf zeit ausfallzeit lebensdauer "
    "temps durée tiempo tempo tijd czas čas tid время 时间 時間 寿命 시간 aval ausfallzeiten"
)
TIME_SYMBOLS = _set("x t xi ti ximn timn")
MEASURES = {word for word in UNITS if len(word) > 2} | _set(
    "life age duration mileage distance runtime dauer survival remission y yi nf laufzeit "
    "standzeit betriebsstunden laufleistung lastwechsel lastspiele schwingspiele wochen monate "
    "semaines mois ciclos meses semanas duración duração ore cicli giorni mesi durata uren dagen "
    "levensduur looptijd godziny timmar"
)
# "Dwell time" is a setting of the test; "operating time" is a lifetime.
SETTINGS = _set(
    "dwell hold holding soak ramp rise cure curing aging ageing anneal annealing bake rest pulse "
    "setup warm warmup preheat heating cooling charge charging lead repair down burn maintien "
    "permanencia espera"
)
OF_A_LIFETIME = _set(
    "to of in at on until the de di du a bis zum survival surv os pfs dfs event observed total "
    "operating operation service run running test testing elapsed follow up state end exit stop "
    "or and last vie vida vita fonctionnement"
)

# Headers of states

REMOVED = _set(
    "removed removal removals remove withdrawn withdrawal withdrawals withdraw withdrew dropouts "
    "scheme entnommen entfernt retirés retirées retraits retirados retiradas rimossi снято 移除"
)
CENSORED = _set(
    "censored suspended suspension susp survived survivor alive running unfailed living runout "
    "unbroken zensiert suspendiert durchläufer überlebt censuré censurée suspendu censurado "
    "censurada suspendido suspenso censurato sospeso gecensureerd censurerad ocenzurowane"
)
SURVIVORS = _set(
    "suspensions survivors runouts suspensionen zensierungen zensierte censurés censures suspendus "
    "censurados suspensiones suspensões suspendidos censurati sospensioni sospesi"
)
FAILED = _set(
    "failed fail failure dead death died broken deceased ausfall ausgefallen verstorben panne "
    "défaillance défaillant décès décédé falla fallo fallecido muerte falha óbito guasto decesso "
    "deceduto gefaald overleden awaria"
)
FAILURES = _set(
    "failures fails deaths events ausfälle pannes défaillances fallas fallos falhas guasti"
)
EVENT = _set("status event delta δ δi observed uncensored ereignis événement evento статус")
# R's `cens` is 1 for a failure and SAS's `censor` is often 1 for a survivor.
CENSORING = _set("cens censor censoring censure censura zensur zensierung")
FLAG = CENSORING | _set(
    "flag indicator state outcome result zustand befund ergebnis état statut résultat estado "
    "resultado stato esito toestand"
)
FOLLOW_UP = _set("follow followup fu contact seen")
# "Survivors" may be those still on test, which "withdrawn" and "suspensions" never are.
STILL_THERE = _set("survivors survivor survived alive living running unfailed unbroken überlebt")
CODE = _set("reason code type status flag indicator grund motif motivo")
CAUSE = _set("cause causes ursache ausfallursache causa oorzaak")
REMARK = _set(
    "note notes remark remarks comment comments description bemerkung bemerkungen kommentar "
    "anmerkung commentaire commentaires remarque remarques comentario comentarios observaciones "
    "observações commento opmerking opmerkingen uwagi"
)

# Headers of counts

COUNT = _set(
    "count counts frequency freq qty quantity anzahl häufigkeit effectif cantidad frequencies "
    "multiplicity stückzahl menge quantité fréquence frecuencia quantidade frequência quantità "
    "frequenza aantal antal liczba ilość fweight fweights cnt anz stk qté qtd qtde počet darab "
    "adet lkm kpl количество 数量"
)
FREQUENCY = _set("frequency freq fréquence frecuencia frequência frequenza")
WEIGHT = _set("weight weights wt wts wgt gewicht gewichte gewichtung poids peso pesos")
MAY_COUNT = _set(
    "w fw nobs multiplier repeats repetitions replicates reps occurrences specimens patients cases "
    "parts pieces pcs subjects samples components devices tally amount stück teile pièces unités "
    "unidades piezas pezzi how many ct cant mult population fleet vehicles total ties duplicates "
    "repeat obs observations records people persons"
)
NUMBERING = _set("number num no nr nummer numéro")
NUMBER = NUMBERING | _set("n units items nombre nb")
OF_UNITS = _set(
    "of units items specimens patients in state unit item part parts pieces pcs samples subjects "
    "cases case observations obs records rows components devices systems pumps bearings motors "
    "engines fans vehicles machines people persons animals group at this each total the der de d "
    "di teile stück einheiten proben prüflinge unités pièces unidades piezas unità pezzi"
)

# Headers of bounds and entry times

LOWER = _set(
    "lower left l low lo lb xl ltime lefttime from min tmin untere untergrenze links von gauche "
    "inférieure inferior izquierda inferiore ondergrens tl li lwr inf desde van od från earliest"
)
UPPER = _set(
    "upper right r u high hi ub xr rtime righttime to max tmax obere obergrenze rechts bis droite "
    "supérieure superior derecha superiore bovengrens tr tu ri upr up sup hasta tot do till latest"
)
ENTRY = _set(
    "entry enter entered entering entrytime ageentry entryage truncation truncated trunc ltrunc "
    "enrolment enrollment eintritt eintrittsalter eintrittszeit entrée troncature entrada "
    "truncamiento ingresso instroom beobachtungsbeginn agein"
)
START = _set("start tstart starttime begin beginning beginn anfang début inicio inizio")
STOP = _set(
    "stop tstop stoptime exit exittime ageexit exitage ageout austritt sortie salida uscita"
)
END = _set("end tend endtime ending ende fin fine fim")
INSPECTION = _set(
    "inspection inspections inspected inspect readout checked check inspektion prüfung "
    "inspección inspeção ispezione inspectie inspektionszeit inspektionszeitpunkt prüfzeitpunkt "
    "kontrolle"
)
LAST = _set("last previous prior letzte dernière dernier última laatste")
OF_A_BOUND = _set("bound limit endpoint point of at age interval grenze borne límite lim de d t x")

# Headers of anything else

LABEL = _set(
    "i j k id index idx obs observation row order rank serial sn unit item specimen sample subject "
    "patient stage case part"
)
IDENTIFIER = _set("id subject patient unit serial sn pid ptid subjid usubjid person")
STRESS = _set("temperature temp voltage volts kv stress load humidity pressure dose")
OTHER = (REMARK | STRESS) | _set(
    "batch lot group treatment treat trt arm sex gender site operator date rig station inst grade "
    "score bmi height"
)
CUMULATIVE = _set("cumulative cum cumul kumuliert kumulierte cumulé cumulées acumulado acumuladas")
ENDPOINT = _set("paramcd param endpoint")  # of a clinical table that has several rows a patient

# Cells. Phrases are run together: "run-out" and "Run out" are both "runout".

FAILURE_WORDS = FAILED | _set(
    "uncensored breakdown broke break fracture fractured rupture ruptured cracked burst defect "
    "defective faulty relapse relapsed progressed failures bruch gebrochen defekt versagt versagen "
    "tot gestorben défaillante cassé cassée rompu rompue mort morte décédée défectueux enpanne "
    "fallado fallada fallido averiado avería roto rota rotura muerto muerta fallecida falhou "
    "falhado quebrado morto guasta rotto rotta rottura deceduta fallito kapot breuk uitval "
    "uitgevallen dood uszkodzony uszkodzenie zgon trasig död haveri porucha отказ умер 故障 失效"
)
SURVIVOR_WORDS = CENSORED | _set(
    "cens censor suspend survive surviving rightcensored intact inservice operating operational "
    "functioning ongoing losttofollowup ltfu endoftest endofstudy teststopped intakt lebend lebt "
    "läuft inbetrieb durchgelaufen suspendue survivant survivante vivant vivante envie enservice "
    "intacte enfonctionnement censure suspendida vivo viva superviviente sobreviviente intacto "
    "funcionando enservicio operativo censura suspensão sobrevivente emserviço censurata sospesa "
    "sopravvissuto funzionante integro intatto inservizio levend inleven inbedrijf overleefd "
    "sprawny żyje cenzurowany levande цензурировано исправен жив 删失"
)
# These name a state only in a column that holds nothing but states.
WEAK_FAILURE_WORDS = _set("f event exact observed complete nok ko nio bad ng hs ereignis evento")
WEAK_SURVIVOR_WORDS = _set(
    "s c rc removed withdrawn working ok okay io inordnung good pass passed bestanden gut bon"
)
GRADES = _set("good bad ok")  # of a unit's quality, as likely as of its state
NEGATIONS = _set(
    "no not non never without didn hasn kein keine nicht ohne pas sans aucune aucun sin não sem "
    "senza nessun nessuna geen niet nie brak bez ej inte ingen"
)
FILLERS = _set(
    "still yet did has was is t the a unit specimen patient test right noch encore toujours de en "
    "aún todavía ancora ainda nog"
)
# A left- or interval-censored unit has failed.
_LEFT = "left links linkszensiert gauche izquierda"
_INTERVAL = "interval intervall intervallzensiert intervalle intervalo"
_RIGHT = "right rechts rechtszensiert droite derecha"
CENSORINGS = _by_word({"left": _LEFT, "interval": _INTERVAL, "right": _RIGHT})
OTHER_CENSORING = _set(_LEFT) | _set(_INTERVAL)
# "Fixture failure" and "died of other causes" may each be a survivor.
ELSEWHERE = _set("fixture rig machine bench equipment other unrelated prüfstand banc")
NO_CAUSE = _set("none nil notapplicable keine kein aucune aucun ninguna ninguno nessuna geen")
# These end a unit's service, but are seldom meant as a cause of failure.
RETIREMENTS = _set(
    "preventive preventative scheduled planned sold lost retired decommissioned active terminated "
    "stopped discontinued präventiv vorbeugend geplant verkauft préventif préventive preventivo"
)
TRUTHS = dict.fromkeys(_set("true t yes y wahr vrai verdadero ja oui sí истина sim vero"), True) | (
    dict.fromkeys(_set("false no n falsch faux falso nein non ложь não nee"), False)
)
GAPS = frozenset({"", "na", "n/a", "#n/a", "nan", "nat", "null", "*", ".", "-", "–", "—", "<na>"})
INFINITIES = frozenset({"inf", "+inf", "infinity", "+infinity", "∞", "+∞"})
TOTALS = _set("total totals sum summe mean average median")
_MONTHS = [
    "jan january januar janv janvier ene enero gen",
    "feb february februar févr février febrero fev",
    "mar march mär märz mrz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo mag mei",
    "jun june juni juin junio giu",
    "jul july juli juil juillet julio lug",
    "aug august août ago agosto",
    "sep sept september septembre septiembre set",
    "oct october okt oktober octobre octubre ott out",
    "nov november novembre noviembre",
    "dec december dez dezember décembre dic diciembre",
]
MONTHS = _by_word(dict(enumerate(_MONTHS, 1)))
