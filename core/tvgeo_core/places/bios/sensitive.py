"""Words about health, religion, politics and sexuality, which are dropped before anything is kept of a bio.

The lists are model-labelled, for English, Spanish, Portuguese, French and German, and err towards dropping.
Only a common word can be guessed from its code, so they were checked against all words that 1 in 4,000 real
bios has.
"""

STEMS = """
    addict adhd adict aemia aids alcohol algia allerg alzheim amput anorex ansied anxi arthrit asperg asthm
    autis autoimmun behinder bipolar blind bulimi cancer celiac chemo chronic chronis coeliac colitis covid
    crohn cronic deaf defici dementia depresi depress diabet diagnos dialys disab discapac disease disorder
    dyslex dysprax dystroph ectomy embaraz endometr enferme epilep fibromy geimpft gravid handicap heilung
    hepatit herpes illness infertil injur insomn itis kidney krank krebs leukaemi leukemi lupus lymphom malad
    malari medicat mental migrain neurodiv osis paciente palsy parkinson patient pregnan prostat psoria
    psychos recover rehab remission schizo schwanger sclero sober sobreviv sobri spoonie stroke suffer suicid
    surviv syndrom transplant trauma tumor tumour vaccin vacin vacun vaxx warrior wheelchair

    adventist agnost allah anglican ateis atheis bahai baptis believer bibel bibl bishop bless buddh budis
    catholi catolic cattolic chretien christ church creyente cristao cristian cristo croyant deacon eglise
    eucharis evangel faith glaub gospel hindu humanis iglesia igreja islam jehov jesus jewish judai judia
    judio judisch katholi kirche koran lapsed luther methodis mormon moschee mosque muculm muslim musulm
    orthodox ortodox pagan pastor pentecost pray preach presbyt priest protestant quaker quran rabbi reformed
    religi rosary sacerd secular sikh spiritu synagog torah tuhan wicca worship zakat zionis

    abort activis aktivis amendment amlo anarch anarq anticapital antifa ativis biden bolsonar brexit
    capitalis censor centris chairo chavis communis comunis conserva corbyn democra demokra deplorab derech
    direit droite esquerd facho fascis feminis fianna gauch globalis grune hindutva ideolog impeach imperialis
    indyref israel izquierd kommunis konservativ labour leftie leftis lefty liberal libertar livesmatter
    lockdown loyalis macron marxis militan morena morenis nacionalis nationalis neoliber obama obrador
    palestin panista partei partid party patriarch patriot peronis petista politi populis priista prochoice
    progres prolife provida rejoin remain republi resist separatis sionis socialis sozialis supremac trudeau
    trump tyrann ukrain unionis vegan vote

    asexu bdsm binari binary bisex cisgen cishet dyke erotic fetis genderfl genderq homo intersect lesb lgb
    nonbinar pansex polyam porn pride pronoun queer sapphi schwul sex transf transg transm transr transw
    travest
"""
"""Each counts anywhere in a word, and so also in a compound or a slogan."""
WORDS = """
    add asd bpd cfs copd hiv ibd ibs ill ivf lyme ocd pain pcos ptsd sick sida tdah tea vih ateo atea athee
    deus dieu dios god gods gott imam jain jew jews juif juive judeu lds lord monk nun shia sunni afd aap bjp
    blm cdu csu dem dems dup fbpe fdp fein gop gtto inc kag left linke lula maga modi ndp nra pan pnv podemos
    prd pri psoe right snp sinn spd tories tory ukip vox woke ace aro enby gai gay gays kink trans ally cis
    drag het poly them they als immune jab mask masks vax amen holy saved cuarta fifi voto
"""
