"""Words about health, religion, politics and sexuality, which are dropped before anything is kept of a bio.

The lists are model-labelled, for English, Spanish, Portuguese, French and German, and err towards dropping.
"""

import re
from itertools import groupby

_STEMS = """
    addict adhd adict aids alcohol allerg alzheim amput anorex anxi ansied arthrit asperg asthm autis
    autoimmun behinder bipolar blind bulimi cancer chemo chronic chronis coeliac celiac colitis covid crohn
    cronic deaf defici dementia depress depresi diabet diagnos dialys disab discapac disease disorder dyslex
    dysprax embaraz endometr enferme epilep fibromy gravid handicap hepatit illness infertil insomn krank
    krebs leukemi leukaemi lupus lymphom malad mental migrain neurodiv parkinson patient paciente pregnan
    psychos recover schizo schwanger sclero sober sobri sobreviv spoonie stroke suicid surviv syndrom
    transplant trauma tumor tumour vaccin vacin vacun vaxx geimpft warrior wheelchair

    adventist agnost allah anglican atheis ateis bahai baptis bibel bibl bishop buddh budis catholi catolic
    chretien christ church cristian cristo creyente croyant eglise evangel faith glaub gospel hindu iglesia
    igreja islam jehov jesus jewish judai judio judia judisch katholi kirche koran luther methodis moschee
    mormon mosque muslim musulm muculm orthodox ortodox pagan pastor pentecost pray presbyt priest protestant
    quaker quran rabbi religi sacerd sikh spiritu synagog torah wicca zionis

    abort activis aktivis ativis amlo anarch anarq antifa biden bolsonar brexit capitalis centris chavis
    chairo communis comunis conserva corbyn democra demokra derech direit droite esquerd fascis feminis gauch
    grune impeach indyref izquierd kommunis konservativ labour leftis leftie lefty liberal libertar
    livesmatter loyalis macron marxis militan morena nationalis nacionalis obama obrador panista partei partid
    party patriot peronis petista politi priista prochoice progres prolife rejoin remain republi resist
    socialis sozialis trump unionis vote

    asexu bisex cisgen dyke genderfl genderq homo lesb lgb nonbinar pansex polyam pride queer schwul sex
    transg transm transw transr transf travest
"""
"""Each counts anywhere in a word, and so also in a compound or a slogan."""
_WORDS = """
    add asd bpd cfs copd hiv ibd ibs ill ivf lyme ocd pain pcos ptsd sick sida tdah tea vih ateo atea athee
    deus dieu dios god gods gott imam jain jew jews juif juive judeu lds lord monk nun shia sunni afd aap bjp
    blm cdu csu dem dems dup fbpe fdp fein gop gtto inc kag left linke lula maga modi ndp nra pan pnv podemos
    prd pri psoe right snp sinn spd tories tory ukip vox woke ace aro enby gai gay gays kink trans
"""
_BY_INITIAL = groupby(sorted(_STEMS.split()), key=lambda stem: stem[0])
_has_stem = re.compile(
    "|".join(f"{a}(?:{'|'.join(each[1:] for each in stems)})" for a, stems in _BY_INITIAL)
).search
"""Grouped, since one flat list takes four times as long."""
_WHOLE = frozenset(_WORDS.split())


def is_sensitive(word: str) -> bool:
    """The word is in lower case, without accents."""
    return word in _WHOLE or _has_stem(word) is not None
