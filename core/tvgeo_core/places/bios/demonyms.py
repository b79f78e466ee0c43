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
    AR: conicet uba; BR: ufrj ufmg ufrgs unicamp fiocruz; DE: dfg zdf ard; ES: csic rtve;
    AU: csiro afl nrl nhmrc decra fracp fracgp racgp ndis tafe naarm wurundjeri gadigal ngunnawal noongar;
    CA: cbc ctv rcmp frcpc frcsc ccfp cihr nserc sshrc postmedia cfl gta yyz yyc yeg yvr yow yul yhz ywg yxe
    yqr hamont ldnont leafs habs oilers canucks; FR: cnrs inria inserm inrae;
    GB: nhs nhsft bbc itv lbc mbe obe cbe frsa ukri nihr bbsrc epsrc esrc ccg pcn rcn bma rcgp mrcgp frcgp
    frca fhea sfhea gcse ofsted tfl efl;
    IE: rte gaa hse clg camogie gaeilge gaeilgeoir teagasc rcsi nuig tusla taoiseach seanad oireachtas;
    IN: iit iim aiims ndtv isro bharat bharatiya upsc icmr ipl jnu; MX: ipn imss conacyt;
    NZ: aotearoa; PH: dlsu ateneo; ZA: sabc mzansi unisa;
    US: usaf usmc usn usarmy npr pbs nih cdc ncaa noaa usda nypd hbcu facp faap aprn crna dnp lcsw pharmd
    hospitalist socal norcal pnw
"""
_LANGUAGES = """
    BR: nao voce uma; DE: und ich nicht auch; FR: je les pour dans avec suis; ID: saya untuk tidak;
    IT: della delle degli sono nel; NL: het een voor niet ik; PL: jestem oraz; SE: och jag;
    TR: bir icin degil universitesi
"""
"""Small words that give a bio's language away, where most who write it live in one country."""
NOT_AFTER = "non", "anti", "pro", "latin", "half"
NOT_BEFORE = "politics", "studies", "history", "literature", "football", "food", "born", "expat"
_TABLES = {Kind.DEMONYM: _PEOPLE, Kind.INSTITUTION: _INSTITUTIONS, Kind.LANGUAGE: _LANGUAGES}
SIGN_OF = {
    word.replace("*", ending): Sign(int(kind), Area(*area.strip().split(", ")))
    for kind, table in _TABLES.items()
    for area, words in (row.split(":") for row in table.split(";"))
    for word in words.split()
    for ending in "oa"
}
