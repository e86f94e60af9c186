from pycmi.models.cmi.encoding import Floats

def place_grid(
    log_values: Floats, log_slopes: Floats, precisions: Floats, count: int
) -> tuple[Floats, Floats, Floats]: ...
def draw_nodes(
    cumulative: Floats,
    centres: Floats,
    shifts: Floats,
    spreads: Floats,
    uniforms: Floats,
    normals: Floats,
) -> Floats: ...
