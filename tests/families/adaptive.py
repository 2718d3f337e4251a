import scatterfit_legacy as sf

UNLIKE = {
    "test_is_linear_in_the_values": "the guard looks at the values",
    "test_fill_value_beyond_the_domain": "it has a value everywhere",
    "test_nodes_too_close_to_compute_with_are_named": "they merge",
    "test_conflicting_repeats": "it takes their mean by default",
    "test_only_wholly_flat_nodes_are_refused": "it takes those too",
}
IN_SPACE = {"test_survey_tracks": "a small cell on a dense plane fills up before it sees the next plane"}
# With a fixed power, so that a field's surface does not depend on the other fields.
METHODS = [
    Method("adaptive2", sf.AdaptiveSpline, degree=1, options={"power": 3}, unlike=UNLIKE),
    Method("adaptive3", sf.AdaptiveSpline, dims=3, options={"power": 5}, unlike=UNLIKE | IN_SPACE),
]
