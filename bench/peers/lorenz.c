/* The hardware's limit for the Lorenz sweep: vectors of BYTES bytes, four at a time to hide latency. */
#include <string.h>

typedef double vector __attribute__((vector_size(BYTES)));
enum { LANES = BYTES / 8, WIDE = 4 };

#define SLOPE(k, x, y, z) vector k##x_ = 10 * ((y) - (x)), k##y_ = (x) * (r[j] - (z)) - (y), k##z_ = (x) * (y) - 8.0 / 3 * (z)
#define STAGE(next, h, k) SLOPE(next, x[j] + (h) * k##x_, y[j] + (h) * k##y_, z[j] + (h) * k##z_)

void solve(long runs, const double *rho, double *out) {
  const double dt = 0.001;
#pragma omp parallel for schedule(dynamic, 16)
  for (long first = 0; first < runs; first += LANES * WIDE) {
    vector r[WIDE], x[WIDE], y[WIDE] = {0}, z[WIDE] = {0};
    memcpy(r, rho + first, sizeof r);
    for (int j = 0; j < WIDE; j++) x[j] = y[j] + 1;
    for (int step = 0; step < 1000; step++) {
#pragma GCC unroll 4
      for (int j = 0; j < WIDE; j++) {
        SLOPE(a, x[j], y[j], z[j]);
        STAGE(b, dt / 2, a);
        STAGE(c, dt / 2, b);
        STAGE(d, dt, c);
        x[j] += dt / 6 * (ax_ + dx_ + 2 * (bx_ + cx_));
        y[j] += dt / 6 * (ay_ + dy_ + 2 * (by_ + cy_));
        z[j] += dt / 6 * (az_ + dz_ + 2 * (bz_ + cz_));
      }
    }
    for (int i = 0; i < LANES * WIDE; i++) {
      double *row = out + 3 * (first + i);
      row[0] = x[i / LANES][i % LANES], row[1] = y[i / LANES][i % LANES], row[2] = z[i / LANES][i % LANES];
    }
  }
}
