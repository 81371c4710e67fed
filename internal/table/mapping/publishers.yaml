# The layouts that guessing alone would miss or get wrong. The first entry that fits a file applies.
#
#   name       how notes call the layout
#   kinds      the kinds of file that it is for
#   starts     the file's first cell
#   has        columns that the file must have
#   zone_cell  the cell of the first line, from 1, that has the hours east of UTC
#   standard_time  whether times ignore daylight saving, unless the file states a zone
#   open       whether files have columns of their own, so that a note lists those left out
#   mapping    as `gridloop inspect` prints it. Columns that a file lacks are passed over,
#              and the rest is guessed as usual.

- name: an EnergyPlus weather file
  kinds: [weather]
  starts: LOCATION
  zone_cell: 9
  mapping:
    skip: 8
    columns: {"#1": time year, "#2": time month, "#3": time day, "#4": time h, "#7": temperature C, "#14": sunshine W/m2 ending}
    missing: ["99.9", "9999"]

- name: a TMY3 file
  kinds: [weather]
  has: [Date (MM/DD/YYYY), Time (HH:MM), Dry-bulb]
  zone_cell: 4
  mapping:
    columns: {Dry-bulb: temperature C, GHI: sunshine W/m2 ending}
    missing: ["-9900"]

- name: an NSRDB or SAM weather file
  kinds: [weather]
  starts: Source
  has: [Year, Month, Day, Hour]
  mapping:
    columns: {Temperature: temperature C, Tdry: temperature C, GHI: sunshine W/m2}
    missing: ["-9999", "-999"]

- name: a NASA POWER file
  kinds: [weather]
  has: [YEAR, MO, DY, T2M]
  standard_time: true
  mapping:
    columns: {T2M: temperature C, ALLSKY_SFC_SW_DWN: sunshine W/m2 starting}
    missing: ["-999"]

- name: a PVGIS typical year
  kinds: [weather]
  has: [T2m, G(h)]
  mapping:
    columns: {T2m: temperature C, G(h): sunshine W/m2}
    zone: UTC

- name: a PVGIS series # whose sunshine is on a tilted plane
  kinds: [weather]
  has: [T2m, H_sun]
  open: true
  mapping:
    columns: {T2m: temperature C}
    zone: UTC

- name: an Open-Meteo file
  kinds: [weather]
  has: [time, temperature_2m, shortwave_radiation]
  mapping:
    columns: {temperature_2m: temperature, shortwave_radiation: sunshine W/m2 ending}

- name: an Iowa Environmental Mesonet file
  kinds: [weather]
  has: [station, valid]
  mapping:
    columns: {tmpf: temperature F, tmpc: temperature C}
    zone: UTC
    missing: [M]

- name: NOAA's local climatological data
  kinds: [weather]
  has: [REPORT_TYPE, HourlyDryBulbTemperature]
  standard_time: true
  mapping:
    columns: {DATE: time, HourlyDryBulbTemperature: temperature}
    keep: {REPORT_TYPE: FM-15}
    missing: ["*", M]
    suffix: s # for a suspect value

- name: NOAA's integrated surface data
  kinds: [weather]
  has: [STATION, DATE, REPORT_TYPE, TMP]
  mapping:
    columns: {DATE: time, TMP: temperature C scale=0.1}
    zone: UTC
    missing: ["+9999,9"]
    suffix: ",." # a code for the value's quality

- name: a Deutscher Wetterdienst file
  kinds: [weather]
  has: [STATIONS_ID, MESS_DATUM]
  mapping:
    columns: {STATIONS_ID: station, MESS_DATUM: time, TT_TU: temperature C, TT_10: temperature C}
    zone: UTC
    missing: ["-999"]

- name: an ERA5 series
  kinds: [weather]
  has: [valid_time, t2m]
  open: true
  mapping:
    columns: {valid_time: time}
    zone: UTC

- name: Elexon's frequency records
  kinds: [frequency]
  starts: HDR
  mapping:
    skip: 1
    columns: {"#1": ignore, "#2": time, "#3": frequency Hz}
    zone: UTC

