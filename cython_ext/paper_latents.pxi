# Latent values drawn many at a time. Most cells are narrow, so one try in vector code settles them.

cdef extern from "paper_loops.h" nogil:
    void try_truncated_normals(
        double* x, const double* heights, const double* lo, const double* hi, const double* mean,
        const double* inverse_sd, size n,
    ) noexcept


cdef enum:
    BATCH = 64


cdef struct Batch:
    size[BATCH] predictor
    double[BATCH] lo, hi, mean, inverse_sd, regressor


cdef void draw_batch(
    Batch* batch, size count, bitgen_t* rng, double* sums, double* squares
) noexcept nogil:
    """Draw each value, and put it in its regressor's place in its predictor's sums."""
    cdef double[BATCH] latent, heights
    cdef double mean, inverse_sd, regressor
    cdef Stream stream = (<Stream*> rng.state)[0]  # a copy can stay in registers
    cdef size k
    if count <= 0:
        return
    for k in range(count):
        latent[k] = next_double(&stream)
        heights[k] = next_double(&stream)
    (<Stream*> rng.state)[0] = stream
    try_truncated_normals(latent, heights, batch.lo, batch.hi, batch.mean, batch.inverse_sd, count)
    for k in range(count):
        if isnan(latent[k]):
            mean, inverse_sd = batch.mean[k], batch.inverse_sd[k]
            latent[k] = mean + truncated_normal(
                rng, (batch.lo[k] - mean) * inverse_sd, (batch.hi[k] - mean) * inverse_sd
            ) / inverse_sd
        regressor = batch.regressor[k]
        sums[batch.predictor[k]] += latent[k] - regressor
        squares[batch.predictor[k]] += latent[k] * latent[k] - regressor * regressor
