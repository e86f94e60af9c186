from pycmi.models.cmi.encoding import Floats, Integers, Positions

def likelihood_ratios(
    heads: Floats,
    terms: Floats,
    first_term: Positions,
    level_values: Floats,
    discrete: Integers,
    inputs: Floats,
    lower: Floats,
    upper: Floats,
    variables: Positions,
    nodes: Floats,
    weights: Floats,
) -> Floats: ...
