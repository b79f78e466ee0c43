"""Words that belong to a country or a region: those for its people, and the initials of its institutions.

The tables are model-labelled. Words that more often name a language, such as "English", are left out.
"""

from tvgeo_core.places.areas import Area
from tvgeo_core.places.bios.signs import Kind, Sign

_PEOPLE = """
    AR: argentin* argentinian; AT: austrian osterreicher osterreicherin; AU: aussie australian;
    BD: bangladeshi; BE: belgian belge; BO: bolivian*; BR: brazilian brasileir*; CH: swiss schweizerin;
    CL: chilean chilen*; CA: canadian canuck canadien canadienne; CO: colombian colombian*; CR: costarricense;
    CU: cuban*; DK: dane; DO: dominican*; EC: ecuatorian*; EG: egyptian; FI: finnish; FR: francaise;
    GB: british brit; GH: ghanaian; GT: guatemaltec*; HN: honduren*; ID: indonesian; IE: irish irishman;
    IN: indian; JM: jamaican; KE: kenyan; LB: lebanese; LK: lankan; MX: mexican mexican*; MY: malaysian;
    NG: nigerian; NL: dutch; NO: norwegian; NP: nepali; NZ: kiwi zealander; PA: panamen*;
    PE: peruvian peruan*; PH: filipin* pinoy pinay; PK: pakistani; PY: paraguay*; SE: swede swedish;
    SG: singaporean; SV: salvadoren*; UG: ugandan; US: american; UY: uruguay*; VE: venezuelan venezolan*;
    ZW: zimbabwean; BR, Rio de Janeiro: carioca; BR, São Paulo: paulista paulistan*; CA, Alberta: albertan;
    CA, Ontario: ontarian torontonian; CA, Quebec: quebecois quebecoise montrealer;
    ES, Andalusia: andaluz andaluza; ES, Madrid: madrilen*; FR, Île-de-France: parisien parisienne parisian;
    GB, England: londoner mancunian scouser geordie brummie yorkshireman;
    GB, Scotland: scot scottish glaswegian; GB, Wales: welsh; IE, Leinster: dubliner;
    MX, Mexico City: chilang*; US, California: californian angeleno; US, Florida: floridian;
    US, Illinois: chicagoan; US, New York: yorker; US, Texas: texan
"""
"""A star stands for both "o" and "a"."""
_INSTITUTIONS = """
    AR: conicet uba; AU: csiro afl nrl; BR: ufrj ufmg ufrgs unicamp fiocruz; CA: cbc ctv rcmp;
    DE: dfg zdf ard; ES: csic rtve; FR: cnrs inria inserm inrae; GB: nhs bbc itv mbe obe cbe frsa ukri;
    IE: rte gaa hse; IN: iit iim aiims ndtv isro bharat; MX: ipn imss conacyt;
    US: usaf usmc npr nih cdc ncaa noaa usda
"""
NOT_AFTER = "non", "anti", "pro", "latin", "half"
NOT_BEFORE = "politics", "studies", "history", "literature", "football", "food", "born", "expat"
SIGN_OF = {
    word.replace("*", ending): Sign(int(kind), Area(*area.strip().split(", ")))
    for kind, table in ((Kind.DEMONYM, _PEOPLE), (Kind.INSTITUTION, _INSTITUTIONS))
    for area, words in (row.split(":") for row in table.split(";"))
    for word in words.split()
    for ending in "oa"
}
