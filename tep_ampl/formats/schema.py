"""The columns of every table: their names in three languages, their units and their meaning.

An alias is written as `headers.plain` leaves it: lower case, with no accents, spaces or signs.
A header names a column if its words make an alias, once the column's `idle` words are left out.
"""

from dataclasses import dataclass, replace
from typing import Literal

Quantity = Literal[
    "label", "flag", "power", "reactance", "susceptance", "angle", "count", "money", "length",
    "voltage", "ratio", "place", "year", "number",
]  # fmt: skip

ASSUMED_MAX_NEW = 3
UNLIMITED = "unlimited"
UNLIMITED_WORDS = {UNLIMITED, "nolimit", "ilimitado", "ilimitada", "semlimite", "sinlimite"}


@dataclass(frozen=True, eq=False)
class Column:
    key: str  # the header that we write
    quantity: Quantity
    meaning: str
    aliases: str
    loose_aliases: str = ""  # these count only where no column has one of the others
    required: bool = True
    idle: str = ""  # words that say nothing more, as `line` in `Line X`
    descriptive: bool = False  # no plan depends on it, so what can't be read is left blank
    exact: bool = False  # only its own name, or a mapping, gives it


@dataclass(frozen=True, eq=False)
class Layout:
    title: str
    names: str  # of its file or sheet
    columns: tuple[Column, ...]


_NUMBERED = "number num no nr id code index idx name numero codigo nome nombre "
_AT_BUS = "bus node nodal barra nodo active real ativa activa p power potencia total net value "
_UNIT = "gen generator generation unit plant gerador generador usina installed nominal rated "
_CIRCUIT = (
    "line lines branch br circuit circuits corridor transformer trafo transmission candidate new "
    "existing linha linea ramo rama circuito lt "
)

LABEL = Column(
    "bus", "label", "The bus's number or name. Each bus has one row.",
    "bus busi busid busno busnr busnum busnumber node nodeid nodeno nodenumber barra barramento "
    "nbarra nobarra numbarra numerobarra idbarra nodo nudo idnodo numeronodo busbar",
    "buses barras nodos no id i n num number numero label name busname nome nombre nomebarra "
    "nombrebarra nombrenodo substation subestacao subestacion index",
    idle=_NUMBERED + "gen generator load connection connected at to terminal carga "
    "conexao conexion",
)  # fmt: skip
DEMAND = Column(
    "demand_mw", "power", "Load. A negative load is a fixed injection.",
    "demand load pd pload pdem demanda carga activeload activedemand cargaativa demandaativa "
    "demandaactiva",
    "d pl pc dem consumo consumption peakload peakdemand maxdemand demandamaxima cargamaxima",
    idle=_AT_BUS + "forecast forecasted projected load demand set level prevista",
)  # fmt: skip
GEN_MAX = Column(
    "gen_max_mw", "power", "Maximum generation at the bus; 0 if it has no generator.",
    "genmax maxgen pgmax pmax gmax pgenmax generationmax maxgeneration maximumgeneration "
    "generationcapacity gencapacity generationlimit installedcapacity geracaomax geracaomaxima "
    "germax capacidadegeracao generacionmax generacionmaxima capacidadgeneracion "
    "capacidadeinstalada capacidadinstalada potenciainstalada "
    "pnom maxoutput maxpower generatorcapacity generationrating generationsize "
    "potenciamax generatingcapacity gencap capacidadefectiva capacidadeefetiva "
    "potenciaefectiva",
    "gen generation pg pgen g ger geracao generacion",
    idle=_AT_BUS + _UNIT + "available capacity limit output effective efectiva efetiva",
)  # fmt: skip
GEN_MIN = Column(
    "gen_min_mw", "power",
    "Minimum generation at the bus; blank for 0. Equal to gen_max_mw, it fixes the output.",
    "genmin mingen pgmin pmin gmin pgenmin generationmin mingeneration minimumgeneration "
    "geracaomin geracaominima germin generacionmin generacionminima minoutput minpower "
    "potenciamin",
    required=False, idle=_AT_BUS + _UNIT + "capacity limit output stable",
)  # fmt: skip
NAME = Column("name", "label", "The bus's name, for reports.", "", required=False, descriptive=True)
KV = Column(
    "kv", "voltage", "Nominal voltage. It converts ohms and amperes, and picks prices.",
    "kv basekv kvbase vbase vnom vn unom un baskv", "voltage tensao tension voltaje v",
    required=False, descriptive=True,
    idle=_CIRCUIT + "bus node base nominal nom rated level nivel voltage from to hv lv",
)  # fmt: skip
LATITUDE, LONGITUDE, EAST, NORTH = (
    Column(key, "place", meaning, f"{key} {others}", required=False, descriptive=True,
           idle="bus node substation coord coordinate coordinates position pos geo map utm")
    for key, others, meaning in (
        ("latitude", "lat latitud", "With longitude, it places the bus on the map."),
        ("longitude", "lon long lng longitud", "East is positive."),
        ("x", "xcoord easting", "With y, it places a bus that has no latitude and longitude."),
        ("y", "ycoord northing", "North is positive."),
    )
)  # fmt: skip
SCENARIO = Column(
    "scenario", "label", "A name such as dry. A plan must serve every scenario of every year.",
    "scenario year stage period hour season snapshot time block case cenario escenario ano anio "
    "etapa estagio periodo hora patamar",
    required=False, idle=_NUMBERED + "load planning", descriptive=True,
)  # fmt: skip
YEAR = Column(
    "year", "label", "Each year is a stage of the plan. Leave it blank in all rows, or in none.",
    "year ano anio", "stage period etapa estagio periodo", required=False, descriptive=True,
    idle=_NUMBERED + "load planning build built added in service commissioning",
)  # fmt: skip
STATUS = Column(
    "status", "flag", "Whether the row is existing, a candidate, committed or out; or 1 or 0.",
    "status brstatus inservice state estado situacao emservico enservicio active ativo activo "
    "online",
    required=False, idle=_CIRCUIT + "gen generator unit load project initial",
)  # fmt: skip

