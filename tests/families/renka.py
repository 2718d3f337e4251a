import scatterfit_legacy as sf

UNLIKE = {"test_is_exact_for_its_degree": "he damps the cubic terms beside a cluster and on a narrow lattice"}
METHODS = [Method("cshep2", sf.RenkaCubicShepard, degree=3, unlike=UNLIKE)]
