// Twins of the two loops of the curb stage: in ped_intent/curb/elevation.py and lines.py.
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

// `best` comes zeroed, with one row more than `score` and `reach` more columns on each side.
KERNEL void best_sums(const double* score, int rows, int columns, const double* bend, int reach, double* best) {
  const size_t stride = columns + 2 * reach;
  for (int row = 0; row < rows; ++row)
    extend_paths(score + size_t(row) * columns, columns, bend, reach, best + row * stride + reach,
                 best + (row + 1) * stride + reach);
}

// Adds each pixel to its cell in the four zeroed planes of `grid`: count, height, edge and obstacle.
KERNEL void fill_grid(const float* depth, const float* edge, int rows, int columns, const float* right,
                      const float* down, const float* footprint, const double* axes, double camera_height,
                      const double* layout, int grid_rows, int grid_columns, float* grid) {
  const double near = layout[0], sideways = layout[1], along = layout[2], across = layout[3];
  const double low = layout[4], high = layout[5], overhead = layout[6];
  const size_t plane = size_t(grid_rows) * grid_columns;
  for (int row = 0; row < rows; ++row)
    for (int column = 0; column < columns; ++column, ++depth, ++edge) {
      auto level = [&](const double* axis) {
        return *depth * (right[column] * axis[0] + down[row] * axis[1] + axis[2]);
      };
      const double ahead = (level(axes) - near) / along, left = (level(axes + 3) + sideways) / across;
      const double z = level(axes + 6) + camera_height;
      if (!(ahead >= 0 && ahead < grid_rows && left >= 0 && left < grid_columns && z > low && z < overhead)) continue;
      float* cell = grid + size_t(ahead) * grid_columns + size_t(left);
      if (z < high)
        cell[0] += 1, cell[plane] += z, cell[2 * plane] += *edge;
      else
        cell[3 * plane] += *depth * *depth * footprint[row];
    }
}
