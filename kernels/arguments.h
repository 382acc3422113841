// Each kernel takes one of these. ped_intent/compute/kernel_calls.py has the same members in the same order, with their
// shapes and meanings; test/test_kernels.py holds the two files together.
#pragma once

#include <cstdint>

struct Match {
  int height, width;
  const uint8_t *left, *right;
  int disparities, block, small_step, big_step, uniqueness;
  int16_t* sixteenths;
};

struct Shrink {
  int height, width;
  const uint8_t* image;
  int down, across, rows, columns;
  uint8_t* small;
};

struct GreyThumbnail {
  int height, width, channels;
  const uint8_t* image;
  int rows, columns;
  uint8_t* small;
};

struct CellDetails {
  int height, width;
  const uint8_t* band;
  int rows, columns;
  float *details, *levels;
};

struct ShearRoad {
  int height, width;
  const uint8_t* right;
  double per_column, per_row, at_origin;
  int rows;
  uint8_t* sheared;
};

struct MergeRoad {
  int height, width, rows, merged;
  const int16_t* residual;
  int least, most;
  double per_column, per_row, at_origin, below, band, tolerance;
  float* disparity;
};

struct CutPatches {
  int height, width, channels;
  const uint8_t* image;
  int count;
  const double *centres, *steps;
  const int32_t* samples;
  int rows, columns;
  uint8_t* patches;
};

struct PersonDisparities {
  int height, width, channels;
  const uint8_t *left, *right;
  const float* disparity;
  int count;
  const int32_t *regions, *row_steps;
  const double *least, *most, *usual;
  double* disparities;
  uint8_t* possible;
};

struct MergeOverlaps {
  int count;
  const double *boxes, *scores;
  double limit, voting_overlap;
  double *merged, *merged_scores;
};

struct BestSums {
  int rows, columns, reach;
  const double *score, *bend;
  double* best;
};

struct RunMeans {
  int rows, columns;
  const float *counts, *heights, *edges, *obstacles;
  const int32_t* runs;
  int run_rows, obstacle_rows, least_pixels;
  float* found;
};

struct FillGrid {
  int rows, columns;
  const float *depth, *edge, *right, *down, *footprint;
  const double* axes;
  double camera_height, near, sideways, along, across, low, high, overhead;
  int grid_rows, grid_columns;
  float *counts, *heights, *edges, *obstacles;
};

struct RollOut {
  int people, modes, steps;
  double dt;
  const double *joint, *means, *covariances;
  const double *motion, *drive, *noise, *context, *switching;
  const double *aims, *curbs, *curb_normals;
  double curb_reach, largest_log_ratio, cue_weight;
  double *future_weights, *future_means, *future_covariances;
};

struct FindContacts {
  int people, steps, modes, paths;
  const double *weights, *means, *covariances, *extents;
  const float* draws;
  const double *times, *cars;
  const uint8_t* reversing;
  const double *horizons, *braked_times;
  const uint8_t* harmful;
  double speed_sigma, yaw_rate_sigma, length, width, margin, reach;
  double* contact_times;
  uint8_t* avertable;
};
