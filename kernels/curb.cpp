// Twins of the two loops of the curb stage: in ped_intent/curb/elevation.py and best_path.py.
#include "kernels.h"

namespace {

WIDE void extend_paths(const double* score, int columns, const double* bend, int reach, const double* before,
                       double* after) {
  for (int shift = -reach; shift <= reach; ++shift)
    for (int column = 0; column < columns; ++column) {
      const double value = score[column] + (before[column + shift] - bend[shift + reach]);
      after[column] = value > after[column] ? value : after[column];
    }
}

}  // namespace

KERNEL void best_sums(const BestSums& call) {
  const size_t stride = call.columns + 2 * call.reach;
  double* best = call.best + call.reach;
  for (int row = 0; row < call.rows; ++row, best += stride)
    extend_paths(call.score + size_t(row) * call.columns, call.columns, call.bend, call.reach, best, best + stride);
}

// Adds each pixel to its cell.
KERNEL void fill_grid(const FillGrid& call) {
  const float *depth = call.depth, *edge = call.edge;
  const double *forward = call.axes, *leftward = call.axes + 3, *upward = call.axes + 6;
  for (int row = 0; row < call.rows; ++row)
    for (int column = 0; column < call.columns; ++column, ++depth, ++edge) {
      auto level = [&](const double* axis) {
        return *depth * (call.right[column] * axis[0] + call.down[row] * axis[1] + axis[2]);
      };
      const double ahead = (level(forward) - call.near) / call.along;
      const double left = (level(leftward) + call.sideways) / call.across;
      const double z = level(upward) + call.camera_height;
      const bool on_grid = ahead >= 0 && ahead < call.grid_rows && left >= 0 && left < call.grid_columns;
      if (!(on_grid && z > call.low && z < call.overhead)) continue;
      const size_t cell = size_t(ahead) * call.grid_columns + size_t(left);
      if (z < call.high)
        call.counts[cell] += 1, call.heights[cell] += z, call.edges[cell] += *edge;
      else
        call.obstacles[cell] += *depth * *depth * call.footprint[row];
    }
}
