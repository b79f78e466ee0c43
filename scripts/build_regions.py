"""Rebuilds the table of countries' names and regions' codes: `python -m scripts.build_regions`."""

from scripts import geonames, iso
from scripts.gazetteer import cldr
from tvgeo_core.places.packed import write_packed


def main() -> None:
    countries = geonames.cached_table("countries")
    names, codes = geonames.region_names(), iso.region_codes()
    regions = sorted(codes)
    write_packed(
        "gazetteer-regions",
        country=list(countries),
        country_name=[_english_name(code, row["name"]) for code, row in countries.items()],
        region=[names[region] for region in regions],
        region_code=[codes[region] for region in regions],
    )


def _english_name(country: str, geonames_name: str) -> str:
    """CLDR's name, unless it is shaped for a menu, as "Congo - Kinshasa" and "Hong Kong SAR China" are."""
    name = cldr.territories("en").get(country, [geonames_name])[0]
    is_plain = not any(mark in name for mark in (" - ", "(", " SAR "))
    return name.replace("&", "and") if is_plain else geonames_name.strip()


if __name__ == "__main__":
    main()