ID = Column(
    "corridor", "label", "The corridor's number or name. Without the column, rows count from 1.",
    "corridor corridorid corridorno corridornumber corredor idcorredor",
    "id k circuit circuitno circuitid circuitnumber line lineid lineno branch branchid ramo rama "
    "linha linea circuito no num numero name nome nombre",
    required=False, idle=_NUMBERED + _CIRCUIT + "project",
)  # fmt: skip
FROM = Column(
    "from", "label", "The bus at one end. A flow is positive when it leaves this bus.",
    "from frombus busfrom fbus fromnode nodefrom nodei busi de desde origem origen barrade debarra "
    "barraorigem barraorigen nodoorigen noorigem nodoi barrai nodoinicial barrainicial noinicial "
    "nodoenvio sendingbus sending sendingend initialnode startbus startnode hvbus busa "
    "nodea terminal1 end1 primarybus frmbus frbus primario primaria",
    "i ni noi fr origin source start inicio envio bus1 node1 barra1 nodo1",
    idle=_NUMBERED + _CIRCUIT + "bus node barra nodo substation station end dc",
)  # fmt: skip
TO = Column(
    "to", "label", "The bus at the other end.",
    "to tobus busto tbus tonode nodeto nodej busj para hasta hacia destino barrapara parabarra "
    "barradestino nododestino nodestino nodoj barraj nodofinal barrafinal nofinal nodorecibo "
    "receivingbus receiving receivingend finalnode endbus endnode lvbus busb nodeb terminal2 "
    "end2 secondarybus secundario secundaria",
    "j nj noj a destination target end fim fin recibo bus2 node2 barra2 nodo2",
    idle=FROM.idle,
)  # fmt: skip
REACTANCE = Column(
    "x_pu", "reactance", "Reactance per circuit on the case's base, times its tap ratio if any.",
    "x xl xij xpu brx reactance reatancia reactancia", "xk xkm react x1 xps",
    idle=_CIRCUIT + "series serie reactance positive sequence specified impedance inductive "
    "impedancia",
)  # fmt: skip
SUSCEPTANCE = Column(
    "susceptance", "susceptance", "1 / x, in place of the reactance.", "susceptance susceptancia",
    "b bij bl gamma admittance admitancia",
    required=False, idle=_CIRCUIT + "series serie b",
)  # fmt: skip
EXISTING = Column(
    "existing", "count", "Circuits in service today; 0 for a new right of way.",
    "existing n0 nij0 n0ij nexist nexisting existingcircuits existinglines circuitsexisting "
    "existente existentes circuitosexistentes linhasexistentes lineasexistentes "
    "circuitsinservice linesinservice installedcircuits initialcircuits currentcircuits "
    "circuitstoday",
    "nini nbase exist",
    idle="circuit circuits lines line branch number no num n parallel circuitos",
)  # fmt: skip
CIRCUITS = Column(
    "circuits", "count", "How many identical circuits the row stands for.",
    "circuits circuitos ncirc",
    "parallel parallels nckt nckts ckts nlines nolines numlines numberlines quantity qty count "
    "units quantidade cantidad ternas",
    required=False, idle="circuits circuitos lines line branch number no num n parallel identical",
)  # fmt: skip
CAPACITY = Column(
    "capacity_mw", "power", f"Capacity per circuit, or the word {UNLIMITED}.",
    "capacity smaxl smax fmax fijmax fmaxij pmaxl plmax flowmax maxflow flowlimit ratea rating "
    "thermallimit maxcapacity capacidade capacidad capacidademaxima capacidadmaxima fluxomax "
    "fluxomaximo flujomax flujomaximo",
    "pmax cap rate limit limite fij linecapacity linelimit linerating circuitcapacity mwlimit "
    "capacidadetransmissao capacidadtransmision limitefluxo limiteflujo limitetermico rate1 "
    "snom sn ttc lim maxmw limmvaa mva flowcapacity ampacity ratingmva maxi imax "
    "potencianominal",
    idle=_CIRCUIT + "max maximum thermal normal nominal rated cont continuous power transfer "
    "limit rating capacity",
)  # fmt: skip
COST = Column(
    "cost", "money", "Cost per new circuit. It may be blank where max_new is 0.",
    "cost cl cij constructioncost investmentcost custo costo coste custoinvestimento "
    "costoinversion custoconstrucao costoconstruccion",
    "c costs investment capex investimento inversion price preco precio unitcost linecost "
    "circuitcost buildcost custounitario costounitario fixedinvestmentcost",
    idle=_CIRCUIT + "total estimated capital investment inv construction build project expansion "
    "reinforcement installation specific overnight one",
)  # fmt: skip
MAX_NEW = Column(
    "max_new", "count",
    f"The limit on new circuits in this corridor, which reports call n̄. Blank means "
    f"{ASSUMED_MAX_NEW}, with a warning.",
    "maxnew newmax nmax nmaxij nijmax nbar maxnewcircuits maximumnewcircuits maxnewlines "
    "maxadditions maxadded maxnovos maxnuevos maximonovos maximonuevos maxadicoes maxadiciones "
    "maxnovoscircuitos maxcircuitosnovos maxnuevoscircuitos maxcircuitosnuevos",
    "maxcircuits maxcircuitos maxlines maximocircuitos nmaximo candidates candidatos maxtotal "
    "maxparallel maxnumber maxunits maxbuild maxexpansion maxreinforcements maxadditional "
    "maxcandidates circuitsallowed expansionlimit maxreinforcement circuitlimittotal "
    "totalcircuitlimit limittotalcircuits limitecircuitos maxreforcos maxrefuerzos maxadd",
    required=False,
    idle="circuit circuits circuitos line lines branch corridor number no num n total allowed "
    "parallel candidate limit new on overall final totais totales to after expansion incl "
    "including incluindo incluyendo excl excluding existing existentes ones",
)  # fmt: skip
MAX_TOTAL = Column(  # a max_new that says `total`
    "max_total", "count", "The limit on circuits, with the existing ones.", "", required=False
)
MIN_NEW = Column(
    "min_new", "count", "New circuits that are already decided; blank for 0.",
    "minnew newmin nmin minnewcircuits minimumnewcircuits committed committedcircuits minnovos "
    "minnuevos", required=False, idle="circuit circuits line lines number no",
)  # fmt: skip
ANGLE_MIN = Column(
    "angle_min_deg", "angle", "Minimum angle difference, 'from' - 'to'; blank for no limit.",
    "anglemin angmin minangle angulomin angulominimo", required=False,
)  # fmt: skip
ANGLE_MAX = Column(
    "angle_max_deg", "angle", "Maximum angle difference, 'from' - 'to'; blank for no limit.",
    "anglemax angmax maxangle angulomax angulomaximo", required=False,
)  # fmt: skip
SHIFT = Column(
    "shift_deg", "angle", "Phase shift; the flow follows the angle difference less the shift.",
    "shift phaseshift defasagem desfase", required=False, idle=_CIRCUIT + "angle",
)  # fmt: skip
TAP = Column(
    "tap", "ratio", "It multiplies the reactance; 0 means 1.", "tap tapratio trratio turnsratio",
    "ratio", required=False, idle=_CIRCUIT,
)  # fmt: skip
OWN_BASE = Column(
    "base_mva", "power", "The base of the row's reactance, if not the case's.",
    "basemva mvabase sbase", required=False, idle=_CIRCUIT + "own winding",
)  # fmt: skip
LENGTH = Column(
    "length_km", "length", "Length. It converts costs and reactances per km.",
    "length distance comprimento extensao longitud distancia", "km len dist l miles",
    required=False, idle=_CIRCUIT + "route total", descriptive=True,
)  # fmt: skip
TRANSFORMER = Column(
    "transformer", "flag", "1 for a transformer; blank for a line.", "transformer istransformer",
    required=False, descriptive=True,
)  # fmt: skip

