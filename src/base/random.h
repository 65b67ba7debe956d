#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

namespace linf {

// The standard fixes the engine's output but not that of its distributions, so these are our own.
// Each draw is a statement of its own, because the order of a call's arguments is not fixed either.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }
  int below(int count) { return static_cast<int>(engine_() % static_cast<std::uint64_t>(count)); }
  double exponential() { return -std::log(1 - uniform(0, 1)); }

  Eigen::Vector2d on_circle(double radius) {
    const double angle = uniform(0, 2 * std::numbers::pi);
    return {radius * std::cos(angle), radius * std::sin(angle)};
  }
  Eigen::Vector2d gaussian(double deviation) {
    return on_circle(deviation * std::sqrt(2 * exponential()));
  }
  Eigen::Vector3d in_cube(double half_width) {
    Eigen::Vector3d point;
    for (double& coordinate : point) coordinate = uniform(-half_width, half_width);
    return point;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace linf
