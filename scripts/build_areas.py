"""Rebuilds the lists of regions and districts: `python -m scripts.build_areas`."""

import numpy as np

from scripts import geonames
from tvgeo_core.places.packed import write_packed


def main() -> None:
    names, districts = geonames.region_names(), geonames.districts()
    regions = sorted(names)
    numbers = {code: number for number, code in enumerate(regions)}
    write_packed(
        "areas",
        region_country=[code[:2] for code in regions],
        region_name=[names[code] for code in regions],
        district_code=[district.code for district in districts],
        district_name=[district.name for district in districts],
        district_region=np.array([numbers[district.region] for district in districts]),
    )


if __name__ == "__main__":
    main()
