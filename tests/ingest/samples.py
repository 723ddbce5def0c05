"""Small made-up files: a country of six counties, and look-alikes of what publishers release."""

import json
from itertools import product

AGES = ("0-4", "5-14", "15-34", "35-59", "60-79", "80+")
COUNTIES = ("01001", "01002", "09162", "11000", "16056", "16063")


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def people(county, age):
    return 700 + 1_111 * COUNTIES.index(county) + 2_003 * AGES.index(age)


def square(lon, lat, size=0.2):
    corners = [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
    ring = [[round(lon + x * size, 3), round(lat + y * size, 3)] for x, y in corners]
    return {"type": "Polygon", "coordinates": [ring]}


def collection(*features):
    shapes = [{"type": "Feature", "properties": each[0], "geometry": each[1]} for each in features]
    return json.dumps({"type": "FeatureCollection", "features": shapes}, ensure_ascii=False)


TABLES = {
    "regions.csv": """\
region,name,parent,parent_name,lat,lon
01001,Flensburg,01,Schleswig-Holstein,54.78,9.44
01002,Kiel,01,Schleswig-Holstein,54.32,10.13
09162,München,09,Bayern,48.15,11.55
11000,Berlin,11,Berlin,52.5,13.4
16056,"Eisenach, Stadt",16,Thüringen,50.99,10.3
16063,Wartburgkreis,16,Thüringen,50.55,10.22
""",
    "population.csv": lines(
        "region,age_group,population", [(*key, people(*key)) for key in product(COUNTIES, AGES)]
    ),
    "contacts.csv": lines(
        "location,bound,age_group,contact_age_group,contacts",
        [
            (location, "baseline", AGES[i], AGES[j], (1 + 6 * i + j) / 16)
            for location, i, j in product(("home", "work"), range(6), range(6))
        ]
        + [("home", "minimum", "80+", "60-79", 2.5)],
    ),
    "mobility.csv": """\
layer,origin,destination,trips
work,01001,01002,1693
work,01002,01001,62.5
work,16063,16056,4200
leisure,11000,09162,12.52
""",
    "cases.csv": """\
date,region,age_group,cases
2020-10-03,01001,15-34,4
2020-10-03,11000,5-14,1250
2020-10-04,11000,80+,-1
2020-10-13,16056,60-79,7
2020-10-14,09162,0-4,0
""",
    "deaths.csv": "date,region,deaths\n2020-10-02,01,2\n2020-10-13,16,1\n2020-10-14,09,3\n",
    "icu.csv": "date,region,icu\n2020-10-12,01002,0\n2020-10-13,11000,1020\n2020-10-14,16,9\n",
    "holidays.csv": "region,start,end\n01,2020-10-05,2020-10-17\n09162,2020-11-02,2020-11-06\n",
    "regions.geojson": collection(
        ({"region": "01001"}, square(9.44, 54.78)),
        ({"region": "01002"}, square(10.13, 54.32)),
        ({"region": "09162"}, square(11.55, 48.15)),
        ({"region": "11000"}, square(13.4, 52.5)),
        ({"region": "16056"}, square(10.3, 50.99)),
        ({"region": "16063"}, square(10.22, 50.55)),
    ),
}
COUNTRY = {name: TABLES[name] for name in ("regions.csv", "population.csv")}

RKI = """\
FID,Landkreis,Altersgruppe,Geschlecht,AnzahlFall,AnzahlTodesfall,Meldedatum,IdLandkreis,\
Datenstand,NeuerFall,NeuerTodesfall,Refdatum
1,SK Flensburg,A15-A34,M,2,0,2020/10/03,01001,"20.10.2020, 00:00 Uhr",0,-9,2020/09/28
2,SK Flensburg,A15-A34,W,3,0,2020/10/03,01001,"20.10.2020, 00:00 Uhr",1,-9,2020/09/29
3,SK Flensburg,A15-A34,W,-1,0,2020/10/03,01001,"20.10.2020, 00:00 Uhr",-1,-9,2020/09/29
4,SK Berlin Mitte,A80+,M,5,2,2020/10/14,11001,"20.10.2020, 00:00 Uhr",0,0,2020/10/14
5,SK Berlin Neukölln,A80+,W,6,1,2020/10/14,11008,"20.10.2020, 00:00 Uhr",0,1,2020/10/11
6,SK Berlin Neukölln,A80+,W,1,-1,2020/10/14,11008,"20.10.2020, 00:00 Uhr",0,-1,2020/10/12
7,SK Eisenach,A00-A04,M,4,0,2020/10/15,16056,"20.10.2020, 00:00 Uhr",0,-9,2020/10/15
8,LK Wartburgkreis,A00-A04,M,8,0,2020/10/15,16063,"20.10.2020, 00:00 Uhr",0,-9,2020/10/15
9,SK Kiel,unbekannt,M,9,0,2020/10/15,01002,"20.10.2020, 00:00 Uhr",0,-9,2020/10/15
"""
RKI_MARCH = """\
IdBundesland,Landkreis,Altersgruppe,AnzahlFall,AnzahlTodesfall,Meldedatum,IdLandkreis,Datenstand
1,SK Kiel,A35-A59,2,1,2020/03/18,01002,2020/03/21
-1,-nicht erhoben-,A15-A34,1,0,2020/03/20,0-1,2020/03/21
1,SK Flensburg,A15-A34,7,0,2020/03/19,01001,2020/03/21
"""
RKI_400_COUNTIES = """\
IdLandkreis,Altersgruppe,Geschlecht,Meldedatum,NeuerFall,NeuerTodesfall,AnzahlFall,AnzahlTodesfall
1001,A15-A34,M,2020-10-28,0,-9,1,0
16063,A60-A79,W,2021-07-13,0,-9,10,0
"""
DIVI_UNDATED = """\
gemeindeschluessel,anzahl_meldebereiche,faelle_covid_aktuell,betten_frei,betten_belegt
01001,2,0,30.0,40.0
16056,1,3,5.0,11.0
16063,1,4,6.0,12.0
"""
DIVI_DATED = """\
bundesland,gemeindeschluessel,faelle_covid_aktuell,betten_frei,betten_belegt,daten_stand
01,01002,6,100,90,2020-10-20 12:15:00
11,11000,101,200,900,2020-10-20 12:15:00
"""
DIVI_STATES = """\
datum,bundesland_id,bundesland_name,behandlungsgruppe,faelle_covid_aktuell,intensivbetten_frei
2020-10-20,01,Schleswig-Holstein,Erwachsene,11,NA
2020-10-21,01,Schleswig-Holstein,Erwachsene,12,50
2020-10-21,01,Schleswig-Holstein,Kinder,1,5
2020-10-21,16,Thüringen,Erwachsene,NA,20
"""
HUB = """\
date,location,location_name,value
2020-10-13,GM,Germany,1290
2020-10-13,GM02,Free State of Bavaria,1200
2020-10-13,GM10,Schleswig-Holstein,30
2020-10-14,GM16,Berlin,-2
"""
JHU = """\
Province/State,Country/Region,Lat,Long,3/11/20,3/12/20,3/13/20
,Denmark,56.3,9.5,10,25,24
Greenland,Denmark,71.7,-42.6,0,1,1
Alberta,Canada,53.9,-116.6,0,2,5
Yukon,Canada,64.3,-135.0,1,1,3
,"Korea, South",35.9,127.8,0,100,1300
"""
ITALY = """\
data,stato,codice_regione,denominazione_regione,lat,long,terapia_intensiva,deceduti,totale_casi
2020-03-12 18:00:00,ITA,03,Lombardia,45.47,9.19,20,5,1100
2020-03-12 18:00:00,ITA,04,P.A. Bolzano,46.5,11.36,1,0,3
2020-03-12 18:00:00,ITA,04,P.A. Trento,46.07,11.12,0,0,4
2020-03-13 18:00:00,ITA,03,Lombardia,45.47,9.19,26,9,1160
2020-03-13 18:00:00,ITA,04,P.A. Bolzano,46.5,11.36,2,1,8
2020-03-13 18:00:00,ITA,04,P.A. Trento,46.07,11.12,3,0,6
"""
DESTATIS = """\
GENESIS-Tabelle: 12411-0018
Bevölkerung: Kreise, Stichtag, Geschlecht, Altersgruppen;;;;;;;;
;;;männlich;männlich;männlich;weiblich;weiblich;weiblich
;;;unter 15 Jahre;15 bis unter 75 Jahre;75 Jahre und mehr;\
unter 15 Jahre;15 bis unter 75 Jahre;75 Jahre und mehr
31.12.2019;01001;Flensburg, kreisfreie Stadt;100;2000;30;110;2100;50
31.12.2019;03152;Göttingen, Landkreis (bis 31.10.2016);-;-;-;-;-;-
31.12.2019;09162;München, kreisfreie Stadt;400;5000;-;410;5100;60
31.12.2020;01001;Flensburg, kreisfreie Stadt;101;2001;31;111;2101;51
31.12.2020;09162;München, kreisfreie Stadt;401;5001;1;411;5101;61
__________
© Statistisches Bundesamt (Destatis), 2021
"""
EUROSTAT = "sex,unit,age,geo\\time\t2021 \t2020 \n" + "".join(
    f"{sex},NR,{age},{geo}\t{later}\t{count} \n"
    for sex, geo in product("TF", ("DE", "DEF01", "DE212", "DK011"))
    for age, count, later in (
        ("TOTAL", 1670, "1675 p"),
        ("UNK", 0, "0 "),
        ("Y_LT5", 100, "101 p"),
        ("Y5-14", 200, "201 "),
        ("Y15-84", 1300, "1301 "),
        ("Y85-89", 50, ": "),
        ("Y_GE85", 70, "72 "),
        ("Y_GE90", 20, ": "),
    )
)
BKG = collection(
    ({"RS": "09162", "GEN": "München", "BEZ": "Kreisfreie Stadt", "GF": 4}, square(11.5, 48.1)),
    ({"RS": "09184", "GEN": "München", "BEZ": "Landkreis", "GF": 4}, square(11.9, 48.1)),
    ({"RS": "01001", "GEN": "Flensburg", "BEZ": "Kreisfreie Stadt", "GF": 4}, square(9.4, 54.8)),
    ({"RS": "01001", "GEN": "Flensburg", "BEZ": "Kreisfreie Stadt", "GF": 2}, square(9.8, 54.8)),
)
COMMUTERS = """\
Pendlerverflechtungen - Auspendler nach Kreisen,,,,,
Stichtag: 30.06.2019,,,,,
Wohnort,,Arbeitsort,,Insgesamt,Männer
,,,,1,2
01001,"Flensburg, Stadt",,,,
,,01002,Kiel,1690,400
,,010,Schleswig-Holstein,1690,400
,,01,Schleswig-Holstein,1690,400
,,09162,München,50,*
,,11000,Berlin,*,*
,,ZZ,Auspendler in das Bundesgebiet,1742,420
16056,Eisenach,,,,
,,16063,Wartburgkreis,300,200
,,Z,Auspendler insgesamt,300,200
"""
MATRIX = "".join(" ".join(f"{(6 * i + j) / 16:.4f}" for j in range(6)) + "\n" for i in range(6))
POSTS = """\
user,time,lat,lon
ann,2019-05-14 09:00:00,54.78,9.44
ann,2019-05-14 18:30:00,54.32,10.13
ann,2019-05-14 12:00:00,52.5,13.4
bob,2019-05-02 08:00:00,52.5,13.4
bob,2019-05-03 08:00:00,40.71,-74.0
bob,2019-05-04 08:00:00,54.32,10.13
"""
SURVEY = """\
country,location,age_group,contact_age_group,contacts
DEU,home,0-14,0-14,1.5
DEU,home,0-14,15+,2.25
DEU,home,15+,0-14,0.5
DEU,home,15+,15+,1.25
"""
SCENARIO = """\
name: München im Herbst
dataset: tiny
start: 2020-10-15
days: 5
runs: 1000
school_holidays: true
initial:
  counts:
    - {compartment: infected, region: "01001", age_group: 15-34, count: 10}
interventions:
  - name: Closures
    start: 2020-10-16
    regions: ["09", "16056"]
    effects:
      - {locations: [home], level: 1, reduction: {uniform: [0.2, 0.4]}}
"""


def _regions(*pairs):
    return {
        "regions.csv": lines("region,name", [(key, f'"{name}"') for key, name in pairs]),
        "population.csv": lines("region,population", [(key, 50_000) for key, _ in pairs]),
    }


NATIONS = _regions(("CA", "Canada"), ("DK", "Denmark"), ("KR", "Korea, South"))
ITALIAN_REGIONS = _regions(("03", "Lombardy"), ("04", "Trentino-South Tyrol"))
TWO_CITIES = {"regions.csv": "region,name\n01001,Flensburg\n09162,München\n"}

PUBLISHED = {
    "RKI_COVID19.csv": (RKI, COUNTRY),
    "rki-2021.csv": (RKI_400_COUNTIES, COUNTRY),
    "divi-2020-04-25.csv": (DIVI_UNDATED, COUNTRY),
    "divi.csv": (DIVI_DATED, COUNTRY),
    "intensivregister.csv": (DIVI_STATES, COUNTRY),
    "truth-cases.csv": (HUB, COUNTRY),
    "confirmed_global.csv": (JHU, NATIONS),
    "regioni.csv": (ITALY, ITALIAN_REGIONS),
    "12411-0018.csv": (DESTATIS, {}),
    "demo_r_pjangrp3.tsv": (EUROSTAT, TWO_CITIES),
    "kreise.geojson": (BKG, {"people.csv": "region,population\n1001,5\n9162,6\n9184,7\n"}),
    "krpend.csv": (COMMUTERS, COUNTRY),
    "baseline_home.txt": (MATRIX, COUNTRY),
    "commuters_scaled.txt": (MATRIX, COUNTRY),
}
"""By file name: a publisher's file, and the tables that make it a dataset."""

EVERY_KIND = PUBLISHED | {
    name: (text, {other: TABLES[other] for other in COUNTRY if other != name})
    for name, text in TABLES.items()
}

# Each file's text, and the dataset.yaml that goes with it.
DESCRIBED = {
    "signals.csv": (
        "date,region,signal,value,age_group,as_of\n2025-01-18,A,flu,12,0-4,2025-01-22\n"
        "2025-01-18,A,flu,13,0-4,2025-01-29\n2025-01-25,all,flu,,,\n2025-01-25,B,ili,1.5,5+,\n",
        "signals:\n  ili: {unit: rate, period: week}\n",
    ),
    "totals.csv": (
        "Woche,Ort,Sex,Alter,Summe\n2025-W01,00,f,00+,9\n2025-W01,01,f,00+,<5\n"
        "2025-W01,01,m,00+,3\n2025-W03,01,m,00+,8\n2025-W03,01,f,00+,8\n2025-W03,01,f,0-4,1\n",
        "suppressed: middle\nfiles:\n  totals.csv:\n    signal: flu\n"
        "    columns: {date: Woche, region: Ort, value: Summe}\n    where: {Alter: 00+}\n"
        "    total: 00\n    sum_over: [Sex]\n    cumulative: true\n",
    ),
    "linelist.csv": (
        "id,date,region,age\n1,2025-01-18,A,4\n2,2025-01-18,A,31\n3,2025-02-20,B,\n",
        "age_groups: [0-17, 18+]\nsignals: {flu: {period: month}}\n"
        "files: {linelist.csv: {signal: flu}}\n",
    ),
    "triangle.csv": (
        "location,date,value_0w,value_1w,value_>1w\nDE,2025-01-19,10,-2,5\nDE-BY,2025-01-26,3,,\n",
        "",
    ),
    "sheet.csv": ("month,flu,rsv\n2025-01,1,2\n2025-02,,4\n", "empty: zero\n"),
    "commuters.csv": ("origin,A,B\nA,0,12\nB,8,0\n", "other_regions: drop\n"),
    "contacts_home.csv": ("age,0-19,20+\n0-19,1.9,2.1\n20+,0.8,1.7\n", ""),
}
