"""The units that readings come in, and their sizes in haulwatch's own."""

from msgspec import Struct

from policies.tables.durations import HOURS_PER


class Unit(Struct, frozen=True):
    name: str
    meter: str
    size: float


_SPELLINGS = {
    Unit("hours", "hours", 1.0): "h hr hrs hour hours horas heures std stunden",
    Unit("minutes", "hours", HOURS_PER["minutes"]): "min mins minute minutes minutos",
    Unit("seconds", "hours", HOURS_PER["seconds"]): "s sec secs second seconds",
    Unit("days", "hours", HOURS_PER["days"]): "d day days dias jours tage",
    Unit("weeks", "hours", HOURS_PER["weeks"]): "wk wks week weeks",
    Unit("months", "hours", HOURS_PER["months"]): "month months",
    Unit("years", "hours", HOURS_PER["years"]): "y yr yrs year years",
    Unit("km", "km", 1.0): "km kms kilometre kilometer kilometres kilometers",
    Unit("metres", "km", 0.001): "m metres meters",
    Unit("miles", "km", 1.609344): "mi mile miles",
    Unit("litres", "fuel", 1.0): "l lt ltr litre liter litres liters litros",
    Unit("US gallons", "fuel", 3.785411784): "gal gals gallon gallons usgal usgallons",
    Unit("imperial gallons", "fuel", 4.54609): "impgal ukgal ukgallons imperialgallons",
    Unit("cycles", "cycles", 1.0): "cycles loads count",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
