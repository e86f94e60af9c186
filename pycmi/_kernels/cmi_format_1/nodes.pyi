from pycmi.models.cmi.format_1.encoding import Floats

def accumulate(terms: Floats, by_pattern: Floats, by_row: Floats) -> Floats: ...
def draw_nodes(
    cumulative: Floats,
    centres: Floats,
    shifts: Floats,
    spreads: Floats,
    uniforms: Floats,
    normals: Floats,
) -> Floats: ...