DC_ID = replace(ID, key="dc_line", meaning="The DC line's number or name.", aliases="dcline link")
DC_MIN = Column(
    "min_mw", "power", "The least that is sent at 'from'; blank for -max_mw.",
    "min pmin minflow minpower", required=False, idle=_CIRCUIT + "dc",
)  # fmt: skip
DC_MAX = replace(
    CAPACITY, key="max_mw", meaning="The most that is sent at 'from'.",
    aliases=f"max pnom maxpower {CAPACITY.aliases}", idle=CAPACITY.idle + " dc",
)  # fmt: skip
DC_LOSS = Column(
    "loss_mw", "power", "The loss at any flow; blank for 0.", "loss losses loss0", required=False,
    idle="dc fixed",
)  # fmt: skip
DC_LOSS_SHARE = Column(
    "loss_share", "ratio", "The share of what is sent that is lost; blank for 0.",
    "lossshare loss1 lossfactor lossfraction", "loss losses", required=False, idle="dc",
)  # fmt: skip
# No header names these by an alias: only a rule of the guessers, or a mapping, gives them.
UNITS = Column(
    "units", "count", "How many identical generators the row stands for.", "", required=False
)
SHARES = {
    column: Column(key, "ratio", meaning, "", required=False)
    for column, key, meaning in (
        (DEMAND, "demand_share", "It multiplies the demand; blank for 1."),
        (GEN_MAX, "gen_max_share", "It multiplies the maximum generation; blank for 1."),
        (GEN_MIN, "gen_min_share", "Minimum generation, as a share of gen_max_mw."),
        (CAPACITY, "capacity_share", "It multiplies the capacity; blank for 1."),
        (DC_MAX, "max_share", "It multiplies max_mw; blank for 1."),
        (DC_MIN, "min_share", "The least that is sent, as a share of max_mw."),
    )
}
LEAST_OF = {GEN_MIN: GEN_MAX, DC_MIN: DC_MAX}
ADDED = Column(
    "added", "count", "Circuits added to the corridor.",
    "added addedcircuits circuitsadded newcircuits additions adicionados adicoes adiciones "
    "agregados anadidos circuitosadicionados novoscircuitos circuitosnuevos",
    "new n nij build built novos nuevos",
)  # fmt: skip

