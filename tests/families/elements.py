import scatterfit_legacy as sf

METHODS = [
    Method("renka_cline", sf.RenkaClineTriangle, degree=1),
    Method("akima_ncar", sf.AkimaTriangle, degree=1),
    Method("akima_acm", sf.AkimaTriangle, degree=1, options={"edition": "acm"}),
]
