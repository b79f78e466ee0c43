"""Universities whose names do not give their towns, or give the wrong ones. The table is model-labelled."""

_TABLE = """
    harvard, mit = Cambridge MA; stanford = Palo Alto CA; yale = New Haven CT;
    princeton university = Princeton NJ; nyu, cuny, columbia university = New York NY; cornell = Ithaca NY;
    upenn, temple university = Philadelphia PA;
    ucla, caltech, university of southern california = Los Angeles CA; ucsd = San Diego CA;
    ucsf = San Francisco CA; uc berkeley = Berkeley CA; uc davis = Davis CA;
    uchicago, northwestern university = Chicago IL; johns hopkins = Baltimore MD; duke university = Durham NC;
    brown university = Providence RI; rice university = Houston TX;
    emory, georgia tech, georgia state university, university of georgia = Atlanta GA;
    vanderbilt = Nashville TN; carnegie mellon = Pittsburgh PA; purdue = West Lafayette IN;
    rutgers = New Brunswick NJ; tufts, northeastern university = Boston MA; tulane = New Orleans LA;
    penn state = State College PA; eastern washington = Spokane WA; western washington = Bellingham WA;
    georgetown university, george washington university, howard university = Washington DC;
    university of washington = Seattle WA; washington university = St. Louis MO; miami university = Oxford OH;
    indiana university = Bloomington IN; mcgill = Montreal QC; ubc, simon fraser = Vancouver BC;
    york university = Toronto ON; mcmaster = Hamilton ON; university of waterloo = Waterloo ON;
    university of oxford, oxford university = Oxford UK;
    university of cambridge, cambridge university = Cambridge UK;
    ucl, lse, kcl, soas, imperial college = London UK; university of york = York UK;
    university of bath = Bath UK; durham university = Durham UK; university of warwick = Coventry UK;
    university of reading = Reading UK; university of birmingham = Birmingham UK;
    newcastle university = Newcastle UK; lancaster university = Lancaster UK; ucd, tcd, dcu = Dublin IE;
    queens university belfast = Belfast UK;
    monash = Melbourne AU; unsw = Sydney AU; anu = Canberra AU; sorbonne = Paris FR; epfl = Lausanne CH;
    lmu = Munich DE; bocconi = Milan IT; unam = Mexico City MX
"""
TOWN_OF = {
    name.strip(): town
    for names, town in (row.split(" = ") for row in _TABLE.split(";"))
    for name in names.split(",")
}
"""From a name's key to a text that the gazetteer matches."""