# What we write: the fields of `Bus`, `Corridor` and `DcLine` in order, then the optional parts.
BUS_FIELDS = LABEL, DEMAND, GEN_MAX, GEN_MIN
BUS_EXTRAS = NAME, KV, LATITUDE, LONGITUDE, EAST, NORTH
CORRIDOR_FIELDS = ID, FROM, TO, REACTANCE, EXISTING, CAPACITY, COST, MAX_NEW, ANGLE_MIN, ANGLE_MAX
CORRIDOR_EXTRAS = MIN_NEW, SHIFT, LENGTH, TRANSFORMER
DC_FIELDS = DC_ID, FROM, TO, DC_MIN, DC_MAX, DC_LOSS, DC_LOSS_SHARE
POWERS = DEMAND, GEN_MAX, GEN_MIN
SCENARIO_FIELDS = (
    SCENARIO, YEAR,
    replace(LABEL, meaning="A bus of Buses. One that is not listed keeps its values there."),
    *(
        replace(c, meaning=f"{what} in this scenario; blank for that of Buses.", required=False)
        for c, what in ((DEMAND, "Load"), (GEN_MAX, "Maximum generation"), (GEN_MIN, "The minimum"))
    ),
)  # fmt: skip

# What we read.
BUSES = Layout(
    "Buses", "buses bus nodes barras barra barramentos nos nodos nudos",
    (*BUS_FIELDS, *BUS_EXTRAS, SCENARIO, STATUS, UNITS, *(SHARES[power] for power in POWERS)),
)  # fmt: skip
CORRIDORS = Layout(
    "Corridors",
    "corridors lines branches branch circuits corredores linhas ramos circuitos lineas ramas",
    (*CORRIDOR_FIELDS, *CORRIDOR_EXTRAS, SUSCEPTANCE, CIRCUITS, MAX_TOTAL, TAP, OWN_BASE, KV,
     STATUS, SCENARIO, SHARES[CAPACITY]),
)  # fmt: skip
DC_LINES = Layout(
    "DC lines", "dclines", (*DC_FIELDS, CIRCUITS, COST, STATUS, SHARES[DC_MAX], SHARES[DC_MIN])
)
SCENARIOS = Layout("Scenarios", "scenarios", SCENARIO_FIELDS)  # read as a table of buses
SETTINGS = Layout("Case", "case caso settings parameters parametros", ())

BASE_NAMES = {
    "basemva", "mvabase", "sbase", "sb", "base", "pbase", "basepower", "potenciabase", "systembase",
    "powerbase", "systembasemva", "systemmvabase",
}  # fmt: skip
ONLY_POWERS_VARY = "only loads and generation may vary by year or scenario"
STAGES_AS_YEARS = (
    "the numbers of the stages are taken as years. If the stages are more than a year apart, give "
    "their years or --stage-factors"
)