- name: a ChargePoint report
  kinds: [visits]
  has: [Station Name, Start Date, Start Time Zone, Energy]
  mapping:
    columns: {Station Name: charger}
    time_format: mdy

- name: the workplace charging data of Asensio and others
  kinds: [visits]
  has: [kwhTotal, created, ended]
  mapping:
    columns: {created: arrival, ended: departure, kwhTotal: energy kWh, stationId: charger}
    time_format: "00%y-%m-%d %H:%M:%S"

- name: Home Assistant's history in InfluxDB # where the measurement is the unit
  kinds: [meters, load, weather, frequency]
  has: [_time, table, _measurement, domain, entity_id]
  mapping:
    columns: {result: ignore, table: ignore, _start: ignore, _stop: ignore, _time: time, _measurement: register, _value: value}
    keep: {_field: value}

- name: an InfluxDB query's result
  kinds: [meters, load, weather, frequency]
  has: [_time, table]
  open: true
  mapping:
    columns: {result: ignore, table: ignore, _start: ignore, _stop: ignore, _time: time, _field: register, _value: value}

- name: Home Assistant's history
  kinds: [meters]
  has: [entity_id, state, last_changed]
  mapping:
    columns: {entity_id: meter register, state: value, last_changed: time}
    missing: [unavailable, unknown]

- name: Home Assistant's history
  kinds: [load, weather, frequency]
  has: [entity_id, state, last_changed]
  mapping:
    columns: {entity_id: register, state: value, last_changed: time}
    missing: [unavailable, unknown]

- name: an OpenDSS monitor
  kinds: [meters, load]
  has: [hour, t(sec)]
  open: true
  mapping:
    columns: {
      hour: time h, t(sec): time s, V1: voltage V phase=1, V2: voltage V phase=2, V3: voltage V phase=3, V4: ignore,
      P1: power kW phase=1, P2: power kW phase=2, P3: power kW phase=3, P4: ignore,
      Q1: reactive kvar phase=1, Q2: reactive kvar phase=2, Q3: reactive kvar phase=3, Q4: ignore}

- name: a Smart Meter Texas file
  kinds: [meters, load]
  has: [USAGE_DATE, USAGE_START_TIME, USAGE_KWH, CONSUMPTION_SURPLUSGENERATION]
  mapping:
    columns: {USAGE_DATE: time, USAGE_START_TIME: time, USAGE_KWH: value, CONSUMPTION_SURPLUSGENERATION: register}
    zone: America/Chicago
    time_format: mdy

- name: SDG&E's Green Button file
  kinds: [meters, load]
  has: [Meter Number, Start Time, Duration, Consumption, Generation]
  mapping:
    columns: {Consumption: power kWh import starting, Generation: power kWh export starting, Net: ignore}
    time_format: mdy

- name: SCE's Green Button file
  kinds: [meters, load]
  has: [Energy Consumption time Period Start, Delivered]
  mapping:
    columns: {Energy Consumption time Period Start: time, Delivered: power kWh import starting, Received: power kWh export starting}
    time_format: mdy

- name: a Fluvius file
  kinds: [meters, load]
  has: [Van (datum), Van (tijdstip), Register, Volume, Eenheid]
  mapping:
    columns: {Van (datum): time, Van (tijdstip): time, Register: register, Eenheid: register, Volume: value}
    zone: Europe/Brussels
    time_format: dmy

- name: an ESB Networks file
  kinds: [meters, load]
  has: [MPRN, Read Value, Read Type]
  mapping:
    columns: {MPRN: meter, Meter Serial Number: ignore}
    zone: Europe/Dublin
    time_format: dmy

- name: an export of PJM's Data Miner
  kinds: [prices]
  has: [datetime_beginning_utc]
  mapping:
    columns: {datetime_beginning_utc: start}
    time_format: mdy

- name: an export of PJM's Data Miner
  kinds: [prices]
  has: [datetime_beginning_ept]
  mapping:
    columns: {datetime_beginning_ept: start}
    time_format: mdy
