// What the compiled kernels share. ped_intent/compute/kernels.py loads them, and each has a NumPy or OpenCV twin that
// the tests hold it to. Arrays are dense and row-major. Callers check shapes; no value in an array may crash a kernel.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "arguments.h"

#define KERNEL extern "C" __attribute__((visibility("default")))

// Built for several x86 generations, of which one is chosen at load time. All give the same numbers.
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
#define WIDE
#elif __GNUC__ >= 12
#define WIDE __attribute__((target_clones("arch=x86-64-v4", "avx2", "default"), flatten))
#else
#define WIDE __attribute__((target_clones("avx2", "default"), flatten))
#endif

// The nearest whole number toward zero within the limits; `low` for NaN.
inline int bounded(double value, int low, int high) { return value > low ? (value < high ? int(value) : high) : low; }

struct Matching {
  int disparities, radius;   // radius of the block: 1 or 2
  int small_step, big_step;  // penalties for a change of one pixel, and of more
  int uniqueness;            // percent by which the winner must beat all but its neighbours
};

// Disparities in sixteenths of a pixel, negative where unknown. The images repeat their edges.
void match_semi_globally(const uint8_t* left, const uint8_t* right, int height, int width, Matching how, int16_t* out);
